//! Runs instructions for one particle, on plain numbers.
//!
//! An adaptive solver follows one particle through thousands of short runs, where a block's
//! bookkeeping would cost several times the arithmetic.

use super::sum::scalar_sum;
use super::{MOST_ARGUMENTS, MOST_PRINTED, MOST_ROUNDS, Messages, Room, element, failure, picked};
use crate::functions::Body;
use crate::simd::{Lanes, Set};
use crate::snippet::compile::{Instruction, Program};
use crate::snippet::graph::{Operation, Severity};
use crate::{Control, Result};

/// The operations that are done in line, by their names in the catalogue. The form for vectors
/// follows a semicolon, if it differs.
macro_rules! inline_operations {
    (@lanes $value:expr) => { $value };
    (@lanes $value:expr; $lanes:expr) => { $lanes };
    (|$a:ident, $b:ident, $c:ident| $($code:ident $name:literal => $value:expr $(; $lanes:expr)?,)+) => {
        #[derive(Clone, Copy)]
        pub(super) enum Code {
            $($code,)+
            /// The instruction itself must be read.
            Other,
        }

        impl Code {
            fn named(name: &str) -> Code {
                match name {
                    $($name => Code::$code,)+
                    _ => Code::Other,
                }
            }

            #[inline(always)]
            fn apply(self, $a: f64, $b: f64, $c: f64) -> Option<f64> {
                match self {
                    $(Code::$code => Some($value),)+
                    Code::Other => None,
                }
            }

            #[inline(always)]
            #[allow(unused_variables)] // so an operation loads only what it uses
            pub fn apply_to_lanes<S: Set>(self, get: impl Fn(usize) -> Lanes<S>) -> Option<Lanes<S>> {
                match self {
                    $(Code::$code => {
                        let ($a, $b, $c) = (get(0), get(1), get(2));
                        Some(inline_operations!(@lanes $value $(; $lanes)?))
                    })+
                    Code::Other => None,
                }
            }
        }
    };
}

inline_operations! { |a, b, c|
    Copy "copy" => a,
    Negate "neg" => -a,
    Add "+" => a + b,
    Subtract "-" => a - b,
    Multiply "*" => a * b,
    Divide "/" => a / b,
    Less "<" => f64::from(a < b); a.lt(b).to_lanes(),
    NotMore "<=" => f64::from(a <= b); a.le(b).to_lanes(),
    Equal "==" => f64::from(a == b); a.equals(b).to_lanes(),
    Unequal "!=" => f64::from(a != b); a.differs(b).to_lanes(),
    Not "!" => f64::from(a == 0.0); a.equals(0.0).to_lanes(),
    And "&&" => f64::from(a != 0.0 && b != 0.0); (a.is_true() & b.is_true()).to_lanes(),
    Or "||" => f64::from(a != 0.0 || b != 0.0); (a.is_true() | b.is_true()).to_lanes(),
    IsNan "ISNAN" => f64::from(a.is_nan()); a.is_nan().to_lanes(),
    Choose "?:" => if a != 0.0 { b } else { c }; a.is_true().select(b, c),
    MultiplyAdd "a*b+c" => a * b + c,
    MultiplySubtract "a*b-c" => a * b - c,
    SubtractProduct "c-a*b" => c - a * b,
    MultiplyTwice "a*b*c" => a * b * c,
    MultiplyDivide "a*b/c" => a * b / c,
    AddTwice "a+b+c" => a + b + c,
    AddSubtract "a+b-c" => a + b - c,
    SubtractAdd "a-b+c" => a - b + c,
    SubtractTwice "a-b-c" => a - b - c,
    ScaleSum "(a+b)*c" => (a + b) * c,
    ScaleDifference "(a-b)*c" => (a - b) * c,
    AddDifference "c+(a-b)" => c + (a - b),
    SubtractDifference "c-(a-b)" => c - (a - b),
    SubtractSum "c-(a+b)" => c - (a + b),
}

/// One instruction in brief. Unused arguments name register 0.
#[derive(Clone, Copy)]
pub(super) struct Brief {
    pub code: Code,
    pub out: usize,
    pub arguments: [usize; 3],
}

impl Brief {
    pub fn of(instruction: &Instruction) -> Brief {
        match instruction {
            Instruction::Copy { from, to } => {
                Brief { code: Code::Copy, out: *to, arguments: [*from, 0, 0] }
            }
            Instruction::Compute { operation, out, arguments, .. } => Brief {
                code: Code::named(operation.name()),
                out: *out,
                arguments: std::array::from_fn(|place| arguments.get(place).copied().unwrap_or(0)),
            },
            _ => Brief { code: Code::Other, out: 0, arguments: [0; 3] },
        }
    }
}

