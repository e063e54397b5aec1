//! Graphs, exponential random graph models, and ties over time.

mod anneal;
mod cells;
mod chain;
mod diagnose;
mod draw;
mod dynamic;
mod ergm;
mod graph;
mod limits;
mod logistic;
mod lookahead;
mod mle;
mod nodes;
mod pairs;
mod partners;
mod reach;
mod series;
mod state;
mod terms;
mod tuning;

pub use anneal::{Goal, anneal};
pub use diagnose::{Diagnosis, Profile, Spell, Watch, diagnose, profile, tie_log_odds};
pub use draw::{Draws, Effort, Request, simulate};
pub use dynamic::{DynamicModel, DynamicNetwork, Turnover};
pub use ergm::Ergm;
pub use graph::Graph;
pub use limits::Limits;
pub use logistic::{Fit, Problem, fit_logistic};
pub use mle::{MonteCarloFit, Precision, fit_monte_carlo};
pub use nodes::{Column, Nodes, check_network_fits};
pub use reach::{Contact, Reached, reachable};
pub use state::Tie;
pub use terms::{DegreeTerm, DyadTerm, Pairs, PartnerTerm, Per, Shape, Terms};
