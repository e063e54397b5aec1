//! The binomial or Poisson count that has the same rank as a normal draw.
//!
//! The count is the whole part of a smooth function of the normal draw. A Cornish-Fisher series
//! gives that function to within a known margin, which settles the count unless a whole number
//! lies inside the margin. Those few lanes ask the distribution function, so the result is the
//! exact inverse. The idea is that of Giles (ACM TOMS algorithm 955) for the Poisson law.

use crate::rmath;
use crate::simd::{Lanes, Set};

/// The least variance for which the series is used, and for which the tests check its margin.
pub const WIDE: f64 = 8.0;

/// Beyond this variance the margin is far below the rounding of the series itself.
const BOUNDLESS: f64 = 1e10;

/// The series about `$centre` and a bound on its error, for vectors of either precision.
macro_rules! series {
    ($centre:expr, $prob:ident, $sd:ident, $inverse_sd:expr, $z:ident) => {{
        let inverse_sd = $inverse_sd;
        let (w, inverse_variance) = ($z * $z, inverse_sd * inverse_sd);
        let (pq, skew) = ((-$prob).mul_add($prob, $prob), $prob.mul_add(-2.0, 1.0));
        let spread = pq.mul_add(0.5, 1.0);

        let first =
            pq.mul_add(w.mul_add(-1.0 / 36.0, 7.0 / 36.0), w.mul_add(-1.0 / 72.0, -1.0 / 36.0));
        let second = w.mul_add(w.mul_add(1.0 / 270.0, 7.0 / 810.0), -8.0 / 405.0);
        let even = (spread * second).mul_add(inverse_variance, w.mul_add(1.0 / 6.0, -1.0 / 6.0));
        let value = $z.mul_add(first.mul_add(inverse_sd, $sd), skew.mul_add(even, $centre));

        let bound = (w * w).mul_add(w.mul_add(0.0007, 0.005), 0.025);
        (value, bound * (inverse_variance * inverse_sd))
    }};
}
pub(super) use series;

/// A number whose nearest whole number is the count for `z`, and a bound on its error. `prob` is
/// at most 1/2; it is 0 for the Poisson law.
#[inline(always)]
pub fn approach<S: Set>(mean: Lanes<S>, prob: Lanes<S>, z: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let sd = (-prob).mul_add(mean, mean).sqrt();
    let (value, margin) = series!(mean, prob, sd, 1.0 / sd, z);
    (value.max(0.0), sd.lt(BOUNDLESS.sqrt()).select(margin, 0.0))
}

#[derive(Clone, Copy, Debug)]
pub enum Law {
    Binomial { size: f64, prob: f64 },
    Poisson { mean: f64 },
}

impl Law {
    /// The chance of at most `count`, or of more.
    fn tail(self, count: f64, lower: bool) -> f64 {
        match self {
            Law::Binomial { size, prob } => rmath::pbinom(count, size, prob, lower, false),
            Law::Poisson { mean } => rmath::ppois(count, mean, lower, false),
        }
    }

    /// The chances of 0, 1, 2 and so on, for a mean too small for the first to underflow.
    pub fn masses(self) -> impl Iterator<Item = f64> {
        let (log_first, reach, odds) = match self {
            Law::Binomial { size, prob } => {
                let odds = prob / (1.0 - prob);
                (size * libm::log1p(-prob), size * odds + odds, odds)
            }
            Law::Poisson { mean } => (-mean, mean, 0.0),
        };
        (1..).scan(libm::exp(log_first), move |mass, next: i32| {
            Some(std::mem::replace(mass, *mass * (reach / f64::from(next) - odds)))
        })
    }

    /// The count for a uniform draw, of a law whose variance is under [`WIDE`].
    pub fn walk(self, uniform: f64) -> f64 {
        let (mut rest, mut count) = (uniform, 0.0);
        for mass in self.masses() {
            rest -= mass;
            // Rounding may leave a rest that the masses never use up.
            if rest <= 0.0 || mass < 1e-18 {
                break;
            }
            count += 1.0;
        }
        if let Law::Binomial { size, .. } = self { size.min(count) } else { count }
    }

