//! A proposal fitted to the peaks of a posterior. Independent draws cross it in one move when its
//! shape is near the fitted one, and a random walk serves when it is not.

use super::Proposal;
use crate::linalg::{Cholesky, Matrix, dot, plus};
use crate::random::Rng;
use crate::{Error, Result};
use rand::RngExt;
use rand_distr::{ChiSquared, Distribution, StandardNormal};

/// Tails heavier than any posterior's here keep an independence chain from sticking.
const FREEDOM: f64 = 5.0;
/// The least share of each kind of move, and of each peak.
const LEAST_SHARE: f64 = 0.2;
const LEAST_WEIGHT: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Peak {
    pub centre: Vec<f64>,
    pub covariance: Matrix,
    pub weight: f64,
    factor: Cholesky,
}

impl Peak {
    /// `covariance` is given row by row.
    pub fn new(centre: Vec<f64>, covariance: Vec<f64>, weight: f64) -> Result<Self> {
        let covariance = Matrix::new(centre.len(), covariance).filter(|_| weight > 0.0);
        let factor = covariance.as_ref().and_then(Matrix::factor_covariance);
        let (covariance, factor) = covariance
            .zip(factor)
            .ok_or_else(|| Error::input("A proposal needs a covariance and a positive weight."))?;
        Ok(Peak { centre, covariance, weight, factor })
    }

    fn step_from(&self, origin: &[f64], scale: f64, rng: &mut Rng) -> Vec<f64> {
        let noise: Vec<f64> = origin.iter().map(|_| StandardNormal.sample(rng)).collect();
        plus(origin, scale, &self.factor.colour(&noise))
    }

    fn squared_distance(&self, one: &[f64], other: &[f64]) -> f64 {
        let whitened = self.factor.whiten(&plus(one, -1.0, other));
        dot(&whitened, &whitened)
    }

    /// Of a Student law about the centre, times the weight, up to a constant that all peaks share.
    fn log_density(&self, point: &[f64]) -> f64 {
        let fall = (self.squared_distance(point, &self.centre) / FREEDOM).ln_1p();
        self.weight.ln() - self.factor.log_volume() - 0.5 * (FREEDOM + point.len() as f64) * fall
    }

    /// Moved towards the mean and covariance of a chain's `points`, as far as its moves warrant.
    fn refit(&self, points: &[&[f64]], weight: f64) -> Self {
        let (size, count) = (self.centre.len(), points.len() as f64);
        let moves = points.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64;
        let trust = moves / (moves + 3.0 * size as f64);
        let (mut centre, mut covariance) = (self.centre.clone(), self.covariance.clone());
        // Chains that stay but seldom move are offered steps that are too long.
        covariance.scale((1.0 - trust) * if moves < 0.02 * count { 0.5 } else { 1.0 });
        if moves > 0.0 {
            let mean = points.iter().fold(vec![0.0; size], |sum, at| plus(&sum, 1.0 / count, at));
            points
                .iter()
                .for_each(|at| covariance.add_outer(&plus(at, -1.0, &mean), trust / count));
            centre = plus(&centre, trust, &plus(&mean, -1.0, &centre));
        }
        Peak::new(centre, covariance.values, weight).unwrap_or_else(|_| self.clone())
    }
}

#[derive(Clone, Debug)]
pub struct Mixture {
    pub peaks: Vec<Peak>,
    /// The share of proposals that are independent draws.
    pub independence: f64,
}

/// For the random walk and for independent draws: how many were tried, and the sum of the squared
/// lengths of those accepted.
pub type Jumps = [(f64, f64); 2];

impl Mixture {
    fn pick(&self, rng: &mut Rng) -> &Peak {
        let mut left = rng.random::<f64>() * self.peaks.iter().map(|peak| peak.weight).sum::<f64>();
        let reaches = |peak: &&Peak| {
            left -= peak.weight;
            left < 0.0
        };
        self.peaks.iter().find(reaches).unwrap_or(&self.peaks[0])
    }

    fn draw(&self, rng: &mut Rng) -> Vec<f64> {
        let peak = self.pick(rng);
        let squared: f64 = ChiSquared::new(FREEDOM).expect("positive freedom").sample(rng);
        peak.step_from(&peak.centre, (FREEDOM / squared).sqrt(), rng)
    }

