//! Runs instructions on a block of lanes.
//!
//! A value that is the same in every lane is computed once. That is found as the program runs, so
//! one program serves a filter, whose particles share their parameters, and a search, whose
//! particles do not.

mod gather;
mod pack;
mod scalar;
mod sum;
mod trace;

pub use pack::{PackProgram, Row, lanes_in};
pub use scalar::ScalarProgram;
pub use trace::{Cause, Trace};

use super::compile::{Instruction, Program, Registers};
use super::format::Template;
use super::graph::{Operation, Severity, function};
use super::source::Span;
use crate::functions::{self, Body};
use crate::random::Sampler;
use crate::simd::{self, Column, Isa, dispatch};
use crate::{Control, Error, Result};
use gather::Gathering;

/// The most rounds of all loops together, in one run of a snippet.
pub const MOST_ROUNDS: u64 = 1_000_000_000;
/// Printed text beyond this many bytes is dropped.
pub const MOST_PRINTED: usize = 1 << 20;
/// No function has more arguments.
const MOST_ARGUMENTS: usize = 8;

/// What snippets have printed, and the first warning that one gave.
#[derive(Clone, Debug, Default)]
pub struct Messages {
    pub printed: String,
    pub warning: Option<String>,
}

impl Messages {
    pub fn append(&mut self, later: Messages) {
        if self.printed.len() < MOST_PRINTED {
            self.printed += &later.printed;
        }
        self.warning = self.warning.take().or(later.warning);
    }
}

pub struct Machine {
    pub registers: Vec<Column>,
    pub sampler: Box<Sampler>,
    pub messages: Messages,
    /// While set, one lane's NaNs are followed to where they arose.
    pub trace: Option<Box<Trace>>,
    /// Holds a shared argument whose register the result is about to fill.
    spare: Box<Column>,
    gathering: Option<Box<Gathering>>,
}

impl Machine {
    pub fn new(registers: &Registers, isa: Isa) -> Self {
        Machine {
            registers: registers.initial.iter().map(|&value| Column::shared(value)).collect(),
            sampler: Box::new(Sampler::new(isa)),
            messages: Messages::default(),
            trace: None,
            spare: Box::new(Column::shared(0.0)),
            gathering: None,
        }
    }

    pub fn run(&mut self, program: &Program, len: usize, control: &Control) -> Result<()> {
        if !program.prologue.is_empty() {
            self.execute(program, &program.prologue, len, control)?;
        }
        self.run_again(program, len, control)
    }

    /// Runs the program that ran last, on the same steady inputs.
    pub fn run_again(&mut self, program: &Program, len: usize, control: &Control) -> Result<()> {
        self.execute(program, &program.body, len, control)
    }

    fn execute(
        &mut self,
        program: &Program,
        code: &[Instruction],
        len: usize,
        control: &Control,
    ) -> Result<()> {
        let (mut next, mut rounds) = (0, 0);
        while let Some(instruction) = code.get(next) {
            next += 1;
            if let Some(trace) = &mut self.trace {
                trace.before(instruction, &self.registers);
            }
            match instruction {
                Instruction::Compute { operation, out, arguments, live: Some(live), .. }
                    if self.compute_gathered(operation, *out, arguments, *live, len) => {}
                Instruction::Compute { operation, out, arguments, .. } => {
                    self.compute(operation, *out, arguments, len)
                }
                Instruction::Copy { from, to } => self.copy(*from, *to, len),
                Instruction::Store { array, mask, index, value } => {
                    self.store(array, [*mask, *index, *value], len)
                }
                Instruction::Skip { mask, results, to } => {
                    if !self.any(*mask, len) {
                        results.iter().for_each(|&result| self.registers[result].share(0.0));
                        next = *to;
                    }
                }
                Instruction::Repeat { again, to, span } if self.any(*again, len) => {
                    rounds += 1;
                    if rounds > MOST_ROUNDS {
                        let message =
                            format!("A loop has run {MOST_ROUNDS} rounds without ending.");
                        return Err(failure(program, *span, &message));
                    }
                    if rounds % 8 == 1 {
                        control.check()?;
                    }
                    next = *to;
                }
                Instruction::Repeat { .. } => {}
                Instruction::Prefetch(needs) => needs.request(&code[next..], &self.registers, len),
                Instruction::Say { mask, severity, template, arguments, span } => {
                    if self.any(*mask, len) {
                        self.say(*mask, *severity, template, arguments, len)
                            .map_err(|message| failure(program, *span, &message))?;
                    }
                }
            }
            if let Some(trace) = &mut self.trace {
                trace.after(instruction, &self.registers, &program.source);
            }
        }
        Ok(())
    }

