//! Gives each value a register, reusing the most recently freed so that a block stays in cache.

use super::optimise::{for_each_use, is_dear};
use super::prefetch::with_prefetches;
use super::{Instruction, Program, Registers};
use crate::snippet::graph::{Carried, Id, Operation, Origin, Step, function};
use crate::snippet::interface::Start;
use crate::snippet::lower::Lowered;
use crate::snippet::source::{Source, Span, Text};
use std::collections::HashMap;
use std::sync::Arc;

const FOR_EVER: usize = usize::MAX;

struct Allocator<'a> {
    registers: &'a mut Registers,
    origins: &'a [Origin],
    /// The registers of each array.
    arrays: Vec<Arc<[usize]>>,
    home: Vec<Option<usize>>,
    /// The last step that needs each value.
    last_use: Vec<usize>,
    /// The values whose registers are freed after each step.
    ending: Vec<Vec<Id>>,
    free: Vec<usize>,
    /// An output register for a value to be computed straight into, and the last step that needs
    /// what the register held.
    destinations: HashMap<Id, (usize, Option<usize>)>,
}

pub fn allocate(lowered: Lowered, source: Source, registers: &mut Registers) -> Program {
    let Lowered { graph, outputs, lasting } = lowered;
    let body_start = graph.prologue.len();
    let steps: Vec<Step> = graph.prologue.into_iter().chain(graph.steps).collect();
    let mut last_use = last_uses(&steps, graph.origins.len(), body_start);
    outputs.iter().for_each(|&(_, id)| last_use[id] = Some(FOR_EVER));

    let mut input_ends = HashMap::new();
    for (origin, end) in graph.origins.iter().zip(&last_use) {
        if let (Origin::Input { register, .. }, Some(end)) = (origin, end) {
            input_ends.insert(*register, *end);
        }
    }
    let destination =
        |&(register, id): &(usize, Id)| (id, (register, input_ends.get(&register).copied()));
    let mut reads: Vec<usize> = input_ends.keys().copied().collect();
    let mut free: Vec<usize> = registers.scratch.iter().rev().copied().collect();
    let mut is_loaded = vec![false; graph.arrays.len()];
    for step in &steps {
        if let Step::Compute { operation: Operation::Load(array), .. } = step {
            is_loaded[*array] = true;
        }
    }
    let mut arrays = Vec::new();
    for (array, is_loaded) in graph.arrays.into_iter().zip(is_loaded) {
        if matches!(array.start, Start::Given | Start::Steady) && (is_loaded || array.is_written) {
            reads.extend(array.registers.iter().flat_map(|own| own.iter()));
        }
        let take = |_| free.pop().unwrap_or_else(|| registers.more_scratch());
        arrays.push(array.registers.unwrap_or_else(|| (0..array.len).map(take).collect()));
    }
    let mut allocator = Allocator {
        free,
        arrays,
        registers,
        origins: &graph.origins,
        home: vec![None; graph.origins.len()],
        last_use: last_use.iter().map(|end| end.unwrap_or(0)).collect(),
        ending: vec![Vec::new(); steps.len()],
        destinations: outputs.iter().map(destination).collect(),
    };
    let mut steps = steps.into_iter().enumerate();
    let prologue = allocator.emit(steps.by_ref().take(body_start));
    let mut body = allocator.emit(steps);
    for &(to, id) in &outputs {
        let from = allocator.register(id);
        body.extend((from != to).then_some(Instruction::Copy { from, to }));
    }
    reads.sort_unstable();
    reads.dedup();
    let [prologue, body] =
        [prologue, body].map(|code| with_prefetches(code, registers.initial.len()));
    Program { source, prologue, body, reads, lasting }
}

