//! Everything about an epidemic but its parameters, and one step of it.

use super::attributes::{Attribute, Newcomers};
use super::declared::Stepper;
use super::draws::by_class;
use super::guide::Guide;
use super::layers::{Layer, Networks};
use super::mixing::mix;
use super::model::{GONE, Model, Parameter, SUSCEPTIBLE};
use super::moves::Mover;
use super::population::Population;
use super::schedule::{Odds, Schedule};
use super::spread::Spreader;
use super::start::Start;
use super::tilt::Tilt;
use crate::memory::check_fits;
use crate::random::Rng;
use crate::{Error, Result};

/// Counts and ids must fit R's integers.
const MOST_PEOPLE: usize = i32::MAX as usize;
/// A generous allowance for one person's place in the lists, with their room to grow.
const BYTES_A_PERSON: f64 = 64.0;

pub struct Setting {
    pub model: Model,
    pub start: Start,
    /// None means random mixing.
    pub layers: Vec<Layer>,
    /// Empty unless people arrive on a network.
    pub attributes: Vec<Attribute>,
    /// Do changing layers learn of arrivals, departures and states?
    pub feedback: bool,
}

/// The people of one run.
#[derive(Debug)]
pub struct People {
    pub population: Population,
    pub newcomers: Newcomers,
    /// The events that a declared model's observations have still to account for.
    pub tallies: Vec<f64>,
}

impl Clone for People {
    fn clone(&self) -> Self {
        let (population, newcomers) = (self.population.clone(), self.newcomers.clone());
        People { population, newcomers, tallies: self.tallies.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.population.clone_from(&source.population);
        self.newcomers.clone_from(&source.newcomers);
        self.tallies.clone_from(&source.tallies);
    }
}

/// What steps reuse, and what the last one left behind.
#[derive(Default)]
pub struct Scratch {
    pub mover: Mover,
    pub spreader: Spreader,
    pub stepper: Stepper,
    pub tilt: Tilt,
    /// Working space for a guide.
    pub totals: Vec<f64>,
    parents: Vec<u32>,
}

impl Setting {
    pub fn schedule(&self, parameters: &[Parameter]) -> Schedule {
        Schedule::new(
            &self.model,
            parameters,
            self.layers.len(),
            self.start.longest(self.model.steps),
        )
    }

    pub fn has_changing_layer(&self) -> bool {
        !self.layers.iter().all(|layer| matches!(layer, Layer::Fixed(_)))
    }

    /// Whether the ties change as `step` begins. A declared model may take many to a unit of time.
    pub fn changes_ties(&self, step: usize) -> bool {
        let clock = self.model.declared.as_ref().map(|declared| &declared.clock);
        clock.is_none_or(|clock| clock.changes_ties.get(step - 1) != Some(&false))
    }

    /// Whether the networks depend on the course of the epidemic.
    pub fn is_coupled(&self) -> bool {
        let influenced = self.model.is_open() || self.layers.iter().any(Layer::reads_status);
        self.feedback && self.has_changing_layer() && influenced
    }

    /// Fails unless `copies` populations of this size fit in memory.
    pub fn check_room(people: usize, copies: usize) -> Result<()> {
        if people > MOST_PEOPLE {
            return Err(Error::new(
                "memory",
                format!("The population has reached {people} people."),
            )
            .hint("At most 2,147,483,647 can be simulated. Is `a.rate` per person and step?"));
        }
        let what = || match copies {
            1 => format!("{people} people"),
            _ => format!("{copies} copies of {people} people"),
        };
        check_fits(BYTES_A_PERSON * people as f64 * copies as f64, what)
    }

    /// Fails unless `more` can join so many people.
    pub(super) fn check_growth(people: usize, more: usize) -> Result<()> {
        if people + more > MOST_PEOPLE {
            return Setting::check_room(people + more, 1);
        }
        check_fits(BYTES_A_PERSON * more as f64, || format!("{} people", people + more))
    }

    /// Everyone who is present, by group.
    pub fn sizes(&self, population: &Population) -> [f64; 2] {
        let mut sizes = [0.0; 2];
        for state in 0..self.model.states() {
            for (&count, &group) in population.counts(state as u8).iter().zip(&self.model.groups) {
                sizes[group] += f64::from(count);
            }
        }
        sizes
    }

    /// The size that a network's density is inverse to. With two groups, ties join the groups.
    pub fn effective(&self, sizes: [f64; 2]) -> f64 {
        let total = sizes[0] + sizes[1];
        if self.model.groups.contains(&1) {
            2.0 * sizes[0] * sizes[1] / total.max(1.0)
        } else {
            total
        }
    }

