//! A snippet from named inputs to named outputs.

use crate::simd::{Column, Isa};
use crate::snippet::compile::{Program, Registers, compile, with_stack_for};
use crate::snippet::interface::{Access, Group, Interface, Start};
use crate::snippet::run::Machine;
use crate::snippet::source::Source;
use crate::{Control, Result};
use std::ops::Range;

/// Its registers are the parameters, then the other inputs, then the outputs.
pub struct Formula {
    program: Program,
    registers: Registers,
    inputs: Range<usize>,
    outputs: Range<usize>,
    isa: Isa,
    /// These snippets have no loops, so there is nothing to interrupt.
    control: Control,
}

impl Formula {
    pub fn new(source: Source, names: [Vec<String>; 3]) -> Result<Self> {
        let kinds = [
            ("parameter", Access::ReadOnly, Start::Steady),
            ("variable", Access::ReadOnly, Start::Given),
            ("result", Access::Output, Start::Missing),
        ];
        let mut interface = Interface::default();
        let mut end = 0;
        for (names, (noun, access, start)) in names.into_iter().zip(kinds) {
            let registers = end..end + names.len();
            end = registers.end;
            let names = names.into_iter().zip(0..).collect();
            interface.groups.push(Group { noun, registers, names, access, start, whole: false });
        }
        let mut registers = Registers::new(end);
        let program = with_stack_for(std::iter::once(&source), || {
            compile(source.clone(), &interface, &mut registers)
        })?;
        let [inputs, outputs] = [1, 2].map(|group| interface.groups[group].registers.clone());
        let (isa, control) = (Isa::checked()?, Control::new(0, 1));
        Ok(Formula { program, registers, inputs, outputs, isa, control })
    }

    pub(super) fn machine(&self) -> Machine {
        Machine::new(&self.registers, self.isa)
    }

    /// Whether its outputs depend on the parameters alone.
    pub(super) fn is_steady(&self) -> bool {
        !self.program.reads.iter().any(|register| self.inputs.contains(register))
    }

    pub(super) fn run(&self, machine: &mut Machine, lanes: usize) -> Result<()> {
        machine.run(&self.program, lanes, &self.control)
    }

    /// Runs it on the parameters that it last ran on.
    pub(super) fn run_again(&self, machine: &mut Machine, lanes: usize) -> Result<()> {
        machine.run_again(&self.program, lanes, &self.control)
    }

    pub(super) fn outputs<'a>(&self, machine: &'a Machine) -> std::slice::Iter<'a, Column> {
        machine.registers[self.outputs.clone()].iter()
    }
}
