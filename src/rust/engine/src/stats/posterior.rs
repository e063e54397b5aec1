//! The density that climbs and chains explore: a likelihood and its priors, on the free scale.

use super::{Failure, Likelihood, Point, Space};
use crate::random::Seed;
use crate::{Control, Error, Result};
use std::time::Instant;

pub struct Posterior<'a> {
    pub likelihood: &'a dyn Likelihood,
    pub space: Space<'a>,
    /// After this, estimates fail with an error of the kind `budget`.
    pub deadline: Option<Instant>,
    pub control: &'a Control,
}

impl Posterior<'_> {
    /// The likelihood is not estimated where the prior is zero.
    pub fn evaluate(
        &self,
        at: Vec<f64>,
        particles: usize,
        seed: Seed,
    ) -> Result<Point<Option<Failure>>> {
        let mut point = self.weigh(at)?;
        if point.log_prior > f64::NEG_INFINITY {
            let params = self.space.params_at(&point.at);
            let estimate = self.likelihood.estimate(&params, particles, seed, self.control)?;
            (point.log_likelihood, point.extra) = (estimate.log_likelihood, estimate.failure);
        }
        Ok(point)
    }

    /// A point with its prior, and as yet no likelihood.
    fn weigh(&self, at: Vec<f64>) -> Result<Point<Option<Failure>>> {
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(Error::new("budget", "The time has run out."));
        }
        let log_prior = self.space.log_prior(&at)?;
        Ok(Point { at, log_prior, log_likelihood: f64::NEG_INFINITY, extra: None })
    }

    fn evaluate_together(&self, points: &[Vec<f64>]) -> Result<Vec<Point<Option<Failure>>>> {
        let mut points: Vec<_> =
            points.iter().map(|at| self.weigh(at.clone())).collect::<Result<_>>()?;
        let possible: Vec<_> =
            points.iter_mut().filter(|point| point.log_prior > f64::NEG_INFINITY).collect();
        let params: Vec<_> = possible.iter().map(|point| self.space.params_at(&point.at)).collect();
        let estimates = self.likelihood.estimate_together(&params, self.control)?;
        for (point, estimate) in possible.into_iter().zip(estimates) {
            (point.log_likelihood, point.extra) = (estimate.log_likelihood, estimate.failure);
        }
        Ok(points)
    }

    /// Each point with random numbers of its own, on the threads that the caller is among.
    pub fn evaluate_all(
        &self,
        points: &[Vec<f64>],
        particles: usize,
        seed: Seed,
    ) -> Result<Vec<Point<Option<Failure>>>> {
        if self.likelihood.width() > 1 {
            let parts: Vec<_> = points.chunks(self.likelihood.width()).collect();
            let done =
                self.control.map_here(parts.len(), |part| self.evaluate_together(parts[part]));
            return Ok(done?.into_iter().flatten().collect());
        }
        let one = |index: usize| self.evaluate(points[index].clone(), particles, seed.child(index));
        self.control.map_here(points.len(), one)
    }
}
