//! Expressions, with C's types. An `int` is held as a whole `f64`.

use super::flow::two_arrays;
use super::memory::{Place, Value};
use super::{Lowerer, Lowering, constants};
use crate::snippet::ast::{Binary, Expr, ExprKind, Scalar, Unary};
use crate::snippet::format::Template;
use crate::snippet::graph::{Id, Severity};
use crate::snippet::source::{Diagnostic, Span};

/// `Bool` stands for an `int` that is known to be 0 or 1.
const TRUTH: Scalar = Scalar::Bool;

impl<'a> Lowerer<'a> {
    pub(super) fn value(&mut self, expression: &'a Expr) -> Lowering<Value> {
        let span = expression.span;
        self.nested(span, |this| match &expression.kind {
            ExprKind::Number(value, scalar) => Ok(this.literal(*value, *scalar)),
            ExprKind::Text(_) => Err(Diagnostic::unsupported(span, "A string is used as a value.")),
            ExprKind::Name(name) if this.find(name).is_none() => match constants::constant(name) {
                Some((value, scalar)) => Ok(this.literal(value, scalar)),
                None => Err(this.undeclared(name, span)),
            },
            ExprKind::Name(_) | ExprKind::Index(..) | ExprKind::Unary(Unary::Dereference, _) => {
                let place = this.place(expression)?;
                this.load(&place, span)
            }
            ExprKind::Unary(Unary::Address, operand) => Ok(Value::Pointer(this.place(operand)?)),
            ExprKind::Unary(operator, operand) => this.unary(*operator, operand, span),
            ExprKind::Binary(operator @ (Binary::And | Binary::Or), left, right) => {
                this.logical(*operator == Binary::And, left, right, span)
            }
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (this.value(left)?, this.value(right)?);
                this.binary(*operator, left, right, span)
            }
            ExprKind::Assign(operator, target, value) => {
                if let ExprKind::Name(name) = &target.kind
                    && this.find(name).is_none()
                    && let Some(hint) = this.result_hint(name)
                {
                    let other = format!("A new variable is declared: `double {name};`.");
                    return Err(this.undeclared(name, target.span).hint(format!("{hint} {other}")));
                }
                let (place, value) = (this.place(target)?, this.value(value)?);
                match operator {
                    Some(operator) => Ok(this.update(&place, *operator, value, span)?.1),
                    None => this.store(&place, value, span),
                }
            }
            ExprKind::Postfix(operator, target) => {
                let (place, one) = (this.place(target)?, this.literal(1.0, Scalar::Int));
                Ok(this.update(&place, *operator, one, span)?.0)
            }
            ExprKind::Conditional(condition, yes, no) => this.conditional(condition, yes, no, span),
            ExprKind::Comma(first, second) => this.value(first).and_then(|_| this.value(second)),
            ExprKind::Call { name, name_span, arguments } => {
                this.call(name, *name_span, arguments, span)
            }
            ExprKind::Cast(ty, operand) => {
                let value = this.value(operand)?;
                Ok(match ty.scalar {
                    scalar if ty.pointer => Value::Pointer(Place {
                        origin: None,
                        ..this.pointer_to(scalar, &value, span)?
                    }),
                    Scalar::Void => Value::Void,
                    scalar => Value::Number(this.convert(&value, scalar, span)?, scalar),
                })
            }
            ExprKind::SizeOfType(ty) => {
                Ok(this.literal(bytes(ty.scalar, ty.pointer), Scalar::Size))
            }
            ExprKind::SizeOfExpr(operand) => {
                let place = this.unevaluated(span, |this| this.place(operand));
                let place =
                    place.map_err(|_| Diagnostic::unsupported(span, "`sizeof` is used."))?;
                let region = &this.regions[place.region];
                let size = place.elements() as f64 * bytes(region.scalar, region.holds_pointer);
                Ok(this.literal(size, Scalar::Size))
            }
        })
    }

    pub(super) fn literal(&mut self, value: f64, scalar: Scalar) -> Value {
        Value::Number(self.graph.constant(value), scalar)
    }

    /// The value of an expression that must be a number, of any type.
    pub(super) fn number(&mut self, expression: &'a Expr) -> Lowering<Id> {
        let value = self.value(expression)?;
        Ok(as_number(&value, expression.span)?.0)
    }

    pub(super) fn place(&mut self, expression: &'a Expr) -> Lowering<Place> {
        let span = expression.span;
        let pointer = |this: &mut Self, operand: &'a Expr| match this.value(operand)? {
            Value::Pointer(place) => Ok(place),
            _ => Err(Diagnostic::invalid(operand.span, "This is not an array or a pointer.")
                .hint("To index the variables from `x` on, write `(&x)[i]`.")),
        };
        match &expression.kind {
            ExprKind::Name(name) => {
                let found = self.find(name).ok_or_else(|| self.undeclared(name, span))?.clone();
                let offset = self.graph.constant(found.offset as f64);
                let origin = self.regions[found.region].names.as_ref().map(|_| found.offset);
                Ok(Place { region: found.region, offset, dimensions: found.dimensions, origin })
            }
            ExprKind::Unary(Unary::Dereference, operand) => pointer(self, operand),
            ExprKind::Index(array, index) => {
                // C reads `1[a]` as `a[1]`.
                let is_reversed = matches!(array.kind, ExprKind::Number(..));
                let (array, index) = if is_reversed { (index, array) } else { (array, index) };
                let (first, index) = (pointer(self, array)?, self.whole_number(index)?);
                Ok(self.advance(&first, index, span))
            }
            _ => Err(Diagnostic::invalid(span, "A variable is needed here.")
                .hint("To compare two values, write `==`.")),
        }
    }

    /// `place operator= value`. Gives the values before and after.
    pub(super) fn update(
        &mut self,
        place: &Place,
        operator: Binary,
        value: Value,
        span: Span,
    ) -> Lowering<(Value, Value)> {
        let before = self.load(place, span)?;
        let after = self.binary(operator, before.clone(), value, span)?;
        Ok((before, self.store(place, after, span)?))
    }

    pub(super) fn convert(&mut self, value: &Value, to: Scalar, span: Span) -> Lowering<Id> {
        let (id, from) = as_number(value, span)?;
        if from == to || from == Scalar::Bool {
            return Ok(id);
        }
        let id = match from {
            Scalar::Size if !to.is_whole() => self.size_as_real(id, span),
            // Whole arithmetic can leave -0, which C's integers do not have.
            _ if from.is_whole() && !to.is_whole() => self.graph.apply("+", &[id, self.zero], span),
            _ if !from.is_whole() && to.is_whole() && to > Scalar::Int => {
                self.graph.apply("trunc", &[id], span)
            }
            _ => id,
        };
        Ok(match to {
            Scalar::Bool => self.graph.apply("!=", &[id, self.zero], span),
            Scalar::Int if !from.is_whole() => self.graph.apply("(int)", &[id], span),
            Scalar::Int | Scalar::Unsigned => self.low_bits(id, to, span),
            Scalar::Float => self.graph.apply("(float)", &[id], span),
            _ => id,
        })
    }

    fn unary(&mut self, operator: Unary, operand: &'a Expr, span: Span) -> Lowering<Value> {
        let (id, scalar) = as_number(&self.value(operand)?, span)?;
        if operator == Unary::BitNot && !scalar.is_whole() {
            return Err(Diagnostic::invalid(span, "`~` works only on integers.")
                .hint("Write `!` for \"not\"."));
        }
        let promoted = scalar.max(Scalar::Int);
        let id = match operator {
            Unary::Not => return Ok(Value::Number(self.graph.apply("!", &[id], span), TRUTH)),
            Unary::Minus => self.graph.apply("neg", &[id], span),
            Unary::BitNot => {
                let minus_one = self.graph.constant(-1.0);
                self.graph.apply("-", &[minus_one, id], span)
            }
            _ => id,
        };
        let wraps = promoted == Scalar::Unsigned;
        Ok(Value::Number(if wraps { self.low_bits(id, promoted, span) } else { id }, promoted))
    }

    /// `&&` and `||`: only the lanes that need the right side run it.
    fn logical(&mut self, and: bool, left: &'a Expr, right: &'a Expr, at: Span) -> Lowering<Value> {
        let left = self.number(left)?;
        let sides =
            self.choose(
                left,
                at,
                |this, taken| {
                    if taken == and { this.number(right) } else { Ok(this.zero) }
                },
            )?;
        let right = sides[usize::from(!and)].unwrap_or(self.zero);
        Ok(Value::Number(
            self.graph.apply(if and { "&&" } else { "||" }, &[left, right], at),
            TRUTH,
        ))
    }

    fn conditional(
        &mut self,
        condition: &'a Expr,
        yes: &'a Expr,
        no: &'a Expr,
        span: Span,
    ) -> Lowering<Value> {
        let test = self.number(condition)?;
        let sides = self.choose(test, span, |this, taken| this.value(if taken { yes } else { no }));
        // A side that is never taken still has a say in the type.
        let mut typed = |side: Option<Value>, expression: &'a Expr| match side {
            Some(value) => Ok(value),
            None => Ok(match self.unevaluated(span, |this| this.value(expression))? {
                Value::Number(_, scalar) => Value::Number(self.zero, scalar),
                other => other,
            }),
        };
        let [taken, not_taken] = sides?;
        match (typed(taken, yes)?, typed(not_taken, no)?) {
            (Value::Pointer(yes), Value::Pointer(no)) => match self.graph.truth(test) {
                Some(taken) => Ok(Value::Pointer(if taken { yes } else { no })),
                None if yes.region != no.region => Err(two_arrays(span)),
                None => {
                    let offset = self.graph.select(test, yes.offset, no.offset, span);
                    let origin = yes.origin.filter(|_| yes.origin == no.origin);
                    Ok(Value::Pointer(Place { offset, origin, ..yes }))
                }
            },
            (Value::Void, _) | (_, Value::Void) => Ok(Value::Void),
            (yes, no) => {
                let (yes, no, scalar) = self.balance(&yes, &no, span)?;
                Ok(Value::Number(self.graph.select(test, yes, no, span), scalar))
            }
        }
    }

    /// C's usual arithmetic conversions.
    fn balance(&mut self, left: &Value, right: &Value, span: Span) -> Lowering<(Id, Id, Scalar)> {
        let scalar = as_number(left, span)?.1.max(as_number(right, span)?.1).max(Scalar::Int);
        Ok((self.convert(left, scalar, span)?, self.convert(right, scalar, span)?, scalar))
    }

    fn binary(&mut self, operator: Binary, left: Value, right: Value, at: Span) -> Lowering<Value> {
        use Binary::*;
        if matches!(left, Value::Pointer(_)) || matches!(right, Value::Pointer(_)) {
            return self.pointer_arithmetic(operator, left, right, at);
        }
        let right = match right {
            // A shift has the type of what is shifted.
            Value::Number(id, of)
                if of.is_whole() && matches!(operator, ShiftLeft | ShiftRight) =>
            {
                Value::Number(id, Scalar::Int)
            }
            other => other,
        };
        let (a, b, scalar) = self.balance(&left, &right, at)?;
        let is_whole = scalar.is_whole();
        let wraps = matches!(
            operator,
            Add | Subtract | Multiply | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight
        );
        if wraps && scalar == Scalar::Unsigned {
            return Ok(Value::Number(self.wrapping(operator, [a, b], at), scalar));
        }
        let (name, arguments) = match operator {
            Add => ("+", [a, b]),
            Subtract => ("-", [a, b]),
            Multiply => ("*", [a, b]),
            Divide if !is_whole => ("/", [a, b]),
            Less | Greater => ("<", if operator == Less { [a, b] } else { [b, a] }),
            LessEqual | GreaterEqual => ("<=", if operator == LessEqual { [a, b] } else { [b, a] }),
            Equal => ("==", [a, b]),
            NotEqual => ("!=", [a, b]),
            _ if !is_whole => return Err(needs_integers(operator, at)),
            Divide | Remainder => {
                return Ok(Value::Number(self.divide(operator, [a, b], scalar, at), scalar));
            }
            _ if scalar >= Scalar::Long => {
                return Err(Diagnostic::unsupported(at, "The bits of a `long` are used."));
            }
            BitAnd | And => ("&", [a, b]),
            BitOr | Or => ("|", [a, b]),
            BitXor => ("^", [a, b]),
            ShiftLeft => ("<<", [a, b]),
            ShiftRight => (">>", [a, b]),
        };
        let id = match (scalar, name) {
            (Scalar::Size, "<" | "<=") => self.compare_sizes(name, arguments, at),
            _ => self.graph.apply(name, &arguments, at),
        };
        if matches!(scalar, Scalar::Long | Scalar::Size)
            && matches!(operator, Add | Subtract | Multiply)
        {
            self.keep_exact(id, (operator == Multiply).then_some(arguments), at)?;
        }
        Ok(match scalar {
            _ if matches!(name, "<" | "<=" | "==" | "!=") => Value::Number(id, TRUTH),
            Scalar::Float => Value::Number(self.graph.apply("(float)", &[id], at), scalar),
            _ => Value::Number(id, scalar),
        })
    }

    fn pointer_arithmetic(
        &mut self,
        operator: Binary,
        left: Value,
        right: Value,
        span: Span,
    ) -> Lowering<Value> {
        use {Binary::*, Value::*};
        match (operator, left, right) {
            (Add | Subtract, Pointer(place), Number(steps, scalar))
            | (Add, Number(steps, scalar), Pointer(place))
                if scalar.is_whole() =>
            {
                let steps = match operator {
                    Subtract => self.graph.apply("neg", &[steps], span),
                    _ => steps,
                };
                Ok(Pointer(self.advance(&place, steps, span)))
            }
            (
                Subtract | Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual,
                Pointer(left),
                Pointer(right),
            ) if left.region == right.region && left.dimensions.is_empty() => {
                let offset = |place: Place| Number(place.offset, Scalar::Long);
                self.binary(operator, offset(left), offset(right), span)
            }
            // C allows this slip for `x[u] < 0`, and puts every address above zero.
            (Less | LessEqual | Greater | GreaterEqual, Pointer(_), Number(zero, Scalar::Int))
                if zero == self.zero =>
            {
                let holds = matches!(operator, Greater | GreaterEqual);
                let template = Template::default().text(&format!(
                    "An array's address is compared with 0, which is always {holds}. To test one \
                     element, write its index, as in `x[u] < 0`."
                ));
                self.say_where(self.one, Severity::Warning, template, Vec::new(), span);
                Ok(self.literal(f64::from(holds), TRUTH))
            }
            (Subtract | Equal | NotEqual, ..) => {
                Err(Diagnostic::unsupported(span, "Addresses are compared."))
            }
            _ => Err(not_a_number(span)),
        }
    }
}

