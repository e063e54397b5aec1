//! The graphs that an epidemic spreads on, fixed or changing.

use super::model::{GONE, State};
use super::setting::{People, Setting};
use super::timed::{Contacts, Snapshot};
use crate::network::{DynamicModel, DynamicNetwork, Graph, Tie};
use crate::random::Seed;
use crate::{Control, Result};
use std::sync::Arc;

pub struct FixedGraph {
    graph: Graph,
    /// By slot; empty if every tie has weight one.
    weights: Vec<f64>,
    /// By node: the sum of its ties' weights.
    strengths: Vec<f64>,
    /// The greatest of those sums, or the greatest degree.
    most: f64,
}

impl FixedGraph {
    /// `weights` is empty, or has one for each edge.
    pub fn new(nodes: usize, edges: &[(u32, u32)], weights: &[f64]) -> Self {
        let graph = Graph::from_edges(nodes, edges);
        if weights.is_empty() {
            return FixedGraph::of(graph, Vec::new(), Vec::new());
        }
        let weights = graph.by_slot(edges, weights);
        let strength = |node| weights[graph.slots(node)].iter().sum();
        let strengths = (0..nodes as u32).map(strength).collect();
        FixedGraph::of(graph, weights, strengths)
    }

    /// Everyone meets all of their group. Group zero is none.
    pub fn of_groups(groups: &[u32]) -> Self {
        FixedGraph::of(Graph::from_groups(groups), Vec::new(), Vec::new())
    }

    fn of(graph: Graph, weights: Vec<f64>, strengths: Vec<f64>) -> Self {
        let most =
            Ties { graph: &graph, weights: &weights, strengths: &strengths, most: None }.most();
        FixedGraph { graph, weights, strengths, most }
    }

    #[inline]
    fn ties(&self) -> Ties<'_> {
        Ties {
            graph: &self.graph,
            weights: &self.weights,
            strengths: &self.strengths,
            most: Some(self.most),
        }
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
    Timed(Arc<Contacts>),
    /// With no `columns`, someone else keeps up the values that its terms read.
    Changing {
        model: Arc<DynamicModel>,
        columns: Vec<Column>,
    },
}

impl Layer {
    pub fn nodes(&self) -> usize {
        match self {
            Layer::Fixed(fixed) => fixed.graph.nodes(),
            Layer::Timed(contacts) => contacts.nodes,
            Layer::Changing { model, .. } => model.nodes(),
        }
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
    most: Option<f64>,
}

impl Ties<'_> {
    /// A newcomer who is not in the graph has no ties.
    #[inline]
    pub fn degree(&self, node: u32) -> usize {
        if (node as usize) < self.graph.nodes() { self.graph.degree(node) } else { 0 }
    }

    /// The sum of a node's ties' weights.
    #[inline]
    pub fn strength(&self, node: u32) -> f64 {
        self.strengths.get(node as usize).copied().unwrap_or_else(|| self.degree(node) as f64)
    }

    /// The greatest strength.
    pub fn most(&self) -> f64 {
        let all = (0..self.graph.nodes() as u32).map(|node| self.strength(node));
        self.most.unwrap_or_else(|| all.fold(0.0, f64::max))
    }

    /// With a node's ties laid end to end by weight: the place of the one that covers `point`.
    #[inline]
    pub fn place_at(&self, node: u32, mut point: f64) -> Option<usize> {
        if point >= self.strength(node) {
            return None;
        }
        if self.weights.is_empty() {
            return Some(point as usize);
        }
        self.weights[self.graph.slots(node)].iter().position(|weight| {
            point -= weight;
            point < 0.0
        })
    }
}

/// What one run holds of a layer.
#[derive(Clone)]
enum Now {
    Fixed,
    Timed(Snapshot),
    Changing(Box<DynamicNetwork>),
}

/// The changing layers of one run.
#[derive(Clone)]
pub struct Networks {
    /// By layer.
    layers: Vec<Now>,
    /// The size of population for which ties now form.
    pub(super) size: f64,
    step: usize,
}

impl Networks {
    pub(super) fn unopened(setting: &Setting) -> Self {
        let size = setting.effective_size(&setting.start.everyone);
        Networks { layers: vec![Now::Fixed; setting.layers.len()], size, step: 0 }
    }

    /// The networks of step 1: a static draw, and then one step.
    pub fn start(setting: &Setting, seed: Seed, control: &Control) -> Result<Self> {
        let mut networks = Networks::unopened(setting);
        for (index, layer) in setting.layers.iter().enumerate() {
            networks.open(index, layer, seed, 1, control)?;
        }
        networks.advance(seed.child(1), control)?;
        Ok(networks)
    }

    /// Makes the static draw of a changing layer, or finds an observed one's ties at `step`.
    pub(super) fn open(
        &mut self,
        index: usize,
        layer: &Layer,
        seed: Seed,
        step: usize,
        control: &Control,
    ) -> Result<()> {
        self.layers[index] = match layer {
            Layer::Fixed(_) => Now::Fixed,
            Layer::Timed(contacts) => Now::Timed(Snapshot::new(contacts, step)),
            Layer::Changing { model, .. } => {
                let network = DynamicNetwork::start(model, seed.child(0).child(index), control)?;
                Now::Changing(Box::new(network))
            }
        };
        Ok(())
    }

