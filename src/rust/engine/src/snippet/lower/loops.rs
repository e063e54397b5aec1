//! Loops: unrolled where their length is known and the budget allows, and else run as loops.

use super::memory::{Storage, Value};
use super::plan::key;
use super::{Lowerer, Lowering};
use crate::functions::lookup;
use crate::memory::check_fits;
use crate::snippet::ast::{Binary, Expr, ExprKind, Loop, Scalar, Stmt, Unary};
use crate::snippet::graph::Operation;
use crate::snippet::source::{Diagnostic, Span};

/// Longer loops run as loops.
const MOST_UNROLLED_ROUNDS: usize = 10_000;
/// Likewise loops that lanes have had this many chances to leave.
const MOST_UNROLLED_EXITS: usize = 32;
/// What a step takes while the snippet is compiled.
const STEP_BYTES: f64 = 500.0;
/// A shorter sum keeps its terms of weight zero.
const LEAST_SPARSE_ROUNDS: usize = 8;

/// The head of `for (...; variable < bound; variable++)`.
pub struct Counter<'a> {
    pub name: &'a str,
    pub variable: &'a Expr,
    pub bound: &'a Expr,
    is_inclusive: bool,
    step: &'a Expr,
}

impl<'a> Counter<'a> {
    fn of(repeated: &'a Loop) -> Option<Self> {
        let (condition, step) = (repeated.condition.as_ref()?, repeated.step.as_ref()?);
        let ExprKind::Binary(test @ (Binary::Less | Binary::LessEqual), variable, bound) =
            &condition.kind
        else {
            return None;
        };
        let stepped = match &step.kind {
            ExprKind::Postfix(Binary::Add, stepped) => stepped,
            ExprKind::Assign(Some(Binary::Add), stepped, size)
                if matches!(size.kind, ExprKind::Number(1.0, _)) =>
            {
                stepped
            }
            _ => return None,
        };
        let (ExprKind::Name(name), ExprKind::Name(other)) = (&variable.kind, &stepped.kind) else {
            return None;
        };
        let is_inclusive = *test == Binary::LessEqual;
        (name == other && !mentions(bound, name)).then_some(Counter {
            name,
            variable,
            bound,
            is_inclusive,
            step,
        })
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn any_loop(&mut self, repeated: &'a Loop) -> Lowering<()> {
        let span = repeated.span;
        if let Some(start) = &repeated.start {
            self.statement(start, span)?;
        }
        let was_in_loop = std::mem::replace(&mut self.jumps.in_loop, true);
        let (depth, outermost) = (self.branches.len(), self.unrolling);
        self.unrolling = outermost.or(Some(key(repeated)));
        let is_unrolled = !self.plan.is_rolled(key(repeated)) && self.unroll(repeated)?;
        self.unrolling = outermost;
        if !is_unrolled {
            self.repeat(span, |this| this.round(repeated))?;
        }
        self.close_to(depth, span)?;
        self.set_flag(self.jumps.broken, self.zero);
        self.jumps.in_loop = was_in_loop;
        Ok(())
    }

    /// Unrolls rounds while they are known to happen. True if that was the whole loop.
    fn unroll(&mut self, repeated: &'a Loop) -> Lowering<bool> {
        let (span, depth) = (repeated.span, self.branches.len());
        let Some(condition) = &repeated.condition else { return Ok(false) };
        if !repeated.tests_first || matches!(condition.kind, ExprKind::Number(..)) {
            return Ok(false);
        }
        let (mut total, mut gaps) = (0, None);
        let counter = Counter::of(repeated);
        if let Some(counter) = &counter {
            total = self.rounds_left(counter)?.unwrap_or(0);
            gaps = self.zero_runs(repeated, counter, total)?;
            total = gaps.as_ref().map_or(total, |gaps| gaps.len() - 1);
        }
        if total > MOST_UNROLLED_ROUNDS {
            return Ok(false);
        }
        if let Some(counter) = &counter
            && self.replay(repeated, counter, total, gaps.as_deref())?
        {
            return Ok(true);
        }
        let before = self.size();
        for done in 0..=MOST_UNROLLED_ROUNDS {
            let gap = gaps.as_ref().and_then(|gaps| gaps.get(done)).filter(|&&gap| gap > 0);
            if let Some((&gap, counter)) = gap.zip(counter.as_ref()) {
                let place = self.place(counter.variable)?;
                let gap = self.literal(gap as f64, Scalar::Int);
                self.update(&place, Binary::Add, gap, span)?;
            }
            let test = self.unevaluated(span, |this| this.number(condition))?;
            let can_go_on = self.branches.len() < depth + MOST_UNROLLED_EXITS;
            if !self.graph.truth(test).is_some_and(|goes_on| can_go_on || !goes_on) {
                break;
            }
            // Some rounds show what the rest will cost, which spares a pass that must fail.
            let ahead = if done == 16 { total.saturating_sub(done) / done } else { 0 };
            let (now, budget) = (self.size(), self.plan.budget());
            let more = (ahead * (now.0 - before.0), ahead * (now.1 - before.1));
            if now.0 + more.0 > budget.0
                || now.1 + more.1 > budget.1
                || more.1 > 0 && check_fits(STEP_BYTES * more.1 as f64, String::new).is_err()
            {
                return Err(self.too_long(span));
            }
            self.round(repeated)?;
            if !self.keep_running(span) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The work and the steps that count against the budget.
    fn size(&self) -> (usize, usize) {
        (self.unrolled_work, self.graph.steps.len() + self.graph.prologue.len())
    }

    /// Ends this pass. The next runs the outermost loop that is being unrolled as a loop.
    pub(super) fn too_long(&mut self, span: Span) -> Diagnostic {
        self.unrolling.into_iter().for_each(|outermost| self.plan.roll(outermost));
        Diagnostic::unsupported(span, "The code is too large.")
    }

    fn rounds_left(&mut self, counter: &Counter<'a>) -> Lowering<Option<usize>> {
        let [from, to] = self.unevaluated(counter.bound.span, |this| {
            Ok([this.value(counter.variable)?, this.value(counter.bound)?])
        })?;
        let whole = |value| match value {
            Value::Number(id, scalar) if scalar.is_whole() => self.graph.value(id),
            _ => None,
        };
        let ends = whole(from).filter(|&from| from >= 0.0).zip(whole(to));
        Ok(ends.map(|(from, to)| (to - from + f64::from(counter.is_inclusive)) as usize))
    }

    /// For a loop that only adds up terms with a constant weight, as in `sum += W[u][v] * x[v]`:
    /// the rounds of weight zero before each other round, and after the last.
    fn zero_runs(
        &mut self,
        repeated: &'a Loop,
        counter: &Counter<'a>,
        rounds: usize,
    ) -> Lowering<Option<Vec<usize>>> {
        let sum = self.lone_sum(&repeated.body).filter(|_| rounds >= LEAST_SPARSE_ROUNDS);
        let Some((total, term)) = sum else { return Ok(None) };
        if total == counter.name || mentions(counter.bound, total) || !self.is_pure(counter.bound) {
            return Ok(None);
        }
        for weight in factors(term) {
            let is_element = matches!(weight.kind, ExprKind::Index(..));
            if !is_element || !is_linear(weight, counter.name) || mentions(weight, total) {
                continue;
            }
            let [first, second] = self.unevaluated(weight.span, |this| {
                let first = this.place(weight)?;
                this.value(counter.step)?;
                Ok([first, this.place(weight)?])
            })?;
            let offsets = self.graph.value(first.offset).zip(self.graph.value(second.offset));
            let Some((start, stride)) = offsets.map(|(start, next)| (start, next - start)) else {
                continue;
            };
            let region = &self.regions[first.region];
            let offset = |round: usize| start + stride * round as f64;
            let is_inside = |round| (0.0..region.len as f64).contains(&offset(round));
            let is_sum = self.find(total).is_none_or(|found| {
                found.region == first.region || self.regions[found.region].holds_pointer
            });
            let may_change =
                is_sum && !region.read_only && matches!(region.storage, Storage::Cells(_));
            if may_change || stride == 0.0 || !is_inside(0) || !is_inside(rounds - 1) {
                continue;
            }
            let mut gaps = vec![0];
            for round in 0..rounds {
                match self.known_element(region, offset(round) as usize) {
                    Some(0.0) => *gaps.last_mut().expect("it starts with one") += 1,
                    _ => gaps.push(0),
                }
            }
            if gaps.len() <= rounds {
                if region.lasting && !region.read_only {
                    self.lasting.read.entry(region.name.clone()).or_insert(weight.span);
                }
                return Ok(Some(gaps));
            }
        }
        Ok(None)
    }

    /// The variable and the term, if all that `statement` can do is add the one to the other.
    fn lone_sum(&self, statement: &'a Stmt) -> Option<(&'a str, &'a Expr)> {
        match statement {
            Stmt::Block(only) if only.len() == 1 => self.lone_sum(&only[0]),
            Stmt::If { condition, then, otherwise: None } if self.is_pure(condition) => {
                self.lone_sum(then)
            }
            Stmt::Expr(Expr {
                kind: ExprKind::Assign(Some(Binary::Add | Binary::Subtract), total, term),
                ..
            }) if self.is_pure(total) && self.is_pure(term) => Some((root(total)?, term)),
            _ => None,
        }
    }

    pub(super) fn is_pure(&self, expression: &Expr) -> bool {
        !expression.contains(&|part| match &part.kind {
            ExprKind::Assign(..) | ExprKind::Postfix(..) => true,
            ExprKind::Call { name, .. } => {
                self.unit.functions.iter().any(|own| own.name == *name)
                    || lookup(name).is_none_or(|known| Operation::Call(known).is_draw())
            }
            _ => false,
        })
    }

    /// One round. A lane that fails the condition breaks out.
    fn round(&mut self, repeated: &'a Loop) -> Lowering<()> {
        let (span, depth) = (repeated.span, self.branches.len());
        if repeated.tests_first {
            self.break_unless(repeated.condition.as_ref())?;
        }
        if self.keep_running(span) {
            self.statement(&repeated.body, span)?;
            self.set_flag(self.jumps.continued, self.zero);
            if self.keep_running(span) {
                repeated.step.as_ref().map(|step| self.value(step)).transpose()?;
                if !repeated.tests_first {
                    self.break_unless(repeated.condition.as_ref())?;
                }
            }
        }
        self.close_to(depth, span)
    }

    fn break_unless(&mut self, condition: Option<&'a Expr>) -> Lowering<()> {
        if let Some(condition) = condition {
            let test = self.number(condition)?;
            let fails = self.graph.apply("!", &[test], condition.span);
            self.set_flag(self.jumps.broken, fails);
        }
        Ok(())
    }
}

pub fn mentions(expression: &Expr, name: &str) -> bool {
    expression.contains(&|part| matches!(&part.kind, ExprKind::Name(found) if found == name))
}

/// The variable or array that an assignment changes.
fn root(target: &Expr) -> Option<&str> {
    match &target.kind {
        ExprKind::Name(name) => Some(name),
        ExprKind::Index(array, _) => root(array),
        _ => None,
    }
}

/// The parts that make a product zero if they are.
fn factors(term: &Expr) -> Vec<&Expr> {
    match &term.kind {
        ExprKind::Binary(Binary::Multiply, left, right) => [factors(left), factors(right)].concat(),
        ExprKind::Binary(Binary::Divide, part, _) | ExprKind::Unary(Unary::Minus, part) => {
            factors(part)
        }
        _ => vec![term],
    }
}

/// Whether an element's address moves by equal strides as `name` counts up.
fn is_linear(element: &Expr, name: &str) -> bool {
    fn is_linear_index(index: &Expr, name: &str) -> bool {
        match &index.kind {
            ExprKind::Name(_) => true,
            ExprKind::Binary(
                operator @ (Binary::Add | Binary::Subtract | Binary::Multiply),
                a,
                b,
            ) => {
                let is_square =
                    *operator == Binary::Multiply && mentions(a, name) && mentions(b, name);
                !is_square && is_linear_index(a, name) && is_linear_index(b, name)
            }
            _ => !mentions(index, name),
        }
    }
    match &element.kind {
        ExprKind::Index(array, index) => is_linear(array, name) && is_linear_index(index, name),
        _ => !mentions(element, name),
    }
}
