//! Weekly forecasts: each region's trend, corrected by a regression that all regions share.

use super::DRAWS;
use super::trend::{DAMPING, State, filter};
use crate::linalg::{Matrix, dot};
use crate::rmath::qt;
use crate::{Control, Result};

/// The prior mean and standard deviation of each feature's coefficient.
const PRIOR: [(f64, f64); FEATURES] = [
    (0.8, 0.25),  // the region's slope
    (0.0, 0.25),  // the last count's residual
    (0.5, 0.25),  // all regions' slope, over its own
    (0.7, 0.25),  // past years' change over the same weeks
    (-0.4, 0.25), // their slope before those
    (0.03, 0.03), // their level, over its own
    (0.02, 0.03), // its level in the last half year, over the present one
    (0.0, 0.25),  // the change in its slope
];
const FEATURES: usize = 8;
/// The squared scale of the errors, in the trend's own, and the rows that this is worth.
const PRIOR_SCALE: (f64, f64) = (0.7, 5.0);
/// The flat forecast's share in each quantile.
const FLAT_SHARE: f64 = 0.25;
/// Bands are even in this power of the count: in logs their tops would run away.
const POWER: f64 = 0.6;
const WEEKS_A_YEAR: f64 = 365.25 / 7.0;

struct Series {
    counts: Vec<f64>,
    logs: Vec<f64>,
    smooth: Vec<f64>,
    states: Vec<Option<State>>,
}

impl Series {
    fn new(counts: Vec<f64>) -> Self {
        let logs: Vec<f64> = counts.iter().map(|count| count.ln_1p()).collect();
        let width = 2;
        let smooth = |week: usize| {
            let near = (week.saturating_sub(width)..logs.len().min(week + width + 1))
                .filter(|&at| !logs[at].is_nan());
            let weighted = near.map(|at| ((width + 1 - at.abs_diff(week)) as f64, logs[at]));
            let (sum, total) = weighted
                .fold((0.0, 0.0), |sums, (weight, log)| (sums.0 + weight * log, sums.1 + weight));
            sum / total
        };
        Series {
            smooth: (0..logs.len()).map(smooth).collect(),
            states: filter(&logs),
            counts,
            logs,
        }
    }

    /// Past years' change over the coming weeks, their slope before, and their level over `level`.
    fn seasons(&self, week: usize, ahead: usize, level: f64) -> [f64; 3] {
        let (mut sums, mut years) = ([0.0; 3], 0.0);
        for year in 1..=10 {
            let Some(before) =
                week.checked_sub((f64::from(year) * WEEKS_A_YEAR).round() as usize + 2)
            else {
                break;
            };
            let [earlier, then, later] = [0, 2, 2 + ahead].map(|step| self.smooth[before + step]);
            if !(earlier + then + later).is_nan() {
                sums = [
                    sums[0] + later - then,
                    sums[1] + (then - earlier) / 2.0,
                    sums[2] + then - level,
                ];
                years += 1.0;
            }
        }
        sums.map(|sum| sum / (years + 0.5))
    }
}

/// The regression for one horizon.
struct Correction {
    coefficients: Vec<f64>,
    scale: f64,
}

pub struct Forecaster {
    series: Vec<Series>,
    /// Each week's mean slope over the regions.
    slopes: Vec<f64>,
    corrections: Vec<Correction>,
    /// Student's quantiles at the draws' levels.
    quantiles: Vec<f64>,
}

impl Forecaster {
    /// `counts` has each region's weeks, with NaN where they are unknown.
    pub fn new(counts: &[Vec<f64>], horizon: usize, control: &Control) -> Result<Self> {
        let series = control.map(counts.len(), |region| Ok(Series::new(counts[region].clone())))?;
        let mean_slope = |week: usize| {
            let states = series.iter().filter_map(|own| own.states[week]);
            let (sum, count) =
                states.fold((0.0, 0.0), |sums, state| (sums.0 + state.slope, sums.1 + 1.0));
            sum / f64::max(count, 1.0)
        };
        let slopes = (0..counts[0].len()).map(mean_slope).collect();
        let quantiles = (0..DRAWS).map(|rank| qt(level_of(rank), 8.0, true, false)).collect();
        let mut all = Forecaster { series, slopes, corrections: Vec::new(), quantiles };
        all.corrections = control.map(horizon, |ahead| all.regress(ahead + 1, control))?;
        Ok(all)
    }

    /// The level, the features and the trend's own standard deviation, some weeks ahead of one.
    fn row(&self, own: &Series, week: usize, ahead: usize) -> Option<(f64, [f64; FEATURES], f64)> {
        let state = own.states[week]?;
        let reach: f64 = (1..=ahead).map(|step| DAMPING.powi(step as i32)).sum();
        let [change, slope, gap] = own.seasons(week, ahead, state.level);
        let residual = if own.logs[week].is_nan() { 0.0 } else { own.logs[week] - state.level };
        let recent = own.states[week.saturating_sub(25)..=week].iter().flatten();
        let usual = recent.clone().map(|s| s.level).sum::<f64>() / recent.count() as f64;
        let before = own.states[week.saturating_sub(2)].map_or(state.slope, |s| s.slope);
        let features = [
            reach * state.slope,
            residual,
            reach * (self.slopes[week] - state.slope),
            change,
            reach * slope,
            ahead as f64 * gap,
            ahead as f64 * (usual - state.level),
            reach * (state.slope - before),
        ];
        Some((state.level, features, state.sd(ahead)))
    }