pub struct ScalarProgram<'a> {
    program: &'a Program,
    prologue: Vec<Brief>,
    body: Vec<Brief>,
}

impl<'a> ScalarProgram<'a> {
    /// `None` if the program draws random numbers, which only a block's sampler can.
    pub fn new(program: &'a Program) -> Option<Self> {
        let draws = |instruction: &Instruction| match instruction {
            Instruction::Compute { operation, .. } => operation.is_draw(),
            _ => false,
        };
        let brief = |code: &[Instruction]| code.iter().map(Brief::of).collect();
        let is_pure = !program.prologue.iter().chain(&program.body).any(draws);
        is_pure.then(|| ScalarProgram {
            program,
            prologue: brief(&program.prologue),
            body: brief(&program.body),
        })
    }

    /// With `again`, this program ran last, and its steady inputs are as they were.
    #[inline]
    pub fn run(
        &self,
        registers: &mut [f64],
        again: bool,
        messages: &mut Messages,
        control: &Control,
    ) -> Result<()> {
        if !again {
            self.execute(&self.prologue, &self.program.prologue, registers, messages, control)?;
        }
        self.execute(&self.body, &self.program.body, registers, messages, control)
    }

    fn execute(
        &self,
        briefs: &[Brief],
        code: &[Instruction],
        registers: &mut [f64],
        messages: &mut Messages,
        control: &Control,
    ) -> Result<()> {
        let (mut next, mut rounds) = (0, 0);
        while let Some(&Brief { code: brief, out, arguments: [a, b, c] }) = briefs.get(next) {
            next += 1;
            if let Some(value) = brief.apply(registers[a], registers[b], registers[c]) {
                registers[out] = value;
                continue;
            }
            match &code[next - 1] {
                Instruction::Compute { operation, out, arguments, .. } => {
                    registers[*out] = compute(operation, arguments, registers)
                }
                Instruction::Store { array, mask, index, value } if registers[*mask] != 0.0 => {
                    registers[element(array, registers[*index])] = registers[*value]
                }
                Instruction::Skip { mask, results, to } if registers[*mask] == 0.0 => {
                    results.iter().for_each(|&result| registers[result] = 0.0);
                    next = *to;
                }
                Instruction::Repeat { again, to, span } if registers[*again] != 0.0 => {
                    rounds += 1;
                    if rounds > MOST_ROUNDS {
                        let text = format!("A loop has run {MOST_ROUNDS} rounds without ending.");
                        return Err(failure(self.program, *span, &text));
                    }
                    if rounds % 256 == 0 {
                        control.check()?;
                    }
                    next = *to;
                }
                Instruction::Say { mask, severity, template, arguments, span }
                    if registers[*mask] != 0.0 =>
                {
                    let text = || template.fill(arguments.iter().map(|&one| registers[one]));
                    match severity {
                        Severity::Error => return Err(failure(self.program, *span, &text())),
                        Severity::Warning => _ = messages.warning.get_or_insert_with(text),
                        Severity::Print if messages.printed.len() < MOST_PRINTED => {
                            messages.printed += &text()
                        }
                        Severity::Print => {}
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}

#[inline(never)]
fn compute(operation: &Operation, arguments: &[usize], registers: &[f64]) -> f64 {
    match operation {
        Operation::Call(function) | Operation::Select(function) => {
            let Body::Pure { scalar, .. } = function.body else { return f64::NAN };
            let mut values = [0.0; MOST_ARGUMENTS];
            values.iter_mut().zip(arguments).for_each(|(value, &from)| *value = registers[from]);
            scalar(&values[..arguments.len()])
        }
        Operation::Pick => registers[picked(arguments, registers[arguments[0]])],
        Operation::Native(native) => {
            let mut room = Room::default();
            let values = room.take(arguments.len());
            values.iter_mut().zip(arguments).for_each(|(value, &from)| *value = registers[from]);
            native(values)
        }
        Operation::Sum(weights) => scalar_sum(weights, arguments, |from| registers[from]),
        Operation::Load(_) => unreachable!("it becomes a pick"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inline_operations_agree_with_the_catalogue() {
        let mut compared = 0;
        for function in crate::functions::all() {
            let Body::Pure { scalar, .. } = function.body else { continue };
            for [a, b, c] in [[0.1, 0.7, -3.3], [0.0, 0.0, 2.0], [5.0, -1e-3, 1e9]] {
                if let Some(value) = Code::named(function.name).apply(a, b, c) {
                    let expected = scalar(&[a, b, c][..function.parameters.len()]);
                    assert!(value == expected || value.is_nan() && expected.is_nan());
                    compared += 1;
                }
            }
        }
        assert_eq!(compared, 3 * Code::Other as usize);
    }
}
