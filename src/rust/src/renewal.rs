//! Entries for serial intervals and reproduction numbers. Tables come back a row after another.

use crate::call::{Outcome, controlled, guarded};
use crate::fields::Fields;
use crate::pomp::{doubles, with_model};
use epiox_engine::memory::check_fits;
use epiox_engine::pomp::{Role, Simulation, simulate};
use epiox_engine::renewal::{self, Cases, Family, Growth, Law, Prior, Reconstruction};
use epiox_engine::{Control, Error};
use extendr_api::prelude::*;
use std::ops::Range;

/// Runs `work` on the cases and windows in `args`.
fn with_series<T: Into<Robj>>(
    args: List,
    control: List,
    work: impl FnOnce(Cases, &[Range<usize>], &Fields, &Control) -> Outcome<T>,
) -> Robj {
    controlled(control, |control| {
        let args = Fields::new(args);
        let (local, imported) = (args.numbers("local")?, args.numbers("imported")?);
        let (first, last) = (args.counts("t_start")?, args.counts("t_end")?);
        let windows = renewal::windows(&first, &last, local.len())?;
        work(Cases { local: &local, imported: &imported }, &windows, &args, control)
    })
}

fn prior(args: &Fields) -> Outcome<Prior> {
    Ok(Prior { shape: args.number("shape")?, rate: args.number("rate")? })
}

/// One law for each two of `params`.
fn laws(args: &Fields) -> Outcome<Vec<Law>> {
    let family = match args.text("family")?.as_str() {
        "G" => Family::Gamma,
        "W" => Family::Weibull,
        "L" => Family::Lognormal,
        other => return Err(Error::input(format!("There is no family `{other}`."))),
    };
    let (offset, params) = (args.number("offset")?, args.numbers("params")?);
    Ok(params.as_chunks().0.iter().map(|&params| Law { family, params, offset }).collect())
}

#[extendr]
fn rs_si_weight(days: &[f64], mean: f64, sd: f64, control: List) -> Robj {
    controlled(control, |control| {
        let weight = |&day| control.check().map(|()| renewal::shifted_gamma_weight(day, mean, sd));
        Ok(doubles(&days.iter().map(weight).collect::<Outcome<Vec<_>>>()?))
    })
}

/// A list of weights, one for each mean, of at most `most` days.
#[extendr]
fn rs_si_shifted_gamma(mean: &[f64], sd: &[f64], most: f64, control: List) -> Robj {
    controlled(control, |control| {
        let one = |at: usize| Ok(renewal::shifted_gamma(mean[at], sd[at], most as usize));
        let all = control.map(mean.len(), one)?;
        Ok(List::from_values(all.iter().map(|weights| doubles(weights))))
    })
}

/// Rounded weights, all up to the greatest 99.9% quantile, and each law's mass below half a day.
#[extendr]
fn rs_si_rounded(args: List, control: List) -> Robj {
    controlled(control, |control| {
        let args = Fields::new(args);
        let laws = laws(&args)?;
        let reach = laws.iter().map(|law| law.quantile(0.999).ceil()).fold(2.0, f64::max);
        let last = reach.min(args.number("most")?);
        let what = || format!("{} serial intervals of {last} days", laws.len());
        check_fits(48.0 * last * laws.len() as f64, what)?;
        let one = |at: usize| Ok(renewal::rounded_weights(&laws[at], last as usize));
        let weights = control.map(laws.len(), one)?.concat();
        let lost: Vec<_> = laws.iter().map(|law| law.tail(0.5, true)).collect();
        Ok(list!(weights = doubles(&weights), lost = doubles(&lost)))
    })
}

#[extendr]
fn rs_si_fit(args: List, control: List) -> Robj {
    controlled(control, |control| {
        let args = Fields::new(args);
        let (pairs, start) = (args.numbers("pairs")?, laws(&args)?[0]);
        let (burnin, steps) = (args.count("burnin")?, args.count("steps")?);
        let chain = renewal::fit_pairs(pairs.as_chunks().0, start, burnin, steps, control)?;
        Ok(doubles(chain.as_flattened()))
    })
}

