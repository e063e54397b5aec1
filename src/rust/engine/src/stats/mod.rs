//! Inference that knows a model only by its [`Likelihood`].

mod likelihood;

pub use likelihood::{Estimate, Failure, Likelihood};
