//! Statements.

use super::memory::Value;
use super::{Lowerer, Lowering};
use crate::snippet::ast::{Case, Expr, Stmt};
use crate::snippet::graph::Id;
use crate::snippet::source::{Diagnostic, Span};
use std::collections::HashMap;

impl<'a> Lowerer<'a> {
    /// Statements in a scope of their own. `span` is the nearest place, for errors.
    pub(super) fn block(&mut self, statements: &'a [Stmt], span: Span) -> Lowering<()> {
        self.scoped(|this| this.sequence(statements, span))
    }

    fn scoped(&mut self, inner: impl FnOnce(&mut Self) -> Lowering<()>) -> Lowering<()> {
        self.scopes.push(HashMap::new());
        inner(self)?;
        self.scopes.pop();
        Ok(())
    }

    fn sequence(&mut self, statements: &'a [Stmt], span: Span) -> Lowering<()> {
        let depth = self.branches.len();
        for statement in statements {
            if !self.keep_running(span) {
                break;
            }
            self.statement(statement, span)?;
        }
        self.close_to(depth, span)
    }

    pub(super) fn statement(&mut self, statement: &'a Stmt, near: Span) -> Lowering<()> {
        self.nested(near, |this| match statement {
            Stmt::Expr(expression) => this.value(expression).map(drop),
            Stmt::Declare(all) => all.iter().try_for_each(|one| this.declare(one)),
            Stmt::Block(statements) => this.block(statements, near),
            Stmt::If { condition, then, otherwise } => {
                let (test, span) = (this.number(condition)?, condition.span);
                let side = |this: &mut Self, taken| {
                    let statement = if taken { Some(then) } else { otherwise.as_ref() };
                    statement.map_or(Ok(()), |statement| this.statement(statement, span))
                };
                this.choose(test, span, side).map(drop)
            }
            Stmt::Loop(repeated) => this.scoped(|this| this.any_loop(repeated)),
            Stmt::Switch { subject, cases } => this.scoped(|this| this.switch(subject, cases)),
            Stmt::Break(span) => {
                let allowed = this.jumps.in_loop || this.jumps.in_switch;
                this.jump(this.jumps.broken, allowed, *span)
            }
            Stmt::Continue(span) => this.jump(this.jumps.continued, this.jumps.in_loop, *span),
            Stmt::Return(value, span) => {
                let value = value.as_ref().map(|value| this.value(value)).transpose()?;
                if let Some((place, value)) = this.jumps.result.clone().zip(value) {
                    this.store(&place, value, *span)?;
                }
                this.jump(this.jumps.returned, true, *span)
            }
        })
    }

    fn jump(&mut self, flag: usize, allowed: bool, span: Span) -> Lowering<()> {
        if !allowed {
            return Err(Diagnostic::invalid(span, "There is no loop here to leave.")
                .hint("`return;` ends the snippet."));
        }
        self.set_flag(flag, self.one);
        Ok(())
    }

    fn switch(&mut self, subject: &'a Expr, cases: &'a [Case]) -> Lowering<()> {
        let span = subject.span;
        let chosen = self.whole_number(subject)?;
        let (mut matches, mut any_match) = (Vec::new(), self.zero);
        for case in cases {
            let label = case.label.as_ref().map(|label| self.whole_number(label)).transpose()?;
            let is_match = label.map(|label| self.graph.apply("==", &[chosen, label], span));
            any_match = self.graph.either(any_match, is_match.unwrap_or(self.zero), span);
            matches.push(is_match);
        }
        let no_match = self.graph.apply("!", &[any_match], span);
        let was_in_switch = std::mem::replace(&mut self.jumps.in_switch, true);
        // The lanes that run on from the case above.
        let mut falling = self.zero;
        for (case, is_match) in cases.iter().zip(matches) {
            let entering = self.graph.either(falling, is_match.unwrap_or(no_match), span);
            let [running, _] = self.choose(entering, span, |this, taken| {
                if taken { this.case(&case.body, span) } else { Ok(this.zero) }
            })?;
            falling = self.graph.both(entering, running.unwrap_or(self.zero), span);
            self.declare_skipped(&case.body)?;
        }
        self.jumps.in_switch = was_in_switch;
        Ok(())
    }

    /// Gives the lanes that reach the end of `body`.
    fn case(&mut self, body: &'a [Stmt], span: Span) -> Lowering<Id> {
        self.clear_jumps();
        self.sequence(body, span)?;
        let running = self.running(span);
        self.set_flag(self.jumps.broken, self.zero);
        Ok(running)
    }

    pub(super) fn whole_number(&mut self, expression: &'a Expr) -> Lowering<Id> {
        match self.value(expression)? {
            Value::Number(id, scalar) if scalar.is_whole() => Ok(id),
            _ => Err(Diagnostic::invalid(expression.span, "An `int` is needed here.")
                .hint("Convert it, as in `(int) x`.")),
        }
    }
}
