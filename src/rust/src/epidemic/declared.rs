//! Reads what R's `engine_declared()` and `engine_measure()` make.

use crate::border::{FromR, record};
use crate::call::Outcome;
use epiox_engine::epidemic::declared::{
    Clock, Declared, Formula, Measure, Move, Tally, Term, Transition, Weight,
};
use epiox_engine::snippet::source::Source;
use extendr_api::prelude::*;

record!(Declared { clock, hazards, dated, start, transitions, first_stages });
record!(Clock { times, covariates, ends, changes_ties });
record!(Transition { text, moves, hazard, terms });
record!(Move { from, to });
record!(Term { layer, factor, sources });
record!(Weight { state, weight });
record!(Measure { density, tallies, values });
record!(Tally { cells, resets });
record!(Source { label, globals, body });

record! {
    struct Snippet {
        source: Source,
        parameters: Vec<String>,
        inputs: Vec<String>,
        outputs: Vec<String>,
    }
}

impl FromR for Formula {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let Snippet { source, parameters, inputs, outputs } = Snippet::from_r(value, path)?;
        Formula::new(source, [parameters, inputs, outputs])
    }
}
