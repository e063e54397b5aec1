//! Sorts nodes into a few cells of like attributes, so that a pair of cells bounds the log odds of
//! all its dyads. A cell of one attribute combination bounds them exactly.

use super::terms::raise;
use super::{Column, DyadTerm, Nodes};

/// The least and greatest value of a column.
type Span = (f64, f64);

const EMPTY: Span = (f64::INFINITY, f64::NEG_INFINITY);

#[derive(Clone)]
enum Branch {
    Cell(usize),
    /// Values up to `at` go to branch `first`, and others to the one after it.
    Split {
        column: usize,
        at: f64,
        first: usize,
    },
}

#[derive(Clone)]
pub(super) struct Cell {
    pub members: Vec<u32>,
    /// By column; only those that the terms read are kept up.
    spans: Vec<Span>,
}

#[derive(Clone)]
pub(super) struct Cells {
    pub cells: Vec<Cell>,
    columns: Vec<usize>,
    tree: Vec<Branch>,
    cell_of: Vec<u8>,
    place: Vec<u32>,
}

impl Cells {
    /// Halves the cell and column that leave the bounds loosest, until the cells are used up.
    pub fn new(nodes: &Nodes, terms: &[&DyadTerm], coef: &[f64]) -> Self {
        let mut columns: Vec<usize> =
            terms.iter().flat_map(|term| term.columns()).map(|(column, _)| column).collect();
        columns.sort_unstable();
        columns.dedup();
        let most = nodes.present().isqrt().clamp(48, 256);
        let mut cells = vec![Cell::new(nodes, &columns, nodes.active().collect())];
        let whole = cells[0].spans.clone();
        let loosest = |cell: &Cell| {
            let slack = |&column: &usize| {
                let (span, on_column) = (cell.spans[column], |t: &&&DyadTerm| {
                    t.columns().any(|(own, _)| own == column)
                });
                let each = terms
                    .iter()
                    .filter(on_column)
                    .map(|t| slack(t, coef, column, span, whole[column]));
                // A little even for zero coefficients, since a settled cell needs no thinning.
                let slack = if span.0 < span.1 { each.sum::<f64>().clamp(1e-9, 1e3) } else { 0.0 };
                (slack * cell.members.len() as f64, column)
            };
            columns.iter().map(slack).max_by(|x, y| x.0.total_cmp(&y.0)).unwrap_or((0.0, 0))
        };
        let (mut tree, mut leaves, mut needs) =
            (vec![Branch::Cell(0)], vec![0], vec![loosest(&cells[0])]);
        while cells.len() < most {
            let index =
                (0..cells.len()).max_by(|&x, &y| needs[x].0.total_cmp(&needs[y].0)).unwrap_or(0);
            let (need, column) = needs[index];
            if need == 0.0 {
                break;
            }
            let (low, high) = cells[index].spans[column];
            let at = Some(low.midpoint(high)).filter(|&middle| middle < high).unwrap_or(low);
            let is_low = |&&node: &&u32| nodes.columns[column].value(node) <= at;
            let (lower, upper) = cells[index].members.iter().partition(is_low);
            cells[index] = Cell::new(nodes, &columns, lower);
            cells.push(Cell::new(nodes, &columns, upper));
            needs[index] = loosest(&cells[index]);
            needs.push(loosest(&cells[cells.len() - 1]));
            tree[leaves[index]] = Branch::Split { column, at, first: tree.len() };
            leaves[index] = tree.len();
            leaves.push(tree.len() + 1);
            tree.extend([Branch::Cell(index), Branch::Cell(cells.len() - 1)]);
        }
        let (mut cell_of, mut place) = (vec![0; nodes.count()], vec![0; nodes.count()]);
        for (index, cell) in cells.iter().enumerate() {
            for (at, &node) in cell.members.iter().enumerate() {
                (cell_of[node as usize], place[node as usize]) = (index as u8, at as u32);
            }
        }
        Cells { cells, columns, tree, cell_of, place }
    }

    #[inline]
    pub fn of(&self, node: u32) -> usize {
        self.cell_of[node as usize] as usize
    }

    /// Whether the node's cell had to widen to take it.
    pub fn insert(&mut self, nodes: &Nodes, node: u32) -> bool {
        let mut branch = 0;
        let index = loop {
            match self.tree[branch] {
                Branch::Cell(index) => break index,
                Branch::Split { column, at, first } => {
                    branch = first + usize::from(nodes.columns[column].value(node) > at);
                }
            }
        };
        self.cell_of.resize(nodes.count(), 0);
        self.place.resize(nodes.count(), 0);
        let cell = &mut self.cells[index];
        self.cell_of[node as usize] = index as u8;
        self.place[node as usize] = cell.members.len() as u32;
        cell.members.push(node);
        let mut widened = false;
        for &column in &self.columns {
            let wider = widen(cell.spans[column], nodes.columns[column].value(node));
            widened |= std::mem::replace(&mut cell.spans[column], wider) != wider;
        }
        widened
    }

