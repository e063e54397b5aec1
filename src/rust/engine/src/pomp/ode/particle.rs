//! One particle's registers, and the model's components run on them.

use crate::pomp::foreign::Caller;
use crate::pomp::{Component, Model, Role};
use crate::snippet::format::show;
use crate::snippet::run::{Messages, ScalarProgram};
use crate::{Control, Result};

pub struct Particle<'a> {
    pub model: &'a Model,
    pub control: &'a Control,
    pub registers: Vec<f64>,
    pub messages: Messages,
    /// By role. `None` for what is absent, foreign or random.
    programs: Vec<Option<ScalarProgram<'a>>>,
    block_runs: usize,
    caller: Caller,
}

impl<'a> Particle<'a> {
    pub fn new(model: &'a Model, control: &'a Control) -> Self {
        let program = |&(role, _): &(Role, &str)| {
            model.component(role).and_then(Component::program).and_then(ScalarProgram::new)
        };
        Particle {
            model,
            control,
            registers: model.compiled.registers.initial.clone(),
            messages: Messages::default(),
            programs: Role::ALL.iter().map(program).collect(),
            block_runs: 0,
            caller: Caller::default(),
        }
    }

    /// The first snippet that draws random numbers.
    pub fn random_role(&self) -> Option<Role> {
        let is_snippet = |role| self.model.component(role).and_then(Component::program).is_some();
        let mut roles = Role::ALL.into_iter().map(|(role, _)| role);
        roles.find(|&role| is_snippet(role) && self.programs[role as usize].is_none())
    }

    pub fn params(&self) -> &[f64] {
        &self.registers[self.model.frame.params.clone()]
    }

    pub fn states(&mut self) -> &mut [f64] {
        &mut self.registers[self.model.frame.states.clone()]
    }

    pub fn outputs(&self, role: Role) -> &[f64] {
        &self.registers[self.model.frame.outputs(role)]
    }

    /// Sets the time, and the covariates that go with it.
    #[inline]
    pub fn set_time(&mut self, time: f64) {
        let Model { frame, spec, .. } = self.model;
        self.registers[frame.time] = time;
        if !frame.covars.is_empty() {
            let covars = self.registers[frame.covars.clone()].iter_mut();
            covars.zip(spec.covariates.at(time)).for_each(|(slot, value)| *slot = value);
        }
    }

    /// Sets the parameters from their values on the estimation scale.
    pub fn set_transformed(&mut self, values: &[f64]) -> Result<()> {
        let frame = &self.model.frame;
        if !self.model.has(Role::FromEst) {
            self.registers[frame.params.clone()].copy_from_slice(values);
            return Ok(());
        }
        self.registers[frame.transformed.clone()].copy_from_slice(values);
        self.run(Role::FromEst, false)
    }

    /// With `again`, the same component ran last, with the same parameters.
    #[inline]
    pub fn run(&mut self, role: Role, again: bool) -> Result<()> {
        let Some(program) = &self.programs[role as usize] else { return self.run_as_block(role) };
        program.run(&mut self.registers, again, &mut self.messages, self.control).map_err(|error| {
            if error.is_interrupt() || role == Role::FromEst {
                return error;
            }
            error.detail(format!("The time was {}.", show(self.registers[self.model.frame.time])))
        })
    }

    #[inline(never)]
    fn run_as_block(&mut self, role: Role) -> Result<()> {
        let Particle { model, control, .. } = *self;
        if let Some(Component::Foreign(_)) = model.component(role) {
            let values = self.caller.call(model, role, &self.registers[..], 0..1, 0)?;
            self.registers[model.frame.outputs(role)].copy_from_slice(values);
            return Ok(());
        }
        control.check()?;
        self.block_runs += 1;
        model.with_machine(|machine| {
            machine.sampler.reseed(control.seed.child(self.block_runs));
            let inputs = &self.registers[..model.frame.registers()];
            machine.registers.iter().zip(inputs).for_each(|(column, &value)| column.share(value));
            let outcome = model.run(role, machine, 1, control);
            self.messages.append(std::mem::take(&mut machine.messages));
            for register in model.frame.outputs(role) {
                self.registers[register] = machine.registers[register].get(0);
            }
            outcome
        })
    }
}
