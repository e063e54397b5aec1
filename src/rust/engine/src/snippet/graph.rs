//! A snippet as a list of steps on values that are assigned once.
//! Constants are folded and repeated expressions merged as the list is built.

use super::format::Template;
use super::interface::Start;
use super::source::Span;
use crate::functions::{self, Body, Function};
use std::collections::HashMap;
use std::sync::Arc;

pub type Id = usize;

/// Values that the compiler computes in plain Rust, lane by lane.
pub type Native = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

#[derive(Clone)]
pub enum Operation {
    Call(&'static Function),
    /// The second argument where the first is true, else the third.
    Select(&'static Function),
    /// The first argument is an index into the rest.
    Pick,
    Native(Native),
    /// The element of this one of [`Graph::arrays`] at the only argument.
    Load(usize),
    /// The first argument plus, in order, `scale * weight * (value - base) / divisor` for each
    /// weight here and each five arguments that follow, in the lanes where the fifth is true.
    Sum(Arc<[f64]>),
}

/// The most terms of one [`Operation::Sum`].
pub const MOST_TERMS: usize = 32;
/// Fewer terms do not repay its setting up.
pub const LEAST_TERMS: usize = 5;

/// Registers that are reached by an index which is found at run time.
pub struct Array {
    pub len: usize,
    /// The model's own registers; a local array gets its own later.
    pub registers: Option<Arc<[usize]>>,
    pub start: Start,
    pub is_written: bool,
}

impl Operation {
    pub fn is_draw(&self) -> bool {
        matches!(self, Operation::Call(Function { body: Body::Draw(_), .. }))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Operation::Call(function) | Operation::Select(function) => function.name,
            Operation::Pick => "[]",
            Operation::Load(_) => "*[]",
            Operation::Sum(_) => "sum",
            Operation::Native(_) => "",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Print,
    Warning,
    Error,
}

/// Where a step came from, for errors.
#[derive(Clone, Debug)]
pub struct Site {
    pub span: Span,
    /// For a call: the function as the user wrote it, with what it accepts.
    pub call: Option<(&'static str, &'static str)>,
    /// For a call: each argument's name and text.
    pub arguments: Vec<(String, Span)>,
}

impl From<Span> for Site {
    fn from(span: Span) -> Self {
        Site { span, call: None, arguments: Vec::new() }
    }
}

/// A variable that a loop changes: it is `first`, then `next` after each round.
#[derive(Clone, Copy)]
pub struct Carried {
    pub variable: Id,
    pub first: Id,
    pub next: Id,
}

#[derive(Clone)]
pub enum Step {
    Compute {
        out: Id,
        operation: Operation,
        arguments: Vec<Id>,
        site: Site,
    },
    /// A message, for each lane where `mask` is true.
    Say {
        mask: Id,
        severity: Severity,
        template: Template,
        arguments: Vec<Id>,
        span: Span,
    },
    /// Assigns an element of an array, in the lanes where `mask` is true.
    Store {
        array: usize,
        mask: Id,
        index: Id,
        value: Id,
    },
    /// Steps up to the matching `EndGuard` may be skipped if `mask` is false in every lane.
    Guard {
        mask: Id,
    },
    EndGuard,
    Loop {
        carried: Vec<Carried>,
        span: Span,
    },
    /// Goes round again if `again` is true in any lane.
    EndLoop {
        again: Id,
    },
}

impl Step {
    /// Whether the step after it runs whenever it does.
    pub fn is_plain(&self) -> bool {
        matches!(self, Step::Compute { .. } | Step::Say { .. } | Step::Store { .. })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Constant(f64),
    Input {
        register: usize,
        steady: bool,
    },
    /// Computed in the prologue.
    Steady,
    Computed,
}

type Key = (&'static str, Vec<Id>);

#[derive(Default)]
pub struct Graph {
    pub origins: Vec<Origin>,
    /// What follows from steady inputs alone, so can be computed once for many runs.
    pub prologue: Vec<Step>,
    pub steps: Vec<Step>,
    pub arrays: Vec<Array>,
    /// Counts the moments at which an array may have changed.
    epoch: usize,
    constants: HashMap<u64, Id>,
    inputs: HashMap<usize, Id>,
    known: HashMap<Key, Id>,
    /// Keys of `known` in order, so that those made in skippable code can be forgotten.
    learnt: Vec<Key>,
}

/// The catalogue's function of this name. The compiler asks only for those it knows are there.
pub fn function(name: &str) -> &'static Function {
    functions::lookup(name).unwrap_or_else(|| panic!("the catalogue lacks `{name}`"))
}

impl Graph {
    pub fn fresh(&mut self, origin: Origin) -> Id {
        self.origins.push(origin);
        self.origins.len() - 1
    }

    pub fn constant(&mut self, value: f64) -> Id {
        let next = self.origins.len();
        let id = *self.constants.entry(value.to_bits()).or_insert(next);
        if id == next { self.fresh(Origin::Constant(value)) } else { id }
    }

    pub fn input(&mut self, register: usize, steady: bool) -> Id {
        let next = self.origins.len();
        let id = *self.inputs.entry(register).or_insert(next);
        if id == next { self.fresh(Origin::Input { register, steady }) } else { id }
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Origin::Constant(value) = self.origins[id] { Some(value) } else { None }
    }

    pub fn truth(&self, id: Id) -> Option<bool> {
        self.value(id).map(|value| value != 0.0)
    }

    /// Whether a value holds for as long as the prologue's do.
    pub fn is_steady(&self, id: Id) -> bool {
        !matches!(self.origins[id], Origin::Computed | Origin::Input { steady: false, .. })
    }

    /// A point to which `forget` can return.
    pub fn mark(&self) -> usize {
        self.learnt.len()
    }

    /// Stops reusing what was computed since `mark`: it may have been skipped.
    pub fn forget(&mut self, mark: usize) {
        for key in self.learnt.drain(mark..) {
            self.known.remove(&key);
        }
    }

    /// Stops reusing what was read from arrays.
    pub fn forget_arrays(&mut self) {
        self.epoch += 1;
    }

    fn learn(&mut self, key: Key, id: Id) {
        self.learnt.push(key.clone());
        self.known.insert(key, id);
    }

    fn element_key(&self, array: usize, index: Id) -> Key {
        ("*[]", vec![index, array, if self.arrays[array].is_written { self.epoch } else { 0 }])
    }

    pub fn store(&mut self, array: usize, mask: Id, index: Id, value: Id) {
        self.steps.push(Step::Store { array, mask, index, value });
        self.forget_arrays();
        self.learn(self.element_key(array, index), value);
    }

    /// False if a step that has surely run has already stopped the lanes of `mask`.
    pub fn is_new_stop(&mut self, mask: Id) -> bool {
        let key = ("stop", vec![mask]);
        let is_new = !self.known.contains_key(&key);
        if is_new {
            self.learn(key, mask);
        }
        is_new
    }

    pub fn apply(&mut self, name: &str, arguments: &[Id], site: impl Into<Site>) -> Id {
        self.compute(Operation::Call(function(name)), arguments, site.into())
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id, span: Span) -> Id {
        match self.truth(condition) {
            Some(false) => no,
            Some(true) => yes,
            None if yes == no => yes,
            None => {
                self.compute(Operation::Select(function("?:")), &[condition, yes, no], span.into())
            }
        }
    }

    /// True where both are; not always 0 or 1, unlike C's `&&`.
    pub fn both(&mut self, left: Id, right: Id, span: Span) -> Id {
        match (self.truth(left), self.truth(right)) {
            (Some(true), _) | (_, Some(false)) => right,
            (Some(false), _) | (_, Some(true)) => left,
            _ => self.apply("&&", &[left, right], span),
        }
    }

    /// True where either is; not always 0 or 1, unlike C's `||`.
    pub fn either(&mut self, left: Id, right: Id, span: Span) -> Id {
        match (self.truth(left), self.truth(right)) {
            (Some(false), _) | (_, Some(true)) => right,
            (Some(true), _) | (_, Some(false)) => left,
            _ => self.apply("||", &[left, right], span),
        }
    }

    pub fn compute(&mut self, operation: Operation, arguments: &[Id], site: Site) -> Id {
        if let Some(simpler) = self.simplify(&operation, arguments, site.span) {
            return simpler;
        }
        let is_pure = !operation.is_draw();
        let (mut key, reads_steady) = match &operation {
            Operation::Sum(weights) => {
                let weights = weights.iter().map(|weight| weight.to_bits() as Id);
                (("sum", arguments.iter().copied().chain(weights).collect()), true)
            }
            &Operation::Load(array) => {
                let Array { start, is_written, .. } = self.arrays[array];
                (self.element_key(array, arguments[0]), start == Start::Steady && !is_written)
            }
            _ => ((operation.name(), arguments.to_vec()), true),
        };
        if matches!(key.0, "+" | "*" | "==" | "!=" | "&&" | "||") {
            key.1.sort_unstable();
        }
        let can_merge = is_pure && !key.0.is_empty();
        if let Some(&id) = self.known.get(&key).filter(|_| can_merge) {
            return id;
        }
        let steady = is_pure && reads_steady && arguments.iter().all(|&id| self.is_steady(id));
        let out = self.fresh(if steady { Origin::Steady } else { Origin::Computed });
        if can_merge {
            if !steady {
                self.learnt.push(key.clone());
            }
            self.known.insert(key, out);
        }
        let step = Step::Compute { out, operation, arguments: arguments.to_vec(), site };
        if steady { &mut self.prologue } else { &mut self.steps }.push(step);
        out
    }

    /// Only rewrites that give the same number.
    fn simplify(&mut self, operation: &Operation, arguments: &[Id], span: Span) -> Option<Id> {
        let constants: Option<Vec<f64>> = arguments.iter().map(|&id| self.value(id)).collect();
        let folded = constants.and_then(|values| match operation {
            Operation::Call(Function { body: Body::Pure { scalar, .. }, .. }) => {
                Some(scalar(&values))
            }
            Operation::Native(native) => Some(native(&values)),
            _ => None,
        });
        // A NaN is left to arise at run time, where its line can be reported.
        if let Some(value) = folded.filter(|value| !value.is_nan()) {
            return Some(self.constant(value));
        }
        let &[left, right] = arguments else { return None };
        match (operation.name(), self.value(left), self.value(right)) {
            ("*" | "/" | "pow", _, Some(1.0)) => Some(left),
            ("*", Some(1.0), _) => Some(right),
            ("pow", _, Some(2.0)) => Some(self.apply("*", &[left, left], span)),
            ("/", _, Some(divisor)) if is_power_of_two(divisor) => {
                let inverse = self.constant(1.0 / divisor);
                Some(self.apply("*", &[left, inverse], span))
            }
            _ => None,
        }
    }
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && (1.0 / value).is_normal() && value.to_bits() << 12 == 0
}
