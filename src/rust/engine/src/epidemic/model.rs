//! The table of transitions, and the parameters that its rows point to.

use super::declared::Declared;

/// A state's number. Zero is susceptible.
pub type State = u8;

pub const SUSCEPTIBLE: State = 0;
/// The state of those who have left the population.
pub const GONE: State = State::MAX;

/// A position in the list of parameters.
pub type ParameterId = usize;

/// A parameter's values by time since infection, class, layer and period. An extent of one
/// means that it does not vary that way, and the last duration carries on.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub values: Vec<f64>,
    pub durations: usize,
    pub classes: usize,
    pub layers: usize,
    /// The period that each step falls in; empty if there is only one.
    pub periods: Vec<usize>,
}

impl Parameter {
    pub fn constant(value: f64) -> Self {
        Parameter { values: vec![value], durations: 1, classes: 1, layers: 1, periods: Vec::new() }
    }

    /// Steps count from one.
    pub fn period(&self, step: usize) -> usize {
        self.periods.get(step - 1).copied().unwrap_or(0)
    }

    /// The first element serves both the step of infection and the one after it.
    pub fn value(&self, step: usize, layer: usize, class: usize, duration: usize) -> f64 {
        let sheet = self.period(step) * self.layers + layer.min(self.layers - 1);
        let line = sheet * self.classes + class.min(self.classes - 1);
        self.values[line * self.durations + duration.clamp(1, self.durations) - 1]
    }
}

/// A row by which those in the state `by` infect the susceptible.
#[derive(Clone, Debug)]
pub struct Infection {
    pub row: usize,
    pub by: State,
    pub to: State,
    /// Per act, by the class of the susceptible.
    pub probability: ParameterId,
    /// The share of `probability` that an intervention takes away.
    pub efficacy: ParameterId,
    /// By the class of the infectious.
    pub acts: ParameterId,
}

/// How likely a person is to take an exit in one step.
#[derive(Clone, Copy, Debug)]
pub enum Chance {
    Rate(ParameterId),
    /// The Weibull distribution function of the time since infection.
    Weibull {
        scale: ParameterId,
        shape: ParameterId,
    },
    /// `base` for as many as `capacity` and `beyond` for the rest, averaged over yesterday's
    /// occupants. It grows by the share `slope` for each step spent in the state.
    Crowded {
        base: ParameterId,
        beyond: ParameterId,
        capacity: ParameterId,
        slope: ParameterId,
    },
}

/// A row that leads out of a state, to another or to [`GONE`].
#[derive(Clone, Debug)]
pub struct Exit {
    pub row: usize,
    pub from: State,
    pub to: State,
    pub chance: Chance,
}

/// Exits of which a person takes at most one in a step.
#[derive(Clone, Debug)]
pub struct Stage {
    /// Those from one state stand together, and compete.
    pub exits: Vec<Exit>,
    /// Move the rounded sum of the chances, in place of one draw a person.
    pub rounded: bool,
}

impl Stage {
    /// Whether it leads out of the population.
    pub fn departs(&self) -> bool {
        self.exits.iter().all(|exit| exit.to == GONE)
    }
}

#[derive(Clone, Debug)]
pub struct Arrivals {
    pub row: usize,
    pub rate: ParameterId,
    pub rounded: bool,
    /// For each class, the class whose size sets its arrivals.
    pub parents: Vec<usize>,
}

/// A class is a combination of the attributes that parameters or outputs depend on.
pub struct Model {
    pub steps: usize,
    /// For each state: do its members meet others and count towards arrivals?
    pub living: Vec<bool>,
    /// For each class, its group: zero or one.
    pub groups: Vec<usize>,
    pub infections: Vec<Infection>,
    pub stages: Vec<Stage>,
    pub arrivals: Option<Arrivals>,
    /// Stands in for the three above.
    pub declared: Option<Declared>,
}

impl Model {
    pub fn states(&self) -> usize {
        self.living.len()
    }

    pub fn classes(&self) -> usize {
        self.groups.len()
    }

    pub fn rows(&self) -> usize {
        let declared = self.declared.as_ref().map_or(0, |declared| declared.transitions.len());
        declared
            + self.infections.len()
            + self.exits().count()
            + usize::from(self.arrivals.is_some())
    }

    pub fn exits(&self) -> impl Iterator<Item = &Exit> {
        self.stages.iter().flat_map(|stage| &stage.exits)
    }

    /// Whether a state's members are followed one by one. The others are only counted.
    pub fn follows(&self, state: State) -> bool {
        self.infections.iter().any(|infection| infection.by == state)
            || self.exits().any(|exit| exit.from == state && exit.to != GONE)
            || self.declared.as_ref().is_some_and(|declared| declared.follows(state))
    }

    pub fn is_open(&self) -> bool {
        self.arrivals.is_some()
            || self.exits().any(|exit| exit.to == GONE)
            || self.declared.as_ref().is_some_and(Declared::is_open)
    }
}