    pub(super) fn resize(&mut self, layers: usize) {
        self.layers.resize(layers, Now::Fixed);
    }

    /// Takes every layer to the next step.
    pub fn advance(&mut self, seed: Seed, control: &Control) -> Result<()> {
        self.show(self.step + 1);
        let mut networks = self.changing().enumerate();
        networks.try_for_each(|(index, network)| network.step(seed.child(index), control))
    }

    /// Takes the observed layers to a later step.
    pub(super) fn show(&mut self, step: usize) {
        self.step = step;
        for layer in &mut self.layers {
            if let Now::Timed(snapshot) = layer {
                snapshot.show(step);
            }
        }
    }

    fn changing(&mut self) -> impl Iterator<Item = &mut DynamicNetwork> {
        self.layers.iter_mut().filter_map(Now::network)
    }

    pub(super) fn changing_before(&self, layer: usize) -> usize {
        (0..layer).filter(|&earlier| self.network(earlier).is_some()).count()
    }

    /// Roughly the memory that a copy takes.
    pub fn bytes(&self) -> f64 {
        let graphs = (0..self.layers.len()).filter_map(|layer| self.own_ties(layer));
        graphs.map(|ties| 64.0 * (ties.graph.nodes() + ties.graph.ties()) as f64).sum()
    }

    pub fn network(&self, layer: usize) -> Option<&DynamicNetwork> {
        if let Now::Changing(network) = &self.layers[layer] { Some(network) } else { None }
    }

    /// By layer; empty unless it is drawn.
    pub(super) fn into_ties(self) -> impl Iterator<Item = Vec<Tie>> {
        let ties =
            |now| if let Now::Changing(network) = now { network.into_ties() } else { vec![] };
        self.layers.into_iter().map(ties)
    }

    pub(super) fn network_mut(&mut self, layer: usize) -> Option<&mut DynamicNetwork> {
        self.layers[layer].network()
    }

    /// The monitored statistics of a drawn layer, or the number of a timed layer's ties.
    pub(super) fn statistics(&self, layer: usize) -> Vec<f64> {
        match &self.layers[layer] {
            Now::Fixed => Vec::new(),
            Now::Timed(snapshot) => vec![snapshot.graph.graph.ties() as f64],
            Now::Changing(network) => network.statistics(),
        }
    }

    #[inline]
    fn own_ties(&self, layer: usize) -> Option<Ties<'_>> {
        match &self.layers[layer] {
            Now::Fixed => None,
            Now::Timed(snapshot) => Some(snapshot.graph.ties()),
            Now::Changing(network) => {
                Some(Ties { graph: network.graph(), weights: &[], strengths: &[], most: None })
            }
        }
    }

    #[inline]
    pub fn ties<'a>(&'a self, layers: &'a [Layer], layer: usize) -> Ties<'a> {
        match &layers[layer] {
            Layer::Fixed(fixed) => fixed.ties(),
            _ => self.own_ties(layer).expect("a layer that changes has been opened"),
        }
    }

    /// Tells the networks who has come, gone or changed state, and keeps the mean degree as the
    /// population's size changes.
    pub fn follow(&mut self, setting: &Setting, people: &People, departed: &[u32]) {
        self.follow_people(setting, people, departed);
        self.rescale(setting.effective_size(&people.population));
    }

    pub(super) fn follow_people(&mut self, setting: &Setting, people: &People, departed: &[u32]) {
        (0..self.layers.len())
            .for_each(|layer| self.follow_layer(layer, setting, people, departed));
    }

    pub(super) fn follow_layer(
        &mut self,
        layer: usize,
        setting: &Setting,
        people: &People,
        departed: &[u32],
    ) {
        let (Layer::Changing { model, columns }, Some(network)) =
            (&setting.layers[layer], self.network_mut(layer))
        else {
            return;
        };
        let (states, known) = (people.population.states(), network.graph().nodes() as u32);
        departed.iter().filter(|&&node| node < known).for_each(|&node| network.depart(node));
        for (node, &state) in states.iter().enumerate().skip(known as usize) {
            let value = |index: usize| match columns.get(index) {
                Some(Column { source: ColumnSource::Attribute(attribute), values }) => {
                    values[people.newcomers.level(&setting.attributes, *attribute, node) as usize]
                }
                Some(Column { values, .. }) if state != GONE => values[state as usize],
                _ => network.value(index, 0),
            };
            let values: Vec<f64> = (0..model.column_names().len()).map(value).collect();
            network.arrive(&values);
        }
        departed.iter().filter(|&&node| node >= known).for_each(|&node| network.depart(node));
        copy_states(network, columns, states);
    }

    /// Lets ties form at the density that suits `size`, and gives the change in their log odds.
    pub(super) fn rescale(&mut self, size: f64) -> f64 {
        if size <= 0.0 || size == self.size {
            return 0.0;
        }
        let before = std::mem::replace(&mut self.size, size);
        let shift = if before > 0.0 { (before / size).ln() } else { 0.0 };
        self.changing().for_each(|network| network.shift_edges(shift));
        shift
    }
}

impl Now {
    fn network(&mut self) -> Option<&mut DynamicNetwork> {
        if let Now::Changing(network) = self { Some(network) } else { None }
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
