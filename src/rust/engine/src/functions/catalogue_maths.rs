//! Functions that are evaluated lane by lane: the rarer parts of math.h, Rmath.h and R.h.

use super::{Body, Function, Kind};
use crate::rmath;

/// `name(argument: Kind, ...) -> Kind = value`, then what valid arguments are.
macro_rules! entry {
    ($name:literal($($argument:ident: $kind:ident),*) -> $returns:ident = $value:expr, $domain:expr) => {
        Function {
            name: $name,
            parameters: &[$((stringify!($argument), Kind::$kind)),*],
            returns: Kind::$returns,
            body: Body::Pure {
                scalar: |arguments| match *arguments {
                    [$($argument),*] => $value,
                    _ => f64::NAN,
                },
                kernel: None,
            },
            domain: $domain,
        }
    };
}

/// A function of real numbers.
macro_rules! real {
    ($name:literal, $function:path, ($($argument:ident),*) $(, $domain:literal)?) => {
        entry!($name($($argument: Real),*) -> Real = $function($($argument),*), concat!($($domain)?))
    };
}

/// A yes-or-no question about one number.
macro_rules! test {
    ($name:literal, $test:expr) => {
        entry!($name(x: Real) -> Int = f64::from($test(x)), "")
    };
}

/// An operation on the bits of whole numbers.
macro_rules! bits {
    ($name:literal, $operator:tt) => {
        entry!($name(a: Int, b: Int) -> Int = (a as i64 $operator b as i64) as f64, "")
    };
}

const SHIFT: &str = "a shift must be by 0 to 63 bits";

fn shift(value: f64, places: f64, shifted: fn(i64, u32) -> i64) -> f64 {
    if (0.0..64.0).contains(&places) {
        shifted(value as i64, places as u32) as f64
    } else {
        f64::NAN
    }
}

fn is_nan_but_not_na(x: f64) -> bool {
    x.is_nan() && !rmath::is_na(x)
}

pub const TABLE: &[Function] = &[
    bits!("&", &),
    bits!("|", |),
    bits!("^", ^),
    entry!("~"(a: Int) -> Int = -1.0 - a, ""),
    entry!("<<"(a: Int, b: Int) -> Int = shift(a, b, i64::wrapping_shl), SHIFT),
    entry!(">>"(a: Int, b: Int) -> Int = shift(a, b, i64::wrapping_shr), SHIFT),
    // math.h and stdlib.h
    real!("tan", f64::tan, (x), "x must be finite"),
    real!("asin", f64::asin, (x), "x must be between -1 and 1"),
    real!("acos", f64::acos, (x), "x must be between -1 and 1"),
    real!("atan", f64::atan, (x)),
    real!("atan2", f64::atan2, (y, x)),
    real!("sinh", f64::sinh, (x)),
    real!("cosh", f64::cosh, (x)),
    real!("asinh", libm::asinh, (x)),
    real!("acosh", rmath::acosh, (x), "x must be at least 1"),
    real!("atanh", libm::atanh, (x), "x must be between -1 and 1"),
    real!("exp2", f64::exp2, (x)),
    real!("exp10", libm::exp10, (x)),
    real!("log10", f64::log10, (x), "x must not be negative"),
    real!("log2", f64::log2, (x), "x must not be negative"),
    real!("cbrt", f64::cbrt, (x)),
    real!("hypot", f64::hypot, (x, y)),
    real!("erf", libm::erf, (x)),
    real!("erfc", rmath::erfc, (x)),
    real!("tgamma", rmath::tgamma, (x), "x must not be a negative whole number"),
    real!("fmod", libm::fmod, (x, y), "x must be finite, and y must not be 0"),
    real!("remainder", libm::remainder, (x, y), "x must be finite, and y must not be 0"),
    real!("fdim", libm::fdim, (x, y)),
    // `f64::mul_add` calls the C library, and MinGW's is not exact.
    real!("fma", libm::fma, (x, y, z)),
    real!("copysign", f64::copysign, (x, y)),
    real!("nextafter", libm::nextafter, (x, y)),
    entry!("ldexp"(x: Real, n: Int) -> Real = libm::ldexp(x, n as i32), ""),
    entry!("scalbn"(x: Real, n: Int) -> Real = libm::ldexp(x, n as i32), ""),
    entry!("abs"(n: Int) -> Int = n.abs(), ""),
    entry!("labs"(n: Int) -> Int = n.abs(), ""),
    entry!("llabs"(n: Int) -> Int = n.abs(), ""),
    entry!("lround"(x: Real) -> Int = x.round() + 0.0, ""),
    entry!("llround"(x: Real) -> Int = x.round() + 0.0, ""),
    entry!("lrint"(x: Real) -> Int = x.round_ties_even() + 0.0, ""),
    entry!("llrint"(x: Real) -> Int = x.round_ties_even() + 0.0, ""),
    entry!("isinf"(x: Real) -> Int = if x.is_infinite() { x.signum() } else { 0.0 }, ""),
    test!("isnan", f64::is_nan),
    test!("isfinite", f64::is_finite),
    test!("finite", f64::is_finite),
    test!("isnormal", f64::is_normal),
    test!("signbit", f64::is_sign_negative),
    // R.h
    test!("R_FINITE", f64::is_finite),
    test!("R_finite", f64::is_finite),
    test!("ISNAN", f64::is_nan),
    test!("ISNA", rmath::is_na),
    test!("R_IsNA", rmath::is_na),
    test!("R_IsNaN", is_nan_but_not_na),
    // Rmath.h
    real!("R_pow", rmath::r_pow, (x, y), "a negative x needs a whole power y"),
    entry!("R_pow_di"(x: Real, n: Int) -> Real = if x.is_nan() { x } else { x.powi(n as i32) }, ""),
    real!("fmax2", rmath::fmax2, (x, y)),
    real!("fmin2", rmath::fmin2, (x, y)),
    entry!("imax2"(a: Int, b: Int) -> Int = rmath::fmax2(a, b), ""),
    entry!("imin2"(a: Int, b: Int) -> Int = rmath::fmin2(a, b), ""),
    real!("sign", rmath::sign, (x)),
    real!("fsign", rmath::fsign, (x, y)),
    real!("fround", rmath::fround, (x, digits)),
    real!("fprec", rmath::fprec, (x, digits)),
    real!("ftrunc", f64::trunc, (x)),
    real!("gammafn", rmath::gammafn, (x), "x must not be 0 or a negative whole number"),
    real!("lgamma1p", rmath::lgamma1p, (x)),
    real!("digamma", rmath::digamma, (x), "x must not be 0 or a negative whole number"),
    real!("trigamma", rmath::trigamma, (x)),
    real!("beta", rmath::beta, (a, b), "a and b must not be negative"),
    real!("lbeta", rmath::lbeta, (a, b), "a and b must not be negative"),
    real!("choose", rmath::choose, (n, k)),
    real!("lchoose", rmath::lchoose, (n, k)),
    real!("log1pmx", rmath::log1pmx, (x), "x must be at least -1"),
    real!("log1pexp", rmath::log1pexp, (x)),
    real!("log1mexp", rmath::log1mexp, (x), "x must not be negative"),
    real!("logspace_add", rmath::logspace_add, (logx, logy)),
    real!("logspace_sub", rmath::logspace_sub, (logx, logy), "logx must be at least logy"),
    real!("sinpi", rmath::sinpi, (x), "x must be finite"),
    real!("cospi", rmath::cospi, (x), "x must be finite"),
    real!("tanpi", rmath::tanpi, (x), "x must be finite, and not a whole number and a half"),
];
