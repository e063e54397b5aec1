//! One step of a declared model, tick by tick.

use super::hits::{Hits, Striker};
use super::rates::Rates;
use super::{Declared, Transition};
use crate::Result;
use crate::epidemic::layers::Ties;
use crate::epidemic::model::{GONE, Parameter};
use crate::epidemic::population::{Person, Population};
use crate::epidemic::setting::Setting;
use crate::epidemic::spread::Contagion;
use crate::random::Rng;
use rand_distr::{Distribution, Poisson};

/// What a step reuses from the one before, and what the last one left behind.
#[derive(Default)]
pub struct Stepper {
    rates: Rates,
    hits: Hits,
    /// How many ticks have passed.
    pub tick: usize,
    pub contagions: Vec<Contagion>,
    pub departed: Vec<u32>,
}

impl Stepper {
    pub fn step(
        &mut self,
        declared: &Declared,
        parameters: &[Parameter],
        layers: &[Ties],
        population: &mut Population,
        step: usize,
        rng: &mut Rng,
    ) -> Result<()> {
        self.contagions.clear();
        self.departed.clear();
        let (clock, most) = (&declared.clock, layers.iter().map(Ties::most).collect::<Vec<_>>());
        let Some(&[first, end]) = clock.ends.get(step.wrapping_sub(2)..step) else { return Ok(()) };
        for tick in first..end {
            let dt = clock.times[tick + 1] - clock.times[tick];
            let fresh = (tick == first).then_some(step);
            self.rates.update(declared, parameters, population, fresh, tick)?;
            self.hits.clear(population.states().len());
            for (row, transition) in declared.transitions.iter().enumerate() {
                let (rates, hits) = (&self.rates, &mut self.hits);
                let mut striker = Striker { transition, row, dt, rates, population, hits, rng };
                for &path in transition.moves.iter().filter(|path| path.from != GONE) {
                    transition.hazard.iter().try_for_each(|hazard| striker.alone(hazard, path))?;
                }
                for term in &transition.terms {
                    striker.along(term, layers[term.layer], most[term.layer])?;
                }
            }
            self.tick = tick + 1;
            self.shift(declared, population, step);
            for (row, transition) in declared.transitions.iter().enumerate() {
                if transition.moves[0].from == GONE {
                    self.admit(transition, row, dt, population, step, rng)?;
                }
            }
        }
        Ok(())
    }

    fn shift(&mut self, declared: &Declared, population: &mut Population, step: usize) {
        for hit in self.hits.all() {
            let (person, from, to) = (*population.member(hit.node), hit.path.from, hit.path.to);
            if declared.are_alike(from, to) {
                // Nobody outside sees a move between stages.
                let events = population.events.take();
                population.shift(person, from, to, None, step);
                population.events = events;
                continue;
            }
            let entrant = Person { infected: self.tick as i32, ..person };
            population.shift(entrant, from, to, Some(hit.row as usize), step);
            if to == GONE {
                self.departed.push(hit.node);
            }
            if let Some((source, layer)) = hit.source.filter(|_| population.events.is_some()) {
                let (step, target, unknown) = (step as u32, hit.node, f64::NAN);
                let (duration, per_act, acts) = (0, unknown, unknown);
                self.contagions.push(Contagion {
                    step,
                    target,
                    source,
                    layer,
                    duration,
                    per_act,
                    acts,
                });
            }
        }
    }

    fn admit(
        &self,
        entry: &Transition,
        row: usize,
        dt: f64,
        population: &mut Population,
        step: usize,
        rng: &mut Rng,
    ) -> Result<()> {
        for (class, &output) in (0..).zip(entry.hazard.iter().flatten()) {
            let mean = (self.rates.plain(output, entry)? * dt).min(1e15);
            let count = Poisson::new(mean).map_or(0.0, |law| law.sample(rng)) as usize;
            Setting::check_growth(population.states().len(), count)?;
            for _ in 0..count {
                let newcomer =
                    Person { infected: self.tick as i32, ..population.new_node(class, step) };
                population.shift(newcomer, GONE, entry.moves[0].to, Some(row), step);
            }
        }
        Ok(())
    }
}
