//! One variable's values for a block of particles.

use super::{Lanes, Set};
use std::cell::Cell;

/// Lanes in a vector, on every instruction set.
pub const WIDTH: usize = 8;
/// Particles in a block; a power of two.
pub const BLOCK: usize = 256;

/// Cells let an instruction write over its own operand. A shared column has one value for all
/// lanes, held in its first vector. Lanes past a block's length hold anything.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Column {
    cells: [Cell<f64>; BLOCK + WIDTH],
    /// And-ed with a lane's number to find its cell: 0 if shared, else `BLOCK - 1`.
    lane_mask: Cell<usize>,
}

impl Column {
    pub fn shared(value: f64) -> Self {
        Column { cells: std::array::from_fn(|_| Cell::new(value)), lane_mask: Cell::new(0) }
    }

    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.lane_mask.get() == 0
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> f64 {
        self.cells[lane & self.lane_mask.get() & (BLOCK - 1)].get()
    }

    #[inline(always)]
    pub fn share(&self, value: f64) {
        self.cells[..WIDTH].iter().for_each(|cell| cell.set(value));
        self.lane_mask.set(0);
    }

    /// The cells as they lie; for a shared column only the first vector counts.
    #[inline(always)]
    pub fn cells(&self) -> &[Cell<f64>; BLOCK + WIDTH] {
        &self.cells
    }

    /// Marks the column as differing between lanes, and gives its cells to be filled.
    #[inline(always)]
    pub fn vary(&self) -> &[Cell<f64>; BLOCK + WIDTH] {
        self.lane_mask.set(BLOCK - 1);
        &self.cells
    }

    /// Takes at most `BLOCK` values, one for each lane.
    #[inline]
    pub fn load(&self, values: &[f64]) {
        let cells = &self.vary()[..values.len()];
        // SAFETY: the lengths are equal, cells may be written through a shared reference, and a
        // `&[f64]` cannot overlap them. A loop would be compiled for the oldest CPU.
        unsafe { values.as_ptr().copy_to_nonoverlapping(cells.as_ptr() as *mut f64, cells.len()) }
    }

    /// Gives the first lanes, one for each of at most `BLOCK` places.
    #[inline]
    pub fn store(&self, values: &mut [f64]) {
        if self.is_shared() {
            values.fill(self.get(0));
        } else {
            let cells = &self.cells[..values.len()];
            values.iter_mut().zip(cells).for_each(|(value, cell)| *value = cell.get());
        }
    }

    /// Asks the cache for all that a shared column is read by.
    #[inline(always)]
    pub fn prefetch_head(&self) {
        prefetch(&self.lane_mask);
        prefetch(&self.cells);
    }

    /// Asks it for the first `len` lanes, unless they are shared.
    #[inline(always)]
    pub fn prefetch_lanes(&self, len: usize) {
        if !self.is_shared() {
            super::vectors(len).for_each(|at| prefetch(&self.cells[at]));
        }
    }

    #[inline(always)]
    pub fn reader(&self) -> Reader<'_> {
        Reader { cells: &self.cells, lane_mask: self.lane_mask.get() & (BLOCK - 1) }
    }
}

/// A hint that this address will soon be read.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch changes nothing and cannot fault, and the architecture always has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly));
    }
    _ = address;
}

/// Reads a column by vectors, shared or not, without a branch.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    cells: &'a [Cell<f64>; BLOCK + WIDTH],
    lane_mask: usize,
}

impl Reader<'_> {
    /// The eight lanes from `at` on.
    #[inline(always)]
    pub fn vector<S: Set>(self, set: S, at: usize) -> Lanes<S> {
        Lanes::read(set, &self.cells[at & self.lane_mask & (BLOCK - 1)..])
    }

    /// Any eight lanes.
    #[inline(always)]
    pub fn gather<S: Set>(self, set: S, lanes: &[u16; WIDTH]) -> Lanes<S> {
        if self.lane_mask == 0 {
            return self.vector(set, 0);
        }
        let mut values = [0.0; WIDTH];
        for (value, &lane) in values.iter_mut().zip(lanes) {
            // SAFETY: the pointer is a cell's. A volatile read keeps the compiler from choosing
            // the gather instruction, which on most CPUs is slower than eight loads.
            *value =
                unsafe { self.cells[usize::from(lane) & (BLOCK - 1)].as_ptr().read_volatile() };
        }
        set.lanes(values)
    }
}
