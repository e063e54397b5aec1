//! One search from one start. The optimisers that use derivatives are those of the crate `basin`.

use super::Search;
use super::curvature::{around, slopes};
use super::objective::{Loss, Objective};
use crate::{Error, Result};
use basin::{
    BoxBounds, ConstraintDescription, ConstraintSet, ConstraintSolveError, Constraints,
    CostFunction, DenseMatrix, Executor, Gradient, Jacobian, Lbfgsb, Residual, Termination,
    TrustRegionReflective,
};
use std::cell::RefCell;

/// The step for forward differences, as a share of a coordinate's size.
const FORWARD_STEP: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimiser {
    /// Trust-region reflective least squares.
    LeastSquares,
    /// Restarted until that gains nothing, since a simplex can collapse early.
    NelderMead,
    Lbfgsb,
    /// Differential evolution, and then a local search from its best point.
    Evolution,
}

/// Where one search ended.
#[derive(Clone, Debug)]
pub struct Ending {
    pub point: Vec<f64>,
    pub loss: f64,
    pub converged: bool,
    pub evaluations: usize,
    /// Trial points without a finite loss.
    pub failures: usize,
}

/// The objective as the optimisers see it. It keeps the best point and the budget itself, so that
/// these mean the same for all of them.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a, 'b> {
    pub objective: &'b RefCell<Objective<'a>>,
    pub best: &'b RefCell<Ending>,
    pub search: &'b Search,
    /// The last point whose residuals were asked for, with them.
    last: &'b RefCell<(Vec<f64>, Vec<f64>)>,
    /// The loss at the start. Dividing by it frees the tolerances from the data's units.
    pub size: f64,
}

pub(super) enum Stop {
    Budget,
    Failed(Error),
}

pub(super) type Tried<T> = std::result::Result<T, Stop>;

impl Trial<'_, '_> {
    pub fn loss(&self, point: &[f64]) -> Tried<f64> {
        let mut best = self.best.borrow_mut();
        if best.evaluations >= self.search.most_evaluations {
            return Err(Stop::Budget);
        }
        let loss = self.objective.borrow_mut().loss(point).map_err(Stop::Failed)?;
        best.evaluations += 1;
        best.failures += usize::from(loss.is_infinite());
        if loss < best.loss {
            best.loss = loss;
            best.point.copy_from_slice(point);
        }
        Ok(loss)
    }

    fn residuals(&self, point: &[f64]) -> Tried<Vec<f64>> {
        let scale = if self.loss(point)?.is_finite() { self.size.sqrt().recip() } else { f64::NAN };
        Ok(self.objective.borrow().residuals().iter().map(|residual| residual * scale).collect())
    }

    /// The points at which the Jacobian looks first.
    fn ahead_of(&self, point: &[f64]) -> Vec<Vec<f64>> {
        (0..point.len()).map(|axis| self.search.moved(point, axis, FORWARD_STEP)).collect()
    }

    pub fn best_point(&self) -> Vec<f64> {
        self.best.borrow().point.clone()
    }
}

impl Constraints for Trial<'_, '_> {
    type Set = ConstraintSet<BoxBounds<Vec<f64>>>;

    fn constraints(&self) -> <Self::Set as ConstraintDescription>::Borrowed<'_> {
        let Search { lower, upper, .. } = self.search;
        ConstraintSet::new().with_bounds(BoxBounds::new(Some(lower), Some(upper)))
    }
}

impl CostFunction for Trial<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Stop;

    fn cost(&self, point: &Vec<f64>) -> Tried<f64> {
        let with_gradient = || [vec![point.clone()], around(self.search, point)].concat();
        self.objective.borrow_mut().guess(with_gradient);
        Ok(self.loss(point)? / self.size)
    }
}

impl Gradient for Trial<'_, '_> {
    type Gradient = Vec<f64>;

    fn gradient(&self, point: &Vec<f64>) -> Tried<Vec<f64>> {
        self.objective.borrow_mut().expect(around(self.search, point));
        let slopes = slopes(self.search, point, |point| Ok(vec![self.loss(point)? / self.size]))?;
        Ok(slopes.into_iter().map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect())
    }
}

impl Residual for Trial<'_, '_> {
    type Param = Vec<f64>;
    type Output = Vec<f64>;
    type Error = Stop;

    fn residual(&self, point: &Vec<f64>) -> Tried<Vec<f64>> {
        if self.last.borrow().0 != *point {
            let with_jacobian = || [vec![point.clone()], self.ahead_of(point)].concat();
            self.objective.borrow_mut().guess(with_jacobian);
            self.last.replace((point.clone(), self.residuals(point)?));
        }
        Ok(self.last.borrow().1.clone())
    }
}

