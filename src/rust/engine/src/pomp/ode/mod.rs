//! A model's deterministic skeleton: its trajectories, and their fit to data.

mod adaptive;
mod curvature;
mod fit;
mod likelihood;
mod objective;
mod optimise;
mod particle;
mod path;
mod solve;

pub use fit::{Fit, Search, fit};
pub use likelihood::PathLikelihood;
pub use objective::{CustomLoss, Evaluation, Loss, Problem, evaluate};
pub use optimise::{Ending, Optimiser};
pub use path::{Flow, flow};
pub use solve::{Method, Solver};
