//! A model's statistics, and how one more tie changes them.
//!
//! Every term is of one of three families: a sum over ties of something about the two nodes, a
//! sum over nodes of a [`Shape`] of the degree, or a sum over pairs of a [`Shape`] of the number
//! of partners that they share.

use super::partners::{Partners, Reach, partner_counts, tied_partner_counts};
use super::state::BATCH;
use super::{Graph, Nodes};
use std::hint::black_box;
use std::sync::Arc;

/// Matching on more levels than this is handled group by group, not by a table of level pairs.
const FEW_LEVELS: usize = 24;

/// The statistic, if any, for each of a column's codes.
type ByCode = Vec<Option<usize>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Per {
    Network,
    /// Twice the ties over the nodes: the mean degree.
    Node,
    Dyad,
}

impl Per {
    pub fn scale(self, nodes: &Nodes) -> f64 {
        match self {
            Per::Network => 1.0,
            Per::Node => 2.0 / nodes.present().max(1) as f64,
            Per::Dyad => 1.0 / nodes.dyads().max(1.0),
        }
    }
}

#[derive(Clone)]
pub enum DyadTerm {
    /// `scale` is that of `per` for the nodes that the model was made for.
    Edges {
        stat: usize,
        per: Per,
        scale: f64,
    },
    Match {
        column: usize,
        stats: ByCode,
    },
    Factor {
        column: usize,
        stats: ByCode,
    },
    /// A square, symmetric table of codes.
    Mix {
        column: usize,
        stats: ByCode,
    },
    Sum {
        column: usize,
        stat: usize,
    },
    Distance {
        column: usize,
        stat: usize,
        power: f64,
    },
    /// The difference in `column`, for each pair of the codes of `by`.
    MixedDistance {
        column: usize,
        by: usize,
        stats: ByCode,
    },
    /// A number for each pair of codes, in a square, symmetric table.
    Table {
        column: usize,
        stat: usize,
        values: Arc<[f64]>,
    },
}

impl DyadTerm {
    pub(super) fn column(&self) -> Option<usize> {
        use DyadTerm::*;
        match *self {
            Edges { .. } => None,
            Match { column, .. } | Factor { column, .. } | Mix { column, .. } => Some(column),
            Sum { column, .. } | Distance { column, .. } | Table { column, .. } => Some(column),
            MixedDistance { column, .. } => Some(column),
        }
    }

    /// Each column that it reads, with whether as a number only.
    pub(super) fn columns(&self) -> impl Iterator<Item = (usize, bool)> {
        let by = if let DyadTerm::MixedDistance { by, .. } = *self { Some(by) } else { None };
        let own = self.column().map(|column| (column, self.reads_numbers()));
        own.into_iter().chain(by.map(|by| (by, false)))
    }

    pub(super) fn reads_numbers(&self) -> bool {
        matches!(
            self,
            DyadTerm::Sum { .. } | DyadTerm::Distance { .. } | DyadTerm::MixedDistance { .. }
        )
    }

    /// Whether this matches on many small groups, such as households.
    pub(super) fn is_grouping(&self) -> bool {
        matches!(self, DyadTerm::Match { stats, .. } if stats.len() > FEW_LEVELS + 1)
    }

    #[inline]
    pub(super) fn change(&self, nodes: &Nodes, a: u32, b: u32, emit: &mut impl FnMut(usize, f64)) {
        let values =
            |column: usize| (nodes.columns[column].value(a), nodes.columns[column].value(b));
        let mut count = |stat: Option<usize>| stat.into_iter().for_each(|stat| emit(stat, 1.0));
        match *self {
            DyadTerm::Edges { stat, scale, .. } => emit(stat, scale),
            DyadTerm::Match { column, ref stats } => {
                let column = &nodes.columns[column];
                let code = column.code(a);
                let is_known = code < column.levels().len();
                if code == column.code(b) && (is_known || column.value(a) == column.value(b)) {
                    count(stats[code]);
                }
            }
            DyadTerm::Factor { column, ref stats } => {
                count(stats[nodes.columns[column].code(a)]);
                count(stats[nodes.columns[column].code(b)]);
            }
            DyadTerm::Mix { column, ref stats } => {
                count(stats[nodes.columns[column].pair_code(a, b)]);
            }
            DyadTerm::Table { column, stat, ref values } => {
                emit(stat, values[nodes.columns[column].pair_code(a, b)]);
            }
            DyadTerm::Sum { column, stat } => {
                let (x, y) = values(column);
                emit(stat, x + y);
            }
            DyadTerm::Distance { column, stat, power } => {
                let (x, y) = values(column);
                emit(stat, raise((x - y).abs(), power));
            }
            DyadTerm::MixedDistance { column, by, ref stats } => {
                if let Some(stat) = stats[nodes.columns[by].pair_code(a, b)] {
                    let (x, y) = values(column);
                    emit(stat, (x - y).abs());
                }
            }
        }
    }
}

