//! Binomial and Poisson masses in saddle-point form, which has no large terms that cancel.
//! C. Loader (2000), "Fast and accurate computation of binomial probabilities".

use super::{INF, LN_SQRT_2PI, lgamma};

/// Stirling's series: B(2k) / (2k (2k - 1)), with B the Bernoulli numbers.
pub const STIRLING: [f64; 7] = [
    1.0 / 12.0,
    -1.0 / 360.0,
    1.0 / 1260.0,
    -1.0 / 1680.0,
    1.0 / 1188.0,
    -691.0 / 360_360.0,
    1.0 / 156.0,
];

/// `ln(n!)` less Stirling's approximation to it, for real `n > 0`.
pub fn stirling_error(n: f64) -> f64 {
    if n < 10.0 {
        return lgamma(n + 1.0) - (n + 0.5) * n.ln() + n - LN_SQRT_2PI;
    }
    let inverse = 1.0 / n;
    inverse * STIRLING.iter().rev().fold(0.0, |sum, term| sum * inverse * inverse + term)
}

/// `ln(x / y)`, even where the ratio is out of range.
pub fn ln_ratio(x: f64, y: f64) -> f64 {
    let ratio = x / y;
    if ratio.is_normal() { ratio.ln() } else { x.ln() - y.ln() }
}

/// `x ln(x / mean) + mean - x`. The caller gives `gap = x - mean`, often to more digits.
pub fn deviance(x: f64, mean: f64, gap: f64) -> f64 {
    let v = 0.5 * gap / (0.5 * x + 0.5 * mean);
    if v.abs() < 0.15 {
        // ln(x / mean) = 2 atanh(v), whose first term cancels.
        let square = v * v;
        let series = (1..=10).rev().fold(0.0, |sum, k| (sum + 1.0 / f64::from(2 * k + 1)) * square);
        v * gap + x * v * 2.0 * series
    } else {
        x * ln_ratio(x, mean) - gap
    }
}

/// `ln(p)` where `q = 1 - p`, from whichever holds more digits.
pub fn ln_share(p: f64, q: f64) -> f64 {
    if p < q { p.ln() } else { (-q).ln_1p() }
}

/// The log mass of real `x >= 0` events under a Poisson law.
pub fn ln_poisson(x: f64, mean: f64) -> f64 {
    if x == 0.0 {
        -mean
    } else if mean == 0.0 || mean == INF || x == INF {
        -INF
    } else if x < 10.0 {
        x * mean.ln() - mean - lgamma(x + 1.0)
    } else {
        -stirling_error(x) - deviance(x, mean, x - mean) - LN_SQRT_2PI - 0.5 * x.ln()
    }
}

/// The log mass of real numbers of `hits` and `misses`, which have chances `p` and `q = 1 - p`.
pub fn ln_binomial(hits: f64, misses: f64, p: f64, q: f64) -> f64 {
    if hits == 0.0 {
        return if misses == 0.0 { 0.0 } else { misses * ln_share(q, p) };
    }
    if misses == 0.0 {
        return hits * ln_share(p, q);
    }
    let n = hits + misses;
    if p == 0.0 || q == 0.0 || n == INF {
        return -INF;
    }
    let gap = if p < q { libm::fma(n, -p, hits) } else { libm::fma(n, q, -misses) };
    let stirling = stirling_error(n) - stirling_error(hits) - stirling_error(misses);
    let variance = hits.min(misses) * (hits.max(misses) / n);
    let deviances = deviance(hits, n * p, gap) + deviance(misses, n * q, -gap);
    stirling - deviances - LN_SQRT_2PI - 0.5 * variance.ln()
}

/// `a / (a + b)` and `b / (a + b)`, for `a, b >= 0` of which one may be infinite.
pub fn shares(a: f64, b: f64) -> (f64, f64) {
    if a < b {
        let odds = a / b;
        (odds / (1.0 + odds), 1.0 / (1.0 + odds))
    } else {
        let odds = b / a;
        (1.0 / (1.0 + odds), odds / (1.0 + odds))
    }
}
