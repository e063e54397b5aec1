//! Monte Carlo maximum likelihood: coefficients whose expected statistics equal the targets.
//!
//! First the chain is steered: its coefficients are corrected many times in each relaxation, which
//! holds it near the targets even where it would run away if left alone. The mean of those
//! coefficients is close to the answer. Free runs then give Newton steps, and the last and longest
//! is reweighted to match the targets exactly.

use super::chain::degenerate;
use super::draw::{Effort, Walker};
use super::ergm::below;
use super::partners::Partners;
use super::series::{Series, inefficiency, relaxation};
use super::state::State;
use super::{Ergm, Problem, Shape};
use crate::linalg::{Matrix, dot, plus};
use crate::random::Rng;
use crate::{Control, Error, Result};
use std::sync::Arc;

/// The most proposals for a whole fit, in all or for each tie, and for each thousand of effective
/// size. A chain that needs more is not mixing.
const MOST_PROPOSALS: (f64, f64) = (6e7, 1e4);

pub struct Precision {
    /// The effective size of the last sample, for each coefficient.
    pub effective_size: f64,
    /// The least number of draws in it.
    pub draws: usize,
    pub iterations: usize,
    pub effort: Effort,
}

pub struct MonteCarloFit {
    pub coef: Vec<f64>,
    /// Among the free coefficients, without the Monte Carlo error.
    pub covariance: Vec<f64>,
    /// The Monte Carlo standard error of each free coefficient.
    pub errors: Vec<f64>,
    /// The last sample of the free statistics less their targets, draw after draw.
    pub sample: Vec<f64>,
    pub proposals_per_draw: f64,
    pub effective_size: f64,
    pub relaxation: f64,
    pub iterations: usize,
    pub has_converged: bool,
    /// The last network drawn.
    pub edges: Vec<(u32, u32)>,
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    targets: Vec<f64>,
    ergm: Ergm,
    walker: Walker,
    rng: Rng,
    /// The proposals still allowed.
    budget: f64,
    control: &'a Control,
}

