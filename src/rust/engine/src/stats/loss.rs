//! The loss of dos Santos (2023): a blend of the errors in a curve's shape and in its size.

use crate::{Error, Result};

pub struct ShapeAndSize {
    points: Vec<Point>,
    raw_total: f64,
    shape_total: f64,
}

/// A time with data.
struct Point {
    index: usize,
    /// Half the gap on either side, as a share of the whole span.
    weight: f64,
    raw: f64,
    /// The smoothed value over the largest.
    shape: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub shape: f64,
    pub distance: f64,
    pub loss: f64,
}

impl ShapeAndSize {
    /// Times at which `raw` is not a number are left out.
    pub fn new(times: &[f64], raw: &[f64], smoothed: &[f64]) -> Result<Self> {
        if raw.len() != times.len() || smoothed.len() != times.len() {
            return Err(Error::input(
                "The composite loss needs one series, and its smoothed form.",
            ));
        }
        let kept: Vec<usize> = (0..times.len()).filter(|&index| !raw[index].is_nan()).collect();
        let time = |place: usize| times[kept[place.min(kept.len() - 1)]];
        let span = if kept.is_empty() { 0.0 } else { time(kept.len()) - time(0) };
        let top = kept.iter().map(|&index| smoothed[index]).fold(0.0, f64::max);
        let point = |(place, &index): (usize, &usize)| Point {
            index,
            weight: (time(place + 1) - time(place.saturating_sub(1))) / 2.0 / span,
            raw: raw[index],
            shape: smoothed[index] / top,
        };
        let points: Vec<Point> = kept.iter().enumerate().map(point).collect();
        let raw_total: f64 = points.iter().map(|point| point.raw).sum();
        let shape_total: f64 = points.iter().map(|point| point.shape).sum();
        if !(span > 0.0 && raw_total > 0.0 && shape_total > 0.0) {
            return Err(Error::input("The composite loss needs two times with data, and a case."));
        }
        Ok(ShapeAndSize { points, raw_total, shape_total })
    }

    /// `curve` has a value for each time. One that is negative or all zero scores infinity.
    pub fn score(&self, curve: &[f64]) -> Score {
        let values = || self.points.iter().map(|point| curve[point.index]);
        let top = values().fold(0.0, f64::max);
        // A solver's rounding may leave a count a hair below zero.
        if !(top > 0.0 && top.is_finite() && values().all(|value| value >= -1e-6 * top)) {
            return Score { shape: f64::INFINITY, distance: f64::INFINITY, loss: f64::INFINITY };
        }
        let (mut shape, mut distance, per_top) = (0.0, 0.0, 1.0 / top);
        for (point, value) in self.points.iter().zip(values()) {
            shape += point.weight * (value * per_top - point.shape).abs();
            distance += point.weight * (value - point.raw).abs();
        }
        let (shape, distance) = (shape / self.shape_total, distance / self.raw_total);
        let share = if distance == 0.0 { 1.0 } else { (shape / distance - 0.5).clamp(0.0, 1.0) };
        Score { shape, distance, loss: 50.0 * (share * shape + (1.0 - share) * distance) }
    }
}
