use super::*;
use crate::snippet::ast::{Expr, ExprKind, Scalar, Stmt};
use crate::snippet::source::{Source, nearest};

/// An expression with every bracket shown.
fn shape(expr: &Expr) -> String {
    let list = |head: String, parts: &[&Expr]| {
        format!("({head} {})", parts.iter().map(|e| shape(e)).collect::<Vec<_>>().join(" "))
    };
    match &expr.kind {
        ExprKind::Number(value, _) => value.to_string(),
        ExprKind::Text(text) => format!("{text:?}"),
        ExprKind::Name(name) => name.clone(),
        ExprKind::Unary(op, a) => list(format!("{op:?}"), &[a]),
        ExprKind::Binary(op, a, b) => list(format!("{op:?}"), &[a, b]),
        ExprKind::Assign(None, a, b) => list("=".into(), &[a, b]),
        ExprKind::Assign(Some(op), a, b) => list(format!("{op:?}="), &[a, b]),
        ExprKind::Postfix(op, a) => list(format!("Post{op:?}"), &[a]),
        ExprKind::Conditional(a, b, c) => list("?".into(), &[a, b, c]),
        ExprKind::Comma(a, b) => list(",".into(), &[a, b]),
        ExprKind::Call { name, arguments, .. } => list(name.clone(), &Vec::from_iter(arguments)),
        ExprKind::Index(a, b) => list("[]".into(), &[a, b]),
        ExprKind::Cast(ty, a) => list(format!("{:?}", ty.scalar), &[a]),
        ExprKind::SizeOfExpr(a) => list("sizeof".into(), &[a]),
        ExprKind::SizeOfType(ty) => format!("(sizeof {:?})", ty.scalar),
    }
}

fn last_expr(globals: &str, body: &str) -> Expr {
    match parse(globals, body).unwrap_or_else(|error| panic!("{body}: {error:?}")).body.pop() {
        Some(Stmt::Expr(expr)) => expr,
        other => panic!("{body} ends in {other:?}"),
    }
}

fn source(globals: &str, body: &str) -> Source {
    Source { label: "rprocess".into(), globals: globals.into(), body: body.into() }
}

pub fn on_large_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 20).spawn(work).unwrap().join().unwrap();
}

