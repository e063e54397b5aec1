//! Some of a block's lanes, to be worked on eight at a time.

use super::{BLOCK, Column, Isa, Lanes, Mask, Reader, Set, WIDTH, dispatch, live_byte, vectors};
use std::cell::Cell;

/// For each byte, the places of its set bits.
static PLACES: [[u16; WIDTH]; 256] = {
    let mut table = [[0; WIDTH]; 256];
    let mut entry = 0;
    while entry < 256 * WIDTH {
        let (byte, place) = (entry / WIDTH, entry % WIDTH);
        if byte >> place & 1 == 1 {
            table[byte][(byte & ((1 << place) - 1)).count_ones() as usize] = place as u16;
        }
        entry += 1;
    }
    table
};

/// When most lanes are picked they are worked on where they lie, under a mask. Otherwise they are
/// gathered into full vectors, and the results scattered back. Either way the work runs over
/// `vectors(picks.span())`.
pub struct Picks {
    marks: [u8; BLOCK / WIDTH],
    lanes: [u16; BLOCK + WIDTH],
    span: usize,
    count: usize,
    in_place: bool,
}

impl Default for Picks {
    fn default() -> Self {
        Picks {
            marks: [0; BLOCK / WIDTH],
            lanes: [0; BLOCK + WIDTH],
            span: 0,
            count: 0,
            in_place: false,
        }
    }
}

impl Picks {
    /// Picks lanes of the vector at `at`, by their bits, in place of earlier marks.
    #[inline(always)]
    pub fn mark(&mut self, at: usize, byte: u8) {
        self.marks[at / WIDTH % (BLOCK / WIDTH)] = byte;
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        (self.marks, self.span, self.count) = ([0; _], 0, 0);
    }

    /// Adds lanes of `other`'s vector at `at`, by their bits.
    #[inline(always)]
    pub fn mark_from(&mut self, other: &Picks, at: usize, mut byte: u8) {
        if other.in_place {
            return self.mark(at, byte);
        }
        while byte != 0 {
            let lane = other.lane(at + byte.trailing_zeros() as usize);
            self.marks[lane / WIDTH] |= 1 << (lane % WIDTH);
            byte &= byte - 1;
        }
    }

    /// Picks all of `len` lanes.
    pub fn fill(&mut self, len: usize) {
        self.marks.fill(u8::MAX);
        if !len.is_multiple_of(WIDTH) {
            self.marks[len / WIDTH] = live_byte(len / WIDTH * WIDTH, len);
        }
        (self.span, self.count, self.in_place) = (len, len, true);
    }

    /// Ends the marking of `len` lanes, which began with [`Picks::clear`].
    #[inline(always)]
    pub fn settle(&mut self, len: usize) {
        let words = self.marks.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes));
        let count = words.map(u64::count_ones).sum::<u32>() as usize;
        (self.count, self.in_place) = (count, 4 * count > 3 * len);
        self.span = if self.in_place { len } else { count };
        if self.in_place || count == 0 {
            return;
        }
        let mut end = 0;
        for (vector, &byte) in self.marks[..len.div_ceil(WIDTH)].iter().enumerate() {
            let lanes = PLACES[usize::from(byte)].map(|place| place + (vector * WIDTH) as u16);
            self.lanes[end..end + WIDTH].copy_from_slice(&lanes);
            end += byte.count_ones() as usize;
        }
        // The last vector's spare results land past the block's end.
        self.lanes[end..end + WIDTH].fill(BLOCK as u16);
    }

    #[inline(always)]
    pub fn span(&self) -> usize {
        self.span
    }

    /// Whether some lane before `end` may stand for none.
    #[inline(always)]
    pub fn has_gaps(&self, end: usize) -> bool {
        self.count < self.span || end > self.span
    }

    /// A column whose first [`Picks::span`] lanes stand for those of `from`: itself, or `room`.
    #[inline]
    pub fn gather<'a>(&self, from: &'a Column, room: &'a Column) -> &'a Column {
        if self.in_place || from.is_shared() {
            return from;
        }
        let (from, to) = (from.cells(), room.vary().as_chunks::<WIDTH>().0);
        for (to, lanes) in to.iter().zip(self.lists()) {
            // SAFETY: no lane is past `BLOCK`.
            let values = lanes.map(|lane| unsafe { from.get_unchecked(usize::from(lane)) }.get());
            to.iter().zip(values).for_each(|(cell, value)| cell.set(value));
        }
        room
    }

    /// Writes the picked lanes of `to` with what `fill` gives for those that stand for them.
    #[inline(always)]
    pub fn scatter(&self, isa: Isa, to: &Column, room: &Column, fill: impl FnOnce(&Column)) {
        let is_whole = self.in_place && self.count == self.span;
        fill(if is_whole { to } else { room });
        if !is_whole {
            self.put_all(isa, room, to);
        }
    }

    fn put_all(&self, isa: Isa, from: &Column, to: &Column) {
        let (from, to) = (from.cells(), to.cells());
        if self.in_place {
            return dispatch!(isa, set => for at in vectors(self.span) {
                let (from, to) = (&from[at & (BLOCK - 1)..], &to[at & (BLOCK - 1)..]);
                let live = Mask::from_byte(set, self.live(at));
                live.select(Lanes::read(set, from), Lanes::read(set, to)).write(to);
            });
        }
        for (from, lanes) in from.as_chunks::<WIDTH>().0.iter().zip(self.lists()) {
            for (value, &lane) in from.iter().zip(lanes) {
                // SAFETY: no lane is past `BLOCK`.
                unsafe { to.get_unchecked(usize::from(lane)) }.set(value.get());
            }
        }
    }

    #[inline(always)]
    fn lists(&self) -> &[[u16; WIDTH]] {
        &self.lanes.as_chunks().0[..self.span.div_ceil(WIDTH)]
    }

    /// A bit for each lane of the vector at `at` that stands for a picked one.
    #[inline(always)]
    pub fn live(&self, at: usize) -> u8 {
        if at >= self.span {
            0
        } else if self.in_place {
            self.marks[at / WIDTH % (BLOCK / WIDTH)]
        } else {
            live_byte(at, self.span)
        }
    }

    /// The lane of the block that stands at `at`.
    #[inline(always)]
    pub fn lane(&self, at: usize) -> usize {
        if self.in_place { at } else { self.lanes[at].into() }
    }

    #[inline(always)]
    fn listed(&self, at: usize) -> &[u16; WIDTH] {
        self.lanes[at & (BLOCK - 1)..].first_chunk().expect("a spare vector at the end")
    }

    #[inline(always)]
    pub fn take<S: Set>(&self, set: S, from: Reader, at: usize) -> Lanes<S> {
        if self.in_place { from.vector(set, at) } else { from.gather(set, self.listed(at)) }
    }

    /// Writes the picked lanes, and leaves the block's others as they are.
    #[inline(always)]
    pub fn put<S: Set>(&self, values: Lanes<S>, to: &[Cell<f64>; BLOCK + WIDTH], at: usize) {
        if self.in_place {
            let (set, cells) = (values.set(), &to[at & (BLOCK - 1)..]);
            match self.live(at) {
                u8::MAX => values.write(cells),
                live => {
                    Mask::from_byte(set, live).select(values, Lanes::read(set, cells)).write(cells)
                }
            }
        } else {
            for (&lane, value) in self.listed(at).iter().zip(values.to_array()) {
                to[usize::from(lane)].set(value);
            }
        }
    }
}
