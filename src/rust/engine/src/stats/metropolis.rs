//! The Metropolis-Hastings rule. An estimate of the likelihood stays with its point, so if it is
//! unbiased the chain's law is the exact posterior, for any number of particles.

use crate::random::Rng;
use crate::{Control, Error, Result};
use rand::RngExt;

/// A point with its scores, and whatever else came of computing them.
#[derive(Clone, Debug)]
pub struct Point<T> {
    pub at: Vec<f64>,
    pub log_prior: f64,
    pub log_likelihood: f64,
    pub extra: T,
}

impl<T> Point<T> {
    pub fn log_density(&self) -> f64 {
        self.log_likelihood + self.log_prior
    }
}

pub trait Proposal {
    /// The next point, and the log of the density of the way back over that of the way there.
    fn propose(&mut self, from: &[f64], rng: &mut Rng) -> Result<(Vec<f64>, f64)>;

    /// Told what became of the last proposal.
    fn judged(&mut self, accepted: bool);
}

/// A user's symmetric proposal, which is told the point, the iteration and the acceptances so far.
pub struct Asked<F> {
    pub propose: F,
    pub iterations: usize,
    pub accepts: usize,
}

impl<F: FnMut(&[f64], usize, usize) -> Result<Vec<f64>>> Proposal for Asked<F> {
    fn propose(&mut self, from: &[f64], _: &mut Rng) -> Result<(Vec<f64>, f64)> {
        let to = (self.propose)(from, self.iterations + 1, self.accepts)?;
        if to.len() != from.len() {
            return Err(Error::input("`proposal` must give a value for each parameter."));
        }
        Ok((to, 0.0))
    }

    fn judged(&mut self, accepted: bool) {
        self.iterations += 1;
        self.accepts += usize::from(accepted);
    }
}

/// Moves `current` on. `evaluate` is told the iteration, from one; `visit` sees where each ends,
/// and whether it moved.
pub fn metropolis<T>(
    current: &mut Point<T>,
    proposal: &mut dyn Proposal,
    iterations: usize,
    rng: &mut Rng,
    control: &Control,
    mut evaluate: impl FnMut(Vec<f64>, usize) -> Result<Point<T>>,
    mut visit: impl FnMut(&Point<T>, bool),
) -> Result<()> {
    for iteration in 1..=iterations {
        control.check()?;
        let (at, correction) = proposal.propose(&current.at, rng)?;
        let next = evaluate(at, iteration)?;
        let rise = next.log_density() - current.log_likelihood - current.log_prior;
        let accepted =
            next.log_prior.is_finite() && rng.random::<f64>() < (rise + correction).exp();
        if accepted {
            *current = next;
        }
        proposal.judged(accepted);
        visit(current, accepted);
    }
    Ok(())
}
