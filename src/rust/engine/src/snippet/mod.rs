//! C text, checked and run on blocks of particles.
//!
//! `parse` makes a syntax tree, `lower` checks it and makes a `graph` of values, `compile` makes
//! instructions on registers, and `run` executes them.

pub mod ast;
pub mod compile;
pub mod format;
pub mod graph;
pub mod interface;
pub mod lower;
pub mod parse;
pub mod run;
pub mod source;
pub mod table;
