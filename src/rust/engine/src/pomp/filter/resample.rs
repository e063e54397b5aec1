//! Systematic resampling, a block at a time.
//!
//! Each block keeps the running sum of its own weights. From the blocks' totals alone, any block
//! of the next generation can then find its parents, so no pass over all particles is serial.

use super::{Slot, Swarm};
use crate::simd::{BLOCK, Isa, Set, WIDTH, dispatch};
use crate::snippet::run::Machine;
use fearless_simd::{SimdFrom, u32x16};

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

/// Rounds to the nearest whole number without a conversion, so that loops vectorise.
#[inline(always)]
fn rounded(count: f64) -> u32 {
    (count + 6_755_399_441_055_744.0).to_bits() as u32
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
        let mut parents = Parents { addresses: [0; BLOCK + 1], len };
        if self.bases.is_empty() {
            for (child, address) in (first..).zip(&mut parents.addresses[..len]) {
                let parent = if swarm.len == self.children {
                    child
                } else {
                    child * swarm.len / self.children
                };
                *address = swarm.address(parent) as u32;
            }
            spread_marks(isa, &mut parents.addresses, len);
        } else {
            self.mark_parents(isa, swarm, first as u32, &mut parents);
        }
        parents
    }

    /// Each parent marks the place of its first child; one with none is overwritten by the next.
    /// A running maximum then spreads the marks, with no branch that depends on the weights.
    fn mark_parents(&self, isa: Isa, swarm: &Swarm, first: u32, parents: &mut Parents) {
        let (len, marks) = (parents.len as u32, &mut parents.addresses);
        let (mut ends, mut place, mut fallback) = ([0_u32; BLOCK], 0, None);
        let opening = self.bases[1..].partition_point(|&base| rounded(base) <= first);
        for block in opening..self.scales.len() {
            let (base, scale) = (self.bases[block], self.scales[block]);
            if place == len {
                break;
            } else if rounded(self.bases[block + 1]) == rounded(base) {
                continue;
            }
            let origin = block * swarm.stride();
            let sums = &swarm.column(self.column)[origin..][..swarm.block_len(block)];
            let (before, unfinished) = isa.vectorise(
                #[inline(always)]
                || {
                    let (mut before, mut unfinished) = (0_u32, 0_u32);
                    for (end, sum) in ends.iter_mut().zip(sums) {
                        *end = rounded(base + sum * scale).saturating_sub(first).min(len);
                        (before, unfinished) =
                            (before + u32::from(*end == 0), unfinished + u32::from(*end < len));
                    }
                    (before as usize, unfinished as usize)
                },
            );
            // Outside `vectorise`, this stays plain stores, which beat a vector scatter.
            let ends = &ends[before..sums.len().min(unfinished + 1)];
            for (address, &end) in ((origin + before) as u32..).zip(ends) {
                marks[(place as usize).min(BLOCK)] = address;
                place = end;
            }
            fallback = Some(block);
        }
        // Rounding can leave the last child without a parent: it takes the last with any weight.
        if place < len {
            marks[place as usize] = self.last_with_weight(swarm, fallback);
        }
        spread_marks(isa, marks, parents.len);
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

/// Replaces each of the first `len` marks by the largest so far, and fills their last vector.
fn spread_marks(isa: Isa, marks: &mut [u32; BLOCK + 1], len: usize) {
    #[inline(always)]
    fn on<S: Set>(set: S, vectors: &mut [[u32; 16]]) {
        let (zero, mut before) = (set.splat_u32x16(0), 0);
        for vector in vectors {
            let marks = u32x16::simd_from(set, *vector);
            let marks = set.max_u32x16(marks, set.slide_u32x16::<15>(zero, marks));
            let marks = set.max_u32x16(marks, set.slide_u32x16::<14>(zero, marks));
            let marks = set.max_u32x16(marks, set.slide_u32x16::<12>(zero, marks));
            let marks = set.max_u32x16(marks, set.slide_u32x16::<8>(zero, marks));
            *vector = set.max_u32x16(marks, set.splat_u32x16(before)).into();
            before = before.max(<[u32; 16]>::from(marks)[15]);
        }
    }
    dispatch!(isa, set => on(set, &mut marks.as_chunks_mut().0[..len.div_ceil(16)]))
}

/// The parents of one block.
pub struct Parents {
    /// They never decrease, up to the end of the vector that `len` falls in.
    addresses: [u32; BLOCK + 1],
    len: usize,
}

impl Parents {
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
