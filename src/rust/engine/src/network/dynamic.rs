//! Ties that form and dissolve, step by step.
//!
//! A step takes two independent draws from the network before it. New ties follow the formation
//! ERGM, given that every present tie stays. Each present tie persists with its own probability.

use super::chain::Chain;
use super::draw::{Effort, FORGETTING, Walker, tie_limit};
use super::ergm::finite;
use super::partners::Partners;
use super::state::{BATCH, State, throw_points};
use super::tuning::Tuning;
use super::{DyadTerm, Ergm, Graph, Nodes, Terms, Tie};
use crate::random::{Rng, Seed};
use crate::{Control, Result};
use rand::RngExt;
use rand_distr::Exp1;
use std::collections::HashMap;
use std::sync::Arc;

/// The share of new ties that the formation chain's proposals cover.
const COVERED: f64 = 0.995;

pub enum Turnover {
    /// The starting network stays.
    Never,
    /// Ties last one step: each step is a new draw from the formation model.
    Redrawn,
    /// The dyad terms give the log odds that a tie persists.
    Gradual { terms: Terms, coef: Vec<f64> },
}

pub struct DynamicModel {
    /// The law of the starting network.
    pub start: Ergm,
    /// A typical network of that law, from which a chain sets out. Unused if dyads are independent.
    pub typical: Vec<(u32, u32)>,
    /// That chain's relaxation time.
    pub relaxation: f64,
    pub formation: Arc<Ergm>,
    pub turnover: Turnover,
    pub monitor: Terms,
    /// `burn_in` is for the starting draw, and `interval` for each step.
    pub effort: Effort,
    pub columns: Vec<String>,
}

impl DynamicModel {
    pub fn nodes(&self) -> usize {
        self.start.nodes.count()
    }

    pub fn column_names(&self) -> &[String] {
        &self.columns
    }

    pub fn statistics(&self) -> usize {
        self.monitor.count()
    }
}

#[derive(Clone)]
pub struct DynamicNetwork {
    model: Arc<DynamicModel>,
    /// Holds the nodes. Copies share it until one of them changes a node.
    ergm: Arc<Ergm>,
    /// The list may hold ties of departed nodes, which the graph has already lost.
    state: State,
    time: i32,
    formed: Vec<Tie>,
    ended: Vec<Tie>,
    statistics: Vec<f64>,
    tuning: Option<Tuning>,
    /// Working space, for the formation terms and for the monitored ones.
    partners: [Partners; 2],
}

impl DynamicNetwork {
    pub fn start(model: &Arc<DynamicModel>, seed: Seed, control: &Control) -> Result<Self> {
        let (law, rng) = (&model.start, &mut seed.rng());
        let state = if law.is_independent() {
            State::draw(law, rng, control)?
        } else {
            let mut walker = Walker::new(law, State::from_edges(law, &model.typical));
            walker.forget(law, model.relaxation, rng, control)?;
            let time = walker.time_for(law, model.effort.burn_in);
            walker.run(law, time, rng, control)?;
            walker.state
        };
        Ok(DynamicNetwork::from_state(model, state))
    }

    /// Starts from these ties, and not from a draw.
    pub fn from_edges(model: &Arc<DynamicModel>, edges: &[(u32, u32)]) -> Self {
        DynamicNetwork::from_state(model, State::from_edges(&model.start, edges))
    }

