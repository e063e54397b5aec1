//! A changing network that someone else drives, one call at a time, and the history of its ties.

use super::{DynamicModel, DynamicNetwork};
use crate::random::Seed;
use crate::{Control, Result};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

type Ends = (u32, u32);

/// A tie is there from `onset` until just before `terminus`, if it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lifetime {
    pub ends: Ends,
    pub onset: i32,
    pub terminus: Option<i32>,
}

/// Times are the driver's: it may leave the network alone for some of its steps.
pub struct TieHistory {
    network: DynamicNetwork,
    history: Option<History>,
}

#[derive(Default)]
struct History {
    onsets: HashMap<Ends, i32>,
    past: Vec<Lifetime>,
}

impl History {
    fn close(&mut self, ends: Ends, now: i32) {
        if let Some(onset) = self.onsets.remove(&ends).filter(|&onset| onset < now) {
            self.past.push(Lifetime { ends, onset, terminus: Some(now) });
        }
    }
}

impl TieHistory {
    /// Draws the first network, whose ties have the onset 0.
    pub fn start(
        model: &Arc<DynamicModel>,
        keeps_history: bool,
        control: &Control,
    ) -> Result<Self> {
        let network = DynamicNetwork::start(model, control.seed, control)?;
        let history = keeps_history.then(|| History {
            onsets: network.ties().map(|tie| ((tie.tail, tie.head), 0)).collect(),
            past: Vec::new(),
        });
        Ok(TieHistory { network, history })
    }

    pub fn network(&self) -> &DynamicNetwork {
        &self.network
    }

    /// Adds `shift` to the log odds of forming a tie, for good, and takes a step.
    pub fn step(&mut self, shift: f64, now: i32, seed: Seed, control: &Control) -> Result<()> {
        self.network.shift_edges(shift);
        self.network.step(seed, control)?;
        if let Some(history) = &mut self.history {
            self.network.ended().iter().for_each(|tie| history.close((tie.tail, tie.head), now));
            let formed = self.network.formed().iter();
            history.onsets.extend(formed.map(|tie| ((tie.tail, tie.head), now)));
        }
        Ok(())
    }

    /// Adds nodes until there is one for each of `present`, and removes those that are not present.
    /// A newcomer has the values of the first node until `set_values` gives it its own.
    pub fn set_members(&mut self, present: &[bool], now: i32) {
        let columns = self.network.nodes().columns.len();
        let values: Vec<f64> = (0..columns).map(|column| self.network.value(column, 0)).collect();
        for _ in self.network.graph().nodes()..present.len() {
            self.network.arrive(&values);
        }
        for node in (0..present.len() as u32).filter(|&node| !present[node as usize]) {
            if let Some(history) = &mut self.history {
                for &other in self.network.graph().neighbours(node) {
                    history.close((node.min(other), node.max(other)), now);
                }
            }
            self.network.depart(node);
        }
    }

    /// Skips nodes that have not arrived, or have left.
    pub fn set_values(&mut self, column: usize, nodes: &[u32], values: &[f64]) {
        for (&node, &value) in nodes.iter().zip(values) {
            if self.has(node) {
                self.network.set_value(column, node, value);
            }
        }
    }

    pub fn has(&self, node: u32) -> bool {
        (node as usize) < self.network.graph().nodes() && self.network.is_active(node)
    }

    /// Makes `edges` the ties, except those with an end that is not there.
    pub fn rewire(&mut self, edges: &[Ends], now: i32) {
        let mut wanted = HashSet::new();
        let edges: Vec<Ends> = (edges.iter().map(|&(a, b)| (a.min(b), a.max(b))))
            .filter(|&(a, b)| self.has(a) && self.has(b) && wanted.insert((a, b)))
            .collect();
        if let Some(history) = &mut self.history {
            let old = self.network.ties().map(|tie| (tie.tail, tie.head));
            old.filter(|ends| !wanted.contains(ends)).for_each(|ends| history.close(ends, now));
            for &ends in &edges {
                history.onsets.entry(ends).or_insert(now);
            }
        }
        self.network.replace_ties(&edges);
    }

    /// The ties from one of `sources` to a node that `is_target`, with the source first.
    pub fn pairs(&self, sources: &[u32], is_target: impl Fn(u32) -> bool) -> Vec<Ends> {
        let mut pairs = Vec::new();
        for &source in sources.iter().filter(|&&source| self.has(source)) {
            let others = self.network.graph().neighbours(source).iter();
            pairs.extend(others.filter(|&&other| is_target(other)).map(|&other| (source, other)));
        }
        pairs
    }

    /// Every tie there has been, in order; without a history, the present ties with the onset 0.
    pub fn lifetimes(&self) -> Vec<Lifetime> {
        let lasting = |ends, onset| Lifetime { ends, onset, terminus: None };
        let mut all: Vec<Lifetime> = match &self.history {
            Some(History { onsets, past }) => {
                let live = onsets.iter().map(|(&ends, &onset)| lasting(ends, onset));
                past.iter().copied().chain(live).collect()
            }
            None => self.network.ties().map(|tie| lasting((tie.tail, tie.head), 0)).collect(),
        };
        all.sort_unstable();
        all
    }
}
