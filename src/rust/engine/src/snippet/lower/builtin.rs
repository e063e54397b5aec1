//! Functions that take arrays or text: pomp's helpers, and R's messages.

use super::call::check_count;
use super::memory::{Place, Value};
use super::{Lowerer, Lowering};
use crate::functions::{Body, Function, Kind};
use crate::simd::{self, dispatch};
use crate::snippet::ast::{Expr, ExprKind, Scalar};
use crate::snippet::format::Template;
use crate::snippet::graph::{Id, Operation, Severity, Site, function};
use crate::snippet::source::{Diagnostic, Span, nearest};
use crate::splines;
use std::sync::Arc;

/// Each function's arguments.
const SIGNATURES: [(&str, &[&str]); 16] = [
    ("rmultinom", &["size", "prob", "K", "counts"]),
    ("memset", &["array", "byte", "size"]),
    ("memcpy", &["to", "from", "size"]),
    ("memmove", &["to", "from", "size"]),
    ("reulermultinom", &["m", "size", "rate", "dt", "trans"]),
    ("eeulermultinom", &["m", "size", "rate", "dt", "trans"]),
    ("deulermultinom", &["m", "size", "rate", "dt", "trans", "give_log"]),
    ("dot_product", &["n", "x", "y"]),
    ("to_log_barycentric", &["result", "x", "n"]),
    ("from_log_barycentric", &["result", "x", "n"]),
    ("periodic_bspline_basis_eval", &["x", "period", "degree", "nbasis", "y"]),
    ("periodic_bspline_basis_eval_deriv", &["x", "period", "degree", "nbasis", "deriv", "y"]),
    ("bspline_basis_eval", &["x", "knots", "degree", "nbasis", "y"]),
    ("bspline_basis_eval_deriv", &["x", "knots", "degree", "nbasis", "deriv", "y"]),
    ("get_userdata_double", &["name"]),
    ("get_userdata_int", &["name"]),
];

pub fn names<'a>() -> impl Iterator<Item = &'a str> {
    SIGNATURES.into_iter().map(|(name, _)| name).chain(["Rprintf", "error", "warning"])
}

/// The longest array that these functions take.
const MOST_COUNT: usize = 10_000;

const EULER_DOMAIN: &str =
    "The size must be a whole number from 0, and the rates and dt finite and not negative.";

/// Passes a valid rate through, and turns any other into NaN.
static VALID_RATE: Function = Function {
    name: "valid rate",
    parameters: &[("rate", Kind::Real)],
    returns: Kind::Real,
    body: Body::Pure {
        scalar: |x| if (0.0..f64::INFINITY).contains(&x[0]) { x[0] } else { f64::NAN },
        kernel: Some(|isa, arguments, out, len| {
            dispatch!(isa, set => simd::map(set, arguments, out, len, #[inline(always)] |[rate]| {
                (rate.ge(0.0) & rate.lt(f64::INFINITY)).select(rate, f64::NAN)
            }))
        }),
    },
    domain: "",
};

/// A part of a whole, and 0 of nothing.
pub static SHARE: Function = Function {
    name: "share of",
    parameters: &[("part", Kind::Real), ("whole", Kind::Real)],
    returns: Kind::Real,
    body: Body::Pure {
        scalar: |x| if x[1] == 0.0 { 0.0 } else { x[0] / x[1] },
        kernel: Some(|isa, arguments, out, len| {
            dispatch!(isa, set => simd::map(set, arguments, out, len, #[inline(always)] |[a, b]| {
                b.equals(0.0).select(0.0, a / b)
            }))
        }),
    },
    domain: "",
};

