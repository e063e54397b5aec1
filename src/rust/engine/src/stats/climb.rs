//! CMA-ES (Hansen, 2016) on noisy estimates. It uses ranks only, and follows the mean of the better
//! half, never a lucky point. Its state is plain numbers, so that a climb can be stored and resumed.

use super::{Failure, Point, Posterior};
use crate::linalg::{Matrix, dot, plus};
use crate::random::Seed;
use crate::{Error, Result};
use rand_distr::{Distribution, StandardNormal};

/// A box on the free scale.
#[derive(Clone, Debug)]
pub struct Region {
    pub from: Vec<f64>,
    pub to: Vec<f64>,
    /// Points that leave a closed box are mirrored back. An open one only limits the spread.
    pub closed: bool,
}

impl Region {
    /// The coordinate within the box, and -1 if it was mirrored an odd number of times.
    fn fold(&self, axis: usize, value: f64) -> (f64, f64) {
        if !self.closed {
            return (value, 1.0);
        }
        let (from, to) = (self.from[axis], self.to[axis]);
        let lap = (value - from).rem_euclid(2.0 * (to - from));
        let (offset, sign) =
            if lap > to - from { (2.0 * (to - from) - lap, -1.0) } else { (lap, 1.0) };
        ((from + offset).min(to), sign)
    }
}

#[derive(Clone, Debug)]
pub struct Climb {
    pub centre: Vec<f64>,
    /// Of the next generation, row by row.
    pub covariance: Vec<f64>,
    /// Fading sums of the steps: as they were, and whitened.
    pub path: Vec<f64>,
    pub white_path: Vec<f64>,
}

impl Climb {
    /// Gives the median log density of each generation.
    pub fn run(
        &mut self,
        posterior: &Posterior,
        region: &Region,
        (generations, members): (usize, usize),
        particles: usize,
        seed: Seed,
    ) -> Result<Vec<f64>> {
        let size = posterior.space.unknowns.len();
        let arrays = [&self.centre, &self.path, &self.white_path, &region.from, &region.to];
        let covariance = Matrix::new(size, self.covariance.clone())
            .filter(|_| members >= 4 && arrays.iter().all(|array| array.len() == size));
        let mut covariance =
            covariance.ok_or_else(|| Error::input("The climb's arrays do not fit each other."))?;
        let mut levels = Vec::with_capacity(generations);
        for generation in 0..generations {
            let Some(factor) = covariance.factor_covariance() else { break };
            let (seed, centre) = (seed.child(generation), &self.centre);
            let mut rng = seed.child(usize::MAX).rng();
            let mut normals = || centre.iter().map(|_| StandardNormal.sample(&mut rng)).collect();
            let noise: Vec<Vec<f64>> = (0..members).map(|_| normals()).collect();
            let steps: Vec<Vec<f64>> = noise.iter().map(|noise| factor.colour(noise)).collect();
            let inside = |step: &Vec<f64>| {
                (0..size).map(|axis| region.fold(axis, centre[axis] + step[axis]).0).collect()
            };
            let points: Vec<Vec<f64>> = steps.iter().map(inside).collect();
            let points = posterior.evaluate_all(&points, particles, seed)?;
            let mut order: Vec<usize> = (0..members).collect();
            order.sort_by(|&one, &other| rank(&points[other], &points[one]));
            levels.push(points[order[members / 2]].log_density());
            let best =
                order[..members / 2].iter().map(|&index| (&noise[index][..], &steps[index][..]));
            self.adapt(&mut covariance, &best.collect::<Vec<_>>());
            self.confine(&mut covariance, region);
        }
        self.covariance = covariance.values;
        Ok(levels)
    }

    /// `best` holds the whitened and the actual steps of the better half, best first.
    fn adapt(&mut self, covariance: &mut Matrix, best: &[(&[f64], &[f64])]) {
        let (size, parents) = (self.centre.len() as f64, best.len());
        let raw = (1..=parents).map(|rank| (parents as f64 + 0.5).ln() - (rank as f64).ln());
        let weights: Vec<f64> =
            raw.clone().map(|weight| weight / raw.clone().sum::<f64>()).collect();
        let effective = dot(&weights, &weights).recip();
        let (mut noise, mut step) = (vec![0.0; self.centre.len()], vec![0.0; self.centre.len()]);
        for (&(white, actual), &weight) in best.iter().zip(&weights) {
            (noise, step) = (plus(&noise, weight, white), plus(&step, weight, actual));
        }
        let fade = |path: &mut Vec<f64>, rate: f64, by: &[f64]| {
            path.iter_mut().for_each(|value| *value *= 1.0 - rate);
            *path = plus(path, (rate * (2.0 - rate) * effective).sqrt(), by);
        };
        let white_rate = (effective + 2.0) / (size + effective + 5.0);
        let path_rate = (4.0 + effective / size) / (size + 4.0 + 2.0 * effective / size);
        self.centre = plus(&self.centre, 1.0, &step);
        fade(&mut self.white_path, white_rate, &noise);
        fade(&mut self.path, path_rate, &step);

        let from_path = 2.0 / ((size + 1.3).powi(2) + effective);
        let from_ranks =
            2.0 * (effective - 1.75 + effective.recip()) / ((size + 2.0).powi(2) + effective);
        let from_ranks = from_ranks.min(0.9 - from_path);
        covariance.scale(1.0 - from_path - from_ranks);
        covariance.add_outer(&self.path, from_path);
        for (&(_, actual), weight) in best.iter().zip(&weights) {
            covariance.add_outer(actual, from_ranks * weight);
        }
        // Steps that add up to more than a random walk's were too short.
        let expected = size.sqrt() * (1.0 - 0.25 / size + 1.0 / (21.0 * size * size));
        let excess = dot(&self.white_path, &self.white_path).sqrt() / expected - 1.0;
        let damping =
            1.0 + white_rate + 2.0 * (((effective - 1.0) / (size + 1.0)).sqrt() - 1.0).max(0.0);
        let growth = (white_rate / damping * excess).min(0.5).exp();
        covariance.scale(growth * growth);
        self.path.iter_mut().for_each(|value| *value *= growth);
    }

    /// Mirrors the climb into the box, and keeps its spread from outgrowing that or vanishing.
    fn confine(&mut self, covariance: &mut Matrix, region: &Region) {
        for axis in 0..self.centre.len() {
            let (inside, sign) = region.fold(axis, self.centre[axis]);
            let (width, sd) =
                (region.to[axis] - region.from[axis], covariance.at(axis, axis).sqrt());
            let factor = sign * sd.clamp(1e-9 * width, 0.3 * width) / sd;
            self.centre[axis] = inside;
            self.path[axis] *= factor;
            self.white_path[axis] *= sign;
            for other in 0..self.centre.len() {
                *covariance.at(axis, other) *= factor;
                *covariance.at(other, axis) *= factor;
            }
        }
    }
}

/// Of two points with no likelihood, the one that explained more observations is the better.
fn rank(one: &Point<Option<Failure>>, other: &Point<Option<Failure>>) -> std::cmp::Ordering {
    let reached = |point: &Point<Option<Failure>>| point.extra.as_ref().map(|at| at.observation);
    one.log_density().total_cmp(&other.log_density()).then(reached(one).cmp(&reached(other)))
}
