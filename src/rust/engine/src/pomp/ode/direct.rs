//! Searches without derivatives. A library's ask for one point at a time; these name the points
//! that they may want, so that a pack can solve them together.

use super::Search;
use super::optimise::{Trial, Tried};
use rand::RngExt;

/// Members of differential evolution's population, for each parameter.
const MEMBERS_EACH: usize = 10;
/// The chance that a child takes a coordinate from the mutant.
const CROSSOVER: f64 = 0.9;

/// Nelder and Mead's, with the coefficients of Gao and Han (2012).
#[derive(Clone)]
struct Simplex {
    vertices: Vec<Vec<f64>>,
    losses: Vec<f64>,
}

impl Simplex {
    /// The vertices from the best to the worst.
    fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.losses.len()).collect();
        order.sort_by(|&one, &other| self.losses[one].total_cmp(&self.losses[other]));
        order
    }

    fn share(&self) -> f64 {
        1.0 / (self.vertices.len() - 1).max(2) as f64
    }

    /// What may replace a vertex: its reflection, the expansion, and the outer and inner contractions.
    fn candidates(&self, worst: usize, search: &Search) -> [Vec<f64>; 4] {
        let (share, from) = (self.share(), &self.vertices[worst]);
        let others = || self.vertices.iter().enumerate().filter(|&(vertex, _)| vertex != worst);
        let mean = |axis: usize| others().map(|(_, at)| at[axis]).sum::<f64>() / from.len() as f64;
        let centre: Vec<f64> = (0..from.len()).map(mean).collect();
        [1.0, 1.0 + 2.0 * share, 0.75 - 0.5 * share, 0.5 * share - 0.75].map(|reach| {
            let along = |axis: usize| {
                let value = centre[axis] + reach * (centre[axis] - from[axis]);
                value.clamp(search.lower[axis], search.upper[axis])
            };
            (0..from.len()).map(along).collect()
        })
    }
}

impl Trial<'_, '_> {
    /// Gives whether it converged. It starts again until that gains nothing.
    pub fn nelder_mead(self) -> Tried<bool> {
        let mut share = 0.1;
        loop {
            let (start, before) = (self.best_point(), self.best.borrow().loss);
            let vertex = |axis: usize| {
                let [down, up] = [-share, share].map(|by| self.search.moved(&start, axis, by));
                let has_room = up[axis] - start[axis] >= 0.999 * (start[axis] - down[axis]);
                if has_room { up } else { down }
            };
            let mut vertices: Vec<_> = (0..start.len()).map(vertex).collect();
            let mut losses = self.losses(&vertices)?;
            vertices.push(start);
            losses.push(before);
            let mut simplex = Simplex { vertices, losses };
            while self.improve(&mut simplex, self.slack(before))? {}
            let after = self.best.borrow().loss;
            if before - after <= 10.0 * self.slack(after) {
                return Ok(true);
            }
            share = if self.search.tolerance < 1e-7 { 0.01 } else { 0.05 };
        }
    }

    /// A change in the loss that is too small to matter, even where the loss nears zero.
    fn slack(&self, loss: f64) -> f64 {
        self.search.tolerance * (loss.abs() + 1e-8 * self.size)
    }

    fn losses(&self, points: &[Vec<f64>]) -> Tried<Vec<f64>> {
        self.objective.borrow_mut().expect(points.to_vec());
        points.iter().map(|point| self.loss(point)).collect()
    }

