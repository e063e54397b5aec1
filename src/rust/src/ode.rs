//! Entries for trajectories of a skeleton, and their fit to data.

use crate::call::{Outcome, failure, guarded};
use crate::fields::Fields;
use crate::pomp::model::call_for_numbers;
use crate::pomp::{doubles, with_model};
use epiox_engine::Error;
use epiox_engine::memory::check_fits;
use epiox_engine::pomp::Model;
use epiox_engine::pomp::ode::{
    self, Composite, Ending, Flow, Loss, Method, Optimiser, Problem, Search, Solver,
};
use extendr_api::prelude::*;
use std::cell::RefCell;

thread_local! {
    /// The user's loss for each fit in progress. R functions stay on R's thread.
    static LOSSES: RefCell<Vec<Option<Function>>> = const { RefCell::new(Vec::new()) };
}

struct LossScope;

impl LossScope {
    fn new(function: Option<Function>) -> Self {
        LOSSES.with_borrow_mut(|losses| losses.push(function));
        LossScope
    }
}

impl Drop for LossScope {
    fn drop(&mut self) {
        LOSSES.with_borrow_mut(Vec::pop);
    }
}

fn custom_loss(expected: &[f64]) -> Outcome<f64> {
    let function = LOSSES.with_borrow(|losses| losses.last().cloned().flatten());
    let function =
        function.ok_or_else(|| Error::new("internal", "R was called off its thread."))?;
    let values = call_for_numbers(&function, pairlist!(doubles(expected)))?;
    Ok(values.first().copied().unwrap_or(f64::NAN))
}

fn unknown(what: &str, name: &str) -> Error {
    Error::input(format!("There is no {what} `{name}`."))
}

impl crate::border::FromR for Solver {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        read_solver(&Fields::from_r(value, path)?)
    }
}

fn solver(args: &Fields) -> Outcome<Solver> {
    read_solver(&args.list("solver")?)
}

fn read_solver(solver: &Fields) -> Outcome<Solver> {
    Ok(Solver {
        method: match solver.text("method")?.as_str() {
            "auto" | "lsoda" => Method::Auto,
            "ode45" | "rk45dp7" => Method::Dopri5,
            "dop853" => Method::Dop853,
            "ode23" | "rk23bs" => Method::Rk23,
            "bdf" => Method::Bdf,
            "euler" => Method::Euler,
            "rk4" => Method::Rk4,
            other => return Err(unknown("solver", other)),
        },
        rtol: solver.numbers("rtol")?,
        atol: solver.numbers("atol")?,
        longest_step: solver.number("hmax").ok(),
        first_step: solver.number("hini").ok(),
        most_steps: solver.count("maxsteps")?,
    })
}

fn problem(model: &Model, args: &Fields) -> Outcome<Problem> {
    let spec = &model.spec;
    Ok(Problem {
        loss: match args.text("loss")?.as_str() {
            "squares" => Loss::Squares,
            "absolute" => Loss::Absolute,
            "likelihood" => Loss::Likelihood,
            "composite" => Loss::Composite(Composite::new(
                &spec.times,
                &spec.data,
                &args.numbers("smoothed")?,
            )?),
            "custom" => Loss::Custom(Box::new(custom_loss)),
            other => return Err(unknown("loss", other)),
        },
        weights: args.numbers("weights")?,
        solver: solver(args)?,
        transformed: args.numbers("transformed")?,
        free: args.counts("free")?.into_iter().map(|row| row.wrapping_sub(1)).collect(),
        units: args.numbers("units")?,
    })
}

fn search(args: &Fields, width: usize) -> Outcome<Search> {
    Ok(Search {
        optimiser: match args.text("method")?.as_str() {
            "least-squares" => Optimiser::LeastSquares,
            "Nelder-Mead" => Optimiser::NelderMead,
            "L-BFGS-B" => Optimiser::Lbfgsb,
            "DE" => Optimiser::Evolution,
            other => return Err(unknown("optimiser", other)),
        },
        starts: args.numbers("starts")?.chunks(width.max(1)).map(<[f64]>::to_vec).collect(),
        lower: args.numbers("lower")?,
        upper: args.numbers("upper")?,
        explored: (args.numbers("from")?, args.numbers("to")?),
        floors: args.numbers("floors")?,
        tolerance: args.number("reltol")?,
        most_evaluations: args.count("max_evaluations")?,
    })
}

#[extendr]
fn rs_ode_flow(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Fields, control, notes| {
        let flow = Flow {
            runs: args.count("n")?,
            params: &args.numbers("params")?,
            initial: &args.numbers("x0")?,
            solver: &solver(args)?,
        };
        let (runs, times, height) = (flow.runs, model.spec.times.len(), model.frame.states.len());
        let values = height as f64 * runs as f64 * times as f64;
        check_fits(24.0 * values, || format!("{runs} trajectories of {times} times"))?;
        let mut states: Robj = Doubles::new(height * runs * times).into();
        let slots = states.as_real_slice_mut().unwrap_or_default();
        let failures = ode::flow(model, flow, slots, control, notes)?;
        let failed: Vec<f64> = failures.iter().map(|(run, _)| *run as f64 + 1.0).collect();
        Ok(vec![
            ("states", states),
            ("failed", doubles(&failed)),
            ("failure", failures.first().map_or(r!(NULL), |(_, error)| failure(error))),
        ])
    })
}

#[extendr]
fn rs_ode_evaluate(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Fields, control, notes| {
        let result = ode::evaluate(model, &problem(model, args)?, control, notes)?;
        Ok(vec![
            ("params", doubles(&result.params)),
            ("states", doubles(&result.states)),
            ("loss", result.loss.into()),
            ("failure", result.failure.as_ref().map_or(r!(NULL), failure)),
            ("random", result.is_random.into()),
        ])
    })
}

#[extendr]
fn rs_ode_fit(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Fields, control, notes| {
        let _scope = LossScope::new(args.function("custom").ok());
        let problem = problem(model, args)?;
        let fit = ode::fit(model, &problem, &search(args, problem.free.len())?, control, notes)?;
        let each = |value: fn(&Ending) -> f64| {
            doubles(&fit.endings.iter().map(|(ending, _)| value(ending)).collect::<Vec<_>>())
        };
        let params: Vec<f64> = fit.endings.iter().flat_map(|(_, params)| params.clone()).collect();
        Ok(vec![
            ("params", doubles(&params)),
            ("loss", each(|ending| ending.loss)),
            ("converged", each(|ending| f64::from(ending.converged))),
            ("evaluations", each(|ending| ending.evaluations as f64)),
            ("failures", each(|ending| ending.failures as f64)),
            ("best", (fit.best as f64 + 1.0).into()),
            ("point", doubles(&fit.endings[fit.best].0.point)),
            ("states", doubles(&fit.states)),
            ("measured", doubles(&fit.measured)),
            ("curvature", doubles(&fit.curvature)),
            ("natural_slopes", doubles(&fit.natural_slopes)),
        ])
    })
}

#[extendr]
fn rs_composite_loss(times: &[f64], raw: &[f64], smoothed: &[f64], curve: &[f64]) -> Robj {
    guarded(|| {
        if curve.len() != times.len() {
            return Err(Error::input("The curve needs one value for each time."));
        }
        let score = Composite::new(times, raw, smoothed)?.score(curve);
        Ok(doubles(&[score.loss, score.shape, score.distance]))
    })
}

extendr_module! {
    mod ode;
    fn rs_ode_flow;
    fn rs_ode_evaluate;
    fn rs_ode_fit;
    fn rs_composite_loss;
}
