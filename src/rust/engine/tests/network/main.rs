//! The network engine against enumeration and against slow, obvious twins.

mod fits;
mod laws;
mod statistics;

use epiox_engine::network::{
    Column, DegreeTerm, DyadTerm, DynamicModel, Effort, Ergm, Graph, Nodes, Pairs, PartnerTerm,
    Per, Shape, Terms, Turnover,
};
use epiox_engine::random::{Rng, Seed};
use rand::RngExt;
use std::sync::Arc;

type Edges = Vec<(u32, u32)>;

/// A term with one statistic.
#[derive(Clone, Copy)]
enum Term {
    Edges,
    Match(usize),
    /// Of the second level.
    Factor(usize),
    /// Of the first level with the second.
    Mix(usize),
    Sum(usize),
    Distance(usize, f64),
    /// Of made-up numbers, some negative.
    Table(usize),
    Degree(Shape),
    DegreeBy(Shape, usize),
    Shared(Shape, Pairs),
}

const CONCURRENT: Term = Term::Degree(Shape::Between(2, usize::MAX));
const GWESP: Term = Term::Shared(Shape::Geometric(0.3), Pairs::Tied);
const TRIANGLE: Term = Term::Shared(Shape::Thirds, Pairs::Tied);

fn distinct(values: &[f64]) -> Vec<f64> {
    let mut levels = values.to_vec();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

fn nodes_of(columns: &[Vec<f64>]) -> Nodes {
    let column = |values: &Vec<f64>| Column::new(values.clone(), distinct(values));
    Nodes::new(columns[0].len(), columns.iter().map(column).collect())
}

fn terms_of(list: &[Term], columns: &[Vec<f64>]) -> Terms {
    let mut terms = Terms::default();
    for (stat, &term) in list.iter().enumerate() {
        terms.names.push(format!("stat{stat}"));
        let codes = |column: usize| distinct(&columns[column]).len() + 1;
        let at = |length, places: &[usize]| {
            (0..length).map(|k| places.contains(&k).then_some(stat)).collect()
        };
        match term {
            Term::Edges => terms.dyad.push(DyadTerm::Edges { stat, per: Per::Network, scale: 1.0 }),
            Term::Match(column) => {
                terms.dyad.push(DyadTerm::Match { column, stats: vec![Some(stat); codes(column)] })
            }
            Term::Factor(column) => {
                terms.dyad.push(DyadTerm::Factor { column, stats: at(codes(column), &[1]) })
            }
            Term::Mix(column) => {
                let stats = at(codes(column).pow(2), &[1, codes(column)]);
                terms.dyad.push(DyadTerm::Mix { column, stats });
            }
            Term::Sum(column) => terms.dyad.push(DyadTerm::Sum { column, stat }),
            Term::Distance(column, power) => {
                terms.dyad.push(DyadTerm::Distance { column, stat, power })
            }
            Term::Table(column) => {
                let (width, value) = (codes(column), |product: usize| (product as f64).cos());
                let values = (0..width * width).map(|k| value((k / width) * (k % width))).collect();
                terms.dyad.push(DyadTerm::Table { column, stat, values });
            }
            Term::Degree(shape) => terms.degree.push(DegreeTerm { stat, shape, among: None }),
            Term::DegreeBy(shape, column) => {
                terms.degree.push(DegreeTerm { stat, shape, among: Some((column, 1)) })
            }
            Term::Shared(shape, pairs) => terms.partner.push(PartnerTerm { stat, shape, pairs }),
        }
    }
    terms
}

/// Three levels, a continuous number, and two groupings of many levels.
fn random_columns(nodes: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut levels =
        |count: u32| (0..nodes).map(|_| f64::from(rng.random_range(0..count))).collect::<Vec<_>>();
    vec![levels(3), levels(1 << 20).iter().map(|x| x / 5e5).collect(), levels(40), levels(35)]
}

fn dyads(nodes: usize) -> Edges {
    (0..nodes as u32).flat_map(|b| (0..b).map(move |a| (a, b))).collect()
}

fn random_edges(nodes: usize, chance: f64, rng: &mut Rng) -> Edges {
    dyads(nodes).into_iter().filter(|_| rng.random_bool(chance)).collect()
}

fn statistics(terms: &Terms, nodes: &Nodes, edges: &[(u32, u32)]) -> Vec<f64> {
    terms.statistics(nodes, &Graph::from_edges(nodes.count(), edges))
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn rng(seed: u64) -> Rng {
    Seed::new(seed).rng()
}

/// Ties form by `ergm`, and persist with the chance `staying`.
fn dynamic_model(ergm: &Ergm, monitor: &Terms, staying: f64) -> DynamicModel {
    let coef = vec![(staying / (1.0 - staying)).ln()];
    DynamicModel {
        start: ergm.clone(),
        typical: Vec::new(),
        relaxation: 2.0,
        formation: Arc::new(ergm.clone()),
        turnover: Turnover::Gradual { terms: terms_of(&[Term::Edges], &[]), coef },
        monitor: monitor.clone(),
        effort: Effort::default(),
        columns: Vec::new(),
    }
}
