//! The posterior mode of the model of delays by Fisher scoring, and its variances by their
//! effective degrees of freedom.

use super::counts::Triangle;
use super::design::{Design, value};
use super::envelope::{Factor, add_scaled};
use crate::{Control, Error, Result};

/// How often the variances are updated.
const ROUNDS: usize = 4;
/// The starting variances and size weigh as much as this many observations.
const PRIOR_FREEDOM: f64 = 2.0;
/// The negative binomial size of a cell whose mean is 10.
const USUAL_SIZE: f64 = 20.0;
/// The share of the trend of all regions that a small one starts from.
pub const LENT_TREND: f64 = 0.8;

/// What is added to each onset's log λ, and to each cell's logit hazard.
#[derive(Clone)]
pub struct Offsets {
    pub levels: Vec<f64>,
    pub hazards: Vec<f64>,
}

pub struct Fit<'a> {
    pub design: &'a Design,
    pub triangle: &'a Triangle,
    pub offsets: Offsets,
    pub mode: Vec<f64>,
    /// Each cell's hazard, mean, and negative binomial size.
    pub hazards: Vec<f64>,
    pub means: Vec<f64>,
    pub sizes: Vec<f64>,
    /// Only the entries of this many periods are used.
    pub known: usize,
    /// Of each block of the prior.
    variances: Vec<f64>,
}

/// A hazard from its logit; and for the last delay, twice that: a factor around 1.
#[inline(always)]
pub fn hazard(predictor: f64, is_last: bool) -> f64 {
    let odds = predictor.clamp(-30.0, 30.0).exp();
    if is_last { 2.0 * odds / (1.0 + odds) } else { odds / (1.0 + odds) }
}

impl<'a> Fit<'a> {
    /// A rough start, from the mean count at each delay unless there are `offsets`.
    pub fn start(design: &'a Design, triangle: &'a Triangle, offsets: Option<Offsets>) -> Self {
        let (known, width, cells) =
            (triangle.onsets(), triangle.max_delay + 1, triangle.cells.len());
        let mut mode = vec![0.0; design.size];
        if offsets.is_none() {
            let mean = |delay: usize| {
                let column = triangle.cells[delay..].iter().step_by(width);
                (column.sum::<f64>() + 0.5) / (known - delay) as f64
            };
            let mut later = mean(width - 1);
            for (delay, &at) in design.curve.iter().enumerate().rev() {
                mode[at] = (mean(delay) / later).ln();
                later += mean(delay);
            }
        }
        let is_closed =
            |cell: usize| cell / width + cell % width < design.opening && cell % width + 1 < width;
        let closed = || (0..cells).map(|cell| if is_closed(cell) { -20.0 } else { 0.0 }).collect();
        let mut fit = Fit {
            design,
            triangle,
            offsets: offsets
                .unwrap_or_else(|| Offsets { levels: vec![0.0; known], hazards: closed() }),
            mode,
            hazards: vec![0.0; cells],
            means: vec![0.0; cells],
            sizes: vec![USUAL_SIZE; cells],
            known,
            variances: design.blocks.iter().map(|block| block.sd * block.sd).collect(),
        };
        fit.evaluate();
        let expected =
            |t: usize| fit.means[t * width..][..width.min(known - t)].iter().sum::<f64>();
        let usual = (triangle.total() + 0.5) / (0..known).map(expected).sum::<f64>();
        let mut ratio = usual;
        for (t, &at) in design.trend.iter().enumerate() {
            let seen: f64 = triangle.seen(t, known).iter().sum();
            ratio = (seen + 2.0) / (expected(t) + 2.0 / ratio.max(0.5 * usual.min(1.0)));
            fit.mode[at] = (ratio / usual).ln();
        }
        fit.offsets.levels.iter_mut().for_each(|level| *level += usual.ln());
        fit
    }

    /// Updates the hazards and means, and gives the log posterior.
    fn evaluate(&mut self) -> f64 {
        let (width, mut sum) = (self.triangle.max_delay + 1, 0.0);
        for (t, onset) in self.design.onsets.iter().enumerate().take(self.known) {
            let level = self.offsets.levels[t] + onset.value(&onset.level, &self.mode);
            let mut left = level.clamp(-50.0, 50.0).exp();
            for (d, form) in onset.hazards.iter().enumerate() {
                let cell = t * width + d;
                let predictor = self.offsets.hazards[cell] + onset.value(form, &self.mode);
                let chance = hazard(predictor, d + 1 == width);
                self.means[cell] = (left * chance).max(1e-100);
                self.hazards[cell] = if d + 1 == width { chance / 2.0 } else { chance };
                left *= 1.0 - chance;
            }
            for (d, &count) in self.triangle.seen(t, self.known).iter().enumerate() {
                let (mean, size) = (self.means[t * width + d], self.sizes[t * width + d]);
                sum -= (count + size) * (mean / size).ln_1p();
                sum += if count > 0.0 { count * mean.ln() } else { 0.0 };
            }
        }
        for (k, block) in self.design.blocks.iter().enumerate() {
            let squares = block.forms.iter().map(|form| value(form, &self.mode).powi(2));
            sum -= 0.5 * squares.sum::<f64>() / self.variances[k];
        }
        sum
    }

