//! Distribution functions and quantiles of the binomial, Poisson and negative binomial laws.

use super::beta::incomplete_beta;
use super::saddle::{ln_binomial, shares};
use super::tail::{Tail, count_quantile, ordinary_tail, walk_to_quantile};
use super::{
    INF, NAN, dbinom, dnbinom, dpois, is_nearly_whole, is_probability, pgamma, qnorm, step,
};

/// The last count that `x` has reached, forgiving a little rounding as R does.
pub(super) fn count_below(x: f64) -> f64 {
    (x + 1e-7).floor()
}

/// A law whose mass at `x + 1` is that at `x` times `(first + slope * x) / (x + 1)`.
struct Recurrence {
    first: f64,
    slope: f64,
}

impl Recurrence {
    /// The quantile from Cornish and Fisher's guess, where that is quick and sure.
    fn quantile(
        self,
        (p, lower_tail, log_p): (f64, bool, bool),
        mass_at: impl Fn(f64) -> f64,
        cdf: impl Fn(f64) -> f64,
    ) -> Option<f64> {
        /// Up to this mean, adding from zero is quicker than one value of `cdf`.
        const SMALL_MEAN: f64 = 100.0;
        let (p, Recurrence { first, slope }) = (ordinary_tail(p, lower_tail, log_p)?, self);
        let mean = first / (1.0 - slope);
        if !(mean > 0.0 && mean < 1e10 && slope > -1e3) {
            return None;
        }
        let mut x = 0.0;
        if mean > SMALL_MEAN {
            let (z, skew) = (qnorm(p, 0.0, 1.0, true, false), (1.0 + slope) / (1.0 - slope));
            let guess = mean + z * (mean / (1.0 - slope)).sqrt() + skew * (z * z - 1.0) / 6.0;
            x = guess.round().max(0.0);
        }
        let mass = mass_at(x);
        let total = if x == 0.0 { mass } else { cdf(x) };
        walk_to_quantile(p, (x, mass, total), |x| (first + slope * x) / (x + 1.0))
    }
}

pub fn pbinom(x: f64, size: f64, prob: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, size, prob);
    if !(0.0..INF).contains(&size) || !is_nearly_whole(size) || !is_probability(prob) {
        return NAN;
    }
    let (count, size) = (count_below(x), size.round_ties_even());
    if x < 0.0 || count >= size {
        return step(x >= 0.0, lower_tail, log_p);
    }
    let (miss, is_left) = (1.0 - prob, count + 1.0 <= (size + 1.0) * prob);
    let tail = match is_left {
        _ if size * prob * miss > NARROW_VARIANCE || size > 1e15 => {
            incomplete_beta(prob, miss, count + 1.0, size - count).mirrored()
        }
        true => Tail::lower(ln_at_most(count, size - count, prob, miss)),
        false => Tail::upper(ln_at_most(size - count - 1.0, count + 1.0, miss, prob)),
    };
    tail.value(lower_tail, log_p)
}

/// Up to this variance, adding a binomial's masses is quicker than the incomplete beta function.
const NARROW_VARIANCE: f64 = 200.0;

/// The log of the chance of at most `hits`, which lies below the mode.
fn ln_at_most(mut hits: f64, mut misses: f64, p: f64, q: f64) -> f64 {
    let (first, odds, mut term, mut sum) = (ln_binomial(hits, misses, p, q), q / p, 1.0, 1.0);
    while term > 1e-17 * sum && hits > 0.0 {
        misses += 1.0;
        term *= hits * odds / misses;
        (sum, hits) = (sum + term, hits - 1.0);
    }
    first + sum.ln()
}

pub fn qbinom(p: f64, size: f64, prob: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, size, prob);
    if size < 0.0 || size.fract() != 0.0 || !is_probability(prob) {
        return NAN;
    }
    let odds = prob / (1.0 - prob);
    let (mass, cdf) = (|x| dbinom(x, size, prob, false), |x| pbinom(x, size, prob, true, false));
    let near =
        Recurrence { first: size * odds, slope: -odds }.quantile((p, lower_tail, log_p), mass, cdf);
    near.unwrap_or_else(|| {
        count_quantile(p, lower_tail, log_p, (0.0, size), |x| {
            pbinom(x, size, prob, lower_tail, log_p)
        })
    })
}

