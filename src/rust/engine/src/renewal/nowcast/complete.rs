//! Joint draws of the cases that are still to be entered.

use super::calibrate::Evidence;
use super::counts::Triangle;
use super::design::{Design, Form, Onset};
use super::envelope::{Factor, add_scaled};
use super::fit::{Fit, LENT_TREND, Offsets, hazard};
use super::{DRAWS, Draws};
use crate::random::{Sampler, Seed};
use crate::simd::{Column, Isa};
use crate::{Control, Result};

/// Draws are made this many at a time.
pub const LANES: usize = 250;
/// The draws take this many levels of the calibration's posterior in turn.
const SPREADS: usize = 25;

/// What all regions share: the designs, and a fit to their sum.
pub struct Shared {
    alone: Design,
    borrowing: Option<(Design, Lender)>,
    /// The periods between the past nowcasts that calibrate the spread.
    stride: usize,
}

struct Lender {
    total: f64,
    /// As they are known now, and as they were at each past nowcast.
    offsets: Vec<Offsets>,
    /// For each open onset and draw, how far the log of its unseen mean lies from the mode's.
    errors: Vec<[f64; DRAWS]>,
}

/// For each open onset: its unseen mean at the mode, and each draw's log ratio to that.
type Unseen = (Vec<f64>, Vec<[f64; DRAWS]>);

impl Shared {
    pub fn new(
        triangles: &[Triangle],
        is_daily: bool,
        opening: usize,
        control: &Control,
    ) -> Result<Self> {
        let mut sum = triangles[0].clone();
        let design = |borrows| Design::new(sum.onsets(), sum.max_delay, is_daily, opening, borrows);
        let (alone, borrowing) = (design(false), design(true));
        let mut shared = Shared { alone, borrowing: None, stride: if is_daily { 2 } else { 1 } };
        triangles[1..].iter().for_each(|own| add_scaled(&mut sum.cells, 1.0, &own.cells));
        let total = sum.total();
        if triangles.iter().any(|own| is_small(own, total)) {
            let mut sampler = Sampler::new(Isa::checked()?);
            sampler.reseed(control.seed.child(usize::MAX));
            let ((_, errors), offsets) = shared.unseen(&sum, None, &mut sampler, control)?;
            shared.borrowing = Some((borrowing, Lender { total, offsets, errors }));
        }
        Ok(shared)
    }

    /// Fills `out` with the cases to come of each open onset, the oldest first.
    pub fn complete(
        &self,
        triangle: &Triangle,
        seed: Seed,
        out: &mut [Draws],
        control: &Control,
    ) -> Result<()> {
        let mut sampler = Sampler::new(Isa::checked()?);
        sampler.reseed(seed);
        let lender = self.borrowing.as_ref().filter(|(_, lender)| is_small(triangle, lender.total));
        let ((centres, errors), _) = self.unseen(triangle, lender, &mut sampler, control)?;
        let (means, counts) = (Column::shared(0.0), Column::shared(0.0));
        for (onset, (centre, mut errors)) in centres.iter().zip(errors).enumerate() {
            if let Some((_, lender)) = lender {
                add_scaled(&mut errors, LENT_TREND, &lender.errors[onset]);
            }
            for (errors, out) in errors.chunks_mut(LANES).zip(out[onset].chunks_mut(LANES)) {
                errors.iter_mut().for_each(|x| *x = (centre * x.exp()).min(1e9));
                means.load(errors);
                sampler.rpois(&means, &counts, LANES);
                counts.store(errors);
                out.iter_mut().zip(errors).for_each(|(out, count)| *out = *count as i32);
            }
        }
        Ok(())
    }

    fn unseen(
        &self,
        triangle: &Triangle,
        lender: Option<&(Design, Lender)>,
        sampler: &mut Sampler,
        control: &Control,
    ) -> Result<(Unseen, Vec<Offsets>)> {
        let borrowed = lender.map(|(_, lender)| &lender.offsets[..]);
        let design = lender.map_or(&self.alone, |(design, _)| design);
        let mut fit = Fit::start(design, triangle, borrowed.map(|all| all[0].clone()));
        let precision = fit.learn(control)?;
        let isa = sampler.isa;
        let (centres, mut errors) = isa.vectorise(
            #[inline(always)]
            || draw_unseen(&fit, &precision, sampler),
        );
        // With under a few cases a period, past errors are all Poisson noise.
        let (evidence, lent) =
            if borrowed.is_some() && triangle.total() < 3.0 * triangle.onsets() as f64 {
                (Evidence::none(triangle.max_delay), Vec::new())
            } else {
                Evidence::gather(fit, self.stride, borrowed, control)?
            };
        let levels: [f64; SPREADS] = std::array::from_fn(|at| (at as f64 + 0.5) / SPREADS as f64);
        for (lag, errors) in errors.iter_mut().rev().enumerate() {
            let factors = evidence.factors(lag, &levels);
            errors.iter_mut().zip(factors.iter().cycle()).for_each(|(x, factor)| *x *= factor);
        }
        Ok(((centres, errors), lent))
    }
}

/// A region that is much of the sum would borrow its own data, and count them twice.
fn is_small(own: &Triangle, total: f64) -> bool {
    own.total() < 0.25 * total
}

#[inline(always)]
fn draw_unseen(fit: &Fit, precision: &Factor, sampler: &mut Sampler) -> Unseen {
    let (max_delay, onsets) = (fit.triangle.max_delay, fit.known);
    let (open, width) = (onsets - max_delay..onsets, max_delay + 1);
    let unseen = |t: usize| fit.means[t * width..][onsets - t..width].iter().sum();
    let centres: Vec<f64> = open.clone().map(unseen).collect();
    let mut errors = vec![[0.0; DRAWS]; max_delay];
    let skipped = fit.design.trend[open.start];
    let mut unknowns = vec![[0.0; LANES]; fit.design.size - skipped];
    let [shape, scale, column] = [0.0; 3].map(Column::shared);
    let mut noise = [0.0; LANES];
    for first in (0..DRAWS).step_by(LANES) {
        for row in &mut unknowns {
            sampler.norm_rand(&column, LANES);
            column.store(row);
        }
        precision.colour(&mut unknowns);
        for ((t, errors), centre) in open.clone().zip(&mut errors).zip(&centres) {
            let onset = &fit.design.onsets[t];
            let predictor = |onset: &Onset, form: &Form, offset: f64| {
                let mut values = [offset + onset.value(form, &fit.mode); LANES];
                for &(at, weight) in form {
                    add_scaled(&mut values, weight, &unknowns[onset.unknowns[at] - skipped]);
                }
                values
            };
            let mut left = predictor(onset, &onset.level, fit.offsets.levels[t])
                .map(|x| x.clamp(-50.0, 50.0).exp());
            let mut sums = [0.0; LANES];
            for (d, form) in onset.hazards.iter().enumerate() {
                let chances = predictor(onset, form, fit.offsets.hazards[t * width + d])
                    .map(|x| hazard(x, d == max_delay));
                if t + d >= onsets {
                    shape.share(fit.sizes[t * width + d]);
                    scale.share(1.0 / fit.sizes[t * width + d]);
                    sampler.rgamma(&shape, &scale, &column, LANES);
                    column.store(&mut noise);
                    (0..LANES).for_each(|k| sums[k] += left[k] * chances[k] * noise[k]);
                }
                (0..LANES).for_each(|k| left[k] *= 1.0 - chances[k]);
            }
            for (error, sum) in errors[first..].iter_mut().zip(sums) {
                *error = (sum / centre).ln().clamp(-30.0, 30.0);
            }
        }
    }
    (centres, errors)
}
