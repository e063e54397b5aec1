//! What every method of inference asks of a model.

use crate::random::Seed;
use crate::{Control, Error, Result};

pub trait Likelihood: Sync {
    /// `params` are all of the model's, on the natural scale. The result depends on the arguments
    /// alone. An exact likelihood ignores `particles` and `seed`.
    fn estimate(
        &self,
        params: &[f64],
        particles: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Estimate>;

    /// How many points an exact likelihood would rather take together.
    fn width(&self) -> usize {
        1
    }

    /// An exact likelihood's estimates, each as it would be alone.
    fn estimate_together(&self, points: &[Vec<f64>], control: &Control) -> Result<Vec<Estimate>> {
        points.iter().map(|params| self.estimate(params, 1, control.seed, control)).collect()
    }

    /// False if only the thread that called the engine may estimate it.
    fn is_threaded(&self) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
pub struct Estimate {
    pub log_likelihood: f64,
    /// Present when the likelihood is zero.
    pub failure: Option<Failure>,
}

#[derive(Clone, Debug, Default)]
pub struct Failure {
    /// The first observation that could not be explained, from zero.
    pub observation: usize,
    /// The model's own error, if it broke down.
    pub cause: Option<Error>,
}

impl Estimate {
    pub fn of(log_likelihood: f64) -> Self {
        if log_likelihood.is_finite() {
            return Estimate { log_likelihood, failure: None };
        }
        Estimate::zero(Failure::default())
    }

    pub fn zero(failure: Failure) -> Self {
        Estimate { log_likelihood: f64::NEG_INFINITY, failure: Some(failure) }
    }

    /// From each observation's log-likelihood given those before it. Where the model or its solver
    /// breaks down the likelihood is zero, so that a search can go on; other errors pass.
    pub fn from_terms(terms: Result<Vec<f64>>) -> Result<Self> {
        match terms {
            Ok(terms) => Ok(match terms.iter().position(|term| !term.is_finite()) {
                Some(observation) => Estimate::zero(Failure { observation, cause: None }),
                None => Estimate::of(terms.iter().sum()),
            }),
            Err(error) if matches!(error.kind, "weight" | "model" | "solver") => {
                Ok(Estimate::zero(Failure { observation: 0, cause: Some(error) }))
            }
            Err(error) => Err(error),
        }
    }
}
