//! How much more transmissible some variants are than a reference.
//!
//! In each cell, a day and a place, variant `v` has Poisson cases of mean `ratio[v] R L[v]`. With a
//! gamma prior each cell's `R` integrates out, which leaves a posterior concave in the log ratios.

use super::Prior;
use crate::linalg::{Matrix, dot};
use crate::memory::check_fits;
use crate::random::{self, Seed};
use crate::simd::{BLOCK, Column, Isa};
use crate::stats::{
    Chain, Estimate, Law, Likelihood, Mixture, Peak, Posterior, Sampler, Space, Support, Unknown,
};
use crate::{Control, Error, Result};

/// Variant 0 is the reference, whose ratio is 1.
pub struct Variants {
    /// Local cases by variant, and by cell.
    pub totals: Vec<f64>,
    pub cases: Vec<f64>,
    /// Variants by cells.
    pub infectivity: Vec<f64>,
    /// The ratios from which to climb.
    pub start: Vec<f64>,
    pub epsilon: Prior,
    pub reproduction: Prior,
    pub burnin: usize,
    pub thin: usize,
    pub draws: usize,
}

pub struct Advantage {
    /// Variants by draws.
    pub ratios: Vec<f64>,
    /// Cells by draws.
    pub reproduction: Vec<f64>,
}

/// The likelihood over its value at `centre`, which keeps its digits however many the cases.
struct Relative<'a> {
    data: &'a Variants,
    centre: Vec<f64>,
    /// Each variant's share of the rate of each cell's `R`, at the centre.
    shares: Vec<f64>,
}

impl<'a> Relative<'a> {
    fn new(data: &'a Variants, centre: Vec<f64>) -> Self {
        let mut shares = data.infectivity.clone();
        for cell in shares.chunks_mut(centre.len()) {
            let rate = data.reproduction.rate + dot(cell, &centre);
            cell.iter_mut().zip(&centre).for_each(|(share, ratio)| *share *= ratio / rate);
        }
        Relative { data, centre, shares }
    }

    /// Each cell's shares, and the shape of its `R`.
    fn cells(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let shapes = self.data.cases.iter().map(|cases| cases + self.data.reproduction.shape);
        self.shares.chunks(self.centre.len()).zip(shapes)
    }

    fn at(&self, ratios: &[f64]) -> f64 {
        let rises: Vec<_> = ratios.iter().zip(&self.centre).map(|(x, at)| (x - at) / at).collect();
        let logs: Vec<_> = rises.iter().map(|rise| rise.ln_1p()).collect();
        let losses = self.cells().map(|(shares, shape)| shape * dot(shares, &rises).ln_1p());
        dot(&self.data.totals, &logs) - losses.sum::<f64>()
    }

    /// The log posterior's slope and negative curvature in the log ratios, at the centre.
    fn derivatives(&self) -> (Vec<f64>, Matrix) {
        let (size, prior) = (self.centre.len() - 1, self.data.epsilon);
        let mut expected: Vec<_> = self.centre[1..].iter().map(|at| prior.rate * at).collect();
        let mut curvature = Matrix::zero(size);
        for (shares, shape) in self.cells() {
            expected.iter_mut().zip(&shares[1..]).for_each(|(sum, share)| *sum += shape * share);
            curvature.add_outer(&shares[1..], -shape);
        }
        (0..size).for_each(|row| *curvature.at(row, row) += expected[row]);
        let observed = self.data.totals[1..].iter().map(|total| total + prior.shape);
        (observed.zip(expected).map(|(seen, due)| seen - due).collect(), curvature)
    }
}

impl Likelihood for Relative<'_> {
    fn estimate(&self, ratios: &[f64], _: usize, _: Seed, _: &Control) -> Result<Estimate> {
        Ok(Estimate::of(self.at(ratios)))
    }
}

