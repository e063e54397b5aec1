use super::*;
use epiox_engine::Control;
use epiox_engine::network::{Precision, Problem, fit_logistic, fit_monte_carlo};

/// At the maximum the score is zero. It is summed here dyad by dyad, from whole-graph statistics.
#[test]
fn the_pseudo_likelihood_fit_zeroes_the_score_over_all_dyads() {
    let (rng, control) = (&mut rng(11), Control::new(0, 1));
    let columns = random_columns(70, rng);
    let (nodes, edges) = (nodes_of(&columns), random_edges(70, 0.07, rng));
    let dsp = Term::Shared(Shape::Between(1, 2), Pairs::All);
    for list in [
        vec![
            Term::Edges,
            Term::Mix(0),
            Term::Sum(1),
            Term::Distance(1, 2.0),
            Term::Match(2),
            Term::Match(3),
        ],
        vec![Term::Edges, Term::Match(2), Term::DegreeBy(Shape::Geometric(0.5), 0), GWESP],
        vec![Term::Edges, Term::Match(0), TRIANGLE, dsp],
    ] {
        let (terms, zeros) = (terms_of(&list, &columns), vec![0.0; list.len()]);
        let (targets, free) = (statistics(&terms, &nodes, &edges), &vec![true; list.len()]);
        let problem = Problem {
            limits: &usize::MAX.into(),
            nodes: &nodes,
            terms: &terms,
            coef: &zeros,
            free,
            targets: &targets,
            edges: Some(&edges),
        };
        let (coef, mut score) = (fit_logistic(&problem, &control).unwrap().coef, zeros.clone());
        for dyad in dyads(70) {
            let mut toggled: Edges = edges.iter().copied().filter(|&edge| edge != dyad).collect();
            let is_tied = toggled.len() < edges.len();
            toggled.extend((!is_tied).then_some(dyad));
            let sign = if is_tied { -1.0 } else { 1.0 };
            let change: Vec<f64> = statistics(&terms, &nodes, &toggled)
                .iter()
                .zip(&targets)
                .map(|(x, y)| sign * (x - y))
                .collect();
            let residual = f64::from(is_tied) - 1.0 / (1.0 + (-dot(&coef, &change)).exp());
            score.iter_mut().zip(change).for_each(|(sum, x)| *sum += residual * x);
        }
        assert!(score.iter().all(|x| x.abs() < 1e-6), "{score:?}");
    }
}

#[test]
fn the_monte_carlo_fit_finds_the_coefficients_behind_exact_means() {
    let columns = [vec![0.0, 1.0, 0.0, 1.0, 1.0, 0.0]];
    let (nodes, terms) =
        (nodes_of(&columns), terms_of(&[Term::Edges, Term::Match(0), CONCURRENT, GWESP], &columns));
    let (truth, mut total, mut targets) = ([-1.0, 0.8, -0.6, 0.4], 0.0, [0.0; 4]);
    for bits in 0..1usize << 15 {
        let edges: Edges = dyads(6)
            .into_iter()
            .enumerate()
            .filter(|(k, _)| bits >> k & 1 == 1)
            .map(|pair| pair.1)
            .collect();
        let values = statistics(&terms, &nodes, &edges);
        let weight = dot(&truth, &values).exp();
        total += weight;
        targets.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }
    let targets = &targets.map(|sum| sum / total);
    let problem = Problem {
        limits: &usize::MAX.into(),
        nodes: &nodes,
        terms: &terms,
        coef: &[0.0; 4],
        free: &[true; 4],
        targets,
        edges: None,
    };
    let precision =
        Precision { effective_size: 10_000.0, draws: 0, iterations: 60, effort: Effort::default() };
    let fit = fit_monte_carlo(&problem, &precision, &Control::new(12, 1)).unwrap();
    assert!(fit.has_converged);
    for ((coef, error), truth) in fit.coef.iter().zip(&fit.errors).zip(truth) {
        assert!(
            *error < 0.02 && (coef - truth).abs() < 4.5 * error,
            "{coef} for {truth}, error {error}"
        );
    }
}

/// Steering is at its noisiest on a tiny network, and the rest of the fit must recover from that.
#[test]
fn a_tiny_network_is_fitted_from_every_seed() {
    let (nodes, terms) = (nodes_of(&[vec![0.0; 5]]), terms_of(&[Term::Edges, CONCURRENT], &[]));
    let edges = Some(&[(0, 1), (1, 2), (1, 3), (3, 4)][..]);
    let problem = Problem {
        limits: &usize::MAX.into(),
        nodes: &nodes,
        terms: &terms,
        coef: &[-0.4, 0.0],
        free: &[true; 2],
        targets: &[4.0, 2.0],
        edges,
    };
    let precision =
        Precision { effective_size: 400.0, draws: 0, iterations: 60, effort: Effort::default() };
    let fit = |seed| fit_monte_carlo(&problem, &precision, &Control::new(seed, 1)).unwrap();
    let first = fit(0);
    for other in (1..20).map(fit) {
        assert!(other.has_converged);
        assert!(
            (other.coef[1] - first.coef[1]).abs() < 5.0 * first.errors[1].hypot(other.errors[1]),
            "{:?} {:?}",
            other.coef,
            first.coef
        );
    }
}
