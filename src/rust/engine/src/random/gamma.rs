//! Gamma draws by Marsaglia and Tsang's rejection method, and the laws built on them.

use super::Sampler;
use super::continuous::{normals, uniforms};
use super::counts::poisson;
use super::sampler::Parts;
use crate::simd::{
    BLOCK, Column, Hoisted, Lanes, Logarithm, Mask, Picks, Set, dispatch, map, vectors,
};

/// R's stand-in for a negative binomial law's infinite size.
const LARGEST_SIZE: f64 = f64::MAX / 2.0;

impl Sampler {
    pub fn rgamma(&mut self, shape: &Column, scale: &Column, out: &Column, len: usize) {
        standard(&mut self.parts().0, shape, out, len);
        dispatch!(self.isa, set => map(set, &[shape, scale, out], out, len, #[inline(always)] |[shape, scale, x]| {
            scaled(shape, scale, x)
        }));
    }

    /// The increment of gamma white noise: its mean is `dt` and its variance `sigma² dt`.
    pub fn rgammawn(&mut self, sigma: &Column, dt: &Column, out: &Column, len: usize) {
        let (mut parts, shape) = self.parts();
        if sigma.is_shared() && dt.is_shared() {
            shape.share(dt.get(0) / (sigma.get(0) * sigma.get(0)));
        } else {
            dispatch!(parts.isa, set => map(set, &[sigma, dt], shape, len, #[inline(always)] |[sigma, dt]| {
                dt / (sigma * sigma)
            }));
        }
        standard(&mut parts, shape, out, len);
        let variance = sigma.get(0) * sigma.get(0);
        if shape.is_shared() && shape.get(0) > 0.0 && shape.get(0).is_finite() {
            return dispatch!(parts.isa, set => {
                let variance = set.all(variance);
                map(set, &[out], out, len, #[inline(always)] |[x]| x * variance)
            });
        }
        dispatch!(parts.isa, set => map(set, &[sigma, dt, shape, out], out, len, #[inline(always)] |[sigma, dt, shape, x]| {
            let variance = sigma * sigma;
            variance.gt(0.0).select(scaled(shape, variance, x), dt)
        }));
    }

    pub fn rnbinom(&mut self, size: &Column, prob: &Column, out: &Column, len: usize) {
        let (mut parts, mean) = self.parts();
        standard(&mut parts, size, mean, len);
        dispatch!(parts.isa, set => map(set, &[size, prob, mean], mean, len, #[inline(always)] |[size, prob, x]| {
            (size.gt(0.0) & prob.gt(0.0) & prob.le(1.0)).select(x * ((1.0 - prob) / prob), f64::NAN)
        }));
        poisson(parts, mean, out, len);
    }

    pub fn rnbinom_mu(&mut self, size: &Column, mu: &Column, out: &Column, len: usize) {
        let (mut parts, mean) = self.parts();
        standard(&mut parts, size, mean, len);
        dispatch!(parts.isa, set => map(set, &[size, mu, mean], mean, len, #[inline(always)] |[size, mu, x]| {
            (size.gt(0.0) & mu.ge(0.0)).select(x / size.min(LARGEST_SIZE) * mu, f64::NAN)
        }));
        poisson(parts, mean, out, len);
    }
}

/// A standard draw `x` on the given scale, with R's answers at the edges.
#[inline(always)]
fn scaled<S: Set>(shape: Lanes<S>, scale: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    let value = shape.max(scale).le(f64::MAX).select(x * scale, f64::INFINITY);
    let zero = (shape.equals(0.0) & !scale.is_nan()) | (scale.equals(0.0) & !shape.is_nan());
    (shape.gt(0.0) & scale.gt(0.0)).select(value, zero.select(0.0, f64::NAN))
}

/// Draws on the scale 1. Lanes whose shape is not positive get rubbish.
fn standard(parts: &mut Parts, shape: &Column, out: &Column, len: usize) {
    let Parts { isa, generator, columns: [z, u, ..], picks: [first, second] } = parts;
    let (isa, mut pending, mut rejected) = (*isa, first, second);
    out.vary();
    pending.fill(len);
    while pending.span() > 0 {
        normals(isa, generator, z, pending.span());
        uniforms(isa, generator, u, pending.span());
        dispatch!(isa, set => {
            rejected.clear();
            propose(set, [shape, z, u, out], pending, rejected);
            rejected.settle(len);
        });
        std::mem::swap(&mut pending, &mut rejected);
    }
    // A shape below 1 was drawn as shape + 1, and is brought down by a power of a uniform.
    let shapes = &shape.cells()[..if shape.is_shared() { 1 } else { len }];
    if isa.vectorise(
        #[inline(always)]
        || shapes.iter().fold(false, |any, shape| any | (shape.get() < 1.0)),
    ) {
        uniforms(isa, generator, u, len);
        dispatch!(isa, set => {
            map(set, &[shape, u], u, len, #[inline(always)] |[shape, u]| {
                shape.lt(1.0).select(u.ln_unchecked() / shape, 0.0)
            });
            map(set, &[u, out], out, len, #[inline(always)] |[power, x]| x * power.exp());
        });
    }
}

