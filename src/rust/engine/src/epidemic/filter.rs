//! An unbiased estimate of the likelihood of counts, by a bootstrap particle filter.

use super::declared::Measure;
use super::draws::{uniform, weighted};
use super::layers::Networks;
use super::model::{Parameter, ParameterId};
use super::setting::{People, Scratch, Setting};
use crate::memory::check_fits;
use crate::random::{Rng, Seed};
use crate::rmath::{dnbinom_mu, dpois};
use crate::snippet::run::Machine;
use crate::stats::{Estimate, Failure, Likelihood};
use crate::{Control, Result};
use std::sync::{Mutex, PoisonError};

/// Networks that do not depend on the epidemic are drawn once for this many particles. The
/// estimate is then unbiased for the mean of the likelihoods given each, which is enough.
const PARTICLES_A_WORLD: usize = 25;
/// The weights of model counts below this are computed once for all particles.
const REMEMBERED_COUNTS: usize = 4096;

pub struct Series {
    /// The cells of the tally that it counts.
    pub cells: Vec<usize>,
    /// By step; NaN where it was not observed.
    pub counts: Vec<f64>,
}

pub struct Observations {
    pub series: Vec<Series>,
    /// By step, up to the last that was observed: do flows start again from zero after it?
    pub resets: Vec<bool>,
    /// The share that is reported, with the series in place of classes.
    pub reported: ParameterId,
    /// The negative binomial's size, likewise; none for Poisson noise.
    pub dispersion: Option<ParameterId>,
    /// A declared model's observations, in place of `series`. They are numbered by step.
    pub measure: Option<Measure>,
}

/// Where an estimated value goes among the model's parameters. All three count from zero.
pub struct Slot {
    pub unknown: usize,
    pub parameter: ParameterId,
    pub position: usize,
}

/// Its parameters are the unknowns alone. Its observations are numbered by step, then by series.
pub struct CountLikelihood {
    pub setting: Setting,
    pub observations: Observations,
    pub parameters: Vec<Parameter>,
    pub slots: Vec<Slot>,
    /// Filters that are not in use.
    pub spare: Mutex<Vec<Filter>>,
}

