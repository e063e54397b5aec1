//! Gillespie's direct method, with each lane on its own clock.

use super::foreign::Caller;
use super::stepping::Interval;
use super::{Component, Model, Role};
use crate::simd::Column;
use crate::snippet::compile::Program;
use crate::snippet::format::show;
use crate::snippet::run::{Machine, ScalarProgram};
use crate::{Control, Error, Result};

/// So few lanes are quicker one at a time than as a block.
const FEW_LANES: usize = 4;
/// After this many rounds it is worth preparing to run them so.
const FEW_ROUNDS: usize = 4;

/// The lanes of a block, between two observations.
struct Race<'a> {
    model: &'a Model,
    machine: &'a mut Machine,
    control: &'a Control,
    events: usize,
    clocks: Vec<f64>,
    /// The lanes that have not reached the end.
    live: Vec<usize>,
    /// For each event, lane by lane: the sum of the rates before it. Then the totals.
    cumulative: Vec<f64>,
}

pub fn advance(
    model: &Model,
    stoichiometry: &[f64],
    longest: f64,
    interval: Interval,
    machine: &mut Machine,
    len: usize,
    control: &Control,
) -> Result<()> {
    let (frame, height) = (&model.frame, model.frame.states.len().max(1));
    for state in frame.states.clone().filter(|&state| machine.registers[state].is_shared()) {
        let value = machine.registers[state].get(0);
        machine.registers[state].vary()[..len].iter().for_each(|cell| cell.set(value));
    }
    model.set_time(machine, interval.start);
    let events = stoichiometry.len() / height;
    let (clocks, cumulative) = (vec![interval.start; len], vec![0.0; (events + 1) * len]);
    let live = (0..len).filter(|_| interval.start < interval.end).collect();
    let mut race = Race { model, machine, control, events, clocks, live, cumulative };
    let (waits, choices) = (Column::shared(0.0), Column::shared(0.0));
    let (mut round, mut caller, mut alone) = (0, Caller::default(), None);
    while !race.live.is_empty() {
        let is_few = race.live.len() <= FEW_LANES;
        if !is_few || round % 16 == 0 {
            control.check()?;
        }
        round += 1;
        match model.component(Role::Rate) {
            Some(Component::Foreign(_)) => race.foreign_rates(&mut caller)?,
            Some(Component::Program(program))
                if is_few && round > FEW_ROUNDS && race.machine.trace.is_none() =>
            {
                match alone.get_or_insert_with(|| Alone::new(model, program)) {
                    Some(alone) => race.rates_alone(alone)?,
                    None => race.block_rates()?,
                }
            }
            _ => race.block_rates()?,
        }
        let Race { machine, clocks, live, cumulative, .. } = &mut race;
        machine.sampler.exp_rand(&waits, len);
        machine.sampler.unif_rand(&choices, len);
        let states = &machine.registers[frame.states.clone()];
        live.retain(|&lane| {
            let (total, clock) = (cumulative[events * len + lane], &mut clocks[lane]);
            let (next, limit) =
                (*clock + waits.get(lane) / total, interval.end.min(*clock + longest));
            *clock = next.min(limit);
            let point = choices.get(lane) * total;
            // Counting takes no branch that a CPU could mispredict.
            let event = (1..=events).filter(|sum| cumulative[sum * len + lane] <= point).count();
            if event < events && next <= limit {
                for (column, change) in states.iter().zip(&stoichiometry[event * height..]) {
                    column.cells()[lane].set(column.get(lane) + change);
                }
            }
            *clock < interval.end
        });
    }
    Ok(())
}

/// The rates' snippet, with registers for one lane.
struct Alone<'a> {
    program: ScalarProgram<'a>,
    /// The parameters that it reads.
    reads: Vec<usize>,
    registers: Vec<f64>,
    /// The lane whose parameters the registers hold.
    lane: usize,
}

impl<'a> Alone<'a> {
    fn new(model: &Model, program: &'a Program) -> Option<Self> {
        let params = &model.frame.params;
        Some(Alone {
            program: ScalarProgram::new(program)?,
            reads: program.reads.iter().copied().filter(|read| params.contains(read)).collect(),
            registers: model.compiled.registers.initial.clone(),
            lane: usize::MAX,
        })
    }
}

