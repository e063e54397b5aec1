//! How much wider or narrower than the model says its own past errors were.

use super::fit::{Fit, Offsets};
use crate::{Control, Result};

/// The factors on the spread that are weighed: from 0.55 to 4, evenly in logs.
const FACTORS: usize = 14;

const PAST_NOWCASTS: usize = 10;
/// Errors follow Student's law, so that one batch of entries does not rule.
const FREEDOM: f64 = 8.0;
/// Of the factor's log, around 0.
const PRIOR_SD: f64 = 0.3;

fn factor(at: f64) -> f64 {
    (0.15 * at - 0.6).exp()
}

/// For each lag, the log-likelihood of each factor.
#[derive(Clone)]
pub struct Evidence(Vec<[f64; FACTORS]>);

impl Evidence {
    /// Repeats the nowcast at earlier dates, and compares it with what has been entered since.
    /// `borrowed` has the offsets as they were known at each; those of this fit are given back.
    pub fn gather(
        mut fit: Fit,
        stride: usize,
        borrowed: Option<&[Offsets]>,
        control: &Control,
    ) -> Result<(Self, Vec<Offsets>)> {
        let (now, max_delay) = (fit.known, fit.triangle.max_delay);
        let (mut evidence, mut lent) = (vec![[0.0; FACTORS]; max_delay], Vec::new());
        let shift = borrowed.map_or(0.0, |all| fit.offsets.levels[0] - all[0].levels[0]);
        lent.push(fit.lend());
        for back in 1..=PAST_NOWCASTS {
            fit.known = now.saturating_sub(back * stride);
            if fit.known < 4.max(max_delay / 2).max(fit.design.opening + 2) {
                break;
            }
            if let Some(all) = borrowed {
                fit.offsets.clone_from(&all[back]);
                fit.offsets.levels.iter_mut().for_each(|level| *level += shift);
            }
            let precision = fit.climb(6, 1.0, control)?;
            lent.push(fit.lend());
            for (lag, sums) in evidence.iter_mut().enumerate().take(fit.known) {
                let onset = fit.known - 1 - lag;
                let since = &fit.triangle.seen(onset, now)[lag + 1..];
                let [mean, unknown, dispersion] =
                    fit.expect(onset, lag + 1..lag + 1 + since.len(), &precision);
                let error =
                    ((since.iter().sum::<f64>() + 1.0) / (mean + 1.0)).ln() * (1.0 + 1.0 / mean);
                for (at, sum) in sums.iter_mut().enumerate().filter(|_| mean > 1.0) {
                    let variance = factor(at as f64).powi(2) * (unknown + dispersion) + 1.0 / mean;
                    *sum -= 0.5
                        * (variance.ln()
                            + (FREEDOM + 1.0) * (error * error / (FREEDOM * variance)).ln_1p());
                }
            }
        }
        Ok((Evidence(evidence), lent))
    }

    pub fn none(max_delay: usize) -> Self {
        Evidence(vec![[0.0; FACTORS]; max_delay])
    }

    /// The factor for one lag, at each of `levels` of its posterior. Nearby lags count too, but
    /// all together only as a few, since their errors go together.
    pub fn factors(&self, lag: usize, levels: &[f64]) -> Vec<f64> {
        let nearness =
            |other: usize| (-0.5 * ((other as f64 + 2.0) / (lag as f64 + 2.0)).ln().powi(2)).exp();
        let weights: Vec<f64> = (0..self.0.len()).map(nearness).collect();
        let scale = 1.0 / weights.iter().sum::<f64>().powf(0.7);
        let logs: [f64; FACTORS] = std::array::from_fn(|at| {
            let fit: f64 =
                self.0.iter().zip(&weights).map(|(sums, weight)| weight * sums[at]).sum();
            scale * fit - 0.5 * (factor(at as f64).ln() / PRIOR_SD).powi(2)
        });
        let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let chances = logs.map(|log| (log - top).exp());
        let total: f64 = chances.iter().sum();
        let quantile = |level: &f64| {
            let (mut at, mut rest) = (0, level * total);
            while at + 1 < FACTORS && rest > chances[at] {
                rest -= chances[at];
                at += 1;
            }
            factor(at as f64 + (rest / chances[at].max(1e-300)).min(1.0) - 0.5)
        };
        levels.iter().map(quantile).collect()
    }
}