impl<'a> Lowerer<'a> {
    /// `None` if `name` is not one of these functions.
    pub(super) fn builtin(
        &mut self,
        name: &str,
        arguments: &'a [Expr],
        span: Span,
    ) -> Lowering<Option<Value>> {
        let severity = match name {
            "Rprintf" | "REprintf" | "printf" => Some(Severity::Print),
            "warning" | "warn" => Some(Severity::Warning),
            "error" | "err" => Some(Severity::Error),
            _ => None,
        };
        if let Some(severity) = severity {
            return self.say(severity, arguments, span).map(|()| Some(Value::Void));
        }
        let Some(&(name, parameters)) = SIGNATURES.iter().find(|(known, _)| *known == name) else {
            return Ok(None);
        };
        check_count(name, parameters, arguments, span)?;
        Ok(Some(match name {
            "dot_product" => Value::Number(self.dot_product(arguments, span)?, Scalar::Double),
            "rmultinom" => self.multinomial(arguments, span)?,
            "memset" | "memcpy" | "memmove" => self.copy_bytes(name, arguments, span)?,
            "get_userdata_double" => self.userdata(&arguments[0], Scalar::Double)?,
            "get_userdata_int" => self.userdata(&arguments[0], Scalar::Int)?,
            _ if name.ends_with("eulermultinom") => {
                self.euler_multinomial(name, arguments, span)?
            }
            _ if name.ends_with("barycentric") => self.barycentric(name, arguments, span)?,
            _ => self.spline_basis(name, arguments, span)?,
        }))
    }

    fn say(&mut self, severity: Severity, arguments: &'a [Expr], span: Span) -> Lowering<()> {
        let Some(format) = arguments.first().and_then(text_of) else {
            return Err(Diagnostic::invalid(span, "The first argument must be text in quotes.")
                .hint("As in `Rprintf(\"S = %g\\n\", S);`."));
        };
        let texts: Vec<Option<&str>> = arguments[1..].iter().map(text_of).collect();
        // Each unrolled call keeps its own copy of the text.
        let bytes = format.len() + texts.iter().flatten().map(|text| text.len()).sum::<usize>();
        self.spend(bytes / 8, span)?;
        let template = Template::parse(format, &texts).ok_or_else(|| {
            Diagnostic::unsupported(span, "The format does not fit its arguments.")
                .hint("Give one `%g` for each number, and write `%%` for a percent sign.")
        })?;
        let numbers = arguments[1..].iter().filter(|argument| text_of(argument).is_none());
        let ids = numbers.map(|argument| self.real(argument)).collect::<Lowering<_>>()?;
        self.say_where(self.one, severity, template, ids, span);
        Ok(())
    }

    pub(super) fn real(&mut self, expression: &'a Expr) -> Lowering<Id> {
        let value = self.value(expression)?;
        self.convert(&value, Scalar::Double, expression.span)
    }

    pub(super) fn int(&mut self, expression: &'a Expr) -> Lowering<Id> {
        let value = self.value(expression)?;
        self.convert(&value, Scalar::Int, expression.span)
    }

    /// A length that must be known before the snippet runs.
    pub(super) fn fixed_count(&mut self, expression: &'a Expr) -> Lowering<usize> {
        let (id, span) = (self.int(expression)?, expression.span);
        let unknown = || Diagnostic::unsupported(span, "This count is known only at run time.");
        let count = self.graph.value(id).ok_or_else(unknown)? as usize;
        if count > MOST_COUNT {
            return Err(Diagnostic::unsupported(
                span,
                format!("This count is above {MOST_COUNT}."),
            ));
        }
        self.spend(count, span)?;
        Ok(count)
    }

    fn array(&mut self, expression: &'a Expr) -> Lowering<Place> {
        let value = self.value(expression)?;
        self.pointer_to(Scalar::Double, &value, expression.span)
    }

    fn element(&mut self, array: &Place, index: usize, span: Span) -> Lowering<Id> {
        let place = self.nth(array, index, span);
        let value = self.load(&place, span)?;
        self.convert(&value, Scalar::Double, span)
    }

    pub(super) fn read_array(&mut self, expression: &'a Expr, count: usize) -> Lowering<Vec<Id>> {
        let array = self.array(expression)?;
        (0..count).map(|index| self.element(&array, index, expression.span)).collect()
    }

    pub(super) fn write_array(&mut self, expression: &'a Expr, ids: &[Id]) -> Lowering<Value> {
        let (array, span) = (self.array(expression)?, expression.span);
        for (index, &id) in ids.iter().enumerate() {
            let place = self.nth(&array, index, span);
            self.store(&place, Value::Number(id, Scalar::Double), span)?;
        }
        Ok(Value::Void)
    }

