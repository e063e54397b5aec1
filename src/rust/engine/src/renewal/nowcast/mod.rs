//! Surveillance: cases that are still to be entered, the coming weeks, and R under both.

mod calibrate;
mod complete;
mod counts;
mod design;
mod envelope;
mod fit;
mod forecast;
mod ladder;
mod paths;
mod reproduction;
mod trend;

pub use counts::{Entries, Triangle, tabulate};
pub use reproduction::Renewal;

use crate::memory::check_fits;
use crate::{Control, Result};
use std::sync::Mutex;

pub const DRAWS: usize = 1000;

/// One period's cases beyond those seen, in each draw. `i32::MIN` is unknown.
pub type Draws = [i32; DRAWS];

#[derive(Clone, Copy)]
pub struct Plan {
    pub max_delay: usize,
    pub horizon: usize,
    /// How many periods have entries, counted from the first that does.
    pub entry_periods: usize,
    pub is_daily: bool,
    /// Use the chain ladder and the flat forecast, against which the model is scored.
    pub is_baseline: bool,
}

impl Plan {
    /// The last onsets to which delays are fitted.
    pub fn window(&self) -> usize {
        match (self.is_baseline, self.is_daily) {
            (true, _) => self.ladder_window() + ladder::BACK,
            (false, true) => (self.max_delay + 28).max(56),
            (false, false) => (self.max_delay + 20).max(40),
        }
    }

    fn ladder_window(&self) -> usize {
        if self.is_daily { (self.max_delay + 14).max(28) } else { (self.max_delay + 5).max(20) }
    }
}

/// Fills `out`, for each region, with its `max_delay` open periods and `horizon` future ones.
/// `seen` has each region's counts in turn. Gives the reason for each region that failed.
pub fn nowcast(
    seen: &[&[f64]],
    triangles: &[Triangle],
    plan: Plan,
    out: &mut [Draws],
    control: &Control,
) -> Result<Vec<Option<String>>> {
    let Plan { max_delay, horizon, is_daily, is_baseline, entry_periods } = plan;
    if out.is_empty() {
        return Ok(vec![None; seen.len()]);
    }
    let slots: Vec<_> = out.chunks_mut(max_delay + horizon).map(Mutex::new).collect();
    let slot = |region: usize| slots[region].lock().expect("each region has one job at a time");
    control
        .expect((seen.len() * (4 * usize::from(max_delay > 0) + usize::from(horizon > 0))) as u64);
    let is_fitted = max_delay > 0 && !is_baseline;
    let shared = is_fitted
        .then(|| {
            complete::Shared::new(
                triangles,
                is_daily,
                triangles[0].onsets().saturating_sub(entry_periods.max(1)),
                control,
            )
        })
        .transpose()?;
    let failures = control.map(seen.len(), |region| {
        let (open, seed) = (&mut slot(region)[..max_delay], control.seed.child(region));
        let outcome = match &shared {
            _ if max_delay == 0 => return Ok(None),
            Some(shared) => shared.complete(&triangles[region], seed, open, control),
            None => ladder::complete(&triangles[region], plan.ladder_window(), seed, open, control),
        };
        control.advance(4);
        match outcome {
            Err(error) if error.kind == "fit" => {
                open.fill([i32::MIN; DRAWS]);
                Ok(Some(error.message))
            }
            other => other.map(|()| None),
        }
    })?;
    if horizon == 0 {
        return Ok(failures);
    }

    let periods = seen[0].len();
    check_fits(200.0 * (seen.len() * periods) as f64, || {
        format!("forecasts of {} regions", seen.len())
    })?;
    let medians = control.map(seen.len(), |region| {
        let mut counts = seen[region].to_vec();
        for (count, draws) in counts[periods - max_delay..].iter_mut().zip(slot(region).iter()) {
            *count += quantiles_of(draws, &[0.5])[0];
        }
        Ok(counts)
    })?;
    let totals =
        is_daily.then(|| medians.iter().map(|days| paths::weekly_totals(days)).collect::<Vec<_>>());
    let weeks = totals.as_ref().unwrap_or(&medians);
    let ahead = if is_daily { (horizon + 3).div_ceil(7) } else { horizon };
    let forecaster =
        (!is_baseline).then(|| forecast::Forecaster::new(weeks, ahead, control)).transpose()?;
    control.map(seen.len(), |region| {
        let mut slot = slot(region);
        let (open, future) = slot.split_at_mut(max_delay);
        let (counts, mut rng) = (&medians[region], control.seed.child(region).child(0).rng());
        control.advance(1);
        if failures[region].is_some() {
            future.fill([i32::MIN; DRAWS]);
        } else if let Some(forecaster) = &forecaster {
            let usual = weeks[region][weeks[region].len() - 1];
            let mut last = vec![usual; DRAWS];
            for (lag, draws) in open.iter().rev().enumerate().take(if is_daily { 7 } else { 1 }) {
                let median = counts[periods - 1 - lag] - seen[region][periods - 1 - lag];
                last.iter_mut()
                    .zip(draws)
                    .for_each(|(last, &draw)| *last += f64::from(draw) - median);
            }
            let days = is_daily.then_some(&counts[..]);
            paths::draw_future(forecaster, region, (&last, usual), days, &mut rng, future);
        } else {
            let values =
                paths::walk((1..=horizon).map(|ahead| forecast::flat(counts, ahead)), &mut rng);
            future.iter_mut().zip(&values).for_each(|(out, values)| paths::store(values, out));
        }
        Ok(())
    })?;
    Ok(failures)
}

/// The least draw that each share of the draws does not exceed, or NaN if they are unknown.
pub fn quantiles_of(draws: &Draws, levels: &[f64]) -> Vec<f64> {
    let rank = |level: &f64| ((level * DRAWS as f64 - 1e-9).ceil() as usize).clamp(1, DRAWS) - 1;
    let mut sorted = *draws;
    match levels {
        [level] => drop(sorted.select_nth_unstable(rank(level))),
        _ => sorted.sort_unstable(),
    }
    let value =
        |level| if draws[0] == i32::MIN { f64::NAN } else { f64::from(sorted[rank(level)]) };
    levels.iter().map(value).collect()
}
