//! The likelihood of an epidemic's counts, and forecasts that go on from them.

use super::declared::Measure;
use super::filter::{Filter, Task};
use super::model::{Parameter, ParameterId};
use super::setting::{Scratch, Setting};
use crate::random::Seed;
use crate::stats::{Estimate, Likelihood};
use crate::{Control, Result};
use std::sync::{Mutex, PoisonError};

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

impl Observations {
    /// A series' share reported, and its dispersion if it has one.
    pub(super) fn noise(
        &self,
        parameters: &[Parameter],
        series: usize,
        step: usize,
    ) -> (f64, Option<f64>) {
        let value = |id: ParameterId| parameters[id].value(step, 0, series, 0);
        (value(self.reported), self.dispersion.map(value))
    }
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
        if filter.room() < particles {
            Setting::check_room(setting.start.everyone.size(), particles * control.threads())?;
        }
        let schedule = &setting.schedule(&parameters);
        let task = Task { setting, observations, parameters: &parameters, schedule, control };
        let estimate = filter.estimate(task, particles, seed);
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
    let (mut filter, schedule) = (Filter::default(), &setting.schedule(parameters));
    let task = Task { setting, observations, parameters, schedule, control };
    if filter.estimate(task, particles, seed)?.failure.is_some() {
        return Ok(Vec::new());
    }
    let (mut rng, scratch) = (seed.child(2).rng(), &mut Scratch::default());
    let (people, networks) = filter.choose(&mut rng);
    let (origin, mut counts) = (observations.resets.len().max(1), Vec::new());
    for step in origin..=setting.model.steps {
        control.check()?;
        if step > origin {
            people.population.clear_flows();
            if setting.changes_ties(step) {
                networks.advance(seed.child(3).child(step), control)?;
            }
            setting.step(people, networks, (schedule, None), step, scratch, &mut rng)?;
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
