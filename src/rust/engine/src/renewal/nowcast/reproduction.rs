//! The reproduction number of a series whose last counts are known only as draws.

use super::super::{LEVELS, Prior, Summariser};
use super::complete::LANES;
use super::{DRAWS, Draws, quantiles_of};
use crate::linalg::dot;
use crate::random::Sampler;
use crate::rmath::{pgamma, qgamma};
use crate::simd::{Column, Isa};
use crate::{Control, Result};
use std::ops::Range;
use std::sync::OnceLock;

/// A window's mean, standard deviation and quantiles, the prior's share in the mean, and the
/// chance that R is above 1.
pub type Row = [f64; LEVELS.len() + 4];

pub struct Renewal<'a> {
    /// The days in a period: 1 or 7.
    period: usize,
    /// The running sums of each serial interval's weights.
    intervals: Vec<Vec<f64>>,
    mean_delay: f64,
    windows: &'a [Range<usize>],
    prior: Prior,
    /// The quantiles of the posterior of rate 1, for each small whole count.
    known: Vec<OnceLock<[f64; LEVELS.len()]>>,
}

/// Spreads each week's total over its days, along the log curve through its neighbours.
fn spread_weeks(weeks: &[f64], from: usize, days: &mut [f64]) {
    let growth = |week: usize| ((weeks[week + 1] + 0.5) / (weeks[week] + 0.5)).powf(1.0 / 7.0);
    let last = weeks.len() - 1;
    let mut before = growth(from.saturating_sub(1).min(last - 1));
    for week in from..=last {
        let after = if week < last { growth(week) } else { before };
        let shape = [
            before.powi(-3),
            before.powi(-2),
            before.recip(),
            1.0,
            after,
            after.powi(2),
            after.powi(3),
        ];
        let scale = weeks[week] / shape.iter().sum::<f64>();
        days[7 * week..][..7].copy_from_slice(&shape.map(|share| scale * share));
        before = after;
    }
}

impl<'a> Renewal<'a> {
    pub fn new(
        period: usize,
        intervals: &[&[f64]],
        mean_delay: f64,
        windows: &'a [Range<usize>],
        prior: Prior,
    ) -> Self {
        let cumulate = |weights: &&[f64]| {
            let reach = weights.iter().rposition(|&weight| weight > 1e-10).map_or(0, |at| at + 1);
            let sums = weights[..reach].iter().scan(0.0, |sum, weight| {
                *sum += weight;
                Some(*sum)
            });
            sums.collect()
        };
        let known = (0..4096).map(|_| OnceLock::new()).collect();
        Renewal {
            period,
            intervals: intervals.iter().map(cumulate).collect(),
            mean_delay,
            windows,
            prior,
            known,
        }
    }

    /// The first day whose cases can infect within a window, and how much of each day's
    /// infectivity from then on falls within it.
    fn kernel(&self, interval: usize, window: &Range<usize>) -> (usize, Vec<f64>) {
        let sums = &self.intervals[interval];
        let before = |end: usize, day: usize| {
            if day < end { sums[(end - 1 - day).min(sums.len() - 1)] } else { 0.0 }
        };
        let first = window.start.saturating_sub(sums.len());
        (
            first,
            (first..window.end)
                .map(|day| before(window.end, day) - before(window.start, day))
                .collect(),
        )
    }

    fn exact(&self, cases: f64, pressure: f64) -> Row {
        let (shape, scale) = (self.prior.shape + cases, 1.0 / (self.prior.rate + pressure));
        let unit = || LEVELS.map(|level| qgamma(level, shape, 1.0, true, false));
        let slot = self.known.get(cases as usize).filter(|_| cases.fract() == 0.0);
        let quantiles = slot.map_or_else(unit, |slot| *slot.get_or_init(unit));
        let mut row = [0.0; LEVELS.len() + 4];
        (row[0], row[1]) = (shape * scale, shape.sqrt() * scale);
        row[2..9].copy_from_slice(&quantiles.map(|quantile| quantile * scale));
        (row[9], row[10]) = (self.prior.rate * scale, pgamma(1.0, shape, scale, false, false));
        row
    }