    fn any(&self, mask: usize, len: usize) -> bool {
        let mask = &self.registers[mask];
        if mask.is_shared() {
            mask.get(0) != 0.0
        } else {
            simd::any_true(self.sampler.isa, mask, len)
        }
    }

    pub fn copy(&self, from: usize, to: usize, len: usize) {
        let (source, target) = (&self.registers[from], &self.registers[to]);
        if source.is_shared() {
            target.share(source.get(0));
        } else if from != to {
            dispatch!(self.sampler.isa, set => simd::map(set, &[source], target, len, |[x]| x));
        }
    }

    #[inline(always)]
    fn compute(&mut self, operation: &Operation, out: usize, arguments: &[usize], len: usize) {
        let first = arguments.first().map(|&first| &self.registers[first]);
        let choice = first.filter(|first| first.is_shared()).map(|first| first.get(0));
        let body = match (operation, choice) {
            (Operation::Call(function), _) => function.body,
            (Operation::Select(_), Some(test)) => {
                return self.copy(arguments[if test != 0.0 { 1 } else { 2 }], out, len);
            }
            (Operation::Select(select), None) => select.body,
            (Operation::Pick, Some(index)) => return self.copy(picked(arguments, index), out, len),
            (Operation::Pick, None) => return self.pick(out, arguments, len),
            (Operation::Sum(weights), _) => {
                return sum::sum(self.sampler.isa, &self.registers, weights, arguments, out, len);
            }
            (Operation::Load(_), _) => unreachable!("it becomes a pick"),
            (Operation::Native(native), _) => {
                return self.lane_by_lane(&**native, out, arguments, len);
            }
        };
        let Machine { registers, sampler, spare, .. } = self;
        let mut call = Call { body, target: &registers[out], sampler, spare, len };
        // With the usual counts known to the compiler, a call has no loop.
        match *arguments {
            [a] => call.on(&mut [&registers[a]]),
            [a, b] => call.on(&mut [&registers[a], &registers[b]]),
            [a, b, c] => call.on(&mut [&registers[a], &registers[b], &registers[c]]),
            _ => {
                let mut columns = [call.target; MOST_ARGUMENTS];
                columns
                    .iter_mut()
                    .zip(arguments)
                    .for_each(|(column, &at)| *column = &registers[at]);
                call.on(&mut columns[..arguments.len()])
            }
        }
    }

    /// Computes only the lanes where `live` is true. False, with nothing done, if that saves little.
    #[inline(never)]
    fn compute_gathered(
        &mut self,
        operation: &Operation,
        out: usize,
        arguments: &[usize],
        live: usize,
        len: usize,
    ) -> bool {
        let Machine { registers, sampler, gathering, .. } = self;
        let Operation::Call(function) = operation else { return false };
        let is_shared = |&register: &usize| registers[register].is_shared();
        if is_shared(&live) || !operation.is_draw() && arguments.iter().all(is_shared) {
            return false;
        }
        let (gathering, isa) = (gathering.get_or_insert_default(), sampler.isa);
        if !gathering.pick(isa, &registers[live], len) {
            return false;
        }
        let mut columns = [&registers[out]; MOST_ARGUMENTS];
        columns.iter_mut().zip(arguments).for_each(|(column, &at)| *column = &registers[at]);
        let columns = &mut columns[..arguments.len()];
        gathering.run(isa, columns, &registers[out], len, |columns, out, len| {
            match function.body {
                Body::Draw(draw) => draw(sampler, columns, out, len),
                Body::Pure { kernel: Some(kernel), .. } => kernel(isa, columns, out, len),
                Body::Pure { scalar, .. } => functions::lane_by_lane(scalar, columns, out, len),
            }
        });
        true
    }

    #[inline(never)]
    fn lane_by_lane(
        &self,
        scalar: &dyn Fn(&[f64]) -> f64,
        out: usize,
        arguments: &[usize],
        len: usize,
    ) {
        let mut room = Room::default();
        let values = room.take(arguments.len());
        let mut at = |lane| {
            for (value, &argument) in values.iter_mut().zip(arguments) {
                *value = self.registers[argument].get(lane);
            }
            scalar(values)
        };
        if arguments.iter().all(|&argument| self.registers[argument].is_shared()) {
            self.registers[out].share(at(0));
        } else {
            self.fill(out, len, at);
        }
    }

