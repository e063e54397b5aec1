//! The change statistics of all dyads, with their numbers, without visiting them all.
//!
//! Nodes that the terms cannot tell apart are of one type. First every dyad is counted by its two
//! types, as if its ends shared no group and lay far apart. The few for which that is untrue are
//! then taken out again, and put back as they are.

use super::ergm::grouping_columns;
use super::nodes::pairs_among;
use super::partners::{Partners, Reach};
use super::{Graph, Nodes, Terms};
use crate::{Control, Result};
use std::collections::{BTreeMap, HashMap};

/// Statistics with their changes. One may appear more than once.
pub(super) type Change = Vec<(usize, f64)>;

/// One node, and how many it stands for.
type Type = (u32, usize);

pub(super) struct PairTable<'a> {
    terms: &'a Terms,
    graph: &'a Graph,
    /// Where types are merged, the nodes that stand for them hold their mean values.
    nodes: Nodes,
    types: Vec<Type>,
    groups: Vec<usize>,
    /// For each grouping column, the types within each group.
    grouped_types: Vec<Vec<Vec<Type>>>,
    /// The corrections for dyads that lie close.
    close: Vec<(Change, f64)>,
    pub is_exact: bool,
}

/// The columns that set types apart, each with whether it is read as a number only.
fn type_columns(terms: &Terms) -> Vec<(usize, bool)> {
    let mut columns = BTreeMap::new();
    for term in terms.dyad.iter().filter(|term| !term.is_grouping()) {
        for (column, is_number) in term.columns() {
            *columns.entry(column).or_insert(true) &= is_number;
        }
    }
    columns.extend(terms.degree.iter().filter_map(|term| Some((term.among?.0, false))));
    columns.into_iter().collect()
}

/// Splits each class by a key, numbering the new classes as they appear. Gives their number.
fn refine(classes: &mut [u32], key: impl Fn(u32) -> u64) -> usize {
    let mut numbers = HashMap::new();
    for (node, class) in classes.iter_mut().enumerate() {
        let next = numbers.len() as u32;
        *class = *numbers.entry((*class, key(node as u32))).or_insert(next);
    }
    numbers.len()
}

fn types_of(classes: &[u32]) -> Vec<Type> {
    let mut types: Vec<Type> = Vec::new();
    for (node, &class) in classes.iter().enumerate() {
        if class as usize == types.len() {
            types.push((node as u32, 0));
        }
        types[class as usize].1 += 1;
    }
    types
}

