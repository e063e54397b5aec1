//! One block's random stream, with the scratch space that its samplers need.

use super::generator::Generator;
use super::{Rng, Seed};
use crate::simd::{Column, Isa, Picks};

/// Each draw fills the first `len` lanes of `out`, which must not be one of its arguments. Bad
/// arguments give NaN where R's do. What a lane gets depends on the seed, on earlier draws, and on
/// the arguments of all `len` lanes, but not on lanes past them, nor on which columns are shared.
pub struct Sampler {
    pub isa: Isa,
    /// For laws that are drawn one lane at a time.
    pub scalar: Rng,
    pub(super) generator: Generator,
    pub(super) scratch: Box<Scratch>,
}

pub(super) struct Scratch {
    pub columns: [Column; 5],
    pub picks: [Picks; 2],
    /// An argument that one law works out for another, which leaves it alone.
    pub argument: Column,
}

impl Sampler {
    pub fn new(isa: Isa) -> Self {
        let scratch = Box::new(Scratch {
            columns: std::array::from_fn(|_| Column::shared(0.0)),
            picks: Default::default(),
            argument: Column::shared(0.0),
        });
        let seed = Seed::new(0);
        let mut sampler =
            Sampler { isa, scalar: seed.rng(), generator: Generator::default(), scratch };
        sampler.reseed(seed);
        sampler
    }

    /// Starts the stream of `seed`, forgetting all earlier draws.
    pub fn reseed(&mut self, seed: Seed) {
        self.scalar = seed.rng();
        self.isa.vectorise(
            #[inline(always)]
            || self.generator.reseed(seed),
        );
    }

    /// The parts that a law needs, and the column that it may be given as an argument.
    pub(super) fn parts(&mut self) -> (Parts<'_>, &Column) {
        let Scratch { columns, picks, argument } = &mut *self.scratch;
        (Parts { isa: self.isa, generator: &mut self.generator, columns, picks }, argument)
    }
}

pub(super) struct Parts<'a> {
    pub isa: Isa,
    pub generator: &'a mut Generator,
    pub columns: &'a [Column; 5],
    pub picks: &'a mut [Picks; 2],
}
