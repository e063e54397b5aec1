//! Fits a trajectory to data, from several starts side by side.

use super::curvature::{around, hessian, slopes};
use super::objective::Objective;
use super::optimise::optimise;
use super::{Ending, Loss, Optimiser, Problem};
use crate::pomp::{Model, Notes};
use crate::{Control, Error, Result};
use std::cell::RefCell;

/// Points and bounds are on the estimation scale, divided by the problem's units.
pub struct Search {
    pub optimiser: Optimiser,
    pub starts: Vec<Vec<f64>>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The finite box that a global optimiser explores.
    pub explored: (Vec<f64>, Vec<f64>),
    /// The least size of each coordinate, for finite differences near zero.
    pub floors: Vec<f64>,
    /// The relative change in the loss at which a search has converged.
    pub tolerance: f64,
    /// For each start.
    pub most_evaluations: usize,
}

impl Search {
    pub(super) fn size(&self, point: &[f64], axis: usize) -> f64 {
        point[axis].abs().max(self.floors[axis])
    }

    /// The point with one coordinate moved by a share of its size, but kept within the bounds.
    pub(super) fn moved(&self, point: &[f64], axis: usize, share: f64) -> Vec<f64> {
        let mut moved = point.to_vec();
        let value = point[axis] + share * self.size(point, axis);
        moved[axis] = value.clamp(self.lower[axis], self.upper[axis]);
        moved
    }

    fn check(&self, width: usize) -> Result<()> {
        let arrays = [&self.lower, &self.upper, &self.explored.0, &self.explored.1, &self.floors];
        let is_inside = |start: &Vec<f64>| {
            let limits = self.lower.iter().zip(&self.upper);
            start.iter().zip(limits).all(|(x, (low, high))| x.is_finite() && low <= x && x <= high)
        };
        let fits = width > 0
            && !self.starts.is_empty()
            && arrays.into_iter().chain(&self.starts).all(|array| array.len() == width)
            && self.starts.iter().all(is_inside);
        fits.then_some(()).ok_or_else(|| Error::input("The starts do not lie within the bounds."))
    }
}

pub struct Fit {
    /// One for each start, with all of its parameters on the natural scale.
    pub endings: Vec<(Ending, Vec<f64>)>,
    /// The start that ended lowest. All that follows is at its end.
    pub best: usize,
    /// States by times.
    pub states: Vec<f64>,
    /// Expected observations by times, or for `Loss::Likelihood` log densities.
    pub measured: Vec<f64>,
    /// The Hessian for `Loss::Likelihood`, else the slopes of the weighted residuals.
    pub curvature: Vec<f64>,
    /// The slopes of the natural parameters: all parameters by estimated ones.
    pub natural_slopes: Vec<f64>,
}

pub fn fit(
    model: &Model,
    problem: &Problem,
    search: &Search,
    control: &Control,
    notes: &mut Notes,
) -> Result<Fit> {
    problem.check(model)?;
    search.check(problem.free.len())?;
    let mut objective = Objective::new(model, problem, control);
    if let Some(role) = objective.particle.random_role() {
        let message = format!("`{}` draws random numbers, so the loss is random.", role.name());
        return Err(Error::input(message).hint("Give it a deterministic form, or use `mif2()`."));
    }
    let count = search.starts.len();
    control.expect(count as u64);
    let from_start = |index: usize| {
        let objective = RefCell::new(Objective::new(model, problem, control));
        optimise(&objective, search, index).inspect(|_| control.advance(1))
    };
    let side_by_side = if matches!(problem.loss, Loss::Custom(_)) { 1 } else { count };
    let endings = model.with_threads(side_by_side, f64::INFINITY, control, || {
        control.map_here(count, from_start)
    })?;
    let by_loss = |&one: &usize, &other: &usize| endings[one].loss.total_cmp(&endings[other].loss);
    let best = (0..count).min_by(by_loss).unwrap_or(0);
    let point = endings[best].point.clone();

    let loss = objective.loss(&point);
    notes.messages.append(std::mem::take(&mut objective.particle.messages));
    if loss?.is_infinite() {
        let cause = objective.explain();
        let place = if count == 1 { "the start" } else { "any start. At the first" };
        let message = format!("There is no finite loss at {place}:\n{}", cause.message);
        return Err(Error { kind: "start", message, ..cause }
            .hint("Start from parameters whose `trajectory()` comes near the data."));
    }
    let (states, measured) = (objective.path.clone(), objective.measured.clone());
    let mut natural = |point: &[f64]| match objective.move_to(point) {
        Ok(()) => Ok(objective.particle.params().to_vec()),
        Err(error) if error.kind == "model" => Ok(vec![f64::NAN; problem.transformed.len()]),
        Err(error) => Err(error),
    };
    let natural_slopes = slopes(search, &point, &mut natural)?;
    let with_params = |ending: Ending| natural(&ending.point).map(|params| (ending, params));
    let endings = endings.into_iter().map(with_params).collect::<Result<_>>()?;
    let curvature = if matches!(problem.loss, Loss::Likelihood) {
        let solver = problem.solver.tightened();
        hessian(&mut Objective::with_solver(model, problem, solver, control), search, &point)?
    } else {
        objective.expect(around(search, &point));
        slopes(search, &point, |point| {
            objective.loss(point)?;
            let scale = if objective.failure.is_some() { f64::NAN } else { 1.0 };
            Ok(objective.residuals().iter().map(|residual| residual * scale).collect())
        })?
    };
    Ok(Fit { endings, best, states, measured, curvature, natural_slopes })
}
