//! Nonlinear forecasting (Ellner and others 1998): a regression of one long simulation on its own
//! past, and the errors with which that predicts the data.

use super::regression::{regress, sum_over};
use crate::memory::check_fits;
use crate::simd::{Isa, Set, WIDTH, dispatch};
use crate::splines::periodic_basis;
use crate::{Control, Result};

/// Bumps this wide, for their spacing, also draw a straight line well.
const BUMP_WIDTH: f64 = 1.25;

pub struct Predictors {
    pub lags: Vec<usize>,
    /// The Gaussian bumps that span each variable's range, and the splines that span a season.
    pub bumps: usize,
    /// Zero if there are no seasons.
    pub period: f64,
    /// Whether all coefficients vary with the season, or only the intercept.
    pub tensor: bool,
}

/// It must be longer than the longest lag.
pub struct Series {
    /// Times by variables.
    pub values: Vec<f64>,
    pub times: Vec<f64>,
}

impl Series {
    fn variables(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.times.len())
    }
}

impl Predictors {
    fn first(&self) -> usize {
        self.lags.iter().copied().max().unwrap_or(0)
    }

    /// The columns of the terms and then of the variables, at the times that have all their lags.
    fn columns(&self, series: &Series, ranges: &[(f64, f64)], isa: Isa) -> Result<Vec<f64>> {
        let (first, times) = (self.first(), series.times.len());
        let (rows, seasons) = (times - first, if self.period > 0.0 { self.bumps } else { 1 });
        let copies = if self.tensor { seasons } else { 1 };
        let count = seasons + ranges.len() * (self.lags.len() * self.bumps * copies + 1);
        check_fits(8.0 * count as f64 * (rows + count) as f64, || {
            format!("a regression of {rows} points on {count} terms")
        })?;
        let mut columns = Vec::with_capacity(rows * count);
        columns.resize(rows * seasons, 1.0);
        let mut basis = vec![0.0; seasons];
        for (row, &time) in series.times[first..].iter().enumerate().filter(|_| seasons > 1) {
            periodic_basis(time, self.period, 3, 0, &mut basis)?;
            basis.iter().enumerate().for_each(|(season, &x)| columns[season * rows + row] = x);
        }
        let mut heights = vec![[0.0; WIDTH]; times.div_ceil(WIDTH)];
        for (values, &(low, high)) in series.variables().zip(ranges) {
            let spacing = ((high - low) / (self.bumps - 1) as f64).max(f64::MIN_POSITIVE);
            for bump in 0..self.bumps {
                let exponent = |x: f64| {
                    let gap = ((x - low) / spacing - bump as f64) * (1.0 / BUMP_WIDTH);
                    -0.5 * gap * gap
                };
                let places = heights.as_flattened_mut().iter_mut();
                places.zip(values).for_each(|(height, &x)| *height = exponent(x));
                dispatch!(isa, set => for vector in heights.iter_mut() {
                    *vector = set.lanes(*vector).exp().to_array();
                });
                for lag in &self.lags {
                    let earlier = &heights.as_flattened()[first - lag..][..rows];
                    for season in 0..copies {
                        columns.extend(earlier);
                        if copies > 1 {
                            let start = columns.len() - rows;
                            (0..rows)
                                .for_each(|at| columns[start + at] *= columns[season * rows + at]);
                        }
                    }
                }
            }
        }
        series.variables().for_each(|values| columns.extend(&values[first..]));
        Ok(columns)
    }
}

/// Gives the errors as times by variables, and the covariance of the simulation's own residuals.
pub fn forecast_errors(
    predictors: &Predictors,
    simulated: &Series,
    data: &Series,
    control: &Control,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let isa = Isa::checked()?;
    let widen = |(low, high): (f64, f64), &x: &f64| (low.min(x), high.max(x));
    let ranges: Vec<_> =
        simulated.variables().map(|x| x.iter().fold((x[0], x[0]), widen)).collect();
    let rows = simulated.times.len() - predictors.first();
    let mut columns = predictors.columns(simulated, &ranges, isa)?;
    let terms = columns.len() / rows - ranges.len();
    let coefficients = isa.vectorise(
        #[inline(always)]
        || regress(&mut columns, rows, terms, || control.check()),
    )?;
    let residuals = columns[terms * rows..].chunks_exact(rows);
    let pairs = residuals.clone().flat_map(|x| residuals.clone().map(move |y| (x, y)));
    let covariance = pairs.map(|(x, y)| sum_over(x, y, |x, y| x * y) / (rows - 1) as f64).collect();

    let rows = data.times.len() - predictors.first();
    let mut columns = predictors.columns(data, &ranges, isa)?;
    let mut errors = columns.split_off(terms * rows);
    for (errors, coefficients) in errors.chunks_exact_mut(rows).zip(coefficients.chunks(terms)) {
        for (column, &factor) in columns.chunks_exact(rows).zip(coefficients) {
            let factor = if factor.is_nan() { 0.0 } else { factor };
            errors.iter_mut().zip(column).for_each(|(error, x)| *error -= factor * x);
        }
    }
    Ok((errors, covariance))
}
