//! The graphs that an epidemic spreads on, fixed or changing.

use super::model::{GONE, State};
use super::setting::{People, Setting};
use crate::network::{DynamicModel, DynamicNetwork, Graph};
use crate::random::Seed;
use crate::{Control, Result};
use std::sync::Arc;

pub struct FixedGraph {
    graph: Graph,
    /// By slot; empty if every tie has weight one.
    weights: Vec<f64>,
    /// By node: the sum of its ties' weights.
    strengths: Vec<f64>,
}

impl FixedGraph {
    /// `weights` is empty, or has one for each edge.
    pub fn new(nodes: usize, edges: &[(u32, u32)], weights: &[f64]) -> Self {
        let graph = Graph::from_edges(nodes, edges);
        if weights.is_empty() {
            return FixedGraph { graph, weights: Vec::new(), strengths: Vec::new() };
        }
        let weights = graph.by_slot(edges, weights);
        let strengths = (0..nodes as u32).map(|node| weights[graph.slots(node)].iter().sum());
        FixedGraph { strengths: strengths.collect(), graph, weights }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnSource {
    Attribute(usize),
    Status,
}

/// How a value that a network's terms read follows from a person's level or state.
#[derive(Clone, Debug)]
pub struct Column {
    pub source: ColumnSource,
    pub values: Vec<f64>,
}

pub enum Layer {
    Fixed(FixedGraph),
    Changing { model: Arc<DynamicModel>, columns: Vec<Column> },
}

impl Layer {
    pub fn is_changing(&self) -> bool {
        matches!(self, Layer::Changing { .. })
    }

    pub fn reads_status(&self) -> bool {
        let reads = |column: &Column| column.source == ColumnSource::Status;
        matches!(self, Layer::Changing { columns, .. } if columns.iter().any(reads))
    }
}

/// One layer at one step.
#[derive(Clone, Copy)]
pub struct Ties<'a> {
    pub graph: &'a Graph,
    pub weights: &'a [f64],
    pub strengths: &'a [f64],
}

impl Ties<'_> {
    /// A newcomer who is not in the graph has no ties.
    #[inline]
    pub fn degree(&self, node: u32) -> usize {
        if (node as usize) < self.graph.nodes() { self.graph.degree(node) } else { 0 }
    }
}

/// A tie is there from `onset` until just before `terminus`, if it has one.
#[derive(Clone, Copy, Debug)]
pub struct Spell {
    pub tail: u32,
    pub head: u32,
    pub onset: i32,
    pub terminus: Option<i32>,
}

/// The changing layers of one run.
#[derive(Clone)]
pub struct Networks {
    /// By layer.
    networks: Vec<Option<DynamicNetwork>>,
    /// The size of population for which ties now form.
    size: f64,
}

impl Networks {
    /// The networks of step 1: a static draw, and then one step.
    pub fn start(setting: &Setting, seed: Seed, control: &Control) -> Result<Self> {
        let draw = |(index, layer): (usize, &Layer)| match layer {
            Layer::Fixed(_) => Ok(None),
            Layer::Changing { model, .. } => {
                DynamicNetwork::start(model, seed.child(0).child(index), control).map(Some)
            }
        };
        let networks = setting.layers.iter().enumerate().map(draw).collect::<Result<_>>()?;
        let size = setting.effective_size(&setting.start.everyone);
        let mut networks = Networks { networks, size };
        networks.advance(seed.child(1), control)?;
        Ok(networks)
    }

    pub fn advance(&mut self, seed: Seed, control: &Control) -> Result<()> {
        let mut networks = self.networks.iter_mut().flatten().enumerate();
        networks.try_for_each(|(index, network)| network.step(seed.child(index), control))
    }

    /// Roughly the memory that a copy takes.
    pub fn bytes(&self) -> f64 {
        let graphs = self.networks.iter().flatten().map(DynamicNetwork::graph);
        graphs.map(|graph| 64.0 * (graph.nodes() + graph.ties()) as f64).sum()
    }

    pub fn network(&self, layer: usize) -> Option<&DynamicNetwork> {
        self.networks[layer].as_ref()
    }

    #[inline]
    pub fn ties<'a>(&'a self, layers: &'a [Layer], layer: usize) -> Ties<'a> {
        match (&layers[layer], &self.networks[layer]) {
            (Layer::Fixed(fixed), _) => {
                Ties { graph: &fixed.graph, weights: &fixed.weights, strengths: &fixed.strengths }
            }
            (_, network) => {
                let graph = network.as_ref().expect("a changing layer has a network").graph();
                Ties { graph, weights: &[], strengths: &[] }
            }
        }
    }

    /// Tells the networks who has come, gone or changed state, and keeps the mean degree as the
    /// population's size changes.
    pub fn follow(&mut self, setting: &Setting, people: &People, departed: &[u32]) {
        let size = setting.effective_size(&people.population);
        let states = people.population.states();
        for (layer, network) in setting.layers.iter().zip(&mut self.networks) {
            let (Layer::Changing { columns, .. }, Some(network)) = (layer, network) else {
                continue;
            };
            departed.iter().for_each(|&node| network.depart(node));
            for (node, &state) in states.iter().enumerate().skip(network.graph().nodes()) {
                let value = |column: &Column| match column.source {
                    ColumnSource::Status => column.values[state as usize],
                    ColumnSource::Attribute(attribute) => {
                        let level = people.newcomers.level(&setting.attributes, attribute, node);
                        column.values[level as usize]
                    }
                };
                network.arrive(&columns.iter().map(value).collect::<Vec<_>>());
            }
            copy_states(network, columns, states);
            if size > 0.0 && size != self.size {
                network.shift_edges((self.size / size).ln());
            }
        }
        if size > 0.0 {
            self.size = size;
        }
    }
}

fn copy_states(network: &mut DynamicNetwork, columns: &[Column], states: &[State]) {
    for (index, column) in columns.iter().enumerate() {
        if column.source == ColumnSource::Status {
            for (node, &state) in states.iter().enumerate().filter(|(_, state)| **state != GONE) {
                network.set_value(index, node as u32, column.values[state as usize]);
            }
        }
    }
}
