//! The gamma function and its relatives.

use super::saddle::{STIRLING, ln_share, shares, stirling_error};
use super::{INF, LN_SQRT_2PI, NAN, is_nearly_whole, lgamma, sinpi, tanpi};
use std::f64::consts::PI;

const EULER: f64 = 0.577_215_664_901_532_9;

// SAFETY: C99 gives these signatures, and all are defined for every number. The system's own are
// several times quicker than the crate libm's.
unsafe extern "C" {
    pub safe fn tgamma(x: f64) -> f64;
    pub safe fn erfc(x: f64) -> f64;
    pub safe fn acosh(x: f64) -> f64;
}

fn is_pole(x: f64) -> bool {
    x <= 0.0 && x == x.floor()
}

pub fn gammafn(x: f64) -> f64 {
    if is_pole(x) { NAN } else { tgamma(x) }
}

/// `lgamma(1 + x)`, without losing a small `x` in the sum.
pub fn lgamma1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    lgamma(sum) - if x.abs() < 0.5 { EULER * (x - (sum - 1.0)) } else { 0.0 }
}

/// `lgamma(x + n) - lgamma(x)` for `x, n >= 0`, without the cancellation.
pub fn ln_rising(mut x: f64, n: f64) -> f64 {
    if n == 0.0 {
        return 0.0;
    }
    if x < 10.0 && n > 0.1 {
        return lgamma(x + n) - lgamma(x);
    }
    let mut sum = 0.0;
    while (0.0..10.0).contains(&x) {
        sum -= (n / x).ln_1p();
        x += 1.0;
    }
    let growth = (n / x).ln_1p();
    if n > 0.1 {
        sum += stirling_error(x + n) - stirling_error(x);
    } else {
        for (term, power) in STIRLING.iter().zip((1..).step_by(2)) {
            sum += term / x.powi(power) * (-f64::from(power) * growth).exp_m1();
        }
    }
    sum + (x + n - 0.5) * growth - n + n * x.ln()
}

/// The sum over Stirling's series of `weight(2k - 1) term_k / x^(2k)`.
fn stirling_derivative(x: f64, weight: fn(f64) -> f64) -> f64 {
    let terms = STIRLING.iter().enumerate().rev();
    terms.fold(0.0, |sum, (k, term)| (sum + term * weight((2 * k + 1) as f64)) / (x * x))
}

pub fn digamma(mut x: f64) -> f64 {
    if is_pole(x) {
        return NAN;
    }
    if x < 0.0 {
        let cotangent = if x.fract() == -0.5 { 0.0 } else { 1.0 / tanpi(x) };
        return digamma(1.0 - x) - PI * cotangent;
    }
    let mut sum = 0.0;
    while x < 12.0 {
        sum -= 1.0 / x;
        x += 1.0;
    }
    sum + x.ln() - 0.5 / x - stirling_derivative(x, |power| power)
}

pub fn trigamma(mut x: f64) -> f64 {
    if is_pole(x) {
        return INF;
    }
    if x < 0.0 {
        return (PI / sinpi(x)).powi(2) - trigamma(1.0 - x);
    }
    let mut sum = 0.0;
    while x < 12.0 {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    sum + (1.0 + 0.5 / x + stirling_derivative(x, |power| power * (power + 1.0))) / x
}

pub fn lbeta(a: f64, b: f64) -> f64 {
    pass_nan!(a, b);
    let (a, b) = (a.min(b), a.max(b));
    match a {
        ..0.0 => NAN,
        0.0 => INF,
        _ if b == INF => -INF,
        ..10.0 => lgamma(a) - ln_rising(b, a),
        _ => {
            let (p, q) = shares(a, b);
            let stirling = stirling_error(a) + stirling_error(b) - stirling_error(a + b);
            LN_SQRT_2PI - 0.5 * a.ln() + stirling + a * p.ln() + (b - 0.5) * ln_share(q, p)
        }
    }
}

pub fn beta(a: f64, b: f64) -> f64 {
    lbeta(a, b).exp()
}

/// The log of the size of `choose(n, k)`, for any real `n`; `k` is rounded.
pub fn lchoose(n: f64, k: f64) -> f64 {
    pass_nan!(n, k);
    let k = k.round_ties_even();
    match k {
        ..0.0 => return -INF,
        0.0 => return 0.0,
        1.0 => return n.abs().ln(),
        _ => {}
    }
    let n = if n < 0.0 { k - 1.0 - n } else { n };
    let n = if is_nearly_whole(n) { n.round_ties_even() } else { n };
    if n == k {
        0.0
    } else if n == INF {
        INF
    } else if n > k - 1.0 {
        -n.ln_1p() - lbeta(n - k + 1.0, k + 1.0)
    } else {
        // Euler's reflection formula, which gives zero for a whole `n`.
        lbeta(n + 1.0, k - n) + (sinpi(n).abs() / PI).ln()
    }
}

pub fn choose(n: f64, k: f64) -> f64 {
    pass_nan!(n, k);
    let k = k.round_ties_even();
    let is_whole = is_nearly_whole(n);
    let factors = if is_whole && n >= 0.0 { k.min(n.round_ties_even() - k) } else { k };
    let value = if factors < 0.0 {
        0.0
    } else if factors < 30.0 {
        (1..=factors as i32).map(f64::from).fold(1.0, |value, j| value * ((n - j + 1.0) / j))
    } else {
        let negatives = (k - 1.0 - n.floor()).max(0.0).min(k);
        lchoose(n, k).exp() * if negatives % 2.0 == 1.0 { -1.0 } else { 1.0 }
    };
    if is_whole { value.round_ties_even() } else { value }
}
