//! An unbiased estimate of the likelihood of counts, by a particle filter that a [`Guide`] steers.

use super::draws::{uniform, weighted};
use super::guide::{Guide, Sighting};
use super::layers::Networks;
use super::likelihood::Observations;
use super::model::Parameter;
use super::schedule::Schedule;
use super::setting::{People, Scratch, Setting};
use super::tilt::Tilt;
use crate::memory::check_fits;
use crate::random::{Rng, Seed};
use crate::rmath::{dnbinom_mu, dpois};
use crate::snippet::run::Machine;
use crate::stats::{Estimate, Failure};
use crate::{Control, Result};

/// Networks that do not depend on the epidemic are drawn once for this many particles. The
/// estimate is then unbiased for the mean of the likelihoods given each, which is enough.
const PARTICLES_A_WORLD: usize = 25;
/// The weights of model counts below this are computed once for all particles.
const REMEMBERED_COUNTS: usize = 4096;
/// Scouts add this to the mean of each count, so that no data can stop them.
const LENIENCE: f64 = 0.1;

#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub setting: &'a Setting,
    pub observations: &'a Observations,
    pub parameters: &'a [Parameter],
    pub schedule: &'a Schedule,
    pub control: &'a Control,
}

/// Keeps its memory from one estimate to the next.
#[derive(Default)]
pub struct Filter {
    /// The particles, and any that are left from a larger filter.
    populations: Vec<People>,
    /// By particle: its place in `worlds`.
    homes: Vec<usize>,
    worlds: Vec<Networks>,
    /// The mean of the weights is the estimate so far.
    log_weights: Vec<f64>,
    /// By particle: what the guide expects of it, on the same scale.
    promises: Vec<f64>,
    /// The weights times the promises. They add up to the number of particles.
    shares: Vec<f64>,
    remembered: Vec<f64>,
    offspring: Vec<u32>,
    scratch: Scratch,
    machine: Option<Machine>,
}

impl Filter {
    /// The particles that it has memory for.
    pub(super) fn room(&self) -> usize {
        self.populations.len()
    }

    pub(super) fn estimate(
        &mut self,
        task: Task,
        particles: usize,
        seed: Seed,
    ) -> Result<Estimate> {
        let Task { setting: Setting { model, .. }, observations, parameters, .. } = task;
        if model.declared.is_some() || observations.resets.len() < 2 {
            self.scratch.tilt = Tilt::default();
            return self.run(task, particles, None, None, seed);
        }
        let (scouts, mut sightings) = ((particles / 8).clamp(particles.min(8), 64), Vec::new());
        self.scratch.tilt = Tilt::new(model.rows());
        let scouted = self.run(task, scouts, None, Some(&mut sightings), seed.child(4))?;
        let is_complete = scouted.failure.is_none();
        let guide = is_complete.then(|| Guide::new(model, observations, parameters, &sightings));
        self.run(task, particles, guide.as_ref(), None, seed)
    }

    /// One particle of the last estimate, chosen by its weight, with its networks.
    pub(super) fn choose(&mut self, rng: &mut Rng) -> (&mut People, &mut Networks) {
        let chosen = weighted(rng, self.shares.len(), |particle| self.shares[particle]);
        (&mut self.populations[chosen], &mut self.worlds[self.homes[chosen]])
    }

    /// With `sightings` to fill, the particles are scouts and the estimate means nothing.
    fn run(
        &mut self,
        task: Task,
        particles: usize,
        guide: Option<&Guide>,
        mut sightings: Option<&mut Vec<Sighting>>,
        seed: Seed,
    ) -> Result<Estimate> {
        let Task { setting, observations, control, .. } = task;
        let (mut rng, ties) = (seed.child(0).rng(), seed.child(1));
        self.start(task, particles, ties.child(1), &mut rng)?;
        let lenience = if sightings.is_some() { LENIENCE } else { 0.0 };
        for step in 1..=observations.resets.len() {
            control.check()?;
            if step > 1 {
                let log_mean = self.share_out(guide.map(|guide| (guide, step)));
                self.resample_if_uneven(log_mean, setting.is_coupled(), &mut rng);
                if setting.changes_ties(step) {
                    self.advance_worlds(setting, ties.child(step), control)?;
                }
                if observations.resets[step - 2] {
                    let all = self.populations[..particles].iter_mut();
                    all.for_each(|people| people.population.clear_flows());
                }
                let before = sightings.is_some().then(|| self.mean_tally());
                let exposures = self.advance(task, guide, step, &mut rng)?;
                if let (Some(sightings), Some(before)) = (&mut sightings, before) {
                    sightings.push(Sighting { before, after: self.mean_tally(), exposures });
                }
            }
            if let Some(observation) = self.weigh(task, step, lenience)? {
                return Ok(Estimate::zero(Failure { observation, cause: None }));
            }
        }
        Ok(Estimate::of(self.share_out(None)))
    }

