//! Gillespie's direct method, with each lane on its own clock.

use super::stepping::Interval;
use super::{Component, ForeignCall, Model, Role};
use crate::functions::Body;
use crate::simd::Column;
use crate::snippet::format::show;
use crate::snippet::graph::function;
use crate::snippet::run::Machine;
use crate::{Control, Error, Result};

pub fn advance(
    model: &Model,
    stoichiometry: &[f64],
    longest: f64,
    interval: Interval,
    machine: &mut Machine,
    len: usize,
    control: &Control,
) -> Result<()> {
    let frame = &model.frame;
    let events: Vec<&[f64]> = stoichiometry.chunks_exact(frame.states.len().max(1)).collect();
    for state in frame.states.clone() {
        machine.fill(state, len, |lane| machine.registers[state].get(lane));
    }
    let mut clocks = vec![interval.start; len];
    // For each event, lane by lane: the sum of its rate and of those before it.
    let mut cumulative = vec![0.0; (events.len() + 1) * len];
    let (waits, choices) = (Column::shared(0.0), Column::shared(0.0));
    while clocks.iter().any(|&clock| clock < interval.end) {
        control.check()?;
        model.set_times(machine, &clocks);
        let foreign = foreign_rates(model, machine, &clocks, interval.end, events.len())?;
        for event in 0..events.len() {
            machine.registers[frame.extra].share((event + 1) as f64);
            match &foreign {
                Some(rates) => machine.registers[frame.result].load(&rates[event * len..][..len]),
                None => model.run(Role::Rate, machine, len, control)?,
            }
            let (before, sums) = cumulative[event * len..][..2 * len].split_at_mut(len);
            machine.registers[frame.result].store(sums);
            let is_bad = |&lane: &usize| {
                !(0.0..f64::INFINITY).contains(&sums[lane]) && clocks[lane] < interval.end
            };
            if let Some(lane) = (0..len).find(is_bad) {
                return Err(bad_rate(model, machine, event, lane));
            }
            sums.iter_mut().zip(before).for_each(|(sum, before)| *sum += *before);
        }
        for (name, column) in [("exp_rand", &waits), ("unif_rand", &choices)] {
            if let Body::Draw(draw) = function(name).body {
                draw(&mut machine.sampler, &[], column, len);
            }
        }
        for (lane, clock) in
            clocks.iter_mut().enumerate().filter(|(_, clock)| **clock < interval.end)
        {
            let total = cumulative[events.len() * len + lane];
            let (next, limit) =
                (*clock + waits.get(lane) / total, interval.end.min(*clock + longest));
            *clock = next.min(limit);
            let point = choices.get(lane) * total;
            let is_chosen = |event: &usize| cumulative[(event + 1) * len + lane] > point;
            let Some(event) = (0..events.len()).find(is_chosen).filter(|_| next <= limit) else {
                continue;
            };
            for (column, change) in
                machine.registers[frame.states.clone()].iter().zip(events[event])
            {
                column.cells()[lane].set(column.get(lane) + change);
            }
        }
    }
    Ok(())
}

/// The lanes' rates by events, if they are computed outside the engine. A call there is dear, so one
/// serves all events, and the lanes that have reached `end` are left out.
fn foreign_rates(
    model: &Model,
    machine: &Machine,
    clocks: &[f64],
    end: f64,
    events: usize,
) -> Result<Option<Vec<f64>>> {
    let Some(Component::Foreign(foreign)) = model.component(Role::Rate) else { return Ok(None) };
    let (frame, len) = (&model.frame, clocks.len());
    let live: Vec<usize> = (0..len).filter(|&lane| clocks[lane] < end).collect();
    let rows = |registers: std::ops::Range<usize>| {
        let columns = &machine.registers[registers];
        let lane = |&lane: &usize| columns.iter().map(move |column| column.get(lane));
        live.iter().flat_map(lane).collect::<Vec<f64>>().repeat(events)
    };
    let found = foreign(ForeignCall {
        states: rows(frame.states.clone()),
        params: rows(frame.params.clone()),
        covars: rows(frame.covars.clone()),
        obs: Vec::new(),
        times: rows(frame.time..frame.time + 1),
        extra: (1..=events)
            .flat_map(|event| std::iter::repeat_n(event as f64, live.len()))
            .collect(),
    })?;
    if found.len() != events * live.len() {
        return Err(Error::input("`rate` gave the wrong number of values."));
    }
    let mut rates = vec![0.0; events * len];
    for (all, found) in rates.chunks_exact_mut(len).zip(found.chunks_exact(live.len())) {
        live.iter().zip(found).for_each(|(&lane, &rate)| all[lane] = rate);
    }
    Ok(Some(rates))
}

fn bad_rate(model: &Model, machine: &Machine, event: usize, lane: usize) -> Error {
    let value = |register: usize| show(machine.registers[register].get(lane));
    let (rate, time) = (value(model.frame.result), value(model.frame.time));
    let message = format!("The rate of event {} is {rate} at time {time}.", event + 1);
    let mut error = Error::new("model", message).hint("A rate must be finite and not negative.");
    error.details = model.describe(Role::Rate, machine, lane);
    error
}
