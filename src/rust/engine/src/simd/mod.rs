//! Blocks of lanes, the vectors that work on them, and the choice of instruction set.

mod column;
mod exponential;
mod gamma;
mod isa;
mod lanes;
mod logarithm;
mod picks;
mod set;
mod sweep;
mod trigonometry;

pub use column::{BLOCK, Column, Reader, WIDTH, prefetch};
pub use gamma::HALF_LN_TAU;
pub use isa::{Isa, Token};
pub use lanes::{Bits, Lanes, Mask, Operand};
pub use logarithm::Logarithm;
pub use picks::Picks;
pub use set::Set;
pub use sweep::{
    Hoisted, any_nan, any_true, live_byte, map, map_patched, map_staged, pipeline, readers, vectors,
};

pub(crate) use isa::dispatch;
