//! A model's deterministic skeleton: its trajectories, and their fit to data.

mod adaptive;
mod curvature;
mod direct;
mod fit;
mod likelihood;
mod lookahead;
mod objective;
mod optimise;
mod pack;
mod particle;
mod path;
mod runner;
mod solve;

pub use fit::{Fit, Search, fit};
pub use likelihood::PathLikelihood;
pub use objective::{CustomLoss, Evaluation, Loss, Problem, evaluate};
pub use optimise::{Ending, Optimiser};
pub use path::{Flow, flow};
pub use solve::{Method, Solver};
