//! Calls: of the catalogue's functions, and of the user's own, which are inlined.

use super::memory::Value;
use super::{Lowerer, Lowering, builtin};
use crate::functions::{self, Function, Kind};
use crate::snippet::ast::{Expr, FunctionDefinition, Scalar};
use crate::snippet::graph::{Operation, Site};
use crate::snippet::source::{Diagnostic, Span, nearest};
use std::collections::HashMap;

impl<'a> Lowerer<'a> {
    pub(super) fn call(
        &mut self,
        name: &'a str,
        name_span: Span,
        arguments: &'a [Expr],
        span: Span,
    ) -> Lowering<Value> {
        if let Some(definition) = self.unit.functions.iter().find(|own| own.name == name) {
            return self.inline(definition, arguments, span);
        }
        let name = name.strip_prefix("Rf_").unwrap_or(name);
        if let Some(value) = self.builtin(name, arguments, span)? {
            return Ok(value);
        }
        match functions::lookup(name).filter(|function| is_callable(function.name)) {
            Some(function) => self.catalogue_call(function, arguments, span),
            None => Err(self.unknown_function(name, name_span)),
        }
    }

    fn catalogue_call(
        &mut self,
        function: &'static Function,
        arguments: &'a [Expr],
        span: Span,
    ) -> Lowering<Value> {
        let names: Vec<&str> = function.parameters.iter().map(|(name, _)| *name).collect();
        check_count(function.name, &names, arguments, span)?;
        let scalar = |kind| if kind == Kind::Int { Scalar::Int } else { Scalar::Double };
        let (mut ids, mut described) = (Vec::new(), Vec::new());
        for (argument, &(name, kind)) in arguments.iter().zip(function.parameters) {
            let value = self.value(argument)?;
            ids.push(self.convert(&value, scalar(kind), argument.span)?);
            described.push((name.to_owned(), argument.span));
        }
        let site =
            Site { span, call: Some((function.name, function.domain)), arguments: described };
        let id = self.graph.compute(Operation::Call(function), &ids, site);
        Ok(Value::Number(id, scalar(function.returns)))
    }

    fn inline(
        &mut self,
        function: &'a FunctionDefinition,
        arguments: &'a [Expr],
        span: Span,
    ) -> Lowering<Value> {
        let name = function.name.as_str();
        if self.calls.contains(&name) {
            return Err(Diagnostic::unsupported(span, format!("`{name}` calls itself.")));
        }
        let names: Vec<&str> = function.parameters.iter().map(|one| one.name.as_str()).collect();
        check_count(name, &names, arguments, span)?;
        let values: Lowering<Vec<Value>> = arguments.iter().map(|one| self.value(one)).collect();
        let values = values?;
        let has_result = function.returns.scalar != Scalar::Void;
        let result = has_result
            .then(|| self.allocate(format!("`{name}`"), function.returns, Vec::new(), span))
            .transpose()?;

        let jumps = self.new_jumps(result.clone());
        let outer_jumps = std::mem::replace(&mut self.jumps, jumps);
        let outer_scope = std::mem::replace(&mut self.first_scope, self.scopes.len());
        self.scopes.push(HashMap::new());
        self.calls.push(name);
        for ((parameter, value), argument) in function.parameters.iter().zip(values).zip(arguments)
        {
            let place = self.bind(parameter)?;
            self.store(&place, value, argument.span)?;
        }
        self.block(&function.body, function.span)?;
        self.calls.pop();
        self.scopes.pop();
        (self.jumps, self.first_scope) = (outer_jumps, outer_scope);
        result.map_or(Ok(Value::Void), |place| self.load(&place, span))
    }

    /// A likely slip is an error. Any other name may be one that a C compiler knows.
    fn unknown_function(&self, name: &str, span: Span) -> Diagnostic {
        let message = format!("The engine has no function `{name}`.");
        if self.find(name).is_some() {
            return Diagnostic::invalid(span, format!("`{name}` is a variable, not a function."))
                .hint(format!("To multiply, write `{name} * (...)`."));
        }
        if let Some(advice) = advice_for_r_users(name) {
            return Diagnostic::invalid(span, message).hint(advice);
        }
        let own = self.unit.functions.iter().map(|function| function.name.as_str());
        let catalogue = functions::all().map(|function| function.name).filter(|n| is_callable(n));
        let guess = nearest(name, own.chain(builtin::names()).chain(catalogue)).unwrap_or_default();
        let is_slip = name.len() > 4 && is_one_slip(name, guess) && !may_be_in_c(name);
        let problem = if is_slip { Diagnostic::invalid } else { Diagnostic::unsupported };
        problem(span, message).hint(format!("Did you mean `{guess}`?"))
    }
}

/// The catalogue also holds operators, some of them named by words.
fn is_callable(name: &str) -> bool {
    name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') && !matches!(name, "neg" | "copy")
}

fn advice_for_r_users(name: &str) -> Option<&'static str> {
    Some(match name {
        "max" | "pmax" => "In C it is `fmax(x, y)`.",
        "min" | "pmin" => "In C it is `fmin(x, y)`.",
        "ceiling" => "In C it is `ceil(x)`.",
        "ifelse" => "In C it is `test ? yes : no`.",
        "ln" => "The natural logarithm is `log(x)`.",
        _ => return None,
    })
}

/// Whether one letter added, dropped or changed, or two swapped, turns `name` into `known`.
fn is_one_slip(name: &str, known: &str) -> bool {
    let same_start = name.bytes().zip(known.bytes()).take_while(|(a, b)| a == b).count();
    let (name, known) = (&name.as_bytes()[same_start..], &known.as_bytes()[same_start..]);
    let same_end = name.iter().rev().zip(known.iter().rev()).take_while(|(a, b)| a == b).count();
    match (&name[..name.len() - same_end], &known[..known.len() - same_end]) {
        ([a, b], [c, d]) => a == d && b == c,
        (rest, other) => rest.len() <= 1 && other.len() <= 1,
    }
}

/// C has `float` and `long` twins of its functions, and Rmath has d, p, q and r of each law.
fn may_be_in_c(name: &str) -> bool {
    let is_known = |name: &str| functions::lookup(name).is_some();
    let twin = name.strip_suffix(['f', 'l']).or(name.strip_prefix('l')).is_some_and(is_known);
    let law = name.strip_prefix(['d', 'p', 'q', 'r', 'n']);
    let sibling = |law| ["d", "p", "r"].iter().any(|first| is_known(&format!("{first}{law}")));
    twin || law.is_some_and(sibling) || name.ends_with(|c: char| c.is_ascii_digit())
}

pub fn check_count(name: &str, expected: &[&str], given: &[Expr], span: Span) -> Lowering<()> {
    if given.len() == expected.len() {
        return Ok(());
    }
    let plural = if expected.len() == 1 { "" } else { "s" };
    let message =
        format!("`{name}` takes {} argument{plural}, not {}.", expected.len(), given.len());
    Err(Diagnostic::invalid(span, message)
        .hint(format!("It is `{name}({})`.", expected.join(", "))))
}