#[test]
fn operators_bind_as_in_c() {
    for (body, expected) in [
        ("a - b - c * d;", "(Subtract (Subtract a b) (Multiply c d))"),
        ("a = b += c;", "(= a (Add= b c))"),
        ("a <<= b <= c;", "(ShiftLeft= a (LessEqual b c))"),
        ("a ? b, c : d ? e : f;", "(? a (, b c) (? d e f))"),
        (
            "a || b && c | d ^ e & f == g;",
            "(Or a (And b (BitOr c (BitXor d (BitAnd e (Equal f g))))))",
        ),
        ("(int) -a[1] / 2;", "(Divide (Int (Minus ([] a 1))) 2)"),
        ("*p++ + ++q;", "(Add (Dereference (PostAdd p)) (Add= q 1))"),
        ("sizeof a / sizeof(double);", "(Divide (sizeof a) (sizeof Double))"),
        ("y = a <- b;", "(= y (Less a (Minus b)))"),
        ("a <- 1 && (y = 2);", "(And (Less a (Minus 1)) (= y 2))"),
        ("double *p; a**p;", "(Multiply a (Dereference p))"),
        ("y = (size_t) - beta_t * 2;", "(= y (Subtract size_t (Multiply beta_t 2)))"),
        (r#"f("a\tb" "\x41\101\n", 'a');"#, r#"(f "a\tbAA\n" 97)"#),
        ("enum {A, B = A + 5, C,}; { double C; } A + C;", "(Add 0 6)"),
        ("a /* b\r\n */ + // c \\\r\n d\r\n lo\\\r\nng_;", "(Add a long_)"),
    ] {
        assert_eq!(shape(&last_expr("", body)), expected, "{body}");
    }
}

#[test]
fn literals_have_their_c_types() {
    use Scalar::*;
    for (text, value, ty) in [
        ("010", 8.0, Int),
        ("0x1e", 30.0, Int),
        ("2147483647", 2147483647.0, Int),
        ("2147483648", 2147483648.0, Long),
        ("7L", 7.0, Long),
        ("1u", 1.0, Unsigned),
        ("0xFFFFFFFF", 4294967295.0, Unsigned),
        ("09.5", 9.5, Double),
        ("1.E+3", 1000.0, Double),
        (".5", 0.5, Double),
        ("0x1.8p-1", 0.75, Double),
        ("0.1f", f64::from(0.1f32), Float),
    ] {
        let found = last_expr("", &format!("{text};")).kind;
        assert!(matches!(found, ExprKind::Number(v, t) if v == value && t == ty), "{text}");
    }
}

#[test]
fn macros_expand_as_in_c() {
    for (globals, body, expected) in [
        ("#define SQ(x) x * x", "SQ(a + 1);", "(Add (Add a (Multiply 1 a)) 1)"),
        ("#define F(x) (x + 1)", "F(F(g(a, b)));", "(Add (Add (g a b) 1) 1)"),
        ("#define F (x)\n#define G(x) 1", "F + G;", "(Add x G)"),
        ("#define a a + b\n#define b a\n#define ID(x) x", "ID(a);", "(Add a a)"),
        ("#define F(x) -x\n#define G F", "G(2);", "(Minus 2)"),
        ("#define K \\\n 3", "#undef K\n#define L() K\nL();", "K"),
        ("#define A", "#ifndef A\n#if ' \n#endif\nx;\n#else\ny;\n#endif", "y"),
        ("#define N 2", "#if defined(Q) || N < 2\nx;\n#elif N\ny;\n#else\nz;\n#endif", "y"),
        ("#include <math.h>\n#ifndef M_PI\n#define M_PI 3\n#endif", "M_PI;", "M_PI"),
    ] {
        assert_eq!(shape(&last_expr(globals, body)), expected, "{globals}");
    }
    let (globals, body) = ("#define F(x) x + 1", "\n F(a);");
    assert_eq!(source(globals, body).text(last_expr(globals, body).span), "F(a)");
}

#[test]
fn globals_hold_variables_and_functions() {
    let globals =
        "static const double w[2][2] = {{1, 2}, {3, 4},}, z; double f(const char *, int);;
        static R_INLINE long g(const double x[], int n) { return n; }";
    let unit = parse(globals, "").unwrap();
    let [w, z] = &unit.variables[..] else { panic!() };
    assert!(w.is_static && w.ty.constant && w.dimensions.len() == 2 && z.initialiser.is_none());
    let [g] = &unit.functions[..] else { panic!() };
    assert_eq!(g.returns.scalar, Scalar::Long);
    assert!(g.parameters[0].ty.pointer && g.parameters[0].dimensions.is_empty());
}

#[test]
fn valid_c_outside_the_tree_is_unsupported() {
    for body in [
        "struct point { double x; } p; p.x = 1;",
        "typedef double real;",
        "goto done; done: ;",
        "unsigned long n = 1;",
        "for (ptrdiff_t i = 0; i < 2; i++) ;",
        "x = (uint32_t) y;",
        "x = 1ul;",
        "long double x;",
        "double **p;",
        "double *p[2];",
        "double (*f)(double) = exp;",
        "char name[] = \"a\";",
        "double a[2] = {[1] = 2};",
        "f((double[]){1, 2});",
        "const n = 3;",
        "#include <gsl/gsl_rng.h>",
        "#pragma omp simd",
        "#ifdef _WIN32\n#endif",
        "#define J(a, b) a ## b\nJ(x, y);",
        "switch (j) { case 1: { case 2: ; } }",
        "double f(double x) { return x; }",
    ] {
        assert_eq!(parse("", body).unwrap_err().problem, Problem::Unsupported, "{body}");
    }
}

#[test]
fn mistakes_are_pointed_at_and_explained() {
    for (body, start, words) in [
        ("a = 1\n  b = 2;", 5, "`;` is missing"),
        ("double a = 1 // one\ndouble b;", 12, "`;` is missing"),
        ("a = 1", 5, "`;` is missing"),
        ("a = f(g(b);\nc = (d);", 5, "never closed"),
        ("if (a) {\n b = 1;", 7, "never closed"),
        ("{ a = b); }", 7, "closes nothing"),
        ("double a <- 1;", 9, "Assign with `=`"),
        ("a = b**2;", 5, "pow("),
        ("a = b ** (c + d);", 6, "pow("),
        ("a = b %% 2;", 6, "fmod("),
        ("a = 1; # it is (so", 7, "comment"),
        ("# if it rains\na = 1;", 0, "comment"),
        ("# the force of infection", 0, "comment"),
        ("f(\u{201c}a\u{201d});", 2, "curly"),
        ("a =\u{a0}1;", 3, "non-breaking"),
        ("a = b \u{2212} 1;", 6, "minus"),
        ("a = S.0;", 4, "S_0"),
        ("a = 2b;", 4, "2*x"),
        ("a = 2(b);", 5, "needs its `*`"),
        ("a = 08;", 4, "base 8"),
        ("for (i in 1:3) {}", 7, "for (int i"),
        ("doubel a;", 0, "`double`"),
        ("if (a) b; c; else d;", 13, "braces"),
        ("a + b = 1;", 0, "=="),
        ("break;", 0, "return"),
        ("switch (j) { case 1: case 2 - 1: ; }", 21, "already"),
        ("enum {A}; double A;", 17, "twice"),
        ("/* a", 0, "*/"),
        ("#define F(a, b) a\nF(1);", 18, "2 arguments, not 1"),
    ] {
        let error = parse("", body).unwrap_err();
        assert_eq!((error.problem, error.span.start), (Problem::Invalid, start), "{body}");
        assert!(source("", body).error(&error).to_string().contains(words), "{body}: {error:?}");
    }
}

#[test]
fn limits_are_far_off_and_firm() {
    on_large_stack(|| {
        let shapes: [fn(usize) -> String; 9] = [
            |n| format!("a{};", " + a".repeat(n)),
            |n| format!("{}a{};", "(".repeat(n), ")".repeat(n)),
            |n| format!("{}a{};", "f(".repeat(n), ")".repeat(n)),
            |n| format!("{}a;", "!".repeat(n)),
            |n| format!("{}a;", "a = ".repeat(n)),
            |n| format!("{}a;", "a ? a : ".repeat(n)),
            |n| format!("a{};", "[0]".repeat(n)),
            |n| format!("{};", "if (a) a; else ".repeat(n)),
            |n| format!("{}a{};", "(".repeat(10), format!("{})", ", a".repeat(n / 10)).repeat(10)),
        ];
        for shape in shapes {
            assert!(parse("", &shape(MAX_DEPTH - 10)).is_ok(), "{}", shape(10));
            assert_eq!(parse("", &shape(MAX_DEPTH * 2)).unwrap_err().problem, Problem::TooLarge);
        }
        let doubling: String =
            (0..60).map(|i| format!("#define M{i} M{0} M{0}\n", i + 1)).collect();
        let nest = format!("#define M0 {}1{}\n#define F(x) x", "F(".repeat(300), ")".repeat(300));
        for globals in [doubling, nest, "a".repeat(MAX_NAME + 1), " ".repeat(MAX_BYTES + 1)] {
            assert_eq!(parse(&globals, "M0;").unwrap_err().problem, Problem::TooLarge);
        }
    });
}

#[test]
fn carets_stand_under_the_span() {
    let excerpt = |body: &str| {
        let start = body.find("HERE").unwrap();
        source("", body).excerpt(Span { text: Text::Body, start, end: start + 4 })
    };
    assert_eq!(
        excerpt("a;\r\n\t\u{3b2} =\tHERE;\r\nb;"),
        ["  2 | \u{3b2} = HERE;", "    |     ^^^^"]
    );
    assert_eq!(excerpt("\u{6f22} HERE")[1], "    |    ^^^^");
    let long = excerpt(&format!("{0}HERE{0}", "a + ".repeat(1000)));
    assert!(long[0].len() < 120 && long[0].ends_with("..."));
    assert_eq!(long[0].find("HERE"), long[1].find("^^^^"));
}

#[test]
fn errors_name_the_text_and_the_line() {
    let error = |globals, body| source(globals, body).error(&parse(globals, body).unwrap_err());
    assert!(error("", "\n\na = ;").message.starts_with("In line 3 of the `rprocess` snippet: "));
    assert!(error("\nint a", "").message.starts_with("In line 2 of `globals`: "));
    assert_eq!((error("", "a").kind, error("", "goto a;").kind), ("snippet", "unsupported"));
}

#[test]
fn the_nearest_name_is_always_given() {
    assert_eq!(nearest("N", ["P", "S", "beta"].into_iter()), Some("P"));
    assert_eq!(nearest("BETA", ["BETH", "beta"].into_iter()), Some("beta"));
    assert_eq!(nearest("gmama", ["sigma", "gamma"].into_iter()), Some("gamma"));
    assert_eq!(nearest("a", [].into_iter()), None);
}
