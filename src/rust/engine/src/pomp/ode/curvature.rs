//! Finite differences at an estimate, from which its covariance follows.

use super::Search;
use super::objective::Objective;
use crate::Result;

/// Steps for first and second differences, as shares of a coordinate's size.
const FIRST_STEP: f64 = 1e-5;
const SECOND_STEP: f64 = 3e-4;

/// The point with one coordinate moved each way, but kept within the bounds.
fn either_side(search: &Search, point: &[f64], axis: usize) -> [Vec<f64>; 2] {
    [-FIRST_STEP, FIRST_STEP].map(|share| search.moved(point, axis, share))
}

/// The points at which [`slopes`] looks, in order.
pub(super) fn around(search: &Search, point: &[f64]) -> Vec<Vec<f64>> {
    (0..point.len()).flat_map(|axis| either_side(search, point, axis)).collect()
}

/// The slopes of `values` by central differences: values by axes.
pub(super) fn slopes<E>(
    search: &Search,
    point: &[f64],
    mut values: impl FnMut(&[f64]) -> std::result::Result<Vec<f64>, E>,
) -> std::result::Result<Vec<f64>, E> {
    let mut slopes = Vec::new();
    for axis in 0..point.len() {
        let [low, high] = either_side(search, point, axis);
        let (below, above, width) = (values(&low)?, values(&high)?, high[axis] - low[axis]);
        slopes.extend(above.iter().zip(below).map(|(above, below)| (above - below) / width));
    }
    Ok(slopes)
}

/// The loss's second derivatives. Near a bound they are taken a step inside it.
pub(super) fn hessian(
    objective: &mut Objective,
    search: &Search,
    point: &[f64],
) -> Result<Vec<f64>> {
    let mut points = Vec::new();
    second_differences(search, point, |point| {
        points.push(point);
        Ok(0.0)
    })?;
    objective.expect(points);
    second_differences(search, point, |point| objective.loss(&point))
}

fn second_differences(
    search: &Search,
    point: &[f64],
    mut value: impl FnMut(Vec<f64>) -> Result<f64>,
) -> Result<Vec<f64>> {
    let width = point.len();
    let room = |axis: usize| (search.upper[axis] - search.lower[axis]) / 4.0;
    let step = |axis: usize| (SECOND_STEP * search.size(point, axis)).min(room(axis));
    let inside = |axis: usize| {
        point[axis].max(search.lower[axis] + step(axis)).min(search.upper[axis] - step(axis))
    };
    let centre: Vec<f64> = (0..width).map(inside).collect();
    let mut loss = |moves: &[(usize, f64)]| {
        let mut moved = centre.clone();
        moves.iter().for_each(|&(axis, sign)| moved[axis] += sign * step(axis));
        value(moved)
    };
    let (middle, mut hessian) = (loss(&[])?, vec![0.0; width * width]);
    for i in 0..width {
        let bend = loss(&[(i, 1.0)])? - 2.0 * middle + loss(&[(i, -1.0)])?;
        hessian[i * width + i] = bend / step(i).powi(2);
        for j in 0..i {
            let alike = loss(&[(i, 1.0), (j, 1.0)])? + loss(&[(i, -1.0), (j, -1.0)])?;
            let opposed = loss(&[(i, 1.0), (j, -1.0)])? + loss(&[(i, -1.0), (j, 1.0)])?;
            let twist = (alike - opposed) / (4.0 * step(i) * step(j));
            (hessian[i * width + j], hessian[j * width + i]) = (twist, twist);
        }
    }
    Ok(hessian)
}
