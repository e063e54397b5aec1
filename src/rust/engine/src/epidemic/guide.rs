//! A rough view of the data to come, by which a filter steers its particles.
//!
//! A small filter first shows how fast each row flows at each step. That gives a linear Gaussian
//! model of the totals, which is solved backwards from the last count. The result says what a
//! particle's totals promise, and what one more event of each row would gain. The weights undo
//! both, so a poor guide costs precision and never brings bias.

use super::likelihood::Observations;
use super::model::{GONE, Model, Parameter, SUSCEPTIBLE, State};
use super::population::Population;
use super::tilt::{Pull, Tilt};
use crate::linalg::{Matrix, dot, plus};

// The estimate's variance hardly changes if any of these is doubled or halved.
/// The weight of a step's flows in the next step's rates.
const MEMORY: f64 = 0.5;
/// Infections vary more than a Poisson count, since the totals do not show who is infectious.
const INFECTION_SPREAD: f64 = 1.3;
/// The least variance of a flow, lest one that the small filter never saw be thought impossible.
const LEAST_VARIANCE: f64 = 0.1;

/// The small filter's means over one step.
pub struct Sighting {
    /// The tally, as the step began and as it ended.
    pub before: Vec<f64>,
    pub after: Vec<f64>,
    /// By row: the sum of its candidates' hazards.
    pub exposures: Vec<f64>,
}

/// A row of the table.
struct Path {
    row: usize,
    /// The infections are phase 0, each stage follows, and the arrivals are last.
    phase: usize,
    /// The state whose size drives it.
    source: Option<State>,
    /// What one event adds to the totals.
    jump: Vec<f64>,
}

/// A row's flow in one step is normal, with a mean that is linear in the totals.
struct Flow {
    mean: Vec<f64>,
    variance: f64,
    share: f64,
}

/// The advice for one step.
struct Bearing {
    /// Minus twice the log chance of this step's data and the later ones, as a quadratic form in
    /// the totals before the step.
    cost: Matrix,
    /// By path: its gain, as a linear form in the totals before its phase, and its share.
    pulls: Vec<(Vec<f64>, f64)>,
}

/// The totals are the size of each state, then each flow that is observed, then the number one.
pub struct Guide {
    /// The line of the tally that each of them adds up.
    lines: Vec<usize>,
    states: usize,
    classes: usize,
    paths: Vec<Path>,
    /// From step 2.
    bearings: Vec<Bearing>,
}

impl Guide {
    /// `sightings` are of each step from 2 to the last that was observed.
    pub fn new(
        model: &Model,
        observations: &Observations,
        parameters: &[Parameter],
        sightings: &[Sighting],
    ) -> Self {
        let (states, classes) = (model.states(), model.classes());
        let cells = observations.series.iter().flat_map(|series| &series.cells);
        let mut lines: Vec<usize> = (0..states).chain(cells.map(|cell| cell / classes)).collect();
        lines.sort_unstable();
        lines.dedup();
        let paths = paths(model, &lines);
        let mut guide = Guide { lines, states, classes, paths, bearings: Vec::new() };
        let mut cost = Matrix::zero(guide.lines.len() + 1);
        for (index, flows) in guide.flows(sightings).iter().enumerate().rev() {
            guide.observe(&mut cost, observations, parameters, index + 2, &sightings[index].after);
            let pulls = guide.step_back(&mut cost, flows);
            if observations.resets[index] {
                for (flow, other) in (states..guide.lines.len())
                    .flat_map(|flow| (0..=guide.lines.len()).map(move |other| (flow, other)))
                {
                    *cost.at(flow, other) = 0.0;
                    *cost.at(other, flow) = 0.0;
                }
            }
            guide.bearings.push(Bearing { cost: cost.clone(), pulls });
        }
        guide.bearings.reverse();
        guide
    }

    /// The log of the chance of the data from `step` on, roughly and up to a constant.
    #[inline]
    pub fn promise(&self, step: usize, population: &Population, totals: &mut Vec<f64>) -> f64 {
        self.total(population, totals);
        let cost = &self.bearings[step - 2].cost;
        let each = totals.iter().enumerate().map(|(k, total)| total * dot(cost.row(k), totals));
        Some(-0.5 * each.sum::<f64>()).filter(|promise| promise.is_finite()).unwrap_or(0.0)
    }

    /// Sets the pulls on the rows of a phase that is about to begin.
    #[inline]
    pub fn steer(
        &self,
        (step, phase): (usize, usize),
        population: &Population,
        totals: &mut Vec<f64>,
        tilt: &mut Tilt,
    ) {
        self.total(population, totals);
        let pulls = self.paths.iter().zip(&self.bearings[step - 2].pulls);
        for (path, (gains, share)) in pulls.filter(|(path, _)| path.phase == phase) {
            tilt.pulls[path.row] = Pull { gain: dot(gains, totals), share: *share };
        }
    }

    #[inline]
    fn total(&self, population: &Population, totals: &mut Vec<f64>) {
        let (tally, classes) = (population.tally(), self.classes);
        totals.resize(self.lines.len() + 1, 1.0);
        for (total, &line) in totals.iter_mut().zip(&self.lines) {
            *total = match classes {
                1 => tally[line].into(),
                _ => tally[line * classes..][..classes].iter().sum::<u32>().into(),
            };
        }
    }

    fn line_sum(&self, tally: &[f64], line: usize) -> f64 {
        tally[line * self.classes..][..self.classes].iter().sum()
    }

