//! Inference that knows a model only by its [`Likelihood`].

mod climb;
mod likelihood;
pub mod loss;
mod metropolis;
mod mixture;
mod posterior;
mod sampler;
mod space;

pub use climb::{Climb, Region};
pub use likelihood::{Estimate, Failure, Likelihood};
pub use metropolis::{Asked, Point, Proposal, metropolis};
pub use mixture::{Mixture, Peak};
pub use posterior::Posterior;
pub use sampler::{Chain, Draws, Sampler};
pub use space::{Density, Law, Space, Support, Unknown, serve_density};
