//! Seeded mutations of sound snippets. Whatever comes of them must be accepted or explained.
//! `EPIOX_FUZZ_ROUNDS` and `EPIOX_FUZZ_SEED` make a longer or another run.

use super::token;
use crate::Error;
use crate::snippet::compile::{Registers, compile};
use crate::snippet::interface::{Access, Group, Interface, Start};
use crate::snippet::source::{Source, Text};
use std::panic::catch_unwind;

const SEEDS: [(&str, &str); 6] = [
    (
        "",
        "double born = rbinom(S, 1 - exp(-beta * I / N * dt)), gone = rpois(I * 0.5e-1);
         S -= born; I += born - gone; if (I < 0 || !R_FINITE(I)) I = 0; else R = I > 2 ? 1 : t;",
    ),
    (
        "#include <math.h>\n#define K 3\n#define AT(x, i) (x)[(i) % K]\nenum { A, B = 1 << 2 };",
        "double rate[K] = {beta, 1 / 2, 010}, out[K], *x = &S; const double *p = &beta;
         reulermultinom(K, S, &rate[0], dt, out);
         for (int i = 0; i < K; i++) { AT(x, i + B) += out[i] * *p; if (x[i] > 9) continue; }",
    ),
    (
        "static const int grid[2][2] = {{1, 2}, {3, 4}};
         static R_INLINE double f(const double v[], int n) { while (n--) if (v[n]) return n; return -1; }
         void g(double *y) { *y++ = f(y, 2); } double h(double);",
        "int k = (int) S & 1; long big = 3000000000L + k; float z = 0.1f; bool b = I;
         switch (k) { case 0: S = grid[k][1]; case 2 - 1: g(&S); break; default: return; }
         do { I /= 2, k++; } while (I > 1 && k < sizeof grid / sizeof(int));",
    ),
    (
        "#ifndef N2\n#define N2 \\\n (N * N)\n#elif defined(X) && 1\n#undef N2\n#else\n#endif",
        "/* note */ if (ISNA(S)) error(\"S is %5.2lg at %d %s\\n\", S, (int) t, \"x\"); // more
         Rprintf(\"%f%%\" \"\\x41\", N2); warning(\"'\"); R = '\\n' + M_PI + 0x1p-2;",
    ),
    (
        "int calls = 0; double knots[] = {-1, 0, 1, 2, 3};",
        "double y[4]; const double *w = get_userdata_double(\"w\"); static int n = 2;
         periodic_bspline_basis_eval(t, 1, 3, 4, y); bspline_basis_eval(S, knots, 1, 3, y);
         to_log_barycentric(y, &S, 3); S = dot_product(n, y, w) + deulermultinom(2, I, y, dt, &S, 1);",
    ),
    (
        "",
        "double a[3][2], *p = a[1], *q = S > 1 ? p : p + 1; int i = q - p, j = ~i ^ 5;
         for (;;) { while (p != q) p++; if (++i > N || (j >>= 1)) break; a[i % 3][0] = -*q; }
         { double u = (S, I); R = pow(u, 2) + dnorm(u, 0, 1, i) + (double) (i / j); }",
    ),
];

const ODDITIES: [&str; 40] = [
    "\n",
    "\r",
    "\\",
    "\\\n",
    "\"",
    "'",
    "/*",
    "#",
    "##",
    "\n#define ",
    "\n#if ",
    "\n#endif\n",
    "\u{a0}",
    "\u{3b2}",
    "\u{1f600}",
    "\0",
    "<-",
    "**",
    "...",
    ".",
    "->",
    "void",
    "struct",
    "goto",
    "extern",
    "size_t",
    "NULL",
    "[]",
    "{}",
    "()",
    "0",
    "-1",
    "1e999",
    "2147483647",
    "1000000",
    "9007199254740992",
    "0x",
    "(0.0 / 0)",
    "\"%\"",
    "\"%*.999999999f\"",
];

struct Mutator {
    state: u64,
    /// Every token of every seed.
    words: Vec<&'static str>,
}

/// Tokens with the space before them, so that joining them gives the text back.
fn pieces(text: &'static str) -> Vec<&'static str> {
    let mut start = 0;
    let ends = token::split(text, Text::Body).unwrap().into_iter().map(|token| token.span.end);
    ends.map(|end| &text[std::mem::replace(&mut start, end)..end]).collect()
}

impl Mutator {
    fn below(&mut self, limit: usize) -> usize {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) as usize % limit
    }

    fn word(&mut self) -> &'static str {
        match self.below(self.words.len() * 5 / 4) {
            at if at < self.words.len() => self.words[at],
            _ => ODDITIES[self.below(ODDITIES.len())],
        }
    }

    fn mutate(&mut self, text: &mut Vec<&'static str>) {
        let at = self.below(text.len() + 1);
        let end = text.len().min(at + 1 + self.below(6));
        match self.below(8) {
            _ if at == text.len() => text.push(self.word()),
            0 => text.insert(at, self.word()),
            1 => drop(text.drain(at..end)),
            2 => {
                let copies = text[at..end].repeat([1, 1, 2, 40][self.below(4)]);
                text.splice(at..at, copies);
            }
            3 => text.swap(at, end - 1),
            // A token of the same sort usually parses, and so reaches the checker.
            _ => {
                let sort = |word: &str| {
                    let first = word.trim_start().chars().next().unwrap_or(' ');
                    (first.is_alphanumeric() || first == '"', "(){}[];,".find(first))
                };
                let wanted = sort(text[at]);
                let mut words = std::iter::repeat_with(|| self.word()).take(50);
                text[at] = words.find(|word| sort(word) == wanted).unwrap_or("");
            }
        }
    }
}