#[inline]
pub(super) fn raise(gap: f64, power: f64) -> f64 {
    if power == 1.0 { gap } else { gap.powf(power) }
}

/// A function of a count: a node's degree, or a pair's shared partners.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// One from the first bound up to, but not at, the second.
    Between(usize, usize),
    /// The ways to choose that many.
    Choose(usize),
    /// All but the first.
    Surplus,
    Power(f64),
    /// The first counts for one, and each further one for this ratio of the one before.
    Geometric(f64),
    /// A triangle is a third of a shared partner on each of its ties.
    Thirds,
}

impl Shape {
    #[inline]
    pub(super) fn value(self, count: usize) -> f64 {
        match self {
            Shape::Between(from, to) => f64::from(from <= count && count < to),
            Shape::Choose(size) if size > count => 0.0,
            Shape::Choose(size) => {
                (0..size).fold(1.0, |x, i| x * (count - i) as f64 / (i + 1) as f64)
            }
            Shape::Surplus => count.saturating_sub(1) as f64,
            Shape::Power(power) => (count as f64).powf(power),
            Shape::Geometric(ratio) => (0..count).fold(0.0, |sum, _| 1.0 + ratio * sum),
            Shape::Thirds => count as f64 / 3.0,
        }
    }

    /// The gain from one more.
    #[inline]
    fn step(self, count: usize) -> f64 {
        match self {
            Shape::Geometric(ratio) if count < 4 => {
                [1.0, ratio, ratio * ratio, ratio * ratio * ratio][count]
            }
            Shape::Geometric(ratio) => ratio.powi(count as i32),
            _ => self.value(count + 1) - self.value(count),
        }
    }
}

#[derive(Clone)]
pub struct DegreeTerm {
    pub stat: usize,
    pub shape: Shape,
    /// The column and code of the nodes that count, if not all do.
    pub among: Option<(usize, usize)>,
}