pub fn ppois(x: f64, lambda: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, lambda);
    if lambda < 0.0 {
        NAN
    } else if x < 0.0 || x == INF {
        step(x > 0.0, lower_tail, log_p)
    } else {
        pgamma(lambda, count_below(x) + 1.0, 1.0, !lower_tail, log_p)
    }
}

pub fn qpois(p: f64, lambda: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, lambda);
    if !(0.0..INF).contains(&lambda) {
        return NAN;
    }
    let most = if lambda == 0.0 { 0.0 } else { INF };
    let (mass, cdf) = (|x| dpois(x, lambda, false), |x| ppois(x, lambda, true, false));
    let near = Recurrence { first: lambda, slope: 0.0 }.quantile((p, lower_tail, log_p), mass, cdf);
    near.unwrap_or_else(|| {
        count_quantile(p, lower_tail, log_p, (0.0, most), |x| ppois(x, lambda, lower_tail, log_p))
    })
}

/// A negative binomial law: the misses before `size` hits.
#[derive(Clone, Copy)]
struct Misses {
    size: f64,
    hit: f64,
    miss: f64,
}

impl Misses {
    fn with_prob(size: f64, prob: f64) -> Option<Self> {
        let is_valid = (0.0..INF).contains(&size) && prob > 0.0 && prob <= 1.0;
        is_valid.then_some(Misses { size, hit: prob, miss: 1.0 - prob })
    }

    fn with_mean(size: f64, mu: f64) -> Option<Self> {
        let (hit, miss) = shares(size, mu);
        (size >= 0.0 && (0.0..INF).contains(&mu)).then_some(Misses { size, hit, miss })
    }

    fn is_zero(self) -> bool {
        self.size == 0.0 || self.miss == 0.0
    }

    fn cdf(self, x: f64, lower_tail: bool, log_p: bool) -> f64 {
        if x < 0.0 || x == INF || self.is_zero() {
            return step(x >= 0.0, lower_tail, log_p);
        }
        let tail = incomplete_beta(self.hit, self.miss, self.size, count_below(x) + 1.0);
        tail.value(lower_tail, log_p)
    }

    fn quantile(self, p: f64, lower_tail: bool, log_p: bool) -> f64 {
        let most = if self.is_zero() { 0.0 } else { INF };
        let law = Recurrence { first: self.size * self.miss, slope: self.miss };
        let mass = |x| dnbinom(x, self.size, self.hit, false);
        // `dnbinom` takes the chance of a miss from that of a hit, which near 1 has too few digits.
        let near = (self.miss > 1e-3 && self.size < 1e4)
            .then(|| law.quantile((p, lower_tail, log_p), mass, |x| self.cdf(x, true, false)));
        near.flatten().unwrap_or_else(|| {
            count_quantile(p, lower_tail, log_p, (0.0, most), |x| self.cdf(x, lower_tail, log_p))
        })
    }
}

pub fn pnbinom(x: f64, size: f64, prob: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, size, prob);
    Misses::with_prob(size, prob).map_or(NAN, |law| law.cdf(x, lower_tail, log_p))
}

pub fn qnbinom(p: f64, size: f64, prob: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, size, prob);
    Misses::with_prob(size, prob).map_or(NAN, |law| law.quantile(p, lower_tail, log_p))
}

pub fn pnbinom_mu(x: f64, size: f64, mu: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(x, size, mu);
    if size == INF && mu < INF {
        return ppois(x, mu, lower_tail, log_p);
    }
    Misses::with_mean(size, mu).map_or(NAN, |law| law.cdf(x, lower_tail, log_p))
}

pub fn qnbinom_mu(p: f64, size: f64, mu: f64, lower_tail: bool, log_p: bool) -> f64 {
    pass_nan!(p, size, mu);
    if size == INF {
        return qpois(p, mu, lower_tail, log_p);
    }
    Misses::with_mean(size, mu).map_or(NAN, |law| law.quantile(p, lower_tail, log_p))
}

pub fn pgeom(x: f64, prob: f64, lower_tail: bool, log_p: bool) -> f64 {
    pnbinom(x, 1.0, prob, lower_tail, log_p)
}

pub fn qgeom(p: f64, prob: f64, lower_tail: bool, log_p: bool) -> f64 {
    qnbinom(p, 1.0, prob, lower_tail, log_p)
}