    fn sum(&mut self, terms: &[Id], span: Span) -> Id {
        let add = |sum, term| self.graph.apply("+", &[sum, term], span);
        terms.iter().copied().reduce(add).unwrap_or(self.zero)
    }

    fn dot_product(&mut self, arguments: &'a [Expr], span: Span) -> Lowering<Id> {
        let count = self.int(&arguments[0])?;
        let (x, y) = (self.array(&arguments[1])?, self.array(&arguments[2])?);
        // One term past the shorter array is enough to report a count that is too large.
        let most = self.regions[x.region].len.min(self.regions[y.region].len) + 1;
        let mut sum = self.zero;
        for index in 0..most {
            let position = self.graph.constant(index as f64);
            let is_wanted = self.graph.apply("<", &[position, count], span);
            if self.graph.truth(is_wanted) == Some(false) {
                break;
            }
            let [longer, _] = self.choose(is_wanted, span, |this, taken| {
                if !taken {
                    return Ok(sum);
                }
                let factors = [this.element(&x, index, span)?, this.element(&y, index, span)?];
                let term = this.graph.apply("*", &factors, span);
                Ok(if index == 0 { term } else { this.graph.apply("+", &[sum, term], span) })
            })?;
            sum = self.graph.select(is_wanted, longer.unwrap_or(sum), sum, span);
        }
        Ok(sum)
    }

    fn userdata(&mut self, argument: &'a Expr, scalar: Scalar) -> Lowering<Value> {
        let span = argument.span;
        let name = text_of(argument)
            .ok_or_else(|| Diagnostic::unsupported(span, "The name is not text in quotes."))?;
        let userdata = &self.interface.userdata;
        let Some((_, table)) = userdata.iter().find(|(known, _)| known == name) else {
            let hint = match nearest(name, userdata.iter().map(|(known, _)| known.as_str())) {
                Some(guess) => format!("Did you mean `{guess}`?"),
                None => format!("Give it to `pomp()` as `userdata = list({name} = ...)`."),
            };
            let message = format!("`userdata` has no numbers named `{name}`.");
            return Err(Diagnostic::invalid(span, message).hint(hint));
        };
        if scalar == Scalar::Int && !table.is_whole() {
            return Err(Diagnostic::invalid(span, format!("`{name}` is not all whole numbers."))
                .hint("Use `get_userdata_double`."));
        }
        let region = self.add_table(name, table.clone(), scalar);
        Ok(Value::Pointer(Place {
            region,
            offset: self.zero,
            dimensions: Vec::new(),
            origin: None,
        }))
    }

