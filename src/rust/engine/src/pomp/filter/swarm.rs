//! Particles at rest: a few columns for each block, side by side in one array.

use super::Slot;
use crate::simd::{BLOCK, Isa, Mask, WIDTH, dispatch};
use crate::snippet::run::Machine;

#[derive(Default)]
pub struct Swarm {
    values: Vec<f64>,
    /// Where in `values` the first block starts, on a cache line.
    start: usize,
    columns: usize,
    pub len: usize,
}

impl Swarm {
    pub fn new(columns: usize, capacity: usize) -> Self {
        let values = vec![0.0; capacity.div_ceil(BLOCK) * columns * BLOCK + WIDTH];
        let start = values.as_ptr().align_offset(WIDTH * size_of::<f64>()).min(WIDTH);
        Swarm { values, start, columns, len: 0 }
    }

    /// A swarm of the first `columns` alone.
    pub fn copy_of(&self, columns: usize) -> Self {
        let mut values = Vec::with_capacity(self.blocks() * columns * BLOCK);
        for block in 0..self.blocks() {
            values.extend_from_slice(&self.column(0)[block * self.stride()..][..columns * BLOCK]);
        }
        Swarm { values, start: 0, columns, len: self.len }
    }

    pub fn blocks(&self) -> usize {
        self.len.div_ceil(BLOCK)
    }

    pub fn block_len(&self, block: usize) -> usize {
        BLOCK.min(self.len - block * BLOCK)
    }

    /// The values from one block to the next.
    pub fn stride(&self) -> usize {
        self.columns * BLOCK
    }

    /// Where a particle lies within [`Swarm::column`].
    pub fn address(&self, particle: usize) -> usize {
        particle / BLOCK * self.stride() + particle % BLOCK
    }

    pub fn particle(&self, address: usize) -> usize {
        address / self.stride() * BLOCK + address % BLOCK
    }

    /// All values from the first of this column on, to be indexed by address.
    pub fn column(&self, column: usize) -> &[f64] {
        &self.values[self.start + column * BLOCK..]
    }

    pub fn get(&self, column: usize, particle: usize) -> f64 {
        self.column(column)[self.address(particle)]
    }

    pub fn set(&mut self, column: usize, particle: usize, value: f64) {
        let at = self.start + column * BLOCK + self.address(particle);
        self.values[at] = value;
    }

    /// One block's values of a column.
    pub fn lanes(&self, column: usize, block: usize) -> &[f64] {
        &self.column(column)[block * self.stride()..][..self.block_len(block)]
    }

    /// Columns by particles, as R holds them.
    pub fn by_particle(&self) -> Vec<f64> {
        let values = |particle| (0..self.columns).map(move |column| self.get(column, particle));
        (0..self.len).flat_map(values).collect()
    }

    pub fn block_mut(&mut self, block: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.values[self.start + block * stride..][..stride]
    }

    /// The blocks in use, each `stride` long.
    pub fn values_mut(&mut self) -> &mut [f64] {
        let used = self.blocks() * self.stride();
        &mut self.values[self.start..][..used]
    }
}

/// Copies the slots' registers to a block, by whole vectors. False if none of that is NaN.
pub fn put_away(
    isa: Isa,
    machine: &Machine,
    slots: &[Slot],
    block: &mut [f64],
    len: usize,
) -> bool {
    let (registers, count) = (&machine.registers[..], len.div_ceil(WIDTH));
    dispatch!(isa, set => {
        let mut nans = Mask::first(set, 0);
        for (slot, column) in slots.iter().zip(block.as_chunks_mut::<BLOCK>().0) {
            let from = registers[slot.register].reader();
            for (vector, to) in column.as_chunks_mut().0.iter_mut().take(count).enumerate() {
                let values = from.vector(set, vector * WIDTH);
                (*to, nans) = (values.to_array(), nans | values.is_nan());
            }
        }
        nans.any()
    })
}
