//! The density of the data around the skeleton's trajectory, as a likelihood.

use super::objective::Objective;
use super::{Loss, Problem, Solver};
use crate::pomp::Model;
use crate::random::Seed;
use crate::simd::WIDTH;
use crate::snippet::interface::NA;
use crate::stats::{Estimate, Failure, Likelihood};
use crate::{Control, Error, Result};

pub struct PathLikelihood<'a> {
    model: &'a Model,
    problem: Problem,
}

impl<'a> PathLikelihood<'a> {
    /// `model` has no transformations. `weights` is 1 for each time that counts, else 0.
    pub fn new(
        model: &'a Model,
        solver: Solver,
        weights: Vec<f64>,
        control: &Control,
    ) -> Result<Self> {
        let size = model.frame.params.len();
        let (transformed, free, units) = (vec![0.0; size], (0..size).collect(), vec![1.0; size]);
        let problem = Problem { loss: Loss::Likelihood, weights, solver, transformed, free, units };
        problem.check(model)?;
        if let Some(role) = Objective::new(model, &problem, control).particle.random_role() {
            let message = format!("`{}` draws random numbers, so the path is random.", role.name());
            return Err(Error::input(message).hint("Use `likelihood = \"particle\"`."));
        }
        Ok(PathLikelihood { model, problem })
    }

    fn estimate_by(&self, objective: &mut Objective, params: &[f64]) -> Result<Estimate> {
        // A point that fails early must not be explained by the last one's terms.
        objective.measured.fill(NA);
        let loss = objective.loss(params)?;
        if loss.is_finite() {
            return Ok(Estimate::of(-loss));
        }
        let mut terms = objective.measured.iter().zip(&self.problem.weights);
        let first = terms.position(|(term, &weight)| weight > 0.0 && !term.is_finite());
        let observation = first.unwrap_or(0);
        let is_broken = objective.measured[observation] != f64::NEG_INFINITY;
        Ok(Estimate::zero(Failure { observation, cause: is_broken.then(|| objective.explain()) }))
    }
}

impl Likelihood for PathLikelihood<'_> {
    fn estimate(&self, params: &[f64], _: usize, _: Seed, control: &Control) -> Result<Estimate> {
        self.estimate_by(&mut Objective::new(self.model, &self.problem, control), params)
    }

    fn width(&self) -> usize {
        WIDTH
    }

    fn estimate_together(&self, points: &[Vec<f64>], control: &Control) -> Result<Vec<Estimate>> {
        let mut objective = Objective::new(self.model, &self.problem, control);
        objective.expect(points.to_vec());
        points.iter().map(|params| self.estimate_by(&mut objective, params)).collect()
    }

    fn is_threaded(&self) -> bool {
        !self.model.is_foreign()
    }
}
