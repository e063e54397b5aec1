//! From a snippet's text to instructions on registers.

mod allocate;
mod hoist;
mod optimise;
mod prefetch;
mod sums;

use super::format::Template;
use super::graph::{Operation, Severity, Site};
use super::interface::Interface;
use super::lower::{Lasting, Plan, lower};
use super::parse::parse;
use super::source::{Source, Span};
use crate::memory::check_fits;
use crate::simd::Column;
use crate::{Error, Result};
use std::collections::HashMap;
use std::sync::Arc;
use std::thread;

/// Snippets up to this many bytes and without macros are too shallow to exhaust a stack.
const SHALLOW_BYTES: usize = 400;
/// Enough for the deepest nesting that the parser and the checker allow. Only what is used of it
/// is ever touched.
const STACK_BYTES: usize = 256 << 20;
/// What a byte of text may come to as tokens and as a tree.
const TREE_BYTES: f64 = 40.0;

pub enum Instruction {
    Compute {
        operation: Operation,
        out: usize,
        arguments: Box<[usize]>,
        /// For a dear operation in a branch: the mask of the lanes that need its result.
        live: Option<usize>,
        site: Box<Site>,
    },
    Copy {
        from: usize,
        to: usize,
    },
    /// Assigns the element of `array` at `index`, in the lanes where `mask` is true.
    Store {
        array: Arc<[usize]>,
        mask: usize,
        index: usize,
        value: usize,
    },
    Say {
        mask: usize,
        severity: Severity,
        template: Template,
        arguments: Vec<usize>,
        span: Span,
    },
    /// If no lane of `mask` is true, zeroes `results` and goes to `to`. Left as they were, those
    /// registers would make later draws depend on the block that ran before.
    Skip {
        mask: usize,
        results: Vec<usize>,
        to: usize,
    },
    Repeat {
        again: usize,
        to: usize,
        span: Span,
    },
    /// Changes nothing, but brings registers into the cache.
    Prefetch(prefetch::Needs),
}

pub struct Program {
    pub source: Source,
    /// Run when a steady input has changed, and after any other program.
    pub prologue: Vec<Instruction>,
    pub body: Vec<Instruction>,
    /// The input registers that it reads.
    pub reads: Vec<usize>,
    pub lasting: Lasting,
}

/// The registers of one model: its variables first, then constants and scratch space, which all
/// of its programs share.
#[derive(Clone, Debug)]
pub struct Registers {
    /// What each holds at the start.
    pub initial: Vec<f64>,
    constants: HashMap<u64, usize>,
    scratch: Vec<usize>,
}

impl Registers {
    pub fn new(variables: usize) -> Self {
        Registers { initial: vec![0.0; variables], constants: HashMap::new(), scratch: Vec::new() }
    }

    fn constant(&mut self, value: f64) -> usize {
        *self.constants.entry(value.to_bits()).or_insert_with(|| {
            self.initial.push(value);
            self.initial.len() - 1
        })
    }

    fn more_scratch(&mut self) -> usize {
        self.scratch.push(self.initial.len());
        self.initial.push(0.0);
        self.initial.len() - 1
    }
}

/// Runs `work`, which compiles `sources`, where the stack is deep enough for them.
pub fn with_stack_for<'a, T: Send>(
    mut sources: impl Iterator<Item = &'a Source>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let is_shallow = |source: &Source| {
        source.body.len() + source.globals.len() <= SHALLOW_BYTES
            && !source.body.contains('#')
            && !source.globals.contains('#')
    };
    if sources.all(is_shallow) {
        return work();
    }
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let worker = worker.map_err(|cause| {
            Error::new("memory", format!("No thread could be started to read the model: {cause}."))
        })?;
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Loops that unroll to more constants and steady values than this run as loops instead.
pub(super) fn most_lasting(interface: &Interface) -> usize {
    30_000 + 2 * interface.groups.iter().map(|group| group.registers.len()).sum::<usize>()
}

/// Call it inside [`with_stack_for`].
pub fn compile(
    source: Source,
    interface: &Interface,
    registers: &mut Registers,
) -> Result<Program> {
    let what = format!("The `{}` snippet", source.label);
    check_fits(TREE_BYTES * (source.globals.len() + source.body.len()) as f64, || what.clone())?;
    let unit = parse(&source.globals, &source.body).map_err(|problem| source.error(&problem))?;
    let mut plan = Plan::default();
    loop {
        let lowered = lower(&unit, interface, &mut plan);
        let mut lowered = lowered.map_err(|problem| source.error(&problem))?;
        if optimise::optimise(&mut lowered) <= most_lasting(interface) || plan.frugal {
            let program = allocate::allocate(lowered, source, registers);
            check_fits((size_of::<Column>() * registers.initial.len()) as f64, || what)?;
            return Ok(program);
        }
        plan.frugal = true;
    }
}
