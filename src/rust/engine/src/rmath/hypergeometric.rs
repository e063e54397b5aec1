//! The number of white balls among `k` drawn from `m` white and `n` black ones.

use super::counts::count_below;
use super::density::count_mass;
use super::saddle::ln_binomial;
use super::tail::{Tail, count_quantile, ordinary_tail, walk_to_quantile};
use super::{INF, NAN, is_nearly_whole, step};

/// Sums take time in proportion to the standard deviation, so the urn's size is bounded.
const MOST_BALLS: f64 = 1e10;

#[derive(Clone, Copy)]
struct Urn {
    m: f64,
    n: f64,
    k: f64,
}

impl Urn {
    fn new(m: f64, n: f64, k: f64, most_balls: f64) -> Option<Self> {
        let [m, n, k] = [m, n, k].map(f64::round_ties_even);
        let is_valid = m >= 0.0 && n >= 0.0 && (0.0..=m + n).contains(&k) && m + n <= most_balls;
        is_valid.then_some(Urn { m, n, k })
    }

    fn support(self) -> (f64, f64) {
        ((self.k - self.n).max(0.0), self.k.min(self.m))
    }

    fn mode(self) -> f64 {
        let (least, most) = self.support();
        ((self.k + 1.0) * (self.m + 1.0) / (self.m + self.n + 2.0)).floor().clamp(least, most)
    }

    /// Two binomial counts with any one chance, given their sum.
    fn ln_mass(self, x: f64) -> f64 {
        let (Urn { m, n, k }, (least, most)) = (self, self.support());
        if x < least || x > most {
            return -INF;
        }
        let (p, q) = (k / (m + n), (m + n - k) / (m + n));
        let part = |hits, size| ln_binomial(hits, size - hits, p, q);
        if least == most { 0.0 } else { part(x, m) + part(k - x, n) - part(k, m + n) }
    }

    /// The mass at `x + direction` over the mass at `x`.
    fn ratio(self, x: f64, direction: f64) -> f64 {
        let Urn { m, n, k } = self;
        if direction > 0.0 {
            (m - x) * (k - x) / ((x + 1.0) * (n - k + x + 1.0))
        } else {
            x * (n - k + x) / ((m - x + 1.0) * (k - x + 1.0))
        }
    }

    fn cdf(self, x: f64, lower_tail: bool, log_p: bool) -> f64 {
        let (least, most) = self.support();
        if x < least || x >= most {
            return step(x >= least, lower_tail, log_p);
        }
        let lower = x < self.mode();
        let (first, direction) = if lower { (x, -1.0) } else { (x + 1.0, 1.0) };
        let (mut at, mut term, mut sum) = (first, 1.0, 1.0);
        while term > 1e-18 * sum {
            term *= self.ratio(at, direction);
            sum += term;
            at += direction;
        }
        Tail { ln: self.ln_mass(first) + sum.ln(), lower }.value(lower_tail, log_p)
    }
}

pub fn dhyper(x: f64, m: f64, n: f64, k: f64, give_log: bool) -> f64 {
    pass_nan!(x, m, n, k);
    let urn = Urn::new(m, n, k, f64::MAX).filter(|_| [m, n, k].into_iter().all(is_nearly_whole));
    urn.map_or(NAN, |urn| count_mass(x, give_log, |x| urn.ln_mass(x)))
}

pub fn phyper(x: f64, m: f64, n: f64, k: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, m, n, k);
    Urn::new(m, n, k, MOST_BALLS).map_or(NAN, |urn| urn.cdf(count_below(x), lower_tail, log_p))
}

pub fn qhyper(p: f64, m: f64, n: f64, k: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, m, n, k);
    Urn::new(m, n, k, MOST_BALLS).map_or(NAN, |urn| {
        let near = ordinary_tail(p, lower_tail, log_p).and_then(|p| {
            let (least, mode) = (urn.support().0, urn.mode());
            let x = if mode - least < 100.0 { least } else { mode };
            let mass = urn.ln_mass(x).exp();
            let total = if x == least { mass } else { urn.cdf(x, true, false) };
            walk_to_quantile(p, (x, mass, total), |x| urn.ratio(x, 1.0))
        });
        near.unwrap_or_else(|| {
            count_quantile(p, lower_tail, log_p, urn.support(), |x| urn.cdf(x, lower_tail, log_p))
        })
    })
}

impl Urn {
    /// Stadlober's ratio of uniforms (1990), whose time does not grow with the urn.
    fn draw_wide(self, variance: f64, mut uniform: impl FnMut() -> f64) -> f64 {
        let (Urn { m, n, k }, mode) = (self, self.mode());
        let centre = k * m / (m + n) + 0.5;
        // 2 sqrt(2 / e), and 3 - 2 sqrt(3 / e).
        let width = 1.715_527_769_921_413_5 * (variance + 0.5).sqrt() + 0.898_916_162_058_898_8;
        let cells = [mode, m - mode, k - mode, n - k + mode];
        let bend: f64 = cells.iter().map(|cell| 1.0 / cell).sum();
        let least = cells.into_iter().fold(INF, f64::min);
        loop {
            let height = 1.0 - uniform();
            let x = (centre + width * (uniform() - 0.5) / height).floor();
            let (gap, fall) = ((x - mode).abs(), -2.0 * height.ln());
            // The log mass bends by the sum of ln(1 + 1 / cell), which bounds its fall from the mode.
            let area = 0.5 * bend * least * gap;
            if fall * (least + gap + 1.0) < area * (gap - 1.0) {
                continue;
            }
            if fall * (least - gap) > area * (gap + 1.0)
                || fall >= self.ln_mass(mode) - self.ln_mass(x)
            {
                return x;
            }
        }
    }
}

/// Turns a `uniform` draw into a hypergeometric one, by spending it on masses outward from the mode.
/// A wide law takes `more` draws instead.
pub fn hypergeometric_from(uniform: f64, [m, n, k]: [f64; 3], more: impl FnMut() -> f64) -> f64 {
    const WIDE_VARIANCE: f64 = 12.0;
    let Some(urn @ Urn { m, n, k }) = Urn::new(m, n, k, MOST_BALLS) else { return NAN };
    let variance = k * m * n * (m + n - k) / ((m + n) * (m + n) * (m + n - 1.0));
    if variance > WIDE_VARIANCE {
        return urn.draw_wide(variance, more);
    }
    let mode = urn.mode();
    let peak = urn.ln_mass(mode).exp();
    let mut left = uniform - peak;
    for direction in [-1.0, 1.0] {
        let (mut x, mut mass) = (mode, peak);
        while left > 0.0 && mass > 1e-20 * peak {
            mass *= urn.ratio(x, direction);
            x += direction;
            left -= mass;
        }
        if left <= 0.0 {
            return x;
        }
    }
    mode
}
