//! An ERGM on given nodes, and a way to throw points at its dyads without visiting them all.
//!
//! If a dyad gets a Poisson number of points with mean log(1 + odds), it gets at least one with
//! probability odds / (1 + odds). Points are thrown at a rate that bounds that mean, over a whole
//! pair of cells or a group at once, and are then thinned.

use super::cells::{Cells, upper_bound};
use super::nodes::pairs_among;
use super::{DyadTerm, Limits, Nodes, Terms};
use crate::random::Rng;
use rand::RngExt;
use std::sync::Arc;

/// Stands in for an infinite coefficient, so that it can be multiplied by a change of zero.
const HUGE: f64 = 1e6;

pub(super) fn finite(coef: &[f64]) -> Vec<f64> {
    coef.iter()
        .map(|&value| if value.is_infinite() { HUGE.copysign(value) } else { value })
        .collect()
}

/// A sum over [`finite`] coefficients, made infinite if one of those that were has a part in it.
pub(super) fn restore_infinite(sum: f64) -> f64 {
    if sum.abs() > HUGE / 100.0 { f64::INFINITY.copysign(sum) } else { sum }
}

/// The mean number of points. Past 40, the chance of none is lost to rounding.
#[inline]
pub(super) fn point_rate(log_odds: f64) -> f64 {
    log_odds.min(40.0).exp().ln_1p()
}

/// NaN where a product of three could overflow.
fn moderate_odds(log_odds: f64) -> f64 {
    if log_odds < 200.0 { log_odds.exp() } else { f64::NAN }
}

/// A place where points land at one rate: a pair of cells.
#[derive(Clone, Copy, Default)]
struct Block {
    /// Without the shift of the edges coefficient.
    log_odds: f64,
    rate: f64,
    /// With the shift. NaN unless they are exact and moderate.
    odds: f64,
    is_exact: bool,
}

/// The dyads within the groups of one column, less those within an earlier column's.
#[derive(Clone)]
struct Grouping {
    column: usize,
    members: Vec<u32>,
    /// Where each group of two or more lies in `members`.
    groups: Vec<(u32, u32)>,
    cumulative_pairs: Vec<f64>,
    rate: f64,
}

/// A dyad, with the rate at which it is picked.
#[derive(Clone, Copy)]
pub(super) struct Dyad {
    pub a: u32,
    pub b: u32,
    pub rate: f64,
    /// Its log odds under the dyad terms, where the block settles them.
    known: Option<f64>,
    /// Its block's odds, or NaN.
    odds: f64,
}

#[derive(Clone)]
pub struct Ergm {
    pub(super) nodes: Nodes,
    pub(super) terms: Arc<Terms>,
    pub(super) coef: Vec<f64>,
    pub(super) limits: Limits,
    shift: f64,
    /// By degree, one end's factor on the odds of a dyad with no shared partner, or NaN.
    end_factors: Vec<f64>,
    cells: Cells,
    blocks: Vec<Block>,
    groupings: Vec<Grouping>,
    /// The cells of each block that can be picked. The groupings follow them in `cumulative`.
    choices: Vec<(u8, u8)>,
    cumulative: Vec<f64>,
    /// For each of many equal parts of the total rate, the first choice that reaches into it.
    first_choices: Vec<u32>,
    stale: Stale,
}

/// What has changed since the tables were made.
#[derive(Clone, Default)]
struct Stale {
    rates: bool,
    members: bool,
    bounds: bool,
    /// Nodes moved since the cells were chosen.
    moves: usize,
}

fn cell_terms(terms: &Terms) -> Vec<&DyadTerm> {
    terms.dyad.iter().filter(|term| !term.is_grouping()).collect()
}

pub(super) fn grouping_columns(terms: &Terms) -> Vec<usize> {
    let grouping = terms.dyad.iter().filter(|term| term.is_grouping());
    let mut columns: Vec<usize> = grouping.filter_map(DyadTerm::column).collect();
    columns.sort_unstable();
    columns.dedup();
    columns
}

impl Ergm {
    pub fn new(nodes: Nodes, terms: Arc<Terms>, coef: &[f64], limits: impl Into<Limits>) -> Self {
        let coef = finite(coef);
        let cells = Cells::new(&nodes, &cell_terms(&terms), &coef);
        let (end_factors, blocks, groupings, choices, cumulative) = Default::default();
        let stale = Stale { rates: true, members: true, bounds: true, moves: 0 };
        let shift = 0.0;
        let mut ergm = Ergm {
            nodes,
            terms,
            coef,
            limits: limits.into(),
            shift,
            end_factors,
            cells,
            blocks,
            groupings,
            choices,
            cumulative,
            first_choices: Vec::new(),
            stale,
        };
        ergm.refresh();
        ergm
    }

