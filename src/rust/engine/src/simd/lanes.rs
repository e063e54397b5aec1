//! Eight doubles, their truth values and their bits, with the same meaning on every set.

use super::{Set, WIDTH};
use fearless_simd::{Bytes, SimdFrom, f64x8, mask64x8, u64x8};
use std::cell::Cell;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Shl, Shr, Sub};

#[derive(Clone, Copy)]
pub struct Lanes<S: Set>(pub(super) f64x8<S>);

#[derive(Clone, Copy)]
pub struct Mask<S: Set>(pub(super) mask64x8<S>, S);

/// Eight 64-bit words. Sums wrap.
#[derive(Clone, Copy)]
pub struct Bits<S: Set>(pub(super) u64x8<S>);

/// A vector, or a number that stands for the same value in all lanes.
pub trait Operand<S: Set>: Copy {
    fn spread(self, set: S) -> Lanes<S>;
}

impl<S: Set> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn spread(self, _: S) -> Self {
        self
    }
}

impl<S: Set> Operand<S> for f64 {
    #[inline(always)]
    fn spread(self, set: S) -> Lanes<S> {
        set.all(self)
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $inner:ident;)*) => {$(
        impl<S: Set, T: Operand<S>> $name<T> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Lanes(self.0.simd.$inner(self.0, other.spread(self.0.simd).0))
            }
        }
        impl<S: Set> $name<Lanes<S>> for f64 {
            type Output = Lanes<S>;
            #[inline(always)]
            fn $method(self, other: Lanes<S>) -> Lanes<S> {
                other.set().all(self).$method(other)
            }
        }
    )*};
}
arithmetic! { Add add add_f64x8; Sub sub sub_f64x8; Mul mul mul_f64x8; Div div div_f64x8; }

impl<S: Set> Neg for Lanes<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Lanes(self.0.simd.neg_f64x8(self.0))
    }
}

macro_rules! unary {
    ($($method:ident $inner:ident;)*) => {$(
        #[inline(always)]
        pub fn $method(self) -> Self {
            Lanes(self.0.simd.$inner(self.0))
        }
    )*};
}

macro_rules! comparisons {
    ($($method:ident $inner:ident;)*) => {$(
        #[inline(always)]
        pub fn $method(self, other: impl Operand<S>) -> Mask<S> {
            let set = self.0.simd;
            Mask(set.$inner(self.0, other.spread(set).0), set)
        }
    )*};
}

impl<S: Set> Lanes<S> {
    unary! {
        abs abs_f64x8; sqrt sqrt_f64x8; round_ties_even round_ties_even_f64x8;
    }
    comparisons! {
        lt simd_lt_f64x8; le simd_le_f64x8; gt simd_gt_f64x8; ge simd_ge_f64x8;
        equals simd_eq_f64x8; differs simd_ne_f64x8;
    }

    #[inline(always)]
    pub fn set(self) -> S {
        self.0.simd
    }

    /// The first eight values.
    #[inline(always)]
    pub fn load(set: S, values: &[f64]) -> Self {
        set.lanes(*values.first_chunk().expect("a whole vector"))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [f64]) {
        *values.first_chunk_mut().expect("a whole vector") = self.to_array();
    }

    #[inline(always)]
    pub fn read(set: S, cells: &[Cell<f64>]) -> Self {
        // SAFETY: there are eight cells, and a cell is laid out as its value.
        set.lanes(unsafe { cells[..WIDTH].as_ptr().cast::<[f64; WIDTH]>().read() })
    }

    #[inline(always)]
    pub fn write(self, cells: &[Cell<f64>]) {
        // SAFETY: as for `read`; cells may be written through a shared reference.
        unsafe { cells[..WIDTH].as_ptr().cast::<[f64; WIDTH]>().cast_mut().write(self.to_array()) }
    }

    #[inline(always)]
    pub fn to_array(self) -> [f64; WIDTH] {
        self.0.into()
    }

    #[inline(always)]
    pub fn to_bits(self) -> Bits<S> {
        Bits(self.0.bitcast())
    }

