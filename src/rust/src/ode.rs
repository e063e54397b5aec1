//! Entries for trajectories of a skeleton, and their fit to data.

use crate::border::{FromR, choice, record};
use crate::call::{Outcome, failure, guarded};
use crate::pomp::model::call_for_numbers;
use crate::pomp::{doubles, with_model};
use epiox_engine::Error;
use epiox_engine::memory::check_fits;
use epiox_engine::pomp::Model;
use epiox_engine::pomp::ode::{
    self, Ending, Flow, Loss, Method, Optimiser, Problem, Search, Solver,
};
use epiox_engine::stats::loss::ShapeAndSize;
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

choice!(Method {
    "auto" => Method::Auto,
    "lsoda" => Method::Auto,
    "ode45" => Method::Dopri5,
    "rk45dp7" => Method::Dopri5,
    "dop853" => Method::Dop853,
    "ode23" => Method::Rk23,
    "rk23bs" => Method::Rk23,
    "bdf" => Method::Bdf,
    "euler" => Method::Euler,
    "rk4" => Method::Rk4,
});

choice!(Optimiser {
    "least-squares" => Optimiser::LeastSquares,
    "Nelder-Mead" => Optimiser::NelderMead,
    "L-BFGS-B" => Optimiser::Lbfgsb,
    "DE" => Optimiser::Evolution,
});

enum LossName {
    Squares,
    Absolute,
    Likelihood,
    Composite,
    Custom,
}

choice!(LossName {
    "squares" => LossName::Squares,
    "absolute" => LossName::Absolute,
    "likelihood" => LossName::Likelihood,
    "composite" => LossName::Composite,
    "custom" => LossName::Custom,
});

record! {
    /// As `ode_control` names them.
    struct SolverArgs {
        method: Method,
        rtol: Vec<f64>,
        atol: Vec<f64>,
        hmax: Option<f64>,
        hini: Option<f64>,
        maxsteps: usize,
    }
}

impl FromR for Solver {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let SolverArgs { method, rtol, atol, hmax, hini, maxsteps } = FromR::from_r(value, path)?;
        Ok(Solver {
            method,
            rtol,
            atol,
            longest_step: hmax,
            first_step: hini,
            most_steps: maxsteps,
        })
    }
}

record! {
    struct FlowArgs { n: usize, params: Vec<f64>, x0: Vec<f64>, solver: Solver }
}

record! {
    struct EvaluateArgs { transformed: Vec<f64>, solver: Solver }
}

record! {
    struct FitArgs {
        loss: LossName,
        weights: Vec<f64>,
        smoothed: Option<Vec<f64>>,
        custom: Option<Function>,
        solver: Solver,
        transformed: Vec<f64>,
        /// From 1.
        free: Vec<usize>,
        units: Vec<f64>,
        method: Optimiser,
        starts: Vec<f64>,
        lower: Vec<f64>,
        upper: Vec<f64>,
        from: Vec<f64>,
        to: Vec<f64>,
        floors: Vec<f64>,
        reltol: f64,
        max_evaluations: usize,
    }
}

impl FitArgs {
    fn problem(&self, model: &Model) -> Outcome<Problem> {
        let (spec, smoothed) = (&model.spec, self.smoothed.as_deref().unwrap_or_default());
        Ok(Problem {
            loss: match self.loss {
                LossName::Squares => Loss::Squares,
                LossName::Absolute => Loss::Absolute,
                LossName::Likelihood => Loss::Likelihood,
                LossName::Composite => {
                    Loss::ShapeAndSize(ShapeAndSize::new(&spec.times, &spec.data, smoothed)?)
                }
                LossName::Custom => Loss::Custom(Box::new(custom_loss)),
            },
            weights: self.weights.clone(),
            solver: self.solver.clone(),
            transformed: self.transformed.clone(),
            free: self.free.iter().map(|row| row.wrapping_sub(1)).collect(),
            units: self.units.clone(),
        })
    }

    fn search(&self) -> Search {
        Search {
            optimiser: self.method,
            starts: self.starts.chunks(self.free.len().max(1)).map(<[f64]>::to_vec).collect(),
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            explored: (self.from.clone(), self.to.clone()),
            floors: self.floors.clone(),
            tolerance: self.reltol,
            most_evaluations: self.max_evaluations,
        }
    }
}

#[extendr]
fn rs_ode_flow(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &FlowArgs, control, notes| {
        let flow =
            Flow { runs: args.n, params: &args.params, initial: &args.x0, solver: &args.solver };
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
    with_model(model, args, control, |model, args: &EvaluateArgs, control, notes| {
        let problem = Problem {
            loss: Loss::Likelihood,
            weights: vec![1.0; model.spec.times.len()],
            solver: args.solver.clone(),
            transformed: args.transformed.clone(),
            free: Vec::new(),
            units: Vec::new(),
        };
        let result = ode::evaluate(model, &problem, control, notes)?;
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
    with_model(model, args, control, |model, args: &FitArgs, control, notes| {
        let _scope = LossScope::new(args.custom.clone());
        let fit = ode::fit(model, &args.problem(model)?, &args.search(), control, notes)?;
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
        let score = ShapeAndSize::new(times, raw, smoothed)?.score(curve);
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
