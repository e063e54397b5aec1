//! An undirected graph whose neighbour lists share one allocation.

use std::hint::black_box;
use std::ops::Range;

/// Lists are searched this many places at a time, whatever their length. A loop that stopped at
/// the end of a short list would mostly be mispredicted.
const WINDOW: usize = 8;
/// The table of ties for this many nodes takes half a megabyte.
const MOST_TABULATED: usize = 2048;

/// Where a node's neighbours lie in the arena.
#[derive(Clone, Copy, Default)]
struct Row {
    start: u32,
    degree: u32,
    room: u32,
}

#[derive(Clone)]
pub struct Graph {
    rows: Vec<Row>,
    /// Ends in a window's worth of places that no row has. Each place holds some node.
    arena: Vec<u32>,
    ties: usize,
    /// A bit for each ordered pair of nodes, or empty.
    table: Vec<u64>,
}

impl Default for Graph {
    fn default() -> Self {
        Graph::new(0)
    }
}

impl Graph {
    pub fn new(nodes: usize) -> Self {
        Graph { rows: vec![Row::default(); nodes], arena: vec![0; WINDOW], ties: 0, table: vec![] }
    }

    /// The edges must be distinct, and none a loop.
    pub fn from_edges(nodes: usize, edges: &[(u32, u32)]) -> Self {
        let mut graph = Graph::with_room(nodes, edges.iter().copied(), |degree| degree);
        edges.iter().for_each(|&(a, b)| graph.add_tie(a, b));
        graph
    }

    /// Ties everyone to all of their group, where zero is none. A group shares one list, so each
    /// node is among its own neighbours, and the graph must not be changed.
    pub fn from_groups(groups: &[u32]) -> Self {
        let mut arena: Vec<u32> =
            (0..groups.len() as u32).filter(|&node| groups[node as usize] > 0).collect();
        arena.sort_by_key(|&node| groups[node as usize]);
        let (mut graph, mut start) = (Graph::new(groups.len()), 0);
        for members in arena.chunk_by(|&a, &b| groups[a as usize] == groups[b as usize]) {
            let size = members.len() as u32;
            members.iter().for_each(|&node| {
                graph.rows[node as usize] = Row { start, degree: size, room: size }
            });
            graph.ties += members.len() * (members.len() - 1) / 2;
            start += size;
        }
        arena.extend([0; WINDOW]);
        Graph { arena, ..graph }
    }

    /// An empty graph in which each node has the `room` that its share of `edges` calls for.
    pub(super) fn with_room(
        nodes: usize,
        edges: impl Iterator<Item = (u32, u32)>,
        room: impl Fn(u32) -> u32,
    ) -> Self {
        let mut degrees = vec![0; nodes];
        for (a, b) in edges {
            degrees[a as usize] += 1;
            degrees[b as usize] += 1;
        }
        let mut end = 0_u32;
        let place = |room| {
            end = end.checked_add(room).expect("the network has too many ties");
            Row { start: end - room, degree: 0, room }
        };
        let rows = degrees.into_iter().map(room).map(place).collect();
        Graph { rows, arena: vec![0; end as usize + WINDOW], ..Graph::default() }
    }

    pub fn nodes(&self) -> usize {
        self.rows.len()
    }

    pub fn ties(&self) -> usize {
        self.ties
    }

    /// The memory that the neighbour lists take.
    pub(super) fn bytes(&self) -> f64 {
        size_of::<u32>() as f64 * self.arena.capacity() as f64
    }

    #[inline]
    pub fn degree(&self, node: u32) -> usize {
        self.rows[node as usize].degree as usize
    }

    #[inline]
    pub fn neighbours(&self, node: u32) -> &[u32] {
        &self.arena[self.slots(node)]
    }

    #[inline(always)]
    pub fn has_tie(&self, a: u32, b: u32) -> bool {
        if self.is_tabulated() { self.tabled_tie(a, b) } else { self.slot_of(a, b).is_some() }
    }

    /// The window at `start`, and a bit for each of its places that comes before `end`.
    #[inline(always)]
    fn window(&self, start: usize, end: usize) -> (&[u32; WINDOW], u32) {
        let window = self.arena[start..].first_chunk().expect("room at the end");
        (window, !(u32::MAX << (end - start).min(WINDOW)))
    }

    #[inline(always)]
    fn slot_of(&self, node: u32, other: u32) -> Option<usize> {
        let Range { mut start, end } = self.slots(node);
        loop {
            let (window, listed) = self.window(start, end);
            let mut found = 0;
            for (place, &entry) in window.iter().enumerate() {
                found |= u32::from(entry == other).wrapping_neg() & 1 << place;
            }
            if found & listed != 0 {
                return Some(start + found.trailing_zeros() as usize);
            }
            start += WINDOW;
            if start >= end {
                return None;
            }
        }
    }

    /// From now on keeps a table of the ties, if the graph is small.
    pub(super) fn tabulate_ties(&mut self) {
        if !self.is_tabulated() && self.nodes() <= MOST_TABULATED {
            self.table = vec![0; self.nodes() * self.nodes().div_ceil(64)];
            self.edges().collect::<Vec<_>>().into_iter().for_each(|(a, b)| self.flip(a, b));
        }
    }

