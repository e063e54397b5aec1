//! Many runs of a model, a block at a time.

use super::model::{load_rows, store_rows};
use super::{Model, Notes, Role};
use crate::random::Seed;
use crate::simd::BLOCK;
use crate::snippet::run::Machine;
use crate::{Control, Result};
use std::sync::{Mutex, PoisonError};

#[derive(Clone, Copy)]
pub struct Simulation<'a> {
    pub runs: usize,
    /// Parameters by columns, recycled over the runs.
    pub params: &'a [f64],
    /// States by columns, recycled; if empty, `rinit` gives them.
    pub initial: &'a [f64],
    /// `Role::Step` for the process, or `Role::Skeleton` for the skeleton as a map.
    pub mover: Role,
}

/// Fills `states` and `obs`, each variables by runs by times. An empty `obs` is not drawn.
pub fn simulate(
    model: &Model,
    simulation: Simulation,
    states: &mut [f64],
    obs: &mut [f64],
    control: &Control,
    notes: &mut Notes,
) -> Result<()> {
    let (frame, blocks) = (&model.frame, simulation.runs.div_ceil(BLOCK));
    let measures = !obs.is_empty();
    let states = split_by_block(states, frame.states.len(), simulation.runs);
    let obs = split_by_block(obs, frame.obs.len(), simulation.runs);
    let outputs: Vec<_> = states.into_iter().zip(obs).map(Mutex::new).collect();
    control.expect((blocks * model.spec.times.len()) as u64);
    let kept = Mutex::new(vec![None; blocks]);
    let run_block = |block: usize| {
        let (states, obs) = &mut *outputs[block].lock().unwrap_or_else(PoisonError::into_inner);
        let seed = control.seed.child(block);
        let run = Run { model, simulation, block, measures, seed, control };
        let mut notes = Notes::default();
        let outcome = model.with_machine(|machine| {
            let outcome = run.until(model.spec.times.len(), machine, |index, machine| {
                if let Some(states) = states.get_mut(index) {
                    store_rows(machine, frame.states.clone(), states);
                }
                if let Some(obs) = obs.get_mut(index) {
                    store_rows(machine, frame.obs.clone(), obs);
                }
                control.advance(1);
                run.explain_nans(index, machine, &mut notes)
            });
            notes.messages = std::mem::take(&mut machine.messages);
            outcome
        });
        kept.lock().unwrap_or_else(PoisonError::into_inner)[block] = Some(notes);
        outcome
    };
    let outcome =
        model.with_threads(blocks, model.steps(), control, || control.map_here(blocks, run_block));
    let kept = kept.into_inner().unwrap_or_else(PoisonError::into_inner);
    kept.into_iter().flatten().for_each(|later| notes.append(later));
    outcome.map(drop)
}

/// The observations of up to a block of runs, as times by variables by runs. The columns of
/// `params` are recycled.
pub(super) fn observe(
    model: &Model,
    params: &[f64],
    runs: usize,
    seed: Seed,
    control: &Control,
    notes: &mut Notes,
) -> Result<Vec<f64>> {
    let simulation = Simulation { runs, params, initial: &[], mover: Role::Step };
    let run = Run { model, simulation, block: 0, measures: true, seed, control };
    let (times, obs) = (model.spec.times.len(), model.frame.obs.clone());
    let length = times * obs.len();
    let mut values = vec![0.0; length * runs];
    model.with_machine(|machine| {
        let outcome = run.until(times, machine, |index, machine| {
            let mut has_nan = false;
            for (variable, column) in machine.registers[obs.clone()].iter().enumerate() {
                for lane in 0..runs {
                    values[lane * length + variable * times + index] = column.get(lane);
                    has_nan |= column.get(lane).is_nan();
                }
            }
            if has_nan { run.explain_nans(index, machine, notes) } else { Ok(()) }
        });
        notes.messages.append(std::mem::take(&mut machine.messages));
        outcome
    })?;
    Ok(values)
}

/// For each block, its part of `array` at each time.
fn split_by_block(array: &mut [f64], height: usize, runs: usize) -> Vec<Vec<&mut [f64]>> {
    let mut parts: Vec<Vec<_>> = (0..runs.div_ceil(BLOCK)).map(|_| Vec::new()).collect();
    for at_time in array.chunks_mut((height * runs).max(1)) {
        parts
            .iter_mut()
            .zip(at_time.chunks_mut(height * BLOCK))
            .for_each(|(all, one)| all.push(one));
    }
    parts
}

struct Run<'a> {
    model: &'a Model,
    simulation: Simulation<'a>,
    block: usize,
    measures: bool,
    seed: Seed,
    control: &'a Control,
}

impl Run<'_> {
    fn len(&self) -> usize {
        BLOCK.min(self.simulation.runs - self.block * BLOCK)
    }

    /// Runs the block over the first `times` times, calling `visit` at each.
    fn until(
        &self,
        times: usize,
        machine: &mut Machine,
        mut visit: impl FnMut(usize, &Machine) -> Result<()>,
    ) -> Result<()> {
        let (&Run { model, simulation, block, seed, control, .. }, len) = (self, self.len());
        let columns = block * BLOCK..block * BLOCK + len;
        machine.sampler.reseed(seed);
        load_rows(machine, model.frame.params.clone(), simulation.params, columns.clone());
        if simulation.initial.is_empty() {
            model.start(machine, len, control)?;
        } else {
            load_rows(machine, model.frame.states.clone(), simulation.initial, columns);
        }
        for (index, &time) in model.spec.times[..times].iter().enumerate() {
            if index % 8 == 0 {
                control.check()?;
            }
            // A stream for each interval keeps the states the same whether or not they are measured.
            machine.sampler.reseed(seed.child(index));
            model.advance(simulation.mover, index, machine, len, control)?;
            if self.measures {
                model.set_time(machine, time);
                model.run(Role::Rmeasure, machine, len, control)?;
            }
            visit(index, machine)?;
        }
        Ok(())
    }

    /// Only the first NaN that the model itself makes is reported, so the search ends there.
    fn explain_nans(&self, index: usize, machine: &Machine, notes: &mut Notes) -> Result<()> {
        let (model, len) = (self.model, self.len());
        let obs = if self.measures { model.frame.obs.clone() } else { 0..0 };
        for registers in [model.frame.states.clone(), obs] {
            for (register, lane) in model.new_nans(registers, machine, len, notes) {
                let mut causes = notes.nan_states.iter().filter_map(|(_, cause)| cause.as_ref());
                let replay = |machine: &mut Machine| self.until(index + 1, machine, |_, _| Ok(()));
                let is_explained = causes.any(|cause| cause.inherited.is_none());
                let cause =
                    if is_explained { None } else { model.find_cause(register, lane, replay)? };
                notes.nan_states.push((register, cause));
            }
        }
        Ok(())
    }
}
