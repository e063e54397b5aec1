//! The stages of a step that need no contact: progression, recovery, death and departure.

use super::draws::{by_class, exponential, uniform, weighted};
use super::model::{Chance, Exit, GONE, Stage};
use super::population::{Person, Population};
use super::schedule::{Odds, Schedule, hazard, probability};
use super::tilt::Tilt;
use crate::random::Rng;

/// What a step reuses from the one before, so that it allocates nothing.
#[derive(Default)]
pub struct Mover {
    /// Who moves in this stage, and by which of its exits.
    leaving: Vec<(Person, usize)>,
    keys: Vec<(f64, u32, u32)>,
    /// By state, at the start of the step.
    yesterday: Vec<u32>,
    /// The nodes that left the population in this step.
    pub departed: Vec<u32>,
}

/// One step's chances.
struct Today<'a> {
    schedule: &'a Schedule,
    yesterday: &'a [u32],
    step: usize,
}

impl Today<'_> {
    #[inline]
    fn chance(&self, exit: &Exit, person: &Person) -> f64 {
        match self.schedule.odds(exit.row, self.step) {
            Odds::Plain { chance, .. } => {
                chance.get(person.class as usize, person.duration(self.step))
            }
            Odds::Crowded { slope, .. } => {
                let stay = f64::from(self.step as i32 - person.entered);
                let growth = 1.0 + slope.get(person.class as usize, 0) * stay;
                (self.base_chance(exit, person.class as usize) * growth).min(1.0)
            }
        }
    }

    /// The chance of someone who has just come in.
    fn base_chance(&self, exit: &Exit, class: usize) -> f64 {
        match self.schedule.odds(exit.row, self.step) {
            Odds::Plain { chance, .. } => chance.get(class, 0),
            Odds::Crowded { base, beyond, capacity, .. } => {
                let occupants = f64::from(self.yesterday[exit.from as usize]);
                let served = if occupants > *capacity { capacity / occupants } else { 1.0 };
                served * base.get(class, 0) + (1.0 - served) * beyond.get(class, 0)
            }
        }
    }

    /// A bound on everyone's hazard of taking any of `exits`, and whether it is everyone's.
    fn top_hazard(&self, exits: &[Exit]) -> (f64, bool) {
        exits.iter().fold((0.0, true), |(sum, shared), exit| {
            match self.schedule.odds(exit.row, self.step) {
                Odds::Plain { chance, top_hazard } => {
                    (sum + top_hazard, shared && chance.is_constant())
                }
                Odds::Crowded { .. } => (sum + hazard(1.0), false),
            }
        })
    }
}

impl Mover {
    pub fn begin_step(&mut self, population: &Population, states: usize) {
        self.yesterday.clear();
        self.yesterday.extend((0..states).map(|state| population.total(state as u8)));
        self.departed.clear();
    }

    pub fn run(
        &mut self,
        stage: &Stage,
        population: &mut Population,
        schedule: &Schedule,
        step: usize,
        tilt: &mut Tilt,
        rng: &mut Rng,
    ) {
        let today = Today { schedule, yesterday: &self.yesterday, step };
        let mut first = 0;
        if stage.rounded && stage.exits.iter().all(|exit| population.follows(exit.from)) {
            choose_rounded(
                &stage.exits,
                population,
                &today,
                &mut self.keys,
                &mut self.leaving,
                rng,
            );
        } else {
            for exits in stage.exits.chunk_by(|one, next| one.from == next.from) {
                if population.follows(exits[0].from) {
                    let leave = |person, exit| self.leaving.push((person, first + exit));
                    let members = population.members_mut(exits[0].from);
                    choose_each(exits, members, &today, leave, tilt, rng);
                } else {
                    depart_counted(&exits[0], stage, population, &today, &mut self.departed, rng);
                }
                first += exits.len();
            }
        }
        for (person, exit) in self.leaving.drain(..) {
            let exit = &stage.exits[exit];
            population.shift(person, exit.from, exit.to, Some(exit.row), step);
            if exit.to == GONE {
                self.departed.push(person.node);
            }
        }
    }
}

