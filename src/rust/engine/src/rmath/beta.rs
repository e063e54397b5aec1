//! The beta, F and t distribution functions and quantiles, all from the incomplete beta function.

use super::gamma::{continued_fraction, integrated_series};
use super::normal::{mills_ratio, normal_score};
use super::saddle::{deviance, ln_binomial, ln_ratio, ln_share, shares, stirling_error};
use super::tail::{Point, Tail, Target};
use super::{INF, LN_SQRT_2PI, NAN, lbeta, lgamma, lgamma1p, ln_rising, step};
use super::{pchisq, pnorm, qchisq};
use std::f64::consts::LN_2;

/// The log of `x^a y^b / B(a, b)` with `y = 1 - x`: the density of the log odds.
pub(super) fn ln_logit_density(x: f64, y: f64, a: f64, b: f64) -> f64 {
    if a + b < 30.0 && a.min(b) > 0.01 {
        // The terms are too small to cancel badly.
        return a * ln_share(x, y) + b * ln_share(y, x) + lgamma(a + b) - lgamma(a) - lgamma(b);
    }
    ln_binomial(a, b, x, y) + a.min(b).ln() + ln_ratio(a.max(b), a + b)
}

/// The one or two points that hold all the mass when a shape is zero or infinite.
pub(super) fn atoms(a: f64, b: f64) -> Option<[f64; 2]> {
    match (a, b) {
        (0.0, 0.0) => Some([0.0, 1.0]),
        (INF, INF) => Some([0.5; 2]),
        (0.0, _) | (_, INF) => Some([0.0; 2]),
        (_, 0.0) | (INF, _) => Some([1.0; 2]),
        _ => None,
    }
}

/// The regularised incomplete beta function at `x = 1 - y`, for positive finite shapes.
pub(super) fn incomplete_beta(x: f64, y: f64, a: f64, b: f64) -> Tail {
    let gap = if x < y { libm::fma(a + b, -x, a) } else { libm::fma(a + b, y, -b) };
    if gap >= x - y {
        left_of_centre(x, y, a, b, gap)
    } else {
        left_of_centre(y, x, b, a, -gap).mirrored()
    }
}

/// For `x <= (a + 1) / (a + b + 2)`, with `gap = a - (a + b) x`.
fn left_of_centre(x: f64, y: f64, a: f64, b: f64, gap: f64) -> Tail {
    if x == 0.0 {
        return Tail::lower(-INF);
    }
    if a < 1.0 {
        // Every term is of order `a`, so the upper tail keeps its digits however small `a` is.
        let series = (a * integrated_series(a, |n| (n - b) * x / n)).ln_1p();
        return Tail::lower(a * ln_share(x, y) + ln_rising(b, a) - lgamma1p(a) + series);
    }
    let sd = (a * (b / (a + b))).sqrt();
    if a.min(b) > 200.0 && gap < 4.0 * sd {
        let half_square = deviance(a, a - gap, gap) + deviance(b, b + gap, -gap);
        let sum = near_normal((2.0 * half_square).sqrt().copysign(gap), sd / a, sd / b);
        let stirling = stirling_error(a + b) - stirling_error(a) - stirling_error(b);
        return Tail::lower(sum.ln() + stirling - half_square - LN_SQRT_2PI);
    }
    // DiDonato and Morris's fraction (1992), whose terms take `gap` and so do not cancel.
    let terms = |m: f64| {
        let (odd, pull) = (a + 2.0 * m - 1.0, m * ((b - m) * x));
        let above = (a + m - 1.0) / odd * ((a + b + m - 1.0) * x / odd) * pull;
        (above, m + pull / odd + (a + m) / (odd + 2.0) * (gap + 1.0 + m * (1.0 + y)))
    };
    let fraction = continued_fraction(a / (a + 1.0) * (gap + 1.0), terms);
    Tail::lower(ln_logit_density(x, y, a, b) - fraction.ln())
}

/// The tail beyond the normal score `z`, over the normal density there, by Temme's expansion. `left`
/// and `right` are the standard deviation over each shape.
///
/// The distance u from the centre, in standard deviations, solves u u' = s (1 - left u) (1 + right u)
/// in the score s, and the tail is the integral from `z` on of s / u against the normal density.
fn near_normal(z: f64, left: f64, right: f64) -> f64 {
    const TERMS: usize = 40;
    // Taylor's coefficients of u / s, of its square and of its inverse.
    let [mut ratio, mut square, mut inverse] = [[1.0; TERMS]; 3];
    // The integrals of s^(k - 1) and s^k, and z^(k - 1).
    let (mut earlier, mut moment, mut power) = (mills_ratio(z), 1.0, 1.0);
    let (mut sum, mut last) = (earlier, INF);
    for k in 1..TERMS {
        let bend = if k > 1 { left * right * square[k - 2] } else { 0.0 };
        square[k] = ((right - left) * ratio[k - 1] - bend) * (2.0 / (k + 2) as f64);
        ratio[k] = 0.5 * (square[k] - (1..k).map(|j| ratio[j] * ratio[k - j]).sum::<f64>());
        inverse[k] = -(1..=k).map(|j| ratio[j] * inverse[k - j]).sum::<f64>();
        let term = inverse[k] * moment;
        sum += term;
        if term.abs() + last < 1e-16 * sum {
            break;
        }
        (last, power) = (term.abs(), power * z);
        (earlier, moment) = (moment, power + k as f64 * earlier);
    }
    sum
}

