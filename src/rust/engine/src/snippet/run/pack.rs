//! Runs instructions for one vector of lanes.
//!
//! That takes about as long as one particle on plain numbers. A pack gives no messages or errors:
//! it gives up a lane that reaches one, and its caller runs that lane again alone.

use super::scalar::{Brief, Code};
use super::{MOST_ARGUMENTS, Room, element, picked};
use crate::functions::{Body, Function, Kind, PureKernel};
use crate::simd::{Column, Isa, Lanes, Set, WIDTH, dispatch};
use crate::snippet::compile::{Instruction, Program};
use crate::snippet::graph::Operation;
use crate::{Control, Result};

/// Lanes whose loops run longer than this are given up.
const MOST_ROUNDS: u32 = 1 << 20;

/// One register of a pack.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Row(pub [f64; WIDTH]);

impl Row {
    #[inline(always)]
    pub fn all(value: f64) -> Row {
        Row([value; WIDTH])
    }

    #[inline(always)]
    pub fn of<S: Set>(lanes: Lanes<S>) -> Row {
        Row(lanes.to_array())
    }

    #[inline(always)]
    pub fn get<S: Set>(&self, set: S) -> Lanes<S> {
        set.lanes(self.0)
    }
}

/// The lanes whose bits are set.
pub fn lanes_in(byte: u8) -> impl Iterator<Item = usize> + Clone {
    (0..WIDTH).filter(move |lane| byte >> lane & 1 == 1)
}

/// A [`Brief`] with the offsets of its registers in bytes: the arguments', and then the result's.
#[derive(Clone, Copy)]
struct Placed(Code, [u32; 4]);

/// Ends with one that is not done in line, which spares the loop a test.
fn place(code: &[Instruction]) -> Option<Vec<Placed>> {
    let offset = |register: usize| u32::try_from(register * size_of::<Row>()).ok();
    let placed = |instruction| {
        let Brief { code, out, arguments: [a, b, c] } = Brief::of(instruction);
        Some(Placed(code, [offset(a)?, offset(b)?, offset(c)?, offset(out)?]))
    };
    code.iter().map(placed).chain([Some(Placed(Code::Other, [0; 4]))]).collect()
}

pub struct PackProgram<'a> {
    program: &'a Program,
    prologue: Vec<Placed>,
    body: Vec<Placed>,
    /// No brief names a register beyond this.
    highest: usize,
    /// A kernel's result, and then its arguments.
    columns: Vec<Column>,
    /// Whether more lanes take no more time.
    pub is_wide: bool,
}

fn kernel_of(operation: &Operation) -> Option<(PureKernel, &'static Function)> {
    let (Operation::Call(function) | Operation::Select(function)) = operation else { return None };
    let Body::Pure { kernel, .. } = function.body else { return None };
    Some((kernel?, function))
}

impl<'a> PackProgram<'a> {
    /// `None` if the program draws random numbers.
    pub fn new(program: &'a Program) -> Option<Self> {
        let (prologue, body) = (place(&program.prologue)?, place(&program.body)?);
        let offsets = prologue.iter().chain(&body).flat_map(|placed| placed.1);
        let highest = offsets.max()? as usize / size_of::<Row>();
        let (mut columns, mut is_wide) = (0, true);
        let both = program.prologue.iter().zip(&prologue).chain(program.body.iter().zip(&body));
        for (instruction, placed) in both {
            let (Instruction::Compute { operation, arguments, .. }, Code::Other) =
                (instruction, placed.0)
            else {
                continue;
            };
            match kernel_of(operation) {
                _ if operation.is_draw() => return None,
                Some(_) => columns = columns.max(arguments.len() + 1),
                None => is_wide &= matches!(operation, Operation::Sum(_)),
            }
        }
        let columns = (0..columns).map(|_| Column::shared(0.0)).collect();
        Some(PackProgram { program, prologue, body, highest, columns, is_wide })
    }

    /// Gives those of the `live` lanes that got through. With `again`, this program ran last, on
    /// the same steady inputs and on no fewer lanes.
    #[inline]
    pub fn run(
        &self,
        isa: Isa,
        registers: &mut [Row],
        again: bool,
        mut live: u8,
        control: &Control,
    ) -> Result<u8> {
        if !again {
            live = self.execute(isa, true, registers, live, control)?;
        }
        self.execute(isa, false, registers, live, control)
    }