    pub fn log_density(&self, point: &[f64]) -> f64 {
        let each: Vec<f64> = self.peaks.iter().map(|peak| peak.log_density(point)).collect();
        let top = each.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        top + each.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
    }

    /// Fits each peak to the points that it explains best, and favours the move that went further.
    pub fn refit(&mut self, points: &[&[f64]], jumps: Jumps) {
        let mut groups = vec![Vec::new(); self.peaks.len()];
        for &point in points {
            let densities = self.peaks.iter().map(|peak| peak.log_density(point)).enumerate();
            let nearest = densities.max_by(|one, other| one.1.total_cmp(&other.1));
            groups[nearest.map_or(0, |(index, _)| index)].push(point);
        }
        for (peak, group) in self.peaks.iter_mut().zip(groups) {
            *peak =
                peak.refit(&group, (group.len() as f64 / points.len() as f64).max(LEAST_WEIGHT));
        }
        let [walked, drawn] = jumps.map(|(tries, squares)| squares / tries.max(1.0));
        if walked + drawn > 0.0 {
            self.independence = (drawn / (walked + drawn)).clamp(LEAST_SHARE, 1.0 - LEAST_SHARE);
        }
    }

    /// It keeps the independent draws that fall on every `thin`th iteration.
    pub fn proposal(&self, thin: usize) -> Mixing<'_> {
        let (jumps, offers) = Default::default();
        Mixing { mixture: self, last: (0, 0.0), jumps, iteration: 0, thin, offers }
    }
}

/// A mixture in use by one chain.
pub struct Mixing<'a> {
    mixture: &'a Mixture,
    /// The last proposal's kind and squared length.
    last: (usize, f64),
    pub jumps: Jumps,
    iteration: usize,
    thin: usize,
    /// Independent draws, each with its iteration from one.
    pub offers: Vec<(usize, Vec<f64>)>,
}

impl Proposal for Mixing<'_> {
    fn propose(&mut self, from: &[f64], rng: &mut Rng) -> Result<(Vec<f64>, f64)> {
        let mixture = self.mixture;
        let is_independent = rng.random::<f64>() < mixture.independence;
        self.iteration += 1;
        let (to, correction) = if is_independent {
            let to = mixture.draw(rng);
            if self.iteration.is_multiple_of(self.thin) {
                self.offers.push((self.iteration, to.clone()));
            }
            let back = mixture.log_density(from) - mixture.log_density(&to);
            (to, back)
        } else {
            // Steps of many lengths spare a poor covariance from stopping the chain. The peak is
            // picked whatever the point, so the walk is symmetric.
            let scale =
                2.38 / (from.len() as f64).sqrt() * 0.1_f64.powf(rng.random::<f64>().powi(3));
            (mixture.pick(rng).step_from(from, scale, rng), 0.0)
        };
        self.last = (usize::from(is_independent), mixture.peaks[0].squared_distance(&to, from));
        Ok((to, correction))
    }

    fn judged(&mut self, accepted: bool) {
        let (tries, squares) = &mut self.jumps[self.last.0];
        *tries += 1.0;
        *squares += if accepted { self.last.1 } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Seed;

    /// Weighted by a normal density over the mixture's, its draws must have that normal's moments.
    #[test]
    fn draws_follow_the_density() {
        let peaks = vec![
            Peak::new(vec![0.5, 0.0], vec![2.0, 1.0, 1.0, 3.0], 0.7).unwrap(),
            Peak::new(vec![-1.0, 1.0], vec![0.2, 0.0, 0.0, 0.1], 0.3).unwrap(),
        ];
        let (mixture, mut rng) = (Mixture { peaks, independence: 1.0 }, Seed::new(1).rng());
        let (mut total, mut square, mut product) = (0.0, 0.0, 0.0);
        for _ in 0..200_000 {
            let point = mixture.draw(&mut rng);
            let weight = (-0.5 * dot(&point, &point) - mixture.log_density(&point)).exp();
            total += weight;
            square += weight * point[1] * point[1];
            product += weight * point[0] * point[1];
        }
        // Either has a standard error of about 0.005.
        assert!((square / total - 1.0).abs() < 0.02, "{}", square / total);
        assert!((product / total).abs() < 0.02, "{}", product / total);
    }
}
