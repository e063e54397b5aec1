//! The normal proposals of `mvn_diag_rw()`, `mvn_rw()` and `mvn_rw_adaptive()`, in a form that can
//! be asked what it would propose after steps that the chain has yet to take.

use crate::linalg::{Matrix, dot};
use crate::random::Rng;
use rand_distr::{Distribution, StandardNormal};

pub struct RandomWalk {
    /// The places of the parameters that move.
    pub moved: Vec<usize>,
    /// Any matrix that gives their covariance when multiplied by its transpose.
    pub root: Matrix,
    pub adaptation: Option<Adaptation>,
}

pub struct Adaptation {
    /// The iteration from which the scale is tuned.
    pub scale_start: f64,
    /// The acceptances after which the shape is.
    pub shape_start: f64,
    pub cooling: f64,
    pub target: f64,
    pub max_scaling: f64,
}

/// What an adaptive walk has learned from the points that it was asked at.
#[derive(Clone, Default)]
pub struct Learned {
    pub scaling: f64,
    pub seen: f64,
    pub centre: Vec<f64>,
    pub squares: Vec<f64>,
}

impl RandomWalk {
    /// Moves `point`, at this iteration and after this many acceptances.
    pub fn step(
        &self,
        point: &mut [f64],
        (iteration, accepts): (f64, f64),
        learned: &mut Learned,
        rng: &mut Rng,
    ) {
        let (mut shaped, mut scaling) = (None, 1.0);
        if let Some(how) = &self.adaptation {
            self.learn(point, learned);
            if accepts >= how.shape_start && learned.seen > 1.0 {
                shaped = self.shape(learned);
            } else {
                if iteration >= how.scale_start {
                    let weight = libm::pow(how.cooling, iteration - how.scale_start);
                    let factor = libm::exp(weight * (accepts / iteration - how.target));
                    learned.scaling = (learned.scaling * factor).min(how.max_scaling);
                }
                scaling = learned.scaling;
            }
        }
        let root = shaped.as_ref().unwrap_or(&self.root);
        let noise: Vec<f64> = self.moved.iter().map(|_| StandardNormal.sample(rng)).collect();
        for (row, &place) in self.moved.iter().enumerate() {
            point[place] += scaling * dot(root.row(row), &noise);
        }
    }

    fn learn(&self, point: &[f64], learned: &mut Learned) {
        let Learned { seen, centre, squares, .. } = learned;
        *seen += 1.0;
        let gap: Vec<f64> = self.moved.iter().zip(&*centre).map(|(&at, c)| point[at] - c).collect();
        centre.iter_mut().zip(&gap).for_each(|(centre, gap)| *centre += gap / *seen);
        let products = gap.iter().flat_map(|x| gap.iter().map(move |y| x * y));
        squares.iter_mut().zip(products).for_each(|(sum, xy)| *sum += (1.0 - 1.0 / *seen) * xy);
    }

    /// A trace of the first covariance keeps every direction open.
    fn shape(&self, learned: &Learned) -> Option<Matrix> {
        let size = self.moved.len();
        let factor = 2.38 * 2.38 / size as f64 / (learned.seen - 1.0);
        let entry = |(at, squares): (usize, &f64)| {
            factor * squares + 1e-6 * dot(self.root.row(at / size), self.root.row(at % size))
        };
        Matrix::new(size, learned.squares.iter().enumerate().map(entry).collect())?.root()
    }
}
