//! Logistic regression of ties on their change statistics. It is maximum likelihood where dyads are
//! independent, and maximum pseudo-likelihood where they are not.

use super::ergm::finite;
use super::pairs::PairTable;
use super::partners::Partners;
use super::{Graph, Limits, Nodes, Terms};
use crate::linalg::{Matrix, dot, plus};
use crate::{Control, Error, Result};

/// The fit is refined through tables of at most so many types, and ends at the first that is exact.
const TYPES: [usize; 3] = [300, 2500, 12_000];

pub struct Problem<'a> {
    pub nodes: &'a Nodes,
    pub terms: &'a Terms,
    /// The starting values, and the values of those that are not free.
    pub coef: &'a [f64],
    pub free: &'a [bool],
    /// The statistics to match. Those of coefficients that are not free only enter the likelihood.
    pub targets: &'a [f64],
    /// The observed network, if there is one.
    pub edges: Option<&'a [(u32, u32)]>,
    pub limits: &'a Limits,
}

pub struct Fit {
    pub coef: Vec<f64>,
    /// Among the free coefficients.
    pub covariance: Vec<f64>,
    pub log_likelihood: f64,
    /// False if nodes with nearly equal numbers were treated as one type.
    pub is_exact: bool,
}

impl Problem<'_> {
    pub(super) fn free_stats(&self) -> Vec<usize> {
        (0..self.free.len()).filter(|&stat| self.free[stat]).collect()
    }

    /// All the coefficients, given the free ones.
    pub(super) fn expand(&self, values: &[f64]) -> Vec<f64> {
        let mut coef = self.coef.to_vec();
        self.free_stats().into_iter().zip(values).for_each(|(stat, &value)| coef[stat] = value);
        coef
    }

    pub(super) fn select(&self, all: &[f64]) -> Vec<f64> {
        all.iter()
            .zip(self.free)
            .filter(|(_, is_free)| **is_free)
            .map(|(&value, _)| value)
            .collect()
    }

    pub(super) fn name(&self, free_index: usize) -> &str {
        &self.terms.names[self.free_stats()[free_index]]
    }

    pub(super) fn redundant(&self, free_index: usize) -> Error {
        let name = self.name(free_index);
        Error::new("collinear", format!("The coefficient of `{name}` cannot be estimated.")).hint(
            "It cannot vary, or the statistics before it fix its value. Remove it or one of them.",
        )
    }

    /// Names the statistics whose `blame` is at least a quarter of the largest.
    pub(super) fn impossible(&self, blame: &[f64]) -> Error {
        let (most, targets) =
            (blame.iter().copied().fold(0.0, f64::max), self.select(self.targets));
        let blamed = (0..blame.len()).filter(|&k| blame[k] >= most / 4.0);
        let list: Vec<String> =
            blamed.map(|k| format!("`{}` = {}", self.name(k), targets[k])).collect();
        Error::new("targets", format!("No network model on these nodes can meet the targets {}.", list.join(", ")))
            .hint("Check that they agree with each other, the number of nodes, and any constraint or offset.")
    }
}

struct Point {
    values: Vec<f64>,
    objective: f64,
    gradient: Vec<f64>,
    information: Matrix,
    /// The share of the step to here that leaves no dyad far past even odds.
    safe_share: f64,
}

/// A step may carry a dyad's log odds this far past zero. From further, Newton's step back
/// would overshoot by more.
const OVERSHOOT: f64 = 1.5;

fn evaluate(
    problem: &Problem,
    table: &PairTable,
    sums: &[f64],
    (from, values): (&[f64], Vec<f64>),
    control: &Control,
) -> Result<Point> {
    let (earlier, mut safe_share) = (finite(&problem.expand(from)), 1.0f64);
    let (coef, size) = (finite(&problem.expand(&values)), values.len());
    let mut place = vec![None; coef.len()];
    problem
        .free_stats()
        .into_iter()
        .enumerate()
        .for_each(|(index, stat)| place[stat] = Some(index));
    let (mut normaliser, mut means, mut information) = (0.0, vec![0.0; size], Matrix::zero(size));
    let mut free = Vec::new();
    table.visit(control, |change, dyads| {
        let log_odds: f64 = change.iter().map(|&(stat, x)| coef[stat] * x).sum();
        let before: f64 = change.iter().map(|&(stat, x)| earlier[stat] * x).sum();
        if before * log_odds < 0.0 && log_odds.abs() > OVERSHOOT {
            safe_share = safe_share.min((before.abs() + OVERSHOOT) / (before - log_odds).abs());
        }
        let small = (-log_odds.abs()).exp();
        let larger = 1.0 / (1.0 + small);
        let chance = if log_odds > 0.0 { larger } else { small * larger };
        normaliser += dyads * (log_odds.max(0.0) + small.ln_1p());
        free.clear();
        free.extend(change.iter().filter_map(|&(stat, x)| Some((place[stat]?, x))));
        for &(row, x) in &free {
            means[row] += dyads * chance * x;
            let weight = dyads * small * larger * larger * x;
            free.iter().for_each(|&(column, y)| *information.at(row, column) += weight * y);
        }
    })?;
    let gradient = plus(&problem.select(sums), -1.0, &means);
    Ok(Point {
        values,
        objective: dot(&coef, sums) - normaliser,
        gradient,
        information,
        safe_share,
    })
}

