//! Simulated annealing: a network whose own statistics equal the targets.
//!
//! Ties are toggled to lower the squared miss, measured against the spread of one toggle's effects.
//! Each round measures that spread afresh, and cools from a heat at which half a toggle is nothing.

use super::chain::Chain;
use super::draw::Walker;
use super::ergm::{below, finite};
use super::pairs::Change;
use super::state::State;
use super::{Ergm, Tie};
use crate::linalg::{Matrix, dot, plus};
use crate::random::Rng;
use crate::{Control, Error, Result};
use rand::RngExt;

/// The search ends after this many rounds in a row that gain under a tenth.
const PATIENCE: usize = 3;

pub struct Goal<'a> {
    /// `None` for a statistic that may be anything.
    pub targets: &'a [Option<f64>],
    /// Each statistic's own weight on the log odds of a toggle.
    pub offsets: &'a [f64],
    pub start: &'a [(u32, u32)],
    /// The least number of proposals in a round.
    pub proposals: f64,
    pub rounds: usize,
}

/// A tie to add, or to remove from this place in the list.
struct Toggle {
    ends: (u32, u32),
    place: Option<usize>,
}

/// The units in which a miss is measured.
struct Metric {
    weights: Matrix,
    /// The mean squared length of a toggle.
    toggle: f64,
    /// The miss in each statistic that counts as none.
    tolerance: Vec<f64>,
}

impl Metric {
    fn times(&self, miss: &[f64]) -> Vec<f64> {
        (0..miss.len()).map(|k| dot(self.weights.row(k), miss)).collect()
    }

    fn length(&self, change: &Change) -> f64 {
        let row = |k: usize| change.iter().map(|&(j, y)| self.weights.row(k)[j] * y).sum::<f64>();
        change.iter().map(|&(k, x)| x * row(k)).sum()
    }

    fn is_met(&self, miss: &[f64]) -> bool {
        miss.iter().zip(&self.tolerance).all(|(miss, tolerance)| miss.abs() <= *tolerance)
    }
}

struct Annealer<'a> {
    chain: Chain<'a>,
    /// Each statistic's place among those with a target.
    places: Vec<Option<usize>>,
    offsets: Vec<f64>,
    /// What the last toggle proposed would do to those statistics.
    change: Change,
    rng: Rng,
}

