//! The measurement model on a block, and what to say when it fails or gives no weight.

use super::moments::{add_scaled, affine};
use super::{Flaw, Pass, Swarm};
use crate::pomp::{Model, Role};
use crate::simd::Column;
use crate::snippet::format::show;
use crate::snippet::run::Machine;
use crate::{Error, Result};

impl Pass<'_> {
    /// Runs a component of one unit, whose value is then in the result register.
    pub(super) fn run_unit(self, role: Role, unit: usize, machine: &mut Machine) -> Result<()> {
        let model = self.scene.model;
        machine.registers[model.frame.extra].share(unit as f64);
        let outcome = model.run(role, machine, self.len, self.scene.control);
        outcome.map_err(|error| match error.kind {
            "model" => error.detail(format!("This was {}.", model.name_units(&[unit]))),
            _ => error,
        })
    }

    /// The log density of these units' observations, or with no units of them all.
    pub(super) fn log_density<'m>(
        self,
        units: &[usize],
        machine: &'m mut Machine,
    ) -> Result<&'m Column> {
        let (model, len) = (self.scene.model, self.len);
        let (result, total) = (model.frame.result, model.frame.spare);
        if units.is_empty() {
            machine.registers[model.frame.extra].share(1.0);
            model.run(Role::Dmeasure, machine, len, self.scene.control)?;
        }
        for (done, &unit) in units.iter().enumerate() {
            self.run_unit(Role::UnitDensity, unit, machine)?;
            let (result, total) = (&machine.registers[result], &machine.registers[total]);
            if done > 0 {
                add_scaled(model.isa, total, 1.0, result, len);
            } else if units.len() > 1 {
                affine(model.isa, result, 1.0, 0.0, total, len);
            }
        }
        Ok(&machine.registers[if units.len() > 1 { total } else { result }])
    }

    /// Finds the weight that is NaN or infinite, once [`Pass::log_density`] has given one.
    pub(super) fn bad_weight(self, units: &[usize], machine: &mut Machine) -> Result<Box<Flaw>> {
        let result = self.scene.model.frame.result;
        let find = |machine: &Machine| {
            let is_bad = |weight: f64| weight.is_nan() || weight == f64::INFINITY;
            (0..self.len).find(|&lane| is_bad(machine.registers[result].get(lane)))
        };
        let mut culprit = None;
        for &unit in units {
            self.run_unit(Role::UnitDensity, unit, machine)?;
            culprit = Some(unit);
            if find(machine).is_some() {
                break;
            }
        }
        let role = if culprit.is_some() { Role::UnitDensity } else { Role::Dmeasure };
        let (place, name) = ((result, find(machine).unwrap_or(0)), role.name());
        let advice = format!("`{name}` must set `lik` to a density, or to its log if `give_log`.");
        Ok(self.flaw(role, culprit, "log-likelihood", place, advice, machine))
    }

    /// The flaw of a component that left an unusable `what` at `place`.
    pub(super) fn flaw(
        self,
        role: Role,
        unit: Option<usize>,
        what: &str,
        place @ (register, lane): (usize, usize),
        advice: String,
        machine: &Machine,
    ) -> Box<Flaw> {
        let (model, name) = (self.scene.model, role.name());
        let value = show(machine.registers[register].get(lane));
        let time = show(model.spec.times[self.step.index]);
        let whose =
            unit.map_or(String::new(), |unit| format!(" for {}", model.name_units(&[unit])));
        let message = format!("`{name}` gave the {what} {value}{whose} at time {time}.");
        let is_shown = |register| unit.is_none_or(|unit| model.concerns(register, &[unit]));
        let details = model.describe_some(role, machine, lane, is_shown);
        let error = Error { details, ..Error::new("weight", message) };
        let is_missing = |at: usize| is_shown(at) && machine.registers[at].get(0).is_nan();
        if role == Role::UnitDensity && model.frame.obs.clone().any(is_missing) {
            let advice = "An observation is missing there. Allow for that in `dunit_measure`, \
                as in `if (ISNA(cases)) lik = give_log ? 0 : 1; else ...`";
            return Box::new(Flaw { error, place: None, advice: advice.to_owned() });
        }
        Box::new(Flaw { error, place: Some(place), advice })
    }
}

/// The note for observation `index`, where no particle has weight for these units (none: all).
pub fn vanished(model: &Model, swarm: &Swarm, index: usize, units: &[usize]) -> Error {
    let (names, time) = (&model.spec.names, show(model.spec.times[index]));
    let role = if units.is_empty() { Role::Dmeasure } else { Role::UnitDensity };
    let is_read =
        |at: usize| model.reads(role, at) && (units.is_empty() || model.concerns(at, units));
    let observed: Vec<String> = (names.obs.iter().zip(&model.spec.data[index * names.obs.len()..]))
        .enumerate()
        .filter(|(row, _)| is_read(model.frame.obs.start + row))
        .map(|(_, (name, &value))| format!("{name} = {}", show(value)))
        .collect();
    let whose =
        if units.is_empty() { String::new() } else { format!(" of {}", model.name_units(units)) };
    let message = format!(
        "No particle can explain observation {}{whose}, at time {time}, so the likelihood is 0.",
        index + 1
    );
    let mut note =
        Error::new("vanished", message).detail(format!("Observed: {}", observed.join(", ")));
    for (column, name) in names.states.iter().enumerate() {
        if is_read(model.frame.states.start + column) {
            let values = || (0..swarm.len).map(|particle| swarm.get(column, particle));
            let [least, most] = [f64::min, f64::max].map(|end| show(values().fold(f64::NAN, end)));
            note = note.detail(format!("Predicted: {name} from {least} to {most}"));
        }
    }
    note.hint(
        "Try other parameters, more particles, or a measurement model that allows more noise.",
    )
}
