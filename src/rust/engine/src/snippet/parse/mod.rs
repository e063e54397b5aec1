//! C text to a syntax tree: tokens, then directives and macros, then C99's grammar.
//!
//! A tree may be [`MAX_DEPTH`] deep, so parse, walk and drop it on a thread with a large stack.

mod constant;
mod declaration;
mod directive;
mod expression;
#[cfg(test)]
mod fuzz;
mod literal;
mod macros;
mod mistakes;
mod parser;
mod statement;
#[cfg(test)]
mod tests;
mod token;
mod types;

use super::ast::Unit;
use super::source::{Diagnostic, Problem, Span, Text};
use directive::Preprocessor;
use parser::Parser;

/// The longest snippet, and the longest `globals`.
pub const MAX_BYTES: usize = 16_000_000;
/// The longest name, in characters.
pub const MAX_NAME: usize = 255;
/// The most dimensions of an array.
pub const MAX_DIMENSIONS: usize = 32;
/// The deepest tree. Each bracket, block, `else if` and term of `a + b + ...` is one level.
pub const MAX_DEPTH: usize = 5_000;
/// The most text that macros may copy, in bytes.
pub const MAX_EXPANSION: usize = 2_000_000;
/// The deepest nest of macro calls within the arguments of macro calls.
pub const MAX_MACRO_DEPTH: usize = 200;

type Parsed<T> = Result<T, Diagnostic>;

/// Parses `globals`, as the top of a C file, and `body`, as the inside of a function below it.
pub fn parse(globals: &str, body: &str) -> Result<Unit, Diagnostic> {
    let mut preprocessor = Preprocessor::default();
    let mut read = |text: &str, which: Text| -> Parsed<_> {
        let tokens = preprocessor.run(token::split(text, which)?)?;
        mistakes::check_tokens(&tokens)?;
        Ok(tokens)
    };
    let mut unit = Unit::default();
    let mut parser = Parser::new(read(globals, Text::Globals)?, Text::Globals);
    parser.file(&mut unit)?;
    parser.resume(read(body, Text::Body)?, Text::Body);
    unit.body = parser.statements()?;
    Ok(unit)
}

fn too_large(span: Span, message: String, hint: &str) -> Diagnostic {
    Diagnostic::new(Problem::TooLarge, span, message).hint(hint)
}

/// Valid C that only a compiler can run. `what` is a noun phrase.
fn beyond(span: Span, what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::unsupported(span, format!("The engine does not run {what}."))
}
