//! Infection under random mixing.
//!
//! The model draws pairs of people. No pair is drawn here: the number that transmit is binomial,
//! and they fall on the susceptible with replacement, which is the same law.

use super::draws::{binomial, exponential, uniform};
use super::model::{Infection, Model, SUSCEPTIBLE};
use super::population::Population;
use super::schedule::{Transmission, hazard, probability};
use super::tilt::Tilt;
use crate::random::Rng;
use std::iter::once;

/// The most pairs in a round that a binomial draw can take.
const MOST_PAIRS: f64 = 4e18;

/// One round of pairs. With two groups, every pair has one member of each.
pub fn mix(
    model: &Model,
    infection: &Infection,
    transmission: &Transmission,
    population: &mut Population,
    step: usize,
    tilt: &mut Tilt,
    rng: &mut Rng,
) {
    let (acts, sizes) = (&transmission.acts, population.group_sizes(model));
    let people = sizes[0] + sizes[1];
    // Pairs are drawn at the highest rate; a less active class takes up only its share of them.
    let mut infectious = [0.0; 2];
    for (class, &count) in population.counts(infection.by).iter().enumerate() {
        if count > 0 && acts.most > 0.0 {
            infectious[model.groups[class]] += f64::from(count) * acts.get(class, 0) / acts.most;
        }
    }
    let across = model.groups.contains(&1);
    let mut pairs = (acts.most * people / 2.0).round_ties_even().min(MOST_PAIRS) as u64;
    let mut unspent = 1.0;
    for (class, &group) in model.groups.iter().enumerate() {
        let susceptible = population.counts(SUSCEPTIBLE)[class];
        let sources = infectious[if across { 1 - group } else { 0 }];
        if susceptible == 0 || sources == 0.0 {
            continue;
        }
        let kinds = if across { sizes[0] * sizes[1] } else { people * (people - 1.0) / 2.0 };
        let chance =
            f64::from(susceptible) * sources / kinds * transmission.probability.get(class, 0);
        let each = if chance < unspent { chance / unspent } else { 1.0 };
        let hits = if tilt.is_on() {
            tilted_binomial(pairs, hazard(each), infection.row, tilt, rng)
        } else {
            binomial(rng, pairs, each)
        };
        (pairs, unspent) = (pairs - hits, unspent - chance);
        for _ in 0..distinct(hits, susceptible, rng) {
            let person = population.anyone(SUSCEPTIBLE, class, step, rng);
            population.shift(person, SUSCEPTIBLE, infection.to, Some(infection.row), step);
        }
    }
}

fn tilted_binomial(trials: u64, hazard: f64, row: usize, tilt: &mut Tilt, rng: &mut Rng) -> u64 {
    let factor = tilt.factor(once(row), hazard);
    let hits = binomial(rng, trials, probability(factor * hazard));
    tilt.expose(once(row), factor, trials as f64 * hazard);
    tilt.strike(factor, hazard, hits as usize);
    hits
}

/// How many of `people` are struck when `hits` fall on them with replacement.
fn distinct(mut hits: u64, people: u32, rng: &mut Rng) -> u32 {
    let mut struck = 0;
    while hits > 0 && struck < people {
        let spared = f64::from(people - struck) / f64::from(people);
        if spared > 0.25 {
            hits -= 1;
            struck += u32::from(uniform(rng) < spared);
        } else {
            let wasted = (exponential(rng) / hazard(spared)) as u64;
            struck += u32::from(wasted < hits);
            hits = hits.saturating_sub(wasted.saturating_add(1));
        }
    }
    struck
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Seed;

    #[test]
    fn hits_strike_as_many_as_balls_fill_boxes() {
        let mut rng = Seed::new(1).rng();
        for (hits, people) in [(3_u64, 10_u32), (40, 20), (90, 20)] {
            let (n, draws) = (f64::from(people), 40_000);
            let missed = |boxes: f64| (1.0 - boxes / n).powi(hits as i32);
            let mean = n * (1.0 - missed(1.0));
            let variance = n * missed(1.0) + n * (n - 1.0) * missed(2.0) - (n - mean).powi(2);
            let sum: u32 = (0..draws).map(|_| distinct(hits, people, &mut rng)).sum();
            let error = f64::from(sum) / f64::from(draws) - mean;
            assert!(
                error.abs() < 4.0 * (variance / f64::from(draws)).sqrt(),
                "{hits} hits: {error}"
            );
        }
        assert_eq!(distinct(u64::MAX / 2, 1000, &mut rng), 1000);
    }
}
