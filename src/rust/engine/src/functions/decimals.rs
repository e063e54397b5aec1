//! Rounding to decimal places, whole powers and binomial coefficients, on vectors.

use super::closed_forms::Held;
use crate::simd::{Lanes, Set};
use std::f64::consts::LOG10_E;

/// By repeated squaring, for a power between -64 and 64.
#[inline(always)]
pub fn whole_power<S: Set>(x: Lanes<S>, n: Lanes<S>) -> Held<S> {
    let (mut power, mut square, mut rest) = (x.set().all(1.0), x, n.abs());
    let holds = rest.is_count() & rest.lt(64.0) & x.is_finite();
    while (holds & rest.gt(0.0)).any() {
        let half = (rest * 0.5).floor();
        power = rest.gt(half * 2.0).select(power * square, power);
        (square, rest) = (square * square, half);
    }
    (if n.lt(0.0).any() { n.lt(0.0).select(1.0 / power, power) } else { power }, holds)
}

/// What to multiply and then divide by to count in units of `10^-digits`. Both are exact.
#[inline(always)]
fn scales<S: Set>(digits: Lanes<S>) -> (Lanes<S>, Held<S>) {
    let (power, holds) = whole_power(digits.set().all(10.0), digits.abs());
    let is_fine = digits.gt(0.0);
    (is_fine.select(power, 1.0), (is_fine.select(1.0, power), holds & digits.abs().le(22.0)))
}

#[inline(always)]
pub fn rounded<S: Set>(x: Lanes<S>, digits: Lanes<S>) -> Held<S> {
    let (up, (down, holds)) = scales(digits);
    let (size, units) = (x.abs(), x.abs() * up / down);
    let (below, above) = (units.floor() / up * down, units.ceil() / up * down);
    let (lean, half) = ((size - below) - (above - size), units.floor() * 0.5);
    let goes_down = lean.lt(0.0) | lean.equals(0.0) & half.floor().equals(half);
    (goes_down.select(below, above).copysign(x), holds & units.lt(1e14))
}

#[inline(always)]
pub fn significant<S: Set>(x: Lanes<S>, digits: Lanes<S>) -> Held<S> {
    let order = x.abs().ln() * LOG10_E;
    let is_clear = (order - order.round_ties_even()).abs().gt(1e-9);
    let (up, (down, holds)) = scales(digits - 1.0 - order.floor());
    let is_valid = (digits - 1.0).is_count() & digits.le(22.0);
    ((x * up / down).round_ties_even() / up * down, holds & is_clear & is_valid)
}

/// `choose(n, k)` for counts, as a product of under 30 factors.
#[inline(always)]
pub fn ways<S: Set>(n: Lanes<S>, k: Lanes<S>) -> Held<S> {
    let factors = k.min(n - k);
    let holds = n.is_count() & k.is_count() & n.lt(1e9) & factors.ge(0.0) & factors.lt(30.0);
    let (mut ways, mut factor) = (n.set().all(1.0), 1.0);
    while (holds & factors.ge(factor)).any() {
        ways = factors.ge(factor).select(ways * ((n - factor + 1.0) / factor), ways);
        factor += 1.0;
    }
    (ways.round_ties_even(), holds)
}