impl Search<'_> {
    /// The free statistics less their targets.
    fn excess(&self) -> Vec<f64> {
        plus(&self.problem.select(&self.walker.statistics(&self.ergm)), -1.0, &self.targets)
    }

    /// The changes in the free statistics of a sample of the ties, and the
    /// number of ties that each stands for.
    fn changes(&mut self) -> (Vec<Vec<f64>>, f64) {
        let (state, ergm) = (&self.walker.state, &self.ergm);
        let free = &state.ties[ergm.limits.fixed.len()..];
        let (ties, mut partners) = (free.len(), Partners::new(&ergm.terms));
        let mut change = |dyad| {
            let mut all = vec![0.0; ergm.coef.len()];
            ergm.terms
                .change((&ergm.nodes, &state.graph), dyad, &mut partners, |stat, x| all[stat] += x);
            self.problem.select(&all)
        };
        let count = ties.min(2000);
        let mut changes = Vec::new();
        for index in 0..count {
            let tie = free[if count == ties { index } else { below(ties, &mut self.rng) }];
            changes.push(change((tie.tail, tie.head, true)));
        }
        (changes, ties as f64 / count.max(1) as f64)
    }

    /// Gives the mean coefficients of the second half. Fails if the targets stay out of reach.
    fn steer(&mut self, mut values: Vec<f64>, time: f64) -> Result<Vec<f64>> {
        const STEP: f64 = 0.25;
        let (size, rounds) = (values.len(), (time / STEP) as usize);
        let (mut mean, mut mean_excess, mut spread) =
            (vec![0.0; size], vec![0.0; size], vec![0.0; size]);
        // How fast each statistic answers to each coefficient, averaged over enough rounds that it
        // does not follow the noise it is to correct.
        let (mut response, window) =
            (Matrix::zero(size), 4 + 400 / self.walker.state.ties.len().max(1));
        for round in 0..rounds {
            let (excess, (changes, each)) = (self.excess(), self.changes());
            let share = 1.0 / (round + 1).min(window) as f64;
            response.values.iter_mut().for_each(|value| *value *= 1.0 - share);
            changes.iter().for_each(|change| response.add_outer(change, share * each));
            let mut damped = response.clone();
            for (k, excess) in excess.iter().enumerate() {
                let own = *damped.at(k, k);
                let sizes = changes.iter().map(|change| change[k].abs());
                let unit =
                    Some(sizes.fold(0.0, f64::max)).filter(|&unit| unit > 0.0).unwrap_or(1.0);
                *damped.at(k, k) += 1e-3 * own + 0.5 * unit * (unit + 0.1 * excess.abs());
                spread[k] = damped.at(k, k).sqrt();
            }
            let push = damped.factor().map_err(|k| self.problem.redundant(k))?.solve(&excess);
            // No tie's log odds may move by much at once.
            let most = changes.iter().map(|change| dot(change, &push).abs()).fold(0.0, f64::max);
            let most = if changes.is_empty() { dot(&push, &push).sqrt() } else { most };
            let scale = 1.0 / most.max(1.0);
            values = plus(&values, -0.75 * STEP * scale, &push);
            let steered = plus(&values, -1.5 * scale, &push);
            // Forbidden configurations are squeezed out slowly, lest the first ties freeze.
            let limit = if 2 * round < rounds { 1.0 + round as f64 * STEP } else { f64::INFINITY };
            let mut coef = self.problem.expand(&steered);
            let held = self
                .ergm
                .terms
                .degree
                .iter()
                .map(|term| term.stat)
                .filter(|&stat| !self.problem.free[stat]);
            held.for_each(|stat| coef[stat] = coef[stat].clamp(-limit, limit));
            self.ergm.set_coef(&coef);
            self.walker.tune(&self.ergm, &mut self.rng);
            self.walker.run(&self.ergm, STEP, &mut self.rng, self.control)?;
            self.control.check()?;
            if round >= rounds / 2 {
                let share = 1.0 / (rounds - rounds / 2) as f64;
                mean = plus(&mean, share, &values);
                mean_excess = plus(&mean_excess, share, &excess);
            }
        }
        let misses: Vec<f64> =
            mean_excess.iter().zip(spread).map(|(excess, sd)| excess.abs() / sd).collect();
        if misses.iter().any(|&miss| miss > 0.75) {
            Err(self.problem.impossible(&misses))
        } else {
            Ok(mean)
        }
    }

    /// Extends the series until its effective size is `wanted`, or the budget is spent.
    /// Gives that size.
    fn sample(
        &mut self,
        series: &mut Series,
        interval: &mut f64,
        wanted: f64,
        draws: usize,
    ) -> Result<f64> {
        let per_proposal = self.walker.time_for(&self.ergm, 1.0);
        let mut goal = draws.max(wanted as usize).max(32);
        loop {
            while series.0.len() < goal {
                self.control.check()?;
                self.walker.run(&self.ergm, *interval, &mut self.rng, self.control)?;
                series.0.push(self.excess());
                self.budget -= *interval / per_proposal;
            }
            let inefficiency = series.inefficiency();
            let size = effective_size(series, inefficiency);
            if size >= wanted || self.budget < 0.0 {
                return Ok(size);
            }
            if inefficiency > 6.0 && series.0.len() >= 2 * draws.max(64) {
                series.thin();
                *interval *= 2.0;
            }
            goal = (series.0.len() as f64 * (1.05 * wanted / size).clamp(1.1, 2.0)) as usize + 1;
        }
    }
}

/// The change of coefficients that gives the reweighted sample a mean of zero, and the weighted
/// covariance there. None if zero lies outside the sample.
fn reweight(series: &Series) -> Option<(Vec<f64>, Matrix)> {
    let size = series.0[0].len();
    let mut shift = vec![0.0; size];
    for _ in 0..30 {
        let weights: Vec<f64> = series.0.iter().map(|row| dot(row, &shift).exp()).collect();
        let (total, mut mean, mut second) =
            (weights.iter().sum::<f64>(), vec![0.0; size], Matrix::zero(size));
        for (row, weight) in series.0.iter().zip(weights) {
            mean = plus(&mean, weight / total, row);
            second.add_outer(row, weight / total);
        }
        let step = second.factor().ok()?.solve(&mean);
        if dot(&step, &mean) < 1e-14 {
            return Some((shift, second));
        }
        shift = plus(&shift, -1.0, &step);
    }
    None
}

/// Starts from the problem's coefficients, and from its network if it has one.
pub fn fit_monte_carlo(
    problem: &Problem,
    precision: &Precision,
    control: &Control,
) -> Result<MonteCarloFit> {
    let attempt = |is_steered| search_from(problem, precision, is_steered, control);
    match attempt(true) {
        // Steering is noisy on a handful of nodes, where a free chain has nowhere to run away to.
        Err(error) if problem.nodes.count() <= 40 && !error.is_interrupt() => {
            match attempt(false) {
                Ok(fit) if fit.has_converged => Ok(fit),
                Err(second) if second.is_interrupt() => Err(second),
                _ => Err(error),
            }
        }
        outcome => outcome,
    }
}

