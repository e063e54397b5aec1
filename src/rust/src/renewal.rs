//! Entries for serial intervals and reproduction numbers. Tables come back a row after another.

use crate::border::{choice, read, record};
use crate::call::{Outcome, controlled, guarded};
use crate::pomp::{doubles, with_model};
use epiox_engine::memory::check_fits;
use epiox_engine::pomp::{Role, Simulation, simulate};
use epiox_engine::renewal::{self, Cases, Family, Growth, Law, Prior, Reconstruction, Variants};
use extendr_api::prelude::*;
use std::ops::Range;

record!(Prior { shape, rate });
choice!(Family { "G" => Family::Gamma, "W" => Family::Weibull, "L" => Family::Lognormal });

record! {
    /// Daily counts, and the first and last days of some windows, from 1.
    struct Series { local: Vec<f64>, imported: Vec<f64>, t_start: Vec<usize>, t_end: Vec<usize> }
}

impl Series {
    fn cases(&self) -> Cases<'_> {
        Cases { local: &self.local, imported: &self.imported }
    }

    fn windows(&self) -> Outcome<Vec<Range<usize>>> {
        renewal::windows(&self.t_start, &self.t_end, self.local.len())
    }
}

/// One law for each two of `params`.
fn laws(family: Family, offset: f64, params: &[f64]) -> Vec<Law> {
    params.as_chunks().0.iter().map(|&params| Law { family, params, offset }).collect()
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

record! {
    struct Rounding { family: Family, offset: f64, params: Vec<f64>, most: f64 }
}

/// Rounded weights, all up to the greatest 99.9% quantile, and each law's mass below half a day.
#[extendr]
fn rs_si_rounded(args: List, control: List) -> Robj {
    controlled(control, |control| {
        let Rounding { family, offset, params, most } = read(args, "args")?;
        let laws = laws(family, offset, &params);
        let reach = laws.iter().map(|law| law.quantile(0.999).ceil()).fold(2.0, f64::max);
        let last = reach.min(most);
        let what = || format!("{} serial intervals of {last} days", laws.len());
        check_fits(48.0 * last * laws.len() as f64, what)?;
        let one = |at: usize| Ok(renewal::rounded_weights(&laws[at], last as usize));
        let weights = control.map(laws.len(), one)?.concat();
        let lost: Vec<_> = laws.iter().map(|law| law.tail(0.5, true)).collect();
        Ok(list!(weights = doubles(&weights), lost = doubles(&lost)))
    })
}

record! {
    struct PairFit {
        family: Family,
        offset: f64,
        params: Vec<f64>,
        pairs: Vec<f64>,
        burnin: usize,
        steps: usize,
    }
}

#[extendr]
fn rs_si_fit(args: List, control: List) -> Robj {
    controlled(control, |control| {
        let PairFit { family, offset, params, pairs, burnin, steps } = read(args, "args")?;
        let start = laws(family, offset, &params)[0];
        let chain = renewal::fit_pairs(pairs.as_chunks().0, start, burnin, steps, control)?;
        Ok(doubles(chain.as_flattened()))
    })
}

#[extendr]
fn rs_rt_infectivity(cases: &[f64], weights: &[f64], control: List) -> Robj {
    controlled(control, |control| Ok(doubles(&renewal::infectivity(cases, weights, control)?)))
}

record! {
    /// Serial intervals with their means. Without `draws`, the posterior is exact for the first.
    struct Posterior { prior: Prior, weights: Vec<Vec<f64>>, means: Vec<f64>, draws: Option<usize> }
}

#[extendr]
fn rs_rt_posterior(series: List, args: List, control: List) -> Robj {
    controlled(control, |control| {
        let series: Series = read(series, "series")?;
        let Posterior { prior, weights, means, draws } = read(args, "args")?;
        let (cases, windows) = (series.cases(), &series.windows()?);
        let intervals: Vec<_> = weights.iter().map(Vec::as_slice).zip(means).collect();
        let rows = match draws {
            Some(draws) => renewal::pooled(cases, &intervals, draws, windows, prior, control),
            None => renewal::exact(cases, intervals[0].0, intervals[0].1, windows, prior, control),
        }?;
        Ok(doubles(rows.as_flattened()))
    })
}

record! {
    struct Spreading {
        prior: Prior,
        weights: Vec<f64>,
        trimmed: Vec<f64>,
        mean: f64,
        origin: f64,
        precision: f64,
        iter: usize,
        r#match: bool,
    }
}

/// The windows of `series` are its periods.
#[extendr]
fn rs_rt_reconstruct(series: List, args: List, control: List) -> Robj {
    controlled(control, |control| {
        let (series, args): (Series, Spreading) = (read(series, "series")?, read(args, "args")?);
        let plan = Reconstruction {
            periods: &series.windows()?,
            weights: &args.weights,
            mean_delay: args.mean,
            growth: Growth::new(&args.trimmed, true)?,
            origin: args.origin,
            precision: args.precision,
            prior: args.prior,
            iterations: args.iter,
            lends_first_rate: args.r#match,
        };
        let daily = renewal::reconstruct(series.cases(), &plan, control)?;
        Ok(list!(local = doubles(&daily.local), change = daily.change))
    })
}

#[extendr]
fn rs_rt_cohort(series: List, weights: &[f64], trees: Robj, control: List) -> Robj {
    controlled(control, |control| {
        let (series, trees): (Series, _) = (read(series, "series")?, read(trees, "trees")?);
        let windows = series.windows()?;
        let rows = renewal::wallinga_teunis(series.cases(), weights, &windows, trees, control)?;
        Ok(doubles(rows.as_flattened()))
    })
}

record!(Variants { totals, cases, infectivity, start, epsilon, reproduction, burnin, thin, draws });

#[extendr]
fn rs_rt_advantage(args: List, control: List) -> Robj {
    controlled(control, |control| {
        let draws = renewal::advantage(&read(args, "args")?, control)?;
        Ok(list!(ratios = doubles(&draws.ratios), reproduction = doubles(&draws.reproduction)))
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

record! {
    /// `n` runs from `x0`, or else from the model's start. `peak` is a state's position, from 1.
    struct Stretch {
        params: Vec<f64>,
        x0: Option<Vec<f64>>,
        n: usize,
        levels: Vec<f64>,
        peak: usize,
        keep: bool,
    }
}

/// Steps runs over the model's times and summarises them, with each run's peak of one state.
/// The states reach R only if they are to be kept, which spares its garbage collector.
#[extendr]
fn rs_runs_stretch(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &Stretch, control, notes| {
        let (params, initial) = (&args.params, args.x0.as_deref().unwrap_or_default());
        let shape @ [variables, runs] = [model.frame.states.len(), args.n];
        let mut states = vec![0.0; variables * runs * model.spec.times.len()];
        let simulation = Simulation { runs, params, initial, mover: Role::Step };
        simulate(model, simulation, &mut states, &mut [], control, notes)?;
        let bands = renewal::summarise_runs(&states, shape, &args.levels, control)?;
        let [sizes, times] = renewal::peaks(&states, shape, args.peak - 1);
        Ok(vec![
            ("bands", doubles(&bands)),
            ("size", doubles(&sizes)),
            ("time", doubles(&times)),
            ("last", doubles(&states[states.len() - variables * runs..])),
            ("states", doubles(if args.keep { &states } else { &[] })),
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
    fn rs_rt_advantage;
    fn rs_rt_growth;
    fn rs_runs_stretch;
    fn rs_runs_fit_memory;
}
