//! Spline bases at many points, given back one point after another.

use crate::border::{read, record};
use crate::call::{Outcome, guarded};
use crate::rmath::zeros;
use epiox_engine::splines::{basis, periodic_basis};
use extendr_api::prelude::*;

record! {
    struct Basis {
        nbasis: usize,
        degree: usize,
        deriv: usize,
        knots: Option<Vec<f64>>,
        period: Option<f64>,
    }
}

fn evaluate(x: &[f64], spec: Basis) -> Outcome<Vec<f64>> {
    let Basis { nbasis: count, degree, deriv, knots, period } = spec;
    let knots = knots.unwrap_or_default();
    let mut values = zeros(x.len().saturating_mul(count))?;
    for (&x, out) in x.iter().zip(values.chunks_mut(count)) {
        match period {
            Some(period) => periodic_basis(x, period, degree, deriv, out)?,
            None => basis(x, &knots, degree, deriv, out)?,
        }
    }
    Ok(values)
}

#[extendr]
fn rs_spline_basis(x: &[f64], spec: List) -> Robj {
    guarded(|| evaluate(x, read(spec, "spec")?))
}

extendr_module! {
    mod splines;
    fn rs_spline_basis;
}
