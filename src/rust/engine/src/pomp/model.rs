//! A model, compiled and ready to run on blocks.

use super::components::{Code, Compiled, Component};
use super::foreign::Caller;
use super::stepping::Interval;
use super::{Covariates, Frame, Names, Role, Stepper, Units, Visible};
use crate::control::thread_number;
use crate::simd::Isa;
use crate::snippet::interface::NA;
use crate::snippet::run::Machine;
use crate::snippet::table::Table;
use crate::{Control, Error, Result};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Default)]
pub struct Specification {
    pub names: Names,
    pub t0: f64,
    pub times: Vec<f64>,
    /// Observed variables by times; may be empty if nothing is filtered.
    pub data: Vec<f64>,
    /// The states that restart from zero in each interval.
    pub accumulators: Vec<usize>,
    /// Accumulators that go on counting past some of the times, and those times in order.
    pub carried: Vec<(usize, Vec<f64>)>,
    pub covariates: Covariates,
    pub stepper: Stepper,
    pub userdata: Vec<(String, Table)>,
    pub code: Vec<(Role, Code)>,
    /// With them, filters use the components of units in place of the whole model's.
    pub units: Option<Units>,
}

pub struct Model {
    pub spec: Specification,
    pub frame: Frame,
    pub compiled: Arc<Compiled>,
    pub isa: Isa,
    pub(super) intervals: Vec<Interval>,
    /// One for each thread, so that a machine stays in one core's cache.
    machines: Vec<Mutex<Option<Machine>>>,
}

/// Machines kept between blocks. Further threads share them, or make their own.
const MOST_MACHINES: usize = 257;

impl Specification {
    /// Whether a state starts the interval before observation `index` from zero.
    pub fn restarts(&self, state: usize, index: usize) -> bool {
        let is_carried = |(row, times): &(usize, Vec<f64>)| {
            *row == state && times.binary_search_by(|t| t.total_cmp(&self.times[index - 1])).is_ok()
        };
        self.accumulators.contains(&state) && !(index > 0 && self.carried.iter().any(is_carried))
    }

    fn check_shapes(&self) -> Result<()> {
        let Specification { names, covariates, .. } = self;
        let fits =
            |(name, row): &(String, usize), all: &[String]| *row < all.len() && !name.is_empty();
        let names_fit = self.code.iter().all(|(_, code)| match code {
            Code::Snippet(_, Visible { states, params, covars, obs }) => [
                (states, &names.states),
                (params, &names.params),
                (covars, &names.covars),
                (obs, &names.obs),
            ]
            .iter()
            .all(|(visible, all)| visible.iter().all(|one| fits(one, all))),
            Code::Foreign(_) => true,
        });
        let arrays_fit = covariates.table.len() == covariates.times.len() * names.covars.len()
            && [0, names.obs.len() * self.times.len()].contains(&self.data.len())
            && self.accumulators.iter().all(|&state| state < names.states.len())
            && self.units.as_ref().is_none_or(|units| units.fit(names));
        if names_fit && arrays_fit {
            return Ok(());
        }
        Err(Error::input("The model's names and arrays do not fit each other."))
    }
}

impl Model {
    pub fn new(spec: Specification) -> Result<Self> {
        spec.check_shapes()?;
        Ok(Model {
            frame: spec.frame(),
            compiled: Compiled::of(&spec)?,
            isa: Isa::checked()?,
            intervals: spec.stepper.intervals(spec.t0, &spec.times)?,
            machines: (0..MOST_MACHINES).map(|_| Mutex::new(None)).collect(),
            spec,
        })
    }

    pub fn component(&self, role: Role) -> Option<&Component> {
        self.compiled.components[role as usize].as_ref()
    }

    pub fn has(&self, role: Role) -> bool {
        self.component(role).is_some()
    }

    /// Whether a component may read this register.
    pub fn reads(&self, role: Role, register: usize) -> bool {
        self.compiled.reads(role, register)
    }

    /// Whether any component runs outside the engine, and so only on the calling thread.
    pub fn is_foreign(&self) -> bool {
        self.compiled.components.iter().flatten().any(|component| component.program().is_none())
    }

    /// Runs `work` with threads if `blocks` side by side, over `rounds` steps each, repay them.
    pub fn with_threads<T: Send>(
        &self,
        blocks: usize,
        rounds: f64,
        control: &Control,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        control.with_threads(self.useful_threads(blocks, rounds), work)
    }

    pub(super) fn useful_threads(&self, blocks: usize, rounds: f64) -> usize {
        /// Starting the threads takes as long as about this many steps of one block.
        const WORTHWHILE_STEPS: f64 = 200.0;
        let is_worthwhile = !self.is_foreign() && blocks as f64 * rounds >= WORTHWHILE_STEPS;
        if is_worthwhile { blocks } else { 1 }
    }