/// Each node's type, and whether the types are exact. If there would be more than `most`, numbers
/// are put into the finest equal bins that leave no more.
fn classify(nodes: &Nodes, graph: &Graph, terms: &Terms, most: usize) -> (Vec<u32>, bool) {
    let (columns, mut coarse) = (type_columns(terms), vec![0; nodes.count()]);
    let value = |column: usize, node: u32| nodes.columns[column].value(node);
    if !terms.is_independent() {
        refine(&mut coarse, |node| graph.degree(node) as u64);
    }
    for &(column, _) in columns.iter().filter(|(_, is_number)| !is_number) {
        refine(&mut coarse, |node| value(column, node).to_bits());
    }
    let numeric: Vec<usize> =
        columns.iter().filter(|(_, is_number)| *is_number).map(|c| c.0).collect();
    let mut bins = f64::INFINITY;
    loop {
        let (mut classes, mut count) = (coarse.clone(), 0);
        for &column in &numeric {
            let values = || nodes.active().map(|node| value(column, node));
            let (low, high) =
                (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
            let bin = |x: f64| {
                if bins.is_finite() {
                    ((x - low) / (high - low) * bins) as u64
                } else {
                    x.to_bits()
                }
            };
            count = refine(&mut classes, |node| bin(value(column, node)));
        }
        if count <= most || bins < 4.0 {
            return (classes, bins.is_infinite());
        }
        let root = 1.0 / numeric.len() as f64;
        bins = if bins.is_finite() {
            0.9 * bins * (most as f64 / count as f64).powf(root)
        } else {
            (most as f64).powf(root)
        };
    }
}

impl<'a> PairTable<'a> {
    /// Only the dependent terms read the graph.
    pub fn new(
        (nodes, graph): (&Nodes, &'a Graph),
        terms: &'a Terms,
        most_types: usize,
        control: &Control,
    ) -> Result<Self> {
        let (classes, is_exact) = classify(nodes, graph, terms, most_types);
        let (types, groups, mut merged) =
            (types_of(&classes), grouping_columns(terms), nodes.clone());
        for (column, _) in
            type_columns(terms).into_iter().filter(|c| c.1 && !is_exact && !groups.contains(&c.0))
        {
            let mut sums = vec![0.0; types.len()];
            nodes.active().for_each(|node| {
                sums[classes[node as usize] as usize] += nodes.columns[column].value(node)
            });
            for node in nodes.active() {
                let class = classes[node as usize] as usize;
                merged.columns[column].set(node, sums[class] / types[class].1 as f64);
            }
        }
        let mut fine = classes;
        for &column in &groups {
            refine(&mut fine, |node| nodes.columns[column].value(node).to_bits());
        }
        let by_group = |&column: &usize| {
            let (mut types, value) =
                (types_of(&fine), |of: &Type| nodes.columns[column].value(of.0));
            types.sort_by(|x, y| value(x).total_cmp(&value(y)));
            types.chunk_by(|x, y| value(x) == value(y)).map(<[Type]>::to_vec).collect()
        };
        let grouped_types = groups.iter().map(by_group).collect();
        let mut table = PairTable {
            terms,
            graph,
            nodes: merged,
            types,
            groups,
            grouped_types,
            close: vec![],
            is_exact,
        };
        if !terms.is_independent() {
            table.close = table.close_corrections(control)?;
        }
        Ok(table)
    }

    /// The change for a dyad whose ends lie far apart, and share no group unless `grouped`.
    #[inline]
    fn distant(
        &self,
        (a, b): (u32, u32),
        grouped: bool,
        partners: &mut Partners,
        change: &mut Change,
    ) {
        change.clear();
        let mut push = |stat, value| change.push((stat, value));
        for term in self.terms.dyad.iter().filter(|term| grouped || !term.is_grouping()) {
            term.change(&self.nodes, a, b, &mut push);
        }
        if !self.terms.is_independent() {
            partners.survey_distant(self.graph, a, b);
            self.terms.dependent_change(&self.nodes, partners, push);
        }
    }

    fn close_corrections(&self, control: &Control) -> Result<Vec<(Change, f64)>> {
        let radius = match self.terms.reach() {
            Reach::Nothing => 1,
            Reach::Common | Reach::Tied => 2,
            Reach::All => 3,
        };
        let (graph, mut partners, mut change) =
            (self.graph, Partners::new(self.terms), Change::new());
        let mut counts = BTreeMap::<Vec<(usize, u64)>, f64>::new();
        let mut count = |change: &Change, by: f64| {
            *counts
                .entry(change.iter().map(|&(stat, x)| (stat, x.to_bits())).collect())
                .or_default() += by;
        };
        let mut seen_from = vec![u32::MAX; graph.nodes()];
        for a in 0..graph.nodes() as u32 {
            control.check()?;
            seen_from[a as usize] = a;
            let mut ring = vec![a];
            for distance in 1..=radius {
                let next = ring.iter().flat_map(|&node| graph.neighbours(node)).copied();
                ring = next
                    .filter(|&b| std::mem::replace(&mut seen_from[b as usize], a) != a)
                    .collect();
                for &b in ring.iter().filter(|&&b| b > a) {
                    self.distant((a, b), true, &mut partners, &mut change);
                    count(&change, -1.0);
                    change.clear();
                    let push = |stat, value| change.push((stat, value));
                    self.terms.change(
                        (&self.nodes, graph),
                        (a, b, distance == 1),
                        &mut partners,
                        push,
                    );
                    count(&change, 1.0);
                }
            }
        }
        let unpack = |key: Vec<(usize, u64)>| {
            key.into_iter().map(|(stat, x)| (stat, f64::from_bits(x))).collect()
        };
        Ok(counts
            .into_iter()
            .filter(|(_, count)| *count != 0.0)
            .map(|(key, count)| (unpack(key), count))
            .collect())
    }

    /// Shows each change with its number of dyads, which is negative where they are taken out.
    pub fn visit(&self, control: &Control, mut show: impl FnMut(&Change, f64)) -> Result<()> {
        let (mut partners, mut change) = (Partners::new(self.terms), Change::new());
        for_pairs(&self.types, control, |ends, dyads| {
            self.distant(ends, false, &mut partners, &mut change);
            show(&change, dyads);
        })?;
        for (index, groups) in self.grouped_types.iter().enumerate() {
            let earlier = || self.groups[..index].iter().map(|&column| &self.nodes.columns[column]);
            for group in groups {
                for_pairs(group, control, |(a, b), dyads| {
                    if earlier().all(|column| column.value(a) != column.value(b)) {
                        for (grouped, dyads) in [(false, -dyads), (true, dyads)] {
                            self.distant((a, b), grouped, &mut partners, &mut change);
                            show(&change, dyads);
                        }
                    }
                })?;
            }
        }
        self.close.iter().for_each(|(change, dyads)| show(change, *dyads));
        Ok(())
    }
}

fn for_pairs(
    types: &[Type],
    control: &Control,
    mut show: impl FnMut((u32, u32), f64),
) -> Result<()> {
    control.check()?;
    for (index, &(a, count)) in types.iter().enumerate() {
        if index % 16 == 15 {
            control.check()?;
        }
        if count > 1 {
            show((a, a), pairs_among(count));
        }
        types[..index].iter().for_each(|&(b, others)| show((a, b), count as f64 * others as f64));
    }
    Ok(())
}