    fn regress(&self, ahead: usize, control: &Control) -> Result<Correction> {
        let (means, sds) = (PRIOR.map(|prior| prior.0), PRIOR.map(|prior| prior.1));
        let weeks = self.slopes.len();
        let half_life = (weeks as f64 / 4.0).clamp(1.0, 200.0);
        let share = 1.0 / (ahead as f64 * (self.series.len() as f64).sqrt());
        let mut rows = Vec::new();
        for week in 1..weeks.saturating_sub(ahead) {
            control.check()?;
            let weight = share * 0.5f64.powf((weeks - 1 - ahead - week) as f64 / half_life);
            for own in self.series.iter().filter(|own| !own.logs[week + ahead].is_nan()) {
                if let Some((level, x, sd)) = self.row(own, week, ahead).filter(|row| row.0 > 1.0) {
                    rows.push((x.map(|x| x / sd), (own.logs[week + ahead] - level) / sd, weight));
                }
            }
        }
        let (usual, worth) = PRIOR_SCALE;
        let (mut coefficients, mut variance) = (means.to_vec(), usual);
        for _ in 0..6 {
            control.check()?;
            let (mut information, mut moments) = (Matrix::zero(FEATURES), [0.0; FEATURES]);
            let (mut squares, mut total) = (worth * usual, worth);
            for (x, y, weight) in &rows {
                let square = (y - dot(x, &coefficients)).powi(2);
                let robust = weight * 6.0 / (5.0 + square / variance);
                information.add_outer(x, robust / variance);
                moments
                    .iter_mut()
                    .zip(x)
                    .for_each(|(moment, x)| *moment += robust / variance * x * y);
                (squares, total) = (squares + robust * square, total + weight);
            }
            for k in 0..FEATURES {
                *information.at(k, k) += sds[k].powi(-2);
                moments[k] += means[k] * sds[k].powi(-2);
            }
            coefficients =
                information.factor().map_or(coefficients, |factor| factor.solve(&moments));
            variance = squares / total;
        }
        // The blend with the flat forecast widens the bands a little.
        Ok(Correction { coefficients, scale: 0.92 * variance.sqrt() })
    }

    /// A region's quantiles at the draws' levels, some weeks ahead. They are NaN without data.
    pub fn quantiles(&self, region: usize, ahead: usize) -> Vec<f64> {
        let (own, correction) = (&self.series[region], &self.corrections[ahead - 1]);
        let Some((level, features, sd)) = self.row(own, self.slopes.len() - 1, ahead) else {
            return vec![f64::NAN; DRAWS];
        };
        let centre = (level + dot(&features, &correction.coefficients)).exp();
        let blend = |(quantile, flat): (&f64, f64)| {
            let root = (1.0 + POWER * correction.scale * sd * quantile).max(0.0);
            (1.0 - FLAT_SHARE) * (centre * root.powf(1.0 / POWER) - 1.0).max(0.0)
                + FLAT_SHARE * flat
        };
        self.quantiles.iter().zip(flat(&own.counts, ahead)).map(blend).collect()
    }
}

/// The level of the draw of one rank.
fn level_of(rank: usize) -> f64 {
    (rank as f64 + 0.5) / DRAWS as f64
}

/// The baseline's quantiles at the draws' levels: the last count, and all past changes over as many
/// periods, taken with both signs.
pub fn flat(counts: &[f64], ahead: usize) -> Vec<f64> {
    let Some(last) = counts.iter().rposition(|count| !count.is_nan()) else {
        return vec![f64::NAN; DRAWS];
    };
    // A series shorter than the horizon stretches its longest changes, as a random walk would.
    let wanted = ahead + counts.len() - 1 - last;
    let changes_over = |span: usize| {
        let stretch = (wanted as f64 / span as f64).sqrt();
        let changes = counts.iter().zip(&counts[span..]).map(|(from, to)| stretch * (to - from));
        changes.filter(|change| !change.is_nan()).flat_map(|change| [change, -change]).collect()
    };
    let found =
        (1..=wanted.min(last)).rev().map(changes_over).find(|all: &Vec<f64>| !all.is_empty());
    let mut changes = found.unwrap_or(vec![0.0; 2]);
    changes.sort_unstable_by(f64::total_cmp);
    let quantile = |rank: usize| {
        let place = level_of(rank) * (changes.len() - 1) as f64;
        let (below, above) = (changes[place as usize], changes[place as usize + 1]);
        (counts[last] + below + place.fract() * (above - below)).max(0.0)
    };
    (0..DRAWS).map(quantile).collect()
}
