//! The densities that have vector kernels, and `pnorm`. `rmath` holds their definitions.

use super::{Body, Function, Kind, PureKernel, lane_by_lane, log_densities, normal_tail};
use crate::rmath;
use crate::simd::{Column, Isa, dispatch, map};

/// An entry for the `rmath` function of this name. Flags follow the semicolon; `$kernel` runs
/// when they are shared, as they nearly always are.
macro_rules! flagged {
    ($name:ident($($real:ident),*; $($flag:ident),*), $kernel:expr, $domain:expr) => {{
        fn scalar(values: &[f64]) -> f64 {
            match *values {
                [$($real,)* $($flag),*] => rmath::$name($($real,)* $($flag != 0.0),*),
                _ => f64::NAN,
            }
        }
        Function {
            name: stringify!($name),
            parameters: &[$((stringify!($real), Kind::Real),)* $((stringify!($flag), Kind::Int)),*],
            returns: Kind::Real,
            body: Body::Pure {
                scalar,
                kernel: Some(|isa, arguments, out, len| match arguments {
                    [.., $($flag),*] if $($flag.is_shared())&&* => {
                        const KERNEL: PureKernel = $kernel;
                        KERNEL(isa, arguments, out, len)
                    }
                    _ => lane_by_lane(scalar, arguments, out, len),
                }),
            },
            domain: $domain,
        }
    }};
}

/// A density from its logarithm in `log_densities`.
macro_rules! density {
    ($name:ident($($real:ident),*), $domain:expr) => {
        flagged!(
            $name($($real),*; give_log),
            |isa, arguments, out, len| {
                let &[$($real,)* give_log] = arguments else { unreachable!("a checked call") };
                let scalar = |values: &[f64]| match *values {
                    [$($real),*] => rmath::$name($($real,)* true),
                    _ => f64::NAN,
                };
                dispatch!(isa, set => log_densities::$name(set, [$($real),*], out, len, scalar));
                if give_log.get(0) == 0.0 {
                    exponentiate(isa, out, len);
                }
            },
            $domain
        )
    };
}

const BINOMIAL: &str = "`size` must be a whole number from 0, and `prob` must lie in [0, 1].";
const NORMAL: &str = "`sd` must be 0 or more.";

pub const TABLE: &[Function] = &[
    density!(dbinom(x, size, prob), BINOMIAL),
    density!(dpois(x, lambda), "`lambda` must be 0 or more."),
    density!(dnorm(x, mean, sd), NORMAL),
    density!(dlnorm(x, meanlog, sdlog), "`sdlog` must be 0 or more."),
    density!(
        dnbinom(x, size, prob),
        "`size` must be 0 or more, and `prob` must be above 0 and at most 1."
    ),
    density!(dnbinom_mu(x, size, mu), "`size` and `mu` must be 0 or more."),
    density!(
        dgamma(x, shape, scale),
        "`shape` must be 0 or more, and `scale` (not a rate) must be above 0."
    ),
    density!(dexp(x, scale), "`scale` (the mean, not a rate) must be above 0."),
    density!(dt(x, df), "`df` must be above 0."),
    flagged!(dunif(x, min, max; give_log), dunif, "`min` must be below `max`."),
    flagged!(pnorm(q, mean, sd; lower_tail, log_p), normal_tail::pnorm, NORMAL),
];

fn exponentiate(isa: Isa, out: &Column, len: usize) {
    dispatch!(isa, set => map(set, &[out], out, len, #[inline(always)] |[x]| x.exp()));
}

/// Not by way of the logarithm, so that the density is exactly `1 / (max - min)`.
fn dunif(isa: Isa, arguments: &[&Column], out: &Column, len: usize) {
    dispatch!(isa, set => map(set, arguments, out, len, #[inline(always)] |[x, min, max]| {
        let density = (x.ge(min) & x.le(max)).select(1.0 / (max - min), 0.0);
        x.is_nan().select(x, min.lt(max).select(density, f64::NAN))
    }));
    if arguments[3].get(0) != 0.0 {
        dispatch!(isa, set => map(set, &[out], out, len, #[inline(always)] |[x]| x.ln()));
    }
}
