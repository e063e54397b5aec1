//! Follows one lane's NaNs and infinities back to the step that made them.
//! A failing block is run again under a trace, so the fast path pays nothing for good errors.

use crate::simd::Column;
use crate::snippet::compile::Instruction;
use crate::snippet::format::show;
use crate::snippet::graph::{Operation, Site};
use crate::snippet::source::Source;
use std::sync::Arc;

/// Why a value is not finite.
#[derive(Clone, Debug)]
pub struct Cause {
    /// "line 2 of the `rprocess` snippet".
    pub place: String,
    pub time: f64,
    /// The line, its carets, and what was computed from what.
    pub details: Vec<String>,
    pub hints: Vec<String>,
    /// The register whose NaN this step was the first to use, if it came from outside the trace.
    pub inherited: Option<usize>,
}

pub struct Trace {
    lane: usize,
    clock: usize,
    causes: Vec<Option<Arc<Cause>>>,
    /// The arguments of the instruction in progress, which its result may overwrite.
    values: Vec<f64>,
}

impl Trace {
    /// `clock` is the register that holds the time.
    pub fn new(lane: usize, clock: usize, registers: usize) -> Self {
        Trace { lane, clock, causes: vec![None; registers], values: Vec::new() }
    }

    pub fn cause(&self, register: usize) -> Option<&Cause> {
        self.causes[register].as_deref()
    }

    pub(super) fn before(&mut self, instruction: &Instruction, registers: &[Column]) {
        if let Instruction::Compute { arguments, .. } = instruction {
            self.values = arguments.iter().map(|&one| registers[one].get(self.lane)).collect();
        }
    }

    pub(super) fn after(&mut self, done: &Instruction, registers: &[Column], source: &Source) {
        let (operation, out, arguments, site) = match done {
            Instruction::Compute { operation, out, arguments, site, .. } => {
                (operation, *out, arguments, site)
            }
            Instruction::Copy { from, to } => return self.causes[*to] = self.causes[*from].clone(),
            Instruction::Store { array, mask, index, value }
                if registers[*mask].get(self.lane) != 0.0 =>
            {
                let to = super::element(array, registers[*index].get(self.lane));
                return self.causes[to] = self.causes[*value].clone();
            }
            _ => return,
        };
        let result = registers[out].get(self.lane);
        let is_alike = |value: &f64| !value.is_finite() && value.is_nan() == result.is_nan();
        let passed_on = match operation {
            Operation::Select(_) => Some(arguments[if self.values[0] != 0.0 { 1 } else { 2 }]),
            Operation::Pick => Some(super::picked(arguments, self.values[0])),
            _ => self.values.iter().position(is_alike).map(|index| arguments[index]),
        };
        self.causes[out] = match passed_on.and_then(|register| self.causes[register].clone()) {
            _ if result.is_finite() => None,
            Some(cause) => Some(cause),
            None => {
                let time = registers[self.clock].get(self.lane);
                let mut cause = describe(operation, site, &self.values, result, source, time);
                cause.inherited = passed_on;
                Some(Arc::new(cause))
            }
        };
    }
}

fn describe(
    operation: &Operation,
    site: &Site,
    values: &[f64],
    result: f64,
    source: &Source,
    time: f64,
) -> Cause {
    let (mut details, mut hints) = (source.excerpt(site.span), Vec::new());
    if let Some((name, domain)) = site.call {
        let arguments = site.arguments.iter().zip(values);
        let listed = arguments.clone().map(|((argument, span), &value)| {
            let (text, value) = (source.text(*span).trim(), show(value));
            let is_plain = text == argument || text.parse::<f64>().is_ok() || text.len() > 40;
            if is_plain {
                format!("{argument} = {value}")
            } else {
                format!("{argument} = {value} (`{text}`)")
            }
        });
        let listed: Vec<String> = listed.collect();
        details.push(format!("`{name}` gave {} for {}.", show(result), listed.join(", ")));
        hints.extend((!domain.is_empty()).then(|| domain.to_owned()));
        if name.ends_with("binom") && !name.ends_with("nbinom") || name == "reulermultinom" {
            let is_size =
                |((argument, _), _): &(&(String, _), _)| argument == "size" || argument == "n";
            let size = arguments.clone().find(is_size);
            hints.extend(size.and_then(|((_, span), &size)| count_hint(source.text(*span), size)));
        }
    } else if let Some(formula) = formula(operation.name(), values) {
        details.push(format!("{formula} gave {}.", show(result)));
    }
    Cause { place: source.place(site.span), time, details, hints, inherited: None }
}

fn count_hint(text: &str, size: f64) -> Option<String> {
    if size < 0.0 {
        Some(format!(
            "The count `{text}` is negative. Separate draws for two exits from one compartment \
             can take more than it holds: draw them together with `reulermultinom`."
        ))
    } else if size.is_finite() && size.fract() != 0.0 {
        Some(format!(
            "The count `{text}` is not whole. Round it where it is set, with `nearbyint()`."
        ))
    } else {
        None
    }
}

/// An operator with its operands written in.
fn formula(name: &str, values: &[f64]) -> Option<String> {
    match values {
        [left, right] if name.len() <= 2 => {
            Some(format!("{} {name} {}", show(*left), show(*right)))
        }
        [a, b, c] if name.contains('c') && name.contains(['*', '+', '-']) => {
            let piece = |symbol| match symbol {
                'a' => show(*a),
                'b' => show(*b),
                'c' => show(*c),
                '(' | ')' => symbol.to_string(),
                _ => format!(" {symbol} "),
            };
            Some(name.chars().map(piece).collect())
        }
        _ => None,
    }
}