impl DegreeTerm {
    #[inline]
    fn counts(&self, nodes: &Nodes, node: u32) -> bool {
        self.among.is_none_or(|(column, code)| nodes.columns[column].code(node) == code)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pairs {
    Tied,
    Untied,
    All,
}

#[derive(Clone)]
pub struct PartnerTerm {
    pub stat: usize,
    pub shape: Shape,
    pub pairs: Pairs,
}

impl PartnerTerm {
    #[inline]
    fn change(&self, partners: &Partners) -> f64 {
        let steps =
            |counts: &[u32]| counts.iter().map(|&n| self.shape.step(n as usize)).sum::<f64>();
        let tied = || self.shape.value(partners.common) + steps(&partners.tied);
        match self.pairs {
            _ if self.shape == Shape::Thirds => partners.common as f64,
            Pairs::Tied => tied(),
            Pairs::Untied => steps(&partners.all) - tied(),
            Pairs::All => steps(&partners.all),
        }
    }
}

#[derive(Clone, Default)]
pub struct Terms {
    /// One per statistic.
    pub names: Vec<String>,
    pub dyad: Vec<DyadTerm>,
    pub degree: Vec<DegreeTerm>,
    pub partner: Vec<PartnerTerm>,
    /// The statistics that sum the ties' ages, with whether they take the mean. Only a network
    /// over time fills them in.
    pub ages: Vec<(usize, bool)>,
}

impl Terms {
    pub fn count(&self) -> usize {
        self.names.len()
    }

    pub fn is_independent(&self) -> bool {
        self.degree.is_empty() && self.partner.is_empty()
    }

    /// How much of a dyad's surroundings the terms read.
    pub(super) fn reach(&self) -> Reach {
        let reach = |term: &PartnerTerm| match term.pairs {
            _ if term.shape == Shape::Thirds => Reach::Common,
            Pairs::Tied => Reach::Tied,
            _ => Reach::All,
        };
        self.partner.iter().map(reach).max().unwrap_or(Reach::Nothing)
    }

    #[inline]
    pub(super) fn dyad_change(
        &self,
        nodes: &Nodes,
        a: u32,
        b: u32,
        mut emit: impl FnMut(usize, f64),
    ) {
        self.dyad.iter().for_each(|term| term.change(nodes, a, b, &mut emit));
    }

    /// The change in the dependent terms, for a dyad that `partners` has just surveyed.
    #[inline]
    pub(super) fn dependent_change(
        &self,
        nodes: &Nodes,
        partners: &Partners,
        mut emit: impl FnMut(usize, f64),
    ) {
        for term in &self.degree {
            for (node, degree) in partners.ends {
                if term.counts(nodes, node) {
                    emit(term.stat, term.shape.step(degree));
                }
            }
        }
        self.partner.iter().for_each(|term| emit(term.stat, term.change(partners)));
    }

    /// What one end adds to the log odds of a dyad with no shared partner, if its degree settles that.
    pub(super) fn end_weight(&self, coef: &[f64], degree: usize) -> Option<f64> {
        let own = self
            .degree
            .iter()
            .map(|term| term.among.is_none().then(|| coef[term.stat] * term.shape.step(degree)));
        let halves = self.partner.iter().map(|term| {
            (term.pairs == Pairs::Tied).then(|| coef[term.stat] * term.shape.value(0) / 2.0)
        });
        own.chain(halves).sum()
    }

    /// The statistics with the tie less those without it, whether or not it is `present`.
    #[inline]
    pub(super) fn change(
        &self,
        (nodes, graph): (&Nodes, &Graph),
        (a, b, present): (u32, u32, bool),
        partners: &mut Partners,
        mut emit: impl FnMut(usize, f64),
    ) {
        self.dyad_change(nodes, a, b, &mut emit);
        if !self.is_independent() {
            partners.survey(graph, a, b, present);
            self.dependent_change(nodes, partners, emit);
        }
    }

    /// Reads what the dyad terms will, as [`Graph::warm`] does for the rows.
    pub(super) fn warm(&self, nodes: &Nodes, dyads: impl Iterator<Item = (u32, u32)> + Clone) {
        for term in self.dyad.iter().filter(|_| nodes.count() > 1 << 15) {
            let Some(column) = term.column().map(|column| &nodes.columns[column]) else { continue };
            if term.reads_numbers() {
                black_box(
                    dyads.clone().fold(0.0, |sum, (a, b)| sum + column.value(a) + column.value(b)),
                );
            } else {
                black_box(
                    dyads.clone().fold(0, |sum, (a, b)| sum ^ column.code(a) ^ column.code(b)),
                );
            }
        }
    }

    /// All that depends on the node's attributes: its ties' dyad terms and its own degree terms.
    pub(super) fn of_node(
        &self,
        (nodes, graph): (&Nodes, &Graph),
        node: u32,
        mut emit: impl FnMut(usize, f64),
    ) {
        for &other in graph.neighbours(node) {
            self.dyad_change(nodes, node, other, &mut emit);
        }
        for term in self.degree.iter().filter(|term| term.counts(nodes, node)) {
            emit(term.stat, term.shape.value(graph.degree(node)));
        }
    }

    /// What an active node without ties adds, its empty pairs included.
    pub(super) fn of_isolate(
        &self,
        on: (&Nodes, &Graph),
        node: u32,
        mut emit: impl FnMut(usize, f64),
    ) {
        self.of_node(on, node, &mut emit);
        for term in self.partner.iter().filter(|term| term.pairs != Pairs::Tied) {
            emit(term.stat, term.shape.value(0) * (on.0.present() - 1) as f64);
        }
    }

    /// Sets the statistics that count ties, whose scale may follow the number of nodes.
    pub(super) fn count_ties(&self, nodes: &Nodes, graph: &Graph, statistics: &mut [f64]) {
        for term in &self.dyad {
            if let DyadTerm::Edges { stat, per, .. } = *term {
                statistics[stat] = graph.ties() as f64 * per.scale(nodes);
            }
        }
    }

    pub fn statistics(&self, nodes: &Nodes, graph: &Graph) -> Vec<f64> {
        let mut sums = vec![0.0; self.count()];
        if self.dyad.iter().any(|term| term.column().is_some()) {
            let mut batch = Vec::with_capacity(BATCH);
            let mut count = |batch: &mut Vec<(u32, u32)>| {
                self.warm(nodes, batch.iter().copied());
                batch
                    .drain(..)
                    .for_each(|(a, b)| self.dyad_change(nodes, a, b, |stat, x| sums[stat] += x));
            };
            graph.edges().for_each(|edge| {
                batch.push(edge);
                if batch.len() == BATCH {
                    count(&mut batch);
                }
            });
            count(&mut batch);
        }
        for term in &self.degree {
            let counted = nodes.active().filter(|&node| term.counts(nodes, node));
            sums[term.stat] =
                counted.fold(0.0, |sum, node| sum + term.shape.value(graph.degree(node)));
        }
        if !self.partner.is_empty() {
            let (tied, all) = if graph.is_tabulated() && self.reach() < Reach::All {
                (tied_partner_counts(graph), Vec::new())
            } else {
                partner_counts(graph, nodes.dyads())
            };
            for term in &self.partner {
                let total = |counts: &[f64]| {
                    counts.iter().enumerate().map(|(k, n)| n * term.shape.value(k)).sum::<f64>()
                };
                sums[term.stat] = match term.pairs {
                    _ if term.shape == Shape::Thirds => total(&tied).round(),
                    Pairs::Tied => total(&tied),
                    Pairs::Untied => total(&all) - total(&tied),
                    Pairs::All => total(&all),
                };
            }
        }
        self.count_ties(nodes, graph, &mut sums);
        sums
    }
}
