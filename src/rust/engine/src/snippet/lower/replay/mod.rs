//! Unrolls a long loop of plain arithmetic, such as the sum over a unit's neighbours, quickly.
//!
//! One round is lowered with the counter as a symbol. Its steps are then replayed for each round on
//! plain numbers, and additions go straight into fused sums. So a term costs no steps of its own.

mod lazy;
mod record;

use super::loops::Counter;
use super::memory::{Content, Place, Storage, Value};
use super::plan::key;
use super::{Lowerer, Lowering};
use crate::snippet::ast::Loop;
use crate::snippet::compile::most_lasting;
use crate::snippet::graph::{Graph, Id, Origin, Step};
use crate::snippet::source::Span;
use lazy::{Lazy, Sums};
use record::Round;

/// A shorter loop is lowered round by round.
const LEAST_ROUNDS: usize = 24;
/// The least work that a round counts for, which bounds the memory of the sums.
const ROUND_WORK: usize = 5;

/// The loads at a computed index in the round that is being recorded.
pub type Fetches = Vec<(Id, Place)>;

struct Replay<'r> {
    round: &'r Round,
    /// By id, from the round's first on.
    values: Vec<Lazy>,
    /// By step: it gives the same in every round, and has been run.
    is_settled: Vec<bool>,
    sums: Sums,
}

impl Replay<'_> {
    fn get(&self, graph: &Graph, id: Id) -> Lazy {
        match id.checked_sub(self.round.first) {
            Some(at) if graph.origins[id] == Origin::Computed => self.values[at],
            _ => Lazy::of(graph, id),
        }
    }

    fn set(&mut self, id: Id, value: Lazy) {
        self.values[id - self.round.first] = value;
    }
}

impl<'a> Lowerer<'a> {
    /// Runs a whole loop, where `gaps` is as `zero_runs` gives it. If false, nothing has changed.
    pub(super) fn replay(
        &mut self,
        repeated: &'a Loop,
        counter: &Counter<'a>,
        rounds: usize,
        gaps: Option<&[usize]>,
    ) -> Lowering<bool> {
        if rounds < LEAST_ROUNDS {
            return Ok(false);
        }
        let Some(round) = self.record(repeated, counter)? else { return Ok(false) };
        let (start, mark, made) =
            (self.graph.steps.len(), self.graph.mark(), self.graph.origins.len());
        self.spend(rounds * ROUND_WORK.max(round.steps.len() / 8), repeated.span)?;
        let Some(ends) = self.replay_rounds(&round, rounds, gaps)? else {
            self.graph.steps.truncate(start);
            self.graph.forget(mark);
            return Ok(false);
        };
        for (variable, id) in round.variables.iter().zip(ends) {
            self.set(variable.cell, Content { id, ..variable.next });
        }
        let is_lasting = |origin: &&Origin| matches!(origin, Origin::Constant(_) | Origin::Steady);
        self.replayed_lasting += self.graph.origins[made..].iter().filter(is_lasting).count();
        let is_inner = self.unrolling != Some(key(repeated));
        if is_inner && self.replayed_lasting > most_lasting(self.interface) {
            return Err(self.too_long(repeated.span));
        }
        Ok(true)
    }

    /// Gives the last value of each variable.
    fn replay_rounds(
        &mut self,
        round: &Round,
        rounds: usize,
        gaps: Option<&[usize]>,
    ) -> Lowering<Option<Vec<Id>>> {
        let mut replay = Replay {
            round,
            values: vec![Lazy::Number(0.0); round.varies.len()],
            is_settled: vec![false; round.steps.len()],
            sums: Sums::default(),
        };
        let held = |cell: usize| Lazy::of(&self.graph, self.cells[cell].id);
        let mut held: Vec<Lazy> = round.variables.iter().map(|one| held(one.cell)).collect();
        let Lazy::Number(mut count) = held[0] else { return Ok(None) };
        for done in 0..=rounds {
            count += gaps.map_or(0, |gaps| gaps[done]) as f64;
            held[0] = Lazy::Number(count);
            if done == rounds {
                break;
            }
            round.variables.iter().zip(&held).for_each(|(one, &value)| replay.set(one.id, value));
            if !self.replay_round(&mut replay)? {
                return Ok(None);
            }
            for (value, variable) in held.iter_mut().zip(&round.variables) {
                *value = replay.get(&self.graph, variable.next.id);
            }
            count += 1.0;
        }
        Ok(Some(held.into_iter().map(|end| replay.sums.force(&mut self.graph, end)).collect()))
    }

