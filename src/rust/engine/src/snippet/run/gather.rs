//! A dear operation in a branch that only some lanes take runs on those lanes alone.

use super::MOST_ARGUMENTS;
use crate::simd::{Column, Isa, Picks, dispatch, live_byte, vectors};

pub struct Gathering {
    picks: Picks,
    arguments: [Column; MOST_ARGUMENTS],
    results: Column,
}

impl Default for Gathering {
    fn default() -> Self {
        let arguments = std::array::from_fn(|_| Column::shared(0.0));
        Gathering { picks: Picks::default(), arguments, results: Column::shared(0.0) }
    }
}

impl Gathering {
    /// Picks the lanes where `mask` is true. False if they are too many to be worth gathering.
    pub fn pick(&mut self, isa: Isa, mask: &Column, len: usize) -> bool {
        let (picks, mask) = (&mut self.picks, mask.reader());
        dispatch!(isa, set => {
            picks.clear();
            for at in vectors(len) {
                picks.mark(at, mask.vector(set, at).is_true().to_byte() & live_byte(at, len));
            }
            picks.settle(len);
        });
        picks.span() < len
    }

    /// Fills the picked lanes of `out` by `kernel`, and the others with zeros.
    pub fn run<'a>(
        &'a self,
        isa: Isa,
        arguments: &mut [&'a Column],
        out: &Column,
        len: usize,
        kernel: impl FnOnce(&[&Column], &Column, usize),
    ) {
        let Gathering { picks, results, .. } = self;
        for (argument, room) in arguments.iter_mut().zip(&self.arguments) {
            *argument = picks.gather(argument, room);
        }
        picks.scatter(isa, out, results, |results| {
            kernel(arguments, results, picks.span());
            out.vary()[..len].iter().for_each(|cell| cell.set(0.0));
        });
    }
}