fn search_from(
    problem: &Problem,
    precision: &Precision,
    is_steered: bool,
    control: &Control,
) -> Result<MonteCarloFit> {
    let (nodes, mut rng) = (problem.nodes, control.seed.rng());
    let terms = Arc::new(problem.terms.clone());
    let model =
        |coef: &[f64]| Ergm::new(nodes.clone(), Arc::clone(&terms), coef, problem.limits.clone());
    let ergm = model(problem.coef);
    let state = match problem.edges {
        Some(edges) => State::from_edges(&ergm, edges),
        None => first_network(&ergm, &mut rng, control)?,
    };
    let ties = state.ties.len().max(nodes.count() / 8).max(1) as f64;
    let mut walker = Walker::new(&ergm, state);
    walker.most_ties = (8.0 * ties).max(1500.0) as usize;
    let draws = precision.effective_size.max(precision.draws as f64);
    let budget = MOST_PROPOSALS.0.max(MOST_PROPOSALS.1 * ties) * (draws / 1000.0).max(1.0)
        + 8.0 * draws * precision.effort.interval;
    let mut search = Search {
        problem,
        targets: problem.select(problem.targets),
        ergm,
        walker,
        rng,
        budget,
        control,
    };

    let (start, time) = (problem.select(problem.coef), (4000.0 / ties).clamp(20.0, 60.0));
    let mut values = match if is_steered { search.steer(start, time) } else { Ok(start) } {
        Err(error) if error.kind == "targets" => {
            let reached = problem.select(&search.ergm.coef);
            search.steer(reached, 3.0 * time).map_err(|error| stuck(problem, error))?
        }
        outcome => outcome?,
    };
    let near_targets = search.walker.state.clone();
    search.ergm = model(&problem.expand(&values));

    let (size, mut memory, mut strays) = (values.len() as f64, 1.0, 0);
    let (mut sound, mut retreats) = (problem.select(problem.coef), 0);
    let rough_size = (10.0 * size + 20.0).min(precision.effective_size);
    for iteration in 1..=precision.iterations {
        search.ergm.set_coef(&problem.expand(&values));
        search.walker.tune(&search.ergm, &mut search.rng);
        let burn_in =
            search.walker.time_for(&search.ergm, precision.effort.burn_in).max(4.0 * memory);
        search.walker.run(&search.ergm, burn_in, &mut search.rng, control)?;
        search.walker.tune(&search.ergm, &mut search.rng);
        let mut interval = search
            .walker
            .time_for(&search.ergm, precision.effort.interval)
            .max(memory / 2.0)
            .max(1.0);
        let mut series = Series::default();
        let mut effective_size = 0.0;
        let full_size = precision.effective_size;
        for (wanted, draws) in [(rough_size, 0), (full_size / 6.0, 0), (full_size, precision.draws)]
        {
            effective_size = search.sample(&mut series, &mut interval, wanted, draws)?;
            let Ok((distance, _)) = newton_step(problem, &series) else { break };
            if distance > 0.2 + 2.0 * size / effective_size || effective_size < wanted {
                break;
            }
        }
        let (distance, step) = match newton_step(problem, &series) {
            // A statistic did not vary, so go halfway back to coefficients under which all did.
            Err(_) if retreats < 4 && iteration < precision.iterations => {
                retreats += 1;
                values = values.iter().zip(&sound).map(|(x, y)| x.midpoint(*y)).collect();
                search.walker.state = near_targets.clone();
                continue;
            }
            outcome => outcome?,
        };
        sound.clone_from(&values);
        memory = relaxation(series.inefficiency(), interval);
        let is_close =
            distance <= 0.5 + 2.0 * size / effective_size && effective_size >= rough_size;
        let is_spent = search.budget < 0.0;
        let is_precise =
            (effective_size >= full_size && series.0.len() >= precision.draws) || is_spent;
        let reweighted = if is_close && is_precise { reweight(&series) } else { None };
        if reweighted.is_some() || iteration == precision.iterations || is_spent {
            if is_spent && distance > 2.0 {
                return Err(wandering());
            }
            let has_converged = reweighted.is_some();
            let (shift, information) = reweighted.unwrap_or_else(|| (step, series.covariance()));
            let covariance = information.factor().map_err(|k| problem.redundant(k))?.inverse();
            return Ok(MonteCarloFit {
                coef: problem.expand(&plus(&values, 1.0, &shift)),
                errors: (0..values.len()).map(|k| mean_error(&series, covariance.row(k))).collect(),
                covariance: covariance.values,
                sample: series.0.concat(),
                proposals_per_draw: interval / search.walker.time_for(&search.ergm, 1.0),
                effective_size,
                relaxation: memory,
                iterations: iteration,
                has_converged,
                edges: search.walker.state.edges(),
            });
        }
        if effective_size < rough_size || distance > 100.0 {
            strays += 1;
            if strays == 3 {
                return Err(wandering());
            }
            search.walker.state = near_targets.clone();
            memory = memory.min(16.0);
        }
        values = plus(&values, 1.0, &step);
    }
    Err(Error::input("The fit needs at least one iteration."))
}

