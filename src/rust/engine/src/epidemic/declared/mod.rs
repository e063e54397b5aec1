//! A declared model on people. Its hazards come from a snippet, and all compete within a tick.
//! A step of the run is some whole ticks, and its states are the model's stages.

mod formula;
mod hits;
mod measure;
mod rates;
mod stepper;

pub use formula::Formula;
pub use measure::{Measure, Tally};
pub use stepper::Stepper;

use super::edits::Edit;
use super::model::{GONE, Model, Parameter, SUSCEPTIBLE, State};
use super::population::Population;
use super::setting::Setting;
use crate::random::Rng;
use crate::snippet::run::Machine;
use crate::{Error, Result};

/// For each class, one of a formula's outputs.
pub type Outputs = Vec<usize>;

pub struct Declared {
    pub clock: Clock,
    /// Reads the clock, the number in each state and class, and the time in the state.
    pub hazards: Formula,
    /// Its outputs that depend on that time.
    pub dated: Vec<usize>,
    /// Gives the first number in each state and class. Without it everyone starts in the first.
    pub start: Option<Formula>,
    pub transitions: Vec<Transition>,
    /// For each state, the first stage of its compartment.
    pub first_stages: Vec<State>,
}

pub struct Clock {
    /// When each tick starts, and the last ends.
    pub times: Vec<f64>,
    /// For each of `times`, the covariates.
    pub covariates: Vec<f64>,
    /// By step: how many ticks have passed at its end.
    pub ends: Vec<usize>,
    /// By step: do the ties change before it?
    pub changes_ties: Vec<bool>,
}

pub struct Transition {
    /// The formula, for errors.
    pub text: String,
    /// Those from [`GONE`] are entries, at a total rate.
    pub moves: Vec<Move>,
    /// The hazard without what comes along ties.
    pub hazard: Option<Outputs>,
    pub terms: Vec<Term>,
}

#[derive(Clone, Copy)]
pub struct Move {
    pub from: State,
    pub to: State,
}

/// Adds to a person's hazard their `factor` times the weights of their neighbours in a layer.
pub struct Term {
    pub layer: usize,
    pub factor: Outputs,
    pub sources: Vec<Weight>,
}

/// What a neighbour in some state counts for.
pub struct Weight {
    pub state: State,
    pub weight: Outputs,
}

impl Declared {
    fn moves(&self) -> impl Iterator<Item = &Move> {
        self.transitions.iter().flat_map(|transition| &transition.moves)
    }

    pub fn follows(&self, state: State) -> bool {
        let mut terms = self.transitions.iter().flat_map(|transition| &transition.terms);
        self.moves().any(|one| one.from == state)
            || terms.any(|term| term.sources.iter().any(|source| source.state == state))
    }

    pub fn is_open(&self) -> bool {
        self.moves().any(|one| one.from == GONE || one.to == GONE)
    }

    /// Whether two states are stages of one compartment.
    fn are_alike(&self, one: State, other: State) -> bool {
        let first = |state: State| self.first_stages.get(state as usize);
        first(one).is_some() && first(one) == first(other)
    }

    /// Sets a formula's parameters to those of `step`.
    fn load_parameters(machine: &Machine, parameters: &[Parameter], step: usize) {
        for (register, parameter) in machine.registers.iter().zip(parameters) {
            register.share(parameter.value(step, 0, 0, 0));
        }
    }

    /// Sets the time and the covariates, which follow the parameters, and gives the next register.
    fn load_time(&self, machine: &Machine, parameters: usize, tick: usize) -> usize {
        let Clock { times, covariates, .. } = &self.clock;
        let count = covariates.len() / times.len();
        let values = std::iter::once(&times[tick]).chain(&covariates[tick * count..][..count]);
        machine.registers[parameters..].iter().zip(values).for_each(|(to, &value)| to.share(value));
        parameters + 1 + count
    }

    /// Places the first cases at random among `everyone`, or makes the people if there are none.
    pub(super) fn populate(
        &self,
        model: &Model,
        everyone: &Population,
        parameters: &[Parameter],
        keep_events: bool,
        rng: &mut Rng,
    ) -> Result<Population> {
        let mut counts = Vec::new();
        if let Some(start) = &self.start {
            let mut machine = start.machine();
            Declared::load_parameters(&machine, parameters, 1);
            start.run(&mut machine, 1)?;
            counts.extend(start.outputs(&machine).map(|count| count.get(0) as usize));
        }
        let classes = model.classes();
        let mut population = if everyone.size() > 0 {
            everyone.clone()
        } else {
            let size = |class| counts.iter().skip(class).step_by(classes).sum();
            Setting::check_room(counts.iter().fold(0, |sum, &n| n.saturating_add(sum)), 1)?;
            let each = |class: usize| std::iter::repeat_n(class as u32, size(class));
            Population::on_nodes(model, (0..classes).flat_map(each).collect())
        };
        population.events = keep_events.then(Vec::new);
        for (cell, &count) in counts.iter().enumerate().skip(classes) {
            let (state, class) = ((cell / classes) as State, cell % classes);
            if count > population.counts(SUSCEPTIBLE)[class] as usize {
                return Err(Error::new("model", "`init` places more people than there are."));
            }
            for _ in 0..count {
                let person = population.anyone(SUSCEPTIBLE, class, 0, rng);
                population.shift(person, SUSCEPTIBLE, state, None, 1);
            }
        }
        Ok(population)
    }

    /// A module knows no stages, and here a person's `infected` is the tick at which they entered
    /// their compartment.
    pub(super) fn restate(&self, edit: &Edit, population: &Population, tick: usize) -> Edit {
        match population.states().get(edit.node as usize) {
            Some(&state) if self.are_alike(state, edit.state) => Edit { state, ..*edit },
            _ => Edit { infected: edit.infected.or(Some(tick as i32)), ..*edit },
        }
    }
}
