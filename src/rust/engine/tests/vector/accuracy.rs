//! Each pure kernel against its scalar definition.

use crate::{SPECIAL, effort, same, varying};
use epiox_engine::functions::{Body, Function, Kind, all, lookup};
use epiox_engine::random::{Rng, Seed};
use epiox_engine::simd::{BLOCK, Column, Isa, any_nan, any_true};
use rand::RngExt;
use rand::seq::IndexedRandom;

/// The error in units of what is allowed.
fn error(name: &str, arguments: &[f64], got: f64, want: f64) -> f64 {
    if same(got, want) {
        return 0.0;
    }
    let ulp = want.abs().next_up() - want.abs();
    let allowed = match name {
        "exp" | "log" | "pow" | "R_pow" | "sin" | "cos" | "logit" => ulp,
        "expm1" | "log1p" => 2.0 * ulp,
        "tanh" | "expit" | "tan" | "atan" | "atan2" | "asin" | "acos" | "sinpi" | "cospi"
        | "tanpi" | "log1pexp" | "log1mexp" => 4.0 * ulp,
        // A sum may cancel, so its error is that of its larger term.
        "logspace_add" | "logspace_sub" | "qunif" | "qlogis" | "qcauchy" | "qnorm" => {
            let terms = &arguments[if name.starts_with('q') { 1..3 } else { 0..2 }];
            1e-13 * terms.iter().fold(want.abs(), |most, term| most.max(term.abs()))
        }
        "lgamma" | "lgammafn" => 8.0 * ulp,
        "lchoose" => 1e-13 * want.abs().max(1.0),
        // A log density crosses zero, where only its absolute error has a meaning.
        _ if name.starts_with('d') && arguments.last() != Some(&0.0) => 1e-12 * want.abs().max(1.0),
        // Far out, a density inherits the rounding of its large logarithm.
        _ if name.starts_with('d') => {
            1e-12 * want * (want.ln().abs() / 20.0).clamp(1.0, 40.0) + 1e-320
        }
        // The definition's log of a tail near 1 has only an absolute error.
        "punif" => 1e-12 * want.abs() + 3e-16,
        _ if name.starts_with(['p', 'q']) => 1e-12 * want.abs() + 1e-320,
        _ => return f64::INFINITY,
    };
    if got == want {
        // Zeros of opposite sign.
        return if allowed > 1e-321 { 0.0 } else { f64::INFINITY };
    }
    ((got - want).abs() / allowed).min(f64::INFINITY)
}

/// Tries blocks of rows from `row`, with any length, sharing and aliasing.
fn check(function: &Function, blocks: usize, mut row: impl FnMut(&mut Rng) -> Vec<f64>) {
    let Body::Pure { scalar, kernel: Some(kernel) } = function.body else { panic!("no kernel") };
    let (name, mut rng, mut worst) = (function.name, Seed::new(3).rng(), (0.0, String::new()));
    for block in 0..blocks * effort() {
        let len = [BLOCK, 1, rng.random_range(1..=BLOCK), rng.random_range(1..20)][block % 4];
        let mut rows: Vec<_> = (0..len).map(|_| row(&mut rng)).collect();
        let shared: Vec<_> = (function.parameters.iter())
            .map(|(_, kind)| rng.random_bool(if *kind == Kind::Int { 0.95 } else { 0.25 }))
            .collect();
        for index in (0..shared.len()).filter(|&index| shared[index]) {
            let value = rows[0][index];
            rows.iter_mut().for_each(|row| row[index] = value);
        }
        let alias =
            Some(rng.random_range(0..=shared.len())).filter(|&i| shared.get(i) == Some(&false));
        let mut fused: Option<Vec<f64>> = None;
        for isa in Isa::available() {
            let columns: Vec<_> = (0..shared.len())
                .map(|index| match shared[index] {
                    true => Column::shared(rows[0][index]),
                    false => varying(&rows.iter().map(|row| row[index]).collect::<Vec<_>>()),
                })
                .collect();
            let (fresh, mut got) = (Column::shared(7.0), vec![0.0; len]);
            let out = alias.map_or(&fresh, |index| &columns[index]);
            kernel(isa, &columns.iter().collect::<Vec<_>>(), out, len);
            assert!(!out.is_shared(), "{name}");
            out.store(&mut got);
            for (row, &got) in rows.iter().zip(&got) {
                let want = scalar(row);
                let error = error(name, row, got, want);
                if error > worst.0 {
                    worst =
                        (error, format!("{name}{row:?} on {}: {got:e}, not {want:e}", isa.name()));
                }
            }
            if isa.name() != "portable" {
                let first = fused.get_or_insert_with(|| got.clone());
                assert!(first.iter().zip(&got).all(|(&a, &b)| same(a, b)), "{name}: sets differ");
            }
        }
    }
    if worst.0 > 0.0 {
        println!("{:.2} of the allowed error: {}", worst.0, worst.1);
    }
    assert!(worst.0 <= 1.0, "{}", worst.1);
}

fn log_uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    rng.random_range(low.ln()..high.ln()).exp()
}

