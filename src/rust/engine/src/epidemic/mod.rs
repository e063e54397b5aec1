//! Epidemics as a table of transitions, run under random mixing or on graphs, and fitted to counts.

mod attributes;
pub mod declared;
mod draws;
mod edits;
mod filter;
mod guide;
mod layers;
mod likelihood;
mod mixing;
mod model;
mod moves;
mod outcome;
mod population;
mod run;
mod schedule;
mod session;
mod setting;
mod simulate;
mod spread;
mod start;
mod tilt;
mod timed;

pub use attributes::{ArrivalRule, Attribute, Newcomers};
pub use edits::Edit;
pub use layers::{Column, ColumnSource, FixedGraph, Layer};
pub use likelihood::{CountLikelihood, Observations, Series, Slot, forecast};
pub use model::{Arrivals, Chance, Exit, GONE, Infection, Model, Parameter, Stage, State};
pub use outcome::{Keep, Life, Outcome, Spell};
pub use population::{Event, Population};
pub use run::Phase;
pub use session::{FirstTies, Report, Session};
pub use setting::Setting;
pub use simulate::simulate;
pub use spread::Contagion;
pub use start::{Seeding, Start};
pub use timed::{Contact, Contacts};
