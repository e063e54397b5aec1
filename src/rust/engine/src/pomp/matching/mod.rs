//! Methods that compare simulations with the data, and need no density of the observations.
//!
//! A run's observations lie here as times by variables, so that each series is in one piece.

mod abc;
mod forecast;
mod probe;
mod random_walk;
mod regression;
mod spectrum;
mod statistic;

pub use abc::{AbcState, Distance, Proposer, abc};
pub use forecast::{Predictors, Series, forecast_errors};
pub use probe::{Probe, Probed, Transform, probe_simulations};
pub use random_walk::{Adaptation, Learned, RandomWalk};
pub use statistic::Statistic;
