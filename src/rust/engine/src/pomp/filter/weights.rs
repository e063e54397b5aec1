//! From a block's log weights to its weights and their running sums.

use crate::simd::{BLOCK, Column, Isa, Mask, Set, WIDTH, dispatch, vectors};
use fearless_simd::{SimdFrom, f64x8};

/// One block's weights, each divided by `exp(top)`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weights {
    /// The largest log weight; NaN if any is NaN or +Inf.
    pub top: f64,
    pub sum: f64,
    pub sum_of_squares: f64,
}

/// All blocks' weights, each divided by `exp(top)`.
#[derive(Default)]
pub struct Totals {
    top: f64,
    /// What puts each block's own weights on this scale.
    pub factors: Vec<f64>,
    pub sum: f64,
    squares: f64,
}

impl Totals {
    pub fn of(blocks: impl Iterator<Item = Weights> + Clone) -> Self {
        let mut totals = Totals::default();
        totals.renew(blocks);
        totals
    }

    /// As [`Totals::of`], in the room of earlier totals.
    pub fn renew(&mut self, blocks: impl Iterator<Item = Weights> + Clone) -> &Self {
        let top = blocks.clone().map(|block| block.top).fold(f64::NEG_INFINITY, f64::max);
        (self.top, self.sum, self.squares) = (top, 0.0, 0.0);
        self.factors.clear();
        for block in blocks {
            let factor =
                if block.top == top { f64::from(top.is_finite()) } else { (block.top - top).exp() };
            self.sum += block.sum * factor;
            self.squares += block.sum_of_squares * factor * factor;
            self.factors.push(factor);
        }
        self
    }

    pub fn is_alive(&self) -> bool {
        self.top.is_finite()
    }

    pub fn log_mean(&self, count: usize) -> f64 {
        self.top + (self.sum / count as f64).ln()
    }

    pub fn ess(&self) -> f64 {
        if self.is_alive() { self.sum * self.sum / self.squares } else { 0.0 }
    }
}

/// A weight this far below its block's largest, in logs, is less than 1e-150 of it and counts as
/// zero. Its square would be subnormal, which is slow.
const NEGLIGIBLE: f64 = -350.0;

/// Fills `sums` with the running sums of the weights of the first `len` lanes.
pub fn weigh(isa: Isa, log_weights: &Column, len: usize, sums: &mut [f64]) -> Weights {
    dispatch!(isa, set => weigh_on(set, log_weights, len, sums))
}

#[inline(always)]
fn weigh_on<S: Set>(set: S, log_weights: &Column, len: usize, sums: &mut [f64]) -> Weights {
    let (reader, none, whole) = (log_weights.reader(), f64::NEG_INFINITY, len / WIDTH * WIDTH);
    let last = Mask::first(set, len - whole).select(reader.vector(set, whole), none);
    let (mut tops, mut valid) = (last, last.lt(f64::INFINITY));
    for at in vectors(whole) {
        let values = reader.vector(set, at);
        (tops, valid) = (tops.max(values), valid & values.lt(f64::INFINITY));
    }
    let top = if valid.all() { tops.largest() } else { f64::NAN };
    let sums = &mut sums.as_chunks_mut::<WIDTH>().0[..len.div_ceil(WIDTH)];
    if !top.is_finite() {
        sums.fill([0.0; WIDTH]);
        return Weights { top, ..Weights::default() };
    }
    for (vector, weights) in sums.iter_mut().enumerate() {
        let at = vector * WIDTH;
        let relative = if at < whole { reader.vector(set, at) } else { last } - top;
        *weights = relative.ge(NEGLIGIBLE).select(relative.exp_unchecked(), 0.0).to_array();
    }
    let (mut totals, mut squares) = (set.all(0.0), set.all(0.0));
    // The last vector's weights, their sums with the one and the three before, and with all.
    let [mut ones, mut twos, mut fours, mut all] = [set.splat_f64x8(0.0); 4];
    for sums in sums {
        let weights = set.lanes(*sums);
        (totals, squares) = (totals + weights, weights.mul_add(weights, squares));
        // Rounded as a sum that has reached `BLOCK` would round them, the weights add up exactly
        // in any order. So the running sum never falls, and is flat across a zero weight.
        let one = f64x8::simd_from(set, ((weights + BLOCK as f64) - BLOCK as f64).to_array());
        let two = one + set.slide_f64x8::<7>(ones, one);
        let four = two + set.slide_f64x8::<6>(twos, two);
        (ones, twos, fours, all) =
            (one, two, four, all + (four + set.slide_f64x8::<4>(fours, four)));
        *sums = all.into();
    }
    Weights { top, sum: totals.sum(), sum_of_squares: squares.sum() }
}