impl Race<'_> {
    /// Gives each lane its time, and the live ones their covariates.
    fn set_times(&self) {
        let (Model { frame, spec, .. }, registers) = (self.model, &self.machine.registers);
        if registers[frame.time].is_shared() {
            return self.model.set_times(self.machine, &self.clocks);
        }
        registers[frame.time].load(&self.clocks);
        let covars = &registers[frame.covars.clone()];
        if frame.covars.clone().any(|covar| self.model.reads(Role::Rate, covar)) {
            for &lane in &self.live {
                let values = covars.iter().zip(spec.covariates.at(self.clocks[lane]));
                values.for_each(|(column, value)| column.cells()[lane].set(value));
            }
        }
    }

    fn block_rates(&mut self) -> Result<()> {
        let (frame, len) = (&self.model.frame, self.clocks.len());
        self.set_times();
        for event in 0..self.events {
            self.machine.registers[frame.extra].share((event + 1) as f64);
            self.model.run(Role::Rate, self.machine, len, self.control)?;
            let (before, sums) = self.cumulative[event * len..][..2 * len].split_at_mut(len);
            self.machine.registers[frame.result].store(sums);
            if !sums.iter().fold(true, |all, &rate| all & is_rate(rate))
                && let Some(&lane) = self.live.iter().find(|&&lane| !is_rate(sums[lane]))
            {
                let rate = sums[lane];
                return Err(self.bad_rate(event, lane, rate));
            }
            sums.iter_mut().zip(before).for_each(|(sum, before)| *sum += *before);
        }
        Ok(())
    }

    /// One call serves all events, and leaves out the lanes that have reached the end.
    fn foreign_rates(&mut self, caller: &mut Caller) -> Result<()> {
        self.set_times();
        let (registers, lanes) = (&self.machine.registers[..], self.live.iter().copied());
        let mut rates = caller.call(self.model, Role::Rate, registers, lanes, self.events)?.iter();
        for place in 0..self.live.len() {
            for (event, &rate) in (0..self.events).zip(&mut rates) {
                self.add_rate(event, self.live[place], rate)?;
            }
        }
        Ok(())
    }

    fn rates_alone(&mut self, alone: &mut Alone) -> Result<()> {
        let (Model { frame, spec, .. }, registers) = (self.model, &mut alone.registers);
        for place in 0..self.live.len() {
            let (lane, columns) = (self.live[place], &self.machine.registers);
            if std::mem::replace(&mut alone.lane, lane) != lane {
                alone.reads.iter().for_each(|&param| registers[param] = columns[param].get(lane));
            }
            frame.states.clone().for_each(|state| registers[state] = columns[state].get(lane));
            let time = self.clocks[lane];
            registers[frame.time] = time;
            if !frame.covars.is_empty() {
                let values = frame.covars.clone().zip(spec.covariates.at(time));
                values.for_each(|(covar, value)| registers[covar] = value);
            }
            for event in 0..self.events {
                registers[frame.extra] = (event + 1) as f64;
                let messages = &mut self.machine.messages;
                if let Err(error) = alone.program.run(registers, false, messages, self.control) {
                    self.model.set_time(self.machine, time);
                    return Err(self.model.dated(error, Role::Rate, self.machine));
                }
                self.add_rate(event, lane, registers[frame.result])?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn add_rate(&mut self, event: usize, lane: usize, rate: f64) -> Result<()> {
        if !is_rate(rate) {
            return Err(self.bad_rate(event, lane, rate));
        }
        let (len, before) = (self.clocks.len(), event * self.clocks.len() + lane);
        self.cumulative[before + len] = rate + self.cumulative[before];
        Ok(())
    }

    #[cold]
    fn bad_rate(&self, event: usize, lane: usize, rate: f64) -> Error {
        self.model.set_time(self.machine, self.clocks[lane]);
        let (rate, time) = (show(rate), show(self.clocks[lane]));
        let message = format!("The rate of event {} is {rate} at time {time}.", event + 1);
        let mut error =
            Error::new("model", message).hint("A rate must be finite and not negative.");
        error.details = self.model.describe(Role::Rate, self.machine, lane);
        error
    }
}

fn is_rate(rate: f64) -> bool {
    (0.0..f64::INFINITY).contains(&rate)
}