    #[inline(never)]
    fn pick(&self, out: usize, arguments: &[usize], len: usize) {
        let index = &self.registers[arguments[0]];
        self.fill(out, len, |lane| self.registers[picked(arguments, index.get(lane))].get(lane));
    }

    #[inline(never)]
    fn store(&mut self, array: &[usize], [mask, index, value]: [usize; 3], len: usize) {
        let (live, indices) = (&self.registers[mask], &self.registers[index]);
        if !indices.is_shared() {
            for lane in (0..len).filter(|&lane| live.get(lane) != 0.0) {
                let target = &self.registers[element(array, indices.get(lane))];
                if target.is_shared() {
                    target.load(&[target.get(0); simd::BLOCK]);
                }
                target.cells()[lane].set(self.registers[value].get(lane));
            }
            return;
        }
        let target = element(array, indices.get(0));
        if !live.is_shared() {
            self.compute(&Operation::Select(function("?:")), target, &[mask, value, target], len);
        } else if live.get(0) != 0.0 {
            self.copy(value, target, len);
        }
    }

    /// Goes through a buffer, because `value` may read `out`.
    pub fn fill(&self, out: usize, len: usize, mut value: impl FnMut(usize) -> f64) {
        let mut values = [0.0; simd::BLOCK];
        values[..len].iter_mut().enumerate().for_each(|(lane, slot)| *slot = value(lane));
        self.registers[out].load(&values[..len]);
    }

    /// Gives an error's text as `Err`.
    #[cold]
    fn say(
        &mut self,
        mask: usize,
        severity: Severity,
        template: &Template,
        arguments: &[usize],
        len: usize,
    ) -> std::result::Result<(), String> {
        let Machine { registers, messages, .. } = self;
        for lane in (0..len).filter(|&lane| registers[mask].get(lane) != 0.0) {
            let text = || template.fill(arguments.iter().map(|&one| registers[one].get(lane)));
            match severity {
                Severity::Error => return Err(text()),
                Severity::Warning if messages.warning.is_some() => break,
                Severity::Warning => messages.warning = Some(text()),
                Severity::Print if messages.printed.len() < MOST_PRINTED => {
                    messages.printed += &text()
                }
                Severity::Print => break,
            }
        }
        Ok(())
    }
}

/// A function that is about to fill `target`.
struct Call<'a> {
    body: Body,
    target: &'a Column,
    sampler: &'a mut Sampler,
    spare: &'a Column,
    len: usize,
}

impl<'a> Call<'a> {
    #[inline(always)]
    fn on(&mut self, columns: &mut [&'a Column]) {
        let Call { target, spare, len, .. } = *self;
        match self.body {
            Body::Draw(draw) => draw(self.sampler, columns, target, len),
            Body::Pure { scalar, .. } if columns.iter().all(|column| column.is_shared()) => {
                let mut values = [0.0; MOST_ARGUMENTS];
                values.iter_mut().zip(&*columns).for_each(|(value, column)| *value = column.get(0));
                target.share(scalar(&values[..columns.len()]));
            }
            Body::Pure { scalar, kernel } => {
                for column in columns.iter_mut() {
                    if std::ptr::eq(*column, target) && target.is_shared() {
                        spare.share(target.get(0));
                        *column = spare;
                    }
                }
                match kernel {
                    Some(kernel) => kernel(self.sampler.isa, columns, target, len),
                    None => functions::lane_by_lane(scalar, columns, target, len),
                }
            }
        }
    }
}

/// An index out of range is in a lane that is switched off, and may take any element.
fn element(array: &[usize], index: f64) -> usize {
    array[(index as usize).min(array.len() - 1)]
}

fn picked(arguments: &[usize], index: f64) -> usize {
    element(&arguments[1..], index)
}

/// Space for one lane's arguments, which is on the stack if they are few.
#[derive(Default)]
struct Room([f64; MOST_ARGUMENTS], Vec<f64>);

impl Room {
    fn take(&mut self, count: usize) -> &mut [f64] {
        if count <= MOST_ARGUMENTS {
            return &mut self.0[..count];
        }
        self.1.resize(count, 0.0);
        &mut self.1
    }
}

fn failure(program: &Program, span: Span, message: &str) -> Error {
    let source = &program.source;
    let mut error =
        Error::new("model", format!("In {}: {}", source.place(span), message.trim_end()));
    error.details = source.excerpt(span);
    error
}
