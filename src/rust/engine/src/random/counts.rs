//! Binomial and Poisson draws, by exact inversion. Lanes are sorted by variance: wide laws invert
//! a normal draw (see `quantile.rs`), and narrow ones walk up the distribution function, unless
//! their uniform draw is plainly too small to leave zero.

use super::Sampler;
use super::continuous::{normal_words, normals, turn};
use super::generator::{Generator, Stream, unit};
use super::quantile::{Law, WIDE, approach};
use super::sampler::Parts;
use super::screen::{self, Singles, VECTORS, Walk, narrow, widen};
use crate::simd::{
    BLOCK, Bits, Column, Isa, Lanes, Mask, Picks, Reader, Set, WIDTH, dispatch, live_byte, vectors,
};
use fearless_simd::{Select, SimdBase};
use std::mem::MaybeUninit;
use std::ops::Range;

/// Past this variance, single precision leaves too many counts in doubt to be of use.
const WIDEST_SCREENED: f64 = 6e6;

/// For each vector, a bit for each lane whose count is still to be found.
type Doubts = [u8; BLOCK / WIDTH];

impl Sampler {
    pub fn rbinom(&mut self, size: &Column, prob: &Column, out: &Column, len: usize) {
        Counts::<true> { size, prob, out, len }.draw(self.parts().0);
    }

    pub fn rpois(&mut self, lambda: &Column, out: &Column, len: usize) {
        poisson(self.parts().0, lambda, out, len);
    }
}

pub(super) fn poisson(parts: Parts, mean: &Column, out: &Column, len: usize) {
    Counts::<false> { size: mean, prob: mean, out, len }.draw(parts);
}

/// For the Poisson law both `size` and `prob` are the mean.
#[derive(Clone, Copy)]
struct Counts<'a, const BINOMIAL: bool> {
    size: &'a Column,
    prob: &'a Column,
    out: &'a Column,
    len: usize,
}