fn as_number(value: &Value, span: Span) -> Lowering<(Id, Scalar)> {
    match value {
        Value::Number(id, scalar) => Ok((*id, *scalar)),
        Value::Pointer(_) => Err(not_a_number(span)),
        Value::Void => Err(Diagnostic::invalid(span, "This has no value to use.")),
    }
}

fn not_a_number(span: Span) -> Diagnostic {
    Diagnostic::invalid(span, "A number is needed here, not an array or an address.")
        .hint("Take one element, as in `x[0]`.")
}

fn needs_integers(operator: Binary, span: Span) -> Diagnostic {
    let (symbol, hint) = match operator {
        Binary::BitXor => ("^", "`^` is not a power in C. Write `pow(x, y)`."),
        Binary::Remainder => ("%", "Write `fmod(x, y)`."),
        Binary::BitAnd => ("&", "Write `&&` for \"and\"."),
        Binary::BitOr => ("|", "Write `||` for \"or\"."),
        Binary::ShiftLeft => ("<<", "Write `<` for \"less than\"."),
        _ => (">>", "Write `>` for \"greater than\"."),
    };
    Diagnostic::invalid(span, format!("`{symbol}` works only on integers.")).hint(hint)
}

pub fn bytes(scalar: Scalar, is_pointer: bool) -> f64 {
    match scalar {
        _ if is_pointer => 8.0,
        Scalar::Void | Scalar::Bool => 1.0,
        Scalar::Int | Scalar::Unsigned | Scalar::Float => 4.0,
        Scalar::Long | Scalar::Size | Scalar::Double => 8.0,
    }
}
