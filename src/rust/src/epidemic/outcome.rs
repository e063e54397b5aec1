//! Runs as R lists. Nodes, states, rows and layers count from one here.

use epiox_engine::epidemic::{Contagion, Event, GONE, Keep, Life, Outcome, Spell};
use extendr_api::prelude::*;

/// `counts` by column and then by run, and everything else by run.
pub fn to_list(outcomes: Vec<Outcome>, steps: usize, keep: &Keep) -> List {
    let column = |index: usize| {
        let course = |run: &Outcome| doubles(&run.counts[index * steps..][..steps], |&n| n.into());
        List::from_values(outcomes.iter().map(course))
    };
    let counts = List::from_values((0..keep.columns.len()).map(column));
    let details = |run: Outcome| {
        list!(
            events = events(&run.events),
            lives = lives(&run.lives),
            contagions = contagions(&run.contagions),
            statistics = List::from_values(run.statistics),
            spells = List::from_values(run.spells.into_iter().map(|layer| spells(&layer))),
            newcomers = integers(&run.newcomers, |&level| level as i32 + 1)
        )
    };
    let is_wanted =
        keep.events || keep.lives || keep.contagions || keep.statistics || keep.last_ties;
    let runs: Vec<List> = outcomes.into_iter().filter(|_| is_wanted).map(details).collect();
    list!(counts = counts, runs = List::from_values(runs))
}

pub fn doubles<T>(items: &[T], value: impl Fn(&T) -> f64) -> Robj {
    items.iter().map(value).collect_robj()
}

pub fn integers<T>(items: &[T], value: impl Fn(&T) -> i32) -> Robj {
    items.iter().map(value).collect_robj()
}

/// Zero is the state of those who have gone, and the row of a state at the start.
pub fn events(all: &[Event]) -> List {
    list!(
        at = integers(all, |event| event.step as i32),
        id = integers(all, |event| event.node as i32 + 1),
        to = integers(all, |event| if event.to == GONE { 0 } else { i32::from(event.to) + 1 }),
        row = integers(all, |event| event.row.map_or(0, |row| i32::from(row) + 1)),
        infected = integers(all, |event| event.infected)
    )
}

fn lives(all: &[Life]) -> List {
    list!(
        entrTime = doubles(all, |life| life.arrived.into()),
        exitTime = doubles(all, |life| life.departed.map_or(f64::na(), f64::from)),
        state = integers(all, |life| i32::from(life.state) + 1),
        infTime = doubles(all, |life| life.infected.map_or(f64::na(), f64::from))
    )
}

pub fn contagions(all: &[Contagion]) -> List {
    list!(
        at = doubles(all, |one| one.step.into()),
        sus = integers(all, |one| one.target as i32 + 1),
        inf = integers(all, |one| one.source as i32 + 1),
        network = integers(all, |one| one.layer as i32 + 1),
        infDur = doubles(all, |one| one.duration.into()),
        transProb = doubles(all, |one| one.per_act),
        actRate = doubles(all, |one| one.acts),
        finalProb = doubles(all, |one| 1.0 - (1.0 - one.per_act).powf(one.acts))
    )
}

pub fn spells(all: &[Spell]) -> List {
    list!(
        tail = integers(all, |spell| spell.tail as i32 + 1),
        head = integers(all, |spell| spell.head as i32 + 1),
        onset = doubles(all, |spell| spell.onset.into()),
        terminus = doubles(all, |spell| spell.terminus.map_or(f64::INFINITY, f64::from))
    )
}