    /// `self * factor + term`, rounded once if `S::FUSED` and else twice.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        let set = self.set();
        Lanes(set.mul_add_f64x8(self.0, factor.spread(set).0, term.spread(set).0))
    }

    /// The polynomial with these coefficients, constant first. Its even and odd halves run side
    /// by side, which halves the latency.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let square = self * self;
        let mut upper = self.set().all(coefficients[N - 1]);
        let mut lower = self.set().all(coefficients[N - 2]);
        for &coefficient in coefficients[..N - 2].iter().rev() {
            (upper, lower) = (lower, upper.mul_add(square, coefficient));
        }
        upper.mul_add(self, lower)
    }

    // Old CPUs cannot round in a vector, save by adding a large number, which ties to even.
    #[inline(always)]
    pub fn floor(self) -> Self {
        if S::FUSED {
            return Lanes(self.set().floor_f64x8(self.0));
        }
        let near = self.round_ties_even();
        near - near.gt(self).to_lanes()
    }

    #[inline(always)]
    pub fn ceil(self) -> Self {
        if S::FUSED { Lanes(self.set().ceil_f64x8(self.0)) } else { -(-self).floor() }
    }

    #[inline(always)]
    pub fn trunc(self) -> Self {
        if S::FUSED {
            Lanes(self.set().trunc_f64x8(self.0))
        } else {
            self.abs().floor().copysign(self)
        }
    }

    /// Halves go away from zero.
    #[inline(always)]
    pub fn round(self) -> Self {
        (self.abs() + 0.5f64.next_down()).floor().copysign(self)
    }

    /// Whether this is one of 0, 1, 2 and so on.
    #[inline(always)]
    pub fn is_count(self) -> Mask<S> {
        (self - self.abs().round_ties_even()).equals(0.0)
    }

    /// Whether this is positive, finite and not subnormal.
    #[inline(always)]
    pub fn is_positive_normal(self) -> Mask<S> {
        self.ge(f64::MIN_POSITIVE) & self.le(f64::MAX)
    }

    /// The smaller; `other` if either is NaN.
    #[inline(always)]
    pub fn min(self, other: impl Operand<S>) -> Self {
        if cfg!(target_arch = "x86_64") {
            Lanes(self.set().min_f64x8(self.0, other.spread(self.set()).0))
        } else {
            self.lt(other).select(self, other)
        }
    }

    /// The larger; `other` if either is NaN.
    #[inline(always)]
    pub fn max(self, other: impl Operand<S>) -> Self {
        if cfg!(target_arch = "x86_64") {
            Lanes(self.set().max_f64x8(self.0, other.spread(self.set()).0))
        } else {
            self.gt(other).select(self, other)
        }
    }

    #[inline(always)]
    pub fn copysign(self, sign: Self) -> Self {
        Lanes(self.set().copysign_f64x8(self.0, sign.0))
    }

    #[inline(always)]
    pub fn is_nan(self) -> Mask<S> {
        self.differs(self)
    }

    #[inline(always)]
    pub fn is_finite(self) -> Mask<S> {
        self.abs().lt(f64::INFINITY)
    }

    /// C's truth: anything but zero, NaN included.
    #[inline(always)]
    pub fn is_true(self) -> Mask<S> {
        self.differs(0.0)
    }

    /// The lanes' sum, in an order that is the same on every set.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.to_array();
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

macro_rules! logic {
    ($($name:ident $method:ident $mask:ident $bits:ident;)*) => {$(
        impl<S: Set> $name for Mask<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Mask(self.1.$mask(self.0, other.0), self.1)
            }
        }
        impl<S: Set> $name for Bits<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Bits(self.0.simd.$bits(self.0, other.0))
            }
        }
        impl<S: Set> $name<u64> for Bits<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: u64) -> Self {
                self.$method(Bits::all(self.0.simd, other))
            }
        }
    )*};
}
logic! {
    BitAnd bitand and_mask64x8 and_u64x8;
    BitOr bitor or_mask64x8 or_u64x8;
    BitXor bitxor xor_mask64x8 xor_u64x8;
}

impl<S: Set> Not for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Mask(self.1.not_mask64x8(self.0), self.1)
    }
}

impl<S: Set> Mask<S> {
    /// True in the first `count` lanes, which may be more than eight.
    #[inline(always)]
    pub fn first(set: S, count: usize) -> Self {
        set.lanes([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]).lt(count as i32 as f64)
    }

    #[inline(always)]
    pub fn select(self, yes: impl Operand<S>, no: impl Operand<S>) -> Lanes<S> {
        Lanes(self.1.select_f64x8(self.0, yes.spread(self.1).0, no.spread(self.1).0))
    }

    /// One where true, zero where false.
    #[inline(always)]
    pub fn to_lanes(self) -> Lanes<S> {
        self.select(1.0, 0.0)
    }

    #[inline(always)]
    pub fn from_byte(set: S, byte: u8) -> Self {
        Mask(set.from_bitmask_mask64x8(byte.into()), set)
    }

    /// Bit `i` is lane `i`.
    #[inline(always)]
    pub fn to_byte(self) -> u8 {
        self.1.to_bitmask_mask64x8(self.0) as u8
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.1.any_true_mask64x8(self.0)
    }

    #[inline(always)]
    pub fn all(self) -> bool {
        self.1.all_true_mask64x8(self.0)
    }
}

macro_rules! word_arithmetic {
    ($($name:ident $method:ident $inner:ident $other:ty => $convert:expr;)*) => {$(
        impl<S: Set> $name<$other> for Bits<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: $other) -> Self {
                Bits(self.0.simd.$inner(self.0, $convert(other)))
            }
        }
    )*};
}
word_arithmetic! {
    Add add add_u64x8 Bits<S> => Bits::inner;
    Sub sub sub_u64x8 Bits<S> => Bits::inner;
    Shl shl shl_u64x8 u32 => u32::from;
    Shr shr shr_u64x8 u32 => u32::from;
}

impl<S: Set> Bits<S> {
    #[inline(always)]
    pub fn new(set: S, words: [u64; WIDTH]) -> Self {
        Bits(u64x8::simd_from(set, words))
    }

    #[inline(always)]
    pub fn all(set: S, word: u64) -> Self {
        Bits(set.splat_u64x8(word))
    }

    #[inline(always)]
    fn inner(self) -> u64x8<S> {
        self.0
    }

    #[inline(always)]
    pub fn to_array(self) -> [u64; WIDTH] {
        self.0.into()
    }

    /// The doubles that have these bits.
    #[inline(always)]
    pub fn to_lanes(self) -> Lanes<S> {
        Lanes(self.0.bitcast())
    }

    #[inline(always)]
    pub fn rotate_left(self, places: u32) -> Self {
        (self << places) | (self >> (64 - places))
    }
}

impl<S: Set> Lanes<S> {
    /// The largest lane, if none is NaN.
    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.set().reduce_max_f64x8(self.0)
    }
}