    /// The number that leave is binomial, and each exit but the last takes a binomial share of
    /// those still unplaced.
    fn euler_multinomial(
        &mut self,
        name: &'static str,
        arguments: &'a [Expr],
        span: Span,
    ) -> Lowering<Value> {
        let count = self.fixed_count(&arguments[0])?;
        let size = self.real(&arguments[1])?;
        let rates = self.read_array(&arguments[2], count)?;
        let dt = self.real(&arguments[3])?;
        let site = |argument: String, index: usize| Site {
            span,
            call: Some((name, EULER_DOMAIN)),
            arguments: vec![(argument, arguments[index].span)],
        };
        let mut valid = |id, site| self.graph.compute(Operation::Call(&VALID_RATE), &[id], site);
        let dt = valid(dt, site("dt".into(), 3));
        let check = |(index, &rate)| valid(rate, site(format!("rate[{index}]"), 2));
        let rates: Vec<Id> = rates.iter().enumerate().map(check).collect();

        let (mut shares, mut total) = (Vec::new(), *rates.last().unwrap_or(&self.zero));
        for &rate in rates.iter().rev().skip(1) {
            total = self.graph.apply("+", &[rate, total], span);
            shares.push(self.graph.compute(Operation::Call(&SHARE), &[rate, total], span.into()));
        }
        let backwards = self.graph.apply("neg", &[dt], span);
        let exponent = self.graph.apply("*", &[total, backwards], span);
        let change = self.graph.apply("expm1", &[exponent], span);
        shares.push(self.graph.apply("neg", &[change], span));
        shares.reverse();

        let call = |name| Operation::Call(function(name));
        if name == "deulermultinom" {
            let exits = self.read_array(&arguments[4], count)?;
            let give_log = self.int(&arguments[5])?;
            let mut unplaced = self.sum(&exits, span);
            let mut terms = vec![[unplaced, size, shares[0], self.one]];
            for (&exit, &share) in exits.iter().zip(&shares[1..]) {
                // A negative count has no mass, and must not make the next size negative.
                let size = self.graph.apply("fmax", &[unplaced, self.zero], span);
                terms.push([exit, size, share, self.one]);
                unplaced = self.graph.apply("-", &[unplaced, exit], span);
            }
            let mass = |term: &[Id; 4]| self.graph.compute(call("dbinom"), term, span.into());
            let terms: Vec<Id> = terms.iter().map(mass).collect();
            let log_mass = self.sum(&terms, span);
            let mass = self.graph.apply("exp", &[log_mass], span);
            return Ok(Value::Number(
                self.graph.select(give_log, log_mass, mass, span),
                Scalar::Double,
            ));
        }
        let split = || call(if name == "reulermultinom" { "rbinom" } else { "*" });
        let mut unplaced = self.graph.compute(split(), &[size, shares[0]], site("size".into(), 1));
        let mut exits = Vec::new();
        for &share in &shares[1..] {
            let exit = self.graph.compute(split(), &[unplaced, share], span.into());
            unplaced = self.graph.apply("-", &[unplaced, exit], span);
            exits.push(exit);
        }
        exits.push(unplaced);
        self.write_array(&arguments[4], &exits[..count])
    }

    fn barycentric(&mut self, name: &str, arguments: &'a [Expr], span: Span) -> Lowering<Value> {
        let (count, to_log) = (self.fixed_count(&arguments[2])?, name.starts_with("to"));
        let mut parts = self.read_array(&arguments[1], count)?;
        if !to_log {
            parts.iter_mut().for_each(|part| *part = self.graph.apply("exp", &[*part], span));
        }
        let total = self.sum(&parts, span);
        for part in &mut parts {
            let share = self.graph.apply("/", &[*part, total], span);
            *part = if to_log { self.graph.apply("log", &[share], span) } else { share };
        }
        self.write_array(&arguments[0], &parts)
    }

    fn spline_basis(&mut self, name: &str, arguments: &'a [Expr], span: Span) -> Lowering<Value> {
        let (degree, count) = (self.fixed_count(&arguments[2])?, self.fixed_count(&arguments[3])?);
        let deriv = if name.ends_with("deriv") { self.fixed_count(&arguments[4])? } else { 0 };
        let is_periodic = name.starts_with("periodic");
        let mut inputs = vec![self.real(&arguments[0])?];
        match is_periodic {
            true => inputs.push(self.real(&arguments[1])?),
            false => inputs.extend(self.read_array(&arguments[1], count + degree + 1)?),
        }
        self.spend(count * inputs.len(), span)?;
        let basis = move |inputs: &[f64]| {
            let mut values = vec![0.0; count];
            match is_periodic {
                true => splines::periodic_basis(inputs[0], inputs[1], degree, deriv, &mut values),
                false => splines::basis(inputs[0], &inputs[1..], degree, deriv, &mut values),
            }
            .map(|()| values)
        };
        // Sound numbers in place of the inputs show whether the counts are usable.
        let trial: Vec<f64> = (0..inputs.len()).map(|index| index as f64).collect();
        basis(&trial).map_err(|error| Diagnostic::invalid(span, error.message))?;
        let element = |index: usize| {
            let value =
                move |inputs: &[f64]| basis(inputs).map_or(f64::NAN, |values| values[index]);
            self.graph.compute(Operation::Native(Arc::new(value)), &inputs, span.into())
        };
        let ids: Vec<Id> = (0..count).map(element).collect();
        self.write_array(&arguments[arguments.len() - 1], &ids)
    }
}

fn text_of(expression: &Expr) -> Option<&str> {
    if let ExprKind::Text(text) = &expression.kind { Some(text) } else { None }
}