impl Jacobian for Trial<'_, '_> {
    type Jacobian = DenseMatrix;

    fn jacobian(&self, point: &Vec<f64>) -> Tried<DenseMatrix> {
        let (here, width) = (self.residual(point)?, point.len());
        let mut slopes = vec![0.0; here.len() * width];
        self.objective.borrow_mut().expect(self.ahead_of(point));
        for axis in 0..width {
            // Backwards where a bound or a failure is in the way.
            for share in [FORWARD_STEP, -FORWARD_STEP] {
                let moved = self.search.moved(point, axis, share);
                let step = moved[axis] - point[axis];
                if step.abs() < 0.5 * FORWARD_STEP * self.search.size(point, axis) && share > 0.0 {
                    continue;
                }
                let there = self.residuals(&moved)?;
                if step != 0.0 && there.iter().all(|residual| residual.is_finite()) {
                    for (row, (there, here)) in there.iter().zip(&here).enumerate() {
                        slopes[row * width + axis] = (there - here) / step;
                    }
                    break;
                }
            }
        }
        Ok(DenseMatrix::from_row_slice(here.len(), width, &slopes))
    }
}

fn stop_of(error: ConstraintSolveError<Stop>) -> Stop {
    match error {
        ConstraintSolveError::Evaluation(stop) => stop,
        _ => Stop::Failed(Error::input("The optimiser cannot use these bounds.")),
    }
}

/// Each of these gives whether it converged.
impl Trial<'_, '_> {
    fn least_squares(self) -> Tried<bool> {
        let solver = TrustRegionReflective::new()
            .with_absolute_scaled_gradient_tolerance(1e-14)
            .with_relative_cost_change_tolerance(self.search.tolerance)
            .with_relative_iterate_change_tolerance(1e-10);
        let executor = Executor::from_start(self, solver, self.best_point());
        match executor.max_iter(u64::MAX).run().map_err(stop_of)?.report.termination {
            Termination::Converged(_) | Termination::Stalled(_) => Ok(true),
            _ => self.nelder_mead(),
        }
    }

    fn lbfgsb(self) -> Tried<bool> {
        let solver = Lbfgsb::new()
            .with_absolute_projected_gradient_tolerance(1e-12)
            .with_relative_cost_reduction_tolerance(self.search.tolerance);
        let failures = self.best.borrow().failures;
        let size = self.best.borrow().loss.abs();
        let trial = Trial { size: size.clamp(1e-300, 1.0), ..self };
        let executor = Executor::from_start(trial, solver, self.best_point());
        let termination = executor.max_iter(u64::MAX).run().map_err(stop_of)?.report.termination;
        // A line search that meets an infinite loss may stop anywhere.
        let is_sound = self.best.borrow().failures == failures;
        if is_sound && matches!(termination, Termination::Converged(_)) {
            return Ok(true);
        }
        self.nelder_mead()
    }

    fn local(self) -> Tried<bool> {
        let is_squares = matches!(self.objective.borrow().problem.loss, Loss::Squares);
        if is_squares { self.least_squares() } else { self.nelder_mead() }
    }
}

/// Searches from start number `index`. One without a finite loss ends where it began, unless the
/// optimiser is global.
pub(super) fn optimise(
    objective: &RefCell<Objective>,
    search: &Search,
    index: usize,
) -> Result<Ending> {
    let point = search.starts[index].clone();
    let loss = objective.borrow_mut().loss(&point)?;
    let failures = usize::from(loss.is_infinite());
    let best = RefCell::new(Ending { point, loss, converged: false, evaluations: 1, failures });
    let last = RefCell::default();
    let trial = || {
        let loss = best.borrow().loss.abs();
        let size = if loss.is_normal() { loss } else { 1.0 };
        Trial { objective, best: &best, search, last: &last, size }
    };
    let run = || {
        if search.optimiser == Optimiser::Evolution {
            trial().evolve(index)?;
        }
        let is_finite = best.borrow().loss.is_finite();
        match search.optimiser {
            _ if !is_finite => Ok(false),
            Optimiser::LeastSquares | Optimiser::Evolution => trial().local(),
            Optimiser::NelderMead => trial().nelder_mead(),
            Optimiser::Lbfgsb => trial().lbfgsb(),
        }
    };
    let converged = match run() {
        Ok(converged) => converged,
        Err(Stop::Budget) => false,
        Err(Stop::Failed(error)) => return Err(error),
    };
    Ok(Ending { converged, ..best.into_inner() })
}