    pub fn remove(&mut self, node: u32) {
        let (index, place) = (self.of(node), self.place[node as usize]);
        let members = &mut self.cells[index].members;
        members.swap_remove(place as usize);
        if let Some(&moved) = members.get(place as usize) {
            self.place[moved as usize] = place;
        }
    }

    /// Whether all the cell's nodes are alike to the terms.
    pub fn is_settled(&self, cell: &Cell) -> bool {
        self.columns.iter().all(|&column| cell.spans[column].0 >= cell.spans[column].1)
    }
}

impl Cell {
    fn new(nodes: &Nodes, columns: &[usize], members: Vec<u32>) -> Self {
        let mut spans = vec![EMPTY; nodes.columns.len()];
        for &column in columns {
            let values = members.iter().map(|&node| nodes.columns[column].value(node));
            spans[column] = values.fold(EMPTY, widen);
        }
        Cell { members, spans }
    }
}

fn widen((low, high): Span, value: f64) -> Span {
    (low.min(value), high.max(value))
}

/// Roughly how far the term's log odds can differ between nodes within the span.
fn slack(term: &DyadTerm, coef: &[f64], on: usize, (low, high): Span, whole: Span) -> f64 {
    let largest = |stats: &[Option<usize>]| {
        stats.iter().flatten().map(|&stat| coef[stat].abs()).fold(0.0, f64::max)
    };
    match *term {
        DyadTerm::Edges { .. } => 0.0,
        DyadTerm::Sum { stat, .. } => coef[stat].abs() * (high - low),
        DyadTerm::Table { stat, .. } => coef[stat].abs(),
        DyadTerm::Distance { stat, power, .. } => {
            let (width, range) = (high - low, whole.1 - whole.0);
            coef[stat].abs()
                * raise(width, power).max(raise(range, power) - raise(range - width, power))
        }
        DyadTerm::Match { ref stats, .. }
        | DyadTerm::Factor { ref stats, .. }
        | DyadTerm::Mix { ref stats, .. } => largest(stats),
        // The levels are few, so they are split first.
        DyadTerm::MixedDistance { by, .. } if by == on => f64::INFINITY,
        DyadTerm::MixedDistance { ref stats, .. } => largest(stats) * (high - low),
    }
}

/// The codes that a value within the span can have.
fn codes(column: &Column, (low, high): Span) -> impl Iterator<Item = usize> + Clone {
    let levels = column.levels();
    let known = levels.partition_point(|&x| x < low)..levels.partition_point(|&x| x <= high);
    let unknown = low < high || (low == high && known.is_empty());
    known.chain(unknown.then_some(levels.len()))
}

/// The most that the term can add to the log odds of a dyad between the two cells.
pub(super) fn upper_bound(term: &DyadTerm, nodes: &Nodes, coef: &[f64], cells: [&Cell; 2]) -> f64 {
    let weight = |stat: Option<usize>| stat.map_or(0.0, |stat| coef[stat]);
    let best = |values: &mut dyn Iterator<Item = f64>| values.fold(f64::NEG_INFINITY, f64::max);
    let spans = |column: usize| cells.map(|cell| cell.spans[column]);
    let gaps = |column: usize| {
        let [x, y] = spans(column);
        ((x.0 - y.1).max(y.0 - x.1).max(0.0), (x.1 - y.0).max(y.1 - x.0))
    };
    let best_pair = |column: usize, of_pair: &dyn Fn(usize) -> f64| {
        let [x, y] = spans(column).map(|span| codes(&nodes.columns[column], span));
        let width = nodes.columns[column].levels().len() + 1;
        best(&mut x.flat_map(|row| y.clone().map(move |code| of_pair(row * width + code))))
    };
    match *term {
        DyadTerm::Edges { stat, scale, .. } => coef[stat] * scale,
        DyadTerm::Match { column, ref stats } => {
            let [x, y] = spans(column);
            let shared = codes(&nodes.columns[column], (x.0.max(y.0), x.1.min(y.1)));
            let matched = best(&mut shared.map(|code| weight(stats[code])));
            if x == y && x.0 == x.1 { matched } else { matched.max(0.0) }
        }
        DyadTerm::Factor { column, ref stats } => {
            let side =
                |span| best(&mut codes(&nodes.columns[column], span).map(|c| weight(stats[c])));
            spans(column).map(side).iter().sum()
        }
        DyadTerm::Mix { column, ref stats } => best_pair(column, &|pair| weight(stats[pair])),
        DyadTerm::Table { column, stat, ref values } => {
            best_pair(column, &|pair| coef[stat] * values[pair])
        }
        DyadTerm::Sum { column, stat } => {
            let [x, y] = spans(column);
            (coef[stat] * (x.0 + y.0)).max(coef[stat] * (x.1 + y.1))
        }
        DyadTerm::Distance { column, stat, power } => {
            let (near, far) = gaps(column);
            (coef[stat] * raise(near, power)).max(coef[stat] * raise(far, power))
        }
        DyadTerm::MixedDistance { column, by, ref stats } => {
            let (near, far) = gaps(column);
            best_pair(by, &|pair| (weight(stats[pair]) * near).max(weight(stats[pair]) * far))
        }
    }
}
