//! Systematic resampling, a block at a time.
//!
//! Each block keeps the running sum of its own weights. From the blocks' totals alone, any block
//! of the next generation can then find its parents, so no pass over all particles is serial.

use super::{Slot, Swarm};
use crate::simd::{BLOCK, Isa, Set, WIDTH, dispatch};
use crate::snippet::run::Machine;
use fearless_simd::{SimdFrom, u32x16};
use std::mem::MaybeUninit;

/// Which particle of one generation each of the next descends from.
#[derive(Clone, Default)]
pub struct Ancestors {
    /// For each block, and then the end: the children before it, less a half, unrounded.
    /// Empty if every particle is its own parent.
    bases: Vec<f64>,
    /// For each block: children for a unit of its weight.
    scales: Vec<f64>,
    /// The swarm's column of running sums.
    column: usize,
    pub children: usize,
}

/// Adding this rounds to a whole number, which then stands in the sum's low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// Places in a vector of addresses, and parents that are passed over together.
const RUN: usize = 16;

/// A place for each child and one past them, after some that stay zero.
type Marks = [u32; RUN + BLOCK + 1];

#[inline(always)]
fn rounded(count: f64) -> u32 {
    (count + ROUNDER).to_bits() as u32
}

impl Ancestors {
    /// No resampling; if the number changes, parents are spread evenly.
    pub fn unchanged(children: usize) -> Self {
        Ancestors { children, ..Ancestors::default() }
    }

    /// `factors` puts the blocks' weights on one scale. `uniform` lies strictly between 0 and 1.
    pub fn systematic(
        &mut self,
        swarm: &Swarm,
        column: usize,
        factors: &[f64],
        children: usize,
        uniform: f64,
    ) {
        let last = |block: usize| swarm.get(column, block * BLOCK + swarm.block_len(block) - 1);
        let total: f64 =
            factors.iter().enumerate().map(|(block, factor)| factor * last(block)).sum();
        (self.column, self.children) = (column, children);
        self.scales.clear();
        self.scales.extend(factors.iter().map(|factor| factor * children as f64 / total));
        self.bases.clear();
        self.bases.push(uniform - 0.5);
        for (block, scale) in self.scales.iter().enumerate() {
            self.bases.push(self.bases[block] + last(block) * scale);
        }
    }

    /// The particle that one child is a copy of.
    pub fn parent(&self, isa: Isa, swarm: &Swarm, child: usize) -> usize {
        swarm.particle(self.parents(isa, swarm, child, 1).addresses[0] as usize)
    }

    /// The parents of the `len` children from `first` on.
    pub fn parents(&self, isa: Isa, swarm: &Swarm, first: usize, len: usize) -> Parents {
        let mut parents = Parents::none();
        self.find(isa, swarm, first, len, &mut parents);
        parents
    }

    /// As [`Ancestors::parents`], but fills [`Parents::none`] where it lies, which saves a copy.
    pub fn find(&self, isa: Isa, swarm: &Swarm, first: usize, len: usize, parents: &mut Parents) {
        parents.len = len;
        let marks = &mut parents.addresses;
        if self.bases.is_empty() {
            for (child, mark) in (first..).zip(&mut marks[RUN..][..len]) {
                let is_same = swarm.len == self.children;
                let parent = if is_same { child } else { child * swarm.len / self.children };
                *mark = swarm.address(parent) as u32;
            }
        } else {
            self.mark_parents(isa, swarm, first as u32, len as u32, marks);
        }
        dispatch!(isa, set => spread(set, marks, len));
    }