fn anything(rng: &mut Rng) -> f64 {
    let sign = if rng.random_bool(0.3) { -1.0 } else { 1.0 };
    sign * match rng.random_range(0..6) {
        0 => f64::from_bits(rng.random()),
        1 => log_uniform(rng, 1e-20, 1e7),
        2 => rng.random_range(0.0..750.0),
        3 => rng.random_range(0.0..12.0),
        4 => f64::from(rng.random_range(0..40)) / 2.0,
        _ => rng.random_range(0.0..2.0),
    }
}

fn kernels() -> impl Iterator<Item = &'static Function> {
    all().filter(|function| matches!(function.body, Body::Pure { kernel: Some(_), .. }))
}

fn row_of(function: &Function, rng: &mut Rng, real: fn(&mut Rng) -> f64) -> Vec<f64> {
    let value = |(_, kind): &(_, Kind)| match kind {
        Kind::Int => f64::from(rng.random::<bool>()),
        Kind::Real => real(rng),
    };
    function.parameters.iter().map(value).collect()
}

#[test]
fn kernels_match_on_special_values() {
    for function in kernels() {
        check(function, 200, |rng| row_of(function, rng, |rng| *SPECIAL.choose(rng).unwrap()));
    }
}

#[test]
fn kernels_match_on_random_values() {
    for function in kernels() {
        check(function, 200, |rng| row_of(function, rng, anything));
    }
}

/// Whole blocks that stay on the fast paths, and the places where those lose most.
#[test]
fn elementary_functions_match_on_ordinary_values() {
    for name in ["exp", "expm1", "log", "log1p", "sin", "cos", "tanh", "lgamma"] {
        for (low, high) in [(1e-9, 0.1), (0.1, 3.0), (10.0, 700.0)] {
            check(lookup(name).unwrap(), 100, |rng| vec![log_uniform(rng, low, high)]);
        }
    }
    for name in ["sin", "cos"] {
        let turns = |rng: &mut Rng| f64::from(rng.random_range(1..600_000));
        check(lookup(name).unwrap(), 200, |rng| vec![turns(rng) * std::f64::consts::FRAC_PI_2]);
    }
    check(lookup("pow").unwrap(), 400, |rng| {
        let base = log_uniform(rng, 0.3, 3.0);
        vec![base, rng.random_range(-700.0..700.0) / base.ln()]
    });
}

#[test]
fn whole_powers_are_exact() {
    let Body::Pure { kernel: Some(pow), .. } = lookup("pow").unwrap().body else { panic!() };
    let (bases, out): (Vec<_>, _) = ((-100..100).map(f64::from).collect(), Column::shared(0.0));
    for isa in Isa::available() {
        for power in 0..8 {
            pow(isa, &[&varying(&bases), &Column::shared(power.into())], &out, bases.len());
            (0..).zip(&bases).for_each(|(lane, x)| assert_eq!(out.get(lane), x.powi(power)));
        }
    }
}

/// Observations within a few standard deviations of the mean, where terms cancel most.
#[test]
fn densities_match_where_data_fall() {
    let near = |rng: &mut Rng, mean: f64, variance: f64| {
        (mean + rng.random_range(-6.0..6.0) * (variance + 0.1).sqrt()).max(0.0)
    };
    for name in ["dbinom", "dpois", "dnbinom", "dnbinom_mu", "dgamma"] {
        check(lookup(name).unwrap(), 400, |rng| {
            let (size, mean) = (log_uniform(rng, 0.01, 1e7), log_uniform(rng, 1e-3, 1e6));
            let (p, flag) = (size / (size + mean), f64::from(rng.random::<bool>()));
            match name {
                "dbinom" => vec![near(rng, size * p, mean * p * p).round(), size.round(), p, flag],
                "dpois" => vec![near(rng, mean, mean).round(), mean, flag],
                "dnbinom" => vec![near(rng, mean, mean / p).round(), size, p, flag],
                "dnbinom_mu" => vec![near(rng, mean, mean / p).round(), size, mean, flag],
                _ => vec![near(rng, mean, mean) * size, mean, size, flag],
            }
        });
    }
}

#[test]
fn reductions_see_exactly_the_live_lanes() {
    for isa in Isa::available() {
        for len in [1, 7, 8, 9, 100, BLOCK] {
            for lane in 0..BLOCK {
                let column = |usual: f64, odd: f64| {
                    let column = varying(&[usual; BLOCK]);
                    column.vary()[lane].set(odd);
                    column
                };
                assert_eq!(any_true(isa, &column(-0.0, f64::NAN), len), lane < len);
                assert_eq!(any_nan(isa, &column(f64::INFINITY, f64::NAN), len), lane < len);
            }
            let shared = varying(&[f64::NAN; BLOCK]);
            shared.share(0.0);
            assert!(!any_true(isa, &shared, len) && !any_nan(isa, &shared, len));
        }
    }
}

#[test]
fn sets_are_found_by_name() {
    for isa in Isa::available() {
        assert_eq!(Isa::named(&isa.name().to_uppercase()).unwrap().name(), isa.name());
    }
    let error = Isa::named("mmx").unwrap_err().to_string();
    assert!(error.contains("EPIOX_ISA is \"mmx\"") && error.contains("portable"), "{error}");
}
