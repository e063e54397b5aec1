//! Statistics of runs: given ones, or a model's simulations while they are in cache.

use super::statistic::{Statistic, any};
use crate::memory::check_fits;
use crate::pomp::simulate::observe;
use crate::pomp::{Model, Notes};
use crate::simd::BLOCK;
use crate::snippet::interface::NA;
use crate::{Control, Error, Result};

/// A function of each value, or none.
pub type Transform = Option<fn(f64) -> f64>;

#[derive(Clone, Debug)]
pub struct Probe {
    pub variables: Vec<usize>,
    /// Whether the statistic is of the two variables together, or of each in turn.
    pub paired: bool,
    pub transform: Transform,
    pub drops_missing: bool,
    pub statistic: Statistic,
}

impl Probe {
    pub fn transform_named(name: &str) -> Result<Transform> {
        Ok(Some(match name {
            "identity" => return Ok(None),
            "sqrt" => f64::sqrt,
            "log" => libm::log,
            "log1p" => libm::log1p,
            "log2" => libm::log2,
            "log10" => libm::log10,
            "abs" => f64::abs,
            "exp" => libm::exp,
            "asinh" => libm::asinh,
            _ => return Err(Error::input(format!("There is no transformation `{name}`."))),
        }))
    }

    /// How many values it gives for a run.
    pub fn size(&self) -> usize {
        self.statistic.size() * if self.paired { 1 } else { self.variables.len() }
    }

    /// Adds the values of one run to `values`.
    pub fn apply(&self, run: &[f64], times: usize, values: &mut Vec<f64>) -> Result<()> {
        let series = |&variable: &usize| {
            let mut x = run[variable * times..][..times].to_vec();
            if let Some(transform) = self.transform {
                x.iter_mut().for_each(|x| *x = transform(*x));
            }
            if self.drops_missing && any(&x, f64::is_nan) {
                x.retain(|x| !x.is_nan());
            }
            x
        };
        for group in self.variables.chunks(if self.paired { 2 } else { 1 }) {
            let start = values.len();
            values.resize(start + self.statistic.size(), f64::NAN);
            let out = &mut values[start..];
            self.statistic.compute(series(&group[0]), group.get(1).map(series), out)?;
            out.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = NA);
        }
        Ok(())
    }

    /// Its values by runs, for `count` runs that lie one after another.
    pub fn apply_to_all(&self, runs: &[f64], times: usize, count: usize) -> Result<Vec<f64>> {
        let (mut values, length) = (Vec::with_capacity(self.size() * count), runs.len() / count);
        (0..count).try_for_each(|run| self.apply(&runs[run * length..], times, &mut values))?;
        Ok(values)
    }
}

pub struct Probed {
    /// For each probe, its values by runs.
    pub values: Vec<Vec<f64>>,
    /// Times by variables by runs, if they were to be kept.
    pub runs: Vec<f64>,
}

/// Probes `count` runs, which are those that `simulate` gives from the same seed.
pub fn probe_simulations(
    model: &Model,
    params: &[f64],
    count: usize,
    probes: &[Probe],
    keep: bool,
    control: &Control,
    notes: &mut Notes,
) -> Result<Probed> {
    let (times, blocks) = (model.spec.times.len(), count.div_ceil(BLOCK));
    let held = if keep { count } else { count.min(BLOCK * control.threads()) };
    let values = probes.iter().map(Probe::size).sum::<usize>() as f64 * count as f64;
    let series = (times * model.frame.obs.len()) as f64 * held as f64;
    check_fits(32.0 * values + if keep { 32.0 } else { 8.0 } * series, || {
        format!("{count} runs of {times} times")
    })
    .map_err(|error| error.hint("Lower `nsim`."))?;
    control.expect(blocks as u64);
    let run_block = |block: usize| {
        let (len, mut notes) = (BLOCK.min(count - block * BLOCK), Notes::default());
        let runs = observe(model, params, len, control.seed.child(block), control, &mut notes)?;
        let values = probes.iter().map(|probe| probe.apply_to_all(&runs, times, len));
        let values = values.collect::<Result<_>>()?;
        control.advance(1);
        Ok((Probed { values, runs: if keep { runs } else { Vec::new() } }, notes))
    };
    let parts = model
        .with_threads(blocks, model.steps(), control, || control.map_here(blocks, run_block))?;
    let mut all = Probed { values: vec![Vec::new(); probes.len()], runs: Vec::new() };
    for (part, later) in parts {
        all.values.iter_mut().zip(part.values).for_each(|(all, part)| all.extend(part));
        all.runs.extend(part.runs);
        notes.append(later);
    }
    Ok(all)
}