    /// Each parent marks the place of its first child; one with none is overwritten by the next.
    /// A running maximum then spreads the marks, with no branch that depends on the weights.
    fn mark_parents(&self, isa: Isa, swarm: &Swarm, first: u32, len: u32, marks: &mut Marks) {
        assert!(len as usize <= BLOCK);
        let (mut ends, mut place, mut fallback) =
            ([MaybeUninit::<[f64; WIDTH]>::uninit(); BLOCK / WIDTH], first, None);
        let (least, most) = (f64::from(first), f64::from(first + len));
        let opening = self.bases[1..].partition_point(|&base| rounded(base) <= first);
        for block in opening..self.scales.len() {
            let (base, scale) = (self.bases[block], self.scales[block]);
            if place == first + len {
                break;
            } else if rounded(self.bases[block + 1]) == rounded(base) {
                continue;
            }
            // Running sums stay level to the end of their last vector.
            let origin = block * swarm.stride();
            let filled = swarm.block_len(block).next_multiple_of(WIDTH);
            let sums = &swarm.column(self.column)[origin..][..filled];
            // The runs of parents whose children, with one to spare, all come before a place.
            let before = |place: f64| {
                let (runs, limit) = (sums.as_chunks::<RUN>().0, (place - base) / scale);
                RUN * runs.iter().filter(|run| run[RUN - 1] < limit).count()
            };
            let from = if base < least { before(least - 1.0) } else { 0 };
            let goes_on = self.bases[block + 1] > most;
            let to = if goes_on { filled.min(before(most + 1.0) + RUN) } else { filled };
            let sums = sums[from..to].as_chunks::<WIDTH>().0;
            dispatch!(isa, set => {
                let [base, scale, least, most] = [set.all(base), set.all(scale), set.all(least), set.all(most)];
                for (ends, &sums) in ends.iter_mut().zip(sums) {
                    let end = (set.lanes(sums) * scale + base).max(least).min(most);
                    ends.write((end + ROUNDER).to_array());
                }
            });
            // Outside `dispatch!`, this stays plain stores, which beat a vector scatter.
            let places = marks[RUN..].as_mut_ptr().wrapping_sub(first as usize);
            let mut address = (origin + from) as u32;
            for ends in &ends[..sums.len()] {
                // SAFETY: the loop above has written them.
                for end in unsafe { ends.assume_init_ref() } {
                    // SAFETY: a place lies from `first` to `first + len`, even for a NaN sum.
                    unsafe { *places.wrapping_add(place as usize) = address };
                    (address, place) = (address + 1, end.to_bits() as u32);
                }
            }
            fallback = Some(block);
        }
        // Rounding can leave the last child without a parent: it takes the last with any weight.
        if place < first + len {
            marks[RUN + (place - first) as usize] = self.last_with_weight(swarm, fallback);
        }
    }

    #[cold]
    fn last_with_weight(&self, swarm: &Swarm, block: Option<usize>) -> u32 {
        let has_children =
            |&block: &usize| rounded(self.bases[block + 1]) > rounded(self.bases[block]);
        let block = block.or((0..self.scales.len()).rfind(has_children)).unwrap_or(0);
        let sums = &swarm.column(self.column)[block * swarm.stride()..][..swarm.block_len(block)];
        (block * swarm.stride() + sums.partition_point(|&sum| sum < sums[sums.len() - 1])) as u32
    }
}

/// Gives each child the largest mark up to its own, from those of the last 4, 8 and 16 places.
/// They move up to the start.
#[inline(always)]
fn spread<S: Set>(set: S, marks: &mut Marks, len: usize) {
    let zero = set.splat_u32x16(0);
    let (mut last_four, mut last_eight, mut all) = (zero, zero, zero);
    for run in 0..len.min(BLOCK).div_ceil(RUN) {
        let mut four = zero;
        for back in 0..4 {
            let marks = marks[RUN * (run + 1) - back..].first_chunk().expect("a whole run");
            four = set.max_u32x16(four, u32x16::simd_from(set, *marks));
        }
        let eight = set.max_u32x16(four, set.slide_u32x16::<12>(last_four, four));
        let sixteen = set.max_u32x16(eight, set.slide_u32x16::<8>(last_eight, eight));
        (last_four, last_eight, all) = (four, eight, set.max_u32x16(all, sixteen));
        *marks[RUN * run..].first_chunk_mut::<RUN>().expect("a whole run") = all.into();
    }
}

