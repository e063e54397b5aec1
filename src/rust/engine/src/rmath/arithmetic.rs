//! Rmath's small numerical helpers.

use super::saddle::deviance;
use super::{INF, NAN};
use std::f64::consts::{LN_2, PI};

/// Whether `x` is R's NA: the NaN whose low word is 1954.
pub fn is_na(x: f64) -> bool {
    x.is_nan() && x.to_bits() as u32 == 1954
}

pub fn fmax2(x: f64, y: f64) -> f64 {
    pass_nan!(x, y);
    x.max(y)
}

pub fn fmin2(x: f64, y: f64) -> f64 {
    pass_nan!(x, y);
    x.min(y)
}

pub fn sign(x: f64) -> f64 {
    pass_nan!(x);
    f64::from(x > 0.0) - f64::from(x < 0.0)
}

/// The size of `x` with the sign of `y`; zero counts as positive.
pub fn fsign(x: f64, y: f64) -> f64 {
    pass_nan!(x, y);
    if y >= 0.0 { x.abs() } else { -x.abs() }
}

/// R's `^`, which unlike C's `pow` has no value for a negative base and a power that is not whole.
pub fn r_pow(x: f64, y: f64) -> f64 {
    match x {
        _ if x == 1.0 || y == 0.0 => 1.0,
        ..0.0 if y.fract() != 0.0 => NAN + y,
        0.0 => x.abs().powf(y),
        _ => x.powf(y),
    }
}

/// `x` rounded to a whole number of units of `10^-digits` by `round`.
fn in_decimal_units(x: f64, digits: f64, round: fn(f64) -> f64) -> f64 {
    // The power is split, since it may be out of range where the product is not.
    let (first, rest) = (digits.abs().min(300.0), (digits.abs() - 300.0).max(0.0));
    // Powers of ten up to 22 are exact as products.
    let power = |n: f64| if n <= 22.0 { 10f64.powi(n as i32) } else { 10f64.powf(n) };
    let (first, rest) = (power(first), power(rest));
    if digits >= 0.0 {
        round(x * first * rest) / first / rest
    } else {
        round(x / first / rest) * first * rest
    }
}

/// R's `round()`: the nearer of the two candidates as doubles, and the even one in a tie.
pub fn fround(x: f64, digits: f64) -> f64 {
    pass_nan!(x, digits);
    let digits = (digits + 0.5).floor();
    if digits == 0.0 {
        return x.round_ties_even();
    }
    if x == 0.0 || x.is_infinite() || digits + (libm::ilogb(x) as f64 + 0.5) * 2f64.log10() > 15.0 {
        return x;
    }
    if digits < -308.0 {
        return 0.0;
    }
    let [below, above] = [f64::floor, f64::ceil].map(|to| in_decimal_units(x.abs(), digits, to));
    let even = |units: f64| units.floor() + units.floor() % 2.0;
    let nearer = match (x.abs() - below) - (above - x.abs()) {
        ..0.0 => below,
        0.0 if below < above => in_decimal_units(x.abs(), digits, even),
        _ => above,
    };
    nearer.copysign(x)
}

/// R's `signif()`.
pub fn fprec(x: f64, digits: f64) -> f64 {
    pass_nan!(x, digits);
    if x == 0.0 || x.is_infinite() || digits > 22.0 {
        return x;
    }
    let decimals = digits.round().max(1.0) - 1.0 - x.abs().log10().floor();
    in_decimal_units(x, decimals, f64::round_ties_even)
}

/// `ln(1 + x) - x`.
pub fn log1pmx(x: f64) -> f64 {
    if x.abs() < 0.25 { -deviance(1.0, 1.0 + x, -x) } else { x.ln_1p() - x }
}

/// `ln(1 + exp(x))`.
pub fn log1pexp(x: f64) -> f64 {
    if x > 0.0 { x + (-x).exp().ln_1p() } else { x.exp().ln_1p() }
}

/// `ln(1 - exp(-x))`.
pub fn log1mexp(x: f64) -> f64 {
    if x < LN_2 { (-(-x).exp_m1()).ln() } else { (-(-x).exp()).ln_1p() }
}

/// `ln(exp(x) + exp(y))`.
pub fn logspace_add(x: f64, y: f64) -> f64 {
    if x == y { x + LN_2 } else { fmax2(x, y) + log1pexp(-(x - y).abs()) }
}

/// `ln(exp(x) - exp(y))`.
pub fn logspace_sub(x: f64, y: f64) -> f64 {
    if y == -INF { x } else { x + log1mexp(x - y) }
}

/// `x` less the nearest whole number, and -1 to the power of that number.
fn half_turns(x: f64) -> (f64, f64) {
    let whole = x.round_ties_even();
    (x - whole, if whole % 2.0 == 0.0 { 1.0 } else { -1.0 })
}

pub fn sinpi(x: f64) -> f64 {
    let (rest, sign) = half_turns(x);
    sign * (PI * rest).sin() + 0.0
}

pub fn cospi(x: f64) -> f64 {
    let (rest, sign) = half_turns(x);
    sign * (PI * (0.5 - rest.abs())).sin() + 0.0
}

pub fn tanpi(x: f64) -> f64 {
    let cosine = cospi(x);
    if cosine == 0.0 { NAN } else { sinpi(x) / cosine }
}