impl Likelihood for CountLikelihood {
    fn estimate(
        &self,
        params: &[f64],
        particles: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Estimate> {
        let (setting, observations) = (&self.setting, &self.observations);
        let mut parameters = self.parameters.clone();
        for slot in &self.slots {
            parameters[slot.parameter].values[slot.position] = params[slot.unknown];
        }
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut filter = spare().pop().unwrap_or_default();
        if filter.populations.len() < particles {
            Setting::check_room(setting.start.everyone.size(), particles * control.threads())?;
        }
        let estimate =
            filter.estimate(setting, observations, &parameters, particles, seed, control);
        spare().push(filter);
        // Where a declared model breaks down the likelihood is zero, so that a search can go on.
        estimate.or_else(|error| Estimate::from_terms(Err(error)))
    }
}

/// Filters with `parameters`, and follows one particle from the last observation (or the start) to
/// the last step. Gives the sum of each of `columns` by step, or nothing if the filter failed.
pub fn forecast(
    setting: &Setting,
    observations: &Observations,
    parameters: &[Parameter],
    columns: &[Vec<usize>],
    particles: usize,
    seed: Seed,
    control: &Control,
) -> Result<Vec<f64>> {
    Setting::check_room(setting.start.everyone.size(), particles * control.threads())?;
    let mut filter = Filter::default();
    let estimate = filter.estimate(setting, observations, parameters, particles, seed, control)?;
    if estimate.failure.is_some() {
        return Ok(Vec::new());
    }
    let (mut rng, schedule) = (seed.child(2).rng(), setting.schedule(parameters));
    let chosen = weighted(&mut rng, particles, |particle| filter.weights[particle]);
    let (people, scratch) = (&mut filter.populations[chosen], &mut filter.scratch);
    let networks = &mut filter.worlds[filter.homes[chosen]];
    let (origin, mut counts) = (observations.resets.len().max(1), Vec::new());
    for step in origin..=setting.model.steps {
        control.check()?;
        if step > origin {
            people.population.clear_flows();
            if setting.changes_ties(step) {
                networks.advance(seed.child(3).child(step), control)?;
            }
            setting.step(people, networks, &schedule, step, scratch, &mut rng)?;
            if setting.is_coupled() {
                networks.follow(setting, people, &scratch.mover.departed);
            }
        }
        let tally = people.population.tally();
        let total = |cells: &Vec<usize>| cells.iter().map(|&cell| tally[cell] as f64).sum::<f64>();
        counts.extend(columns.iter().map(total));
    }
    Ok(counts)
}

/// Keeps its memory from one estimate to the next.
#[derive(Default)]
pub struct Filter {
    populations: Vec<People>,
    /// By particle: its place in `worlds`.
    homes: Vec<usize>,
    worlds: Vec<Networks>,
    /// They add up to the number of particles.
    weights: Vec<f64>,
    log_densities: Vec<f64>,
    remembered: Vec<f64>,
    offspring: Vec<u32>,
    scratch: Scratch,
    machine: Option<Machine>,
}

impl Filter {
    fn estimate(
        &mut self,
        setting: &Setting,
        observations: &Observations,
        parameters: &[Parameter],
        particles: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Estimate> {
        let schedule = setting.schedule(parameters);
        let (mut rng, ties) = (seed.child(0).rng(), seed.child(1));
        self.start(setting, parameters, particles, ties.child(1), &mut rng, control)?;
        let coupled = setting.is_coupled();
        let mut log_likelihood = 0.0;
        for step in 1..=observations.resets.len() {
            control.check()?;
            if step > 1 {
                self.resample_if_uneven(coupled, &mut rng);
                if setting.changes_ties(step) {
                    self.advance_worlds(setting, ties.child(step), control)?;
                }
                for (particle, people) in self.populations.iter_mut().enumerate() {
                    if self.weights[particle] == 0.0 {
                        continue;
                    }
                    if particle % 64 == 63 {
                        control.check()?;
                    }
                    if observations.resets[step - 2] {
                        people.population.clear_flows();
                    }
                    let (networks, scratch) =
                        (&mut self.worlds[self.homes[particle]], &mut self.scratch);
                    setting.step(people, networks, &schedule, step, scratch, &mut rng)?;
                    if coupled {
                        networks.follow(setting, people, &scratch.mover.departed);
                    }
                }
            }
            if let (Some(measure), Some(model)) = (&observations.measure, &setting.model.declared) {
                let (people, machine) = (&mut self.populations, &mut self.machine);
                if let Some(densities) = measure.weigh(model, parameters, step, people, machine)? {
                    let live =
                        |(density, &weight)| if weight > 0.0 { density } else { f64::NEG_INFINITY };
                    self.log_densities =
                        densities.into_iter().zip(&self.weights).map(live).collect();
                    log_likelihood += self.reweigh();
                }
                if log_likelihood == f64::NEG_INFINITY {
                    return Ok(Estimate::zero(Failure { observation: step - 1, cause: None }));
                }
            }
            for series in 0..observations.series.len() {
                log_likelihood += self.weigh(observations, series, parameters, step);
                if log_likelihood == f64::NEG_INFINITY {
                    let observation = (step - 1) * observations.series.len() + series;
                    return Ok(Estimate::zero(Failure { observation, cause: None }));
                }
            }
        }
        Ok(Estimate::of(log_likelihood))
    }

    fn start(
        &mut self,
        setting: &Setting,
        parameters: &[Parameter],
        particles: usize,
        ties: Seed,
        rng: &mut Rng,
        control: &Control,
    ) -> Result<()> {
        self.populations.truncate(particles);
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
        self.weights = vec![1.0; particles];
        Ok(())
    }

    /// Advances the networks that a live particle still uses.
    fn advance_worlds(&mut self, setting: &Setting, seed: Seed, control: &Control) -> Result<()> {
        if !setting.has_changing_layer() {
            return Ok(());
        }
        let mut used = vec![false; self.worlds.len()];
        for (&home, &weight) in self.homes.iter().zip(&self.weights) {
            used[home] |= weight > 0.0;
        }
        let mut worlds = self.worlds.iter_mut().enumerate().filter(|(index, _)| used[*index]);
        worlds.try_for_each(|(index, networks)| networks.advance(seed.child(index), control))
    }

    /// Takes one count into the weights, and gives its log density given the counts before it.
    fn weigh(
        &mut self,
        observations: &Observations,
        index: usize,
        parameters: &[Parameter],
        step: usize,
    ) -> f64 {
        let series = &observations.series[index];
        let observed = series.counts[step - 1];
        if observed.is_nan() {
            return 0.0;
        }
        let value = |id: ParameterId| parameters[id].value(step, 0, index, 0);
        let (reported, size) = (value(observations.reported), observations.dispersion.map(value));
        let log_density = |count: usize| match size {
            Some(size) => dnbinom_mu(observed, size, reported * count as f64, true),
            None => dpois(observed, reported * count as f64, true),
        };
        self.remembered.clear();
        self.log_densities.clear();
        for (people, &weight) in self.populations.iter().zip(&self.weights) {
            let tally = people.population.tally();
            let count = series.cells.iter().map(|&cell| tally[cell] as usize).sum::<usize>();
            self.log_densities.push(if weight == 0.0 {
                f64::NEG_INFINITY
            } else if count >= REMEMBERED_COUNTS {
                log_density(count)
            } else {
                self.remembered.resize(self.remembered.len().max(count + 1), f64::NAN);
                if self.remembered[count].is_nan() {
                    self.remembered[count] = log_density(count);
                }
                self.remembered[count]
            });
        }
        self.reweigh()
    }

    /// Multiplies the weights by the densities, and gives the log of their mean.
    fn reweigh(&mut self) -> f64 {
        let top = self.log_densities.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if top == f64::NEG_INFINITY {
            return top;
        }
        for (weight, log_density) in self.weights.iter_mut().zip(&self.log_densities) {
            *weight *= (log_density - top).exp();
        }
        let mean = self.weights.iter().sum::<f64>() / self.weights.len() as f64;
        if mean == 0.0 {
            return f64::NEG_INFINITY;
        }
        self.weights.iter_mut().for_each(|weight| *weight /= mean);
        top + mean.ln()
    }

    /// Systematic resampling, once the effective number falls under half. Survivors stay where
    /// they are, so only the extra copies cost anything.
    fn resample_if_uneven(&mut self, coupled: bool, rng: &mut Rng) {
        let particles = self.weights.len();
        if self.weights.iter().map(|weight| weight * weight).sum::<f64>() <= 2.0 * particles as f64
        {
            return;
        }
        let last = self.weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
        let (mut reach, mut taken) = (uniform(rng), 0);
        self.offspring.clear();
        for (particle, weight) in self.weights.iter().enumerate() {
            reach += weight;
            let upto = if particle >= last { particles } else { (reach as usize).min(particles) };
            self.offspring.push((upto - taken) as u32);
            taken = upto;
        }
        let mut vacant = (0..particles).filter(|&particle| self.offspring[particle] == 0);
        for (parent, &offspring) in self.offspring.iter().enumerate() {
            for child in vacant.by_ref().take(offspring.saturating_sub(1) as usize) {
                copy_within(&mut self.populations, parent, child);
                if coupled {
                    copy_within(&mut self.worlds, parent, child);
                } else {
                    self.homes[child] = self.homes[parent];
                }
            }
        }
        self.weights.fill(1.0);
    }
}

fn copy_within<T: Clone>(items: &mut [T], from: usize, to: usize) {
    let [source, target] = items.get_disjoint_mut([from, to]).expect("two places");
    target.clone_from(source);
}
