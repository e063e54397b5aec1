//! Says why a run went wrong, in terms of the user's model.

use super::{Model, Role};
use crate::simd;
use crate::snippet::format::show;
use crate::snippet::run::{Cause, Machine, Messages, Trace};
use crate::{Error, Result};
use std::ops::Range;

/// What a run has to say that did not stop it.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    pub messages: Messages,
    /// The states that have been NaN, in order of discovery, each with its cause if that is known.
    pub(super) nan_states: Vec<(usize, Option<Cause>)>,
    pub(super) vanished: Option<Error>,
}

impl Notes {
    pub(super) fn knows(&self, state: usize) -> bool {
        self.nan_states.iter().any(|(known, _)| *known == state)
    }

    /// The earlier cause of the NaN that `cause` only passed on, if there is one.
    pub(super) fn root_of(&self, cause: Cause) -> Cause {
        let earlier = self.nan_states.iter().find(|(state, _)| Some(*state) == cause.inherited);
        earlier.and_then(|(_, earlier)| earlier.clone()).unwrap_or(cause)
    }

    pub fn append(&mut self, later: Notes) {
        self.messages.append(later.messages);
        for (state, cause) in later.nan_states {
            if !self.knows(state) {
                self.nan_states.push((state, cause));
            }
        }
        self.vanished = self.vanished.take().or(later.vanished);
    }

    /// Each note in the form of an error, whose kind says what it is.
    pub fn list(&self, model: &Model) -> Vec<Error> {
        let Messages { printed, warning } = &self.messages;
        let printed = (!printed.is_empty()).then(|| Error::new("printed", printed));
        let warning = warning.as_ref().map(|text| Error::new("warning", text));
        let caused =
            self.nan_states.iter().filter_map(|(state, cause)| Some((*state, cause.as_ref()?)));
        // A NaN that was already there, such as a state that `rinit` leaves unset, is no news.
        let first = caused
            .filter(|(_, cause)| cause.inherited.is_none())
            .min_by(|a, b| a.1.time.total_cmp(&b.1.time));
        let nan = first.map(|(state, cause)| {
            let message =
                format!("`{}` became NaN.", model.register_name(state).unwrap_or("a variable"));
            model.with_cause(Error::new("nan", message), cause)
        });
        [printed, warning, nan, self.vanished.clone()].into_iter().flatten().collect()
    }
}

impl Model {
    fn named_registers(&self) -> [(&'static str, Range<usize>, &[String]); 4] {
        let (frame, names) = (&self.frame, &self.spec.names);
        [
            ("Observed", frame.obs.clone(), &names.obs),
            ("States", frame.states.clone(), &names.states),
            ("Parameters", frame.params.clone(), &names.params),
            ("Covariates", frame.covars.clone(), &names.covars),
        ]
    }

    fn register_name(&self, register: usize) -> Option<&str> {
        let mut groups = self.named_registers().into_iter();
        let (_, registers, names) = groups.find(|group| group.1.contains(&register))?;
        Some(&names[register - registers.start])
    }

    /// One particle's variables, a line for each kind: its states, and what `role` reads.
    pub(super) fn describe(&self, role: Role, machine: &Machine, lane: usize) -> Vec<String> {
        self.describe_some(role, machine, lane, |_| true)
    }

    /// The same, for the registers that are to be shown.
    pub(super) fn describe_some(
        &self,
        role: Role,
        machine: &Machine,
        lane: usize,
        is_shown: impl Fn(usize) -> bool,
    ) -> Vec<String> {
        let line = |(title, registers, names): (&str, Range<usize>, &[String])| {
            let is_relevant = |&(register, _): &(usize, _)| {
                self.frame.states.contains(&register)
                    || self.reads(role, register)
                    || self.frame.params.contains(&register) && self.reads(Role::Step, register)
            };
            let entry = |(register, name): (usize, &String)| {
                format!("{name} = {}", show(machine.registers[register].get(lane)))
            };
            let entries: Vec<String> = registers
                .zip(names)
                .filter(|(at, _)| is_shown(*at))
                .filter(is_relevant)
                .map(entry)
                .collect();
            (!entries.is_empty()).then(|| format!("{title}: {}", entries.join(", ")))
        };
        self.named_registers().into_iter().filter_map(line).collect()
    }

    /// Those of `registers` that hold a NaN which `notes` has not met, each with a lane that has it.
    pub(super) fn new_nans(
        &self,
        registers: Range<usize>,
        machine: &Machine,
        len: usize,
        notes: &Notes,
    ) -> Vec<(usize, usize)> {
        let find = |register: usize| {
            let column = &machine.registers[register];
            let is_new = simd::any_nan(self.isa, column, len) && !notes.knows(register);
            is_new
                .then(|| (0..len).find(|&lane| column.get(lane).is_nan()))?
                .map(|lane| (register, lane))
        };
        registers.filter_map(find).collect()
    }

    /// Does `replay` again, following `lane`, to find why `register` ends up not finite.
    /// A foreign component cannot be followed, nor run twice alike.
    pub(super) fn find_cause(
        &self,
        register: usize,
        lane: usize,
        replay: impl FnOnce(&mut Machine) -> Result<()>,
    ) -> Result<Option<Cause>> {
        if self.is_foreign() {
            return Ok(None);
        }
        let mut machine = Machine::new(&self.compiled.registers, self.isa);
        machine.trace = Some(Box::new(Trace::new(lane, self.frame.time, machine.registers.len())));
        replay(&mut machine)?;
        Ok(machine.trace.and_then(|trace| trace.cause(register).cloned()))
    }

    /// Puts where a NaN arose ahead of an error's other details.
    pub(super) fn with_cause(&self, mut error: Error, cause: &Cause) -> Error {
        let Cause { place, time, details, hints, inherited } = cause;
        let heading = format!("It arose at time {}, in {place}:", show(*time));
        error.details.splice(0..0, [heading].into_iter().chain(details.iter().cloned()));
        let source = inherited.and_then(|register| Some((register, self.register_name(register)?)));
        match source {
            Some((register, name)) => error.hint(self.missing_hint(register, name)),
            None => Error { hints: [hints.clone(), error.hints].concat(), ..error },
        }
    }

    fn missing_hint(&self, register: usize, name: &str) -> String {
        if self.frame.obs.contains(&register) {
            format!(
                "`{name}` is missing at this time. Allow for that in `dmeasure`: \
                 `if (ISNA({name})) lik = give_log ? 0 : 1; else ...`"
            )
        } else if self.frame.states.contains(&register) {
            format!("`{name}` was not finite before this step. Does `rinit` give it a value?")
        } else if self.frame.params.contains(&register) {
            format!("The parameter `{name}` is not finite. Check its value and its transformation.")
        } else {
            format!("The covariate `{name}` is not finite at this time.")
        }
    }
}
