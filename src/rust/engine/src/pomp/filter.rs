//! One step of the particle filter, shared by `pfilter`, `mif2` and `pmcmc`.
//!
//! Resampling is lazy. A step leaves weighted particles and their [`Ancestors`]; each block of the next
//! step fetches its parents, moves and is weighed while it is in cache.

use super::model::{load_rows, store_rows};
use super::resample::Ancestors;
use super::swarm::Swarm;
use super::weights::{Weights, weigh};
use super::{Model, Notes, Role};
use crate::control::in_pool;
use crate::memory::check_fits;
use crate::random::Seed;
use crate::simd::BLOCK;
use crate::snippet::format::show;
use crate::snippet::run::{Machine, Messages};
use crate::{Control, Error, Result};
use rand::RngExt;
use rand::distr::Open01;
use rayon::prelude::*;

/// One block's share of a step's results.
#[derive(Default)]
struct Report {
    weights: Weights,
    /// For each column: its weighted sum, its mean and its sum of squares about that.
    moments: Vec<[f64; 3]>,
    initial: Vec<f64>,
    messages: Messages,
    /// Registers with a NaN for the first time, each with its lane.
    nans: Vec<(usize, usize)>,
    /// A lane whose weight is NaN or infinite, with its weight and a description.
    bad_weight: Option<(usize, f64, Vec<String>)>,
}

/// What to do at one observation.
#[derive(Clone, Copy)]
pub struct StepSettings<'a> {
    pub index: usize,
    pub seed: Seed,
    /// The particles to keep after resampling.
    pub children: usize,
    /// For each parameter, the standard deviation of its step on the estimation scale. Empty for
    /// a plain filter, whose parameters are on the natural scale.
    pub walk: &'a [f64],
    pub wants_moments: bool,
    pub wants_initial: bool,
}

pub struct Weighed {
    pub loglik: f64,
    pub ess: f64,
    /// For each column of the swarm, if asked for: its weighted mean, plain mean and variance.
    pub moments: Vec<[f64; 3]>,
    /// At the first observation, if asked for: the states at `t0`, by particles.
    pub initial: Vec<f64>,
}

/// The swarm's columns are the states, the parameters that differ between particles, the running
/// sum of the weights, and if asked for the log weights.
pub struct Filter<'a> {
    model: &'a Model,
    control: &'a Control,
    /// Every parameter; those in `carried` are overridden.
    pub params: Vec<f64>,
    pub carried: Vec<usize>,
    keeps_log_weights: bool,
    pub swarm: Swarm,
    spare: Swarm,
    ancestors: Ancestors,
}

impl<'a> Filter<'a> {
    /// `params` is parameters by columns. `moving` marks those that will be perturbed.
    /// `sizes` are the first and the largest number of particles.
    pub fn new(
        model: &'a Model,
        control: &'a Control,
        params: &[f64],
        moving: impl Fn(usize) -> bool,
        (size, capacity): (usize, usize),
        keeps_log_weights: bool,
    ) -> Result<Self> {
        let (states, height) = (model.frame.states.len(), model.frame.params.len());
        if size == 0 || params.len() < height || !params.len().is_multiple_of(height.max(1)) {
            return Err(Error::input("A filter needs particles, and a value for each parameter."));
        }
        let differs = |row: usize| {
            params[row..]
                .iter()
                .step_by(height)
                .any(|value| value.to_bits() != params[row].to_bits())
        };
        let carried: Vec<usize> = (0..height).filter(|&row| moving(row) || differs(row)).collect();
        let columns = states + carried.len() + 1 + usize::from(keeps_log_weights);
        let values = columns as f64 * capacity.next_multiple_of(BLOCK) as f64;
        check_fits(16.0 * values, || format!("{capacity} particles"))
            .map_err(|error| error.hint("Lower `Np`."))?;
        if values > f64::from(i32::MAX) {
            let most = i32::MAX as usize / columns / BLOCK * BLOCK;
            return Err(Error::new(
                "memory",
                format!("This model can have at most {most} particles."),
            ));
        }
        let (mut swarm, spare) = (Swarm::new(columns, capacity), Swarm::new(columns, capacity));
        swarm.len = size;
        for (column, &row) in (states..).zip(&carried) {
            let values = params[row..].iter().step_by(height).cycle().take(size);
            values.enumerate().for_each(|(particle, &value)| swarm.set(column, particle, value));
        }
        let (params, ancestors) = (params[..height].to_vec(), Ancestors::unchanged(size));
        Ok(Filter { model, control, params, carried, keeps_log_weights, swarm, spare, ancestors })
    }

