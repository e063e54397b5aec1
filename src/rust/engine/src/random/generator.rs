//! Eight xoshiro256+ generators (Blackman and Vigna) side by side. Their weak lowest bits are
//! never used.

use super::Seed;
use crate::simd::{Bits, Lanes, Set, WIDTH};

#[derive(Default)]
#[repr(align(64))]
pub struct Generator([[u64; WIDTH]; 4]);

impl Generator {
    #[inline(always)]
    pub fn reseed(&mut self, seed: Seed) {
        for (index, word) in self.0.as_flattened_mut().iter_mut().enumerate() {
            *word = seed.word(index);
        }
    }

    /// Lends the state to `work`, in registers.
    #[inline(always)]
    pub fn with<S: Set>(&mut self, set: S, work: impl FnOnce(&mut Stream<S>)) {
        let [a, b, c, d] = self.0;
        let mut stream =
            Stream([Bits::new(set, a), Bits::new(set, b), Bits::new(set, c), Bits::new(set, d)]);
        work(&mut stream);
        let [a, b, c, d] = stream.0;
        self.0 = [a.to_array(), b.to_array(), c.to_array(), d.to_array()];
    }
}

pub struct Stream<S: Set>([Bits<S>; 4]);

impl<S: Set> Stream<S> {
    #[inline(always)]
    pub fn bits(&mut self) -> Bits<S> {
        let [a, b, c, d] = self.0;
        self.0 = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45)];
        a + d
    }

    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes<S> {
        unit(self.bits())
    }
}

/// The midpoints of 2^52 equal parts of (0, 1).
#[inline(always)]
pub fn unit<S: Set>(bits: Bits<S>) -> Lanes<S> {
    one_to_two(bits) - 1f64.next_down()
}

/// Uniform on [1, 2), from the top 52 bits.
#[inline(always)]
pub fn one_to_two<S: Set>(bits: Bits<S>) -> Lanes<S> {
    ((bits >> 12) | 1f64.to_bits()).to_lanes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Isa, dispatch};
    use rand::{Rng, SeedableRng};

    /// xoshiro256++ has the same state and another output, so it vouches for the steps.
    #[test]
    fn lanes_step_as_the_reference_generator_does() {
        for isa in Isa::available() {
            let mut generator = Generator::default();
            generator.reseed(Seed::new(5));
            let mut references: [_; WIDTH] = std::array::from_fn(|lane| {
                let bytes = generator.0.map(|words| words[lane].to_le_bytes());
                crate::random::Rng::from_seed(bytes.as_flattened().try_into().unwrap())
            });
            for _ in 0..100 {
                let (first, mut sums) = (generator.0[0], [0; WIDTH]);
                dispatch!(isa, set => generator.with(set, |stream| sums = stream.bits().to_array()));
                for (lane, reference) in references.iter_mut().enumerate() {
                    let scrambled = sums[lane].rotate_left(23).wrapping_add(first[lane]);
                    assert_eq!(scrambled, reference.next_u64());
                }
            }
        }
    }
}