    fn replay_round(&mut self, replay: &mut Replay) -> Lowering<bool> {
        let (round, mut values) = (replay.round, Vec::new());
        // How many guards are open, from the first that no lane passes.
        let mut closed = 0;
        for (at, step) in round.steps.iter().enumerate() {
            match step {
                _ if replay.is_settled[at] => {}
                Step::Guard { .. } if closed > 0 => closed += 1,
                Step::EndGuard => closed -= usize::from(closed > 0),
                Step::Compute { out, .. } if closed > 0 => replay.set(*out, Lazy::Number(0.0)),
                _ if closed > 0 => {}
                Step::Guard { mask } => match replay.get(&self.graph, *mask) {
                    Lazy::Number(mask) => closed = usize::from(mask == 0.0),
                    // Both sides are computed, which may cost more than it saves unless the
                    // snippet is short of room.
                    _ if self.plan.has_rolled() => {}
                    _ => return Ok(false),
                },
                Step::Say { mask, severity, template, arguments, span } => {
                    if !matches!(replay.get(&self.graph, *mask), Lazy::Number(0.0)) {
                        let mask = self.forced(replay, *mask);
                        let ids = arguments.iter().map(|&id| self.forced(replay, id)).collect();
                        self.say_where(mask, *severity, template.clone(), ids, *span);
                    }
                }
                Step::Compute { out, operation, arguments, site } => {
                    let value = match round.fetches.iter().find(|fetch| fetch.0 == *out) {
                        Some((_, place)) => self.fetch(replay, place, arguments[1], site.span)?,
                        None => {
                            values.clear();
                            values.extend(arguments.iter().map(|&id| replay.get(&self.graph, id)));
                            let total = round.totals[at];
                            Some(replay.sums.apply(
                                &mut self.graph,
                                operation,
                                &values,
                                total,
                                site,
                            ))
                        }
                    };
                    let Some(mut value) = value else { return Ok(false) };
                    if !round.varies[out - round.first] {
                        replay.is_settled[at] = true;
                        let id = replay.sums.force(&mut self.graph, value);
                        value = Lazy::of(&self.graph, id);
                    }
                    replay.set(*out, value);
                }
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    fn forced(&mut self, replay: &mut Replay, id: Id) -> Id {
        let value = replay.get(&self.graph, id);
        replay.sums.force(&mut self.graph, value)
    }

    /// Reads an element in the lanes of `mask`. `None` if the loop itself may have assigned it.
    fn fetch(
        &mut self,
        replay: &mut Replay,
        place: &Place,
        mask: Id,
        span: Span,
    ) -> Lowering<Option<Lazy>> {
        let region = &self.regions[place.region];
        let index = match replay.get(&self.graph, place.offset) {
            Lazy::Number(at) if (0.0..region.len as f64).contains(&at) => Some(at as usize),
            _ => None,
        };
        match (&region.storage, index) {
            (Storage::Table(table), Some(at)) => return Ok(Some(Lazy::Number(table.get(at)))),
            (Storage::Cells(first), _) => {
                let reach =
                    index.map_or(*first..first + region.len, |at| first + at..first + at + 1);
                if replay.round.variables.iter().any(|variable| reach.contains(&variable.cell)) {
                    return Ok(None);
                }
            }
            _ => {}
        }
        let place = Place { offset: self.forced(replay, place.offset), ..place.clone() };
        let (outer, mask) = (self.mask, self.forced(replay, mask));
        self.mask = self.graph.both(outer, mask, span);
        let value = self.load(&place, span);
        self.mask = outer;
        Ok(match value? {
            Value::Number(id, _) => Some(Lazy::of(&self.graph, id)),
            _ => None,
        })
    }
}