    fn sums_column(&self) -> usize {
        self.model.frame.states.len() + self.carried.len()
    }

    pub fn log_weights_column(&self) -> usize {
        self.sums_column() + 1
    }

    /// The particle that each resampled one is a copy of.
    pub fn parents(&self) -> Vec<u32> {
        self.ancestors.all_parents(self.model.isa, &self.swarm)
    }

    /// Fetches a block's parents and moves them to the observation. Gives the number of lanes.
    fn propagate(
        &self,
        step: StepSettings,
        block: usize,
        initial: &mut Vec<f64>,
        machine: &mut Machine,
    ) -> Result<usize> {
        let Filter { model, control, swarm, .. } = self;
        let (frame, len) = (&model.frame, BLOCK.min(self.ancestors.children - block * BLOCK));
        let parents = self.ancestors.parents(model.isa, swarm, block * BLOCK, len);
        let fetch = |machine: &Machine, column: usize, register: usize| {
            parents.fetch(swarm.column(column), &machine.registers[register])
        };
        machine.sampler.reseed(step.seed.child(block));

        let is_walking = !step.walk.is_empty();
        let params = if is_walking { &frame.transformed } else { &frame.params };
        load_rows(machine, params.clone(), &self.params, 0..len);
        for (column, &row) in (frame.states.len()..).zip(&self.carried) {
            let Some(&sd) = step.walk.get(row).filter(|&&sd| sd > 0.0) else {
                fetch(machine, column, params.start + row);
                continue;
            };
            fetch(machine, column, frame.result);
            let Machine { registers, sampler, .. } = machine;
            registers[frame.extra].share(sd);
            let (mean, sd) = (&registers[frame.result], &registers[frame.extra]);
            sampler.rnorm(mean, sd, &registers[params.start + row], len);
        }
        if is_walking {
            model.set_time(machine, model.intervals[step.index].start);
            match model.compiled.later_from_est.as_ref().filter(|_| step.index > 0) {
                Some(program) => machine.run(program, len, control)?,
                None => model.run(Role::FromEst, machine, len, control)?,
            }
        }

        if step.index == 0 {
            model.start(machine, len, control)?;
            if step.wants_initial {
                initial.resize(frame.states.len() * len, 0.0);
                store_rows(machine, frame.states.clone(), initial);
            }
        } else {
            let is_kept = |(state, _): &(usize, usize)| !model.spec.restarts(*state, step.index);
            let kept = frame.states.clone().enumerate().filter(is_kept);
            kept.for_each(|(column, register)| fetch(machine, column, register));
        }
        model.advance(Role::Step, step.index, machine, len, control)?;
        Ok(len)
    }

    /// Leaves the block's log weights in the result register.
    fn move_and_measure(
        &self,
        step: StepSettings,
        block: usize,
        initial: &mut Vec<f64>,
        machine: &mut Machine,
    ) -> Result<usize> {
        let (model, len) = (self.model, self.propagate(step, block, initial, machine)?);
        model.set_time(machine, model.spec.times[step.index]);
        load_rows(machine, model.frame.obs.clone(), &model.spec.data, step.index..step.index + 1);
        machine.registers[model.frame.extra].share(1.0);
        model.run(Role::Dmeasure, machine, len, self.control)?;
        Ok(len)
    }

