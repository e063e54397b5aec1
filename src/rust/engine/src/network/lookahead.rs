//! The chain of `chain.rs` for models in which a dyad's odds depend on its ends' degrees alone.
//!
//! Such an event takes so little arithmetic that waiting on its random numbers and on memory would
//! be most of the time. So births are proposed ahead, in batches. And events come at a steady rate,
//! by counting empty places after the list of ties, so that one draw gives the time of many.

use super::Tie;
use super::chain::{Chain, Rates};
use super::state::BATCH;
use crate::random::Rng;
use crate::{Control, Result};
use rand::{RngExt, SeedableRng};
use rand_distr::{Binomial, Gamma};

/// A proposed tie. It is born if its ends' factors on its odds multiply to more than `bar`.
#[derive(Clone, Copy)]
struct Birth {
    a: u32,
    b: u32,
    bar: f64,
}

impl Chain<'_> {
    /// The model must be factored.
    #[inline(never)]
    pub(super) fn advance_by_degrees<const DEATHS: bool>(
        &mut self,
        rates: Rates,
        mut time: f64,
        shared: &mut Rng,
        control: &Control,
    ) -> Result<()> {
        let picks = rates.picks * self.ergm.total_rate();
        let mut births = [Birth { a: 0, b: 0, bar: 0.0 }; BATCH];
        let (mut ready, mut unchecked) = (0, 0);
        // A stream that nothing else sees stays in registers.
        let mut rng = Rng::seed_from_u64(shared.random());
        while time > 0.0 {
            let free = if DEATHS { self.state.ties.len() - self.held } else { 0 };
            if picks == 0.0 && free == 0 {
                break;
            }
            let mut events = ((picks as usize + free) / 32).clamp(4, 2048);
            // Each of the events may add a tie.
            let total = picks + if DEATHS { (free + events) as f64 } else { 0.0 };
            let span = shared.sample(Gamma::new(events as f64, 1.0).expect("a shape")) / total;
            if span > time {
                let earlier = Binomial::new(events as u64 - 1, time / span).expect("a chance");
                events = shared.sample(earlier) as usize;
            }
            let wanted = ((time * picks) as usize).clamp(1, BATCH);
            time -= span;
            // An event's kind is read from its bits, so that a wrong guess is soon found out.
            let last_death = ((1.0 - picks / total) * 2_f64.powi(64)) as u64;
            let per_bit = total * 2_f64.powi(-53);
            for _ in 0..events {
                let event: u64 = rng.random();
                if DEATHS && event < last_death {
                    let place = ((event >> 11) as f64 * per_bit) as u32 as usize;
                    self.offer_death(self.held + place, rates, rng.random());
                    continue;
                }
                if ready == 0 {
                    self.propose(&mut births[..wanted], rates, shared);
                    ready = wanted;
                }
                ready -= 1;
                self.offer_birth(births[ready]);
            }
            unchecked += events;
            if unchecked >= 2048 {
                unchecked = 0;
                self.check(control)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn propose(&self, births: &mut [Birth], rates: Rates, shared: &mut Rng) {
        let (ergm, mut rng) = (self.ergm, shared.clone());
        for birth in births.iter_mut() {
            *birth = match ergm.pick(rng.random(), &mut rng) {
                Some(dyad) => {
                    let bar = rng.random::<f64>() * rates.picks * dyad.rate / ergm.odds(dyad);
                    Birth { a: dyad.a, b: dyad.b, bar }
                }
                None => Birth { a: 0, b: 0, bar: f64::INFINITY },
            };
        }
        *shared = rng;
        self.state.graph.warm(births.iter().map(|birth| (birth.a, birth.b)));
    }

    #[inline(always)]
    fn factor(&self, (a, b): (u32, u32), present: bool) -> f64 {
        let end = |node| (node, self.state.graph.degree(node) - usize::from(present));
        self.ergm.end_factor(end(a)) * self.ergm.end_factor(end(b))
    }

    #[inline(always)]
    fn offer_birth(&mut self, Birth { a, b, bar }: Birth) {
        if bar < self.factor((a, b), false) && !self.state.graph.has_tie(a, b) {
            self.state.graph.add_tie(a, b);
            self.state.ties.push(Tie::new(a, b, self.onset));
        }
    }

    #[inline(always)]
    fn offer_death(&mut self, index: usize, rates: Rates, draw: f64) {
        let Some(&Tie { tail, head, .. }) = self.state.ties.get(index) else { return };
        let dyad = self.ergm.dyad(tail, head);
        let odds = self.ergm.odds(dyad) * self.factor((tail, head), true);
        if draw * odds < rates.picks * dyad.rate || odds < 1e-300 {
            self.state.graph.remove_tie(tail, head);
            self.state.ties.swap_remove(index);
        }
    }
}