/// A value from outside a loop lasts to the loop's end, and one from the prologue for ever.
fn last_uses(steps: &[Step], values: usize, body_start: usize) -> Vec<Option<usize>> {
    let (mut loop_ends, mut starts) = (HashMap::new(), Vec::new());
    for (at, step) in steps.iter().enumerate() {
        match step {
            Step::Loop { .. } => starts.push(at),
            Step::EndLoop { .. } => _ = loop_ends.insert(starts.pop().expect("a loop is open"), at),
            _ => {}
        }
    }
    let (mut made_at, mut last_use) = (vec![None; values], vec![None; values]);
    let mut masks = Vec::new();
    for (at, step) in steps.iter().enumerate() {
        // `starts` holds the loops that are open, outermost first.
        let mut note = |id: Id, at: usize, starts: &[usize], made: Option<usize>| {
            let outside = starts.partition_point(|&start| Some(start) <= made);
            let end = match starts.get(outside) {
                _ if made.is_some_and(|made| made < body_start) && at >= body_start => FOR_EVER,
                Some(start) => loop_ends[start],
                None => at,
            };
            last_use[id] = last_use[id].max(Some(end));
        };
        match step {
            Step::Loop { carried, .. } => {
                carried.iter().for_each(|one| note(one.first, at, &starts, made_at[one.first]));
                carried.iter().for_each(|one| made_at[one.variable] = Some(at));
                starts.push(at);
            }
            Step::EndLoop { again } => {
                note(*again, at, &starts, made_at[*again]);
                if let Some(Step::Loop { carried, .. }) = starts.last().map(|&start| &steps[start])
                {
                    for id in carried.iter().flat_map(|one| [one.variable, one.next]) {
                        note(id, at, &starts, made_at[id]);
                    }
                }
                starts.pop();
            }
            _ => for_each_use(step, |id| note(id, at, &starts, made_at[id])),
        }
        match step {
            Step::Guard { mask } => masks.push(*mask),
            Step::EndGuard => _ = masks.pop(),
            Step::Compute { out, operation, .. } => {
                if let Some(&mask) = masks.last().filter(|_| is_dear(operation)) {
                    note(mask, at, &starts, made_at[mask]);
                }
                made_at[*out] = Some(at);
            }
            _ => {}
        }
    }
    last_use
}

