//! Summaries of a chain's statistics, sampled at even times.

use crate::linalg::Matrix;

/// One row per draw.
#[derive(Clone, Default)]
pub(super) struct Series(pub Vec<Vec<f64>>);

impl Series {
    pub fn mean(&self) -> Vec<f64> {
        let width = self.0.first().map_or(0, Vec::len);
        (0..width)
            .map(|k| self.0.iter().map(|row| row[k]).sum::<f64>() / self.0.len() as f64)
            .collect()
    }

    pub fn covariance(&self) -> Matrix {
        let mean = self.mean();
        let mut sums = Matrix::zero(mean.len());
        for row in &self.0 {
            let centred: Vec<f64> = row.iter().zip(&mean).map(|(x, mean)| x - mean).collect();
            sums.add_outer(&centred, 1.0 / (self.0.len() - 1) as f64);
        }
        sums
    }

    /// Keeps every second draw.
    pub fn thin(&mut self) {
        self.0 = std::mem::take(&mut self.0).into_iter().skip(1).step_by(2).collect();
    }

    /// How many draws are worth one independent draw, for the slowest statistic.
    pub fn inefficiency(&self) -> f64 {
        let column = |k| inefficiency(self.0.iter().map(|row: &Vec<f64>| row[k]).collect());
        (0..self.0.first().map_or(0, Vec::len)).map(column).fold(1.0, f64::max)
    }
}

/// Sums the autocorrelations in pairs, for as long as the pairs are positive and falling.
pub(super) fn inefficiency(mut values: Vec<f64>) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    let at_lag = |lag: usize| values.iter().zip(&values[lag..]).map(|(x, y)| x * y).sum::<f64>();
    let variance = at_lag(0);
    if variance <= 1e-20 * mean * mean * values.len() as f64 {
        return 1.0;
    }
    let (mut sum, mut pair) = (0.0, f64::INFINITY);
    for lag in (0..values.len() - 1).step_by(2) {
        pair = pair.min(at_lag(lag) + at_lag(lag + 1));
        if pair <= 0.0 {
            break;
        }
        sum += pair;
    }
    (2.0 * sum / variance - 1.0).max(1.0)
}

/// The time in which correlation falls by a factor of e, given the inefficiency of draws that far
/// apart. It is one for a dyad-independent model, and is never taken to be less.
pub(super) fn relaxation(inefficiency: f64, interval: f64) -> f64 {
    (-interval / ((inefficiency - 1.0) / (inefficiency + 1.0)).ln()).max(1.0)
}
