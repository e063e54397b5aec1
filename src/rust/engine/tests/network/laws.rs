//! Each test fails by chance about once in 10,000 seeds.

use super::*;
use epiox_engine::Control;
use epiox_engine::network::{Draws, DynamicNetwork, Request, Tie, simulate};

const GROUPS: [f64; 6] = [0.0, 1.0, 0.0, 1.0, 1.0, 2.0];
const AGES: [f64; 6] = [0.1, 0.9, 0.4, 1.3, 0.2, 0.7];

/// Terms, coefficients and the bound on degree.
fn models() -> Vec<(Vec<Term>, Vec<f64>, usize)> {
    let gwdsp = Term::Shared(Shape::Geometric(0.5), Pairs::All);
    vec![
        (
            vec![Term::Edges, Term::Match(0), Term::Distance(1, 1.0)],
            vec![-0.5, 1.5, -1.5],
            usize::MAX,
        ),
        (vec![Term::Edges, Term::Match(0), CONCURRENT], vec![-1.0, 1.0, -1.5], usize::MAX),
        (vec![Term::Edges, Term::Table(1), CONCURRENT], vec![-0.5, -1.5, -0.5], usize::MAX),
        (vec![Term::Edges, Term::Sum(1), GWESP], vec![-3.0, 0.4, 0.7], usize::MAX),
        (
            vec![Term::Edges, TRIANGLE, gwdsp, Term::DegreeBy(Shape::Between(1, 2), 0)],
            vec![-1.0, 0.8, -0.3, 1.0],
            3,
        ),
        (
            vec![Term::Edges, Term::Mix(0), CONCURRENT],
            vec![0.0, -1.0, f64::NEG_INFINITY],
            usize::MAX,
        ),
    ]
}

/// A graph on six nodes as 15 bits.
fn bit(a: u32, b: u32) -> usize {
    1 << (b * (b - 1) / 2 + a)
}

/// The weight of each of the 32,768 graphs on six nodes.
fn enumerate(list: &[Term], coef: &[f64], max_degree: usize) -> Vec<f64> {
    let columns = [GROUPS.to_vec(), AGES.to_vec()];
    let (nodes, terms) = (nodes_of(&columns), terms_of(list, &columns));
    let coef: Vec<f64> = coef.iter().map(|value| value.max(-1e4)).collect();
    let weight = |bits: usize| {
        let edges: Edges = dyads(6).into_iter().filter(|&(a, b)| bits & bit(a, b) != 0).collect();
        let graph = Graph::from_edges(6, &edges);
        let is_allowed = (0..6).all(|node| graph.degree(node) <= max_degree);
        if is_allowed { dot(&coef, &terms.statistics(&nodes, &graph)).exp() } else { 0.0 }
    };
    (0..1 << 15).map(weight).collect()
}

/// A chi-squared test over single graphs, the rare ones pooled, and a z test of the number of ties.
fn assert_law(weights: &[f64], draws: &[usize], label: &str) {
    let (scale, mut counts) =
        (draws.len() as f64 / weights.iter().sum::<f64>(), vec![0.0; weights.len()]);
    draws.iter().for_each(|&bits| counts[bits] += 1.0);
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order.sort_by(|&x, &y| weights[x].total_cmp(&weights[y]));
    let (mut chi, mut cells, mut seen, mut expected) = (0.0, 0.0, 0.0, 0.0);
    for bits in order {
        assert!(weights[bits] > 0.0 || counts[bits] == 0.0, "{label}: a forbidden graph was drawn");
        (seen, expected) = (seen + counts[bits], expected + scale * weights[bits]);
        if expected >= 20.0 {
            (chi, cells) = (chi + (seen - expected).powi(2) / expected, cells + 1.0);
            (seen, expected) = (0.0, 0.0);
        }
    }
    // Wilson and Hilferty's cube root makes it normal.
    let z = ((chi / cells).cbrt() - 1.0 + 2.0 / (9.0 * cells)) / (2.0 / (9.0 * cells)).sqrt();
    assert!(z < 4.5, "{label}: chi-squared {chi:.0} on {cells} cells");
    let moment = |power| {
        (0..weights.len())
            .map(|bits| scale * weights[bits] * f64::from(bits.count_ones()).powi(power))
            .sum::<f64>()
    };
    let ties: f64 = draws.iter().map(|bits| f64::from(bits.count_ones())).sum();
    let z = (ties - moment(1)) / (moment(2) - moment(1).powi(2) / draws.len() as f64).sqrt();
    assert!(z.abs() < 4.5, "{label}: {ties} ties where {:.0} were expected", moment(1));
}

fn six_node_draws(list: &[Term], coef: &[f64], max_degree: usize, count: usize) -> Draws {
    let columns = [GROUPS.to_vec(), AGES.to_vec()];
    let terms = Arc::new(terms_of(list, &columns));
    let ergm = Ergm::new(nodes_of(&columns), Arc::clone(&terms), coef, max_degree);
    let (effort, monitor) = (Effort::default(), &terms);
    let request = Request {
        count,
        start: &[],
        relaxation: None,
        effort,
        sequential: true,
        monitor,
        keep_edges: true,
    };
    simulate(&ergm, &request, &Control::new(5, 1)).unwrap()
}

