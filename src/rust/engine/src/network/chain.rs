//! A birth-and-death chain, in continuous time, whose stationary law is the ERGM.
//!
//! An absent tie is proposed at some rate q and is born at the rate min(q, odds). A present one
//! dies at the rate min(1, q / odds). The ratio is the odds, whatever q is. Every dyad has a clock
//! of its own, so one that q covers forgets its state at a rate of one or more. The time needed
//! therefore does not grow with the network, and the work in a unit of time follows the number of
//! ties that are free to change.

use super::ergm::{Dyad, below};
use super::partners::Partners;
use super::state::{MOST_TIES, State, too_many_ties};
use super::{Ergm, Tie};
use crate::random::Rng;
use crate::{Control, Error, Result};
use rand::RngExt;
use rand_distr::Exp1;

/// How hard each kind of proposal is pressed.
#[derive(Clone, Copy)]
pub(super) struct Rates {
    /// The factor on the rates of [`Ergm::pick`].
    pub picks: f64,
    /// The rate of walks from each end of each tie. They find the dyads that close triangles.
    pub walks: f64,
}

pub(super) struct Chain<'a> {
    pub ergm: &'a Ergm,
    pub state: &'a mut State,
    pub partners: &'a mut Partners,
    /// This many ties, at the front of the list, may not end.
    pub held: usize,
    /// The onset given to new ties.
    pub onset: i32,
    /// More ties than this mean that the model is degenerate.
    pub most_ties: usize,
}

impl Chain<'_> {
    /// Proposals in a unit of time.
    pub fn pace(&self, rates: Rates) -> f64 {
        let ties = self.state.ties.len();
        rates.picks * self.ergm.total_rate()
            + 2.0 * rates.walks * ties as f64
            + (ties - self.held) as f64
    }

    pub fn run(&mut self, rates: Rates, time: f64, rng: &mut Rng, control: &Control) -> Result<()> {
        self.advance::<true>(rates, time, rng, control)
    }

    /// Births alone for one unit of time. Were the dyads independent and sparse, this would be a
    /// draw from the law, so it leaves the chain little to correct.
    pub fn fill(&mut self, rates: Rates, rng: &mut Rng, control: &Control) -> Result<()> {
        self.advance::<false>(rates, 1.0, rng, control)
    }

    fn advance<const DEATHS: bool>(
        &mut self,
        rates: Rates,
        mut time: f64,
        rng: &mut Rng,
        control: &Control,
    ) -> Result<()> {
        let picks = rates.picks * self.ergm.total_rate();
        let per_pick = picks.recip();
        if picks > MOST_TIES.max(1e3 * self.state.ties.len() as f64) {
            return Err(too_many_ties(picks));
        }
        if self.ergm.is_factored() {
            return self.advance_by_degrees::<DEATHS>(rates, time, rng, control);
        } else if !self.ergm.terms.partner.is_empty() {
            self.state.graph.tabulate_ties();
        }
        loop {
            for _ in 0..2048 {
                let ties = self.state.ties.len();
                let births = picks + 2.0 * rates.walks * ties as f64;
                let total = births + if DEATHS { (ties - self.held) as f64 } else { 0.0 };
                time -= rng.sample::<f64, _>(Exp1) / total;
                if time <= 0.0 || total == 0.0 {
                    return Ok(());
                }
                let event = rng.random::<f64>() * total;
                if event >= births {
                    self.try_death(rates, rng);
                    continue;
                }
                let dyad = if event < picks {
                    self.ergm.pick(event * per_pick, rng)
                } else {
                    self.walk(rng)
                };
                if let Some(dyad) = dyad {
                    self.try_birth(dyad, rates, rng);
                }
            }
            self.check(control)?;
        }
    }

    /// Due after every few thousand events.
    pub fn check(&mut self, control: &Control) -> Result<()> {
        control.check()?;
        self.state.make_room(4096)?;
        if self.state.graph.ties() > self.most_ties {
            return Err(degenerate(format!("it grew past {} ties", self.most_ties)));
        }
        Ok(())
    }

    /// Goes along a random tie and then along another.
    #[inline(always)]
    pub fn walk(&self, rng: &mut Rng) -> Option<Dyad> {
        let end = below(2 * self.state.ties.len(), rng);
        let tie = self.state.ties.get(end / 2)?;
        let (from, middle) =
            if end.is_multiple_of(2) { (tie.tail, tie.head) } else { (tie.head, tie.tail) };
        let (&last, others) = self.state.graph.neighbours(middle).split_last()?;
        let to = *others.get(below(others.len(), rng))?;
        let to = if to == from { last } else { to };
        // The list may still hold the ties of nodes that have left.
        let is_open = self.ergm.nodes.is_active(from) && !self.state.graph.has_tie(from, to);
        is_open.then(|| self.ergm.dyad(from, to))
    }

    /// The dyad's odds given the rest of the network.
    #[inline(always)]
    pub fn odds(&mut self, dyad: Dyad, present: bool) -> f64 {
        self.partners.survey(&self.state.graph, dyad.a, dyad.b, present);
        let degrees = self.partners.ends.map(|(_, degree)| degree);
        match self.ergm.tabled_odds(dyad, degrees) {
            Some(odds) if self.partners.common == 0 => odds,
            _ => self.odds_from_terms(dyad),
        }
    }

    fn odds_from_terms(&self, dyad: Dyad) -> f64 {
        let ergm = self.ergm;
        if self.partners.ends.iter().any(|&end| ergm.limits.is_full(&ergm.nodes, end)) {
            return 0.0;
        }
        let mut log_odds = ergm.log_odds(dyad);
        ergm.terms.dependent_change(&ergm.nodes, self.partners, |stat, x| {
            log_odds += ergm.coef[stat] * x
        });
        log_odds.clamp(-700.0, 700.0).exp()
    }

    /// The rate at which the dyad just surveyed is proposed.
    #[inline]
    pub fn proposal_rate(&self, dyad: Dyad, rates: Rates) -> f64 {
        rates.picks * dyad.rate + rates.walks * self.partners.walks
    }

    #[inline(always)]
    fn try_birth(&mut self, dyad: Dyad, rates: Rates, rng: &mut Rng) {
        let odds = self.odds(dyad, false);
        if rng.random::<f64>() * self.proposal_rate(dyad, rates) < odds
            && !self.state.graph.has_tie(dyad.a, dyad.b)
        {
            self.state.graph.add_tie(dyad.a, dyad.b);
            self.state.ties.push(Tie::new(dyad.a, dyad.b, self.onset));
        }
    }

    #[inline(always)]
    fn try_death(&mut self, rates: Rates, rng: &mut Rng) {
        let index = self.held + below(self.state.ties.len() - self.held, rng);
        let Some(&Tie { tail, head, .. }) = self.state.ties.get(index) else { return };
        let dyad = self.ergm.dyad(tail, head);
        let odds = self.odds(dyad, true);
        if odds < 1e-300 || rng.random::<f64>() * odds < self.proposal_rate(dyad, rates) {
            self.state.graph.remove_tie(tail, head);
            self.state.ties.swap_remove(index);
        }
    }
}

pub(super) fn degenerate(symptom: String) -> Error {
    Error::new("degenerate", format!("The model is degenerate: in simulation {symptom}."))
        .hint("`triangle` and `kstar` often do this. Use `gwesp(0.25, fixed = TRUE)` or `gwdegree` instead.")
        .hint("If you gave coefficients or target statistics, check that they suit a network of this size.")
}
