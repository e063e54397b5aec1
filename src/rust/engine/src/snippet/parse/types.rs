//! Keywords, type names and `enum`.

use super::parser::{Meaning, Parser};
use super::token::{Kind, Token};
use super::{Parsed, beyond, constant};
use crate::snippet::ast::{Scalar, Type};
use crate::snippet::source::Diagnostic;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Type,
    Qualifier,
    Statement,
    /// Starts a declaration that needs a compiler.
    Beyond,
}

fn role(token: &Token) -> Option<Role> {
    Some(match &*token.text {
        "void" | "_Bool" | "bool" | "Rboolean" | "int" | "long" | "signed" | "float" | "double"
        | "unsigned" | "enum" => Role::Type,
        "const" | "static" | "extern" | "inline" | "R_INLINE" | "__inline" | "__inline__"
        | "register" | "auto" | "volatile" | "restrict" | "__restrict" | "__restrict__" => {
            Role::Qualifier
        }
        "if" | "else" | "for" | "while" | "do" | "switch" | "case" | "default" | "break"
        | "continue" | "return" | "goto" | "sizeof" => Role::Statement,
        "struct" | "union" | "typedef" | "short" | "char" | "_Complex" | "_Atomic" | "_Alignas"
        | "_Alignof" | "_Generic" | "_Noreturn" | "_Static_assert" | "_Thread_local"
        | "__attribute__" | "__extension__" | "__typeof__" | "__int128" | "typeof" | "SEXP"
        | "DL_FUNC" | "Rcomplex" => Role::Beyond,
        _ => return None,
    })
}

pub fn is_keyword(token: &Token) -> bool {
    role(token).is_some()
}

/// The headers' own type names. `size_t` could be a modeller's name too, like `beta_t`.
fn is_header_type(name: &str) -> bool {
    let Some(stem) = name.strip_suffix("_t") else { return name == "FILE" };
    let sized = stem.trim_start_matches('u').strip_prefix("int").is_some_and(|rest| {
        let width = rest.trim_start_matches("_fast").trim_start_matches("_least");
        ["8", "16", "32", "64", "max", "ptr"].contains(&width)
    });
    let plain = ["size", "ssize", "ptrdiff", "R_len", "R_xlen", "time", "clock", "double", "float"];
    sized || plain.contains(&stem) || stem.contains("get_userdata") || stem.contains("basis_eval")
}

/// What stands before the names in a declaration.
pub struct Specifiers {
    pub ty: Type,
    pub is_static: bool,
    pub is_extern: bool,
}

impl Parser {
    /// Whether a type starts `offset` tokens ahead.
    pub fn starts_type(&self, offset: usize) -> bool {
        let (token, next) = (self.ahead(offset), self.ahead(offset + 1));
        if let Some(role) = role(token) {
            return role != Role::Statement;
        }
        let is_value = |token: &Token| matches!(token.kind, Kind::Word | Kind::Number);
        let after = self.ahead(offset + 2);
        let in_cast = offset > 0 && next.is(")") && (is_value(after) || after.is("("));
        let declares = next.kind == Kind::Word || (next.is("*") && (offset == 0 || after.is(")")));
        (in_cast || declares) && is_header_type(&token.text) && self.meaning(&token.text).is_none()
    }

