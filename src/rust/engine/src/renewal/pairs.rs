//! A serial interval fitted to pairs of onsets that are known only within bounds
//! (Reich and others, 2009).

use super::{Family, Law};
use crate::memory::check_fits;
use crate::random::Seed;
use crate::rmath::trigamma;
use crate::stats::{Chain, Estimate, Likelihood, Mixture, Peak, Posterior, Sampler};
use crate::stats::{Space, Support, Unknown};
use crate::{Control, Error, Result};

/// Moves that shape the proposal before the burn-in.
const WARM_UP: [usize; 5] = [100, 100, 200, 400, 800];
/// Several moves to a step leave the steps of a short chain nearly independent.
const MOVES_A_STEP: usize = 4;
/// The chain's coordinates stay within this of zero, even if the data do not hold them.
const REACH: f64 = 20.0;

/// The earliest and latest onset of the infector, then of the infectee.
pub type Pair = [f64; 4];

/// Equal pairs are counted once, and each delay that they need is evaluated once.
struct PairLikelihood {
    /// Gives the family and the offset.
    start: Law,
    /// A pair, how often its like occurs, and the places of its corners in `delays`.
    pairs: Vec<(Pair, f64, [usize; 4])>,
    delays: Vec<f64>,
}

impl PairLikelihood {
    fn new(pairs: &[Pair], start: Law) -> Self {
        let corners = |&[el, er, sl, sr]: &Pair| [sl - er, sl - el, sr - er, sr - el];
        let mut delays: Vec<_> = pairs.iter().flat_map(corners).collect();
        delays.sort_by(f64::total_cmp);
        delays.dedup();
        let mut keyed: Vec<_> = pairs
            .iter()
            .map(|pair| (corners(pair).map(|x| delays.partition_point(|&y| y < x)), pair))
            .collect();
        keyed.sort_by_key(|(places, _)| *places);
        let groups = keyed.chunk_by(|a, b| a.0 == b.0);
        let pairs = groups.map(|same| (*same[0].1, same.len() as f64, same[0].0)).collect();
        PairLikelihood { start, pairs, delays }
    }

    /// Up to a constant. An onset is uniform within its bounds.
    fn log(&self, law: &Law) -> f64 {
        let (mean, mut known) = (law.mean(), vec![[None; 2]; self.delays.len()]);
        let term = |&([el, er, sl, sr], count, places): &(Pair, f64, [usize; 4])| {
            let (shortest, longest) = (sl - er, sr - el);
            let lower = shortest < mean;
            let chance = if el < er && sl < sr {
                let [a, b, c, d] = places.map(|at| {
                    *known[at][usize::from(lower)]
                        .get_or_insert_with(|| law.integrated_tail(self.delays[at], lower))
                });
                (d - c) - (b - a)
            } else if shortest < longest {
                (law.tail(longest, lower) - law.tail(shortest, lower)).abs()
            } else {
                law.density(longest)
            };
            count * chance.ln()
        };
        self.pairs.iter().map(term).sum()
    }
}

impl Likelihood for PairLikelihood {
    fn estimate(&self, at: &[f64], _: usize, _: Seed, _: &Control) -> Result<Estimate> {
        Ok(Estimate::of(self.log(&law_at(&self.start, [at[0], at[1]]))))
    }
}

/// The chain moves on the logs of the parameters; a lognormal's first is a log already.
fn law_at(start: &Law, [x, y]: [f64; 2]) -> Law {
    let first = if start.family == Family::Lognormal { x } else { x.exp() };
    Law { params: [first, y.exp()], ..*start }
}

/// Densities on the chain's scale, the ones that EpiEstim's fit amounts to.
fn log_prior(law: &Law, [x, y]: [f64; 2]) -> f64 {
    let ([shape, scale], vague) = (law.params, |z: f64| -0.5 * (z / 1000.0).powi(2));
    match law.family {
        Family::Gamma => 0.5 * (shape * trigamma(shape) - 1.0).ln() - y,
        Family::Weibull => vague(x) - 0.999 * y - 0.001 * scale,
        Family::Lognormal => vague(x) + vague(y),
    }
}

/// The parameters at each of `steps` steps of a Metropolis chain, after `burnin` others.
pub fn fit_pairs(
    pairs: &[Pair],
    start: Law,
    burnin: usize,
    steps: usize,
    control: &Control,
) -> Result<Vec<[f64; 2]>> {
    /// Steps between two reports of progress.
    const PIECE: usize = 1000;
    check_fits(64.0 * steps as f64, || format!("A chain of {steps} steps"))?;
    let density = |at: &[f64]| {
        let (at, is_near) = ([at[0], at[1]], at.iter().all(|x| x.abs() < REACH));
        Ok(if is_near { log_prior(&law_at(&start, at), at) } else { f64::NEG_INFINITY })
    };
    let support = Support { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
    let unknowns = [0, 1].map(|place| Unknown { place, support, law: None });
    let space = Space { params: &[0.0; 2], unknowns: &unknowns, density: Some(&density) };
    let likelihood = &PairLikelihood::new(pairs, start);
    let posterior = Posterior { likelihood, space, deadline: None, control };
    let [a, b] = start.params;
    let at = vec![if start.family == Family::Lognormal { a } else { a.ln() }, b.ln()];
    if !posterior.evaluate(at.clone(), 1, control.seed)?.log_density().is_finite() {
        let message = format!("`si_data` is impossible at the starting parameters, {a} and {b}.");
        return Err(Error::input(message).hint("Give other `init_pars` to `make_mcmc_control()`."));
    }
    let variance = 1.0 / pairs.len() as f64;
    let peaks = vec![Peak::new(at.clone(), vec![variance, 0.0, 0.0, variance], 1.0)?];
    let (mixture, chains) =
        (Mixture { peaks, independence: 0.2 }, vec![Chain { at, log_likelihood: None }]);
    let mut sampler = Sampler { mixture, particles: 1, chains };
    for (window, length) in WARM_UP.into_iter().enumerate() {
        sampler.warm_up(&posterior, (length, 1), control.seed.child(0).child(window))?;
    }
    control.expect((burnin + steps) as u64);
    let mut chain = Vec::with_capacity(steps);
    for done in (0..burnin + steps).step_by(PIECE) {
        let length = PIECE.min(burnin + steps - done);
        let draws =
            sampler.run(&posterior, (length, MOVES_A_STEP), control.seed.child(1).child(done))?;
        let visited = draws[0].path.as_chunks().0.iter();
        let kept = visited.skip(burnin.saturating_sub(done));
        chain.extend(kept.map(|&at| law_at(&start, at).params));
        control.advance(length as u64);
    }
    Ok(chain)
}