fn wandering() -> Error {
    degenerate("its statistics wander off, or jump between far-apart values".into())
}

/// An observed network shows that its statistics are possible, so then the model is to blame. It
/// is also the likelier cause where terms reward clusters or hubs.
fn stuck(problem: &Problem, error: Error) -> Error {
    let has_stars = problem.terms.degree.iter().any(|term| matches!(term.shape, Shape::Choose(_)));
    let is_suspect = problem.edges.is_some() || has_stars || !problem.terms.partner.is_empty();
    if error.kind == "targets" && is_suspect {
        return degenerate("it cannot be held near the statistics to be matched".into());
    }
    error
}

/// A draw under the dyad terms, less the ties that would break the bound on degree.
fn first_network(ergm: &Ergm, rng: &mut Rng, control: &Control) -> Result<State> {
    let State { mut graph, mut ties } = State::draw(ergm, rng, control)?;
    let mut seen = 0;
    ties.retain(|tie| {
        seen += 1;
        let is_over = |node| ergm.limits.is_full(&ergm.nodes, (node, graph.degree(node) - 1));
        let fits = seen <= ergm.limits.fixed.len() || !(is_over(tie.tail) || is_over(tie.head));
        if !fits {
            graph.remove_tie(tie.tail, tie.head);
        }
        fits
    });
    Ok(State { graph, ties })
}

/// The squared distance of the mean from the targets, in standard deviations, and a step towards
/// them of at most two.
fn newton_step(problem: &Problem, series: &Series) -> Result<(f64, Vec<f64>)> {
    let (mean, covariance) = (series.mean(), series.covariance());
    let factor = covariance.factor().map_err(|k| {
        if covariance.row(k)[k] == 0.0 && mean[k] != 0.0 {
            degenerate(format!("`{}` sticks at one value", problem.name(k)))
        } else {
            problem.redundant(k)
        }
    })?;
    let step = factor.solve(&mean);
    let distance = dot(&step, &mean);
    // A rare statistic hardly varies, so its step would leap. The least gap between draws is about
    // what one tie adds, and no tie's log odds should move by much.
    let leap = |k: usize| {
        let gaps = series.0.windows(2).map(|pair| (pair[1][k] - pair[0][k]).abs());
        step[k].abs() * gaps.filter(|&gap| gap > 0.0).fold(f64::INFINITY, f64::min)
    };
    let scale = -1.0 / (0..step.len()).map(leap).fold(distance.sqrt() / 2.0, f64::max).max(1.0);
    Ok((distance, step.iter().map(|x| scale * x).collect()))
}

/// The effective size for the least precise coefficient. That follows the quick differences between
/// statistics more than their slow common drift, so the slowest statistic must have half as much.
fn effective_size(series: &Series, slowest: f64) -> f64 {
    let worst = series.covariance().factor().map_or(slowest, |factor| {
        let inverse = factor.inverse();
        let of = |k| inefficiency(series.0.iter().map(|row| dot(row, inverse.row(k))).collect());
        (0..series.0[0].len()).map(of).fold(slowest / 2.0, f64::max)
    });
    series.0.len() as f64 / worst
}

/// The standard error of the mean of one linear combination of the statistics.
fn mean_error(series: &Series, weights: &[f64]) -> f64 {
    let combined = Series(series.0.iter().map(|row| vec![dot(row, weights)]).collect());
    (combined.covariance().values[0] * inefficiency(combined.0.concat()) / series.0.len() as f64)
        .sqrt()
}
