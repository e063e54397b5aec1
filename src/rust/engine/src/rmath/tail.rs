//! Tail probabilities that keep their digits at both ends, and the searches that invert them.

use super::{INF, NAN, from_log, is_probability, log1mexp};
use std::f64::consts::LN_2;

/// The log of whichever tail could be computed without loss.
#[derive(Clone, Copy)]
pub struct Tail {
    pub ln: f64,
    pub lower: bool,
}

impl Tail {
    pub fn lower(ln: f64) -> Self {
        Tail { ln, lower: true }
    }

    pub fn upper(ln: f64) -> Self {
        Tail { ln, lower: false }
    }

    pub fn mirrored(self) -> Self {
        Tail { lower: !self.lower, ..self }
    }

    pub fn value(self, lower_tail: bool, log_p: bool) -> f64 {
        let ln = if self.ln > 0.0 { 0.0 } else { self.ln };
        if lower_tail == self.lower {
            from_log(ln, log_p)
        } else if log_p {
            log1mexp(-ln)
        } else {
            0.0 - ln.exp_m1()
        }
    }
}

/// A probability to be inverted, as the smaller of its two tails.
#[derive(Clone, Copy)]
pub struct Target {
    pub p: f64,
    pub ln: f64,
    pub lower: bool,
}

/// What the search needs to know of a law at `x`; the density is that of `ln(x)`.
pub struct Point {
    pub tail: Tail,
    pub ln_density: f64,
    /// The derivative of `ln_density` with respect to `ln(x)`.
    pub score: f64,
}

impl Target {
    /// Checks `p`, answers with an end of the `support` for 0 and 1, and leaves the rest to `inner`.
    pub fn quantile(
        p: f64,
        lower: bool,
        log_p: bool,
        support: (f64, f64),
        inner: impl FnOnce(Target) -> f64,
    ) -> f64 {
        let plain = |p: f64, lower| Target { p, ln: p.ln(), lower };
        let target = match log_p {
            true if p <= -LN_2 => Target { p: p.exp(), ln: p, lower },
            true if p <= 0.0 => plain(0.0 - p.exp_m1(), !lower),
            false if p > 0.5 && p <= 1.0 => plain(1.0 - p, !lower),
            false if is_probability(p) => plain(p, lower),
            _ => return NAN,
        };
        match (target.ln == -INF, target.lower) {
            (true, true) => support.0,
            (true, false) => support.1,
            _ => inner(target),
        }
    }

    /// The log of the lower or upper tail.
    pub fn ln_tail(self, lower: bool) -> f64 {
        if lower == self.lower { self.ln } else { (-self.p).ln_1p() }
    }

    /// The quantile of a law on the positive numbers, by Halley's method in `ln(x)`. Bisection of
    /// the bit pattern takes over if that strays or stalls, so 80 steps always suffice.
    pub fn solve(self, start: f64, law: impl Fn(f64) -> Point) -> f64 {
        let sign = if self.lower { 1.0 } else { -1.0 };
        let (mut low, mut high) = (0.0f64, INF);
        let mut x = start;
        for round in 0.. {
            if high.to_bits() - low.to_bits() <= 1 {
                break;
            }
            if round >= 16 || !(x > low && x < high) {
                x = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
            }
            let point = law(x);
            let ln = point.tail.value(self.lower, true);
            let excess = sign * (ln - self.ln);
            if excess.is_nan() {
                return NAN;
            }
            *(if excess < 0.0 { &mut low } else { &mut high }) = x;
            let slope = (point.ln_density - ln).exp();
            let bend = point.score - sign * slope;
            let newton = -excess / slope;
            let change = newton / (1.0 + 0.5 * newton * bend).clamp(0.5, 2.0);
            x *= change.exp();
            if newton.abs() * (1.0 + slope + bend.abs()) < 1e-5 {
                return x;
            }
        }
        if low == 0.0 { low } else { high }
    }
}

/// The least count at which `cdf`, on the scale that the flags give, reaches `p`.
pub fn count_quantile(
    p: f64,
    lower_tail: bool,
    log_p: bool,
    (least, most): (f64, f64),
    cdf: impl Fn(f64) -> f64,
) -> f64 {
    Target::quantile(p, lower_tail, log_p, (least, most), |target| {
        // Rounding in `cdf` must not move the answer where `p` is exactly one of its steps.
        let slack = 1e-13 * if log_p { -p } else { target.p };
        let reached = |x| if lower_tail { cdf(x) >= p - slack } else { cdf(x) <= p + slack };
        let (mut low, mut high) = (least - 1.0, least);
        while high < most && !reached(high) {
            let growth = if high > 1e18 { 1e18 } else { 16.0 };
            (low, high) = (high, ((high + 1.0) * growth).min(most));
        }
        loop {
            let middle = (0.5 * low + 0.5 * high).floor();
            if middle <= low || middle >= high {
                return high;
            }
            *(if reached(middle) { &mut high } else { &mut low }) = middle;
        }
    })
}

/// The quantile of a count, by adding masses from `x`, where the mass is `mass` and the lower tail
/// `total`. `rise(x)` is the mass at `x + 1` over that at `x`. `None` where rounding could decide
/// the answer, which leaves the exact steps of the distribution function to [`count_quantile`].
pub fn walk_to_quantile(
    p: f64,
    (mut x, mut mass, mut total): (f64, f64, f64),
    rise: impl Fn(f64) -> f64,
) -> Option<f64> {
    const MARGIN: f64 = 1e-11;
    const MOST_STEPS: usize = 2000;
    for _ in 0..MOST_STEPS * usize::from(mass > 1e-290) {
        if total < p {
            mass *= rise(x);
            (total, x) = (total + mass, x + 1.0);
        } else if total - mass >= p {
            (total, x) = (total - mass, x - 1.0);
            mass /= rise(x);
        } else {
            return (total - p > MARGIN && p - (total - mass) > MARGIN).then_some(x);
        }
    }
    None
}

/// The lower tail that a quantile function is asked for, unless it is far out.
pub fn ordinary_tail(p: f64, lower_tail: bool, log_p: bool) -> Option<f64> {
    let p = if log_p { p.exp() } else { p };
    (p > 1e-9 && p < 1.0 - 1e-9).then_some(if lower_tail { p } else { 1.0 - p })
}