    pub fn specifiers(&mut self) -> Parsed<Specifiers> {
        let start = self.peek().span;
        let (mut constant, mut is_static, mut is_extern) = (false, false, false);
        let mut words = Vec::new();
        while (self.starts_type(0) || self.peek().is("size_t"))
            && (words.is_empty() || is_keyword(self.peek()))
        {
            let token = self.take();
            match role(&token) {
                Some(Role::Type) if token.is("enum") => {
                    self.enumeration()?;
                    words.push("int".into());
                }
                Some(Role::Type) => words.push(token.text),
                None if token.is("size_t") => words.push(token.text),
                Some(Role::Qualifier) => {
                    constant |= token.is("const");
                    is_static |= token.is("static");
                    is_extern |= token.is("extern");
                }
                _ => return Err(beyond(token.span, token.quoted())),
            }
        }
        words.sort();
        let scalar = match words.join(" ").as_str() {
            "void" => Scalar::Void,
            "bool" | "_Bool" => Scalar::Bool,
            "int" | "signed" | "int signed" | "Rboolean" => Scalar::Int,
            "long"
            | "int long"
            | "long signed"
            | "int long signed"
            | "long long"
            | "int long long"
            | "long long signed"
            | "int long long signed" => Scalar::Long,
            "unsigned" | "int unsigned" => Scalar::Unsigned,
            "size_t" => Scalar::Size,
            "long unsigned"
            | "int long unsigned"
            | "long long unsigned"
            | "int long long unsigned" => {
                return Err(beyond(self.since(start), "`unsigned long`"));
            }
            "float" => Scalar::Float,
            "double" => Scalar::Double,
            "double long" => return Err(beyond(self.since(start), "`long double`")),
            "" => return Err(self.untyped()),
            _ => return Err(Diagnostic::invalid(self.since(start), "These words make no type.")),
        };
        Ok(Specifiers { ty: Type { scalar, pointer: false, constant }, is_static, is_extern })
    }

    /// Old compilers read a declaration with no type as `int`, and new ones refuse it.
    fn untyped(&self) -> Diagnostic {
        let (name, next) = (self.peek(), self.ahead(1));
        if name.kind == Kind::Word && !is_keyword(name) && next.is("=") {
            let hint = format!("Give it one, as in `double {} = ...;`.", name.text);
            return beyond(name.span, "a declaration with no type").hint(hint);
        }
        if next.is("<") && self.ahead(2).is("-") {
            return super::mistakes::arrow(next.span.to(self.ahead(2).span));
        }
        let message = format!("Expected a type, but found {}.", name.quoted());
        Diagnostic::invalid(name.span, message).hint(
            "Declarations start with `double` or `int`, and `globals` holds only declarations \
             and functions.",
        )
    }

    /// Adds any `*` to a type.
    pub fn pointer(&mut self, mut ty: Type) -> Parsed<Type> {
        while self.accept("*") {
            if ty.pointer {
                return Err(beyond(self.previous().span, "pointers to pointers"));
            }
            if ty.scalar == Scalar::Void {
                return Err(beyond(self.previous().span, "`void` pointers"));
            }
            ty.pointer = true;
            while role(self.peek()) == Some(Role::Qualifier) {
                self.take();
            }
        }
        Ok(ty)
    }

    /// The type in a cast or a `sizeof`, with its brackets.
    pub fn bracketed_type(&mut self) -> Parsed<Type> {
        self.expect("(")?;
        if !is_keyword(self.peek()) && !self.peek().is("size_t") {
            return Err(beyond(self.peek().span, self.peek().quoted()));
        }
        let base = self.specifiers()?.ty;
        let ty = self.pointer(base)?;
        if self.peek().is("[") || (self.peek().is("(") && self.ahead(1).is("*")) {
            return Err(beyond(self.peek().span, "array or function types in an expression"));
        }
        self.expect(")")?;
        if self.peek().is("{") {
            return Err(beyond(self.peek().span, "compound literals"));
        }
        Ok(ty)
    }

    /// What follows `enum`. Its constants become literals wherever they are used.
    fn enumeration(&mut self) -> Parsed<()> {
        if !self.peek().is("{") {
            self.name()?;
        }
        if !self.accept("{") {
            return Ok(());
        }
        let mut next = Some(0);
        loop {
            let name = self.name()?;
            if self.accept("=") {
                next = constant::integer(&self.nested(Self::value)?);
            }
            let value = next.ok_or_else(|| beyond(self.since(name.span), "this `enum` value"))?;
            self.declare(&name, Meaning::Enumerator(value))?;
            next = value.checked_add(1);
            if !self.accept(",") || self.peek().is("}") {
                return self.expect("}");
            }
        }
    }
}
