//! How the particles' parameters change before a move, on the estimation scale.

use super::moments::{Centred, add_scaled, affine, covariance};
use super::{Scene, Swarm};
use crate::linalg::Matrix;
use crate::snippet::run::Machine;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub enum Walk<'a> {
    Still,
    /// Independent normal steps, with an entry for each parameter. `drifts` may be empty.
    If2 {
        sds: &'a [f64],
        drifts: &'a [f64],
    },
    LiuWest(&'a Kernel),
}

/// Shrinks the carried parameters towards their mean, and adds back the covariance that this
/// takes from them (Liu and West 2001).
pub struct Kernel {
    smooth: f64,
    means: Vec<f64>,
    root: Matrix,
}

impl Kernel {
    /// `cloud` holds the carried parameters alone.
    pub fn of(scene: &Scene, cloud: &Swarm, smooth: f64) -> Result<Self> {
        let size = scene.layout.carried.len();
        let all = Centred::of(cloud, 0..size);
        let mut spread = Matrix::zero(size);
        spread.values = covariance(scene, cloud, &all, &all)?;
        let root = spread.root().filter(|_| all.means.iter().all(|mean| mean.is_finite()));
        let root = root.ok_or_else(|| {
            Error::new("model", "The parameters' covariance is not finite.")
                .hint("Each draw of `rprior` must be finite on the scale of `partrans`.")
        })?;
        Ok(Kernel { smooth, means: all.means, root })
    }
}

impl Walk<'_> {
    pub(super) fn apply(self, scene: &Scene, machine: &mut Machine, len: usize) {
        let Scene { model, layout, .. } = scene;
        let Machine { registers, sampler, .. } = machine;
        let (isa, noise) = (model.isa, &registers[model.frame.result]);
        let carried = || layout.carried.iter().map(|&row| &registers[layout.scale.start + row]);
        match self {
            Walk::Still => {}
            Walk::If2 { sds, drifts } => {
                for (&row, values) in layout.carried.iter().zip(carried()) {
                    if let Some(&drift) = drifts.get(row).filter(|&&drift| drift != 0.0) {
                        affine(isa, values, 1.0, drift, values, len);
                    }
                    if sds[row] > 0.0 {
                        sampler.norm_rand(noise, len);
                        add_scaled(isa, values, sds[row], noise, len);
                    }
                }
            }
            Walk::LiuWest(Kernel { smooth, means, root }) => {
                let kept = (1.0 - smooth * smooth).sqrt();
                for (values, mean) in carried().zip(means) {
                    affine(isa, values, kept, (1.0 - kept) * mean, values, len);
                }
                for axis in 0..means.len() {
                    sampler.norm_rand(noise, len);
                    for (row, values) in carried().enumerate().skip(axis) {
                        add_scaled(isa, values, smooth * root.row(row)[axis], noise, len);
                    }
                }
            }
        }
    }
}
