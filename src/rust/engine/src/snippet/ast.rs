//! The syntax tree of a snippet, after macros are expanded.

use super::source::Span;

/// `globals` and one snippet.
#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub variables: Vec<Declaration>,
    pub functions: Vec<FunctionDefinition>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scalar {
    Void,
    Bool,
    Int,
    Unsigned,
    Long,
    /// `size_t`.
    Size,
    Float,
    Double,
}

impl Scalar {
    pub fn is_whole(self) -> bool {
        self < Scalar::Float
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub scalar: Scalar,
    /// One `*`. An array parameter is a pointer too.
    pub pointer: bool,
    /// The scalar is `const`.
    pub constant: bool,
}

/// One declared name: `double a, b[3];` makes two.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: String,
    pub span: Span,
    pub ty: Type,
    pub is_static: bool,
    /// An array's lengths, outermost first; `None` for `[]`.
    pub dimensions: Vec<Option<Expr>>,
    pub initialiser: Option<Initialiser>,
}

#[derive(Clone, Debug)]
pub enum Initialiser {
    Value(Expr),
    List(Vec<Initialiser>, Span),
}

#[derive(Clone, Debug)]
pub struct FunctionDefinition {
    pub name: String,
    pub span: Span,
    pub returns: Type,
    pub parameters: Vec<Declaration>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    Expr(Expr),
    Declare(Vec<Declaration>),
    /// Braces; an empty statement is an empty block.
    Block(Vec<Stmt>),
    If {
        condition: Expr,
        then: Box<Stmt>,
        otherwise: Option<Box<Stmt>>,
    },
    Loop(Box<Loop>),
    Switch {
        subject: Expr,
        cases: Vec<Case>,
    },
    Break(Span),
    Continue(Span),
    Return(Option<Expr>, Span),
}

/// `for`, `while` and `do`.
#[derive(Clone, Debug)]
pub struct Loop {
    /// The keyword.
    pub span: Span,
    pub start: Option<Stmt>,
    pub condition: Option<Expr>,
    pub step: Option<Expr>,
    pub body: Stmt,
    /// False for `do`.
    pub tests_first: bool,
}

/// A label and the statements up to the next one.
#[derive(Clone, Debug)]
pub struct Case {
    /// `None` for `default`.
    pub label: Option<Expr>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

impl Expr {
    /// Whether this or any expression within it passes `test`.
    pub fn contains(&self, test: &dyn Fn(&Expr) -> bool) -> bool {
        use ExprKind::*;
        test(self)
            || match &self.kind {
                Number(..) | Text(_) | Name(_) | SizeOfType(_) => false,
                Unary(_, a) | Postfix(_, a) | Cast(_, a) | SizeOfExpr(a) => a.contains(test),
                Binary(_, a, b) | Assign(_, a, b) | Comma(a, b) | Index(a, b) => {
                    a.contains(test) || b.contains(test)
                }
                Conditional(a, b, c) => [a, b, c].iter().any(|part| part.contains(test)),
                Call { arguments, .. } => arguments.iter().any(|part| part.contains(test)),
            }
    }
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A literal with its C type.
    Number(f64, Scalar),
    /// A string literal, unescaped.
    Text(String),
    Name(String),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// `target = value`, or with an operator `target += value`. `++x` is `x += 1`.
    Assign(Option<Binary>, Box<Expr>, Box<Expr>),
    /// `x++` (`Add`) or `x--` (`Subtract`).
    Postfix(Binary, Box<Expr>),
    Conditional(Box<Expr>, Box<Expr>, Box<Expr>),
    Comma(Box<Expr>, Box<Expr>),
    Call {
        name: String,
        name_span: Span,
        arguments: Vec<Expr>,
    },
    Index(Box<Expr>, Box<Expr>),
    Cast(Type, Box<Expr>),
    SizeOfExpr(Box<Expr>),
    SizeOfType(Type),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Plus,
    Minus,
    Not,
    BitNot,
    Address,
    Dereference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    And,
    Or,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
}
