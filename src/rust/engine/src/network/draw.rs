//! Draws from a static ERGM: exactly if its dyads are independent, and by the chain if not.

use super::chain::{Chain, Rates};
use super::partners::Partners;
use super::series::{Series, relaxation};
use super::state::State;
use super::{Ergm, Terms};
use crate::memory::check_fits;
use crate::random::Rng;
use crate::{Control, Result};

/// The share of ties that a static chain's proposals cover. More would cost more than it gains.
const COVERED: f64 = 0.8;

/// Relaxation times between two draws that are to be independent. The correlation left is 0.7%.
pub(super) const FORGETTING: f64 = 5.0;

/// The least numbers of proposals that the user asks for.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub burn_in: f64,
    pub interval: f64,
}

/// A static chain with all that it owns.
pub(super) struct Walker {
    pub state: State,
    partners: Partners,
    rates: Rates,
    wait: f64,
    pub most_ties: usize,
}

/// A number of ties that no sound model reaches from here.
pub(super) fn tie_limit(ergm: &Ergm, ties: usize) -> usize {
    let plausible = (ties.max(ergm.nodes.present()) as f64).max(ergm.total_rate());
    (30.0 * plausible).clamp(1e4, 5e7).max(2.0 * ties as f64) as usize
}

impl Walker {
    pub fn new(ergm: &Ergm, state: State) -> Self {
        let (partners, most_ties) = (Partners::new(&ergm.terms), tie_limit(ergm, state.ties.len()));
        Walker { state, partners, rates: Rates { picks: 1.0, walks: 0.0 }, wait: 0.0, most_ties }
    }

    pub fn chain<'a>(&'a mut self, ergm: &'a Ergm) -> Chain<'a> {
        let (state, partners, most_ties) = (&mut self.state, &mut self.partners, self.most_ties);
        Chain { ergm, state, partners, held: ergm.limits.fixed.len(), onset: 0, most_ties }
    }

    pub fn tune(&mut self, ergm: &Ergm, rng: &mut Rng) {
        let tuning = self.chain(ergm).tune(COVERED, rng);
        (self.rates, self.wait) = (tuning.rates, tuning.wait);
    }

    pub fn run(&mut self, ergm: &Ergm, time: f64, rng: &mut Rng, control: &Control) -> Result<()> {
        let rates = self.rates;
        self.chain(ergm).run(rates, time, rng, control)
    }

    /// The time that so many proposals take.
    pub fn time_for(&mut self, ergm: &Ergm, proposals: f64) -> f64 {
        let rates = self.rates;
        proposals / self.chain(ergm).pace(rates).max(1.0)
    }

    /// Runs from a state that may be far from typical, tuning afresh as it moves.
    pub fn burn_in(
        &mut self,
        ergm: &Ergm,
        time: f64,
        rng: &mut Rng,
        control: &Control,
    ) -> Result<()> {
        for share in [1.0 / 64.0, 3.0 / 64.0, 3.0 / 16.0, 0.25, 0.5] {
            self.tune(ergm, rng);
            self.run(ergm, share * time, rng, control)?;
        }
        Ok(())
    }

    /// Moves from one typical state to an independent one.
    pub fn forget(
        &mut self,
        ergm: &Ergm,
        relaxation: f64,
        rng: &mut Rng,
        control: &Control,
    ) -> Result<()> {
        self.tune(ergm, rng);
        self.run(ergm, (FORGETTING * relaxation).max(self.wait), rng, control)
    }

    pub fn statistics(&self, ergm: &Ergm) -> Vec<f64> {
        ergm.terms.statistics(&ergm.nodes, &self.state.graph)
    }

    /// Runs until it has run many times longer than its statistics remember, and gives that memory.
    /// A drift reads as a long memory, so this is a burn-in too.
    pub fn settle(&mut self, ergm: &Ergm, rng: &mut Rng, control: &Control) -> Result<f64> {
        self.burn_in(ergm, 8.0, rng, control)?;
        let draws = if self.state.ties.len() > 20_000 { 32 } else { 128 };
        let mut interval = 1.0;
        loop {
            let mut series = Series::default();
            self.tune(ergm, rng);
            for _ in 0..draws {
                self.run(ergm, interval, rng, control)?;
                series.0.push(self.statistics(ergm));
            }
            let inefficiency = series.inefficiency();
            if 8.0 * inefficiency <= f64::from(draws) || interval >= 64.0 {
                return Ok(relaxation(inefficiency, interval));
            }
            interval *= 2.0;
        }
    }
}

pub struct Request<'a> {
    pub count: usize,
    /// The network that a chain starts from.
    pub start: &'a [(u32, u32)],
    /// The chain's relaxation time, if `start` is typical and a fit has measured it.
    pub relaxation: Option<f64>,
    pub effort: Effort,
    /// Whether each draw goes on from the last, rather than from the start.
    pub sequential: bool,
    pub monitor: &'a Terms,
    pub keep_edges: bool,
}

#[derive(Default)]
pub struct Draws {
    /// The monitored statistics, draw after draw.
    pub statistics: Vec<f64>,
    /// Each draw's edges if they were asked for, and else the last's.
    pub edges: Vec<Vec<(u32, u32)>>,
    pub relaxation: f64,
}

pub fn simulate(ergm: &Ergm, request: &Request, control: &Control) -> Result<Draws> {
    let Request { count, effort, monitor, keep_edges, .. } = *request;
    let ties = if ergm.is_independent() { ergm.total_rate() } else { request.start.len() as f64 };
    let bytes = 16.0 * monitor.count() as f64 + 64.0 + if keep_edges { 16.0 * ties } else { 0.0 };
    check_fits(bytes * count as f64, || format!("{count} networks"))?;
    control.expect(count as u64);
    let record = |state: &State, index: usize| {
        control.advance(1);
        let kept = if keep_edges { state.ties.len() } else { 0 };
        check_fits(16.0 * kept as f64, || format!("{count} networks of about {kept} ties"))?;
        let edges = (keep_edges || index + 1 == count).then(|| state.edges());
        Ok((monitor.statistics(&ergm.nodes, &state.graph), edges))
    };
    let stream = |index: usize| control.seed.child(index).rng();
    let mut relaxation = 1.0;
    let records = if ergm.is_independent() {
        control
            .map(count, |index| record(&State::draw(ergm, &mut stream(index), control)?, index))?
    } else {
        let rng = &mut control.seed.rng();
        let mut walker = Walker::new(ergm, State::from_edges(ergm, request.start));
        relaxation = request.relaxation.map_or_else(|| walker.settle(ergm, rng, control), Ok)?;
        let prepare = |walker: &mut Walker, rng: &mut Rng| {
            walker.forget(ergm, relaxation, rng, control)?;
            let time = walker.time_for(ergm, effort.burn_in);
            walker.run(ergm, time, rng, control)
        };
        if request.sequential {
            prepare(&mut walker, rng)?;
            let interval = walker.time_for(ergm, effort.interval).max(3.0 * relaxation);
            let next = |index| {
                control.check()?;
                walker.run(ergm, if index > 0 { interval } else { 0.0 }, rng, control)?;
                record(&walker.state, index)
            };
            (0..count).map(next).collect::<Result<_>>()?
        } else {
            control.map(count, |index| {
                let mut own = Walker::new(ergm, walker.state.clone());
                prepare(&mut own, &mut stream(index))?;
                record(&own.state, index)
            })?
        }
    };
    let mut draws = Draws { relaxation, ..Draws::default() };
    for (statistics, edges) in records {
        draws.statistics.extend(statistics);
        draws.edges.extend(edges);
    }
    Ok(draws)
}
