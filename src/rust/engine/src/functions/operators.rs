//! C's operators. Truth is 0 or 1, and anything but zero counts as true.

use super::Function;
use super::kernel::pure;
use crate::simd::{Lanes, Set};

const INT_MIN: f64 = i32::MIN as f64;

pub const TABLE: &[Function] = &[
    pure!("+", Real, |a, b| a + b),
    pure!("-", Real, |a, b| a - b),
    pure!("*", Real, |a, b| a * b),
    pure!("/", Real, |a, b| a / b),
    pure!("neg", Real, |a| -a),
    pure!("copy", Real, |a| a),
    pure!("<", Int, |a, b| f64::from(a < b), a.lt(b).to_lanes()),
    pure!("<=", Int, |a, b| f64::from(a <= b), a.le(b).to_lanes()),
    pure!("==", Int, |a, b| f64::from(a == b), a.equals(b).to_lanes()),
    pure!("!=", Int, |a, b| f64::from(a != b), a.differs(b).to_lanes()),
    pure!("!", Int, |a| f64::from(a == 0.0), a.equals(0.0).to_lanes()),
    pure!(
        "&&",
        Int,
        |a, b| f64::from(a != 0.0 && b != 0.0),
        (a.is_true() & b.is_true()).to_lanes()
    ),
    pure!(
        "||",
        Int,
        |a, b| f64::from(a != 0.0 || b != 0.0),
        (a.is_true() | b.is_true()).to_lanes()
    ),
    pure!("?:", Real, |cond, a, b| if cond != 0.0 { a } else { b }, cond.is_true().select(a, b)),
    pure!("(int)", Int, |a| to_int(a), lanes_to_int(a)),
    pure!("(float)", Real, |a| f64::from(a as f32), lanes_to_float(a)),
    // Pairs save a pass over the block. They round twice, as the two operators would.
    pure!("a*b+c", Real, |a, b, c| a * b + c),
    pure!("a*b-c", Real, |a, b, c| a * b - c),
    pure!("c-a*b", Real, |a, b, c| c - a * b),
    pure!("a*b*c", Real, |a, b, c| a * b * c),
    pure!("a*b/c", Real, |a, b, c| a * b / c),
    pure!("a+b+c", Real, |a, b, c| a + b + c),
    pure!("a+b-c", Real, |a, b, c| a + b - c),
    pure!("a-b+c", Real, |a, b, c| a - b + c),
    pure!("a-b-c", Real, |a, b, c| a - b - c),
    pure!("(a+b)*c", Real, |a, b, c| (a + b) * c),
    pure!("(a-b)*c", Real, |a, b, c| (a - b) * c),
    pure!("c+(a-b)", Real, |a, b, c| c + (a - b)),
    pure!("c-(a-b)", Real, |a, b, c| c - (a - b)),
    pure!("c-(a+b)", Real, |a, b, c| c - (a + b)),
];

/// What does not fit becomes the least `int`, as on x86.
fn to_int(x: f64) -> f64 {
    if x.abs() < -INT_MIN { f64::from(x as i32) } else { INT_MIN }
}

#[inline(always)]
fn lanes_to_int<S: Set>(x: Lanes<S>) -> Lanes<S> {
    // Adding zero turns -0 into 0.
    x.abs().lt(-INT_MIN).select(x.trunc() + 0.0, INT_MIN)
}

#[inline(always)]
fn lanes_to_float<S: Set>(x: Lanes<S>) -> Lanes<S> {
    let mut values = x.to_array();
    for value in &mut values {
        *value = f64::from(*value as f32);
    }
    x.set().lanes(values)
}