/// Compiles it as the step of an SIR model, and counts the instructions.
fn check(source: &Source) -> Result<usize, Error> {
    let group = |noun, first, names: &[&str], access, start| Group {
        noun,
        registers: first..first + names.len(),
        names: names.iter().map(|name| name.to_string()).zip(0..).collect(),
        access,
        start,
        whole: false,
    };
    let interface = Interface {
        groups: vec![
            group("state", 0, &["S", "I", "R"], Access::Output, Start::Given),
            group("parameter", 3, &["beta", "N"], Access::ReadOnly, Start::Steady),
            group("time", 5, &["t", "dt"], Access::Local, Start::Given),
        ],
        userdata: vec![("w".into(), vec![1.0, 2.0].into())],
        ..Interface::default()
    };
    compile(source.clone(), &interface, &mut Registers::new(7)).map(|program| program.body.len())
}

/// Whether the snippet is accepted. A refusal must be a sentence, and show a line.
fn survives(source: &Source) -> bool {
    let Err(error) = check(source) else { return true };
    assert!(error.message.ends_with(['.', '?']) && error.details.len() == 2, "{error}");
    false
}

fn source(globals: &str, body: &str) -> Source {
    Source { label: "rprocess".into(), globals: globals.into(), body: body.into() }
}

#[test]
fn mutated_snippets_are_accepted_or_explained() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (rounds, state) = (setting("EPIOX_FUZZ_ROUNDS", 15_000), setting("EPIOX_FUZZ_SEED", 1));
    super::tests::on_large_stack(move || {
        for (globals, body) in SEEDS {
            assert_eq!(check(&source(globals, body)).err(), None, "{body}");
        }
        let seeds = SEEDS.map(|(globals, body)| [pieces(globals), pieces(body)]);
        let mut mutator = Mutator { state, words: seeds.concat().concat() };
        let mut accepted = 0;
        for _ in 0..rounds {
            let mut texts = seeds[mutator.below(seeds.len())].clone();
            for _ in 0..[1, 1, 2, 4][mutator.below(4)] {
                let which = usize::from(texts[0].is_empty() || mutator.below(3) > 0);
                mutator.mutate(&mut texts[which]);
            }
            let source = source(&texts[0].concat(), &texts[1].concat());
            let outcome = catch_unwind(|| survives(&source));
            accepted += u64::from(outcome.unwrap_or_else(|_| panic!("{source:?}")));
        }
        assert!(accepted > rounds / 50 && accepted < rounds / 2, "{accepted} were accepted");
    });
}

#[test]
fn costly_or_inexact_snippets_go_to_the_compiler() {
    for (body, words) in [
        ("double y[4]; periodic_bspline_basis_eval(t, 1, 3, 1000000, y);", "count is above"),
        ("long seed = S; seed = seed * 1103515245 % 2147483648;", "53 bits"),
        (&format!("double a{};", "[1]".repeat(100_000)), "dimensions"),
    ] {
        let error = check(&source("", body)).unwrap_err();
        assert!(error.kind == "unsupported" && error.message.contains(words), "{error}");
    }
}

#[test]
fn a_long_message_is_not_copied_for_every_round_of_a_loop() {
    let body = format!("for (int i = 0; i < 999; i++) Rprintf(\"{}\");", "a".repeat(500_000));
    assert!(check(&source("", &body)).unwrap() < 50);
}