    /// Keeps the cells, which bound any coefficients, if less tightly.
    pub(super) fn set_coef(&mut self, coef: &[f64]) {
        self.coef = finite(coef);
        (self.stale.bounds, self.stale.rates) = (true, true);
        self.refresh();
    }

    pub fn is_independent(&self) -> bool {
        self.terms.is_independent() && !self.limits.bounds_degree()
    }

    pub(super) fn shift_edges(&mut self, by: f64) {
        self.shift += by;
        self.stale.rates = true;
    }

    pub(super) fn add_node(&mut self, values: &[f64]) -> u32 {
        let node = self.nodes.add(values);
        self.place(node);
        node
    }

    pub(super) fn remove_node(&mut self, node: u32) {
        self.nodes.remove(node);
        self.cells.remove(node);
        (self.stale.members, self.stale.rates) = (true, true);
    }

    pub(super) fn set_value(&mut self, column: usize, node: u32, value: f64) {
        self.nodes.columns[column].set(node, value);
        if self.nodes.is_active(node) {
            self.cells.remove(node);
            self.place(node);
        }
    }

    fn place(&mut self, node: u32) {
        self.stale.bounds |= self.cells.insert(&self.nodes, node);
        (self.stale.members, self.stale.rates) = (true, true);
        self.stale.moves += 1;
    }

    pub(super) fn is_stale(&self) -> bool {
        self.stale.rates
    }

    /// Brings the tables up to date with changes to the nodes and the shift.
    pub(super) fn refresh(&mut self) {
        if self.stale.bounds && self.stale.moves > 4 * self.nodes.present() {
            self.cells = Cells::new(&self.nodes, &cell_terms(&self.terms), &self.coef);
            self.stale.moves = 0;
        }
        if self.stale.members {
            let group = |column| Grouping::new(&self.nodes, column);
            self.groupings = grouping_columns(&self.terms).into_iter().map(group).collect();
        }
        if self.stale.bounds {
            self.bound_blocks();
            self.end_factors = (0..64).map(|degree| self.degree_factor(degree)).collect();
        }
        self.add_up_rates();
        self.stale = Stale { moves: self.stale.moves, ..Stale::default() };
    }

    fn degree_factor(&self, degree: usize) -> f64 {
        if degree >= self.limits.max_degree {
            return 0.0;
        }
        self.terms.end_weight(&self.coef, degree).map_or(f64::NAN, moderate_odds)
    }

    /// Whether a dyad's odds are always [`Ergm::odds`] times each end's [`Ergm::end_factor`].
    pub(super) fn is_factored(&self) -> bool {
        self.terms.partner.is_empty() && !self.end_factors.iter().any(|factor| factor.is_nan())
    }

    /// The odds under the dyad terms alone.
    #[inline(always)]
    pub(super) fn odds(&self, dyad: Dyad) -> f64 {
        if dyad.odds.is_nan() { self.log_odds(dyad).min(700.0).exp() } else { dyad.odds }
    }

    #[inline(always)]
    pub(super) fn end_factor(&self, (node, degree): (u32, usize)) -> f64 {
        let beyond = || self.degree_factor(degree).min(200_f64.exp());
        self.end_factors.get(degree).copied().unwrap_or_else(beyond) * self.room(node, degree)
    }

    /// Zero if the node's own bound allows no more ties, and else one. It does not branch on that.
    #[inline(always)]
    fn room(&self, node: u32, degree: usize) -> f64 {
        let Some(column) = self.limits.degree_column else { return 1.0 };
        let fits = f64::from(degree as u32 + 1) <= self.nodes.columns[column].value(node);
        f64::from_bits(1_f64.to_bits() * u64::from(fits))
    }

    /// The odds of a dyad with no shared partner, given its ends' degrees, where tables hold them.
    #[inline(always)]
    pub(super) fn tabled_odds(&self, dyad: Dyad, [x, y]: [usize; 2]) -> Option<f64> {
        let room = self.room(dyad.a, x) * self.room(dyad.b, y);
        let odds = dyad.odds * self.end_factors.get(x)? * self.end_factors.get(y)? * room;
        (!odds.is_nan()).then_some(odds)
    }

