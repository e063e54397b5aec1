//! Infection along ties.
//!
//! One exponential draw skips from an infectious person to their next tie that transmits. So the
//! work is a draw for each such person and for each success, not one for each tie.

use super::draws::{below, exponential, uniform};
use super::layers::{Networks, Ties};
use super::model::SUSCEPTIBLE;
use super::population::{Person, Population};
use super::schedule::{Schedule, Transmission, probability};
use super::setting::Setting;
use super::tilt::Tilt;
use crate::random::Rng;
use std::iter::once;

/// A tie that transmitted to someone who was susceptible at the start of the step.
#[derive(Clone, Copy, Debug)]
struct Hit {
    target: u32,
    source: Person,
    weight: f64,
    infection: u16,
    layer: u16,
}

/// Who infected whom.
#[derive(Clone, Copy, Debug)]
pub struct Contagion {
    pub step: u32,
    pub target: u32,
    pub source: u32,
    pub layer: u32,
    pub duration: u32,
    pub per_act: f64,
    pub acts: f64,
}

/// One tie of the `source`th infectious person.
#[derive(Clone, Copy)]
struct Reach {
    source: u32,
    /// Its place among their ties; negative for one that is to be dropped.
    place: i32,
}

/// What a step reuses from the one before.
#[derive(Default)]
pub struct Spreader {
    hits: Vec<Hit>,
    reaches: Vec<Reach>,
}

impl Spreader {
    /// Infects along every layer, by the states at the start of the step.
    pub fn spread(
        &mut self,
        (setting, networks): (&Setting, &Networks),
        schedule: &Schedule,
        population: &mut Population,
        step: usize,
        tilt: &mut Tilt,
        rng: &mut Rng,
    ) {
        self.hits.clear();
        if population.total(SUSCEPTIBLE) == 0 {
            return;
        }
        let infections = &setting.model.infections;
        for (index, infection) in infections.iter().enumerate() {
            let sources = population.members(infection.by);
            for (layer, rates) in schedule.transmission(infection.row, step).iter().enumerate() {
                if sources.is_empty() || rates.acts.most == 0.0 || rates.top_hazard.most == 0.0 {
                    continue;
                }
                let ties = networks.ties(&setting.layers, layer);
                self.reach(ties, sources, (infection.row, rates), step, tilt, rng);
                self.keep_susceptible(ties, sources, population);
                for reach in &self.reaches {
                    let source = sources[reach.source as usize];
                    let target = ties.graph.neighbours(source.node)[reach.place as usize];
                    let slot = ties.graph.slots(source.node).start + reach.place as usize;
                    let weight = ties.weights.get(slot).copied().unwrap_or(1.0);
                    let class = population.class_of(target) as usize;
                    if !rates.hazard.varies_by_class()
                        || uniform(rng) < share(rates, &source, class, weight, step)
                    {
                        let (infection, layer) = (index as u16, layer as u16);
                        self.hits.push(Hit { target, source, weight, infection, layer });
                    }
                }
            }
        }
        for hit in &self.hits {
            if population.states()[hit.target as usize] == SUSCEPTIBLE {
                let infection = &infections[hit.infection as usize];
                let person = population.person(hit.target, step);
                population.shift(person, SUSCEPTIBLE, infection.to, Some(infection.row), step);
            }
        }
    }

    /// Lists the ties that would transmit to the most susceptible class.
    fn reach(
        &mut self,
        ties: Ties,
        sources: &[Person],
        (row, rates): (usize, &Transmission),
        step: usize,
        tilt: &mut Tilt,
        rng: &mut Rng,
    ) {
        self.reaches.clear();
        let hazard = |source: u32| {
            let person = &sources[source as usize];
            let duration = person.duration(step);
            rates.acts.get(person.class as usize, duration) * rates.top_hazard.get(0, duration)
        };
        let is_weighted = !ties.weights.is_empty();
        let is_even = !is_weighted && rates.acts.is_constant() && rates.top_hazard.is_constant();
        let top = rates.acts.most * rates.top_hazard.most;
        let factor = tilt.factor(once(row), if is_weighted { top * ties.most() } else { top });
        if is_weighted {
            self.reach_weighted(ties, sources, |source| factor * hazard(source), rng);
        } else if is_even {
            let mean_gap = (factor * top).recip();
            self.reach_unweighted(ties, sources, |_| mean_gap, rng);
        } else {
            self.reach_unweighted(ties, sources, |source| (factor * hazard(source)).recip(), rng);
        }
        if !tilt.is_on() {
            return;
        }
        if is_even {
            let count: usize = sources.iter().map(|person| ties.degree(person.node)).sum();
            tilt.expose(once(row), factor, top * count as f64);
            return tilt.strike(factor, top, self.reaches.len());
        }
        let exposure =
            |(source, person): (u32, &Person)| hazard(source) * ties.strength(person.node);
        tilt.expose(once(row), factor, (0..).zip(sources).map(exposure).sum());
        for reach in &self.reaches {
            let slot = ties.graph.slots(sources[reach.source as usize].node).start;
            let weight = ties.weights.get(slot + reach.place as usize).unwrap_or(&1.0);
            tilt.strike(factor, hazard(reach.source) * weight, 1);
        }
    }