/// Newton's method, with steps cut until they gain and do not overshoot.
fn maximise(
    problem: &Problem,
    table: &PairTable,
    sums: &[f64],
    start: Vec<f64>,
    control: &Control,
) -> Result<(Point, Matrix)> {
    let mut point = evaluate(problem, table, sums, (&start, start.clone()), control)?;
    let mut factor = point.information.factor().map_err(|index| problem.redundant(index))?;
    let scales: Vec<f64> = (0..start.len()).map(|k| point.information.row(k)[k].sqrt()).collect();
    for _ in 0..200 {
        let step = factor.solve(&point.gradient);
        let gain = dot(&step, &point.gradient);
        if gain < 1e-9 {
            point.values = plus(&point.values, 1.0, &step);
            return Ok((point, factor.inverse()));
        }
        let (mut better, mut share) = (None, 1.0);
        for _ in 0..40 {
            let values = plus(&point.values, share, &step);
            let next = evaluate(problem, table, sums, (&point.values, values), control)?;
            if next.safe_share < 0.99 {
                share *= next.safe_share;
                continue;
            }
            share /= 2.0;
            // So near the top, a step is safe, and rounding may hide its gain.
            let rounding = if gain < 1e-6 { 1e-3 } else { 1e-11 * point.objective.abs() };
            if let (true, Ok(factor)) =
                (next.objective >= point.objective - rounding, next.information.factor())
            {
                better = Some((next, factor));
                break;
            }
        }
        let Some(better) = better else { break };
        let has_stalled = better.0.objective - point.objective < 1e-6 * gain.min(1.0);
        (point, factor) = better;
        if has_stalled && gain > 1e-3 {
            break;
        }
    }
    // At the very edge of what is possible, the targets are met while the coefficients run away.
    if point.gradient.iter().zip(&scales).all(|(gradient, scale)| gradient.abs() < 1e-5 * scale) {
        return Ok((point, factor.inverse()));
    }
    let moved = plus(&point.values, -1.0, &start);
    let direction = factor.solve(&point.gradient);
    let runaway = if direction.iter().all(|x| x.is_finite()) { direction } else { moved };
    Err(problem.impossible(
        &runaway.iter().zip(&scales).map(|(x, scale)| (x * scale).abs()).collect::<Vec<_>>(),
    ))
}

pub fn fit_logistic(problem: &Problem, control: &Control) -> Result<Fit> {
    let (nodes, terms, edges) = (problem.nodes, problem.terms, problem.edges.unwrap_or_default());
    let graph = Graph::from_edges(nodes.count(), edges);
    let (mut sums, mut partners) = (problem.targets.to_vec(), Partners::new(terms));
    let mut count = |sums: &mut [f64], ties: &[(u32, u32)], sign: f64| {
        for &(a, b) in ties {
            let add = |stat: usize, x: f64| sums[stat] += sign * x;
            terms.change((nodes, &graph), (a, b, true), &mut partners, add);
        }
    };
    if !terms.is_independent() {
        sums.fill(0.0);
        count(&mut sums, edges, 1.0);
    }
    count(&mut sums, &problem.limits.fixed, -1.0);
    let mut fit = Fit {
        coef: problem.coef.to_vec(),
        covariance: vec![],
        log_likelihood: 0.0,
        is_exact: false,
    };
    for most in TYPES {
        let table = PairTable::new((nodes, &graph), terms, most, control)?;
        if table.is_exact || most < TYPES[2] {
            match maximise(problem, &table, &sums, problem.select(&fit.coef), control) {
                Ok((point, covariance)) => {
                    let (coef, is_exact) = (problem.expand(&point.values), table.is_exact);
                    fit = Fit {
                        coef,
                        covariance: covariance.values,
                        log_likelihood: point.objective,
                        is_exact,
                    };
                }
                // The coarsest bins only give a start, and may hide what makes the targets possible.
                Err(error) if table.is_exact || most > TYPES[0] || error.is_interrupt() => {
                    return Err(error);
                }
                Err(_) => {}
            }
        }
        if fit.is_exact {
            break;
        }
    }
    Ok(fit)
}