    #[inline(always)]
    pub(super) fn is_tabulated(&self) -> bool {
        !self.table.is_empty()
    }

    #[inline(always)]
    fn word(&self, a: u32, b: u32) -> usize {
        a as usize * self.rows.len().div_ceil(64) + b as usize / 64
    }

    #[inline(always)]
    fn tabled_tie(&self, a: u32, b: u32) -> bool {
        self.table[self.word(a, b)] >> (b % 64) & 1 == 1
    }

    #[inline(always)]
    fn flip(&mut self, a: u32, b: u32) {
        if self.is_tabulated() {
            for (word, other) in [(self.word(a, b), b), (self.word(b, a), a)] {
                self.table[word] ^= 1 << (other % 64);
            }
        }
    }

    /// A bit for each node, set for its neighbours. The graph must be tabulated.
    #[inline(always)]
    pub(super) fn tie_bits(&self, node: u32) -> &[u64] {
        &self.table[self.word(node, 0)..][..self.rows.len().div_ceil(64)]
    }

    /// How many of the node's neighbours are among each of two such sets.
    #[inline(always)]
    pub(super) fn count_among(&self, node: u32, sets: [&[u64]; 2]) -> [u32; 2] {
        let mut counts = [0; 2];
        for &other in self.neighbours(node) {
            let has = |set: &[u64]| (set[other as usize / 64] >> (other % 64) & 1) as u32;
            counts = [counts[0] + has(sets[0]), counts[1] + has(sets[1])];
        }
        counts
    }

    /// Each tie once, with the lower node first.
    pub fn edges(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..self.nodes() as u32).flat_map(move |a| {
            self.neighbours(a).iter().filter(move |&&b| a < b).map(move |&b| (a, b))
        })
    }

    /// The part of [`Graph::by_slot`]'s values that lines up with the node's neighbours.
    #[inline]
    pub fn slots(&self, node: u32) -> Range<usize> {
        let row = self.rows[node as usize];
        row.start as usize..row.start as usize + row.degree as usize
    }

    /// Lays out one value per edge, for a graph made from those edges and not changed since.
    pub fn by_slot<T: Copy + Default>(&self, edges: &[(u32, u32)], values: &[T]) -> Vec<T> {
        let mut next: Vec<u32> = self.rows.iter().map(|row| row.start).collect();
        let mut laid = vec![T::default(); self.arena.len()];
        for (&(a, b), &value) in edges.iter().zip(values) {
            for node in [a as usize, b as usize] {
                laid[next[node] as usize] = value;
                next[node] += 1;
            }
        }
        laid
    }

    /// Reads the rows of these dyads' nodes. In a large graph the waits for memory then overlap,
    /// where the work that follows would meet them one by one.
    #[inline]
    pub(super) fn warm(&self, dyads: impl Iterator<Item = (u32, u32)> + Clone) {
        if self.arena.len() < 1 << 17 {
            return;
        }
        let rows = dyads.flat_map(|(a, b)| [a, b]).map(|node| &self.rows[node as usize]);
        black_box(rows.clone().fold(0, |sum, row| sum ^ row.room));
        let read = |slot: u32| self.arena[(slot as usize).min(self.arena.len() - 1)];
        black_box(rows.fold(0, |sum, row| sum ^ read(row.start) ^ read(row.start + row.degree)));
    }

    pub fn add_node(&mut self) -> u32 {
        self.table.clear();
        self.rows.push(Row::default());
        self.rows.len() as u32 - 1
    }

    /// The tie must be absent.
    #[inline(always)]
    pub fn add_tie(&mut self, a: u32, b: u32) {
        self.flip(a, b);
        self.link(a, b);
        self.link(b, a);
        self.ties += 1;
    }

    /// The tie must be present.
    #[inline(always)]
    pub fn remove_tie(&mut self, a: u32, b: u32) {
        self.flip(a, b);
        self.unlink(a, b);
        self.unlink(b, a);
        self.ties -= 1;
    }

    #[inline(always)]
    fn link(&mut self, node: u32, other: u32) {
        if self.rows[node as usize].degree == self.rows[node as usize].room {
            self.widen(node);
        }
        let row = &mut self.rows[node as usize];
        self.arena[(row.start + row.degree) as usize] = other;
        row.degree += 1;
    }

    /// Moves a full row to the arena's end. Rows double, so the gaps left never outweigh them.
    #[cold]
    fn widen(&mut self, node: u32) {
        let (start, room) = (self.arena.len() - WINDOW, (2 * self.degree(node)).max(4));
        assert!(start + room <= u32::MAX as usize, "the network has too many ties");
        let old = self.slots(node);
        self.arena.resize(start + room + WINDOW, 0);
        self.arena.copy_within(old, start);
        let row = &mut self.rows[node as usize];
        (row.start, row.room) = (start as u32, room as u32);
    }

    #[inline(always)]
    fn unlink(&mut self, node: u32, other: u32) {
        let slot = self.slot_of(node, other).expect("the tie is present");
        self.arena[slot] = self.arena[self.slots(node).end - 1];
        self.rows[node as usize].degree -= 1;
    }
}