    /// Takes one step, unless the losses already lie within `slack`.
    fn improve(&self, simplex: &mut Simplex, slack: f64) -> Tried<bool> {
        let order = simplex.order();
        let [best, second, worst] = [0, order.len() - 2, order.len() - 1].map(|rank| order[rank]);
        let [least, high, most] = [best, second, worst].map(|vertex| simplex.losses[vertex]);
        if most - least <= slack {
            return Ok(false);
        }
        let candidates = simplex.candidates(worst, self.search);
        self.objective.borrow_mut().guess(|| {
            // The other four lanes take the next step, should this one end as most do.
            let mut next = simplex.clone();
            next.vertices[worst].clone_from(&candidates[3]);
            candidates.iter().cloned().chain(next.candidates(second, self.search)).collect()
        });
        let [reflection, expansion, outer, inner] = candidates;
        let tried = |point: Vec<f64>| self.loss(&point).map(|loss| (point, loss));
        let reflected = tried(reflection)?;
        let replacement = match reflected.1 {
            loss if loss < least => {
                Some(tried(expansion)?).filter(|further| further.1 < loss).or(Some(reflected))
            }
            loss if loss < high => Some(reflected),
            loss if loss < most => Some(tried(outer)?).filter(|nearer| nearer.1 <= loss),
            _ => Some(tried(inner)?).filter(|nearer| nearer.1 < most),
        };
        if let Some(replacement) = replacement {
            (simplex.vertices[worst], simplex.losses[worst]) = replacement;
            return Ok(true);
        }
        let (kept, centre) = (1.0 - simplex.share(), simplex.vertices[best].clone());
        let shrink = |&vertex: &usize| {
            let pairs = centre.iter().zip(&simplex.vertices[vertex]);
            pairs.map(|(centre, value)| centre + kept * (value - centre)).collect()
        };
        let shrunk: Vec<Vec<f64>> = order[1..].iter().map(shrink).collect();
        for ((&vertex, loss), point) in order[1..].iter().zip(self.losses(&shrunk)?).zip(shrunk) {
            (simplex.vertices[vertex], simplex.losses[vertex]) = (point, loss);
        }
        Ok(true)
    }

    /// Differential evolution (Storn and Price, 1997). It spends at most half of the budget, and
    /// stops early once the population agrees.
    pub fn evolve(self, index: usize) -> Tried<()> {
        let mut rng = self.objective.borrow().particle.control.seed.child(index).rng();
        let (lower, upper) = &self.search.explored;
        let (width, members) = (lower.len(), (MEMBERS_EACH * lower.len()).max(20));
        let between = |axis: usize, share: f64| lower[axis] + share * (upper[axis] - lower[axis]);
        let draw = |_| (0..width).map(|axis| between(axis, rng.random())).collect();
        let mut points: Vec<Vec<f64>> = (1..members).map(draw).collect();
        points.push(self.best_point());
        let mut losses = self.losses(&points)?;
        for generation in 1..=self.search.most_evaluations / 2 / members {
            let reach = rng.random_range(0.4..0.9);
            let child = |parent: usize| {
                let mut picks = vec![parent];
                while picks.len() < 4 {
                    let pick = rng.random_range(0..members);
                    picks.extend(Some(pick).filter(|pick| !picks.contains(pick)));
                }
                let sure = rng.random_range(0..width);
                let gene = |axis: usize| {
                    let [own, base, to, from] = [0, 1, 2, 3].map(|pick| points[picks[pick]][axis]);
                    match base + reach * (to - from) {
                        _ if axis != sure && !rng.random_bool(CROSSOVER) => own,
                        mutant if (lower[axis]..=upper[axis]).contains(&mutant) => mutant,
                        _ => between(axis, rng.random()),
                    }
                };
                (0..width).map(gene).collect()
            };
            let children: Vec<Vec<f64>> = (0..members).map(child).collect();
            for (parent, (loss, child)) in
                self.losses(&children)?.into_iter().zip(children).enumerate()
            {
                if loss <= losses[parent] {
                    (points[parent], losses[parent]) = (child, loss);
                }
            }
            let mut sorted = losses.clone();
            sorted.sort_by(f64::total_cmp);
            let (best, middle) = (sorted[0], sorted[members * 3 / 4]);
            if generation >= 30 && middle - best <= 1e-4 * best.abs() + 1e-12 {
                break;
            }
        }
        Ok(())
    }
}