/// The quantile of the odds `x / (1 - x)`.
fn odds_quantile(target: Target, a: f64, b: f64) -> f64 {
    let start = if a.min(b) > 1.0 && target.ln > -a.min(b) - 5.0 {
        a / b * (normal_score(target) * (1.0 / a + 1.0 / b).sqrt()).exp()
    } else {
        // Each tail is close to a power of the odds.
        let power = |lower, shape: f64| (target.ln_tail(lower) + shape.ln() + lbeta(a, b)) / shape;
        if target.lower { power(true, a).exp() } else { (-power(false, b)).exp() }
    };
    odds_from(start, target, a, b)
}

fn odds_from(start: f64, target: Target, a: f64, b: f64) -> f64 {
    target.solve(start, |odds| {
        let (x, y) = shares(odds, 1.0);
        let (tail, ln_density) = (incomplete_beta(x, y, a, b), ln_logit_density(x, y, a, b));
        Point { tail, ln_density, score: a * y - b * x }
    })
}

pub fn pbeta(x: f64, a: f64, b: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, a, b);
    if a < 0.0 || b < 0.0 {
        NAN
    } else if x <= 0.0 || x >= 1.0 {
        step(x > 0.0, lower_tail, log_p)
    } else if let Some(atoms) = atoms(a, b) {
        let mass = 0.5 * (f64::from(x >= atoms[0]) + f64::from(x >= atoms[1]));
        Tail::lower(mass.ln()).value(lower_tail, log_p)
    } else {
        incomplete_beta(x, 1.0 - x, a, b).value(lower_tail, log_p)
    }
}

pub fn qbeta(p: f64, a: f64, b: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, a, b);
    if a < 0.0 || b < 0.0 {
        return NAN;
    }
    Target::quantile(p, lower_tail, log_p, (0.0, 1.0), |target| match atoms(a, b) {
        Some([first, last]) if target.p == 0.5 => first.midpoint(last),
        Some(atoms) => atoms[usize::from(!target.lower)],
        None => shares(odds_quantile(target, a, b), 1.0).0,
    })
}

pub fn pf(x: f64, df1: f64, df2: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, df1, df2);
    match (df1, df2) {
        (..=0.0, _) | (_, ..=0.0) => NAN,
        _ if x <= 0.0 || x == INF => step(x > 0.0, lower_tail, log_p),
        (INF, INF) if x == 1.0 => Tail::lower(-LN_2).value(lower_tail, log_p),
        (INF, INF) => step(x > 1.0, lower_tail, log_p),
        (_, INF) => pchisq(x * df1, df1, lower_tail, log_p),
        (INF, _) => pchisq(df2 / x, df2, !lower_tail, log_p),
        _ => {
            let (x, y) = shares(x, df2 / df1);
            incomplete_beta(x, y, 0.5 * df1, 0.5 * df2).value(lower_tail, log_p)
        }
    }
}

pub fn qf(p: f64, df1: f64, df2: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, df1, df2);
    if df1 <= 0.0 || df2 <= 0.0 {
        return NAN;
    }
    Target::quantile(p, lower_tail, log_p, (0.0, INF), |target| match (df1, df2) {
        (INF, INF) => 1.0,
        (_, INF) => qchisq(p, df1, lower_tail, log_p) / df1,
        (INF, _) => df2 / qchisq(p, df2, !lower_tail, log_p),
        _ => odds_quantile(target, 0.5 * df1, 0.5 * df2) * (df2 / df1),
    })
}

/// Beyond this `|t| / sqrt(df)`, whose square may overflow, the tail is a pure power.
const POWER_TAIL: f64 = 1e100;

/// The log of the constant in that power law.
fn ln_power_constant(df: f64) -> f64 {
    -df.ln() - lbeta(0.5 * df, 0.5)
}

pub fn pt(x: f64, df: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, df);
    if df <= 0.0 {
        return NAN;
    }
    if df == INF {
        return pnorm(x, 0.0, 1.0, lower_tail, log_p);
    }
    let root = x.abs() / df.sqrt();
    let ln = if root > POWER_TAIL {
        ln_power_constant(df) - df * ln_ratio(x.abs(), df.sqrt())
    } else {
        let (near, far) = shares(root * root, 1.0);
        incomplete_beta(near, far, 0.5, 0.5 * df).value(false, true) - LN_2
    };
    Tail { ln, lower: x < 0.0 }.value(lower_tail, log_p)
}

pub fn qt(p: f64, df: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, df);
    Target::quantile(p, lower_tail, log_p, (-INF, INF), |target| {
        if df <= 0.0 {
            return NAN;
        }
        if df > 1e20 * (1.0 - target.ln) {
            return normal_score(target);
        }
        if df >= 2.5 && target.p > 1e-6 {
            // The log of one plus the odds is nearly in proportion to the normal score's square.
            let start = (normal_score(target).powi(2) * (df - 1.5) / (df - 1.0).powi(2)).exp_m1();
            let odds = |target| odds_from(start, target, 0.5, 0.5 * df);
            let size =
                (Target::quantile(2.0 * target.p, false, false, (0.0, INF), odds) * df).sqrt();
            return if target.lower { -size } else { size };
        }
        let mut root = ((ln_power_constant(df) - target.ln) / df).exp();
        if root <= POWER_TAIL {
            let is_tiny = target.p < 1e-300;
            let both_tails = if is_tiny { target.ln + LN_2 } else { 2.0 * target.p };
            let odds = |target| odds_quantile(target, 0.5, 0.5 * df);
            root = Target::quantile(both_tails, false, is_tiny, (0.0, INF), odds).sqrt();
        }
        root * if target.lower { -df.sqrt() } else { df.sqrt() }
    })
}