impl Annealer<'_> {
    /// A toggle that the limits allow, with what the offsets add to its log odds.
    fn propose(&mut self) -> Option<(Toggle, f64)> {
        let (chain, rng) = (&mut self.chain, &mut self.rng);
        let (ergm, kind) = (chain.ergm, rng.random::<f64>());
        let toggle = if kind < 0.5 {
            let place = chain.held + below(chain.state.ties.len() - chain.held, rng);
            Toggle { ends: chain.state.ties.get(place)?.ends(), place: Some(place) }
        } else {
            let dyad = if kind < 0.75 && !ergm.terms.partner.is_empty() {
                chain.walk(rng)?
            } else {
                ergm.pick(rng.random(), rng).filter(|&dyad| ergm.keeps(dyad, rng))?
            };
            let graph = &chain.state.graph;
            let is_full = |node| ergm.limits.is_full(&ergm.nodes, (node, graph.degree(node)));
            if graph.has_tie(dyad.a, dyad.b) || is_full(dyad.a) || is_full(dyad.b) {
                return None;
            }
            Toggle { ends: (dyad.a, dyad.b), place: None }
        };
        let ((a, b), present) = (toggle.ends, toggle.place.is_some());
        let (sign, mut bias) = (if present { -1.0 } else { 1.0 }, 0.0);
        self.change.clear();
        let on = (&ergm.nodes, &chain.state.graph);
        ergm.terms.change(on, (a, b, present), chain.partners, |stat, x| {
            bias += sign * x * self.offsets[stat];
            self.change.extend(self.places[stat].filter(|_| x != 0.0).map(|k| (k, sign * x)));
        });
        Some((toggle, bias))
    }

    fn measure(&mut self, size: usize) -> Result<Metric> {
        let mut sample = Vec::new();
        for _ in 0..2000 {
            if self.propose().is_some() {
                sample.push(self.change.clone());
            }
        }
        let share = 1.0 / sample.len().max(1) as f64;
        let (mut spread, mut sizes) = (Matrix::zero(size), vec![Vec::new(); size]);
        for change in &sample {
            for &(k, x) in change {
                sizes[k].push(x.abs());
                change.iter().for_each(|&(j, y)| *spread.at(k, j) += share * x * y);
            }
        }
        let mut tolerance = Vec::new();
        for (k, sizes) in sizes.iter().enumerate() {
            let square =
                if sizes.is_empty() { 1.0 } else { dot(sizes, sizes) / sizes.len() as f64 };
            // Else a statistic that seldom changes would outweigh all the others.
            *spread.at(k, k) += 0.05 * square;
            tolerance.push(if sizes.iter().all(|x| x.fract() == 0.0) {
                0.5
            } else {
                square.sqrt() * if sizes.iter().all(|&x| x == sizes[0]) { 0.5 } else { 0.005 }
            });
        }
        let too_large = |_| Error::input("The statistics are too large to be compared.");
        let weights = spread.factor().map_err(too_large)?.inverse();
        let mut metric = Metric { weights, toggle: 0.0, tolerance };
        metric.toggle = share * sample.iter().map(|change| metric.length(change)).sum::<f64>();
        Ok(metric)
    }

    /// One round, which stops early if it meets the targets.
    fn cool(
        &mut self,
        (miss, metric): (&mut [f64], &Metric),
        proposals: usize,
        control: &Control,
    ) -> Result<()> {
        let mut slope = metric.times(miss);
        for step in 0..proposals {
            if step % 2048 == 0 {
                control.check()?;
                self.chain.state.make_room(2048)?;
            }
            let Some((Toggle { ends: (a, b), place }, bias)) = self.propose() else { continue };
            let along: f64 = self.change.iter().map(|&(k, x)| slope[k] * x).sum();
            let rise = 2.0 * along + metric.length(&self.change);
            let heat = 0.5 * metric.toggle * (1.0 - step as f64 / proposals as f64).powi(2);
            // An infinite offset settles the matter, however great the miss.
            let gain = if bias.abs() > 1e3 { bias } else { bias - rise / heat.max(1e-300) };
            if gain < 0.0 && self.rng.random::<f64>() >= gain.exp() {
                continue;
            }
            let state = &mut *self.chain.state;
            if let Some(place) = place {
                state.graph.remove_tie(a, b);
                state.ties.swap_remove(place);
            } else {
                state.graph.add_tie(a, b);
                state.ties.push(Tie::new(a, b, 0));
            }
            for &(k, x) in &self.change {
                miss[k] += x;
                slope.iter_mut().zip(metric.weights.row(k)).for_each(|(sum, w)| *sum += x * w);
            }
            if metric.is_met(miss) {
                break;
            }
        }
        Ok(())
    }
}

/// The nearest network found. New ties are proposed by the dyad terms of `ergm`.
pub fn anneal(ergm: &Ergm, goal: &Goal, control: &Control) -> Result<Vec<(u32, u32)>> {
    let aimed: Vec<usize> =
        (0..goal.targets.len()).filter(|&k| goal.targets[k].is_some()).collect();
    let mut walker = Walker::new(ergm, State::from_edges(ergm, goal.start));
    let statistics = walker.statistics(ergm);
    let targets: Vec<f64> = goal.targets.iter().flatten().copied().collect();
    let mut miss = plus(&aimed.iter().map(|&k| statistics[k]).collect::<Vec<_>>(), -1.0, &targets);
    let mut annealer = Annealer {
        chain: walker.chain(ergm),
        places: (0..statistics.len()).map(|k| aimed.binary_search(&k).ok()).collect(),
        offsets: finite(goal.offsets),
        change: Change::new(),
        rng: control.seed.rng(),
    };
    let (mut best, mut best_miss, mut stalls) = (annealer.chain.state.edges(), miss.clone(), 0);
    for _ in 0..goal.rounds {
        let metric = annealer.measure(miss.len())?;
        if metric.is_met(&best_miss) || stalls == PATIENCE {
            break;
        }
        let expected = ergm.total_rate().min(20.0 * ergm.nodes.count() as f64);
        let ties = (annealer.chain.state.ties.len() as f64).max(expected);
        let proposals = (40.0 * ties).max(2e4).max(goal.proposals) as usize;
        annealer.cool((&mut miss, &metric), proposals << stalls, control)?;
        let (now, before) =
            (dot(&miss, &metric.times(&miss)), dot(&best_miss, &metric.times(&best_miss)));
        stalls = if now < 0.9 * before { 0 } else { stalls + 1 };
        if now < before || metric.is_met(&miss) {
            (best, best_miss) = (annealer.chain.state.edges(), miss.clone());
        }
    }
    Ok(best)
}