    fn start(&mut self, task: Task, particles: usize, ties: Seed, rng: &mut Rng) -> Result<()> {
        let Task { setting, parameters, control, .. } = task;
        for particle in 0..particles {
            let fresh = setting.populate(parameters, false, rng)?;
            match self.populations.get_mut(particle) {
                Some(people) => people.clone_from(&fresh),
                None => self.populations.push(fresh),
            }
        }
        let worlds = match (setting.is_coupled(), setting.has_changing_layer()) {
            (true, _) => particles,
            (false, true) => particles.div_ceil(PARTICLES_A_WORLD),
            (false, false) => 1,
        };
        self.worlds.clear();
        for index in 0..worlds {
            control.check()?;
            self.worlds.push(Networks::start(setting, ties.child(index), control)?);
            if index == 0 {
                let bytes = self.worlds[0].bytes() * (worlds * control.threads()) as f64;
                check_fits(bytes, || format!("The networks of {particles} particles"))?;
            }
        }
        self.homes = (0..particles).map(|particle| particle % worlds).collect();
        (self.log_weights, self.promises) = (vec![0.0; particles], vec![0.0; particles]);
        Ok(())
    }

    /// Advances the networks that a live particle still uses.
    fn advance_worlds(&mut self, setting: &Setting, seed: Seed, control: &Control) -> Result<()> {
        if !setting.has_changing_layer() {
            return Ok(());
        }
        let mut used = vec![false; self.worlds.len()];
        for (&home, &log_weight) in self.homes.iter().zip(&self.log_weights) {
            used[home] |= log_weight > f64::NEG_INFINITY;
        }
        let mut worlds = self.worlds.iter_mut().enumerate().filter(|(index, _)| used[*index]);
        worlds.try_for_each(|(index, networks)| networks.advance(seed.child(index), control))
    }

    /// Takes the live particles through a step, and gives each row's mean exposure.
    fn advance(
        &mut self,
        Task { setting, schedule, control, .. }: Task,
        guide: Option<&Guide>,
        step: usize,
        rng: &mut Rng,
    ) -> Result<Vec<f64>> {
        let (scratch, coupled) = (&mut self.scratch, setting.is_coupled());
        let mut exposures = vec![0.0; scratch.tilt.exposures.len()];
        for (particle, log_weight) in self.log_weights.iter_mut().enumerate() {
            if *log_weight == f64::NEG_INFINITY {
                continue;
            }
            if particle % 64 == 63 {
                control.check()?;
            }
            let (people, networks) =
                (&mut self.populations[particle], &mut self.worlds[self.homes[particle]]);
            setting.step(people, networks, (schedule, guide), step, scratch, rng)?;
            if coupled {
                networks.follow(setting, people, &scratch.mover.departed);
            }
            *log_weight += std::mem::take(&mut scratch.tilt.log_weight);
            let share = self.shares[particle] / self.shares.len() as f64;
            for (mean, own) in exposures.iter_mut().zip(&mut scratch.tilt.exposures) {
                *mean += share * std::mem::take(own);
            }
        }
        Ok(exposures)
    }

    fn mean_tally(&self) -> Vec<f64> {
        let mut means = vec![0.0; self.populations[0].population.tally().len()];
        for (people, share) in self.populations.iter().zip(&self.shares) {
            let share = share / self.shares.len() as f64;
            for (mean, &count) in means.iter_mut().zip(people.population.tally()) {
                *mean += share * f64::from(count);
            }
        }
        means
    }

