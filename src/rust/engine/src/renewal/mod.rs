//! Serial intervals, and reproduction numbers from the renewal equation.
//!
//! A serial interval is a slice of weights: `w[s]` is the chance of a delay of `s` days.

mod advantage;
mod aggregated;
mod cohort;
mod growth;
mod law;
pub mod nowcast;
mod pairs;
mod posterior;
mod serial;
mod series;
mod summary;
#[cfg(test)]
mod tests;

pub use advantage::{Advantage, Variants, advantage};
pub use aggregated::{Reconstructed, Reconstruction, reconstruct};
pub use cohort::wallinga_teunis;
pub use growth::Growth;
pub use law::{Family, Law};
pub use pairs::{Pair, fit_pairs};
pub use posterior::{Estimates, LEVELS, Prior, exact, pooled};
pub use serial::{rounded_weights, shifted_gamma, shifted_gamma_weight};
pub use series::{Cases, infectivity, windows};
pub use summary::{Summariser, peaks, summarise_runs};
