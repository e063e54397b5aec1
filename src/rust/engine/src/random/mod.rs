//! Random streams, and exact samplers that fill a block of lanes.

mod continuous;
mod counts;
mod gamma;
mod generator;
mod quantile;
mod sampler;
mod screen;
mod seed;

pub use sampler::Sampler;
pub use seed::{Rng, Seed};