impl Allocator<'_> {
    fn register(&mut self, id: Id) -> usize {
        match self.origins[id] {
            Origin::Constant(value) => self.registers.constant(value),
            Origin::Input { register, .. } => register,
            _ => self.home[id].expect("a value is made before it is used"),
        }
    }

    fn take_scratch(&mut self, id: Id, at: usize) -> usize {
        let register = self.free.pop().unwrap_or_else(|| self.registers.more_scratch());
        self.home[id] = Some(register);
        if let Some(ending) = self.ending.get_mut(self.last_use[id].max(at)) {
            ending.push(id);
        }
        register
    }

    fn release(&mut self, at: usize) {
        for id in std::mem::take(&mut self.ending[at]) {
            self.free.extend(self.home[id]);
        }
    }

    /// A draw may not write over its arguments; any other step may.
    fn place(&mut self, id: Id, at: usize, is_draw: bool, is_nested: bool) -> usize {
        if !is_draw {
            self.release(at);
        }
        let is_vacant =
            |end: Option<usize>| end.is_none_or(|end| end < at || end == at && !is_draw);
        match self.destinations.get(&id) {
            Some(&(register, end))
                if is_vacant(end) && !is_nested && self.origins[id] == Origin::Computed =>
            {
                *self.home[id].insert(register)
            }
            _ => self.take_scratch(id, at),
        }
    }

    /// The register of an element whose index is known. One out of range is never reached.
    fn element(&self, array: usize, index: Id) -> Option<usize> {
        let Origin::Constant(index) = self.origins[index] else { return None };
        let array = &self.arrays[array];
        Some(array[(index as usize).min(array.len() - 1)])
    }

    fn load(&mut self, array: usize, index: Id) -> (Operation, Box<[usize]>) {
        if let Some(element) = self.element(array, index) {
            return (Operation::Call(function("copy")), [element].into());
        }
        let index = self.register(index);
        (Operation::Pick, [index].into_iter().chain(self.arrays[array].iter().copied()).collect())
    }

    fn store(&mut self, array: usize, [mask, index, value]: [Id; 3]) -> Instruction {
        let value = self.register(value);
        match self.element(array, index) {
            Some(to) if self.origins[mask] == Origin::Constant(1.0) => {
                Instruction::Copy { from: value, to }
            }
            Some(out) => Instruction::Compute {
                operation: Operation::Select(function("?:")),
                out,
                arguments: [self.register(mask), value, out].into(),
                live: None,
                site: Box::new(Span { text: Text::Body, start: 0, end: 0 }.into()),
            },
            None => {
                let (mask, index) = (self.register(mask), self.register(index));
                Instruction::Store { array: self.arrays[array].clone(), mask, index, value }
            }
        }
    }

    fn emit(&mut self, steps: impl Iterator<Item = (usize, Step)>) -> Vec<Instruction> {
        let mut code = Vec::new();
        // For each open guard: its instruction, the values made inside it, and its mask.
        let mut guards: Vec<(usize, Vec<Id>, usize)> = Vec::new();
        let mut loops: Vec<(usize, Vec<Carried>, Span)> = Vec::new();
        for (at, step) in steps {
            let mut made = Vec::new();
            match step {
                Step::Compute { out: id, operation, arguments, site } => {
                    let (operation, arguments) = match operation {
                        Operation::Load(array) => self.load(array, arguments[0]),
                        _ => (operation, arguments.iter().map(|&id| self.register(id)).collect()),
                    };
                    let is_nested = !guards.is_empty() || !loops.is_empty();
                    let out = self.place(id, at, operation.is_draw(), is_nested);
                    code.push(Instruction::Compute {
                        live: guards.last().filter(|_| is_dear(&operation)).map(|guard| guard.2),
                        operation,
                        out,
                        arguments,
                        site: site.into(),
                    });
                    made.push(id);
                }
                Step::Say { mask, severity, template, arguments, span } => {
                    let mask = self.register(mask);
                    let arguments = arguments.iter().map(|&id| self.register(id)).collect();
                    code.push(Instruction::Say { mask, severity, template, arguments, span });
                }
                Step::Store { array, mask, index, value } => {
                    code.push(self.store(array, [mask, index, value]))
                }
                Step::Guard { mask } => {
                    let mask = self.register(mask);
                    guards.push((code.len(), Vec::new(), mask));
                    code.push(Instruction::Skip { mask, results: Vec::new(), to: 0 });
                }
                Step::EndGuard => {
                    let (start, inside, _) = guards.pop().expect("a guard is open");
                    made.extend(inside.into_iter().filter(|&id| self.last_use[id] > at));
                    let end = code.len();
                    if let Instruction::Skip { results, to, .. } = &mut code[start] {
                        (*results, *to) = (made.iter().map(|&id| self.register(id)).collect(), end);
                    }
                }
                Step::Loop { carried, span } => {
                    for one in &carried {
                        let (from, to) =
                            (self.register(one.first), self.take_scratch(one.variable, at));
                        code.push(Instruction::Copy { from, to });
                        made.push(one.variable);
                    }
                    loops.push((code.len(), carried, span));
                }
                Step::EndLoop { again } => {
                    let (to, carried, span) = loops.pop().expect("a loop is open");
                    for one in carried.iter().filter(|one| one.next != one.variable) {
                        let (from, to) = (self.register(one.next), self.register(one.variable));
                        code.push(Instruction::Copy { from, to });
                    }
                    code.push(Instruction::Repeat { again: self.register(again), to, span });
                }
            }
            guards.last_mut().into_iter().for_each(|guard| guard.1.append(&mut made));
            self.release(at);
        }
        code
    }
}