/// The likelihood about the posterior's mode, and the normal law that fits there.
fn climb<'a>(data: &'a Variants, control: &Control) -> Result<(Relative<'a>, Peak)> {
    let mut centre = data.start.clone();
    for _ in 0..2000 {
        control.check()?;
        let here = Relative::new(data, centre.clone());
        let (slope, curvature) = here.derivatives();
        let Ok(factor) = curvature.factor() else { break };
        let step = factor.solve(&slope);
        let longest = step.iter().fold(0.0, |most: f64, one| most.max(one.abs()));
        if longest < 1e-10 || dot(&step, &slope) < 1e-6 {
            let mode = centre[1..].iter().map(|ratio| ratio.ln()).collect();
            return Ok((here, Peak::new(mode, factor.inverse().values, 1.0)?));
        }
        // Over so short a step the curvature changes too little for Newton's method to overshoot.
        let share = (0.25 / longest).min(1.0);
        centre[1..].iter_mut().zip(&step).for_each(|(ratio, one)| *ratio *= (share * one).exp());
    }
    Err(Error::input("The counts are too extreme to compare the variants.")
        .hint("Check `incid`, `incid_imported` and `priors`."))
}

pub fn advantage(data: &Variants, control: &Control) -> Result<Advantage> {
    let (size, cells, draws) = (data.totals.len(), data.cases.len(), data.draws);
    check_fits(48.0 * cells as f64 * draws as f64, || format!("{draws} draws of {cells} Rs"))
        .map_err(|error| error.hint("Raise `thin`, or lower `n_iter`."))?;
    let (likelihood, peak) = climb(data, control)?;
    let law = Some(Law::Gamma { shape: data.epsilon.shape, scale: 1.0 / data.epsilon.rate });
    let support = Support { lower: 0.0, upper: f64::INFINITY };
    let unknowns: Vec<_> = (1..size).map(|place| Unknown { place, support, law }).collect();
    let space = Space { params: &likelihood.centre, unknowns: &unknowns, density: None };
    let posterior = Posterior { likelihood: &likelihood, space, deadline: None, control };
    let chains = vec![Chain { at: peak.centre.clone(), log_likelihood: None }];
    let mixture = Mixture { peaks: vec![peak], independence: 0.8 };
    let mut sampler = Sampler { mixture, particles: 0, chains };
    let mut ratios = Vec::new();
    for (key, plan) in [(1, data.burnin), (draws - 1, data.thin)].into_iter().enumerate() {
        let path = sampler.run(&posterior, plan, control.seed.child(key))?.swap_remove(0).path;
        ratios.extend(path.chunks(size - 1).flat_map(|free| posterior.space.params_at(free)));
    }
    let reproduction = draw_reproduction(data, &ratios, control)?;
    Ok(Advantage { ratios, reproduction })
}

/// Every cell's `R`, for each draw of the ratios.
fn draw_reproduction(data: &Variants, ratios: &[f64], control: &Control) -> Result<Vec<f64>> {
    let (size, prior) = (data.totals.len(), data.reproduction);
    let mut sampler = random::Sampler::new(Isa::checked()?);
    sampler.reseed(control.seed.child(2));
    let [shape, unit, out] = [0.0, 1.0, 0.0].map(Column::shared);
    let shapes: Vec<_> = data.cases.iter().map(|cases| cases + prior.shape).collect();
    let mut values = vec![0.0; shapes.len() * data.draws];
    for (values, ratios) in values.chunks_mut(shapes.len()).zip(ratios.chunks(size)) {
        control.check()?;
        for (block, shapes) in values.chunks_mut(BLOCK).zip(shapes.chunks(BLOCK)) {
            shape.load(shapes);
            sampler.rgamma(&shape, &unit, &out, block.len());
            out.store(block);
        }
        let rates = data.infectivity.chunks(size).map(|cell| prior.rate + dot(cell, ratios));
        values.iter_mut().zip(rates).for_each(|(value, rate)| *value /= rate);
    }
    Ok(values)
}