    /// The count for `z`, given what [`approach`] says of it, of a law whose variance
    /// is at least [`WIDE`].
    pub fn invert(self, z: f64, value: f64, margin: f64) -> f64 {
        // Each side works with its own tail, which keeps its digits.
        let (tail, lower) = (rmath::pnorm(-z.abs(), 0.0, 1.0, true, false), z < 0.0);
        let exceeds = |count: f64| {
            if count < 60.0 && z.abs() < 3.0 {
                let below: f64 = self.masses().take(count as usize + 1).sum();
                return below < if lower { tail } else { 1.0 - tail };
            }
            if lower { self.tail(count, true) < tail } else { self.tail(count, false) > tail }
        };
        let mut count = value.floor();
        if margin < 0.5 {
            return count + f64::from(exceeds(count));
        }
        while count > 0.0 && !exceeds(count - 1.0) {
            count -= 1.0;
        }
        while exceeds(count) {
            count += 1.0;
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Isa, dispatch};
    use statrs::function::erf::erfc_inv;

    /// The largest normal draw is 8.58.
    const REACH: f64 = 8.6;

    /// The least count that matters, and the normal draws at which it and each next count end.
    /// They come from sums of masses, and owe nothing to the series or to `rmath`.
    fn steps(mean: f64, prob: f64) -> (f64, Vec<f64>) {
        let first = (mean - 14.0 * mean.sqrt()).floor().max(0.0);
        let mut masses = vec![1e-100];
        for step in 0..(28.0 * mean.sqrt()) as usize + 60 {
            let count = first + step as f64;
            let ratio = (mean - count * prob) / ((count + 1.0) * (1.0 - prob));
            masses.push(masses[step] * if ratio > 1e-9 { ratio } else { 0.0 });
        }
        let sums = |masses: &mut dyn Iterator<Item = &f64>| -> Vec<f64> {
            masses.scan(0.0, |sum, mass| Some(std::mem::replace(sum, *sum + mass))).collect()
        };
        let (before, after) = (sums(&mut masses.iter()), sums(&mut masses.iter().rev()));
        let end = |(lower, upper): (&f64, &f64)| {
            let z = 2f64.sqrt() * erfc_inv(2.0 * lower.min(*upper) / (lower + upper));
            z.copysign(lower - upper)
        };
        (first, before[1..].iter().zip(after.iter().rev()).map(end).collect())
    }

    fn laws() -> impl Iterator<Item = (Law, f64, f64)> {
        let variances = (0..45).map(|step| WIDE * (1.0 + 0.01 * 1.35f64.powi(step) - 0.01));
        variances.flat_map(|variance| {
            [0.0, 1e-4, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.49, 0.5].map(
                |prob| {
                    let size = (variance / (prob * (1.0 - prob))).ceil();
                    match prob {
                        0.0 => (Law::Poisson { mean: variance }, variance, 0.0),
                        _ => (Law::Binomial { size, prob }, size * prob, prob),
                    }
                },
            )
        })
    }

    fn series(isa: Isa, mean: f64, prob: f64, z: f64) -> (f64, f64) {
        dispatch!(isa, set => {
            let (value, margin) = approach(set.all(mean), set.all(prob), set.all(z));
            (value.to_array()[0], margin.to_array()[0])
        })
    }

    #[test]
    fn the_margin_covers_the_error_at_every_step() {
        let (sets, mut worst) = (Isa::available(), 0f64);
        for (law, mean, prob) in laws() {
            let (first, ends) = steps(mean, prob);
            for (step, &z) in ends.iter().enumerate().filter(|(_, z)| z.abs() < REACH) {
                for &isa in &sets {
                    let (value, margin) = series(isa, mean, prob, z);
                    let share = (value - (first + step as f64 + 0.5)).abs() / margin;
                    assert!(share < 0.9, "{law:?} at {z}: {share} of the margin");
                    worst = worst.max(share);
                }
            }
        }
        assert!(worst > 0.3, "the margin is needlessly wide: {worst}");
    }

    /// On a grid that runs past the ends of the support, and just beside steps.
    #[test]
    fn counts_are_the_exact_inverse() {
        let isa = Isa::best();
        for (law, mean, prob) in laws() {
            let (first, ends) = steps(mean, prob);
            let grid = (-100..=100).map(|step| (f64::from(step) + 0.123) * REACH / 100.0);
            let some_ends = ends.iter().step_by(1 + ends.len() / 150).filter(|z| z.abs() < REACH);
            for z in grid.chain(some_ends.flat_map(|z| [z - 1e-8, z + 1e-8])) {
                let (value, margin) = series(isa, mean, prob, z);
                let sure = (value - value.round()).abs() + margin <= 0.5;
                let count = if sure { value.round() } else { law.invert(z, value, margin) };
                assert_eq!(
                    count,
                    first + ends.partition_point(|&end| end < z) as f64,
                    "{law:?} at {z}"
                );
            }
        }
    }
}
