//! Branches and loops whose course is known only at run time.

use super::memory::{Content, Place};
use super::{Lowerer, Lowering};
use crate::snippet::graph::{Carried, Id, Origin, Step};
use crate::snippet::source::{Diagnostic, Span};
use std::collections::BTreeMap;

/// The cells that say, lane by lane, which jump the current function has taken.
#[derive(Clone, Default)]
pub struct Jumps {
    pub continued: usize,
    pub broken: usize,
    pub returned: usize,
    /// Where a returned value goes.
    pub result: Option<Place>,
    pub in_loop: bool,
    pub in_switch: bool,
}

/// Code in progress that only some lanes run.
pub struct Branch {
    condition: Id,
    outer_mask: Id,
    mark: usize,
    /// Later cells are declared inside, and end with it.
    outer_cells: usize,
    /// What the cells that it changed held before.
    before: Changes,
}

type Changes = BTreeMap<usize, Content>;

impl Lowerer<'_> {
    pub(super) fn new_jumps(&mut self, result: Option<Place>) -> Jumps {
        let first = self.cells.len();
        self.cells.extend([Content::number(self.zero); 3]);
        Jumps {
            continued: first,
            broken: first + 1,
            returned: first + 2,
            result,
            ..Jumps::default()
        }
    }

    pub(super) fn set(&mut self, cell: usize, content: Content) {
        let before = std::mem::replace(&mut self.cells[cell], content);
        if let Some(branch) = self.branches.last_mut().filter(|branch| cell < branch.outer_cells) {
            branch.before.entry(cell).or_insert(before);
        }
    }

    pub(super) fn set_flag(&mut self, cell: usize, id: Id) {
        if self.cells[cell].id != id {
            self.set(cell, Content::number(id));
        }
    }

    /// The lanes that have taken no jump.
    pub(super) fn running(&mut self, span: Span) -> Id {
        let Jumps { continued, broken, returned, .. } = self.jumps;
        let left = self.graph.either(self.cells[broken].id, self.cells[returned].id, span);
        let jumped = self.graph.either(self.cells[continued].id, left, span);
        self.graph.apply("!", &[jumped], span)
    }

    /// Keeps what follows to the lanes that have taken no jump, until `close_to`.
    /// False if there are none.
    pub(super) fn keep_running(&mut self, span: Span) -> bool {
        let running = self.running(span);
        self.graph.truth(running).unwrap_or_else(|| {
            self.open(running, span);
            self.clear_jumps();
            true
        })
    }

    pub(super) fn clear_jumps(&mut self) {
        for cell in [self.jumps.continued, self.jumps.broken, self.jumps.returned] {
            self.set_flag(cell, self.zero);
        }
    }

    pub(super) fn open(&mut self, condition: Id, span: Span) {
        let mask = self.graph.both(self.mask, condition, span);
        self.graph.steps.push(Step::Guard { mask });
        self.branches.push(Branch {
            condition,
            outer_mask: std::mem::replace(&mut self.mask, mask),
            mark: self.graph.mark(),
            outer_cells: self.cells.len(),
            before: Changes::new(),
        });
    }

    /// Ends the innermost branch and undoes it. Gives its condition and what it had changed.
    pub(super) fn leave(&mut self) -> (Id, Changes) {
        let mut branch = self.branches.pop().expect("a branch is open");
        self.graph.steps.push(Step::EndGuard);
        self.graph.forget(branch.mark);
        self.mask = branch.outer_mask;
        for (&cell, content) in &mut branch.before {
            std::mem::swap(&mut self.cells[cell], content);
        }
        (branch.condition, branch.before)
    }

    /// Ends branches until `depth` are left.
    pub(super) fn close_to(&mut self, depth: usize, span: Span) -> Lowering<()> {
        while self.branches.len() > depth {
            let (condition, changes) = self.leave();
            self.join(condition, &changes, &Changes::new(), span)?;
        }
        Ok(())
    }

    fn join(&mut self, condition: Id, yes: &Changes, no: &Changes, span: Span) -> Lowering<()> {
        self.spend(yes.len() + no.len(), span)?;
        for &cell in yes.keys().chain(no.keys().filter(|cell| !yes.contains_key(cell))) {
            let side = |changes: &Changes| *changes.get(&cell).unwrap_or(&self.cells[cell]);
            let merged = self.merge(condition, side(yes), side(no), span)?;
            self.set(cell, merged);
        }
        Ok(())
    }

    pub(super) fn merge(
        &mut self,
        condition: Id,
        yes: Content,
        no: Content,
        span: Span,
    ) -> Lowering<Content> {
        if yes.region.zip(no.region).is_some_and(|(one, other)| one != other) {
            return Err(two_arrays(span));
        }
        let id = self.graph.select(condition, yes.id, no.id, span);
        let origin = match (yes.region, no.region) {
            (Some(_), Some(_)) => yes.origin.filter(|_| yes.origin == no.origin),
            _ => yes.origin.or(no.origin),
        };
        Ok(Content { id, region: yes.region.or(no.region), origin, stale: yes.stale || no.stale })
    }

    /// Lowers `side(true)` for the lanes that meet `condition` and `side(false)` for the rest.
    /// A side that no lane can take is left out.
    pub(super) fn choose<T>(
        &mut self,
        condition: Id,
        span: Span,
        mut side: impl FnMut(&mut Self, bool) -> Lowering<T>,
    ) -> Lowering<[Option<T>; 2]> {
        if let Some(taken) = self.graph.truth(condition) {
            let only = Some(side(self, taken)?);
            return Ok(if taken { [only, None] } else { [None, only] });
        }
        self.open(condition, span);
        let (yes, (_, yes_changes)) = (side(self, true)?, self.leave());
        let opposite = self.graph.apply("!", &[condition], span);
        self.open(opposite, span);
        let (no, (_, no_changes)) = (side(self, false)?, self.leave());
        self.join(condition, &yes_changes, &no_changes, span)?;
        Ok([Some(yes), Some(no)])
    }

    /// Lowers `inner` and throws its steps and changes away: only its type is wanted.
    pub(super) fn unevaluated<T>(
        &mut self,
        span: Span,
        inner: impl FnOnce(&mut Self) -> Lowering<T>,
    ) -> Lowering<T> {
        let length = self.graph.steps.len();
        self.open(self.zero, span);
        let result = inner(self)?;
        self.leave();
        self.graph.steps.truncate(length);
        Ok(result)
    }

    /// A loop that runs `round` until every lane has broken out or returned.
    ///
    /// Which cells it changes is found by trial: lower it, and again with those as variables.
    pub(super) fn repeat(
        &mut self,
        span: Span,
        round: impl Fn(&mut Self) -> Lowering<()>,
    ) -> Lowering<()> {
        let (start, mark) = (self.graph.steps.len(), self.graph.mark());
        // Each changed cell's content as a round starts; `entry` has it from before the loop.
        let (mut variables, mut entry) = (Changes::new(), Changes::new());
        loop {
            self.graph.steps.push(Step::Loop { carried: Vec::new(), span });
            self.graph.forget_arrays();
            let active = self.graph.fresh(Origin::Computed);
            variables.iter().for_each(|(&cell, &content)| self.cells[cell] = content);
            self.open(active, span);
            self.clear_jumps();
            round(self)?;
            let running = self.running(span);
            let (_, mut changes) = self.leave();
            changes.remove(&self.jumps.broken);
            changes.retain(|&cell, content| *content != self.cells[cell]);
            entry.iter().for_each(|(&cell, &content)| self.cells[cell] = content);
            self.spend(variables.len(), span)?;

            let known = variables.len();
            for (&cell, changed) in &changes {
                let before = *entry.entry(cell).or_insert(self.cells[cell]);
                let region = before.region.or(changed.region);
                let origin = changed
                    .origin
                    .filter(|_| before.region.is_none() || before.origin == changed.origin);
                let fresh =
                    Content { id: self.graph.fresh(Origin::Computed), region, origin, ..before };
                variables.entry(cell).or_insert(fresh);
            }
            if variables.len() > known {
                self.graph.steps.truncate(start);
                self.graph.forget(mark);
                continue;
            }

            let mut carried = Vec::new();
            for (&cell, &variable) in &variables {
                let changed = *changes.get(&cell).unwrap_or(&variable);
                let next = self.merge(active, changed, variable, span)?.id;
                carried.push(Carried { variable: variable.id, first: entry[&cell].id, next });
                self.set(cell, variable);
            }
            let next = self.graph.apply("&&", &[active, running], span);
            carried.push(Carried { variable: active, first: self.one, next });
            let again = self.graph.both(self.mask, next, span);
            self.graph.steps[start] = Step::Loop { carried, span };
            self.graph.steps.push(Step::EndLoop { again });
            self.graph.forget(mark);
            return Ok(());
        }
    }
}

pub fn two_arrays(span: Span) -> Diagnostic {
    Diagnostic::unsupported(span, "A pointer may point into either of two arrays.")
}