#[extendr]
fn rs_rt_infectivity(cases: &[f64], weights: &[f64], control: List) -> Robj {
    controlled(control, |control| Ok(doubles(&renewal::infectivity(cases, weights, control)?)))
}

/// `weights` is a list. The posterior is exact for its first element unless `draws` is given.
#[extendr]
fn rs_rt_posterior(args: List, weights: List, control: List) -> Robj {
    with_series(args, control, |cases, windows, args, control| {
        let (means, prior) = (args.numbers("means")?, prior(args)?);
        let weights: Vec<_> = weights.values().collect();
        let weights = weights.iter().map(|weights| weights.as_real_slice().unwrap_or_default());
        let intervals: Vec<_> = weights.zip(means).collect();
        let rows = match args.counts("draws")?.first() {
            Some(&draws) => renewal::pooled(cases, &intervals, draws, windows, prior, control),
            None => renewal::exact(cases, intervals[0].0, intervals[0].1, windows, prior, control),
        }?;
        Ok(doubles(rows.as_flattened()))
    })
}

#[extendr]
fn rs_rt_reconstruct(args: List, control: List) -> Robj {
    with_series(args, control, |flat, periods, args, control| {
        let trimmed = args.numbers("trimmed")?;
        let plan = Reconstruction {
            periods,
            weights: &args.numbers("weights")?,
            mean_delay: args.number("mean")?,
            growth: Growth::new(&trimmed, true)?,
            origin: args.number("origin")?,
            precision: args.number("precision")?,
            prior: prior(args)?,
            iterations: args.count("iter")?,
            lends_first_rate: args.flag("match")?,
        };
        let daily = renewal::reconstruct(flat, &plan, control)?;
        Ok(list!(local = doubles(&daily.local), change = daily.change))
    })
}

#[extendr]
fn rs_rt_cohort(args: List, control: List) -> Robj {
    with_series(args, control, |cases, windows, args, control| {
        let (weights, trees) = (args.numbers("weights")?, args.count("trees")?);
        let rows = renewal::wallinga_teunis(cases, &weights, windows, trees, control)?;
        Ok(doubles(rows.as_flattened()))
    })
}

#[extendr]
fn rs_rt_growth(reproduction: &[f64], weights: &[f64], control: List) -> Robj {
    controlled(control, |control| {
        let growth = Growth::new(weights, false)?;
        let rates =
            reproduction.iter().map(|&number| control.check().map(|()| growth.rate(number)));
        Ok(doubles(&rates.collect::<Outcome<Vec<_>>>()?))
    })
}

/// Steps runs over the model's times and summarises them, with each run's peak of one state.
/// The states reach R only if they are to be kept, which spares its garbage collector.
#[extendr]
fn rs_runs_stretch(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Fields, control, notes| {
        let (params, initial) = (&args.numbers("params")?, &args.numbers("x0")?);
        let shape @ [variables, runs] = [model.frame.states.len(), args.count("n")?];
        let mut states = vec![0.0; variables * runs * model.spec.times.len()];
        let simulation = Simulation { runs, params, initial, mover: Role::Step };
        simulate(model, simulation, &mut states, &mut [], control, notes)?;
        let bands = renewal::summarise_runs(&states, shape, &args.numbers("levels")?, control)?;
        let [sizes, times] = renewal::peaks(&states, shape, args.count("peak")? - 1);
        Ok(vec![
            ("bands", doubles(&bands)),
            ("size", doubles(&sizes)),
            ("time", doubles(&times)),
            ("last", doubles(&states[states.len() - variables * runs..])),
            ("states", doubles(if args.flag("keep")? { &states } else { &[] })),
        ])
    })
}

#[extendr]
fn rs_runs_fit_memory(bytes: f64, what: &str, hint: &str) -> Robj {
    guarded(|| check_fits(bytes, || what.to_owned()).map_err(|error| error.hint(hint)))
}

extendr_module! {
    mod renewal;
    fn rs_si_weight;
    fn rs_si_shifted_gamma;
    fn rs_si_rounded;
    fn rs_si_fit;
    fn rs_rt_infectivity;
    fn rs_rt_posterior;
    fn rs_rt_reconstruct;
    fn rs_rt_cohort;
    fn rs_rt_growth;
    fn rs_runs_stretch;
    fn rs_runs_fit_memory;
}