    fn run_block(
        &self,
        step: StepSettings,
        block: usize,
        out: &mut [f64],
        notes: &Notes,
        report: &mut Report,
    ) -> Result<()> {
        let (model, frame) = (self.model, &self.model.frame);
        if block.is_multiple_of(4) || model.is_foreign() {
            self.control.check()?;
        }
        model.with_machine(|machine| {
            let outcome = self.move_and_measure(step, block, &mut report.initial, machine);
            report.messages = std::mem::take(&mut machine.messages);
            let len = outcome?;
            let (kept_columns, weight_columns) = out.split_at_mut(self.sums_column() * BLOCK);
            let log_weights = &machine.registers[frame.result];
            report.weights = weigh(model.isa, log_weights, len, weight_columns);
            report.nans = model.new_nans(frame.states.clone(), machine, len, notes);
            if report.weights.top.is_nan() {
                let is_bad = |weight: f64| weight.is_nan() || weight == f64::INFINITY;
                let lane = (0..len).find(|&lane| is_bad(log_weights.get(lane))).unwrap_or(0);
                let lines = model.describe(Role::Dmeasure, machine, lane);
                report.bad_weight = Some((lane, log_weights.get(lane), lines));
            }
            let params = if step.walk.is_empty() { &frame.params } else { &frame.transformed };
            let kept =
                frame.states.clone().chain(self.carried.iter().map(|row| params.start + row));
            let weight = |lane: usize| (log_weights.get(lane) - report.weights.top).exp();
            let weights: Vec<f64> =
                (0..if step.wants_moments { len } else { 0 }).map(weight).collect();
            for (register, column) in kept.zip(kept_columns.chunks_exact_mut(BLOCK)) {
                machine.registers[register].store(&mut column[..len]);
                report
                    .moments
                    .extend(step.wants_moments.then(|| moments(&column[..len], &weights)));
            }
            if self.keeps_log_weights {
                log_weights.store(&mut weight_columns[BLOCK..][..len]);
            }
            Ok(())
        })
    }

    pub fn step(&mut self, step: StepSettings, notes: &mut Notes) -> Result<Weighed> {
        let mut next = std::mem::replace(&mut self.spare, Swarm::new(0, 0));
        next.len = self.ancestors.children;
        let stride = next.stride();
        let run = |(block, out): (usize, &mut [f64])| {
            let mut report = Report::default();
            (self.run_block(step, block, out, notes, &mut report), report)
        };
        let mut outcomes: Vec<(Result<()>, Report)> = Vec::with_capacity(next.blocks());
        if in_pool() {
            next.values_mut()
                .par_chunks_mut(stride)
                .enumerate()
                .map(run)
                .collect_into_vec(&mut outcomes);
        } else {
            for block in next.values_mut().chunks_mut(stride).enumerate() {
                outcomes.push(run(block));
                if outcomes.last().is_some_and(|(outcome, _)| outcome.is_err()) {
                    break;
                }
            }
        }
        let mut reports = Vec::with_capacity(outcomes.len());
        for (block, (outcome, mut report)) in outcomes.into_iter().enumerate() {
            notes.messages.append(std::mem::take(&mut report.messages));
            outcome?;
            self.explain(step, block, &mut report, notes)?;
            reports.push(report);
        }
        self.spare = std::mem::replace(&mut self.swarm, next);
        self.control.advance(1);
        Ok(self.combine(step, &reports, notes))
    }

    /// Records where new NaNs arose, and fails if a weight is not usable.
    fn explain(
        &self,
        step: StepSettings,
        block: usize,
        report: &mut Report,
        notes: &mut Notes,
    ) -> Result<()> {
        let model = self.model;
        let cause = |register, lane| {
            model.find_cause(register, lane, |machine| {
                self.move_and_measure(step, block, &mut Vec::new(), machine).map(drop)
            })
        };
        for &(state, lane) in &report.nans {
            if !notes.knows(state) {
                let found = cause(state, lane)?.map(|cause| notes.root_of(cause));
                notes.nan_states.push((state, found));
            }
        }
        let Some((lane, weight, details)) = report.bad_weight.take() else { return Ok(()) };
        let (weight, time) = (show(weight), show(model.spec.times[step.index]));
        let message = format!("`dmeasure` gave the log-likelihood {weight} at time {time}.");
        let error = Error { details, ..Error::new("weight", message) };
        Err(match cause(model.frame.result, lane)? {
            Some(cause) => model.with_cause(error, &notes.root_of(cause)),
            None => {
                error.hint("`dmeasure` must set `lik` to a density, or to its log if `give_log`.")
            }
        })
    }

