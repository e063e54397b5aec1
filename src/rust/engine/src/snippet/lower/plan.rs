//! Choices that must be made before the code which calls for them is reached.
//! A pass that meets such code revises the plan, and the snippet is lowered again.

use std::collections::{HashMap, HashSet};

/// After this many loops have proved too long, the limits on unrolling drop; and after the square
/// of it nothing is unrolled, so that passes stay few.
const PATIENCE: usize = 5;

/// How an array is held. Without an entry it is a table if it can be, and else cells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// It is assigned, but only where the index is known.
    Cells,
    /// It is assigned at an index that is found at run time.
    Registers,
}

/// A declaration, a group of the model's variables or a loop, by its address.
pub type Key = usize;

pub fn key<T>(part: &T) -> Key {
    std::ptr::from_ref(part).addr()
}

#[derive(Default)]
pub struct Plan {
    /// Unroll only what is small.
    pub frugal: bool,
    pub(super) revised: bool,
    layouts: HashMap<Key, Layout>,
    rolled: HashSet<Key>,
    /// Loops whose rounds cannot be lowered on symbols.
    unreplayed: HashSet<Key>,
    /// Pointers that leave their numbered family by mistake, each as its region and first offset.
    strays: HashSet<(usize, usize)>,
}

impl Plan {
    /// The most work and the most steps that unrolling may come to.
    pub(super) fn budget(&self) -> (usize, usize) {
        let is_frugal = self.frugal || self.rolled.len() >= PATIENCE;
        if is_frugal { (200_000, 50_000) } else { (24_000_000, 1_200_000) }
    }

    pub(super) fn layout(&self, array: Key) -> Option<Layout> {
        self.layouts.get(&array).copied()
    }

    pub(super) fn lay_out(&mut self, array: Key, layout: Layout) {
        self.revised |= self.layouts.insert(array, layout) != Some(layout);
    }

    pub(super) fn is_rolled(&self, repeated: Key) -> bool {
        self.rolled.contains(&repeated) || self.rolled.len() >= PATIENCE * PATIENCE
    }

    pub(super) fn roll(&mut self, repeated: Key) {
        // A pass that is already void has ignored some assignments, and cannot judge lengths.
        self.revised = self.revised || self.rolled.insert(repeated);
    }

    /// Whether unrolling has already proved too much.
    pub(super) fn has_rolled(&self) -> bool {
        self.frugal || !self.rolled.is_empty()
    }

    pub(super) fn may_replay(&self, repeated: Key) -> bool {
        !self.unreplayed.contains(&repeated)
    }

    pub(super) fn forbid_replay(&mut self, repeated: Key) {
        self.revised = self.revised || self.unreplayed.insert(repeated);
    }

    pub(super) fn is_stray(&self, pointer: (usize, usize)) -> bool {
        self.strays.contains(&pointer)
    }

    pub(super) fn note_stray(&mut self, pointer: (usize, usize)) {
        self.revised |= self.strays.insert(pointer);
    }
}