/// The parents of one block.
pub struct Parents {
    /// They never decrease, up to the end of the vector that `len` falls in.
    addresses: Marks,
    len: usize,
}

impl Parents {
    #[inline(always)]
    pub fn none() -> Self {
        Parents { addresses: [0; _], len: 0 }
    }

    /// Fills a slot's register with each parent's value.
    #[inline]
    pub fn fetch(&self, swarm: &Swarm, slot: Slot, machine: &Machine) {
        let (values, to) = (swarm.column(slot.column), &machine.registers[slot.register]);
        let addresses = &self.addresses[..self.len.next_multiple_of(WIDTH)];
        assert!(addresses.last().is_none_or(|&last| (last as usize) < values.len()));
        let vectors = to.vary().as_chunks::<WIDTH>().0.iter().zip(addresses.as_chunks::<WIDTH>().0);
        for (cells, addresses) in vectors {
            // SAFETY: the addresses never decrease, and the last one is in range.
            let fetched =
                addresses.map(|address| unsafe { *values.get_unchecked(address as usize) });
            cells.iter().zip(fetched).for_each(|(cell, value)| cell.set(value));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::weights::weigh;
    use super::*;
    use crate::random::Seed;
    use crate::simd::Column;
    use rand::RngExt;

    /// Draw k takes the first particle whose cumulative weight reaches (k - U) / J of the total.
    fn obvious(weights: &[f64], children: usize, uniform: f64) -> Vec<usize> {
        let total: f64 = weights.iter().sum();
        let (mut parent, mut reached) = (0, weights[0]);
        let draw = |k: usize| {
            while reached < (k as f64 - uniform) * total / children as f64 {
                parent += 1;
                reached += weights[parent];
            }
            parent
        };
        (1..=children).map(draw).collect()
    }

    #[test]
    fn agrees_with_the_obvious_algorithm() {
        let mut rng = Seed::new(3).rng();
        for (case, isa) in Isa::available().into_iter().cycle().take(600).enumerate() {
            let (len, children) = (rng.random_range(1..5 * BLOCK), rng.random_range(1..5 * BLOCK));
            let (spread, dead) =
                ([0.0, 1.0, 30.0, 900.0][case % 4], [0.0, 0.5, 0.995][case / 7 % 3]);
            let mut logs: Vec<f64> = (0..len).map(|_| spread * rng.random::<f64>()).collect();
            logs.iter_mut()
                .filter(|_| rng.random_bool(dead))
                .for_each(|log| *log = f64::NEG_INFINITY);
            logs[rng.random_range(0..len)] = 0.0;
            let top = logs.iter().copied().fold(0.0, f64::max);

            let (mut swarm, mut factors) = (Swarm::new(2, len), Vec::new());
            swarm.len = len;
            for (logs, block) in logs.chunks(BLOCK).zip(swarm.values_mut().chunks_mut(2 * BLOCK)) {
                let column = Column::shared(f64::NAN);
                column.load(logs);
                factors
                    .push((weigh(isa, &column, logs.len(), &mut block[BLOCK..]).top - top).exp());
            }
            let uniform = rng.random::<f64>();
            let mut ancestors = Ancestors::default();
            ancestors.systematic(&swarm, 1, &factors, children, uniform);
            let mut parents = Vec::new();
            for first in (0..children).step_by(BLOCK) {
                let Parents { addresses, len } =
                    ancestors.parents(isa, &swarm, first, BLOCK.min(children - first));
                parents.extend(addresses[..len].iter().map(|&at| swarm.particle(at as usize)));
            }
            let child = rng.random_range(0..children);
            assert_eq!(ancestors.parent(isa, &swarm, child), parents[child], "case {case}");
            let weights: Vec<f64> = logs.iter().map(|log| (log - top).exp()).collect();
            assert_eq!(parents, obvious(&weights, children, uniform), "case {case}");
        }
    }
}
