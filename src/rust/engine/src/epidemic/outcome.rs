//! What is kept of a run.

use super::layers::Networks;
use super::model::{GONE, Model, SUSCEPTIBLE, State};
use super::population::Event;
use super::run::Course;
use super::setting::People;
use super::spread::Contagion;
use crate::Result;
use crate::memory::reserve;
use crate::network::Tie;

#[derive(Clone, Debug, Default)]
pub struct Keep {
    /// Each output column is the sum of some cells of the tally.
    pub columns: Vec<Vec<usize>>,
    pub events: bool,
    pub lives: bool,
    pub contagions: bool,
    pub statistics: bool,
    pub last_ties: bool,
    pub ended_ties: bool,
}

/// What became of one node.
#[derive(Clone, Copy, Debug)]
pub struct Life {
    pub arrived: u32,
    pub departed: Option<u32>,
    /// The last before any departure.
    pub state: State,
    /// The step of the last infection.
    pub infected: Option<i32>,
}

/// A tie is there from `onset` until just before `terminus`, if it has one.
#[derive(Clone, Copy, Debug)]
pub struct Spell {
    pub tail: u32,
    pub head: u32,
    pub onset: i32,
    pub terminus: Option<i32>,
}

impl Spell {
    pub(super) fn of(tie: Tie, terminus: Option<i32>) -> Self {
        Spell { tail: tie.tail, head: tie.head, onset: tie.onset.max(1), terminus }
    }
}

#[derive(Default)]
pub struct Outcome {
    /// By column, then step.
    pub counts: Vec<u32>,
    pub events: Vec<Event>,
    /// By node.
    pub lives: Vec<Life>,
    pub contagions: Vec<Contagion>,
    /// By layer: by step, then statistic. Empty for a fixed one.
    pub statistics: Vec<Vec<f64>>,
    /// By layer; empty unless it is drawn.
    pub spells: Vec<Vec<Spell>>,
    /// The levels of each attribute, for one newcomer after another.
    pub newcomers: Vec<u32>,
}

impl Outcome {
    pub(super) fn new(layers: usize) -> Self {
        let (statistics, spells) = (vec![Vec::new(); layers], vec![Vec::new(); layers]);
        Outcome { statistics, spells, ..Outcome::default() }
    }

    /// Records that ties ended in the step `now`. One that began then too leaves no trace.
    pub(super) fn end_ties(&mut self, layer: usize, ties: &[Tie], now: i32) -> Result<()> {
        let spells = &mut self.spells[layer];
        reserve(spells, ties.len(), || "The history of the ties".to_owned()).map_err(|error| {
            error.hint("Keep only the last ties with `tergmLite = TRUE` in `control.net()`.")
        })?;
        let ended = ties.iter().map(|&tie| Spell::of(tie, Some(now)));
        spells.extend(ended.filter(|spell| spell.onset < now));
        Ok(())
    }

    /// Adds what is known only at the end.
    pub(super) fn finish(mut self, course: Course, mut people: People, last: Networks) -> Self {
        let Course { setting, keep, .. } = course;
        for (spells, ties) in
            self.spells.iter_mut().filter(|_| keep.last_ties).zip(last.into_ties())
        {
            spells.reserve_exact(ties.len());
            spells.extend(ties.into_iter().map(|tie| Spell::of(tie, None)));
            spells.shrink_to_fit();
        }
        let events = people.population.events.take().unwrap_or_default();
        if keep.lives {
            self.lives = lives(&setting.model, people.population.states().len(), &events);
        }
        if keep.events {
            self.events = events;
        }
        Outcome { newcomers: people.newcomers.levels, ..self }
    }

    /// The memory of the records that grow with the run.
    pub(super) fn bytes(&self) -> f64 {
        let spells: usize = self.spells.iter().map(|layer| size_of_val(&layer[..])).sum();
        let people = size_of_val(&self.events[..]) + size_of_val(&self.lives[..]);
        (spells + people + size_of_val(&self.contagions[..])) as f64
    }
}

fn lives(model: &Model, nodes: usize, events: &[Event]) -> Vec<Life> {
    let is_case: Vec<bool> =
        (0..model.states()).map(|state| model.follows(state as State)).collect();
    let arrival = model.arrivals.as_ref().map(|arrivals| arrivals.row as u8);
    let mut lives =
        vec![Life { arrived: 1, departed: None, state: SUSCEPTIBLE, infected: None }; nodes];
    for event in events {
        let life = &mut lives[event.node as usize];
        if event.to == GONE {
            life.departed = Some(event.step);
            continue;
        }
        life.state = event.to;
        if is_case[event.to as usize] {
            life.infected = Some(event.infected);
        } else if arrival.is_some() && event.row == arrival {
            life.arrived = event.step;
        }
    }
    lives
}
