//! The run that R's modules drive. It stays here between calls, behind an external pointer.
//! Nodes count from one, and so do the states, rows and classes that go back to R.

use super::outcome::{contagions, doubles, events, integers};
use crate::border::{choice, read, record};
use crate::call::{Outcome, controlled, guarded};
use epiox_engine::Error;
use epiox_engine::epidemic::{Edit, Parameter, Phase, Report, Session, State};
use extendr_api::prelude::*;

choice!(Phase {
    "rescale" => Phase::Rescale,
    "ties" => Phase::Ties,
    "layer"(layer) => Phase::Layer(layer),
    "statistics" => Phase::Statistics,
    "infection" => Phase::Infection,
    "move" => Phase::Moves,
    "departure" => Phase::Departures,
    "arrival" => Phase::Arrivals,
    "update" => Phase::Update,
});

record! {
    /// `infected` and `entered` may be NA.
    struct Edits {
        ids: Vec<u32>,
        states: Vec<State>,
        classes: Vec<u32>,
        infected: Vec<f64>,
        entered: Vec<f64>,
        leaving: Vec<u32>,
    }
}

pub fn open(handle: Robj) -> Outcome<ExternalPtr<Session>> {
    let pointer = ExternalPtr::<Session>::try_from(handle).ok();
    pointer.filter(|pointer| pointer.try_addr().is_ok()).ok_or_else(|| {
        Error::input("The network in `dat` exists only while its simulation runs.")
            .hint("To keep `dat`, set `raw.output = TRUE` in control.net().")
    })
}

pub fn from_one(ids: &[u32]) -> Vec<u32> {
    ids.iter().filter_map(|id| id.checked_sub(1)).collect()
}

#[extendr]
fn rs_run_is_open(handle: Robj) -> bool {
    open(handle).is_ok()
}

// Starts simulation `number`, or gives `earlier` a new model and new people.
#[extendr]
fn rs_run_start(earlier: Robj, parts: List, number: i32, control: List) -> Robj {
    record! {
        struct Parts {
            setting: epiox_engine::epidemic::Setting,
            parameters: Vec<Parameter>,
            keep: epiox_engine::epidemic::Keep,
        }
    }
    controlled(control, |control| {
        let Parts { setting, parameters, keep } = read(parts, "parts")?;
        let next = Session::start(setting, &parameters, keep, control.seed.child(number as usize))?;
        if earlier.is_null() {
            return Ok(ExternalPtr::new(next));
        }
        let mut session = open(earlier)?;
        session.restart(next);
        Ok(session)
    })
}

// Makes any of these changes, in this order.
#[extendr]
fn rs_run_change(handle: Robj, changes: List) -> Robj {
    record! {
        struct Changes {
            edits: Option<Edits>,
            own_values: Option<bool>,
            step: Option<usize>,
            sizes: Option<Vec<f64>>,
            parameters: Option<Vec<Parameter>>,
        }
    }
    guarded(|| {
        let (mut session, changes) = (open(handle)?, read::<Changes>(changes, "changes")?);
        if let Some(given) = changes.edits {
            let step = |at: f64| (!at.is_nan()).then(|| at.floor().clamp(-1e9, 1e9) as i32);
            let edit = |(k, node): (usize, u32)| Edit {
                node,
                state: given.states[k],
                class: given.classes[k],
                infected: step(given.infected[k]),
                entered: step(given.entered[k]),
            };
            let edits: Vec<Edit> = from_one(&given.ids).into_iter().enumerate().map(edit).collect();
            session.apply(&edits, &from_one(&given.leaving))?;
        }
        if changes.own_values == Some(true) {
            session.stop_following_values();
        }
        if let Some(step) = changes.step {
            session.set_step(step);
        }
        if let Some(sizes) = changes.sizes {
            session.set_sizes([0, 1].map(|group| sizes.get(group).copied().unwrap_or(0.0)));
        }
        if let Some(parameters) = changes.parameters {
            session.set_parameters(&parameters);
        }
        Ok(())
    })
}

#[extendr]
fn rs_run_phases(handle: Robj, phases: List, step: i32, feedback: bool, control: List) -> Robj {
    controlled(control, |control| {
        let (mut session, phases) = (open(handle)?, read::<Vec<Phase>>(phases, "phases")?);
        session.open(step as usize, feedback, control)?;
        let Report { outcome, newcomers, nodes, sizes, shift } =
            session.phases(&phases, control)?;
        let unless_empty = |count: usize, make: &dyn Fn() -> List| match count {
            0 => r!(NULL),
            _ => make().into(),
        };
        let arrived = || {
            list!(
                ids = integers(&newcomers.nodes, |&node| node as i32 + 1),
                levels = integers(&newcomers.levels, |&level| level as i32 + 1),
                donors = integers(&newcomers.donors, |node| node.map_or(0, |n| n as i32 + 1))
            )
        };
        Ok(list!(
            counts = doubles(&outcome.counts, |&count| count.into()),
            events = unless_empty(outcome.events.len(), &|| events(&outcome.events)),
            contagions =
                unless_empty(outcome.contagions.len(), &|| contagions(&outcome.contagions)),
            statistics = List::from_values(&outcome.statistics),
            newcomers = unless_empty(newcomers.nodes.len(), &arrived),
            nodes = nodes as i32,
            sizes = sizes,
            shift = shift
        ))
    })
}

#[extendr]
fn rs_run_classes(handle: Robj, ids: Robj) -> Robj {
    guarded(|| {
        let (session, nodes) = (open(handle)?, from_one(&read::<Vec<u32>>(ids, "ids")?));
        Ok(integers(&nodes, |&node| session.class_of(node) as i32 + 1))
    })
}

// The step at which each case entered their state.
#[extendr]
fn rs_run_entered(handle: Robj) -> Robj {
    guarded(|| {
        let cases: Vec<_> = open(handle)?.cases().copied().collect();
        let id = integers(&cases, |case| case.node as i32 + 1);
        let infected = integers(&cases, |case| case.infected);
        Ok(list!(id = id, at = integers(&cases, |case| case.entered), infected = infected))
    })
}

extendr_module! {
    mod session;
    fn rs_run_is_open;
    fn rs_run_start;
    fn rs_run_change;
    fn rs_run_phases;
    fn rs_run_classes;
    fn rs_run_entered;
}
