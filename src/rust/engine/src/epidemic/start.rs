//! The state at step 1.

use super::draws::{below, exponential};
use super::model::{Chance, Model, Parameter, SUSCEPTIBLE, State};
use super::population::{Person, Population};
use super::schedule::hazard;
use crate::random::Rng;
use crate::{Error, Result};

/// The earliest step of infection, so that durations fit an integer.
const EARLIEST: f64 = -1e9;

/// So many of the susceptible in some classes, chosen at random, start in `state`.
#[derive(Clone, Debug)]
pub struct Seeding {
    pub state: State,
    pub count: usize,
    /// Just one unless people have nodes.
    pub classes: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Start {
    /// Everyone, susceptible.
    pub everyone: Population,
    /// The nodes whose state is given, and their step of infection if that is too.
    pub given: Vec<(u32, State, Option<i32>)>,
    pub seedings: Vec<Seeding>,
    /// Were the first cases infected a random time ago, rather than in step 1?
    pub backdated: bool,
}

impl Start {
    pub fn draw(
        &self,
        model: &Model,
        parameters: &[Parameter],
        keep_events: bool,
        rng: &mut Rng,
    ) -> Result<Population> {
        let mut population = self.everyone.clone();
        population.events = keep_events.then(Vec::new);
        let place = |population: &mut Population, person: Person, state, known, rng: &mut Rng| {
            let infected = match known {
                Some(step) => step,
                None if self.backdated && population.follows(state) => {
                    let rng = population.lots_or(rng);
                    step_of_infection(model, parameters, state, person.class as usize, rng)
                }
                None => 1,
            };
            population.shift(Person { infected, ..person }, SUSCEPTIBLE, state, None, 1);
        };
        for &(node, state, infected) in &self.given {
            let person = population.person(node, 1);
            place(&mut population, person, state, infected, rng);
        }
        for seeding in &self.seedings {
            let susceptible = population.counts(SUSCEPTIBLE);
            let left: usize =
                seeding.classes.iter().map(|&class| susceptible[class] as usize).sum();
            if left < seeding.count {
                let wanted = seeding.count;
                return Err(Error::input(format!("`init` asks for {wanted} of {left} people.")));
            }
            for _ in 0..seeding.count {
                let person = choose(&mut population, &seeding.classes, rng);
                place(&mut population, person, seeding.state, None, rng);
            }
        }
        Ok(population)
    }

    /// The most steps since infection that a Weibull rule can meet.
    pub fn longest(&self, steps: usize) -> usize {
        let earliest = self.given.iter().filter_map(|given| given.2).min().unwrap_or(1);
        steps + earliest.min(0).unsigned_abs() as usize
    }
}

/// A susceptible person of any of `classes`, which are in order.
fn choose(population: &mut Population, classes: &[usize], rng: &mut Rng) -> Person {
    if population.is_mixed() && classes.len() == 1 {
        return population.anyone(SUSCEPTIBLE, classes[0], 1, rng);
    }
    loop {
        let node = below(rng, population.states().len());
        let class = population.class_of(node as u32) as usize;
        if population.states()[node] == SUSCEPTIBLE && classes.binary_search(&class).is_ok() {
            return population.person(node as u32, 1);
        }
    }
}

/// Geometric at the mean chance of leaving the state, or uniform over a run's length if nobody
/// ever leaves it.
fn step_of_infection(
    model: &Model,
    parameters: &[Parameter],
    state: State,
    class: usize,
    rng: &mut Rng,
) -> i32 {
    let mean_hazard = |chance: Chance| {
        let Chance::Rate(rate) = chance else { return 0.0 };
        let rate = &parameters[rate];
        let sum: f64 = (1..=rate.durations).map(|duration| rate.value(1, 0, class, duration)).sum();
        hazard(sum / rate.durations as f64)
    };
    let exits = model.exits().filter(|exit| exit.from == state);
    let leaving: f64 = exits.map(|exit| mean_hazard(exit.chance)).sum();
    if leaving > 0.0 {
        (2.0 - (exponential(rng) / leaving).floor()).max(EARLIEST) as i32
    } else {
        1 - below(rng, model.steps) as i32
    }
}