    /// Takes a step's data into the weights. Gives the first observation that none can explain.
    fn weigh(&mut self, task: Task, step: usize, lenience: f64) -> Result<Option<usize>> {
        let Task { setting, observations, parameters, .. } = task;
        let is_lost = |all: &[f64]| all.iter().all(|&log_weight| log_weight == f64::NEG_INFINITY);
        let people = &mut self.populations[..self.log_weights.len()];
        if let (Some(measure), Some(model)) = (&observations.measure, &setting.model.declared) {
            let densities = measure.weigh(model, parameters, step, people, &mut self.machine)?;
            let pairs = self.log_weights.iter_mut().zip(densities.into_iter().flatten());
            pairs.for_each(|(log_weight, density)| *log_weight += density);
            if is_lost(&self.log_weights) {
                return Ok(Some(step - 1));
            }
        }
        for (index, series) in observations.series.iter().enumerate() {
            let observed = series.counts[step - 1];
            if observed.is_nan() {
                continue;
            }
            let (reported, size) = observations.noise(parameters, index, step);
            let log_density = |count: usize| match (size, reported * count as f64 + lenience) {
                (Some(size), mean) => dnbinom_mu(observed, size, mean, true),
                (None, mean) => dpois(observed, mean, true),
            };
            self.remembered.clear();
            for (people, log_weight) in people.iter().zip(&mut self.log_weights) {
                let tally = people.population.tally();
                let count = series.cells.iter().map(|&cell| tally[cell] as usize).sum::<usize>();
                *log_weight += if count >= REMEMBERED_COUNTS {
                    log_density(count)
                } else {
                    self.remembered.resize(self.remembered.len().max(count + 1), f64::NAN);
                    if self.remembered[count].is_nan() {
                        self.remembered[count] = log_density(count);
                    }
                    self.remembered[count]
                };
            }
            if is_lost(&self.log_weights) {
                return Ok(Some((step - 1) * observations.series.len() + index));
            }
        }
        Ok(None)
    }

    /// Sets the shares, by what a guide promises for a step, and gives the log of their mean before
    /// they were scaled.
    fn share_out(&mut self, ahead: Option<(&Guide, usize)>) -> f64 {
        for (promise, People { population, .. }) in self.promises.iter_mut().zip(&self.populations)
        {
            let totals = &mut self.scratch.totals;
            *promise = ahead.map_or(0.0, |(guide, step)| guide.promise(step, population, totals));
        }
        let logs = self.log_weights.iter().zip(&self.promises).map(|(own, promise)| own + promise);
        let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
        self.shares.clear();
        self.shares.extend(logs.map(|log| (log - top).exp()));
        let mean = self.shares.iter().sum::<f64>() / self.shares.len() as f64;
        self.shares.iter_mut().for_each(|share| *share /= mean);
        top + mean.ln()
    }

    /// Systematic resampling, once the effective number falls under three quarters. Survivors stay where
    /// they are, so only the extra copies cost anything.
    fn resample_if_uneven(&mut self, log_mean: f64, coupled: bool, rng: &mut Rng) {
        let particles = self.shares.len();
        if 0.75 * self.shares.iter().map(|share| share * share).sum::<f64>() <= particles as f64 {
            return;
        }
        let last = self.shares.iter().rposition(|&share| share > 0.0).unwrap_or(0);
        let (mut reach, mut taken) = (uniform(rng), 0);
        self.offspring.clear();
        for (particle, share) in self.shares.iter().enumerate() {
            reach += share;
            let upto = if particle >= last { particles } else { (reach as usize).min(particles) };
            self.offspring.push((upto - taken) as u32);
            taken = upto;
        }
        let mut vacant = (0..particles).filter(|&particle| self.offspring[particle] == 0);
        for (parent, &offspring) in self.offspring.iter().enumerate().filter(|(_, n)| **n > 0) {
            self.log_weights[parent] = log_mean - self.promises[parent];
            for child in vacant.by_ref().take(offspring as usize - 1) {
                self.log_weights[child] = self.log_weights[parent];
                copy_within(&mut self.populations, parent, child);
                if coupled {
                    copy_within(&mut self.worlds, parent, child);
                } else {
                    self.homes[child] = self.homes[parent];
                }
            }
        }
        self.shares.fill(1.0);
    }
}

fn copy_within<T: Clone>(items: &mut [T], from: usize, to: usize) {
    let [source, target] = items.get_disjoint_mut([from, to]).expect("two places");
    target.clone_from(source);
}
