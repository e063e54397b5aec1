//! Sums and linear maps over particles. Sums keep one order, so every CPU gives the same.

use super::{Scene, Swarm};
use crate::Result;
use crate::simd::{BLOCK, Column, Isa, WIDTH, dispatch, map};
use std::ops::Range;

/// `to = scale * from + shift`. If they are one column it must not be shared.
pub fn affine(isa: Isa, from: &Column, scale: f64, shift: f64, to: &Column, len: usize) {
    dispatch!(isa, set => map(set, &[from], to, len, #[inline(always)] |[x]| x.mul_add(scale, shift)));
}

/// `to += factor * from`, where `to` is not shared.
pub fn add_scaled(isa: Isa, to: &Column, factor: f64, from: &Column, len: usize) {
    dispatch!(isa, set => map(set, &[from, to], to, len, #[inline(always)] |[x, y]| x.mul_add(factor, y)));
}

pub fn sum(values: &[f64]) -> f64 {
    let ((vectors, rest), mut sums) = (values.as_chunks::<WIDTH>(), [0.0; WIDTH]);
    for vector in vectors {
        sums.iter_mut().zip(vector).for_each(|(sum, value)| *sum += value);
    }
    sums.iter().chain(rest).sum()
}

#[inline(always)]
fn dot(x: &[f64; BLOCK], y: &[f64; BLOCK]) -> f64 {
    const SUMS: usize = 2 * WIDTH;
    let mut sums = [0.0; SUMS];
    for (x, y) in x.as_chunks::<SUMS>().0.iter().zip(y.as_chunks::<SUMS>().0) {
        (0..SUMS).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    sums.iter().sum()
}

/// Columns of a swarm, about their means. One whose mean is not finite counts as zero throughout.
pub struct Centred {
    pub columns: Range<usize>,
    pub means: Vec<f64>,
}

impl Centred {
    pub fn of(swarm: &Swarm, columns: Range<usize>) -> Self {
        let mean = |column| {
            let sums = (0..swarm.blocks()).map(|block| sum(swarm.lanes(column, block)));
            sums.sum::<f64>() / swarm.len as f64
        };
        Centred { means: columns.clone().map(mean).collect(), columns }
    }

    /// One block's deviations: `BLOCK` for each column, with zeros past the last particle.
    pub fn block(&self, swarm: &Swarm, block: usize, out: &mut Vec<f64>) {
        out.clear();
        for (done, (column, mean)) in self.columns.clone().zip(&self.means).enumerate() {
            if mean.is_finite() {
                out.extend(swarm.lanes(column, block).iter().map(|value| value - mean));
            }
            out.resize((done + 1) * BLOCK, 0.0);
        }
    }
}

/// A row for each of `rows`, with its covariance with each of `columns`.
pub fn covariance(
    scene: &Scene,
    swarm: &Swarm,
    rows: &Centred,
    columns: &Centred,
) -> Result<Vec<f64>> {
    let width = columns.means.len();
    let (mut sums, mut x, mut y) = (vec![0.0; rows.means.len() * width], Vec::new(), Vec::new());
    for block in 0..swarm.blocks() {
        scene.control.check()?;
        rows.block(swarm, block, &mut x);
        columns.block(swarm, block, &mut y);
        scene.model.isa.vectorise(
            #[inline(always)]
            || {
                for (column, y) in y.as_chunks().0.iter().enumerate() {
                    for (row, x) in x.as_chunks().0.iter().enumerate() {
                        sums[row * width + column] += dot(x, y);
                    }
                }
            },
        );
    }
    let divisor = (swarm.len.max(2) - 1) as f64;
    Ok(sums.into_iter().map(|sum| sum / divisor).collect())
}

/// Adds to each column `i` of the block `to` the columns `k` of `from`, times `factor(i, k)`.
pub fn add_product(isa: Isa, to: &mut [f64], from: &[f64], factor: impl Fn(usize, usize) -> f64) {
    isa.vectorise(
        #[inline(always)]
        || {
            for (i, to) in to.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
                for (k, from) in from.as_chunks::<BLOCK>().0.iter().enumerate() {
                    let factor = factor(i, k);
                    if factor != 0.0 {
                        (0..BLOCK).for_each(|lane| to[lane] += factor * from[lane]);
                    }
                }
            }
        },
    )
}
