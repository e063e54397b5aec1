//! Draws at altered rates, with the weight that makes up for the alteration exactly.
//!
//! Infections and moves both begin with candidates: each tie or person is one with the chance
//! `1 - exp(-hazard)`. A tilt multiplies those hazards by a factor.

use super::schedule::probability;

/// No rate is raised or lowered more than this many times, which keeps the weights moderate.
const MOST_FACTOR: f64 = 4.0;
/// A greater hazard is left alone: its event is certain, and rounding would spoil the weight.
const MOST_HAZARD: f64 = 1e4;

/// What a filter asks of one row in one step.
#[derive(Clone, Copy, Default)]
pub struct Pull {
    /// What one more event adds to the log chance of the data to come.
    pub gain: f64,
    /// The events that come of a unit of the candidates' hazard.
    pub share: f64,
}

impl Pull {
    /// Near `exp(gain)` for small gains, and milder for large ones.
    #[inline]
    pub fn factor(self) -> f64 {
        let size = (1.0 + self.gain.abs()).min(MOST_FACTOR);
        if self.gain < 0.0 { size.recip() } else { size }
    }
}

/// Its lists are by row. They are empty in a plain run, which then draws as the model says.
#[derive(Default)]
pub struct Tilt {
    pub pulls: Vec<Pull>,
    /// The sum of the candidates' own hazards so far.
    pub exposures: Vec<f64>,
    /// The log of the model's chance of the draws so far, over their chance as they were made.
    pub log_weight: f64,
}

impl Tilt {
    pub fn new(rows: usize) -> Self {
        Tilt { pulls: vec![Pull::default(); rows], exposures: vec![0.0; rows], log_weight: 0.0 }
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        !self.pulls.is_empty()
    }

    /// The factor for the candidates that `rows` share, of which none has a hazard over `top`.
    #[inline]
    pub fn factor(&self, rows: impl Iterator<Item = usize>, top: f64) -> f64 {
        if !(self.is_on() && top < MOST_HAZARD) {
            return 1.0;
        }
        let rise = |row: usize| self.pulls[row].share * (self.pulls[row].factor() - 1.0);
        (1.0 + rows.map(rise).sum::<f64>()).clamp(MOST_FACTOR.recip(), MOST_FACTOR)
    }

    /// Accounts for ties or people whose hazards add up to `total`, as if none were a candidate.
    #[inline]
    pub fn expose(&mut self, rows: impl Iterator<Item = usize>, factor: f64, total: f64) {
        rows.for_each(|row| self.exposures[row] += total);
        if factor != 1.0 {
            self.log_weight += (factor - 1.0) * total;
        }
    }

    /// Corrects that for `count` of them, each with this hazard, that were.
    #[inline]
    pub fn strike(&mut self, factor: f64, hazard: f64, count: usize) {
        if factor != 1.0 && count > 0 {
            let ratio = probability(hazard) / probability(factor * hazard);
            self.log_weight += count as f64 * (ratio.ln() - (factor - 1.0) * hazard);
        }
    }
}
