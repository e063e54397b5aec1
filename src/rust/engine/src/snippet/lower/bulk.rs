//! Functions that fill an array: `memset`, `memcpy` and `rmultinom`.

use super::builtin::SHARE;
use super::expression::bytes;
use super::memory::{Place, Value};
use super::{Lowerer, Lowering};
use crate::snippet::ast::{Expr, Scalar};
use crate::snippet::format::Template;
use crate::snippet::graph::{Operation, Severity, Site, function};
use crate::snippet::source::{Diagnostic, Span};

/// How far from 1 R lets the chances of a multinomial add up.
const SUM_SLACK: f64 = 1e-7;

impl<'a> Lowerer<'a> {
    /// `memset` to zero, `memcpy` or `memmove`, of a known number of whole elements.
    pub(super) fn copy_bytes(
        &mut self,
        name: &str,
        arguments: &'a [Expr],
        span: Span,
    ) -> Lowering<Value> {
        let beyond =
            |what: &str| Diagnostic::unsupported(span, format!("`{name}` is given {what}."));
        let first_element = |this: &mut Self, argument: &'a Expr| match this.value(argument)? {
            Value::Pointer(place) if !this.regions[place.region].holds_pointer => {
                Ok(Place { dimensions: Vec::new(), ..place })
            }
            _ => Err(beyond("something other than an array of numbers")),
        };
        let target = first_element(self, &arguments[0])?;
        let scalar = self.regions[target.region].scalar;
        let source = if name == "memset" {
            let byte = self.number(&arguments[1])?;
            (byte == self.zero).then_some(None).ok_or_else(|| beyond("a byte other than 0"))?
        } else {
            let source = Value::Pointer(first_element(self, &arguments[1])?);
            Some(self.pointer_to(scalar, &source, span)?)
        };
        let size = self.number(&arguments[2])?;
        let count = self.graph.value(size).map(|size| size / bytes(scalar, false));
        let count = count.filter(|count| *count >= 0.0 && count.fract() == 0.0);
        let count = count.ok_or_else(|| beyond("a size that is not a known number of elements"))?;
        // One element too many is enough to report a size that is too large.
        let count = (count as usize).min(self.regions[target.region].len + 1);
        self.spend(count, span)?;
        let mut values = vec![Value::Number(self.zero, scalar); count];
        if let Some(source) = source {
            for (index, value) in values.iter_mut().enumerate() {
                let place = self.nth(&source, index, span);
                *value = self.load(&place, span)?;
            }
        }
        for (index, value) in values.into_iter().enumerate() {
            let place = self.nth(&target, index, span);
            self.store(&place, value, span)?;
        }
        Ok(Value::Pointer(target))
    }

    /// Each class but the last takes a binomial share of those still unplaced.
    pub(super) fn multinomial(&mut self, arguments: &'a [Expr], span: Span) -> Lowering<Value> {
        let (mut unplaced, count) = (self.int(&arguments[0])?, self.fixed_count(&arguments[2])?);
        let chances = self.read_array(&arguments[1], count)?;
        let counts = self.value(&arguments[3])?;
        let counts = self.pointer_to(Scalar::Int, &counts, arguments[3].span)?;
        let (mut shares, mut total) = (Vec::new(), self.zero);
        let mut is_negative = self.graph.apply("<", &[unplaced, self.zero], span);
        for &chance in chances.iter().rev() {
            total = self.graph.apply("+", &[chance, total], span);
            shares.push(self.graph.compute(Operation::Call(&SHARE), &[chance, total], span.into()));
            let is_below = self.graph.apply("<", &[chance, self.zero], span);
            is_negative = self.graph.either(is_negative, is_below, span);
        }
        let text = "`rmultinom` is given a negative size or chance.";
        self.say_where(is_negative, Severity::Error, Template::default().text(text), vec![], span);
        let (gap, slack) =
            (self.graph.apply("-", &[total, self.one], span), self.graph.constant(SUM_SLACK));
        let gap = self.graph.apply("fabs", &[gap], span);
        let is_near = self.graph.apply("<=", &[gap, slack], span);
        let is_far = self.graph.apply("!", &[is_near], span);
        let template = Template::default().text("The chances in `rmultinom` add up to ").number();
        self.say_where(is_far, Severity::Error, template.text(", not 1."), vec![total], span);
        for (index, &share) in shares.iter().rev().enumerate() {
            let mut drawn = unplaced;
            if index + 1 < count {
                let draw = Operation::Call(function("rbinom"));
                drawn = self.graph.compute(draw, &[unplaced, share], Site::from(span));
                unplaced = self.graph.apply("-", &[unplaced, drawn], span);
            }
            let place = self.nth(&counts, index, span);
            self.store(&place, Value::Number(drawn, Scalar::Int), span)?;
        }
        Ok(Value::Void)
    }
}