/// Independent draws. It skips from one candidate to the next at the highest chance and thins,
/// so that the work follows the number who move.
fn choose_each(
    exits: &[Exit],
    members: &mut Vec<Person>,
    today: &Today,
    mut leave: impl FnMut(Person, usize),
    tilt: &mut Tilt,
    rng: &mut Rng,
) {
    if members.is_empty() {
        return;
    }
    let (top, shared) = today.top_hazard(exits);
    if top <= 0.0 {
        return;
    }
    let top_chance = if shared { 1.0 } else { probability(top) };
    let rows = exits.iter().map(|exit| exit.row);
    let factor = tilt.factor(rows.clone(), top);
    if tilt.is_on() {
        tilt.expose(rows, factor, top * members.len() as f64);
    }
    let mean_gap = (factor * top).recip();
    // Going backwards, a removal brings in someone who has already been passed.
    let (mut unseen, mut candidates) = (members.len(), 0);
    loop {
        let gap = (exponential(rng) * mean_gap) as u32 as usize;
        if gap >= unseen {
            return tilt.strike(factor, top, candidates);
        }
        unseen -= gap + 1;
        candidates += 1;
        let person = members[unseen];
        let chance = |exit: usize| today.chance(&exits[exit], &person);
        if !shared {
            let stays: f64 = (0..exits.len()).map(|exit| 1.0 - chance(exit)).product();
            if uniform(rng) * top_chance >= 1.0 - stays {
                continue;
            }
        }
        let exit = if exits.len() == 1 { 0 } else { choose_exit(exits, chance, tilt, rng) };
        leave(members.swap_remove(unseen), exit);
    }
}

/// One of competing exits, in proportion to its chance.
fn choose_exit(
    exits: &[Exit],
    chance: impl Fn(usize) -> f64,
    tilt: &mut Tilt,
    rng: &mut Rng,
) -> usize {
    if !tilt.is_on() {
        return weighted(rng, exits.len(), chance);
    }
    let factor = |exit: usize| tilt.pulls[exits[exit].row].factor();
    let tilted = |exit| chance(exit) * factor(exit);
    let (chosen, all) = (weighted(rng, exits.len(), tilted), 0..exits.len());
    let ratio = all.clone().map(tilted).sum::<f64>() / all.map(&chance).sum::<f64>();
    tilt.log_weight += (ratio / factor(chosen)).ln();
    chosen
}

/// Moves the rounded sum of the chances. Taking the least of exponentials divided by weights is
/// the same as successive weighted draws without replacement.
fn choose_rounded(
    exits: &[Exit],
    population: &mut Population,
    today: &Today,
    keys: &mut Vec<(f64, u32, u32)>,
    leaving: &mut Vec<(Person, usize)>,
    rng: &mut Rng,
) {
    keys.clear();
    let mut expected = 0.0;
    for (index, exit) in exits.iter().enumerate() {
        let ages_in_place = matches!(exit.chance, Chance::Crowded { .. });
        for (place, person) in population.members(exit.from).iter().enumerate() {
            let chance = today.chance(exit, person);
            if chance > 0.0 {
                let weight = if ages_in_place {
                    today.base_chance(exit, person.class as usize)
                } else {
                    chance
                };
                expected += chance;
                keys.push((exponential(rng) / weight, index as u32, place as u32));
            }
        }
    }
    let count = (expected.round_ties_even() as usize).min(keys.len());
    if count == 0 {
        return;
    }
    // Positive doubles are ordered as their bits are.
    keys.select_nth_unstable_by_key(count - 1, |key| key.0.to_bits());
    let chosen = &mut keys[..count];
    chosen.sort_unstable_by_key(|key| key.2);
    for &(_, exit, place) in chosen.iter().rev() {
        let members = population.members_mut(exits[exit as usize].from);
        leaving.push((members.swap_remove(place as usize), exit as usize));
    }
}

/// Departures from a state whose members are only counted.
fn depart_counted(
    exit: &Exit,
    stage: &Stage,
    population: &mut Population,
    today: &Today,
    departed: &mut Vec<u32>,
    rng: &mut Rng,
) {
    let chance = |class| today.base_chance(exit, class);
    let counts = by_class(rng, population.counts(exit.from), chance, stage.rounded);
    for (class, count) in counts.into_iter().enumerate() {
        if population.states().is_empty() {
            population.add_unnumbered(exit.from, class, -i64::from(count), Some(exit.row));
            continue;
        }
        for _ in 0..count {
            let person = population.anyone(exit.from, class, today.step, rng);
            population.shift(person, exit.from, GONE, Some(exit.row), today.step);
            departed.push(person.node);
        }
    }
}
