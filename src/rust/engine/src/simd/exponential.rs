//! `exp` and what is built on it. The polynomials are Chebyshev fits.

use super::logarithm::{LN_2_HIGH, LN_2_LOW};
use super::{Lanes, Mask, Set};
use std::f64::consts::LOG2_E;

/// Adding this rounds to a whole number, which then stands in the sum's low bits.
pub(super) const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// (exp(r) - 1 - r) / r² for |r| up to ln(2) / 2, to 1e-16 and to 1e-18.
#[rustfmt::skip]
const SHORT: [f64; 10] = [
    0.5000000000000001, 0.16666666666666669, 0.04166666666662413, 0.008333333333330062,
    0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-5, 2.7557268459997064e-6,
    2.7620088445409746e-7, 2.510038549551032e-8,
];
#[rustfmt::skip]
const LONG: [f64; 11] = [
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326136, 0.0013888888888883748,
    0.00019841269874820627, 2.4801587325547743e-5, 2.7557255400206422e-6, 2.75572736431103e-7,
    2.5105217004720745e-8, 2.0914686968086876e-9,
];

impl<S: Set> Lanes<S> {
    /// Two to the power of a whole number between -1022 and 1023.
    #[inline(always)]
    fn power_of_two(self) -> Self {
        ((self + (ROUNDER + 1023.0)).to_bits() << 52).to_lanes()
    }

    /// `exp(self)` from its factors `near_one` and two to the power `rounded - ROUNDER`.
    #[inline(always)]
    fn assemble(self, near_one: Self, rounded: Self) -> Self {
        if self.abs().lt(707.0).all() {
            return (near_one.to_bits() + (rounded.to_bits() << 52)).to_lanes();
        }
        // Lanes that are sure to vanish stay clear of underflow, which is slow.
        let vanishes = self.lt(-746.0);
        let power = vanishes.select(0.0, rounded - ROUNDER);
        let half = power.mul_add(0.5, ROUNDER) - ROUNDER;
        let value = near_one * half.power_of_two() * (power - half).power_of_two();
        vanishes.select(0.0, self.gt(710.0).select(f64::INFINITY, value))
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let rounded = self.mul_add(LOG2_E, ROUNDER);
        let power = rounded - ROUNDER;
        let r = power.mul_add(-LN_2_LOW, power.mul_add(-LN_2_HIGH, self));
        self.assemble((r * r).mul_add(r.polynomial(&SHORT), r) + 1.0, rounded)
    }

    /// Writes `exp(self + low)` as `2^k (1 + head + tail)`; gives `k + ROUNDER`, the exact head,
    /// and the tail.
    #[inline(always)]
    fn exp_parts(self, low: Self) -> (Self, Self, Self) {
        let rounded = self.mul_add(LOG2_E, ROUNDER);
        let power = rounded - ROUNDER;
        let (head, low) = (power.mul_add(-LN_2_HIGH, self), power.mul_add(-LN_2_LOW, low));
        let r = head + low;
        (rounded, head, (r * r).mul_add(r.polynomial(&LONG), low))
    }

    /// `exp(self + low)` for `|low|` under 1e-4, without rounding the sum.
    #[inline(always)]
    pub fn exp_of_sum(self, low: Self) -> Self {
        let (rounded, head, tail) = self.exp_parts(low);
        let sum = head + 1.0;
        self.assemble(sum + (((1.0 - sum) + head) + tail), rounded)
    }

    #[inline(always)]
    pub fn exp_m1(self) -> Self {
        // In this order NaN passes through.
        let x = self.set().all(710.0).min(self.set().all(-40.0).max(self));
        let (rounded, head, tail) = x.exp_parts(self.set().all(0.0));
        // Halved, since 2^1024 is needed just under the overflow.
        let scale = (rounded - (ROUNDER + 1.0)).power_of_two();
        let value = scale.mul_add(tail, scale.mul_add(head, scale - 0.5)) * 2.0;
        self.abs().lt(1e-17).select(self, value)
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let grown = (self.set().all(20.0).min(self.abs()) * 2.0).exp_m1();
        (grown / (grown + 2.0)).copysign(self)
    }

    #[inline(always)]
    pub fn expit(self) -> Self {
        1.0 / (1.0 + (-self).exp())
    }

    /// The first stage of [`Lanes::pow`]: `exponent * ln|self|`, as a sum.
    #[inline(always)]
    pub fn start_pow(self, exponent: Self) -> (Self, Self) {
        if !S::FUSED || exponent.equals(2.0).all() {
            return (self, self);
        }
        let (high, low) = self.abs().ln_extended();
        let product = exponent * high;
        (product, exponent.mul_add(low, exponent.mul_add(high, -product)))
    }

    /// C's `pow`, and the lanes where that holds: bases that are zero or normal, with moderate
    /// exponents that make sense for them. Without a fused multiply-add, only squares.
    #[inline(always)]
    pub fn pow(self, exponent: Self) -> (Self, Mask<S>) {
        self.finish_pow(exponent, self.start_pow(exponent))
    }

    #[inline(always)]
    pub fn finish_pow(self, exponent: Self, (high, low): (Self, Self)) -> (Self, Mask<S>) {
        let squared = exponent.equals(2.0);
        if !S::FUSED || squared.all() {
            return (self * self, squared);
        }
        // A square must not depend on what the other lanes hold.
        let value = squared.select(self * self, high.exp_of_sum(low));
        let moderate = exponent.abs().lt(1e15);
        let holds = self.is_positive_normal() & moderate;
        if holds.all() {
            return (value, holds);
        }
        let whole = exponent.abs().is_count();
        let odd = whole & !(exponent.abs() * 0.5).is_count();
        let zero = self.equals(0.0) & exponent.gt(0.0);
        let value = zero.select(0.0, value);
        let negative = (-self).is_positive_normal() & whole;
        (odd.select(value.copysign(self), value), holds | (moderate & (zero | negative)))
    }
}

impl<S: Set> Lanes<S> {
    /// The same bits as [`Lanes::exp`] between -707 and 707; anything else gives rubbish.
    #[inline(always)]
    pub fn exp_unchecked(self) -> Self {
        let rounded = self.mul_add(LOG2_E, ROUNDER);
        let power = rounded - ROUNDER;
        let r = power.mul_add(-LN_2_LOW, power.mul_add(-LN_2_HIGH, self));
        let near_one = (r * r).mul_add(r.polynomial(&SHORT), r) + 1.0;
        (near_one.to_bits() + (rounded.to_bits() << 52)).to_lanes()
    }
}
