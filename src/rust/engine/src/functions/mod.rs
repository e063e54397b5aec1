//! Everything a snippet can compute: C's operators and maths, and R's draws and densities.

mod catalogue;
mod catalogue_draws;
mod catalogue_maths;
mod closed_forms;
mod decimals;
mod densities;
mod draws;
mod elementary;
mod kernel;
mod log_densities;
mod normal_tail;
mod operators;

use crate::random::Sampler;
use crate::simd::{Column, Isa};
use std::collections::HashMap;
use std::sync::LazyLock;

/// Fills the first `len` lanes of the output and marks it as varying. Arguments may be shared or
/// varying in any mix, and may hold anything: a lane that is switched off still runs, so bad
/// arguments give NaN, quickly. The output is never a shared argument. A pure kernel's output may
/// be one of its varying arguments; a draw's never is.
pub type PureKernel = fn(Isa, &[&Column], &Column, usize);
pub type DrawKernel = fn(&mut Sampler, &[&Column], &Column, usize);

#[derive(Clone, Copy)]
pub enum Body {
    /// `scalar` is the definition. Without a `kernel` it is called lane by lane.
    Pure {
        scalar: fn(&[f64]) -> f64,
        kernel: Option<PureKernel>,
    },
    Draw(DrawKernel),
}

/// A C `int` is held as a whole `f64`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Real,
    Int,
}

#[derive(Clone, Copy)]
pub struct Function {
    pub name: &'static str,
    /// The arguments' names, as errors show them, and the types they are converted to.
    pub parameters: &'static [(&'static str, Kind)],
    pub returns: Kind,
    pub body: Body,
    /// What valid arguments are, said when the result is NaN; or empty.
    pub domain: &'static str,
}

/// Every function, operators included.
pub fn all() -> impl Iterator<Item = &'static Function> {
    const TABLES: &[&[Function]] = &[
        operators::TABLE,
        elementary::TABLE,
        draws::TABLE,
        densities::TABLE,
        catalogue::LAWS,
        catalogue::MIXTURES,
        catalogue_maths::TABLE,
        catalogue_draws::TABLE,
    ];
    static ALL: LazyLock<Vec<Function>> = LazyLock::new(|| {
        let mut all = TABLES.concat();
        for &(name, faster) in closed_forms::KERNELS {
            let function = all.iter_mut().find(|function| function.name == name);
            if let Some(Function { body: Body::Pure { kernel, .. }, .. }) = function {
                *kernel = Some(faster);
            }
        }
        all
    });
    ALL.iter()
}

pub fn lookup(name: &str) -> Option<&'static Function> {
    static INDEX: LazyLock<HashMap<&str, &Function>> =
        LazyLock::new(|| all().map(|function| (function.name, function)).collect());
    INDEX.get(name).copied()
}

/// A [`PureKernel`] for any function, one lane at a time.
pub fn lane_by_lane(scalar: fn(&[f64]) -> f64, arguments: &[&Column], out: &Column, len: usize) {
    fn fixed<const N: usize>(
        scalar: fn(&[f64]) -> f64,
        arguments: [&Column; N],
        out: &Column,
        len: usize,
    ) {
        for (lane, cell) in out.vary()[..len].iter().enumerate() {
            cell.set(scalar(&arguments.map(|column| column.get(lane))));
        }
    }
    match *arguments {
        [a] => fixed(scalar, [a], out, len),
        [a, b] => fixed(scalar, [a, b], out, len),
        [a, b, c] => fixed(scalar, [a, b, c], out, len),
        _ => {
            let mut values = vec![0.0; arguments.len()];
            for (lane, cell) in out.vary()[..len].iter().enumerate() {
                values
                    .iter_mut()
                    .zip(arguments)
                    .for_each(|(value, column)| *value = column.get(lane));
                cell.set(scalar(&values));
            }
        }
    }
}