    /// Puts the blocks' weights on one scale, and chooses the next generation.
    fn combine(&mut self, step: StepSettings, reports: &[Report], notes: &mut Notes) -> Weighed {
        let top = reports.iter().map(|report| report.weights.top).fold(f64::NEG_INFINITY, f64::max);
        let is_alive = top.is_finite();
        let factor =
            |report: &Report| if is_alive { (report.weights.top - top).exp() } else { 0.0 };
        let factors: Vec<f64> = reports.iter().map(factor).collect();
        let total = |part: &dyn Fn(usize, &Report, f64) -> f64| -> f64 {
            let blocks = reports.iter().zip(&factors).enumerate();
            blocks.map(|(block, (report, &factor))| part(block, report, factor)).sum()
        };
        let sum = total(&|_, report, factor| report.weights.sum * factor);
        let squares = total(&|_, report, factor| report.weights.sum_of_squares * factor * factor);
        let (count, size) = (self.swarm.len as f64, |block| self.swarm.block_len(block) as f64);
        let column_moments = |column: usize| {
            let mean = total(&|block, report, _| report.moments[column][1] * size(block)) / count;
            let spread = total(&|block, report, _| {
                report.moments[column][2] + size(block) * (report.moments[column][1] - mean).powi(2)
            });
            let weighted = total(&|_, report, factor| {
                if factor > 0.0 { report.moments[column][0] * factor } else { 0.0 }
            });
            [if is_alive { weighted / sum } else { mean }, mean, spread / (count - 1.0)]
        };
        let moments = (0..reports[0].moments.len()).map(column_moments).collect();
        let initial = reports.iter().flat_map(|report| &report.initial).copied().collect();
        if !is_alive {
            self.ancestors = Ancestors::unchanged(step.children);
            notes.vanished.get_or_insert_with(|| self.vanished(step.index));
            return Weighed { loglik: f64::NEG_INFINITY, ess: 0.0, moments, initial };
        }
        let uniform = step.seed.child(usize::MAX).rng().sample(Open01);
        self.ancestors = Ancestors::systematic(
            &self.swarm,
            self.sums_column(),
            &factors,
            step.children,
            uniform,
        );
        Weighed { loglik: top + (sum / count).ln(), ess: sum * sum / squares, moments, initial }
    }

    fn vanished(&self, index: usize) -> Error {
        let (model, swarm) = (self.model, &self.swarm);
        let (names, time) = (&model.spec.names, show(model.spec.times[index]));
        let observed = names.obs.iter().zip(&model.spec.data[index * names.obs.len()..]);
        let is_read =
            |(row, _): &(usize, _)| model.reads(Role::Dmeasure, model.frame.obs.start + row);
        let observed: Vec<String> = observed
            .enumerate()
            .filter(is_read)
            .map(|(_, (name, &value))| format!("{name} = {}", show(value)))
            .collect();
        let number = index + 1;
        let message = format!(
            "No particle can explain observation {number}, at time {time}, so the likelihood is 0."
        );
        let mut note =
            Error::new("vanished", message).detail(format!("Observed: {}", observed.join(", ")));
        for (column, name) in names.states.iter().enumerate() {
            if model.reads(Role::Dmeasure, model.frame.states.start + column) {
                let values = || (0..swarm.len).map(|particle| swarm.get(column, particle));
                let (least, most) =
                    (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max));
                note = note.detail(format!(
                    "Predicted: {name} from {} to {}",
                    show(least),
                    show(most)
                ));
            }
        }
        note.hint(
            "Try other parameters, more particles, or a measurement model that allows more noise.",
        )
    }
}

/// The weighted sum, the mean, and the sum of squares about the mean. A particle with no weight
/// adds nothing to the first, whatever it holds.
fn moments(values: &[f64], weights: &[f64]) -> [f64; 3] {
    let weighted = values.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let spread = values.iter().map(|value| (value - mean).powi(2)).sum();
    [weighted.map(|(value, weight)| value * weight).sum(), mean, spread]
}
