//! Partially observed Markov processes: simulation, filtering and inference.
//!
//! Arrays that cross this module's border are column-major with the variables first, as in R.

mod apply;
mod components;
mod covariates;
mod explain;
mod filter;
mod foreign;
mod frame;
mod gillespie;
mod likelihood;
pub mod matching;
mod mif2;
mod model;
pub mod ode;
mod panel;
mod pfilter;
mod pmcmc;
mod simulate;
mod stepping;
mod units;
mod variants;

pub use apply::{Inputs, apply};
pub use components::{Code, Compiled, Component};
pub use covariates::Covariates;
pub use explain::Notes;
pub use filter::Correction;
pub use foreign::{Foreign, ForeignCall, INPUTS};
pub use frame::{Frame, Names, Role, Visible};
pub use likelihood::ParticleLikelihood;
pub use mif2::{Cooling, Mif2, Mif2Settings, ienkf, mif2};
pub use model::{Model, Specification};
pub use panel::{Panel, PanelLikelihood};
pub use pfilter::{Keep, Pfilter, PfilterSettings, pfilter};
pub use pmcmc::{Chain, ChainState, pmcmc};
pub use simulate::{Simulation, simulate};
pub use stepping::Stepper;
pub use units::Units;
pub use variants::{Filtered, Variant, WeightedLikelihood, filter_by};