    fn bound_blocks(&mut self) {
        let (cells, terms) = (&self.cells.cells, cell_terms(&self.terms));
        self.blocks = vec![Block::default(); cells.len() * cells.len()];
        for (row, x) in cells.iter().enumerate() {
            for (column, y) in cells[..=row].iter().enumerate() {
                let each =
                    terms.iter().map(|term| upper_bound(term, &self.nodes, &self.coef, [x, y]));
                let is_exact = self.cells.is_settled(x) && self.cells.is_settled(y);
                self.blocks[row * cells.len() + column] =
                    Block { log_odds: each.sum(), is_exact, ..Block::default() };
            }
        }
    }

    fn add_up_rates(&mut self) {
        let cells = &self.cells.cells;
        let (mut total, mut highest) = (0.0, f64::NEG_INFINITY);
        self.choices.clear();
        self.cumulative.clear();
        for (row, x) in cells.iter().enumerate() {
            for (column, y) in cells[..=row].iter().enumerate() {
                let (x, y) = (x.members.len(), y.members.len());
                let pairs = if row == column { pairs_among(x) } else { x as f64 * y as f64 };
                let block = &mut self.blocks[row * cells.len() + column];
                block.rate = point_rate(block.log_odds + self.shift);
                block.odds = if block.is_exact {
                    moderate_odds(block.log_odds + self.shift)
                } else {
                    f64::NAN
                };
                if pairs > 0.0 {
                    highest = highest.max(block.log_odds + self.shift);
                    total += pairs * block.rate;
                    self.choices.push((row as u8, column as u8));
                    self.cumulative.push(total);
                }
            }
        }
        for grouping in &mut self.groupings {
            let gain = |term: &DyadTerm| match term {
                DyadTerm::Match { column, stats }
                    if term.is_grouping() && *column >= grouping.column =>
                {
                    stats.iter().flatten().map(|&stat| self.coef[stat]).fold(0.0, f64::max)
                }
                _ => 0.0,
            };
            grouping.rate = point_rate(highest + self.terms.dyad.iter().map(gain).sum::<f64>());
            total += grouping.rate * grouping.cumulative_pairs.last().unwrap_or(&0.0);
            self.cumulative.push(total);
        }
        // A power of two, so that a share is placed among the parts without rounding.
        let (parts, mut choice) = ((4 * self.cumulative.len()).max(256).next_power_of_two(), 0);
        self.first_choices.clear();
        for part in 0..=parts {
            choice = first_above(&self.cumulative, choice, part as f64 / parts as f64 * total);
            self.first_choices.push(choice as u32);
        }
    }