    /// Lends this thread's machine. It holds what its last borrower left.
    pub fn with_machine<T>(&self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let slot = thread_number() % MOST_MACHINES;
        let mut kept = self.machines[slot].lock().unwrap_or_else(PoisonError::into_inner);
        work(kept.get_or_insert_with(|| Machine::new(&self.compiled.registers, self.isa)))
    }

    /// Sets the time, and the covariates that go with it.
    pub fn set_time(&self, machine: &Machine, time: f64) {
        machine.registers[self.frame.time].share(time);
        let covars = &machine.registers[self.frame.covars.clone()];
        if !covars.is_empty() {
            covars
                .iter()
                .zip(self.spec.covariates.at(time))
                .for_each(|(column, value)| column.share(value));
        }
    }

    /// Like `set_time`, with a time for each lane.
    pub fn set_times(&self, machine: &Machine, times: &[f64]) {
        if times.iter().all(|&time| time == times[0]) {
            return self.set_time(machine, times[0]);
        }
        machine.registers[self.frame.time].load(times);
        let covars = &machine.registers[self.frame.covars.clone()];
        let mut first = 0;
        for run in times.chunk_by(|one, next| one == next).filter(|_| !covars.is_empty()) {
            for (column, value) in covars.iter().zip(self.spec.covariates.at(run[0])) {
                column.vary()[first..][..run.len()].iter().for_each(|cell| cell.set(value));
            }
            first += run.len();
        }
    }

    /// Runs a component. An absent transformation changes nothing, an absent prior is flat, and
    /// anything else that is absent gives NA.
    pub fn run(
        &self,
        role: Role,
        machine: &mut Machine,
        len: usize,
        control: &Control,
    ) -> Result<()> {
        let outputs = self.frame.outputs(role);
        match (self.component(role), role) {
            (Some(Component::Program(program)), _) => {
                return machine
                    .run(program, len, control)
                    .map_err(|error| self.dated(error, role, machine));
            }
            (Some(Component::Foreign(_)), _) => {
                let mut caller = Caller::default();
                let values = caller.call(self, role, &machine.registers[..], 0..len, 0)?;
                load_rows(machine, outputs, values, 0..len)
            }
            (None, Role::ToEst | Role::FromEst | Role::Rprior) => self
                .frame
                .params_for(role)
                .zip(outputs)
                .for_each(|(from, to)| machine.copy(from, to, len)),
            (None, Role::Dprior) => {
                let give_log = machine.registers[self.frame.extra].get(0) != 0.0;
                machine.registers[self.frame.result].share(if give_log { 0.0 } else { 1.0 })
            }
            (None, _) => machine.registers[outputs].iter().for_each(|column| column.share(NA)),
        }
        Ok(())
    }

    /// Adds the time to a snippet's error.
    pub(super) fn dated(&self, error: Error, role: Role, machine: &Machine) -> Error {
        let time = &machine.registers[self.frame.time];
        let has_time = !matches!(role, Role::ToEst | Role::FromEst | Role::Rprior | Role::Dprior);
        if error.is_interrupt() || !has_time || !time.is_shared() {
            return error;
        }
        error.detail(format!("The time was {}.", crate::snippet::format::show(time.get(0))))
    }
}

/// Fills registers from these columns of `array`, which is variables by columns and is recycled.
/// A variable with one value throughout is marked as shared.
pub fn load_rows(machine: &Machine, registers: Range<usize>, array: &[f64], columns: Range<usize>) {
    let height = registers.len();
    if columns.len() == 1 && columns.end * height <= array.len() || array.len() == height {
        let values = &array[if array.len() == height { 0 } else { columns.start * height }..];
        let pairs = machine.registers[registers].iter().zip(values);
        return pairs.for_each(|(column, &value)| column.share(value));
    }
    let available = array.len().checked_div(height).unwrap_or(0);
    for (row, register) in registers.enumerate() {
        if available <= 1 {
            machine.registers[register].share(array.get(row).copied().unwrap_or(NA));
            continue;
        }
        // A division for each value would take longer than a simple component.
        let first = columns.start % available;
        let wrapped = |column: usize| if column < available { column } else { column % available };
        let value = |lane: usize| array[wrapped(first + lane) * height + row];
        if (1..columns.len()).all(|lane| value(lane).to_bits() == value(0).to_bits()) {
            machine.registers[register].share(value(0));
        } else {
            machine.fill(register, columns.len(), value);
        }
    }
}

/// Writes registers into `array`, variables by lanes.
pub fn store_rows(machine: &Machine, registers: Range<usize>, array: &mut [f64]) {
    let height = registers.len();
    for (row, column) in machine.registers[registers].iter().enumerate() {
        let slots = array.chunks_exact_mut(height).enumerate();
        slots.for_each(|(lane, values)| values[row] = column.get(lane));
    }
}
