//! An undirected graph whose neighbour lists share one allocation.

use std::hint::black_box;
use std::ops::Range;

/// Where a node's neighbours lie in the arena.
#[derive(Clone, Copy, Default)]
struct Row {
    start: u32,
    degree: u32,
    room: u32,
}

#[derive(Clone, Default)]
pub struct Graph {
    rows: Vec<Row>,
    arena: Vec<u32>,
    ties: usize,
}

impl Graph {
    pub fn new(nodes: usize) -> Self {
        Graph { rows: vec![Row::default(); nodes], ..Graph::default() }
    }

    /// The edges must be distinct, and none a loop.
    pub fn from_edges(nodes: usize, edges: &[(u32, u32)]) -> Self {
        let mut graph = Graph::with_room(nodes, edges.iter().copied(), 0);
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
        Graph { arena, ..graph }
    }

    /// An empty graph in which each node has room for its share of `edges`, and `spare` more.
    pub(super) fn with_room(
        nodes: usize,
        edges: impl Iterator<Item = (u32, u32)>,
        spare: u32,
    ) -> Self {
        let mut rooms = vec![spare; nodes];
        for (a, b) in edges {
            rooms[a as usize] += 1;
            rooms[b as usize] += 1;
        }
        let mut end = 0;
        let place = |room| {
            end += room;
            Row { start: end - room, degree: 0, room }
        };
        let rows = rooms.into_iter().map(place).collect();
        Graph { rows, arena: vec![0; end as usize], ties: 0 }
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

    #[inline]
    pub fn has_tie(&self, a: u32, b: u32) -> bool {
        self.neighbours(a).contains(&b)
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
        self.rows.push(Row::default());
        self.rows.len() as u32 - 1
    }

    /// The tie must be absent.
    #[inline]
    pub fn add_tie(&mut self, a: u32, b: u32) {
        self.link(a, b);
        self.link(b, a);
        self.ties += 1;
    }

    /// The tie must be present.
    #[inline]
    pub fn remove_tie(&mut self, a: u32, b: u32) {
        self.unlink(a, b);
        self.unlink(b, a);
        self.ties -= 1;
    }

    #[inline]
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
        let (start, room) = (self.arena.len(), (2 * self.degree(node)).max(4));
        assert!(start + room <= u32::MAX as usize, "the network has too many ties");
        self.arena.extend_from_within(self.slots(node));
        self.arena.resize(start + room, 0);
        let row = &mut self.rows[node as usize];
        (row.start, row.room) = (start as u32, room as u32);
    }

    #[inline]
    fn unlink(&mut self, node: u32, other: u32) {
        let slots = self.slots(node);
        let list = &mut self.arena[slots];
        let place = list.iter().position(|&entry| entry == other).expect("the tie is present");
        list[place] = list[list.len() - 1];
        self.rows[node as usize].degree -= 1;
    }
}
