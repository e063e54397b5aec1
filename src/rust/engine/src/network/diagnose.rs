//! What `netdx`, `gof` and `predict` measure.

use super::ergm::restore_infinite;
use super::partners::{Partners, partner_counts, tally};
use super::{DynamicModel, DynamicNetwork, Ergm, Graph, Nodes, Tie, Turnover};
use crate::memory::{check_fits, reserve};
use crate::random::Seed;
use crate::{Control, Result};
use rand::RngExt;
use rand_distr::Exp1;
use std::sync::Arc;

/// A tie, and the step in which it was first absent.
pub struct Spell {
    pub tie: Tie,
    pub end: Option<i32>,
}

/// One run, step after step. Ties are of one kind for each dissolution coefficient.
#[derive(Default)]
pub struct Diagnosis {
    pub statistics: Vec<f64>,
    /// The mean age of each kind's live ties.
    pub ages: Vec<f64>,
    /// The share of each kind's ties that the step ended.
    pub endings: Vec<f64>,
    pub spells: Vec<Spell>,
}

/// The ties of one kind.
#[derive(Clone, Copy, Default)]
struct Stock {
    ties: f64,
    onsets: f64,
}

#[derive(Clone, Copy)]
pub struct Watch<'a> {
    pub steps: usize,
    /// Each kind's mean, from which the starting ties get their ages.
    pub durations: &'a [f64],
    pub keep_spells: bool,
    /// The first network, if it is not to be drawn.
    pub start: Option<&'a [(u32, u32)]>,
}

pub fn diagnose(
    model: &Arc<DynamicModel>,
    Watch { steps, durations, keep_spells, start }: Watch,
    seed: Seed,
    control: &Control,
) -> Result<Diagnosis> {
    let kind = |nodes: &Nodes, tie: Tie| {
        let mut kind = 0;
        if let Turnover::Gradual { terms, .. } = &model.turnover {
            terms.dyad_change(nodes, tie.tail, tie.head, |stat, _| kind = stat);
        }
        kind
    };
    let mut network = match start {
        Some(edges) => DynamicNetwork::from_edges(model, edges),
        None => DynamicNetwork::start(model, seed.child(0), control)?,
    };
    let mut rng = seed.rng();
    network.backdate(|nodes, tie| {
        let hazard = -(-1.0 / durations[kind(nodes, tie)]).ln_1p();
        -(rng.sample::<f64, _>(Exp1) / hazard).min(1e9) as i32
    });
    let count = |stocks: &mut [Stock], nodes: &Nodes, tie: Tie, sign: f64| {
        let stock = &mut stocks[kind(nodes, tie)];
        stock.ties += sign;
        stock.onsets += sign * f64::from(tie.onset);
    };
    let (mut stocks, mut run) = (vec![Stock::default(); durations.len()], Diagnosis::default());
    network.ties().for_each(|tie| count(&mut stocks, network.nodes(), tie, 1.0));
    let what = || format!("Keeping every tie of {steps} steps");
    for step in 1..=steps {
        control.check()?;
        network.step(seed.child(step), control)?;
        let before = stocks.clone();
        network.ended().iter().for_each(|&tie| count(&mut stocks, network.nodes(), tie, -1.0));
        run.endings.extend(before.iter().zip(&stocks).map(|(old, new)| 1.0 - new.ties / old.ties));
        network.formed().iter().for_each(|&tie| count(&mut stocks, network.nodes(), tie, 1.0));
        run.ages.extend(stocks.iter().map(|stock| step as f64 + 1.0 - stock.onsets / stock.ties));
        run.statistics.extend(network.statistics());
        if keep_spells {
            reserve(&mut run.spells, network.ended().len(), what)?;
            run.spells
                .extend(network.ended().iter().map(|&tie| Spell { tie, end: Some(step as i32) }));
        }
        control.advance(1);
    }
    if keep_spells {
        reserve(&mut run.spells, network.graph().ties(), what)?;
        // They are copied again for the caller.
        check_fits(32.0 * run.spells.len() as f64, what)?;
        run.spells.extend(network.ties().map(|tie| Spell { tie, end: None }));
    }
    Ok(run)
}

/// How many nodes, ties or dyads have each count from zero.
pub struct Profile {
    pub degree: Vec<f64>,
    pub tied_partners: Vec<f64>,
    pub all_partners: Vec<f64>,
    /// Dyads by the length of their shortest path; those with none are counted at zero.
    pub distance: Vec<f64>,
}

/// Distances take a search from every node, so they are measured only if asked for.
pub fn profile(graph: &Graph, with_distance: bool, control: &Control) -> Result<Profile> {
    let (nodes, dyads) = (graph.nodes() as u32, super::nodes::pairs_among(graph.nodes()));
    let (mut degree, mut distance) = (Vec::new(), vec![0.0]);
    (0..nodes).for_each(|node| tally(&mut degree, graph.degree(node)));
    let (mut seen_from, mut queue) = (vec![u32::MAX; graph.nodes()], Vec::new());
    for source in (0..nodes).filter(|_| with_distance) {
        control.check()?;
        seen_from[source as usize] = source;
        queue.clear();
        queue.push((source, 0));
        let mut next = 0;
        while let Some(&(node, length)) = queue.get(next) {
            next += 1;
            if node > source {
                tally(&mut distance, length);
            }
            for &other in graph.neighbours(node) {
                if std::mem::replace(&mut seen_from[other as usize], source) != source {
                    queue.push((other, length + 1));
                }
            }
        }
    }
    distance[0] = dyads - distance.iter().sum::<f64>();
    let (tied_partners, all_partners) = partner_counts(graph, dyads);
    Ok(Profile { degree, tied_partners, all_partners, distance })
}

/// Each dyad's log odds of a tie, given the rest of the graph, by lower and then by higher node.
pub fn tie_log_odds(ergm: &Ergm, graph: &Graph, control: &Control) -> Result<Vec<f64>> {
    let (nodes, dyads) = (graph.nodes() as u32, ergm.nodes.dyads());
    // The caller copies them, and names each one's ends.
    check_fits(48.0 * dyads, || format!("A value for each of {dyads} pairs of nodes"))?;
    let (mut all, mut partners) = (Vec::with_capacity(dyads as usize), Partners::new(&ergm.terms));
    for a in 0..nodes {
        control.check()?;
        for b in a + 1..nodes {
            let (present, mut sum) = (graph.has_tie(a, b), 0.0);
            let add = |stat: usize, x: f64| sum += ergm.coef[stat] * x;
            ergm.terms.change((&ergm.nodes, graph), (a, b, present), &mut partners, add);
            let end = |node| (node, graph.degree(node) - usize::from(present));
            let is_barred = [a, b].iter().any(|&node| ergm.limits.is_full(&ergm.nodes, end(node)));
            all.push(if is_barred { f64::NEG_INFINITY } else { restore_infinite(sum) });
        }
    }
    Ok(all)
}
