//! The density of a declared model's observations.

use super::{Declared, Formula};
use crate::epidemic::model::Parameter;
use crate::epidemic::setting::People;
use crate::simd::BLOCK;
use crate::snippet::run::Machine;
use crate::{Error, Result};

pub struct Measure {
    /// Reads the clock, the number in each state and class, the tallies and the observations, and
    /// gives the log density.
    pub density: Formula,
    pub tallies: Vec<Tally>,
    /// By step: the observations, or none.
    pub values: Vec<Vec<f64>>,
}

/// A running count of events.
pub struct Tally {
    pub cells: Vec<usize>,
    /// By step: does it start again from zero after it?
    pub resets: Vec<bool>,
}

impl Measure {
    /// Takes the flows of `step` into the tallies. If it was observed, gives each log density.
    pub(crate) fn weigh(
        &self,
        declared: &Declared,
        parameters: &[Parameter],
        step: usize,
        particles: &mut [People],
        machine: &mut Option<Machine>,
    ) -> Result<Option<Vec<f64>>> {
        for People { population, tallies, .. } in particles.iter_mut() {
            tallies.resize(self.tallies.len(), 0.0);
            for (sum, tally) in tallies.iter_mut().zip(&self.tallies) {
                let flow: u32 = tally.cells.iter().map(|&cell| population.tally()[cell]).sum();
                let is_fresh = step == 1 || tally.resets[step - 2];
                *sum = f64::from(flow) + if is_fresh { 0.0 } else { *sum };
            }
        }
        let values = &self.values[step - 1];
        if values.is_empty() {
            return Ok(None);
        }
        let machine = machine.get_or_insert_with(|| self.density.machine());
        Declared::load_parameters(machine, parameters, step);
        let first = declared.load_time(machine, parameters.len(), declared.clock.ends[step - 1]);
        let cells = declared.first_stages.len() * particles[0].population.classes;
        let observed = machine.registers[first + cells + self.tallies.len()..].iter();
        observed.zip(values).for_each(|(register, &value)| register.share(value));
        let mut densities = Vec::with_capacity(particles.len());
        for block in particles.chunks(BLOCK) {
            for cell in 0..cells {
                let count = |lane: usize| block[lane].population.tally()[cell].into();
                machine.fill(first + cell, block.len(), count);
            }
            for tally in 0..self.tallies.len() {
                machine.fill(first + cells + tally, block.len(), |lane| block[lane].tallies[tally]);
            }
            self.density.run(machine, block.len())?;
            let outputs = self.density.outputs(machine);
            densities.extend(outputs.flat_map(|out| (0..block.len()).map(|lane| out.get(lane))));
        }
        if densities.iter().any(|&density| density.is_nan() || density == f64::INFINITY) {
            let time = declared.clock.times[declared.clock.ends[step - 1]];
            let message = format!("The density of the observations is not finite at time {time}.");
            return Err(Error::new("model", message));
        }
        Ok(Some(densities))
    }
}
