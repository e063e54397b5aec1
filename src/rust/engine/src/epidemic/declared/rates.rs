//! The values of the hazards' formula in one tick.

use super::{Declared, Outputs, Transition};
use crate::epidemic::model::Parameter;
use crate::epidemic::population::{Person, Population};
use crate::simd::BLOCK;
use crate::snippet::run::Machine;
use crate::{Error, Result};

/// Stands for an infinite rate, so that products and gaps stay numbers.
const CERTAIN: f64 = 1e100;
/// Lets `stay >= 5` hold after ticks that add up to 5 but for rounding.
const SLACK: f64 = 1e-9;

#[derive(Default)]
pub struct Rates {
    machine: Option<Machine>,
    /// By output: its value, or the greatest of those in `by_entry`.
    tops: Vec<f64>,
    /// By output and tick of entering the state; empty if it does not depend on that.
    by_entry: Vec<Vec<f64>>,
}

impl Rates {
    /// Finds the rates at the start of `tick`. `step` is given at a step's first tick.
    pub fn update(
        &mut self,
        declared: &Declared,
        parameters: &[Parameter],
        population: &Population,
        step: Option<usize>,
        tick: usize,
    ) -> Result<()> {
        let formula = &declared.hazards;
        if step.is_none() && formula.is_steady() {
            return Ok(());
        }
        let machine = self.machine.get_or_insert_with(|| formula.machine());
        step.inspect(|&step| Declared::load_parameters(machine, parameters, step));
        let first = declared.load_time(machine, parameters.len(), tick);
        let counts = &population.tally()[..declared.first_stages.len() * population.classes];
        let registers = machine.registers[first..].iter();
        registers.zip(counts).for_each(|(register, &count)| register.share(count.into()));
        self.by_entry.resize(formula.outputs(machine).len(), Vec::new());
        self.by_entry.iter_mut().for_each(Vec::clear);

        let times = &declared.clock.times[..=tick];
        let entries = if declared.dated.is_empty() { &times[..1] } else { times };
        for (block, entries) in entries.chunks(BLOCK).enumerate() {
            if !declared.dated.is_empty() {
                let stay = |lane: usize| (times[tick] - entries[lane]) * (1.0 + SLACK);
                machine.fill(first + counts.len(), entries.len(), stay);
            }
            if step.is_some() && block == 0 {
                formula.run(machine, entries.len())?;
            } else {
                formula.run_again(machine, entries.len())?;
            }
            let outputs = formula.outputs(machine).as_slice();
            for &output in &declared.dated {
                let values = (0..entries.len()).map(|lane| outputs[output].get(lane));
                self.by_entry[output].extend(values);
            }
        }
        self.tops.clear();
        self.tops.extend(formula.outputs(machine).map(|output| output.get(0)));
        for &output in &declared.dated {
            // A hazard need not make sense at a stay that nobody has, so each is checked when met.
            let top = |top: f64, &rate: &f64| if rate >= 0.0 { top.max(rate) } else { CERTAIN };
            self.tops[output] = self.by_entry[output].iter().fold(0.0, top);
        }
        Ok(())
    }

    /// The greatest rate in the classes that `counts` has anyone of.
    pub fn top(&self, outputs: &Outputs, counts: &[u32], of: &Transition) -> Result<f64> {
        let mut present = outputs.iter().zip(counts).filter(|(_, count)| **count > 0);
        present.try_fold(0.0, |top: f64, (&output, _)| Ok(top.max(checked(self.tops[output], of)?)))
    }

    #[inline]
    pub fn of(&self, outputs: &Outputs, person: &Person, of: &Transition) -> Result<f64> {
        let output = outputs[person.class as usize];
        let dated = &self.by_entry[output];
        let entry = (person.infected as usize).min(dated.len().wrapping_sub(1));
        checked(dated.get(entry).copied().unwrap_or(self.tops[output]), of)
    }

    /// A rate that is the same for everyone of a class.
    #[inline]
    pub fn plain(&self, output: usize, of: &Transition) -> Result<f64> {
        checked(self.tops[output], of)
    }
}

#[inline]
fn checked(rate: f64, transition: &Transition) -> Result<f64> {
    if rate >= 0.0 { Ok(rate.min(CERTAIN)) } else { Err(refusal(transition)) }
}

#[cold]
fn refusal(transition: &Transition) -> Error {
    let error = Error::new("model", format!("The rate is negative or NaN in {}", transition.text));
    if transition.terms.is_empty() {
        return error;
    }
    error.hint("On a graph each term of the rate must be 0 or more.")
}