    pub fn effective_size(&self, population: &Population) -> f64 {
        self.effective(self.sizes(population))
    }

    pub fn populate(
        &self,
        parameters: &[Parameter],
        keep_events: bool,
        rng: &mut Rng,
    ) -> Result<People> {
        let (model, everyone) = (&self.model, &self.start.everyone);
        let population = match &model.declared {
            Some(declared) => declared.populate(model, everyone, parameters, keep_events, rng)?,
            None => self.start.draw(model, parameters, keep_events, rng)?,
        };
        Ok(People { population, newcomers: Newcomers::default(), tallies: Vec::new() })
    }

    /// Infection, then each stage, then arrivals. Flows add to those already in the tally.
    pub fn step(
        &self,
        people: &mut People,
        networks: &Networks,
        (schedule, guide): (&Schedule, Option<&Guide>),
        step: usize,
        scratch: &mut Scratch,
        rng: &mut Rng,
    ) -> Result<()> {
        let steer = |phase, people: &People, Scratch { totals, tilt, .. }: &mut Scratch| {
            guide.inspect(|guide| guide.steer((step, phase), &people.population, totals, tilt));
        };
        self.begin_step(people, scratch);
        steer(0, people, scratch);
        self.infect(people, networks, schedule, step, scratch, rng)?;
        for (phase, stage) in (1..).zip(&self.model.stages) {
            steer(phase, people, scratch);
            scratch.mover.run(
                stage,
                &mut people.population,
                schedule,
                step,
                &mut scratch.tilt,
                rng,
            );
        }
        self.admit(people, schedule, step, scratch, rng)
    }

    /// Notes the counts at the start of the step, which some rates depend on.
    pub(super) fn begin_step(&self, people: &People, scratch: &mut Scratch) {
        let (model, population) = (&self.model, &people.population);
        scratch.mover.begin_step(population, model.states());
        if let Some(arrivals) = &model.arrivals {
            scratch.parents.clear();
            scratch.parents.extend(arrivals.parents.iter().map(|&of| population.living(model, of)));
        }
    }

    /// For a declared model, whose transitions all compete, this is the whole step.
    pub(super) fn infect(
        &self,
        people: &mut People,
        networks: &Networks,
        schedule: &Schedule,
        step: usize,
        scratch: &mut Scratch,
        rng: &mut Rng,
    ) -> Result<()> {
        let (model, population) = (&self.model, &mut people.population);
        if let Some(declared) = &model.declared {
            let layers: Vec<_> =
                (0..self.layers.len()).map(|k| networks.ties(&self.layers, k)).collect();
            scratch.stepper.step(declared, &schedule.declared, &layers, population, step, rng)?;
            scratch.mover.departed.append(&mut scratch.stepper.departed);
        } else if self.layers.is_empty() {
            for infection in &model.infections {
                let transmission = &schedule.transmission(infection.row, step)[0];
                mix(model, infection, transmission, population, step, &mut scratch.tilt, rng);
            }
        } else {
            let tilt = &mut scratch.tilt;
            scratch.spreader.spread((self, networks), schedule, population, step, tilt, rng);
        }
        Ok(())
    }

    pub(super) fn admit(
        &self,
        people: &mut People,
        schedule: &Schedule,
        step: usize,
        scratch: &Scratch,
        rng: &mut Rng,
    ) -> Result<()> {
        let Some(arrivals) = &self.model.arrivals else { return Ok(()) };
        let Odds::Plain { chance, .. } = schedule.odds(arrivals.row, step) else {
            unreachable!("arrivals have a plain rate")
        };
        let counts =
            by_class(rng, &scratch.parents, |class| chance.get(class, 0), arrivals.rounded);
        let People { population, newcomers, .. } = people;
        let (present, nodes) = (population.size(), population.states().len());
        let arriving: usize = counts.iter().map(|&count| count as usize).sum();
        Setting::check_growth(present.max(nodes), arriving)?;
        let candidates = if present > 0 { nodes } else { 0 };
        for (class, &count) in counts.iter().enumerate() {
            if nodes == 0 {
                population.add_unnumbered(SUSCEPTIBLE, class, count.into(), Some(arrivals.row));
                continue;
            }
            for _ in 0..count {
                let group = self.model.groups[class];
                let class = match self.layers.len() {
                    0 => class as u32,
                    _ => newcomers.add(&self.attributes, group, population, candidates, rng),
                };
                let newcomer = population.new_node(class, step);
                population.shift(newcomer, GONE, SUSCEPTIBLE, Some(arrivals.row), step);
            }
        }
        Ok(())
    }
}
