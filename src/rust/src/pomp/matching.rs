//! Entries for probes, `abc()` and nonlinear forecasting.

use super::model::{Places, call_for_numbers};
use super::{doubles, with_model};
use crate::border::{FromR, choice, read, record};
use crate::call::{Outcome, controlled, guarded};
use epiox_engine::Error;
use epiox_engine::linalg::Matrix;
use epiox_engine::memory::check_fits;
use epiox_engine::pomp::matching::{
    AbcState, Adaptation, Distance, Learned, Predictors, Probe, Proposer, RandomWalk, Series,
    Statistic, abc, forecast_errors, probe_simulations,
};
use extendr_api::prelude::*;

record! { struct Lags { lags: Vec<i32>, correlation: bool } }
record! { struct Reference { values: Vec<f64>, order: usize, differences: usize } }
record! { struct Terms { lags: Vec<usize>, powers: Vec<usize> } }

choice!(Statistic {
    "mean"(trim) => Statistic::Mean(trim),
    "variance" => Statistic::Variance,
    "deviation" => Statistic::Deviation,
    "quantiles"(probabilities) => Statistic::Quantiles(probabilities),
    "period"(width) => Statistic::Period(width),
    "moments"(of: Lags) => Statistic::Moments { lags: of.lags, correlation: of.correlation },
    "marginal"(on: Reference) => Statistic::marginal(on.values, on.order, on.differences),
    "autoregression"(on: Terms) =>
        Statistic::Autoregression(on.lags.into_iter().zip(on.powers).collect()),
});

record! {
    struct ProbeForm {
        variables: Places,
        paired: bool,
        transform: String,
        drops_missing: bool,
        statistic: Statistic,
    }
}

impl FromR for Probe {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let ProbeForm { variables, paired, transform, drops_missing, statistic } =
            ProbeForm::from_r(value, path)?;
        let transform = Probe::transform_named(&transform)?;
        Ok(Probe { variables: variables.0, paired, transform, drops_missing, statistic })
    }
}

/// One probe's values by runs, for times by variables by runs.
#[extendr]
fn rs_probe_runs(runs: &[f64], shape: Robj, probe: List) -> Robj {
    guarded(|| {
        let (shape, probe): (Vec<usize>, Probe) = (read(shape, "shape")?, read(probe, "probe")?);
        let (times, count) = (shape[0], shape[2]);
        check_fits(16.0 * probe.size() as f64 * count as f64, || {
            format!("probes of {count} runs")
        })?;
        Ok(doubles(&probe.apply_to_all(runs, times, count)?))
    })
}

record! { struct ProbeArgs { params: Vec<f64>, n: usize, probes: Vec<Probe>, keep: bool } }

#[extendr]
fn rs_pomp_probe(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &ProbeArgs, control, notes| {
        let ProbeArgs { ref params, n, ref probes, keep } = *args;
        let probed = probe_simulations(model, params, n, probes, keep, control, notes)?;
        let values = List::from_values(probed.values.iter().map(|values| doubles(values)));
        Ok(vec![("values", values.into()), ("runs", doubles(&probed.runs))])
    })
}

record!(Adaptation { scale_start, shape_start, cooling, target, max_scaling });
record!(Learned { scaling, seen, centre, squares });
record! {
    /// `root` lies by rows.
    struct WalkForm { moved: Places, root: Vec<f64>, adaptation: Option<Adaptation> }
}

impl FromR for RandomWalk {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let WalkForm { moved: Places(moved), root, adaptation } = WalkForm::from_r(value, path)?;
        let root = Matrix::new(moved.len(), root);
        let root = root.ok_or_else(|| Error::input("The proposal's covariance is not square."))?;
        Ok(RandomWalk { moved, root, adaptation })
    }
}

record! {
    struct AbcArgs {
        params: Vec<f64>,
        iterations: usize,
        done: usize,
        accepts: usize,
        /// Asked only if there is no `walk`.
        proposal: Function,
        walk: Option<RandomWalk>,
        learned: Option<Learned>,
        probes: Vec<Probe>,
        observed: Vec<f64>,
        scale: Vec<f64>,
        others: Option<Function>,
        epsilon: f64,
    }
}

#[extendr]
fn rs_pomp_abc(model: List, args: List, control: List) -> Robj {
    with_model(model, args, control, |model, args: &AbcArgs, control, notes| {
        let ask = |params: &[f64], iteration: usize, accepts: usize| {
            let arguments = pairlist!(doubles(params), iteration as f64, accepts as f64);
            call_for_numbers(&args.proposal, arguments)
        };
        let measure = |run: &[f64]| match &args.others {
            Some(others) => Ok(call_for_numbers(others, pairlist!(doubles(run)))?.iter().sum()),
            None => Ok(0.0),
        };
        let AbcArgs { ref probes, ref observed, ref scale, epsilon, .. } = *args;
        let distance = Distance { probes, observed, scale, others: &measure, epsilon };
        let proposer = args.walk.as_ref().map_or(Proposer::Asked(&ask), Proposer::Walk);
        let mut state = AbcState {
            params: args.params.clone(),
            iterations: args.done,
            accepts: args.accepts,
            learned: args.learned.clone().unwrap_or_default(),
        };
        let path = abc(model, &mut state, args.iterations, proposer, &distance, control, notes)?;
        let Learned { scaling, seen, centre, squares } = state.learned;
        let learned = list!(scaling = scaling, seen = seen, centre = centre, squares = squares);
        Ok(vec![
            ("path", doubles(&path)),
            ("accepts", (state.accepts as f64).into()),
            ("learned", learned.into()),
        ])
    })
}

record!(Predictors { lags, bumps, period, tensor });
record!(Series { values, times });
record! { struct ForecastArgs { predictors: Predictors, simulated: Series, data: Series } }

#[extendr]
fn rs_forecast_errors(args: List, control: List) -> Robj {
    controlled(control, |control| {
        let ForecastArgs { predictors, simulated, data } = read(args, "args")?;
        let (errors, covariance) = forecast_errors(&predictors, &simulated, &data, control)?;
        Ok(list!(errors = doubles(&errors), covariance = doubles(&covariance)))
    })
}

extendr_module! {
    mod matching;
    fn rs_probe_runs;
    fn rs_pomp_probe;
    fn rs_pomp_abc;
    fn rs_forecast_errors;
}
