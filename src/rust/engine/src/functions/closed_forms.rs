//! Vector kernels for the catalogue's functions that have closed forms. Each holds for ordinary
//! arguments, and leaves edges and far tails to the definition.

use super::decimals::{rounded, significant, ways, whole_power};
use super::normal_tail::upper_quantile;
use super::{Body, PureKernel, lane_by_lane, lookup};
use crate::simd::{Lanes, Logarithm, Mask, Set, dispatch, map_patched};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::sync::LazyLock;

/// `"name" |numbers; flags| (value, where it holds);`. The flags must be shared, and are `bool`s.
macro_rules! kernels {
    ($($name:literal |$($real:ident),+ $(; $($flag:ident),+)?| $lanes:expr;)*) => {
        &[$(($name, |isa, arguments, out, len| {
            static SCALAR: LazyLock<fn(&[f64]) -> f64> = LazyLock::new(|| definition($name));
            $(
                let [.., $($flag),+] = arguments else { unreachable!("a checked call") };
                if $(!$flag.is_shared())||+ {
                    return lane_by_lane(*SCALAR, arguments, out, len);
                }
                $(let $flag = $flag.get(0) != 0.0;)+
            )?
            dispatch!(isa, set => map_patched(set, arguments, out, len, *SCALAR, #[inline(always)] |[$($real),+]| $lanes))
        })),*]
    };
}

fn definition(name: &str) -> fn(&[f64]) -> f64 {
    match lookup(name).map(|function| function.body) {
        Some(Body::Pure { scalar, .. }) => scalar,
        _ => unreachable!("{name} is a pure function"),
    }
}

/// A value, and the lanes where it holds.
pub(super) type Held<S> = (Lanes<S>, Mask<S>);

/// Adding it puts a whole number from 0 in the low bits.
const BITS: f64 = (1_u64 << 52) as f64;

pub const KERNELS: &[(&str, PureKernel)] = kernels! {
    "&" |a, b| (((a + BITS).to_bits() & (b + BITS).to_bits()).to_lanes() - BITS, is_word(a) & is_word(b));
    "|" |a, b| (((a + BITS).to_bits() | (b + BITS).to_bits()).to_lanes() - BITS, is_word(a) & is_word(b));
    "^" |a, b| {
        let bits = ((a + BITS).to_bits() ^ (b + BITS).to_bits()) | BITS.to_bits();
        (bits.to_lanes() - BITS, is_word(a) & is_word(b))
    };
    "<<" |a, b| (a * power_of_two(b) + 0.0, is_word(a) & b.is_count() & b.lt(32.0));
    ">>" |a, b| ((a * power_of_two(-b)).floor() + 0.0, is_word(a) & b.is_count() & b.lt(32.0));
    "fmax2" |x, y| (x.max(y), x.lt(y) | x.gt(y) | x.equals(y) & x.differs(0.0) | is_zero(x) & is_zero(y));
    "fmin2" |x, y| (x.min(y), x.lt(y) | x.gt(y) | x.equals(y) & x.differs(0.0) | is_zero(x) & is_zero(y));
    "ISNAN" |x| (x.is_nan().to_lanes(), everywhere(x));
    "isnan" |x| (x.is_nan().to_lanes(), everywhere(x));
    "R_FINITE" |x| (x.is_finite().to_lanes(), everywhere(x));
    "copysign" |x, y| (x.copysign(y), everywhere(x));
    "fmod" |x, y| {
        // Given the right quotient, a fused product leaves the exact remainder.
        let rest = (x / y).trunc().mul_add(-y, x);
        (rest, is_fused(x) & x.gt(0.0) & x.lt(1e15 * y) & rest.ge(0.0) & rest.lt(y))
    };
    "abs" |n| (n.abs(), everywhere(n));
    "imax2" |a, b| (a.max(b), a.is_finite() & b.is_finite());
    "imin2" |a, b| (a.min(b), a.is_finite() & b.is_finite());
    "fsign" |x, y| (y.ge(0.0).select(x.abs(), -x.abs()), x.is_finite() & y.is_finite());
    "fdim" |x, y| (x.gt(y).select(x - y, 0.0), x.is_finite() & y.is_finite());
    "fma" |x, y, z| (x.mul_add(y, z), is_fused(x));
    "ldexp" |x, n| (x * power_of_two(n), n.abs().is_count() & n.abs().lt(1000.0));
    "R_pow_di" |x, n| whole_power(x, n);
    "choose" |n, k| ways(n, k);
    "lchoose" |n, k| {
        let (ways, holds) = ways(n, k);
        (ways.ln(), holds)
    };
    "fprec" |x, digits| significant(x, digits);
    "fround" |x, digits| rounded(x, digits);
    "R_pow" |x, y| and(x.pow(y), x.gt(0.0));
    "tan" |x| {
        let ((sin, holds), (cos, _)) = (x.sin(), x.cos());
        (sin / cos, holds)
    };
    "atan" |x| (angle(x.abs(), x.set().all(1.0)).copysign(x), is_moderate(x));
    "asin" |x| (angle(x.abs(), cosine(x)).copysign(x), is_moderate(x) & x.abs().lt(1.0));
    "acos" |x| (half_plane(cosine(x), x), x.abs().lt(1.0));
    "atan2" |y, x| (half_plane(y.abs(), x).copysign(y), is_moderate(x) & is_moderate(y));
    "sinpi" |x| half_turns(x, #[inline(always)] |rest| rest);
    "cospi" |x| half_turns(x, #[inline(always)] |rest| 0.5 - rest.abs());
    "tanpi" |x| {
        let (sin, holds) = half_turns(x, #[inline(always)] |rest| rest);
        let (cos, _) = half_turns(x, #[inline(always)] |rest| 0.5 - rest.abs());
        (sin / cos, holds & cos.differs(0.0))
    };
    "log1pexp" |x| (x.max(0.0) + (-x.abs()).exp().ln_1p(), x.abs().lt(600.0));
    "log1mexp" |x| (ln_tail(-(-x).exp_m1(), (-x).exp()), is_moderate(x) & x.gt(0.0) & x.lt(600.0));
    "logspace_add" |x, y| (x.max(y) + (-(x - y).abs()).exp().ln_1p(), (x - y).abs().lt(600.0));
    "logspace_sub" |x, y| {
        let gap = x - y;
        (x + ln_tail(-(-gap).exp_m1(), (-gap).exp()), gap.gt(1e-100) & gap.lt(600.0))
    };
    "punif" |x, min, max; lower, log| {
        let tails = [(x - min) / (max - min), (max - x) / (max - min)];
        and(probability(tails, lower, log), max.gt(min))
    };
    "qunif" |p, min, max; lower, log| {
        let ([below, above], holds) = tails(p, lower, log);
        let value = below.le(above).select(min + below * (max - min), max - above * (max - min));
        (value, holds & (max - min).is_positive_normal())
    };
    "pexp" |x, scale; lower, log| and(surviving(-x / scale, lower, log), scale.gt(0.0));
    "qexp" |p, scale; lower, log| {
        let ([below, above], holds) = tails(p, lower, log);
        (-scale * ln_tail(above, below), holds & scale.gt(0.0) & is_moderate(scale))
    };
    "dweibull" |x, shape, scale; log| {
        let (z, is_valid) = (x / scale, x.gt(0.0) & shape.gt(0.0) & is_moderate(shape));
        let (power, holds) = z.pow(shape);
        let ln = (shape / scale).ln() + (shape - 1.0) * z.ln() - power;
        (density(ln, log), holds & is_valid & z.is_positive_normal() & is_moderate(scale))
    };
    "pweibull" |x, shape, scale; lower, log| {
        let (power, holds) = (x / scale).pow(shape);
        and(surviving(-power, lower, log), holds & x.gt(0.0) & shape.gt(0.0) & scale.gt(0.0))
    };
    "qweibull" |p, shape, scale; lower, log| {
        let ([below, above], holds) = tails(p, lower, log);
        let (root, is_root) = (-ln_tail(above, below)).pow(1.0 / shape);
        (scale * root, holds & is_root & shape.gt(0.05) & scale.gt(0.0) & is_moderate(scale))
    };
    "dlogis" |x, location, scale; log| {
        let z = ((x - location) / scale).abs();
        let ln = -z - 2.0 * (-z).exp().ln_1p() - scale.ln();
        (density(ln, log), z.lt(600.0) & scale.is_positive_normal())
    };
    "plogis" |x, location, scale; lower, log| {
        let z = (x - location) / scale;
        and(probability([z.expit(), (-z).expit()], lower, log), scale.gt(0.0))
    };
    "qlogis" |p, location, scale; lower, log| {
        let ([below, above], holds) = tails(p, lower, log);
        (location + scale * (below / above).ln(), holds & scale.gt(0.0) & is_moderate(scale))
    };
    "dcauchy" |x, location, scale; log| {
        let z = (x - location) / scale;
        let value = 1.0 / (PI * scale * (1.0 + z * z));
        (if log { value.ln() } else { value }, value.gt(1e-300) & value.lt(1e300))
    };
    "pcauchy" |x, location, scale; lower, log| {
        let z = (x - location) / scale;
        let far = angle(z.set().all(1.0), z.abs()) / PI;
        let is_left = z.lt(0.0);
        let tails = [is_left.select(far, 1.0 - far), is_left.select(1.0 - far, far)];
        and(probability(tails, lower, log), scale.gt(0.0) & z.abs().lt(1e100))
    };
    "qcauchy" |p, location, scale; lower, log| {
        let ([below, above], holds) = tails(p, lower, log);
        let (far, is_central) = (below.min(above), below.min(above).ge(0.25));
        let (sin, cos) = (PI * is_central.select(0.5 - far, far)).sin_cos_small();
        let z = (is_central.select(sin, cos) / is_central.select(cos, sin)).copysign(below - above);
        (location + scale * z, holds & scale.gt(0.0) & is_moderate(scale))
    };
    "qnorm" |p, mean, sd; lower, log| {
        let (z, holds) = normal_score(p, lower, log);
        (mean + sd * z, holds & sd.gt(0.0) & is_moderate(sd))
    };
    "qlnorm" |p, mean, sd; lower, log| {
        let (z, holds) = normal_score(p, lower, log);
        let ln = mean + sd * z;
        (ln.exp(), holds & sd.gt(0.0) & sd.lt(50.0) & ln.abs().lt(600.0))
    };
    "dgeom" |x, prob; log| (density(prob.ln() + x * (-prob).ln_1p(), log), is_word(x) & is_chance(prob));
    "pgeom" |x, prob; lower, log| {
        and(surviving((x + 1.0) * (-prob).ln_1p(), lower, log), is_word(x) & is_chance(prob))
    };
    "qgeom" |p, prob; lower, log| {
        let ([below, above], holds) = tails(p, lower, log);
        let trials = ln_tail(above, below) / (-prob).ln_1p();
        let is_clear = (trials - trials.round_ties_even()).abs().gt(1e-7) & trials.lt(1e6);
        (trials.floor(), holds & is_clear & is_chance(prob) & prob.gt(1e-5) & above.gt(1e-6))
    };
};

#[inline(always)]
fn and<S: Set>((value, holds): Held<S>, also: Mask<S>) -> Held<S> {
    (value, holds & also)
}

#[inline(always)]
fn everywhere<S: Set>(x: Lanes<S>) -> Mask<S> {
    Mask::from_byte(x.set(), u8::MAX)
}

#[inline(always)]
fn is_fused<S: Set>(x: Lanes<S>) -> Mask<S> {
    Mask::from_byte(x.set(), if S::FUSED { u8::MAX } else { 0 })
}

/// Zero without a minus sign.
#[inline(always)]
fn is_zero<S: Set>(x: Lanes<S>) -> Mask<S> {
    x.equals(0.0) & x.set().all(1.0).copysign(x).gt(0.0)
}

#[inline(always)]
fn is_word<S: Set>(x: Lanes<S>) -> Mask<S> {
    x.is_count() & x.lt(f64::from(i32::MAX))
}

#[inline(always)]
fn is_moderate<S: Set>(x: Lanes<S>) -> Mask<S> {
    x.abs().gt(1e-100) & x.abs().lt(1e100)
}

#[inline(always)]
fn is_chance<S: Set>(p: Lanes<S>) -> Mask<S> {
    p.gt(1e-100) & p.lt(1.0)
}

#[inline(always)]
fn power_of_two<S: Set>(exponent: Lanes<S>) -> Lanes<S> {
    ((exponent + (BITS + 1023.0)).to_bits() << 52).to_lanes()
}

#[inline(always)]
fn cosine<S: Set>(sine: Lanes<S>) -> Lanes<S> {
    ((1.0 - sine) * (1.0 + sine)).sqrt()
}

/// (atan(x) - x) / x³ in x², by Taylor's series, which at tan(π/8) is exact to rounding.
const ATAN: [f64; 20] = {
    let (mut terms, mut k) = ([0.0; 20], 0);
    while k < 20 {
        terms[k] = if k % 2 == 0 { -1.0 } else { 1.0 } / (2 * k + 3) as f64;
        k += 1;
    }
    terms
};

/// The angle of a point in the first quadrant.
#[inline(always)]
fn angle<S: Set>(y: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    let (least, most) = (x.min(y), x.max(y));
    let is_steep = least.gt(most * (std::f64::consts::SQRT_2 - 1.0));
    let ratio = is_steep.select(least - most, least) / is_steep.select(least + most, most);
    let square = ratio * ratio;
    let small = (ratio * square).mul_add(square.polynomial(&ATAN), ratio);
    let octant = is_steep.select(small + FRAC_PI_4, small);
    y.gt(x).select(FRAC_PI_2 - octant, octant)
}

/// The same for any `x`.
#[inline(always)]
fn half_plane<S: Set>(y: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    let near = angle(y, x.abs());
    x.lt(0.0).select(PI - near, near)
}

/// The sine of π times `turn` of what `x` is past a whole number, with that number's sign.
#[inline(always)]
fn half_turns<S: Set>(x: Lanes<S>, turn: impl Fn(Lanes<S>) -> Lanes<S>) -> Held<S> {
    let whole = x.round_ties_even();
    let (sin, _) = (PI * turn(x - whole)).sin();
    let is_even = (whole * 0.5).floor().equals(whole * 0.5);
    (is_even.select(sin, -sin) + 0.0, is_moderate(x))
}

#[inline(always)]
fn density<S: Set>(ln: Lanes<S>, log: bool) -> Lanes<S> {
    if log { ln } else { ln.exp() }
}

/// The log of one tail, with the digits that the `other` adds when that is small.
#[inline(always)]
fn ln_tail<S: Set>(tail: Lanes<S>, other: Lanes<S>) -> Lanes<S> {
    Logarithm::of_ratio(tail, -other).value()
}

/// What a distribution function gives, from its lower and upper tails.
#[inline(always)]
fn probability<S: Set>([below, above]: [Lanes<S>; 2], lower: bool, log: bool) -> Held<S> {
    let (tail, other) = if lower { (below, above) } else { (above, below) };
    (if log { ln_tail(tail, other) } else { tail }, below.gt(1e-100) & above.gt(1e-100))
}

/// The same from the log of the upper tail.
#[inline(always)]
fn surviving<S: Set>(ln: Lanes<S>, lower: bool, log: bool) -> Held<S> {
    probability([-ln.exp_m1(), ln.exp()], lower, log)
}

/// The lower and upper tails that a quantile function is asked for.
#[inline(always)]
fn tails<S: Set>(p: Lanes<S>, lower: bool, log: bool) -> ([Lanes<S>; 2], Mask<S>) {
    let (tail, other) = if log { (p.exp(), -p.exp_m1()) } else { (p, 1.0 - p) };
    (if lower { [tail, other] } else { [other, tail] }, tail.gt(1e-100) & other.gt(1e-100))
}

#[inline(always)]
fn normal_score<S: Set>(p: Lanes<S>, lower: bool, log: bool) -> Held<S> {
    let ([below, above], holds) = tails(p, lower, log);
    let far = below.min(above);
    // Near the centre the score is small, and would lose digits.
    (upper_quantile(far).copysign(below - above), holds & far.lt(0.49))
}
