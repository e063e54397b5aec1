//! R's rarer draws, as exact transformations of the common ones.

use super::{Body, Function, Kind, lookup};
use crate::random::Sampler;
use crate::rmath;
use crate::simd::Column;
use rand::RngExt;

const INF: f64 = f64::INFINITY;

/// The lanes that a draw must fill, and their source of randomness.
struct Block<'a> {
    sampler: &'a mut Sampler,
    len: usize,
}

impl Block<'_> {
    fn draw(&mut self, name: &str, arguments: &[&Column]) -> Column {
        let Some(Body::Draw(kernel)) = lookup(name).map(|function| function.body) else {
            unreachable!("{name} is a common draw")
        };
        let out = Column::shared(0.0);
        kernel(self.sampler, arguments, &out, self.len);
        out
    }

    /// Applies `function` in each lane; shared inputs stay shared, which the samplers exploit.
    fn map<const N: usize>(&self, inputs: [&Column; N], function: fn([f64; N]) -> f64) -> Column {
        let at = |lane| function(inputs.map(|column| column.get(lane)));
        if inputs.iter().all(|column| column.is_shared()) {
            return Column::shared(at(0));
        }
        let out = Column::shared(0.0);
        out.vary()[..self.len].iter().enumerate().for_each(|(lane, cell)| cell.set(at(lane)));
        out
    }

    /// The log of a gamma variate of unit scale, which does not underflow for small shapes.
    fn ln_gamma(&mut self, shape: &Column) -> Column {
        let raised = self.map([shape], |[a]| if (0.0..1.0).contains(&a) { a + 1.0 } else { a });
        let gamma = self.draw("rgamma", &[&raised, &Column::shared(1.0)]);
        let wait = self.draw("exp_rand", &[]);
        self.map([shape, &gamma, &wait], |[a, gamma, wait]| match a {
            0.0 => -INF,
            0.0..1.0 => gamma.ln() - wait / a,
            INF => INF,
            1.0.. => gamma.ln(),
            _ => f64::NAN,
        })
    }

    /// The log of a chi-squared variate over its degrees of freedom.
    fn ln_mean_square(&mut self, df: &Column) -> Column {
        let shape = self.map([df], |[df]| 0.5 * df);
        let ln = self.ln_gamma(&shape);
        self.map([&shape, &ln], |[shape, ln]| if shape == INF { 0.0 } else { ln - shape.ln() })
    }

    fn beta(&mut self, a: &Column, b: &Column) -> Column {
        let (left, right, coin) = (self.ln_gamma(a), self.ln_gamma(b), self.draw("unif_rand", &[]));
        self.map([a, b, &left, &right, &coin], |[a, b, left, right, coin]| {
            if left == -INF && right == -INF {
                f64::from(coin < if a == b { 0.5 } else { a / (a + b) })
            } else if left == right {
                0.5
            } else {
                1.0 / (1.0 + (right - left).exp())
            }
        })
    }

    /// A chance from the beta law with this `mean` whose shapes add up to `theta`.
    fn chance(&mut self, mean: &Column, theta: &Column) -> Column {
        let a = self.map([mean, theta], |[p, theta]| or_nan(theta > 0.0, p * theta));
        let b = self.map([mean, theta], |[p, theta]| (1.0 - p) * theta);
        let drawn = self.beta(&a, &b);
        self.map([mean, theta, &drawn], |[p, theta, drawn]| if theta == INF { p } else { drawn })
    }

    /// A law with a location and a scale, by the `quantile` function of that name.
    fn located(&mut self, location: &Column, scale: &Column, quantile: &str) -> Column {
        let Some(Body::Pure { kernel: Some(kernel), .. }) = lookup(quantile).map(|one| one.body)
        else {
            unreachable!("{quantile} has a kernel")
        };
        let (z, zero, one) =
            (self.draw("unif_rand", &[]), Column::shared(0.0), Column::shared(1.0));
        kernel(self.sampler.isa, &[&z, &zero, &one, &one, &zero], &z, self.len);
        self.map([location, scale, &z], |[location, scale, z]| {
            or_nan((0.0..INF).contains(&scale), location + scale * z)
        })
    }
}

