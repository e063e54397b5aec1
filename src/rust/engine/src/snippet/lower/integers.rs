//! C's integer types, held as whole `f64`s. A `size_t` that has wrapped below zero is held as the
//! negative number, so that adding and multiplying stay exact.

use super::{Lowerer, Lowering};
use crate::snippet::ast::{Binary, Scalar};
use crate::snippet::format::Template;
use crate::snippet::graph::{Id, Operation, Severity};
use crate::snippet::source::{Diagnostic, Span};
use std::sync::Arc;

/// From here on an `f64` no longer holds every whole number.
const EXACT_LIMIT: f64 = (1_u64 << 53) as f64;
/// An `int` times a constant up to this stays below that limit.
const SAFE_FACTOR: f64 = (1 << 21) as f64;

impl Lowerer<'_> {
    /// The low 32 bits of a whole number, as an `int` or an `unsigned`.
    pub(super) fn low_bits(&mut self, whole: Id, to: Scalar, span: Span) -> Id {
        let lift = if to == Scalar::Int { 0.5 } else { 0.0 };
        let [period, lift] = [2_f64.powi(32), lift].map(|value| self.graph.constant(value));
        let turns = self.graph.apply("/", &[whole, period], span);
        let turns = self.graph.apply("+", &[turns, lift], span);
        let turns = self.graph.apply("floor", &[turns], span);
        let excess = self.graph.apply("*", &[turns, period], span);
        self.graph.apply("-", &[whole, excess], span)
    }

    /// The number that a `size_t` stands for.
    pub(super) fn size_as_real(&mut self, size: Id, span: Span) -> Id {
        let period = self.graph.constant(2_f64.powi(64));
        let has_wrapped = self.graph.apply("<", &[size, self.zero], span);
        let lift = self.graph.select(has_wrapped, period, self.zero, span);
        self.graph.apply("+", &[size, lift], span)
    }

    /// `<` or `<=` of two `size_t`s: where only one has wrapped, it is the larger.
    pub(super) fn compare_sizes(&mut self, name: &str, [a, b]: [Id; 2], span: Span) -> Id {
        let signs = [a, b].map(|size| self.graph.apply("<", &[size, self.zero], span));
        let are_alike = self.graph.apply("==", &signs, span);
        let plain = self.graph.apply(name, &[a, b], span);
        self.graph.select(are_alike, plain, signs[1], span)
    }

    /// An operator other than division on two `unsigned`s.
    pub(super) fn wrapping(&mut self, operator: Binary, [a, b]: [Id; 2], span: Span) -> Id {
        let plain = match operator {
            Binary::Add => Some("+"),
            Binary::Subtract => Some("-"),
            Binary::Multiply if self.is_safe_product([a, b]) => Some("*"),
            _ => None,
        };
        if let Some(name) = plain {
            let exact = self.graph.apply(name, &[a, b], span);
            return self.low_bits(exact, Scalar::Unsigned, span);
        }
        let on_bits = move |values: &[f64]| {
            let (a, b) = (values[0] as u32, values[1] as u32);
            f64::from(match operator {
                Binary::BitAnd => a & b,
                Binary::BitOr => a | b,
                Binary::BitXor => a ^ b,
                Binary::ShiftLeft => a.wrapping_shl(b),
                Binary::ShiftRight => a.wrapping_shr(b),
                _ => a.wrapping_mul(b),
            })
        };
        self.graph.compute(Operation::Native(Arc::new(on_bits)), &[a, b], span.into())
    }

    fn is_safe_product(&self, factors: [Id; 2]) -> bool {
        factors.iter().any(|&id| self.graph.value(id).is_some_and(|x| x.abs() < SAFE_FACTOR))
    }

    /// Leaves to a compiler a `long` that may well outgrow an `f64`, and checks any other.
    pub(super) fn keep_exact(
        &mut self,
        result: Id,
        factors: Option<[Id; 2]>,
        span: Span,
    ) -> Lowering<()> {
        let is_exact = self.graph.value(result).map(|value| value.abs() < EXACT_LIMIT);
        if !is_exact.unwrap_or(factors.is_none_or(|factors| self.is_safe_product(factors))) {
            return Err(Diagnostic::unsupported(span, "This `long` may need more than 53 bits."));
        }
        if is_exact.is_some() {
            return Ok(());
        }
        let limit = self.graph.constant(EXACT_LIMIT);
        let size = self.graph.apply("fabs", &[result], span);
        let is_inexact = self.graph.apply("<=", &[limit, size], span);
        let template = Template::default().text(
            "A `long` or `size_t` has reached 2^53, past which the engine is not exact. Declare it \
             `int64_t`, with `#include <stdint.h>` in `globals`, to use the C compiler.",
        );
        self.say_where(is_inexact, Severity::Error, template, Vec::new(), span);
        Ok(())
    }

    pub(super) fn divide(
        &mut self,
        operator: Binary,
        [a, b]: [Id; 2],
        of: Scalar,
        span: Span,
    ) -> Id {
        let by_zero = self.graph.apply("==", &[b, self.zero], span);
        let template = Template::default().text("An integer is divided by zero.");
        self.say_where(by_zero, Severity::Error, template, Vec::new(), span);
        if of == Scalar::Size {
            let [left, right] = [a, b].map(|size| self.graph.apply("<", &[size, self.zero], span));
            let has_wrapped = self.graph.either(left, right, span);
            let text = "A `size_t` that has gone below zero is divided. Declare it `int`.";
            let template = Template::default().text(text);
            self.say_where(has_wrapped, Severity::Error, template, Vec::new(), span);
        }
        let ratio = self.graph.apply("/", &[a, b], span);
        let quotient = self.graph.apply("trunc", &[ratio], span);
        if operator == Binary::Divide {
            return quotient;
        }
        let covered = self.graph.apply("*", &[quotient, b], span);
        self.graph.apply("-", &[a, covered], span)
    }
}