#[test]
fn six_nodes_follow_the_enumerated_law() {
    for (index, (list, coef, max_degree)) in models().into_iter().enumerate() {
        let draws = six_node_draws(&list, &coef, max_degree, 30_000).edges;
        let draws: Vec<usize> =
            draws.iter().map(|edges| edges.iter().map(|&(a, b)| bit(a, b)).sum()).collect();
        assert_law(&enumerate(&list, &coef, max_degree), &draws, &format!("model {index}"));
    }
}

/// Households of six with no ties between them are independent copies of the six-node model, so
/// one step of a network of 90,000 nodes, at the default effort, gives 15,000 draws from a known law.
#[test]
fn a_step_of_a_large_network_follows_the_enumerated_law() {
    const HOMES: usize = 15_000;
    let homes = (0..6 * HOMES).map(|node| (node / 6) as f64).collect();
    let (columns, control) =
        ([GROUPS.repeat(HOMES), AGES.repeat(HOMES), homes], Control::new(0, 1));
    let (nodes, held) = (nodes_of(&columns), [(0, 1), (2, 4)]);
    let start: Edges = (0..HOMES as u32)
        .flat_map(|home| held.map(|(a, b)| (6 * home + a, 6 * home + b)))
        .collect();
    let held_bits: usize = held.iter().map(|&(a, b)| bit(a, b)).sum();
    for (index, (mut list, mut coef, max_degree)) in models().into_iter().enumerate() {
        let mut weights = enumerate(&list, &coef, max_degree);
        let relaxation = six_node_draws(&list, &coef, max_degree, 1).relaxation;
        list.push(Term::Match(2));
        coef.push(60.0);
        coef[0] -= 60.0;
        let ergm = Ergm::new(nodes.clone(), Arc::new(terms_of(&list, &columns)), &coef, max_degree);
        let mut model = DynamicModel { relaxation, ..dynamic_model(&ergm, &Terms::default(), 0.5) };
        model.start =
            Ergm::new(nodes.clone(), Arc::new(terms_of(&[Term::Edges], &[])), &[-60.0], usize::MAX);
        let mut network = DynamicNetwork::start(&Arc::new(model), Seed::new(6), &control).unwrap();
        let tie = |&(a, b): &(u32, u32)| Tie { tail: a.min(b), head: a.max(b), onset: 0 };
        network.replace_ties(start.iter().map(tie).collect());
        network.step(Seed::new(7), &control).unwrap();

        let mut draws = vec![held_bits; HOMES];
        network
            .formed()
            .iter()
            .for_each(|tie| draws[tie.tail as usize / 6] += bit(tie.tail % 6, tie.head % 6));
        (0..weights.len())
            .filter(|bits| bits & held_bits != held_bits)
            .for_each(|bits| weights[bits] = 0.0);
        assert_law(&weights, &draws, &format!("model {index}"));
        let ended = network.ended().len() as f64;
        assert!((ended - HOMES as f64).abs() < 4.5 * (HOMES as f64 / 2.0).sqrt(), "{ended} ended");
    }
}

/// The nodes outnumber the cells, so this tests the bounds and the thinning, also once nodes have
/// arrived, left and changed.
#[test]
fn each_independent_dyad_has_its_own_probability() {
    const STEPS: usize = 1500;
    let (rng, control) = (&mut rng(8), Control::new(0, 1));
    let columns = random_columns(110, rng);
    let list = [
        Term::Edges,
        Term::Factor(0),
        Term::Mix(0),
        Term::Sum(1),
        Term::Distance(1, 0.5),
        Term::Match(2),
        Term::Match(3),
    ];
    let (terms, mut coef) = (terms_of(&list, &columns), [-2.0, 0.5, -1.0, 0.3, -1.5, 2.5, -1.0]);
    let ergm = Ergm::new(nodes_of(&columns), Arc::new(terms.clone()), &coef, usize::MAX);
    let model = DynamicModel {
        turnover: Turnover::Redrawn,
        ..dynamic_model(&ergm, &Terms::default(), 0.5)
    };
    let mut network = DynamicNetwork::start(&Arc::new(model), Seed::new(9), &control).unwrap();
    for node in 0..10 {
        network.depart(node);
        network.arrive(&[
            f64::from(node % 4),
            4.0 * rng.random::<f64>() - 1.0,
            77.0,
            f64::from(node),
        ]);
        network.set_value(1, 50 + node, 3.0 * rng.random::<f64>());
    }
    network.shift_edges(-0.3);
    coef[0] -= 0.3;
    let mut counts = vec![[0.0; 120]; 120];
    for step in 0..STEPS {
        network.step(Seed::new(10).child(step), &control).unwrap();
        network.ties().for_each(|tie| counts[tie.tail as usize][tie.head as usize] += 1.0);
    }
    let (mut chi, mut cells, mut excess, mut variance) = (0.0, 0.0, 0.0, 0.0);
    for (a, b) in dyads(120) {
        let count = counts[a as usize][b as usize];
        if a < 10 {
            assert_eq!(count, 0.0);
            continue;
        }
        let chance =
            1.0 / (1.0 + (-dot(&coef, &statistics(&terms, network.nodes(), &[(a, b)]))).exp());
        let (miss, spread) =
            (count - STEPS as f64 * chance, STEPS as f64 * chance * (1.0 - chance));
        (chi, cells, excess, variance) =
            (chi + miss * miss / spread, cells + 1.0, excess + miss, variance + spread);
    }
    assert!(chi < cells + 4.5 * f64::sqrt(2.0 * cells), "chi-squared {chi:.0} on {cells} dyads");
    assert!(excess.abs() < 4.5 * variance.sqrt());
}
