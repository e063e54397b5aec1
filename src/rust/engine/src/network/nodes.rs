//! The nodes' attributes, as the terms read them.

use crate::Result;
use crate::memory::check_fits;

/// Fails unless a graph of this size fits in memory, with what a sampler keeps for each node.
pub fn check_network_fits(nodes: usize, ties: usize) -> Result<()> {
    let bytes = 64.0 * nodes as f64 + 24.0 * ties as f64;
    check_fits(bytes, || format!("A network of {nodes} nodes and {ties} ties"))
}

/// One attribute. Text arrives as numbers, by its position among the sorted values.
#[derive(Clone)]
pub struct Column {
    values: Vec<f64>,
    /// The sorted values that terms tell apart. Empty if they read it as a number only.
    levels: Vec<f64>,
    codes: Vec<u32>,
}

impl Column {
    pub fn new(values: Vec<f64>, levels: Vec<f64>) -> Self {
        let mut column = Column { values, levels, codes: Vec::new() };
        column.codes = column.values.iter().map(|&value| column.code_of(value)).collect();
        column
    }

    pub fn levels(&self) -> &[f64] {
        &self.levels
    }

    #[inline]
    pub fn value(&self, node: u32) -> f64 {
        self.values[node as usize]
    }

    /// The position of the node's level; one past the last for a value that is none of them.
    #[inline]
    pub fn code(&self, node: u32) -> usize {
        self.codes[node as usize] as usize
    }

    /// The place of two nodes in a square table of codes.
    #[inline]
    pub(super) fn pair_code(&self, a: u32, b: u32) -> usize {
        self.code(a) * (self.levels.len() + 1) + self.code(b)
    }

    pub(super) fn code_of(&self, value: f64) -> u32 {
        let place = self.levels.partition_point(|&level| level < value);
        (if self.levels.get(place) == Some(&value) { place } else { self.levels.len() }) as u32
    }

    pub(super) fn set(&mut self, node: u32, value: f64) {
        self.values[node as usize] = value;
        self.codes[node as usize] = self.code_of(value);
    }
}

#[derive(Clone)]
pub struct Nodes {
    pub(super) columns: Vec<Column>,
    active: Vec<bool>,
    present: usize,
}

impl Nodes {
    /// Every column has `count` values.
    pub fn new(count: usize, columns: Vec<Column>) -> Self {
        assert!(columns.iter().all(|column| column.values.len() == count));
        Nodes { columns, active: vec![true; count], present: count }
    }

    /// All that there have been, the departed too.
    pub fn count(&self) -> usize {
        self.active.len()
    }

    pub fn present(&self) -> usize {
        self.present
    }

    #[inline]
    pub fn is_active(&self, node: u32) -> bool {
        self.active[node as usize]
    }

    pub fn active(&self) -> impl Iterator<Item = u32> {
        (0..self.count() as u32).filter(|&node| self.is_active(node))
    }

    /// The number of pairs of active nodes.
    pub fn dyads(&self) -> f64 {
        pairs_among(self.present)
    }

    pub(super) fn add(&mut self, values: &[f64]) -> u32 {
        assert_eq!(values.len(), self.columns.len(), "an arrival needs one value per column");
        for (column, &value) in self.columns.iter_mut().zip(values) {
            column.values.push(value);
            column.codes.push(column.code_of(value));
        }
        self.active.push(true);
        self.present += 1;
        self.count() as u32 - 1
    }

    pub(super) fn remove(&mut self, node: u32) {
        self.active[node as usize] = false;
        self.present -= 1;
    }
}

pub(super) fn pairs_among(count: usize) -> f64 {
    count as f64 * count.saturating_sub(1) as f64 / 2.0
}