    /// One region's estimates, and its median daily counts. `to_come` holds the draws of the last
    /// periods. The series is used from after its last unknown count.
    pub fn estimate(
        &self,
        seen: &[f64],
        to_come: &[Draws],
        region: usize,
        control: &Control,
    ) -> Result<(Vec<Row>, Vec<f64>)> {
        let mut rows = vec![[f64::NAN; LEVELS.len() + 4]; self.windows.len()];
        let start = seen.iter().rposition(|count| count.is_nan()).map_or(0, |at| at + 1);
        let (open, period) = (seen.len() - to_come.len(), self.period);
        let (mut totals, mut days) = (seen.to_vec(), vec![0.0; period * seen.len()]);
        let mut curve = |from: usize, extra: &dyn Fn(&Draws) -> f64, days: &mut [f64]| {
            for (at, draws) in (open..).zip(to_come) {
                totals[at] = seen[at] + extra(draws);
            }
            if period == 7 {
                spread_weeks(&totals[start..], from - start, &mut days[7 * start..]);
            } else {
                days[from..].copy_from_slice(&totals[from..]);
            }
        };
        let median = |draws: &Draws| quantiles_of(draws, &[0.5])[0];
        if start + 2 <= seen.len() {
            // A week's days depend on the next week's total too.
            let settled = open.saturating_sub(usize::from(period == 7)).max(start);
            let is_usable = |days: &Range<usize>| {
                days.start > period * start && (days.end - period * start) as f64 > self.mean_delay
            };
            let is_exact = |days: &Range<usize>| {
                self.intervals.len() == 1 && (to_come.is_empty() || days.end <= period * settled)
            };
            curve(start, &median, &mut days);
            let mut drawn = Vec::new();
            for (at, window) in self.windows.iter().enumerate().filter(|(_, days)| is_usable(days))
            {
                control.check()?;
                if is_exact(window) {
                    let (first, kernel) = self.kernel(0, window);
                    let cases: f64 = days[window.clone()].iter().sum();
                    let cases =
                        if (cases - cases.round()).abs() < 1e-9 { cases.round() } else { cases };
                    rows[at] = self.exact(cases, dot(&kernel, &days[first..]));
                } else {
                    drawn.push((at, window, self.kernel(0, window), [[0.0; DRAWS]; 2]));
                }
            }
            let mut own = days.clone();
            for draw in (0..DRAWS).filter(|_| !drawn.is_empty()).collect::<Vec<_>>() {
                control.check()?;
                curve(settled, &|draws| f64::from(draws[draw]), &mut own);
                for (_, window, kernel, [shapes, scales]) in &mut drawn {
                    if self.intervals.len() > 1 {
                        *kernel = self.kernel(draw % self.intervals.len(), window);
                    }
                    shapes[draw] = self.prior.shape + own[(*window).clone()].iter().sum::<f64>();
                    scales[draw] = 1.0 / (self.prior.rate + dot(&kernel.1, &own[kernel.0..]));
                }
            }
            let mut sampler = Sampler::new(Isa::checked()?);
            sampler.reseed(control.seed.child(region));
            for (at, _, _, [shapes, scales]) in &drawn {
                rows[*at] = self.pooled(shapes, scales, &mut sampler);
            }
        }
        days[..period * if start + 2 <= seen.len() { start } else { seen.len() }].fill(f64::NAN);
        Ok((rows, days))
    }

    /// Draws R once from each draw's posterior.
    fn pooled(&self, shapes: &[f64], scales: &[f64], sampler: &mut Sampler) -> Row {
        let (mut sample, mut row) = ([0.0; DRAWS], [0.0; LEVELS.len() + 4]);
        let [shape, scale, out] = [0.0; 3].map(Column::shared);
        for first in (0..DRAWS).step_by(LANES) {
            shape.load(&shapes[first..][..LANES]);
            scale.load(&scales[first..][..LANES]);
            sampler.rgamma(&shape, &scale, &out, LANES);
            out.store(&mut sample[first..][..LANES]);
        }
        Summariser::default().describe(&sample, &LEVELS, &mut row[..9]);
        row[9] = self.prior.rate * scales.iter().sum::<f64>() / DRAWS as f64;
        row[10] = sample.iter().filter(|&&value| value > 1.0).count() as f64 / DRAWS as f64;
        row
    }
}