    /// The rate of picks over all dyads.
    #[inline]
    pub(super) fn total_rate(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    /// The place in `cumulative` of the source that covers `share` of the total rate.
    #[inline(always)]
    fn choose(&self, share: f64) -> usize {
        let part = (share * (self.first_choices.len() as i32 - 1) as f64) as u32 as usize;
        let first = self.first_choices[part.min(self.first_choices.len() - 1)] as usize;
        first_above(&self.cumulative, first, share * self.total_rate())
    }

    /// Whether every pick is of a pair of cells, at the dyad's own rate.
    pub(super) fn needs_no_thinning(&self) -> bool {
        self.groupings.is_empty() && self.cells.cells.iter().all(|cell| self.cells.is_settled(cell))
    }

    /// Such a pick, with its nodes still unread, so that many can wait on memory together.
    #[inline(always)]
    pub(super) fn locate(&self, share: f64, rng: &mut Rng) -> Option<(&u32, &u32)> {
        let &(row, column) = self.choices.get(self.choose(share))?;
        let members = |cell: u8| &self.cells.cells[usize::from(cell)].members;
        Some(pick_two(members(row), members(column), row == column, rng))
    }

    /// The pick at `share` of the total rate. It gives nothing if another source covers the dyad.
    #[inline(always)]
    pub(super) fn pick(&self, share: f64, rng: &mut Rng) -> Option<Dyad> {
        let choice = self.choose(share);
        let Some(&(row, column)) = self.choices.get(choice) else {
            let index = choice - self.choices.len();
            let grouping = self.groupings.get(index)?;
            let (&a, &b) = grouping.pick(rng)?;
            let dyad = Dyad { a, b, rate: grouping.rate, known: None, odds: f64::NAN };
            return (self.shared_grouping(a, b) == Some(index)).then_some(dyad);
        };
        let (row, column, cells) = (row as usize, column as usize, &self.cells.cells);
        let (&a, &b) = pick_two(&cells[row].members, &cells[column].members, row == column, rng);
        self.shared_grouping(a, b).is_none().then(|| self.in_block(a, b, row, column))
    }

    #[inline(always)]
    pub(super) fn dyad(&self, a: u32, b: u32) -> Dyad {
        if let Some(index) = self.shared_grouping(a, b) {
            return Dyad { a, b, rate: self.groupings[index].rate, known: None, odds: f64::NAN };
        }
        let (x, y) = (self.cells.of(a), self.cells.of(b));
        self.in_block(a, b, x.max(y), x.min(y))
    }

    #[inline(always)]
    fn in_block(&self, a: u32, b: u32, row: usize, column: usize) -> Dyad {
        let block = self.blocks[row * self.cells.cells.len() + column];
        Dyad {
            a,
            b,
            rate: block.rate,
            known: block.is_exact.then_some(block.log_odds),
            odds: block.odds,
        }
    }

    #[inline(always)]
    fn shared_grouping(&self, a: u32, b: u32) -> Option<usize> {
        let columns = self.groupings.iter().map(|grouping| &self.nodes.columns[grouping.column]);
        columns.into_iter().position(|column| column.value(a) == column.value(b))
    }

    /// The log odds under the dyad terms alone.
    #[inline]
    pub(super) fn log_odds(&self, dyad: Dyad) -> f64 {
        let from_terms = || {
            let mut sum = 0.0;
            self.terms
                .dyad_change(&self.nodes, dyad.a, dyad.b, |stat, x| sum += self.coef[stat] * x);
            sum
        };
        self.shift + dyad.known.unwrap_or_else(from_terms)
    }

    /// Thins a pick from its bounding rate to its own.
    #[inline(always)]
    pub(super) fn keeps(&self, dyad: Dyad, rng: &mut Rng) -> bool {
        dyad.known.is_some() || rng.random::<f64>() * dyad.rate < point_rate(self.log_odds(dyad))
    }
}

impl Grouping {
    fn new(nodes: &Nodes, column: usize) -> Self {
        let value = |node: &u32| nodes.columns[column].value(*node);
        let mut members: Vec<u32> = nodes.active().collect();
        members.sort_by(|a, b| value(a).total_cmp(&value(b)));
        let (mut groups, mut cumulative_pairs, mut start, mut pairs) = (vec![], vec![], 0, 0.0);
        for group in members.chunk_by(|a, b| value(a) == value(b)) {
            if group.len() > 1 {
                pairs += pairs_among(group.len());
                groups.push((start, start + group.len() as u32));
                cumulative_pairs.push(pairs);
            }
            start += group.len() as u32;
        }
        Grouping { column, members, groups, cumulative_pairs, rate: 0.0 }
    }

    fn pick(&self, rng: &mut Rng) -> Option<(&u32, &u32)> {
        let point = rng.random::<f64>() * self.cumulative_pairs.last().unwrap_or(&0.0);
        let place = self.cumulative_pairs.partition_point(|&sum| sum <= point);
        let &(start, end) = self.groups.get(place)?;
        let group = &self.members[start as usize..end as usize];
        Some(pick_two(group, group, true, rng))
    }
}

/// The first of the sums, from `place` on, that exceeds `point`; one past the last if none does.
#[inline(always)]
fn first_above(cumulative: &[f64], mut place: usize, point: f64) -> usize {
    while cumulative.get(place).is_some_and(|&sum| sum <= point) {
        place += 1;
    }
    place
}

/// One of each list; two different ones if the lists are the `same`.
#[inline(always)]
fn pick_two<'a>(
    first: &'a [u32],
    second: &'a [u32],
    same: bool,
    rng: &mut Rng,
) -> (&'a u32, &'a u32) {
    let x = below(first.len(), rng);
    let y = below(second.len() - usize::from(same), rng);
    (&first[x], &second[y + usize::from(same & (y >= x))])
}

/// Uniform on `0..count`, to within `count` parts in 2^64.
#[inline]
pub(super) fn below(count: usize, rng: &mut Rng) -> usize {
    ((u128::from(rng.random::<u64>()) * count as u128) >> 64) as usize
}
