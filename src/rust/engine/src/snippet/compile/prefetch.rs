//! A model of hundreds of units has more registers than the CPU's caches hold, and meets them in an
//! order that the CPU cannot guess. So its programs ask for each register a little before its use.

use super::Instruction;
use crate::simd::{Column, WIDTH, prefetch};
use crate::snippet::graph::Operation;

/// A program stays in cache if it uses fewer registers than this, and names them fewer times.
const LEAST_REGISTERS: usize = 1500;
const LEAST_USES: usize = 40_000;
/// The instructions between two requests.
const STRETCH: usize = 16;
/// A register that was used within this many stretches is still in cache.
const WARM_STRETCHES: usize = 32;

/// What later instructions will need.
pub struct Needs {
    /// Registers for which to fetch what says whether they are shared, and the shared value.
    heads: Box<[usize]>,
    /// Those whose heads the last request fetched. The lanes of any that vary now follow.
    lanes: Box<[usize]>,
}

impl Needs {
    /// `rest` is the code that follows.
    #[inline(never)]
    pub fn request(&self, rest: &[Instruction], registers: &[Column], len: usize) {
        for later in rest.iter().skip(STRETCH + 1).take(STRETCH) {
            match later {
                Instruction::Compute { operation: Operation::Sum(weights), arguments, .. } => {
                    arguments.chunks(WIDTH).for_each(|line| prefetch(line.as_ptr()));
                    weights.chunks(WIDTH).for_each(|line| prefetch(line.as_ptr()));
                }
                Instruction::Compute { arguments, .. } => prefetch(arguments.as_ptr()),
                _ => {}
            }
        }
        self.heads.iter().for_each(|&at| registers[at].prefetch_head());
        self.lanes.iter().for_each(|&at| registers[at].prefetch_lanes(len));
    }
}

/// `registers` is how many the model has.
pub fn with_prefetches(code: Vec<Instruction>, registers: usize) -> Vec<Instruction> {
    if code.len() < 16 * STRETCH {
        return code;
    }
    let (mut used_in, mut cold) = (vec![None; registers], Vec::<Box<[usize]>>::new());
    let mut uses = 0;
    for (stretch, instructions) in code.chunks(STRETCH).enumerate() {
        let is_cold = |&register: &usize| {
            uses += 1;
            used_in[register].replace(stretch).is_none_or(|last| last + WARM_STRETCHES < stretch)
        };
        cold.push(instructions.iter().flat_map(used_by).filter(is_cold).collect());
    }
    if used_in.iter().flatten().count() < LEAST_REGISTERS && uses < LEAST_USES {
        return code;
    }
    let mut longer = Vec::with_capacity(code.len() + cold.len());
    for (at, mut instruction) in code.into_iter().enumerate() {
        if at % STRETCH == 0 {
            let [heads, lanes] =
                [2, 1].map(|ahead| cold.get(at / STRETCH + ahead).cloned().unwrap_or_default());
            longer.push(Instruction::Prefetch(Needs { heads, lanes }));
        }
        match &mut instruction {
            Instruction::Skip { to, .. } | Instruction::Repeat { to, .. } => {
                *to += to.div_ceil(STRETCH)
            }
            _ => {}
        }
        longer.push(instruction);
    }
    longer
}

fn used_by(instruction: &Instruction) -> Vec<usize> {
    match instruction {
        Instruction::Compute { operation: Operation::Pick, out, .. } => vec![*out],
        Instruction::Compute { out, arguments, .. } => [&arguments[..], &[*out]].concat(),
        Instruction::Copy { from, to } => vec![*from, *to],
        _ => Vec::new(),
    }
}