    /// By step, then path.
    fn flows(&self, sightings: &[Sighting]) -> Vec<Vec<Flow>> {
        let one = self.lines.len();
        let ratio = |over: f64, under: f64| if under > 1e-9 { over / under } else { 0.0 };
        // By path: its events, sources and exposure, in which earlier steps fade.
        let mut pooled = vec![[0.0; 3]; self.paths.len()];
        let of_step = |seen: &Sighting| {
            let sum = |&line: &usize| self.line_sum(&seen.before, line);
            let mut totals: Vec<f64> = self.lines.iter().map(sum).chain([1.0]).collect();
            let of_path = |(path, pooled): (&Path, &mut [f64; 3])| {
                let (line, source) = (self.states + path.row, path.source.map_or(one, usize::from));
                let events = (self.line_sum(&seen.after, line) - sum(&line)).max(0.0);
                let now = [events, totals[source].max(0.0), seen.exposures[path.row]];
                *pooled = std::array::from_fn(|k| MEMORY * pooled[k] + now[k]);
                let (rate, mut mean) = (ratio(pooled[0], pooled[1]), vec![0.0; one + 1]);
                let expected = rate * now[1];
                mean[source] = rate;
                let variance = if path.phase == 0 {
                    let left = totals[usize::from(SUSCEPTIBLE)];
                    let risk = ratio(expected, left).min(1.0);
                    (mean[usize::from(SUSCEPTIBLE)], mean[one]) = (risk, -risk * left);
                    INFECTION_SPREAD * expected
                } else if path.source.is_some() {
                    expected * (1.0 - rate).max(0.0)
                } else {
                    expected
                };
                totals = plus(&totals, events, &path.jump);
                let share = ratio(pooled[0], pooled[2]).min(1.0);
                Flow { mean, variance: variance + LEAST_VARIANCE, share }
            };
            self.paths.iter().zip(&mut pooled).map(of_path).collect()
        };
        sightings.iter().map(of_step).collect()
    }

    /// Adds the counts of `step`, as if each were normal. `tally` is a typical one.
    fn observe(
        &self,
        cost: &mut Matrix,
        observations: &Observations,
        parameters: &[Parameter],
        step: usize,
        tally: &[f64],
    ) {
        for (index, series) in observations.series.iter().enumerate() {
            let count = series.counts[step - 1];
            if count.is_nan() {
                continue;
            }
            let (reported, size) = observations.noise(parameters, index, step);
            let mut miss = vec![0.0; self.lines.len()];
            for &cell in &series.cells {
                let line = cell / self.classes;
                let place = self.lines.partition_point(|&other| other < line);
                miss[place] +=
                    (tally[cell] + 0.1 / self.classes as f64) / (self.line_sum(tally, line) + 0.1);
            }
            // A series that counts some classes alone has the noise of their share too.
            let (mut expected, mut sharing) = (0.0, 0.0);
            for (share, &line) in miss.iter_mut().zip(&self.lines) {
                let part = reported * *share * self.line_sum(tally, line);
                expected += part;
                sharing += reported * part * (1.0 - *share).max(0.0);
                *share *= reported;
            }
            miss.push(-count);
            let likely = (2.0 * expected + count + 1.0) / 3.0;
            let variance = likely + size.map_or(0.0, |size| likely * likely / size) + sharing;
            cost.add_outer(&miss, variance.recip());
        }
    }

    /// Takes `cost` from the end of a step to its start, and gives the step's pulls.
    fn step_back(&self, cost: &mut Matrix, flows: &[Flow]) -> Vec<(Vec<f64>, f64)> {
        let mut pulls: Vec<_> = flows.iter().map(|flow| (Vec::new(), flow.share)).collect();
        for (index, (path, flow)) in self.paths.iter().zip(flows).enumerate().rev() {
            let size = path.jump.len();
            let slope: Vec<f64> = (0..size).map(|k| dot(cost.row(k), &path.jump)).collect();
            let curvature = dot(&slope, &path.jump).max(0.0);
            let kept = (1.0 + flow.variance * curvature).recip();
            let gains: Vec<f64> =
                (0..size).map(|k| -kept * (slope[k] + curvature * flow.mean[k])).collect();
            for (j, k) in (0..size).flat_map(|j| (0..size).map(move |k| (j, k))) {
                *cost.at(j, k) += kept * slope[j] * (flow.mean[k] - flow.variance * slope[k])
                    - flow.mean[j] * gains[k];
            }
            // The later rows of its phase are steered before its flow is known.
            let steered = plus(&flow.mean, flow.variance, &gains);
            let later = self.paths[index + 1..].iter().zip(&mut pulls[index + 1..]);
            for (_, (gains, _)) in later.take_while(|(other, _)| other.phase == path.phase) {
                *gains = plus(gains, dot(gains, &path.jump), &steered);
            }
            pulls[index].0 = gains;
        }
        pulls
    }
}

/// The rows, in the order of a step.
fn paths(model: &Model, lines: &[usize]) -> Vec<Path> {
    let path = |row: usize, phase: usize, source: Option<State>, (from, to): (State, State)| {
        let is = |line: usize, state: State| f64::from(state != GONE && line == usize::from(state));
        let change =
            |&line: &usize| is(line, to) - is(line, from) + f64::from(line == model.states() + row);
        Path { row, phase, source, jump: lines.iter().map(change).chain([0.0]).collect() }
    };
    let infections =
        model.infections.iter().map(|one| path(one.row, 0, Some(one.by), (SUSCEPTIBLE, one.to)));
    let exits = (1..).zip(&model.stages).flat_map(|(phase, stage)| {
        stage.exits.iter().map(move |one| path(one.row, phase, Some(one.from), (one.from, one.to)))
    });
    let last = model.stages.len() + 1;
    let arrivals = model.arrivals.iter().map(|one| path(one.row, last, None, (GONE, SUSCEPTIBLE)));
    infections.chain(exits).chain(arrivals).collect()
}
