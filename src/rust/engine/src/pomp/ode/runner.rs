//! One component, with registers of its own for a pack of lanes.

use crate::pomp::foreign::{Caller, Source};
use crate::pomp::{Component, Model, Role};
use crate::snippet::run::{PackProgram, Row, lanes_in};
use crate::{Control, Result};

pub struct Runner<'a> {
    pub model: &'a Model,
    pub registers: Vec<Row>,
    role: Role,
    control: &'a Control,
    /// `None` for a foreign component.
    program: Option<PackProgram<'a>>,
    caller: Caller,
    runs: usize,
}

impl Source for [Row] {
    #[inline]
    fn get(&self, register: usize, lane: usize) -> f64 {
        self[register].0[lane]
    }
}

impl<'a> Runner<'a> {
    /// `None` if the component is absent, or is a snippet that draws random numbers.
    pub fn new(model: &'a Model, role: Role, control: &'a Control) -> Option<Self> {
        let program = match model.component(role)? {
            Component::Program(program) => Some(PackProgram::new(program)?),
            Component::Foreign(_) => None,
        };
        let registers = model.compiled.registers.initial.iter().map(|&x| Row::all(x)).collect();
        Some(Runner {
            model,
            registers,
            role,
            control,
            program,
            caller: Caller::default(),
            runs: 0,
        })
    }

    /// Whether more lanes take no more time.
    pub fn is_wide(&self) -> bool {
        self.program.as_ref().is_some_and(|program| program.is_wide)
    }

    /// Gives a lane its states and parameters. Those of the first also fill the idle lanes.
    pub fn load(&mut self, lane: usize, states: &[f64], params: &[f64]) {
        let frame = &self.model.frame;
        let values = frame.states.clone().zip(states).chain(frame.params.clone().zip(params));
        values.for_each(|(register, &value)| self.registers[register].0[lane..].fill(value));
    }

    #[inline(always)]
    pub fn states(&mut self) -> &mut [Row] {
        &mut self.registers[self.model.frame.states.clone()]
    }

    #[inline(always)]
    pub fn outputs(&self) -> &[Row] {
        &self.registers[self.model.frame.outputs(self.role)]
    }

    #[inline(always)]
    pub fn states_and_rates(&mut self) -> (&mut [Row], &[Row]) {
        let frame = &self.model.frame;
        let (before, rates) = self.registers.split_at_mut(frame.next_states.start);
        let states = &mut before[frame.states.clone()];
        let height = states.len();
        (states, &rates[..height])
    }

    /// Sets the time, and the covariates that go with it.
    #[inline]
    pub fn set_time(&mut self, time: f64) {
        let Model { frame, spec, .. } = self.model;
        self.registers[frame.time] = Row::all(time);
        if !frame.covars.is_empty() {
            let covars = self.registers[frame.covars.clone()].iter_mut();
            covars.zip(spec.covariates.at(time)).for_each(|(row, value)| *row = Row::all(value));
        }
    }

    /// Gives those of the `lanes` that got through. With `again`, the parameters are as they were.
    #[inline(always)]
    pub fn run(&mut self, again: bool, lanes: u8) -> Result<u8> {
        self.runs += 1;
        if self.runs.is_multiple_of(256) {
            self.control.check()?;
        }
        match &self.program {
            Some(program) => {
                program.run(self.model.isa, &mut self.registers, again, lanes, self.control)
            }
            None => self.call(lanes),
        }
    }

    #[inline(never)]
    fn call(&mut self, lanes: u8) -> Result<u8> {
        let Runner { model, registers, role, caller, .. } = self;
        let mut values = caller.call(model, *role, &registers[..], lanes_in(lanes), 0)?.iter();
        let outputs = &mut registers[model.frame.outputs(*role)];
        for lane in lanes_in(lanes) {
            outputs.iter_mut().zip(&mut values).for_each(|(row, &value)| row.0[lane] = value);
        }
        Ok(lanes)
    }
}
