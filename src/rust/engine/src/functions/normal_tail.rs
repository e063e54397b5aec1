//! The normal distribution function on vectors.

use crate::rmath;
use crate::simd::{Column, Isa, Lanes, Logarithm, Set, dispatch, map_staged};

/// A Chebyshev fit of (a + 5) exp(a²/2) P(Z > a) in (a - 5) / (a + 5), for all a from 0.
#[rustfmt::skip]
const SCALED_TAIL: [f64; 24] = [
    0.769193049750063, -0.6653825028900568, 0.49530561596998063, -0.31353315667128584,
    0.16502036617018967, -0.06911863870695671, 0.02079506680331947, -0.002993376760347635,
    -0.0007978694284287862, 0.0005448989774454366, -5.937558516344092e-5, -4.9762364675076814e-5,
    1.66808435196405e-5, 3.979457180792064e-6, -2.768861633372952e-6, -3.337060350836233e-7,
    4.334561019475896e-7, 3.875330922438858e-8, -6.740161179773142e-8, -7.068045654003209e-9,
    9.268659037032018e-9, 1.3221029627910637e-9, -7.842796363645234e-10, -1.4191921893751352e-10,
];

const ROOT_TAU: f64 = 2.506_628_274_631_000_7;

/// The last two arguments, `lower_tail` and `log_p`, are shared.
pub fn pnorm(isa: Isa, arguments: &[&Column], out: &Column, len: usize) {
    let (lower_tail, log_p) = (arguments[3].get(0) != 0.0, arguments[4].get(0) != 0.0);
    let scalar = |values: &[f64]| match *values {
        [q, mean, sd, lower, log] => rmath::pnorm(q, mean, sd, lower != 0.0, log != 0.0),
        _ => f64::NAN,
    };
    let sign = if lower_tail { -1.0 } else { 1.0 };
    dispatch!(isa, set => map_staged(set, arguments, out, len, scalar, #[inline(always)] |[q, mean, sd]| {
        let z = (q - mean) / sd * sign;
        (z, 1.0 / (z.abs() + 5.0))
    }, #[inline(always)] |[_, _, sd], (z, inverse)| {
        (upper_tail(z, inverse, log_p), z.abs().lt(1e150) & sd.gt(0.0))
    }));
}

/// `inverse` is `1 / (|z| + 5)`.
#[inline(always)]
fn upper_tail<S: Set>(z: Lanes<S>, inverse: Lanes<S>, log_p: bool) -> Lanes<S> {
    let a = z.abs();
    // Holding the first value at its true 1/2 keeps the two sides in order.
    let factor = ((a - 5.0) * inverse).polynomial(&SCALED_TAIL) * inverse;
    let factor = a.equals(0.0).select(0.5, factor.min(0.5));
    // The square of the leading 26 bits is exact. Rounding a² would cost a²/2 ulps.
    let head = (a.to_bits() & (u64::MAX << 27)).to_lanes();
    let (high, low) = (head * head * -0.5, (head - a) * (head + a) * 0.5);
    let tail = factor * high.exp_of_sum(low);
    let far = z.gt(0.0);
    if log_p {
        let ln =
            Logarithm::of_ratio(far.select(factor, 1.0 - tail), far.select(factor - 1.0, -tail));
        ln.value() + far.select(high + low, 0.0)
    } else {
        far.select(tail, 1.0 - tail)
    }
}

/// The score above which lies `tail`, for a tail up to one half.
#[inline(always)]
pub fn upper_quantile<S: Set>(tail: Lanes<S>) -> Lanes<S> {
    // Hastings's start (Abramowitz and Stegun 26.2.23) is within 5e-4. From there six terms of
    // Taylor's series leave less than rounding, as far out as a tail of 1e-100.
    let t = (tail.ln_unchecked() * -2.0).sqrt();
    let above = t.polynomial(&[2.515517, 0.802853, 0.010328]);
    let z = t - above / t.polynomial(&[1.0, 1.432788, 0.189269, 0.001308]);
    let (inverse, square) = (1.0 / (z + 5.0), z * z);
    let factor = ((z - 5.0) * inverse).polynomial(&SCALED_TAIL) * inverse;
    let newton = (factor - tail * (square * 0.5).exp()) * ROOT_TAU;
    let mut sum = z * square.polynomial(&[127.0 / 720.0, 326.0 / 720.0, 120.0 / 720.0]);
    for term in [
        square.polynomial(&[7.0 / 120.0, 46.0 / 120.0, 24.0 / 120.0]),
        z * square.mul_add(6.0 / 24.0, 7.0 / 24.0),
        square.mul_add(2.0 / 6.0, 1.0 / 6.0),
        z * 0.5,
        z.set().all(1.0),
        z,
    ] {
        sum = sum.mul_add(newton, term);
    }
    sum
}
