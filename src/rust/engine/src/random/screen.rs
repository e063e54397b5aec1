//! Settles most counts in single precision, sixteen lanes at a time.
//!
//! A count is a step function of its uniform or normal draw. Single precision finds the place on
//! that function to within a margin, which decides the count unless a step lies inside it. The few
//! lanes where one does are reported, and done again in double precision. So a count never depends
//! on anything that is rounded here.

use super::generator::unit;
use super::quantile::series;
use crate::simd::{BLOCK, Bits, Lanes, Set};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, i32x16, u32x16, u64x8};
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E};

pub type Singles<S> = f32x16<S>;

/// A walk that starts from a mean under 16 gets this far with a chance below 1e-12.
const LONGEST_WALK: usize = 56;
/// Steps between looks at whether all lanes have stopped.
const STRIDE: usize = 4;

/// 1, 1/2, 1/3 and so on.
static RECIPROCALS: [f32; LONGEST_WALK] = {
    let mut table = [0.0; LONGEST_WALK];
    let mut index = 0;
    while index < LONGEST_WALK {
        table[index] = 1.0 / (index + 1) as f32;
        index += 1;
    }
    table
};

/// atanh(s) / s in s².
const ATANH: [f32; 7] = [1.0, 1.0 / 3.0, 0.2, 1.0 / 7.0, 1.0 / 9.0, 1.0 / 11.0, 1.0 / 13.0];
/// Taylor's series of exp(x), and of sin(x) / x and cos(x) in x².
const EXP: [f32; 8] =
    [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
const SIN: [f32; 5] = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
const COS: [f32; 5] = [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0];

/// Room for a block's lanes.
pub const VECTORS: usize = BLOCK / 16;

#[inline(always)]
pub fn narrow<S: Set>(low: Lanes<S>, high: Lanes<S>) -> Singles<S> {
    let set = low.set();
    set.narrow_f64x8(f64x8::simd_from(set, low.to_array()), f64x8::simd_from(set, high.to_array()))
}

#[inline(always)]
pub fn widen<S: Set>(values: Singles<S>) -> [Lanes<S>; 2] {
    let (low, high) = values.simd.widen_f32x16(values);
    [values.simd.lanes(low.into()), values.simd.lanes(high.into())]
}

#[inline(always)]
fn polynomial<S: Set>(x: Singles<S>, coefficients: &[f32]) -> Singles<S> {
    let mut sum = Singles::splat(x.simd, coefficients[coefficients.len() - 1]);
    for &coefficient in coefficients.iter().rev().skip(1) {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// A walk up the distribution function of a law whose mean is under 16.
#[derive(Clone, Copy)]
pub struct Walk<S: Set> {
    mass: Singles<S>,
    /// The distribution function and the margin, less the uniform draw.
    excess: Singles<S>,
    margin: Singles<S>,
    /// From k - 1 to k the mass grows by the factor `reach / k - odds`.
    reach: Singles<S>,
    odds: Singles<S>,
}

impl<S: Set> Walk<S> {
    /// `prob` is at most 1/2; it is absent for the Poisson law.
    #[inline(always)]
    pub fn new(mean: Singles<S>, prob: Option<Singles<S>>, uniform: Singles<S>) -> Self {
        let set = mean.simd;
        let (mut power, mut reach, mut odds) = (mean * -LOG2_E, mean, Singles::splat(set, 0.0));
        if let Some(prob) = prob {
            // -ln(1 - p) is 2 atanh(p / (2 - p)).
            let (inverse, over) = (2.0 / (2.0 - prob), 1.0 / (1.0 - prob));
            let s = prob * inverse * 0.5;
            power = power * inverse * polynomial(s * s, &ATANH);
            (reach, odds) = ((mean + prob) * over, prob * over);
        }
        // Adding this rounds to a whole number, which then stands in the sum's low bits.
        const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
        let rounded = power + ROUNDER;
        let near_one = polynomial((power - (rounded - ROUNDER)) * LN_2, &EXP);
        let mass: Singles<S> =
            (near_one.bitcast::<u32x16<S>>() + (rounded.bitcast::<u32x16<S>>() << 23)).bitcast();
        // Some six roundings in the first mass's logarithm and twelve in a step, of 6e-8 each.
        let margin = mean.mul_add(2e-6, 1e-6);
        Walk { mass, excess: mass - uniform + margin, margin, reach, odds }
    }

    #[inline(always)]
    fn step<const BINOMIAL: bool>(&mut self, reciprocal: f32) {
        let Walk { reach, odds, .. } = *self;
        let factor = if BINOMIAL { reach.mul_add(reciprocal, -odds) } else { reach * reciprocal };
        // The term keeps masses from becoming subnormal, which is slow.
        self.mass = self.mass.mul_add(factor, 1e-20);
        self.excess += self.mass;
    }

    /// The counts, and a bit for each that is in doubt. It takes at least `usual` steps.
    #[inline(always)]
    pub fn finish<const BINOMIAL: bool>(mut self, usual: usize) -> (Singles<S>, u16) {
        let set = self.mass.simd;
        // As words, negative numbers come after all others: `least` is the first excess from 0.
        let (mut count, mut least) = (u32x16::splat(set, 0), u32x16::splat(set, u32::MAX));
        for (stride, reciprocals) in RECIPROCALS.as_chunks::<STRIDE>().0.iter().enumerate() {
            for &reciprocal in reciprocals {
                let bits: u32x16<S> = self.excess.bitcast();
                (count, least) = (count + (bits >> 31), least.min(bits));
                self.step::<BINOMIAL>(reciprocal);
            }
            if stride >= usual / STRIDE && !self.excess.simd_lt(0.0).any_true() {
                break;
            }
        }
        let least: Singles<S> = least.min(self.excess.bitcast::<u32x16<S>>()).bitcast();
        let is_sure = least.simd_gt(self.margin + self.margin);
        (set.cvt_f32_i32x16(count.bitcast()), !is_sure.to_bitmask() as u16)
    }
}

/// Box and Muller's two normal draws from each pair of words, and a bound on the error that they
/// and the rounding of the series bring to a count, in its standard deviations.
#[inline(always)]
pub fn normals<S: Set>(radii: [Bits<S>; 2], angles: [Bits<S>; 2]) -> [Singles<S>; 3] {
    let uniform = narrow(unit(radii[0]), unit(radii[1]));
    let (set, least) = (uniform.simd, FRAC_1_SQRT_2.to_bits() as i32);
    let moved = uniform.bitcast::<i32x16<S>>() - least;
    let mantissa: Singles<S> = ((moved & ((1 << 23) - 1)) + least).bitcast();
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let near = (s * -4.0) * polynomial(s * s, &ATANH[..5]);
    let radius = set.cvt_f32_i32x16(moved >> 23).mul_add(-2.0 * LN_2, near).sqrt();
    // The second term is for a uniform so near 1 that rounding it moves a small radius.
    let slack = radius.mul_add(1.2e-6, 1.5e-7 / (radius + 2e-4));

    let first: u32x16<S> = u64x8::simd_from(set, angles[0].to_array()).bitcast();
    let second: u32x16<S> = u64x8::simd_from(set, angles[1].to_array()).bitcast();
    let (low, high) = set.deinterleave_u32x16(first, second);
    let angle = set.cvt_f32_i32x16((high ^ (1 << 31)).bitcast()) * (FRAC_PI_2 / 4_294_967_296.0);
    let (sin, cos) = (angle * polynomial(angle * angle, &SIN), polynomial(angle * angle, &COS));
    let radius = radius.copysign((low << 20).bitcast::<Singles<S>>());
    let twice_sin = sin + sin;
    [radius * (twice_sin * cos), radius * (-twice_sin).mul_add(sin, 1.0), slack]
}

/// By how much a wide law's counts exceed `mean - fraction`, and a bit for each that is in doubt.
#[inline(always)]
pub fn invert<S: Set>(
    [mean, fraction, prob]: [Singles<S>; 3],
    z: Singles<S>,
    slack: Singles<S>,
) -> (Singles<S>, u16) {
    let sd = (-prob).mul_add(mean, mean).sqrt();
    let (value, margin) = series!(fraction, prob, sd, 1.0 / sd, z);
    let count = value.round_ties_even();
    let is_sure = (sd.mul_add(slack, margin) + (value - count).abs()).simd_lt(0.5);
    (count, !is_sure.to_bitmask() as u16)
}

/// A draw that lies on a step, or well inside the margin of one, must be in doubt.
#[cfg(test)]
mod tests {
    use super::super::continuous::turn;
    use super::super::quantile::{Law, WIDE};
    use super::*;
    use crate::random::Seed;
    use crate::simd::{Isa, dispatch};
    use rand::RngExt;

    #[test]
    fn the_margin_covers_a_walk_twice() {
        let mut rng = Seed::new(1).rng();
        for (case, isa) in Isa::available().into_iter().cycle().take(30_000).enumerate() {
            let prob = [0.0, 0.5, 1e-3, 1e-9][case % 4] * (1.0 - rng.random::<f64>().powi(3));
            let mean = WIDE / (1.0 - prob) * (1.0 - rng.random::<f64>()).powi(1 + case as i32 % 5);
            let size = (mean / prob).floor().max(1.0);
            let (law, mean) = match prob {
                0.0 => (Law::Poisson { mean }, mean),
                _ => (Law::Binomial { size, prob }, size * prob),
            };
            let mut below = 0.0;
            for mass in law.masses().take_while(|&mass| mass > 1e-12) {
                below += mass;
                let shift = |lane: usize| (lane as f64 - 7.5) / 15.0 * (1e-6 + 2e-6 * mean);
                let uniforms =
                    std::array::from_fn(|lane| (below + shift(lane)).clamp(0.0, 1.0) as f32);
                let doubts = dispatch!(isa, set => {
                    let [mean, rarer] = [mean, prob].map(|x| Singles::splat(set, x as f32));
                    let uniforms = Singles::simd_from(set, uniforms as [f32; 16]);
                    Walk::new(mean, (prob > 0.0).then_some(rarer), uniforms).finish::<true>(0).1
                });
                // A uniform that was clamped to 0 lies on no step.
                let spared = if below + shift(0) < 0.0 { 0xff } else { 0 };
                assert_eq!(doubts | spared, u16::MAX, "{law:?} at {below}");
            }
        }
    }

    #[test]
    fn the_slack_covers_a_series_with_a_third_to_spare() {
        let mut rng = Seed::new(2).rng();
        for (case, isa) in Isa::available().into_iter().cycle().take(60_000).enumerate() {
            // Uniforms anywhere, near 0 and near 1.
            let mut words = |kind: usize| -> [u64; 8] {
                let word = |_| rng.random::<u64>() >> rng.random_range(0..[1, 60, 60][kind]);
                std::array::from_fn(word).map(|word| if kind == 2 { !word } else { word })
            };
            let (radii, angles) = (words(case / 3 % 3), words(0));
            let prob = [0.0, 0.5][case / 9 % 2] * rng.random::<f64>();
            let mean = 2.0 * WIDE * 1e6f64.powf(rng.random());
            let doubts = dispatch!(isa, set => {
                let (radii, angles) = (Bits::new(set, radii), Bits::new(set, angles));
                let exact = turn(unit(radii).ln_unchecked() * -2.0, angles);
                let [first, second, slack] = normals([radii; 2], [angles; 2]);
                let (mean, prob, mut doubts) = (set.all(mean), set.all(prob), u16::MAX);
                for (z, rough) in exact.into_iter().zip([first, second]) {
                    let sd = (mean * (1.0 - prob)).sqrt();
                    let (value, _) = series!(set.all(0.0), prob, sd, 1.0 / sd, z);
                    let to_step = value.floor() + 0.5 - value;
                    let law = [mean, to_step, prob].map(|x| narrow(x, x));
                    doubts &= invert(law, rough, slack * (2.0 / 3.0)).1;
                }
                doubts
            });
            assert_eq!(doubts, u16::MAX, "mean {mean}, prob {prob}, {radii:x?}, {angles:x?}");
        }
    }
}
