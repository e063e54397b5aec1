//! Uniform, exponential and normal draws, none of which is ever rejected.

use super::Sampler;
use super::generator::{Generator, Stream, one_to_two};
use crate::simd::{BLOCK, Bits, Column, Isa, Lanes, Logarithm, Set, WIDTH, dispatch, map, vectors};
use std::f64::consts::FRAC_PI_2;

impl Sampler {
    pub fn unif_rand(&mut self, out: &Column, len: usize) {
        uniforms(self.isa, &mut self.generator, out, len);
    }

    pub fn norm_rand(&mut self, out: &Column, len: usize) {
        normals(self.isa, &mut self.generator, out, len);
    }

    pub fn exp_rand(&mut self, out: &Column, len: usize) {
        self.unif_rand(out, len);
        dispatch!(self.isa, set => map(set, &[out], out, len, #[inline(always)] |[u]| -u.ln_unchecked()));
    }

    pub fn runif(&mut self, min: &Column, max: &Column, out: &Column, len: usize) {
        self.unif_rand(out, len);
        dispatch!(self.isa, set => map(set, &[min, max, out], out, len, #[inline(always)] |[min, max, u]| {
            let valid = min.le(max) & min.is_finite() & max.is_finite();
            valid.select((max - min).mul_add(u, min), f64::NAN)
        }));
    }

    pub fn rnorm(&mut self, mean: &Column, sd: &Column, out: &Column, len: usize) {
        self.norm_rand(out, len);
        if sd.is_shared() && (0.0..=f64::MAX).contains(&sd.get(0)) {
            return dispatch!(self.isa, set => {
                let sd = set.all(sd.get(0));
                map(set, &[mean, out], out, len, #[inline(always)] |[mean, z]| sd.mul_add(z, mean))
            });
        }
        dispatch!(self.isa, set => map(set, &[mean, sd, out], out, len, #[inline(always)] |[mean, sd, z]| {
            (sd.ge(0.0) & sd.le(f64::MAX)).select(sd.mul_add(z, mean), f64::NAN)
        }));
    }

    pub fn rlnorm(&mut self, meanlog: &Column, sdlog: &Column, out: &Column, len: usize) {
        self.rnorm(meanlog, sdlog, out, len);
        dispatch!(self.isa, set => map(set, &[out], out, len, #[inline(always)] |[x]| x.exp()));
    }

    /// As in R's C library, the argument is the mean and not the rate.
    pub fn rexp(&mut self, scale: &Column, out: &Column, len: usize) {
        self.exp_rand(out, len);
        dispatch!(self.isa, set => map(set, &[scale, out], out, len, #[inline(always)] |[scale, x]| {
            (scale.ge(0.0) & scale.le(f64::MAX)).select(scale * x, f64::NAN)
        }));
    }
}

pub(super) fn uniforms(isa: Isa, generator: &mut Generator, out: &Column, len: usize) {
    let cells = out.vary();
    dispatch!(isa, set => generator.with(set, #[inline(always)] |stream| {
        for at in vectors(len) {
            stream.uniform().write(&cells[at & (BLOCK - 1)..]);
        }
    }));
}

/// Box and Muller's pairs, in two loops that each start a turn's slow part in the turn before.
pub(super) fn normals(isa: Isa, generator: &mut Generator, out: &Column, len: usize) {
    dispatch!(isa, set => generator.with(set, #[inline(always)] |stream| fill_normals(set, stream, out, len)));
}

#[inline(always)]
fn fill_normals<S: Set>(set: S, stream: &mut Stream<S>, out: &Column, len: usize) {
    let pairs = out.vary()[..BLOCK].as_chunks::<{ 2 * WIDTH }>().0;
    let pairs = &pairs[..len.div_ceil(2 * WIDTH)];
    let mut ln = Logarithm::of(stream.uniform());
    for pair in pairs {
        let next = Logarithm::of(stream.uniform());
        (std::mem::replace(&mut ln, next).value() * -2.0).write(pair);
    }
    let mut bits = stream.bits();
    for pair in pairs {
        let bits = std::mem::replace(&mut bits, stream.bits());
        let [first, second] = turn(Lanes::read(set, pair), bits);
        first.write(pair);
        second.write(&pair[WIDTH..]);
    }
}

/// Two normal draws, from the sum of their squares and the bits of their angle.
#[inline(always)]
pub(super) fn turn<S: Set>(squares: Lanes<S>, bits: Bits<S>) -> [Lanes<S>; 2] {
    // Doubling an angle of up to π/4 covers half of the circle; a spare bit picks the half.
    let radius = squares.sqrt().copysign((bits << 52).to_lanes());
    let (sin, cos) = ((one_to_two(bits) - 1.5) * FRAC_PI_2).sin_cos_small();
    let twice_sin = sin + sin;
    [radius * (twice_sin * cos), radius * (-twice_sin).mul_add(sin, 1.0)]
}

/// The words from which [`normals`] would make `len` draws: for each two vectors, those of the
/// radius and then those of the angle.
pub(super) fn normal_words(isa: Isa, generator: &mut Generator, out: &Column, len: usize) {
    let pairs = &out.vary()[..BLOCK].as_chunks::<{ 2 * WIDTH }>().0[..len.div_ceil(2 * WIDTH)];
    dispatch!(isa, set => generator.with(set, #[inline(always)] move |stream| {
        for half in [0, WIDTH] {
            for pair in pairs {
                stream.bits().to_lanes().write(&pair[half..]);
            }
            stream.bits();
        }
    }));
}
