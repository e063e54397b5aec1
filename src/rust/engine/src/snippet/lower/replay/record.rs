//! Lowers one round of a loop on symbols, to be replayed.

use super::Fetches;
use crate::snippet::ast::{Expr, ExprKind, Initialiser, Loop, Stmt};
use crate::snippet::graph::{Id, Operation, Origin, Step};
use crate::snippet::lower::loops::{Counter, mentions};
use crate::snippet::lower::memory::{Content, Place, Storage, Value};
use crate::snippet::lower::plan::key;
use crate::snippet::lower::{Lowerer, Lowering};
use crate::snippet::source::Span;

/// A cell that a round assigns.
pub struct Variable {
    pub cell: usize,
    /// Stands for what it holds as the round starts.
    pub id: Id,
    pub next: Content,
}

pub struct Round {
    pub steps: Vec<Step>,
    /// The counter comes first.
    pub variables: Vec<Variable>,
    pub fetches: Fetches,
    /// The first id made in the round.
    pub first: Id,
    /// By id from `first` on: whether it may differ between rounds.
    pub varies: Vec<bool>,
    /// By step: which argument is a running total, if it adds to one.
    pub totals: Vec<Option<usize>>,
}

impl<'a> Lowerer<'a> {
    /// `None` unless every round does the same arithmetic on the same variables.
    pub(super) fn record(
        &mut self,
        repeated: &'a Loop,
        counter: &Counter<'a>,
    ) -> Lowering<Option<Round>> {
        let place = self.place(counter.variable)?;
        let (Storage::Cells(cell), 1) =
            (&self.regions[place.region].storage, self.regions[place.region].len)
        else {
            return Ok(None);
        };
        if !self.plan.may_replay(key(repeated)) || !self.is_arithmetic(repeated, counter) {
            return Ok(None);
        }
        let (mut cells, outer) = (vec![*cell], std::mem::replace(&mut self.mask, self.one));
        loop {
            // What fails only on symbols is left to the next pass, which goes round by round.
            let tried = self.try_round(repeated, counter, &mut cells);
            let round = tried.inspect_err(|_| self.plan.forbid_replay(key(repeated)))?;
            if round.as_ref().is_none_or(|round| round.variables.len() == cells.len()) {
                self.mask = outer;
                return Ok(round);
            }
        }
    }

    /// Lowers a round with `cells` as its variables, and adds any others that it assigns.
    fn try_round(
        &mut self,
        repeated: &'a Loop,
        counter: &Counter<'a>,
        cells: &mut Vec<usize>,
    ) -> Lowering<Option<Round>> {
        let (start, first, span) =
            (self.graph.steps.len(), self.graph.origins.len(), repeated.span);
        self.fetches = Some(Vec::new());
        self.open(self.one, span);
        for &cell in cells.iter() {
            let id = self.graph.fresh(Origin::Computed);
            self.set(cell, Content { id, ..self.cells[cell] });
        }
        let bound = self.number(counter.bound)?;
        self.statement(&repeated.body, span)?;
        self.set_flag(self.jumps.continued, self.zero);
        let (_, mut changes) = self.leave();
        let (steps, fetches) = (self.graph.steps.split_off(start), self.fetches.take());
        changes.remove(&self.jumps.continued);
        let is_regular = self.graph.value(bound).is_some()
            && changes[&cells[0]].id == first
            && changes.values().all(|content| content.region.is_none())
            && !steps.iter().any(|step| matches!(step, Step::Store { .. }));
        if !is_regular {
            return Ok(None);
        }
        let variables = cells.iter().zip(first..);
        let variables: Vec<Variable> =
            variables.map(|(&cell, id)| Variable { cell, id, next: changes[&cell] }).collect();
        cells.extend(changes.keys().filter(|&&cell| variables.iter().all(|one| one.cell != cell)));

        let mut varies = vec![false; self.graph.origins.len() - first];
        varies[..variables.len()].fill(true);
        let mut is_total = varies.clone();
        is_total[0] = false;
        let mut totals = vec![None; steps.len()];
        for (step, total) in steps.iter().zip(&mut totals) {
            let Step::Compute { out, operation, arguments, .. } = step else { continue };
            let marked = |marks: &[bool], id: Id| id >= first && marks[id - first];
            let sides = match operation.name() {
                "+" => 0..2,
                "-" => 0..1,
                "?:" => 2..3,
                _ => 0..0,
            };
            *total = sides.into_iter().find(|&side| marked(&is_total, arguments[side]));
            is_total[out - first] = total.is_some();
            varies[out - first] = arguments.iter().any(|&id| marked(&varies, id));
        }
        Ok(Some(Round {
            steps,
            variables,
            fetches: fetches.unwrap_or_default(),
            first,
            varies,
            totals,
        }))
    }

    /// While a round is recorded, a load at a computed index waits for the replay.
    pub(in super::super) fn defer_load(&mut self, place: &Place, span: Span) -> Option<Value> {
        let region = &self.regions[place.region];
        let is_deferred =
            self.graph.value(place.offset).is_none() && !region.holds_pointer && region.len > 1;
        let fetches = self.fetches.as_mut().filter(|_| is_deferred)?;
        if region.lasting && matches!(region.storage, Storage::Table(_)) {
            self.lasting.read.entry(region.name.clone()).or_insert(span);
        }
        let (out, arguments) = (self.graph.fresh(Origin::Computed), vec![place.offset, self.mask]);
        let (operation, site) = (Operation::Pick, span.into());
        self.graph.steps.push(Step::Compute { out, operation, arguments, site });
        fetches.push((out, place.clone()));
        Some(Value::Number(out, region.scalar))
    }

    /// Whether a loop's body has no draw, call or jump out, and assigns only at fixed places.
    fn is_arithmetic(&self, repeated: &'a Loop, counter: &Counter<'a>) -> bool {
        let (mut moving, mut indices) = (vec![counter.name], Vec::new());
        self.is_pure(counter.bound)
            && self.survey(&repeated.body, &mut moving, &mut indices)
            && !indices.iter().any(|index| moving.iter().any(|name| mentions(index, name)))
    }

    /// Lists the names that a statement assigns, and the indices at which it does so.
    fn survey(
        &self,
        statement: &'a Stmt,
        names: &mut Vec<&'a str>,
        indices: &mut Vec<&'a Expr>,
    ) -> bool {
        match statement {
            Stmt::Continue(_) => true,
            Stmt::Block(all) => all.iter().all(|one| self.survey(one, names, indices)),
            Stmt::If { condition, then, otherwise } => {
                self.is_pure(condition)
                    && self.survey(then, names, indices)
                    && otherwise.as_ref().is_none_or(|other| self.survey(other, names, indices))
            }
            Stmt::Declare(all) => all.iter().all(|one| {
                names.push(&one.name);
                let is_number = one.dimensions.is_empty() && !one.ty.pointer && !one.is_static;
                is_number
                    && one.initialiser.as_ref().is_none_or(
                        |with| matches!(with, Initialiser::Value(value) if self.is_pure(value)),
                    )
            }),
            Stmt::Expr(Expr { kind: ExprKind::Assign(_, target, value), .. }) => {
                let mut part = &**target;
                while let ExprKind::Index(array, index) = &part.kind {
                    indices.push(index);
                    part = array;
                }
                let ExprKind::Name(name) = &part.kind else { return false };
                names.push(name);
                self.is_pure(target) && self.is_pure(value)
            }
            _ => false,
        }
    }
}
