//! Loops over a block's vectors.

use super::{BLOCK, Column, Isa, Lanes, Mask, Reader, Set, WIDTH, dispatch};

/// The first lane of each vector that covers `len` lanes.
#[inline(always)]
pub fn vectors(len: usize) -> impl Iterator<Item = usize> {
    (0..len.min(BLOCK).div_ceil(WIDTH)).map(|vector| vector * WIDTH)
}

#[inline(always)]
pub fn readers<'a, const N: usize>(arguments: &[&'a Column]) -> [Reader<'a>; N] {
    let mut readers = [arguments[0].reader(); N];
    for (reader, argument) in readers.iter_mut().zip(&arguments[..N]) {
        *reader = argument.reader();
    }
    readers
}

#[inline(always)]
fn read<S: Set, const N: usize>(set: S, readers: [Reader; N], at: usize) -> [Lanes<S>; N] {
    let mut values = [set.all(0.0); N];
    for (value, reader) in values.iter_mut().zip(readers) {
        *value = reader.vector(set, at);
    }
    values
}

/// Runs `start` on each vector, and `finish` a turn later. A CPU looks only so far ahead, so this
/// gives it work to do while a division or another long chain is under way.
#[inline(always)]
pub fn pipeline<T>(
    len: usize,
    mut start: impl FnMut(usize) -> T,
    mut finish: impl FnMut(usize, T),
) {
    if len == 0 {
        return;
    }
    let mut started = start(0);
    for at in vectors(len) {
        // The last turn starts its own vector again, in vain, rather than branch.
        let next = start((at + WIDTH).min((len - 1) / WIDTH * WIDTH));
        finish(at, std::mem::replace(&mut started, next));
    }
}

/// Fills `out` with `work` of the arguments, a vector at a time.
#[inline(always)]
pub fn map<S: Set, const N: usize>(
    set: S,
    arguments: &[&Column],
    out: &Column,
    len: usize,
    mut work: impl FnMut([Lanes<S>; N]) -> Lanes<S>,
) {
    let (readers, cells) = (readers::<N>(arguments), out.vary());
    for at in vectors(len) {
        work(read(set, readers, at)).write(&cells[at & (BLOCK - 1)..]);
    }
}

/// As [`map`], but `work` also says in which lanes its result holds. The others, which should be
/// rare, go through `scalar`.
#[inline(always)]
pub fn map_patched<S: Set, const N: usize>(
    set: S,
    arguments: &[&Column],
    out: &Column,
    len: usize,
    scalar: fn(&[f64]) -> f64,
    mut work: impl FnMut([Lanes<S>; N]) -> (Lanes<S>, Mask<S>),
) {
    map_staged(
        set,
        arguments,
        out,
        len,
        scalar,
        |_| (),
        #[inline(always)]
        |values, ()| work(values),
    );
}

/// As [`map_patched`], with the work in the two stages of a [`pipeline`].
#[inline(always)]
pub fn map_staged<S: Set, T, const N: usize>(
    set: S,
    arguments: &[&Column],
    out: &Column,
    len: usize,
    scalar: fn(&[f64]) -> f64,
    mut start: impl FnMut([Lanes<S>; N]) -> T,
    mut finish: impl FnMut([Lanes<S>; N], T) -> (Lanes<S>, Mask<S>),
) {
    let readers = readers::<N>(arguments);
    // A call inside the loop would push its constants out of the registers, so patches wait.
    // Until then an odd lane keeps its old value, which may be an argument.
    let (cells, mut odd, mut any_odd) = (out.vary(), [0; BLOCK / WIDTH], 0);
    pipeline(
        len,
        #[inline(always)]
        |at| start(read(set, readers, at)),
        #[inline(always)]
        |at, started| {
            let (mut result, holds) = finish(read(set, readers, at), started);
            let cells = &cells[at & (BLOCK - 1)..];
            if !holds.all() {
                result = holds.select(result, Lanes::read(set, cells));
                odd[at / WIDTH] = !holds.to_byte() & live_byte(at, len);
                any_odd |= odd[at / WIDTH];
            }
            result.write(cells);
        },
    );
    if any_odd != 0 {
        patch(arguments, out, &odd, scalar);
    }
}

#[inline(never)]
fn patch(arguments: &[&Column], out: &Column, odd: &[u8], scalar: fn(&[f64]) -> f64) {
    let mut values = [0.0; WIDTH];
    for (vector, mut byte) in odd.iter().copied().enumerate() {
        while byte != 0 {
            let lane = vector * WIDTH + byte.trailing_zeros() as usize;
            values.iter_mut().zip(arguments).for_each(|(value, column)| *value = column.get(lane));
            out.cells()[lane].set(scalar(&values[..arguments.len()]));
            byte &= byte - 1;
        }
    }
}

/// A bit for each lane of the vector at `at` that is among the first `len`.
#[inline(always)]
pub fn live_byte(at: usize, len: usize) -> u8 {
    ((1u32 << (len - at).min(WIDTH)) - 1) as u8
}

/// Set-up that depends on some columns, and is done once for the block if they are all shared.
pub struct Hoisted<T> {
    value: T,
    shared: bool,
    known: bool,
}

impl<T: Copy> Hoisted<T> {
    /// `blank` is never given out.
    #[inline(always)]
    pub fn new(sources: &[&Column], blank: T) -> Self {
        Hoisted { value: blank, shared: sources.iter().all(|c| c.is_shared()), known: false }
    }

    #[inline(always)]
    pub fn get(&mut self, set_up: impl FnOnce() -> T) -> T {
        if !self.known {
            (self.value, self.known) = (set_up(), self.shared);
        }
        self.value
    }
}

#[inline(always)]
fn any<S: Set>(set: S, column: &Column, len: usize, test: impl Fn(Lanes<S>) -> Mask<S>) -> bool {
    let len = if column.is_shared() { len.min(1) } else { len };
    let (reader, whole) = (column.reader(), len / WIDTH * WIDTH);
    let mut found = test(reader.vector(set, whole)) & Mask::first(set, len - whole);
    for at in vectors(whole) {
        found = found | test(reader.vector(set, at));
    }
    found.any()
}

/// Whether any of the first `len` lanes is true in C's sense.
pub fn any_true(isa: Isa, column: &Column, len: usize) -> bool {
    dispatch!(isa, set => any(set, column, len, Lanes::is_true))
}

pub fn any_nan(isa: Isa, column: &Column, len: usize) -> bool {
    dispatch!(isa, set => any(set, column, len, Lanes::is_nan))
}
