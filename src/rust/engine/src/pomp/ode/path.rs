//! The skeleton's path through the model's times.

use super::Solver;
use super::pack::Pack;
use super::particle::Particle;
use crate::pomp::{Model, Notes, Role, Stepper};
use crate::simd::WIDTH;
use crate::snippet::interface::NA;
use crate::snippet::run::{Row, lanes_in};
use crate::{Control, Error, Result};

/// Runs that one thread takes at a time.
const BATCH: usize = 8 * WIDTH;

/// Whether an error belongs to one set of parameters, so that others may still be tried.
pub(super) fn is_local(error: &Error) -> bool {
    matches!(error.kind, "solver" | "model")
}

/// Fills `path`, states by times, from the particle's states at `t0`. The skeleton is a map if the
/// model's steps are discrete. Times that a failed solver did not reach hold NA.
pub(super) fn follow(particle: &mut Particle, solver: &Solver, path: &mut [f64]) -> Result<()> {
    let spec = &particle.model.spec;
    if matches!(spec.stepper, Stepper::Discrete(_)) {
        return iterate(particle, path);
    }
    path.fill(NA);
    spec.accumulators.iter().for_each(|&state| particle.states()[state] = 0.0);
    let outcome = solver.integrate(particle, path);
    let height = spec.names.states.len();
    for &state in &spec.accumulators {
        let (mut base, mut last) = (0.0, 0.0);
        for (index, value) in path.iter_mut().skip(state).step_by(height).enumerate() {
            base = if spec.restarts(state, index) { last } else { base };
            last = *value;
            *value -= base;
        }
    }
    outcome
}

fn iterate(particle: &mut Particle, path: &mut [f64]) -> Result<()> {
    let Model { spec, frame, intervals, .. } = particle.model;
    let mut taken = 0_u64;
    for (interval, slot) in intervals.iter().zip(path.chunks_exact_mut(frame.states.len())) {
        spec.accumulators.iter().for_each(|&state| particle.states()[state] = 0.0);
        let mut time = interval.start;
        for _ in 0..interval.steps {
            particle.set_time(time);
            particle.run(Role::Skeleton, taken > 0)?;
            particle.registers.copy_within(frame.next_states.clone(), frame.states.start);
            (time, taken) = (time + interval.dt, taken + 1);
            if taken.is_multiple_of(1024) {
                particle.control.check()?;
            }
        }
        slot.copy_from_slice(particle.states());
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub struct Flow<'a> {
    pub runs: usize,
    /// Parameters by columns and states by columns, each recycled over the runs.
    pub params: &'a [f64],
    pub initial: &'a [f64],
    pub solver: &'a Solver,
}

/// Fills `states`, which is states by runs by times. Gives each run that the solver could not
/// finish, with the reason.
pub fn flow(
    model: &Model,
    flow: Flow,
    states: &mut [f64],
    control: &Control,
    notes: &mut Notes,
) -> Result<Vec<(usize, Error)>> {
    let (frame, times) = (&model.frame, model.spec.times.len());
    let (height, batches) = (frame.states.len(), flow.runs.div_ceil(BATCH));
    flow.solver.check(height)?;
    if height == 0 || flow.initial.len() < height || flow.params.len() < frame.params.len() {
        return Err(Error::input("The initial states and parameters do not fit the model."));
    }
    control.expect(flow.runs as u64);
    let run_batch = |batch: usize| {
        let mut particle = Particle::new(model, control);
        let (mut pack, mut results) = (Pack::new(model, flow.solver, control), Vec::new());
        let start =
            |run| (column(flow.initial, height, run), column(flow.params, frame.params.len(), run));
        for first in (batch * BATCH..flow.runs.min((batch + 1) * BATCH)).step_by(WIDTH) {
            let mut paths = vec![vec![NA; height * times]; WIDTH.min(flow.runs - first)];
            let mut followed = 0;
            if let Some(pack) = &mut pack {
                for lane in 0..paths.len() {
                    let (initial, params) = start(first + lane);
                    pack.skeleton.load(lane, initial, params);
                }
                let lanes = u8::MAX >> (WIDTH - paths.len());
                followed = pack.follow(lanes, &mut |index, rows, lanes| {
                    lanes_in(lanes).for_each(|lane| record(rows, lane, &mut paths[lane], index));
                    Ok(lanes)
                })?;
            }
            for (lane, mut path) in paths.into_iter().enumerate() {
                control.check()?;
                let (run, mut failure) = (first + lane, None);
                if followed >> lane & 1 == 0 {
                    let (initial, params) = start(run);
                    particle.registers[frame.params.clone()].copy_from_slice(params);
                    particle.states().copy_from_slice(initial);
                    match follow(&mut particle, flow.solver, &mut path) {
                        Err(error) if error.kind != "solver" => return Err(error),
                        outcome => failure = outcome.err(),
                    }
                }
                results.push((run, path, failure));
                control.advance(1);
            }
        }
        Ok((results, particle.messages))
    };
    let rounds = 2.0 * times as f64;
    let done =
        model.with_threads(batches, rounds, control, || control.map_here(batches, run_batch));
    let mut failures = Vec::new();
    for (results, messages) in done? {
        notes.messages.append(messages);
        for (run, path, failure) in results {
            for (index, values) in path.chunks_exact(height).enumerate() {
                states[(index * flow.runs + run) * height..][..height].copy_from_slice(values);
            }
            failures.extend(failure.map(|error| (run, error)));
        }
    }
    Ok(failures)
}

/// Puts one lane's states in their place in its `path`.
pub(super) fn record(states: &[Row], lane: usize, path: &mut [f64], index: usize) {
    let slots = path[index * states.len()..].iter_mut();
    slots.zip(states).for_each(|(slot, row)| *slot = row.0[lane]);
}

fn column(array: &[f64], height: usize, index: usize) -> &[f64] {
    let columns = array.len().checked_div(height).unwrap_or(1);
    &array[index % columns * height..][..height]
}