fn or_nan(is_valid: bool, value: f64) -> f64 {
    if is_valid { value } else { f64::NAN }
}

macro_rules! draw {
    ($name:literal, $domain:literal, |$block:ident, $($argument:ident),*| $column:expr) => {
        Function {
            name: $name,
            parameters: &[$((stringify!($argument), Kind::Real)),*],
            returns: Kind::Real,
            body: Body::Draw(|sampler, arguments, out, len| {
                let &[$($argument),*] = arguments else { unreachable!() };
                let mut $block = Block { sampler, len };
                let values: Column = $column;
                for (lane, cell) in out.vary()[..len].iter().enumerate() {
                    cell.set(values.get(lane));
                }
            }),
            domain: $domain,
        }
    };
}

pub const TABLE: &[Function] = &[
    draw!("rchisq", "df must be finite and not negative", |block, df| {
        let shape = block.map([df], |[df]| or_nan(df < INF, 0.5 * df));
        block.draw("rgamma", &[&shape, &Column::shared(2.0)])
    }),
    draw!("rt", "df must be positive", |block, df| {
        let (z, ln) = (block.draw("norm_rand", &[]), block.ln_mean_square(df));
        block.map([&z, &ln], |[z, ln]| z * (-0.5 * ln).exp())
    }),
    draw!("rf", "df1 and df2 must be positive", |block, df1, df2| {
        let (above, below) = (block.ln_mean_square(df1), block.ln_mean_square(df2));
        block.map([&above, &below], |[above, below]| (above - below).exp())
    }),
    draw!("rbeta", "shape1 and shape2 must not be negative", |block, shape1, shape2| {
        block.beta(shape1, shape2)
    }),
    draw!("rcauchy", "scale must be finite and not negative", |block, location, scale| {
        block.located(location, scale, "qcauchy")
    }),
    draw!("rlogis", "scale must be finite and not negative", |block, location, scale| {
        block.located(location, scale, "qlogis")
    }),
    draw!("rweibull", "shape and scale must be finite and positive", |block, shape, scale| {
        let wait = block.draw("exp_rand", &[]);
        block.map([shape, scale, &wait], |[shape, scale, wait]| {
            let is_valid = shape > 0.0 && shape < INF && (0.0..INF).contains(&scale);
            or_nan(is_valid, scale * wait.powf(1.0 / shape))
        })
    }),
    draw!("rgeom", "prob must be above 0 and at most 1", |block, prob| {
        let wait = block.draw("exp_rand", &[]);
        block.map([prob, &wait], |[p, wait]| or_nan(p > 0.0, (wait / -(-p).ln_1p()).floor()))
    }),
    draw!(
        "rhyper",
        "m, n and k must not be negative, with k at most m + n and m + n at most 1e10",
        |block, m, n, k| {
            let uniform = block.draw("unif_rand", &[]);
            for (lane, cell) in uniform.cells()[..block.len].iter().enumerate() {
                let (urn, rng) =
                    ([m, n, k].map(|balls| balls.get(lane)), &mut block.sampler.scalar);
                cell.set(rmath::hypergeometric_from(cell.get(), urn, || rng.random()));
            }
            uniform
        }
    ),
    draw!(
        "rbetabinom",
        "size must be a whole number, not negative, prob between 0 and 1, and theta positive",
        |block, size, prob, theta| {
            let chance = block.chance(prob, theta);
            block.draw("rbinom", &[size, &chance])
        }
    ),
    draw!(
        "rbetanbinom",
        "mu must not be negative, and size and theta must be positive",
        |block, mu, size, theta| {
            let mean = block.map([mu, size], |[mu, size]| size / (size + mu));
            let chance = block.chance(&mean, theta);
            block.draw("rnbinom", &[size, &chance])
        }
    ),
];