/// Offers `d (1 + t)³` with `t = z / √(9d)` to the pending lanes, and marks those that refuse.
#[inline(always)]
fn propose<S: Set>(
    set: S,
    [shape, z, u, out]: [&Column; 4],
    pending: &Picks,
    rejected: &mut Picks,
) {
    let mut terms = Hoisted::new(&[shape], (set.all(0.0), set.all(0.0)));
    for at in vectors(pending.span()) {
        let (d, c) = terms.get(
            #[inline(always)]
            || {
                let shape = pending.take(set, shape.reader(), at).max(0.0).min(LARGEST_SIZE);
                let d = shape + shape.lt(1.0).select(2.0 / 3.0, -1.0 / 3.0);
                (d, (1.0 / 3.0) / d.sqrt())
            },
        );
        let z = Lanes::read(set, &z.cells()[at & (BLOCK - 1)..]);
        let u = Lanes::read(set, &u.cells()[at & (BLOCK - 1)..]);
        let t = c * z;
        let root = t + 1.0;
        pending.put(d * (root * root * root), out.cells(), at);

        let (accepted, refused) = squeeze(d, z, t, u);
        let mut again = !accepted.to_byte() & pending.live(at);
        if again & !refused.to_byte() != 0 {
            again &= !accepts(d, t, u).to_byte();
        }
        rejected.mark_from(pending, at, again);
    }
}

/// The lanes that surely accept and those that surely refuse; few are neither.
///
/// The chance to refuse is 1 - exp(-y), between y / (1 + y) and y / (1 + y/2). Here y is
/// z⁴ / (108 d) times the mean of 1 / (1 + s t) for s of density 4s³ on (0, 1), which by convexity
/// lies between 1 / (1 + 0.8 t) and (1 + 0.2 t) / (1 + t).
#[inline(always)]
fn squeeze<S: Set>(d: Lanes<S>, z: Lanes<S>, t: Lanes<S>, u: Lanes<S>) -> (Mask<S>, Mask<S>) {
    let (root, fourth, divisor) = (t + 1.0, (z * z) * (z * z), d * 108.0);
    let most = fourth * t.mul_add(0.2, 1.0);
    let accepted = (u * divisor.mul_add(root, most * 0.5)).gt(most) & root.gt(0.0);
    (accepted, (u * divisor.mul_add(t.mul_add(0.8, 1.0), fourth)).lt(fourth) | root.le(0.0))
}

/// The full test: -y is 3d (ln(1 + t) - t + t²/2 - t³/3).
#[inline(always)]
fn accepts<S: Set>(d: Lanes<S>, t: Lanes<S>, u: Lanes<S>) -> Mask<S> {
    let (shortfall, _) = Logarithm::of_ratio(t + 1.0, t).deviance(t);
    let log_chance = d * 3.0 * (t * t).mul_add(t.mul_add(-1.0 / 3.0, 0.5), -shortfall);
    t.gt(-1.0) & (1.0 - u).ln_unchecked().le(log_chance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;

    /// Just above and below the chance to refuse, as the method's own formula gives it.
    #[test]
    fn shortcuts_never_contradict_the_exact_test() {
        for isa in Isa::available() {
            for d in [2.0 / 3.0, 0.9, 1.5, 4.0, 30.0, 1e3f64] {
                for z in (-860..860).map(|step| f64::from(step) / 100.0 + 0.003) {
                    let t = z / (9.0 * d).sqrt();
                    let v = (1.0 + t).powi(3);
                    let accept =
                        if v > 0.0 { (0.5 * z * z + d * (1.0 - v + v.ln())).exp() } else { 0.0 };
                    for (shift, want) in [(1e-10, true), (-1e-10, false)] {
                        let u = 1.0 - accept + shift;
                        if u <= 0.0 || u >= 1.0 {
                            continue;
                        }
                        let (accepted, refused, full) = dispatch!(isa, set => {
                            let (d, z, t, u) = (set.all(d), set.all(z), set.all(t), set.all(u));
                            let (accepted, refused) = squeeze(d, z, t, u);
                            (accepted.all(), refused.all(), accepts(d, t, u).all())
                        });
                        assert_eq!(full, want, "d {d}, z {z}");
                        assert!(if want { !refused } else { !accepted }, "d {d}, z {z}");
                    }
                }
            }
        }
    }
}