impl<const BINOMIAL: bool> Counts<'_, BINOMIAL> {
    fn draw(self, parts: Parts) {
        let Parts { isa, generator, columns, picks: [narrow, wide] } = parts;
        let [noise, sizes, probs, uniforms, results] = columns;
        dispatch!(isa, set => generator.with(set, #[inline(always)] |stream| {
            self.sort(set, stream, noise, narrow, wide);
        }));
        if narrow.span() > 0 {
            narrow.scatter(isa, self.out, results, |out| {
                let picked = self.picked(narrow, [sizes, probs], out);
                let uniforms = narrow.gather(noise, uniforms);
                let doubts = dispatch!(isa, set => picked.screen_walks(set, narrow, uniforms));
                for at in doubtful(&doubts) {
                    picked.settle(at, doubts[at / WIDTH], |law, lane| law.walk(uniforms.get(lane)));
                }
            });
        }
        if wide.span() > 0 {
            wide.scatter(isa, self.out, results, |out| {
                self.picked(wide, [sizes, probs], out).draw_wide(
                    isa,
                    generator,
                    wide,
                    [noise, uniforms],
                )
            });
        }
    }

    fn draw_wide(
        self,
        isa: Isa,
        generator: &mut Generator,
        picks: &Picks,
        [words, z]: [&Column; 2],
    ) {
        let invert = |lanes: Range<usize>| dispatch!(isa, set => self.invert(set, lanes, picks, z));
        let (size, prob) = (self.size.get(0), self.prob.get(0));
        if (if BINOMIAL { size * prob * (1.0 - prob) } else { size }) > WIDEST_SCREENED {
            normals(isa, generator, z, self.len);
            return invert(0..self.len);
        }
        normal_words(isa, generator, words, self.len);
        let doubts = dispatch!(isa, set => self.screen_series(set, words));
        for at in doubtful(&doubts).filter(|&at| doubts[at / WIDTH] & picks.live(at) != 0) {
            dispatch!(isa, set => {
                let radius = unit(words.reader().vector(set, at & !WIDTH).to_bits());
                let angle = words.reader().vector(set, at | WIDTH).to_bits();
                turn(radius.ln_unchecked() * -2.0, angle)[at / WIDTH % 2].write(&z.vary()[at..]);
            });
            invert(at..at + WIDTH);
        }
    }

    /// The same draw, for the lanes that stand for the picked ones.
    fn picked<'b>(
        &'b self,
        picks: &Picks,
        [sizes, probs]: [&'b Column; 2],
        out: &'b Column,
    ) -> Counts<'b, BINOMIAL> {
        let size = picks.gather(self.size, sizes);
        let prob = if BINOMIAL { picks.gather(self.prob, probs) } else { size };
        Counts { size, prob, out, len: picks.span() }
    }

    /// The mean and the chance of the rarer outcome, which is the one that is counted.
    #[inline(always)]
    fn rarer<S: Set>(size: Lanes<S>, prob: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
        if BINOMIAL {
            let rarer = prob.min(1.0 - prob);
            (size * rarer, rarer)
        } else {
            (size, size.set().all(0.0))
        }
    }

    /// The draw, from the count of the rarer outcome.
    #[inline(always)]
    fn successes<S: Set>(count: Lanes<S>, size: Lanes<S>, prob: Lanes<S>) -> Lanes<S> {
        if BINOMIAL { prob.gt(0.5).select(size - count, count) } else { count }
    }

    /// The mean of the rarer outcome, the valid lanes, and those with a wide law if valid.
    #[inline(always)]
    fn classes<S: Set>(size: Lanes<S>, prob: Lanes<S>) -> (Lanes<S>, Mask<S>, Mask<S>) {
        let (mean, rarer) = Self::rarer(size, prob);
        if BINOMIAL {
            (mean, size.is_count() & rarer.ge(0.0), (-rarer).mul_add(mean, mean).ge(WIDE))
        } else {
            (mean, size.ge(0.0) & size.le(f64::MAX), size.ge(WIDE))
        }
    }

    /// Answers as if every count were zero, and picks the lanes where it may not be.
    #[inline(always)]
    fn sort<S: Set>(
        self,
        set: S,
        stream: &mut Stream<S>,
        uniforms: &Column,
        narrow: &mut Picks,
        wide: &mut Picks,
    ) {
        let (sizes, probs) = (self.size.reader(), self.prob.reader());
        let (out, uniforms) = (self.out.vary(), uniforms.vary());
        narrow.clear();
        wide.clear();
        // Often all lanes are wide, which takes less to find.
        let mut first = 0;
        while first < self.len {
            let (_, valid, is_wide) =
                Self::classes(sizes.vector(set, first), probs.vector(set, first));
            let lanes = valid & is_wide;
            if !lanes.all()
                && (first + WIDTH <= self.len || !lanes.to_byte() & live_byte(first, self.len) != 0)
            {
                break;
            }
            wide.mark(first, u8::MAX);
            first += WIDTH;
        }
        if first >= self.len {
            return wide.fill(self.len);
        }
        for at in vectors(self.len - first).map(|at| (first + at) & (BLOCK - WIDTH)) {
            let (size, prob) = (sizes.vector(set, at), probs.vector(set, at));
            let (mean, valid, is_wide) = Self::classes(size, prob);
            let none = Self::successes(set.all(0.0), size, prob);
            valid.select(none, f64::NAN).write(&out[at..]);

            let live = (valid & mean.gt(0.0)).to_byte() & live_byte(at, self.len);
            let is_wide = is_wide.to_byte();
            let mut walks = live & !is_wide;
            if walks != 0 {
                // The chance of zero is at least 1 - mean.
                let uniform = stream.uniform();
                uniform.write(&uniforms[at..]);
                walks &= uniform.gt(1.0 - mean).to_byte();
            }
            narrow.mark(at, walks);
            wide.mark(at, live & is_wide);
        }
        narrow.settle(self.len);
        wide.settle(self.len);
    }

    #[inline(always)]
    fn rarer_at<S: Set>(set: S, [sizes, probs]: [Reader; 2], at: usize) -> (Lanes<S>, Lanes<S>) {
        Self::rarer(sizes.vector(set, at), probs.vector(set, at))
    }

    #[inline(always)]
    fn successes_at<S: Set>(count: Lanes<S>, [sizes, probs]: [Reader; 2], at: usize) -> Lanes<S> {
        Self::successes(count, sizes.vector(count.set(), at), probs.vector(count.set(), at))
    }

    #[inline(always)]
    fn screen_walks<S: Set>(self, set: S, picks: &Picks, uniforms: &Column) -> Doubts {
        let (laws, uniforms) = ([self.size.reader(), self.prob.reader()], uniforms.reader());
        let (out, zero) = (self.out.vary(), Singles::splat(set, 0.0));
        let (mut walks, mut highest) = ([const { MaybeUninit::uninit() }; VECTORS], zero);
        let walks = &mut walks[..self.len.div_ceil(2 * WIDTH)];
        for (at, walk) in (0..).step_by(2 * WIDTH).zip(&mut *walks) {
            let (low, high) =
                (Self::rarer_at(set, laws, at), Self::rarer_at(set, laws, at + WIDTH));
            let (mut mean, mut prob) = (narrow(low.0, high.0), narrow(low.1, high.1));
            let mut uniform = narrow(uniforms.vector(set, at), uniforms.vector(set, at + WIDTH));
            if picks.has_gaps(at + 2 * WIDTH) {
                let live = u16::from_le_bytes([picks.live(at), picks.live(at + WIDTH)]);
                let live = set.from_bitmask_mask32x16(live.into());
                (mean, prob) = (live.select(mean, zero), live.select(prob, zero));
                uniform = live.select(uniform, zero);
            }
            highest = highest.max(mean);
            walk.write(Walk::new(mean, BINOMIAL.then_some(prob), uniform));
        }
        // A wrong guess of where a walk ends costs more than a dozen idle steps, so all walks take
        // as many as nearly all need.
        let mean = highest.reduce_max();
        let (usual, mut doubts) = ((mean + 2.0 * mean.sqrt() + 0.5) as usize, [0; _]);
        for ((at, walk), doubts) in
            (0..).step_by(2 * WIDTH).zip(walks).zip(doubts.as_chunks_mut().0)
        {
            // SAFETY: the loop above has written it.
            let (counts, doubt) = unsafe { walk.assume_init() }.finish::<BINOMIAL>(usual);
            *doubts = doubt.to_le_bytes();
            for (at, count) in [at, at + WIDTH].into_iter().zip(widen(counts)) {
                Self::successes_at(count, laws, at).write(&out[at & (BLOCK - 1)..]);
            }
        }
        doubts
    }

    /// Two pairs of vectors share a vector of radii, so their first halves go together, and then
    /// their second.
    #[inline(always)]
    fn screen_series<S: Set>(self, set: S, words: &Column) -> Doubts {
        let (laws, out) = ([self.size.reader(), self.prob.reader()], self.out.vary());
        let mut normals = [const { MaybeUninit::uninit() }; VECTORS / 2];
        let normals = &mut normals[..self.len.div_ceil(4 * WIDTH)];
        for (normals, words) in normals.iter_mut().zip(words.cells().as_chunks::<{ 4 * WIDTH }>().0)
        {
            let mut bits = [Bits::all(set, 0); 4];
            for (vector, bits) in bits.iter_mut().enumerate() {
                *bits = Lanes::read(set, &words[vector * WIDTH..]).to_bits();
            }
            normals.write(screen::normals([bits[0], bits[2]], [bits[1], bits[3]]));
        }
        let mut doubts = [0; _];
        for turn in 0..2 * normals.len() {
            // SAFETY: the loop above has written it.
            let normals = unsafe { normals[turn / 2].assume_init_ref() };
            let at = (turn / 2 * 4 * WIDTH + turn % 2 * WIDTH) & (BLOCK - 3 * WIDTH);
            let (low, high) =
                (Self::rarer_at(set, laws, at), Self::rarer_at(set, laws, at + 2 * WIDTH));
            let bases = [low.0.round_ties_even(), high.0.round_ties_even()];
            let fraction = narrow(low.0 - bases[0], high.0 - bases[1]);
            let law = [narrow(low.0, high.0), fraction, narrow(low.1, high.1)];
            let (offsets, doubt) = screen::invert(law, normals[turn % 2], normals[2]);
            [doubts[at / WIDTH], doubts[at / WIDTH + 2]] = doubt.to_le_bytes();
            for (half, offset) in widen(offsets).into_iter().enumerate() {
                let at = at + half * 2 * WIDTH;
                Self::successes_at((bases[half] + offset).max(0.0), laws, at).write(&out[at..]);
            }
        }
        doubts
    }

    /// The counts of some vectors of wide laws, in double precision.
    #[inline(always)]
    fn invert<S: Set>(self, set: S, lanes: Range<usize>, picks: &Picks, normals: &Column) {
        let (laws, z) = ([self.size.reader(), self.prob.reader()], normals.reader());
        let (out, mut doubts) = (self.out.vary(), [0; _]);
        for at in lanes.step_by(WIDTH).map(|at| at & (BLOCK - WIDTH)) {
            let (mean, rarer) = Self::rarer_at(set, laws, at);
            let (value, margin) = approach(mean, rarer, z.vector(set, at));
            let count = value.round_ties_even();
            Self::successes_at(count, laws, at).write(&out[at..]);
            doubts[at / WIDTH] = ((value - count).abs() + margin).gt(0.5).to_byte();
        }
        for at in doubtful(&doubts) {
            let (mean, rarer) = Self::rarer_at(set, laws, at);
            let (values, margins) = approach(mean, rarer, z.vector(set, at));
            let (values, margins) = (values.to_array(), margins.to_array());
            self.settle(at, doubts[at / WIDTH] & picks.live(at), |law, lane| {
                law.invert(normals.get(lane), values[lane - at], margins[lane - at])
            });
        }
    }

    /// Writes what `count` says of the lanes of the vector at `at` that have a bit.
    #[inline(never)]
    fn settle(self, at: usize, mut byte: u8, count: impl Fn(Law, usize) -> f64) {
        while byte != 0 {
            let lane = at + byte.trailing_zeros() as usize;
            let (size, prob) = (self.size.get(lane), self.prob.get(lane));
            let law = match BINOMIAL {
                true => Law::Binomial { size, prob: prob.min(1.0 - prob) },
                false => Law::Poisson { mean: size },
            };
            let (count, is_flipped) = (count(law, lane), BINOMIAL && prob > 0.5);
            self.out.cells()[lane].set(if is_flipped { size - count } else { count });
            byte &= byte - 1;
        }
    }
}

/// The first lane of each vector that has a doubt.
fn doubtful(doubts: &Doubts) -> impl Iterator<Item = usize> {
    let words = doubts.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes)).enumerate();
    words.flat_map(|(word, mut bits)| {
        std::iter::from_fn(move || {
            let byte = (bits != 0).then(|| bits.trailing_zeros() as usize / 8)?;
            bits &= !(0xff << (8 * byte));
            Some((8 * word + byte) * WIDTH)
        })
    })
}