    fn from_state(model: &Arc<DynamicModel>, state: State) -> Self {
        DynamicNetwork {
            statistics: model.monitor.statistics(&model.start.nodes, &state.graph),
            partners: [Partners::new(&model.formation.terms), Partners::new(&model.monitor)],
            model: Arc::clone(model),
            ergm: Arc::clone(&model.formation),
            state,
            time: 0,
            formed: Vec::new(),
            ended: Vec::new(),
            tuning: None,
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.state.graph
    }

    pub fn nodes(&self) -> &Nodes {
        &self.ergm.nodes
    }

    pub fn time(&self) -> i32 {
        self.time
    }

    pub fn is_active(&self, node: u32) -> bool {
        self.nodes().is_active(node)
    }

    pub fn active_nodes(&self) -> usize {
        self.nodes().present()
    }

    /// The ties that the last step made.
    pub fn formed(&self) -> &[Tie] {
        &self.formed
    }

    /// The ties that the last step ended, and then those lost to departures, with an onset of -1.
    pub fn ended(&self) -> &[Tie] {
        &self.ended
    }

    pub fn ties(&self) -> impl Iterator<Item = Tie> {
        self.state.ties.iter().copied().filter(|tie| is_live(self.nodes(), tie))
    }

    /// The same, with all else freed first.
    pub fn into_ties(self) -> Vec<Tie> {
        let mut ties = self.state.ties;
        ties.retain(|tie| is_live(&self.ergm.nodes, tie));
        ties
    }

    pub fn statistics(&self) -> Vec<f64> {
        let mut statistics = self.statistics.clone();
        self.model.monitor.count_ties(self.nodes(), self.graph(), &mut statistics);
        for &(stat, is_mean) in &self.model.monitor.ages {
            let total: f64 = self.ties().map(|tie| f64::from(self.time + 1 - tie.onset)).sum();
            statistics[stat] =
                if is_mean { total / self.graph().ties().max(1) as f64 } else { total };
        }
        statistics
    }

    pub fn value(&self, column: usize, node: u32) -> f64 {
        self.nodes().columns[column].value(node)
    }

    pub fn set_value(&mut self, column: usize, node: u32, value: f64) {
        if self.value(column, node) != value {
            self.count_node(node, -1.0);
            Arc::make_mut(&mut self.ergm).set_value(column, node, value);
            self.count_node(node, 1.0);
        }
    }

    /// Adds a node with one value for each column.
    pub fn arrive(&mut self, values: &[f64]) -> u32 {
        let node = Arc::make_mut(&mut self.ergm).add_node(values);
        self.state.graph.add_node();
        self.count_isolate(node, 1.0);
        node
    }

    pub fn depart(&mut self, node: u32) {
        if !self.is_active(node) {
            return;
        }
        while let Some(&other) = self.graph().neighbours(node).last() {
            self.end(Tie::new(node, other, -1));
        }
        self.count_isolate(node, -1.0);
        Arc::make_mut(&mut self.ergm).remove_node(node);
    }

    /// Adds to the log odds of every tie forming.
    pub fn shift_edges(&mut self, by: f64) {
        if by != 0.0 {
            Arc::make_mut(&mut self.ergm).shift_edges(by);
        }
    }

    /// Sets the clock, by which the next step dates its ties.
    pub fn set_time(&mut self, time: i32) {
        self.time = time;
    }

    /// Whether a node has arrived and not left.
    pub fn has(&self, node: u32) -> bool {
        (node as usize) < self.graph().nodes() && self.is_active(node)
    }

    /// Puts these ties in place of the present ones, but for those with an end that is not there.
    pub fn replace_ties(&mut self, mut ties: Vec<Tie>) {
        ties.retain(|tie| self.has(tie.tail) && self.has(tie.head));
        self.state = State::new(self.graph().nodes(), ties);
        self.statistics = self.model.monitor.statistics(self.nodes(), self.graph());
        self.formed.clear();
        self.ended.clear();
        self.tuning = None;
    }

    pub fn step(&mut self, seed: Seed, control: &Control) -> Result<()> {
        let (model, rng) = (Arc::clone(&self.model), &mut seed.rng());
        self.time += 1;
        self.formed.clear();
        self.ended.clear();
        if self.ergm.is_stale() {
            Arc::make_mut(&mut self.ergm).refresh();
        }
        let dead = self.state.ties.len() - self.graph().ties();
        if dead > if matches!(model.turnover, Turnover::Redrawn) { 0 } else { self.graph().ties() }
        {
            self.state.ties.retain(|tie| is_live(&self.ergm.nodes, tie));
        }
        match &model.turnover {
            Turnover::Never => Ok(()),
            Turnover::Redrawn => self.redraw(rng, control),
            Turnover::Gradual { terms, coef } => {
                self.form(rng, control)?;
                self.dissolve(terms, &finite(coef), rng);
                self.state.ties.extend_from_slice(&self.formed);
                Ok(())
            }
        }
    }

    /// Adds the new ties to the graph and to `formed`, but not yet to the list.
    fn form(&mut self, rng: &mut Rng, control: &Control) -> Result<()> {
        let mut candidates = Vec::new();
        if self.ergm.is_independent() {
            throw_points(&self.ergm, self.time, &mut candidates, rng, control)?;
        } else {
            let held = self.state.ties.len();
            self.run_formation(rng, control)?;
            // They go in again below, one by one, for the monitored statistics to follow.
            candidates = self.state.ties.split_off(held);
            candidates.iter().for_each(|tie| self.state.graph.remove_tie(tie.tail, tie.head));
        }
        self.state.make_room(candidates.len())?;
        for batch in candidates.chunks(BATCH) {
            self.warm(batch);
            for &tie in batch {
                if !self.graph().has_tie(tie.tail, tie.head) {
                    self.count_tie(tie, false);
                    self.state.graph.add_tie(tie.tail, tie.head);
                    self.formed.push(tie);
                }
            }
        }
        Ok(())
    }

    fn run_formation(&mut self, rng: &mut Rng, control: &Control) -> Result<()> {
        let (held, most_ties) =
            (self.state.ties.len(), tie_limit(&self.model.start, self.ergm.nodes.present()));
        let (state, partners) = (&mut self.state, &mut self.partners[0]);
        let mut chain =
            Chain { ergm: &self.ergm, state, partners, held, onset: self.time, most_ties };
        let is_due = [1, 4, 16].contains(&self.time) || self.time % 64 == 0;
        let mut tuning =
            self.tuning.filter(|_| !is_due).unwrap_or_else(|| chain.tune(COVERED, rng));
        chain.fill(tuning.rates, rng, control)?;
        if is_due || self.tuning.is_none() {
            // New ties open dyads, such as those that close their triangles, which the first survey missed.
            chain.run(tuning.rates, 2.0, rng, control)?;
            tuning = tuning.widened(chain.tune(COVERED, rng));
        }
        self.tuning = Some(tuning);
        // Only new ties interact here, so the static chain's slowness counts by their share.
        let new = (chain.state.ties.len() - held) as f64;
        let share = (2.0 * new / (held as f64 + 1.0)).min(1.0);
        let time = (FORGETTING * (1.0 + (self.model.relaxation - 1.0) * share)).max(tuning.wait);
        let asked = self.model.effort.interval / chain.pace(tuning.rates).max(1.0);
        chain.run(tuning.rates, time.max(asked), rng, control)
    }

    /// Skips along the list at the highest rate of ending, and thins to each tie's own.
    fn dissolve(&mut self, terms: &Terms, coef: &[f64], rng: &mut Rng) {
        let ending = |log_odds: f64| 1.0 / (1.0 + log_odds.exp());
        let highest = ending(terms.dyad.iter().map(|term| lowest_weight(term, coef)).sum());
        let is_uniform = terms.dyad.iter().all(|term| term.column().is_none());
        let per_gap = -1.0 / (-highest).ln_1p();
        let (mut left, mut batch) = (self.state.ties.len(), Vec::with_capacity(BATCH));
        while left > 0 {
            while batch.len() < BATCH {
                let gap = rng.sample::<f64, _>(Exp1) * per_gap;
                if highest == 0.0 || gap >= left as f64 {
                    left = 0;
                    break;
                }
                left -= gap as usize + 1;
                let (tie, mut log_odds) = (self.state.ties[left], 0.0);
                if !is_uniform {
                    terms.dyad_change(self.nodes(), tie.tail, tie.head, |stat, x| {
                        log_odds += coef[stat] * x
                    });
                }
                if is_uniform || rng.random::<f64>() * highest < ending(log_odds) {
                    batch.push(self.state.ties.swap_remove(left));
                }
            }
            if self.nodes().present() < self.nodes().count() {
                batch.retain(|tie| is_live(&self.ergm.nodes, tie));
            }
            self.warm(&batch);
            batch.drain(..).for_each(|tie| self.end(tie));
        }
    }

    fn redraw(&mut self, rng: &mut Rng, control: &Control) -> Result<()> {
        let mut next = if self.ergm.is_independent() {
            State::draw(&self.ergm, rng, control)?
        } else {
            let mut walker = Walker::new(&self.ergm, self.state.clone());
            walker.forget(&self.ergm, self.model.relaxation, rng, control)?;
            let time = walker.time_for(&self.ergm, self.model.effort.interval);
            walker.run(&self.ergm, time, rng, control)?;
            walker.state
        };
        // A tie drawn twice running has lasted, and keeps its onset.
        let mut lasting = HashMap::new();
        for &tie in &self.state.ties {
            if next.graph.has_tie(tie.tail, tie.head) {
                lasting.insert(tie.ends(), tie.onset);
            } else {
                self.ended.push(tie);
            }
        }
        for tie in &mut next.ties {
            if self.state.graph.has_tie(tie.tail, tie.head) {
                tie.onset = lasting[&tie.ends()];
            } else {
                tie.onset = self.time;
                self.formed.push(*tie);
            }
        }
        self.statistics = self.model.monitor.statistics(self.nodes(), &next.graph);
        self.state = next;
        Ok(())
    }

    #[inline]
    fn warm(&self, batch: &[Tie]) {
        self.graph().warm(batch.iter().map(Tie::ends));
        self.model.monitor.warm(self.nodes(), batch.iter().map(Tie::ends));
    }

    #[inline]
    fn end(&mut self, tie: Tie) {
        self.count_tie(tie, true);
        self.state.graph.remove_tie(tie.tail, tie.head);
        self.ended.push(tie);
    }

    /// Updates the statistics for a tie that is about to be toggled.
    #[inline]
    fn count_tie(&mut self, tie: Tie, present: bool) {
        let (on, sign) = ((&self.ergm.nodes, &self.state.graph), if present { -1.0 } else { 1.0 });
        let add = |stat: usize, x: f64| self.statistics[stat] += sign * x;
        self.model.monitor.change(on, (tie.tail, tie.head, present), &mut self.partners[1], add);
    }

    fn count_node(&mut self, node: u32, sign: f64) {
        if self.is_active(node) {
            let on = (&self.ergm.nodes, &self.state.graph);
            self.model.monitor.of_node(on, node, |stat, x| self.statistics[stat] += sign * x);
        }
    }

    fn count_isolate(&mut self, node: u32, sign: f64) {
        let on = (&self.ergm.nodes, &self.state.graph);
        self.model.monitor.of_isolate(on, node, |stat, x| self.statistics[stat] += sign * x);
    }

    /// Gives each tie the onset that `onset` chooses for it.
    pub(super) fn backdate(&mut self, mut onset: impl FnMut(&Nodes, Tie) -> i32) {
        self.state.ties.iter_mut().for_each(|tie| tie.onset = onset(&self.ergm.nodes, *tie));
    }
}

fn is_live(nodes: &Nodes, tie: &Tie) -> bool {
    nodes.is_active(tie.tail) && nodes.is_active(tie.head)
}

/// The least that the term can add to the log odds of persisting.
fn lowest_weight(term: &DyadTerm, coef: &[f64]) -> f64 {
    let lowest = |stats: &[Option<usize>]| {
        stats.iter().flatten().map(|&stat| coef[stat]).fold(0.0, f64::min)
    };
    match term {
        DyadTerm::Edges { stat, scale, .. } => coef[*stat] * scale,
        DyadTerm::Match { stats, .. } | DyadTerm::Mix { stats, .. } => lowest(stats),
        DyadTerm::Factor { stats, .. } => 2.0 * lowest(stats),
        _ => f64::NEG_INFINITY,
    }
}
