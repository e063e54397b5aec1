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
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            return Err(Error::new("budget", "The time has run out."));
        }
        let log_prior = self.space.log_prior(&at)?;
        if log_prior == f64::NEG_INFINITY {
            return Ok(Point { at, log_prior, log_likelihood: log_prior, extra: None });
        }
        let params = self.space.params_at(&at);
        let estimate = self.likelihood.estimate(&params, particles, seed, self.control)?;
        Ok(Point {
            at,
            log_prior,
            log_likelihood: estimate.log_likelihood,
            extra: estimate.failure,
        })
    }

    /// Each point with random numbers of its own, on the threads that the caller is among.
    pub fn evaluate_all(
        &self,
        points: &[Vec<f64>],
        particles: usize,
        seed: Seed,
    ) -> Result<Vec<Point<Option<Failure>>>> {
        let one = |index: usize| self.evaluate(points[index].clone(), particles, seed.child(index));
        self.control.map_here(points.len(), one)
    }
}