    /// Each round skips down from the successes of the one before.
    fn reach_unweighted(
        &mut self,
        ties: Ties,
        sources: &[Person],
        mean_gap: impl Fn(u32) -> f64,
        shared: &mut Rng,
    ) {
        let past_the_end = |(source, person): (usize, &Person)| Reach {
            source: source as u32,
            place: ties.degree(person.node) as i32,
        };
        self.reaches.extend(sources.iter().enumerate().map(past_the_end));
        // A copy stays in registers.
        let (mut rng, mut first) = (shared.clone(), 0);
        while first < self.reaches.len() {
            for reach in &mut self.reaches[first..] {
                // Unlike a cast, `min` turns the NaN of zero times infinity into a miss.
                reach.place -= 1 + (exponential(&mut rng) * mean_gap(reach.source)).min(2e9) as i32;
            }
            drop_negative(&mut self.reaches, first);
            let round = first..self.reaches.len();
            first = round.end;
            self.reaches.extend_from_within(round);
        }
        *shared = rng;
    }

    /// One draw is spent across the ties until it runs out at one of them.
    fn reach_weighted(
        &mut self,
        ties: Ties,
        sources: &[Person],
        hazard: impl Fn(u32) -> f64,
        rng: &mut Rng,
    ) {
        let mut budget = exponential(rng);
        for (source, person) in (0..).zip(sources) {
            let (hazard, strength) = (hazard(source), ties.strengths.get(person.node as usize));
            let total = hazard * strength.unwrap_or(&0.0);
            if total.is_nan() || budget >= total {
                budget -= total.max(0.0);
                continue;
            }
            for (place, slot) in (0..).zip(ties.graph.slots(person.node)) {
                budget -= (hazard * ties.weights[slot]).max(0.0);
                if budget < 0.0 {
                    self.reaches.push(Reach { source, place });
                    budget = exponential(rng);
                }
            }
        }
    }

    fn keep_susceptible(&mut self, ties: Ties, sources: &[Person], population: &Population) {
        for reach in &mut self.reaches {
            let neighbours = ties.graph.neighbours(sources[reach.source as usize].node);
            let state = population.states()[neighbours[reach.place as usize] as usize];
            reach.place |= -i32::from(state != SUSCEPTIBLE);
        }
        drop_negative(&mut self.reaches, 0);
    }

    /// One contagion for each person infected in `step`, with the source chosen at random.
    pub fn attribute(
        &mut self,
        setting: &Setting,
        schedule: &Schedule,
        population: &Population,
        step: usize,
        contagions: &mut Vec<Contagion>,
        rng: &mut Rng,
    ) {
        self.hits.sort_unstable_by_key(|hit| hit.target);
        for rivals in self.hits.chunk_by(|one, next| one.target == next.target) {
            let hit = rivals[below(rng, rivals.len())];
            let row = setting.model.infections[hit.infection as usize].row;
            let rates = &schedule.transmission(row, step)[hit.layer as usize];
            let duration = hit.source.duration(step).max(1);
            contagions.push(Contagion {
                step: step as u32,
                target: hit.target,
                source: hit.source.node,
                layer: hit.layer.into(),
                duration: duration as u32,
                per_act: rates.probability.get(population.class_of(hit.target) as usize, duration),
                acts: hit.weight * rates.acts.get(hit.source.class as usize, duration),
            });
        }
    }
}

/// Like `retain` from `first` on, but with no branch, since which ones stay is random.
#[inline]
fn drop_negative(reaches: &mut Vec<Reach>, first: usize) {
    let (list, mut kept) = (&mut reaches[first..], 0);
    for index in 0..list.len() {
        let reach = list[index];
        list[kept] = reach;
        kept += usize::from(reach.place >= 0);
    }
    reaches.truncate(first + kept);
}

/// A class's chance along one tie, over that of the most susceptible class.
fn share(rates: &Transmission, source: &Person, class: usize, weight: f64, step: usize) -> f64 {
    let duration = source.duration(step);
    let (own, top) = (rates.hazard.get(class, duration), rates.top_hazard.get(0, duration));
    if own == top {
        return 1.0;
    }
    let acts = weight * rates.acts.get(source.class as usize, duration);
    probability(acts * own) / probability(acts * top)
}