    #[inline(never)]
    fn execute(
        &self,
        isa: Isa,
        is_prologue: bool,
        registers: &mut [Row],
        mut live: u8,
        control: &Control,
    ) -> Result<u8> {
        let (briefs, code) = match is_prologue {
            true => (&self.prologue[..], &self.program.prologue[..]),
            false => (&self.body[..], &self.program.body[..]),
        };
        assert!(self.highest < registers.len());
        dispatch!(isa, set => {
            let (mut next, mut rounds) = (0, 0);
            loop {
                assert!(next < briefs.len());
                // SAFETY: the registers were checked above, and `place` ends the briefs.
                next = unsafe { in_line(set, &briefs[next..], registers) } + next + 1;
                let Some(instruction) = code.get(next - 1) else { return Ok(live) };
                match instruction {
                    Instruction::Compute { operation: Operation::Sum(weights), out, arguments, .. } => {
                        registers[*out] = sum(set, weights, arguments, registers);
                    }
                    Instruction::Compute { operation, out, arguments, .. } => {
                        self.compute(isa, operation, *out, arguments, registers, live);
                    }
                    Instruction::Store { array, mask, index, value } => {
                        for lane in lanes_in(true_in(set, &registers[*mask]) & live) {
                            let target = element(array, registers[*index].0[lane]);
                            registers[target].0[lane] = registers[*value].0[lane];
                        }
                    }
                    Instruction::Skip { mask, results, to } => {
                        if true_in(set, &registers[*mask]) & live == 0 {
                            results.iter().for_each(|&result| registers[result] = Row::all(0.0));
                            next = *to;
                        }
                    }
                    Instruction::Repeat { again, to, .. } => {
                        let looping = true_in(set, &registers[*again]) & live;
                        rounds += 1;
                        if rounds > MOST_ROUNDS {
                            return Ok(0);
                        } else if rounds % 256 == 0 {
                            control.check()?;
                        }
                        next = if looping == 0 { next } else { *to };
                    }
                    Instruction::Say { mask, .. } => live &= !true_in(set, &registers[*mask]),
                    Instruction::Copy { .. } | Instruction::Prefetch(_) => {}
                }
            }
        })
    }

    #[inline(never)]
    fn compute(
        &self,
        isa: Isa,
        operation: &Operation,
        out: usize,
        arguments: &[usize],
        registers: &mut [Row],
        live: u8,
    ) {
        if let Some((kernel, function)) = kernel_of(operation) {
            let result = &self.columns[0];
            let mut columns = [result; MOST_ARGUMENTS];
            for (place, &argument) in arguments.iter().enumerate() {
                let (column, Row(values)) = (&self.columns[place + 1], &registers[argument]);
                // Kernels want their flags shared.
                if function.parameters[place].1 == Kind::Int && *values == [values[0]; WIDTH] {
                    column.share(values[0]);
                } else {
                    column.load(values);
                }
                columns[place] = column;
            }
            kernel(isa, &columns[..arguments.len()], result, WIDTH);
            return result.store(&mut registers[out].0);
        }
        let mut room = Room::default();
        for lane in lanes_in(live) {
            let get = |register: usize| registers[register].0[lane];
            if matches!(operation, Operation::Pick) {
                registers[out].0[lane] = get(picked(arguments, get(arguments[0])));
                continue;
            }
            let values = room.take(arguments.len());
            values.iter_mut().zip(arguments).for_each(|(value, &from)| *value = get(from));
            registers[out].0[lane] = match operation {
                Operation::Call(Function { body: Body::Pure { scalar, .. }, .. }) => scalar(values),
                Operation::Native(native) => native(values),
                _ => unreachable!("it has a kernel, or is done in line"),
            };
        }
    }
}

/// Runs briefs up to the first that is not done in line, and gives its place.
///
/// # Safety
/// There must be such a brief, and `registers` must hold all that the briefs name.
#[inline(always)]
unsafe fn in_line<S: Set>(set: S, briefs: &[Placed], registers: &mut [Row]) -> usize {
    let (rows, mut next) = (registers.as_mut_ptr(), briefs.as_ptr());
    // SAFETY: as the caller promises.
    unsafe {
        loop {
            let Placed(code, offsets) = &*next;
            let Some(value) = code.apply_to_lanes(
                #[inline(always)]
                |place| (*rows.byte_add(offsets[place] as usize)).get(set),
            ) else {
                return next.offset_from_unsigned(briefs.as_ptr());
            };
            *rows.byte_add(offsets[3] as usize) = Row::of(value);
            next = next.add(1);
        }
    }
}

#[inline(always)]
fn sum<S: Set>(set: S, weights: &[f64], arguments: &[usize], registers: &[Row]) -> Row {
    let mut sum = registers[arguments[0]].get(set);
    for (place, &[scale, value, base, divisor, mask]) in
        arguments[1..].as_chunks().0.iter().enumerate()
    {
        let gap = registers[value].get(set) - registers[base].get(set);
        let term = registers[scale].get(set) * weights[place] * gap / registers[divisor].get(set);
        sum = registers[mask].get(set).is_true().select(sum + term, sum);
    }
    Row::of(sum)
}

#[inline(always)]
fn true_in<S: Set>(set: S, mask: &Row) -> u8 {
    mask.get(set).is_true().to_byte()
}