    /// The gradient of the log posterior, and the factor of its expected information.
    fn score(&self) -> Result<(Vec<f64>, Factor)> {
        let (mut gradient, mut information) =
            (vec![0.0; self.design.size], self.design.shape.clone());
        for (k, block) in self.design.blocks.iter().enumerate() {
            for form in &block.forms {
                let precision = 1.0 / self.variances[k];
                let pull = precision * value(form, &self.mode);
                for (n, &(i, x)) in form.iter().enumerate() {
                    gradient[i] -= pull * x;
                    form[..=n].iter().for_each(|&(j, y)| information.add(i, j, precision * x * y));
                }
            }
        }
        let width = self.triangle.max_delay + 1;
        let (mut half, mut reach, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        for (t, onset) in self.design.onsets.iter().enumerate().take(self.known) {
            terms.clear();
            terms.extend(self.triangle.seen(t, self.known).iter().enumerate().map(|(d, count)| {
                let (mean, size) = (self.means[t * width + d], self.sizes[t * width + d]);
                let share = size / (size + mean);
                ((count - mean) * share, mean * share)
            }));
            let (mut later_score, mut later_weight) =
                terms.iter().fold((0.0, 0.0), |sums, term| (sums.0 + term.0, sums.1 + term.1));
            // The onset's information is `half` plus its transpose. `reach` is the gradient of the
            // log of the mean number who are still to enter.
            let n = onset.unknowns.len();
            for (list, length) in [(&mut half, n * n), (&mut reach, n)] {
                list.clear();
                list.resize(length, 0.0);
            }
            onset.level.iter().for_each(|&(i, x)| reach[i] = x);
            for &(i, x) in &onset.level {
                gradient[onset.unknowns[i]] += later_score * x;
                add_scaled(&mut half[i * n..][..n], 0.5 * later_weight * x, &reach);
            }
            for ((form, &(score, weight)), &h) in
                onset.hazards.iter().zip(&terms).zip(&self.hazards[t * width..])
            {
                later_score -= score;
                later_weight = (later_weight - weight).max(0.0);
                let cross = (1.0 - h) * weight - h * later_weight;
                let own = (1.0 - h).powi(2) * weight + h * h * later_weight;
                for &(i, x) in form {
                    gradient[onset.unknowns[i]] += ((1.0 - h) * score - h * later_score) * x;
                    let row = &mut half[i * n..][..n];
                    add_scaled(row, cross * x, &reach);
                    form.iter().for_each(|&(j, y)| row[j] += 0.5 * own * x * y);
                }
                form.iter().for_each(|&(i, x)| reach[i] -= h * x);
            }
            for (i, &row) in onset.unknowns.iter().enumerate() {
                for (j, &column) in onset.unknowns[..=i].iter().enumerate() {
                    information.add(row, column, half[i * n + j] + half[j * n + i]);
                }
            }
        }
        let singular = || Error::new("fit", "The delays could not be fitted to these counts.");
        Ok((gradient, information.factor().ok_or_else(singular)?))
    }

    /// Takes up to `steps` steps towards the mode, and gives the precision before the last.
    pub fn climb(&mut self, steps: usize, tolerance: f64, control: &Control) -> Result<Factor> {
        let mut height = self.evaluate();
        let mut taken = 0;
        loop {
            control.check()?;
            let (mut step, factor) = self.score()?;
            factor.solve(&mut step);
            let longest = step.iter().fold(0.0, |longest: f64, x| longest.max(x.abs()));
            let (from, before, mut length) = (self.mode.clone(), height, (3.0 / longest).min(1.0));
            for _ in 0..12 {
                add_scaled(&mut self.mode, length, &step);
                height = self.evaluate();
                if height >= before - 1e-3 {
                    break;
                }
                self.mode.clone_from(&from);
                length /= 2.0;
            }
            taken += 1;
            if taken == steps || height - before < tolerance {
                return Ok(factor);
            }
        }
    }

    /// Finds the mode, the prior's variances and the counts' dispersion together.
    pub fn learn(&mut self, control: &Control) -> Result<Factor> {
        let mut factor = self.climb(20, 2.0, control)?;
        for round in 1..=ROUNDS {
            let used = self.update_variances(&factor);
            self.update_sizes(used);
            factor = self.climb(20, if round == ROUNDS { 0.05 } else { 2.0 }, control)?;
        }
        Ok(factor)
    }

    /// Gives the effective number of unknowns.
    fn update_variances(&mut self, factor: &Factor) -> f64 {
        let (covariance, mut used) = (factor.inverse(), 0.0);
        for (k, block) in self.design.blocks.iter().enumerate() {
            let (mut squares, mut freedom) = (0.0, 0.0);
            for form in &block.forms {
                let with = |&(i, x): &(usize, f64)| {
                    form.iter().map(|&(j, y)| x * y * covariance.get(i, j)).sum::<f64>()
                };
                let (spread, square) =
                    (form.iter().map(with).sum::<f64>(), value(form, &self.mode).powi(2));
                squares += square;
                freedom += 1.0 - spread / self.variances[k];
            }
            used += freedom;
            if block.is_learned {
                self.variances[k] = (squares + PRIOR_FREEDOM * block.sd * block.sd)
                    / (freedom.max(0.0) + PRIOR_FREEDOM);
            }
        }
        used
    }

    /// Sets the sizes so that Pearson's statistic equals its degrees of freedom.
    fn update_sizes(&mut self, used: f64) {
        let width = self.triangle.max_delay + 1;
        // Cases come in batches, so small cells are rougher for their size than large ones.
        let scale = |mean: f64| (mean.max(0.3) / 10.0).powf(0.75);
        let mut cells = Vec::new();
        for t in 0..self.known {
            let seen = self.triangle.seen(t, self.known).iter().zip(&self.means[t * width..]);
            let large = seen.filter(|&(_, &mean)| mean > 1.0);
            cells.extend(
                large.map(|(count, &mean)| ((count - mean).powi(2) / mean, mean / scale(mean))),
            );
        }
        let count = cells.len() as f64;
        let freedom = (count - used).max(0.4 * count);
        let (mut low, mut high) = (0.2f64, 1e4);
        for _ in 0..10 {
            let size = (low * high).sqrt();
            let pearson: f64 =
                cells.iter().map(|&(square, mean)| square / (1.0 + mean / size)).sum();
            if pearson + PRIOR_FREEDOM * (size / USUAL_SIZE).ln() > freedom {
                high = size
            } else {
                low = size
            }
        }
        let size = (low * high).sqrt();
        self.sizes.iter_mut().zip(&self.means).for_each(|(own, &mean)| *own = size * scale(mean));
    }

    /// The predictors at the mode, for small regions to start from.
    pub fn lend(&self) -> Offsets {
        let mut lent = self.offsets.clone();
        let rows = lent.hazards.chunks_mut(self.triangle.max_delay + 1);
        for ((onset, level), row) in self.design.onsets.iter().zip(&mut lent.levels).zip(rows) {
            *level = LENT_TREND * onset.value(&onset.level, &self.mode);
            row.iter_mut()
                .zip(&onset.hazards)
                .for_each(|(x, form)| *x += onset.value(form, &self.mode));
        }
        lent
    }

    /// The mean count of an onset at some delays, and two variances of its log: from the unknowns,
    /// and from the cells' dispersion.
    pub fn expect(&self, t: usize, delays: std::ops::Range<usize>, factor: &Factor) -> [f64; 3] {
        let (onset, row) = (&self.design.onsets[t], t * (self.triangle.max_delay + 1));
        let mean: f64 = self.means[row..][delays.clone()].iter().sum();
        let (mut gradient, mut later, mut dispersion) = (vec![0.0; self.design.size], 1.0, 0.0);
        onset.level.iter().for_each(|&(i, x)| gradient[onset.unknowns[i]] += x);
        for (d, form) in onset.hazards.iter().enumerate().take(delays.end) {
            let share = if d < delays.start { 0.0 } else { self.means[row + d] / mean };
            later -= share;
            let slope = (1.0 - self.hazards[row + d]) * share - self.hazards[row + d] * later;
            form.iter().for_each(|&(i, x)| gradient[onset.unknowns[i]] += slope * x);
            dispersion += share * share / self.sizes[row + d];
        }
        [mean, factor.variance(&mut gradient), dispersion]
    }
}
