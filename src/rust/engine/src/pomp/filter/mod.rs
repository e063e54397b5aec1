//! One step of any filter. An [`Update`] says what happens around the model's move, and a [`Walk`]
//! how the parameters change before it.
//!
//! The pass is fused: each block of particles is loaded, perturbed, moved and observed while it is
//! in cache. So resampling is lazy, and a step only chooses the parents that the next will fetch.

mod bootstrap;
mod density;
mod ensemble;
mod layout;
mod moments;
mod resample;
mod swarm;
mod walk;
mod weighted;
mod weights;

pub use bootstrap::Bootstrap;
pub use ensemble::{Correction, Ensemble};
pub use layout::{Layout, Slot};
pub use resample::Ancestors;
pub use swarm::Swarm;
pub use walk::{Kernel, Walk};
pub use weighted::Weighted;

use super::model::{load_rows, store_rows};
use super::{Model, Notes, Role};
use crate::memory::check_fits;
use crate::random::Seed;
use crate::simd::BLOCK;
use crate::snippet::run::{Machine, Messages};
use crate::{Control, Error, Result};
use std::ops::Range;
use swarm::put_away;

/// What a filter does around the model's move.
pub trait Update: Sync {
    /// One block's share of a step's results.
    type Part: Send + Sync;

    /// The columns that it keeps in the swarm, after the layout's.
    fn columns(&self) -> usize;

    /// Fills registers with the `len` particles of a block of the next generation.
    fn load(&self, scene: &Scene, from: Source, wanted: &[Slot], machine: &Machine);

    /// Compares the moved particles with the observation. `kept` holds the block's columns of the
    /// layout, and `own` is for its own.
    fn observe(
        &self,
        pass: Pass,
        machine: &mut Machine,
        kept: &[f64],
        own: &mut [f64],
    ) -> Result<Observed<Self::Part>>;

    /// Joins the blocks' parts, and settles the next generation.
    fn combine(
        &mut self,
        scene: &Scene,
        step: &StepSettings,
        swarm: &mut Swarm,
        parts: &[Self::Part],
        notes: &mut Notes,
    ) -> Result<Weighed>;
}

/// What stays the same from step to step.
pub struct Scene<'a> {
    pub model: &'a Model,
    pub control: &'a Control,
    pub layout: Layout,
}

/// A block of the next generation, and the swarm that it descends from.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub swarm: &'a Swarm,
    pub block: usize,
    pub len: usize,
}

/// One block's turn at one observation.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub scene: &'a Scene<'a>,
    pub step: &'a StepSettings<'a>,
    pub len: usize,
}

pub type Observed<Part> = std::result::Result<Part, Box<Flaw>>;

/// A value of the measurement model that cannot be used.
pub struct Flaw {
    pub error: Error,
    /// The register and lane that hold it, if its cause is still to be found.
    pub place: Option<(usize, usize)>,
    /// The hint, unless a cause is found.
    pub advice: String,
}

/// What to do at one observation.
#[derive(Clone, Copy)]
pub struct StepSettings<'a> {
    pub index: usize,
    pub seed: Seed,
    /// The particles to keep after resampling.
    pub children: usize,
    pub walk: Walk<'a>,
    pub wants_moments: bool,
    pub wants_initial: bool,
}

impl StepSettings<'_> {
    pub fn plain(index: usize, seed: Seed, children: usize) -> Self {
        let (seed, walk) = (seed.child(index), Walk::Still);
        StepSettings { index, seed, children, walk, wants_moments: false, wants_initial: false }
    }

    /// The seed of what [`Update::combine`] draws. Each block has the child of its own number.
    fn update_seed(&self) -> Seed {
        self.seed.child(usize::MAX)
    }
}

#[derive(Default)]
pub struct Weighed {
    pub loglik: f64,
    pub ess: f64,
    /// For each column of the layout, if asked for: its mean after the update, and its mean and
    /// variance before.
    pub moments: Vec<[f64; 3]>,
    /// At the first observation, if asked for: the states at `t0`, by particles.
    pub initial: Vec<f64>,
}

/// What a block has to say besides its part.
#[derive(Default)]
struct Report {
    initial: Vec<f64>,
    messages: Messages,
    /// False if no state is NaN.
    has_nan: bool,
    /// Registers with a NaN for the first time, each with its lane.
    nans: Vec<(usize, usize)>,
}

/// How a block's turn ended. Nearly all are quiet, and so have little to hand over.
enum Turn<Part> {
    Quiet(Part),
    Eventful(Box<(Result<Observed<Part>>, Report)>),
}

pub struct Filter<'a, U: Update> {
    pub scene: Scene<'a>,
    pub update: U,
    pub swarm: Swarm,
    spare: Swarm,
    /// Kept between steps for its room alone.
    parts: Vec<U::Part>,
    /// The size of the next generation.
    children: usize,
    /// Whether one block may take long enough to need a look for Ctrl-C.
    is_slow: bool,
}

impl<'a, U: Update> Filter<'a, U> {
    /// `params` is what the layout was made from. `sizes` are the first and the largest number of
    /// particles.
    pub fn new(
        scene: Scene<'a>,
        update: U,
        params: &[f64],
        (size, capacity): (usize, usize),
    ) -> Result<Self> {
        let columns = scene.layout.slots.len() + update.columns();
        let values = columns as f64 * capacity.next_multiple_of(BLOCK) as f64;
        check_fits(16.0 * values, || format!("{capacity} particles"))
            .map_err(|error| error.hint("Lower `Np`."))?;
        if values > f64::from(i32::MAX) {
            let most = i32::MAX as usize / columns / BLOCK * BLOCK;
            let message = format!("This model can have at most {most} particles.");
            return Err(Error::new("memory", message));
        }
        let (mut swarm, spare) = (Swarm::new(columns, capacity), Swarm::new(columns, capacity));
        swarm.len = size;
        scene.layout.fill(&mut swarm, params);
        let is_slow = scene.model.is_foreign() || scene.model.spec.units.is_some();
        Ok(Filter { is_slow, scene, update, swarm, spare, parts: Vec::new(), children: size })
    }

    fn source(&self, block: usize) -> Source<'_> {
        Source { swarm: &self.swarm, block, len: BLOCK.min(self.children - block * BLOCK) }
    }

    /// Loads a block and moves it to the observation.
    fn propagate(
        &self,
        step: &StepSettings,
        block: usize,
        initial: &mut Vec<f64>,
        machine: &mut Machine,
    ) -> Result<()> {
        let (Scene { model, control, layout }, source) = (&self.scene, self.source(block));
        let (frame, len) = (&model.frame, source.len);
        machine.sampler.reseed(step.seed.child(block));
        load_rows(machine, layout.scale.clone(), &layout.params, 0..len);
        self.update.load(&self.scene, source, layout.inherited(step.index), machine);
        if layout.is_walking {
            step.walk.apply(&self.scene, machine, len);
            model.set_time(machine, model.intervals[step.index].start);
            match model.compiled.later_from_est.as_ref().filter(|_| step.index > 0) {
                Some(program) => machine.run(program, len, control)?,
                None => model.run(Role::FromEst, machine, len, control)?,
            }
        }
        if step.index == 0 {
            model.start(machine, len, control)?;
            if step.wants_initial {
                initial.resize(frame.states.len() * len, 0.0);
                store_rows(machine, frame.states.clone(), initial);
            }
        }
        model.advance(Role::Step, step.index, machine, len, control)
    }

    fn sweep(
        &self,
        step: &StepSettings,
        block: usize,
        out: &mut [f64],
        report: &mut Report,
        machine: &mut Machine,
    ) -> Result<Observed<U::Part>> {
        let (Scene { model, layout, .. }, len) = (&self.scene, self.source(block).len);
        self.propagate(step, block, &mut report.initial, machine)?;
        let (kept, own) = out.split_at_mut(layout.slots.len() * BLOCK);
        report.has_nan = put_away(model.isa, machine, &layout.slots, kept, len);
        model.set_time(machine, model.spec.times[step.index]);
        load_rows(machine, model.frame.obs.clone(), &model.spec.data, step.index..step.index + 1);
        self.update.observe(Pass { scene: &self.scene, step, len }, machine, kept, own)
    }

    fn run_block(
        &self,
        step: &StepSettings,
        block: usize,
        out: &mut [f64],
        notes: &Notes,
    ) -> Turn<U::Part> {
        let (Scene { model, control, .. }, mut report) = (&self.scene, Report::default());
        let is_due = (block + step.index).is_multiple_of(4) || self.is_slow;
        if is_due && let Err(error) = control.check() {
            return Turn::Eventful(Box::new((Err(error), report)));
        }
        model.with_machine(|machine| {
            let outcome = self.sweep(step, block, out, &mut report, machine);
            let Messages { printed, warning } = &machine.messages;
            let is_silent = printed.is_empty() && warning.is_none();
            match outcome {
                Ok(Ok(part)) if is_silent && !report.has_nan && report.initial.is_empty() => {
                    Turn::Quiet(part)
                }
                outcome => {
                    report.messages = std::mem::take(&mut machine.messages);
                    let (states, len) = (model.frame.states.clone(), self.source(block).len);
                    report.nans = model.new_nans(states, machine, len, notes);
                    Turn::Eventful(Box::new((outcome, report)))
                }
            }
        })
    }

    pub fn step(&mut self, step: StepSettings, notes: &mut Notes) -> Result<Weighed> {
        let mut next = std::mem::take(&mut self.spare);
        next.len = self.children;
        let (mut parts, mut initial) = (std::mem::take(&mut self.parts), Vec::new());
        let mut hear = |block, event: Box<(Result<_>, Report)>, notes: &mut Notes| {
            let (outcome, report) = *event;
            notes.messages.append(report.messages);
            initial.extend(report.initial);
            self.explain(&step, block, outcome?, &report.nans, notes)
        };
        let (stride, control) = (next.stride(), self.scene.control);
        let blocks = next.values_mut().chunks_mut(stride);
        if self.children > BLOCK && control.has_threads() {
            let mut turns: Vec<_> = blocks.map(|out| (out, None)).collect();
            control.each(&mut turns, |block, (out, turn)| {
                *turn = Some(self.run_block(&step, block, out, notes))
            });
            for (block, (_, turn)) in turns.into_iter().enumerate() {
                parts.push(match turn.expect("every block has run") {
                    Turn::Quiet(part) => part,
                    Turn::Eventful(event) => hear(block, event, notes)?,
                });
            }
        } else {
            for (block, out) in blocks.enumerate() {
                parts.push(match self.run_block(&step, block, out, notes) {
                    Turn::Quiet(part) => part,
                    Turn::Eventful(event) => hear(block, event, notes)?,
                });
            }
        }
        self.spare = std::mem::replace(&mut self.swarm, next);
        self.children = step.children;
        self.scene.control.advance(1);
        let weighed = self.update.combine(&self.scene, &step, &mut self.swarm, &parts, notes)?;
        parts.clear();
        self.parts = parts;
        Ok(Weighed { initial, ..weighed })
    }

    /// Records where new NaNs arose, and fails if the block has a flaw.
    fn explain(
        &self,
        step: &StepSettings,
        block: usize,
        observed: Observed<U::Part>,
        nans: &[(usize, usize)],
        notes: &mut Notes,
    ) -> Result<U::Part> {
        /// Each search runs the block again, and coupled units pass one NaN to thousands of states.
        const MOST_SEARCHES: usize = 64;
        let model = self.scene.model;
        let cause = |(register, lane)| {
            model.find_cause(register, lane, |machine| {
                let mut out = vec![0.0; self.swarm.stride()];
                self.sweep(step, block, &mut out, &mut Report::default(), machine).map(drop)
            })
        };
        for &(state, lane) in nans {
            if !notes.knows(state) {
                let is_sought = notes.nan_states.len() < MOST_SEARCHES;
                let found = if is_sought { cause((state, lane))? } else { None };
                notes.nan_states.push((state, found.map(|cause| notes.root_of(cause))));
            }
        }
        observed.or_else(|flaw| {
            let Flaw { error, place, advice } = *flaw;
            Err(match place.map(cause).transpose()?.flatten() {
                Some(cause) => model.with_cause(error, &notes.root_of(cause)),
                None => error.hint(advice),
            })
        })
    }

    /// Shows `visit` each block of the next generation, in these slots' registers.
    fn each_block(&self, wanted: &[Slot], mut visit: impl FnMut(Source, &Machine)) {
        self.scene.model.with_machine(|machine| {
            for source in (0..self.children.div_ceil(BLOCK)).map(|block| self.source(block)) {
                self.update.load(&self.scene, source, wanted, machine);
                visit(source, machine);
            }
        })
    }

    /// These columns of the layout, in the next generation.
    pub fn resampled(&self, columns: Range<usize>) -> Swarm {
        let wanted = &self.scene.layout.slots[columns];
        let mut copy = Swarm::new(wanted.len(), self.children);
        copy.len = self.children;
        self.each_block(wanted, |Source { block, len, .. }, machine| {
            for (slot, column) in wanted.iter().zip(copy.block_mut(block).chunks_exact_mut(BLOCK)) {
                machine.registers[slot.register].store(&mut column[..len]);
            }
        });
        copy
    }

    /// The means of these slots in the next generation.
    pub fn means(&self, wanted: &[Slot]) -> Vec<f64> {
        let (mut sums, mut values) = (vec![0.0; wanted.len()], [0.0; BLOCK]);
        self.each_block(wanted, |Source { len, .. }, machine| {
            for (slot, sum) in wanted.iter().zip(&mut sums) {
                machine.registers[slot.register].store(&mut values[..len]);
                *sum += moments::sum(&values[..len]);
            }
        });
        sums.into_iter().map(|sum| sum / self.children as f64).collect()
    }

    /// The next generation's parameters, by particles.
    pub fn parameters(&self) -> Vec<f64> {
        let layout = &self.scene.layout;
        let carried = self.resampled(layout.carried_columns());
        let mut all = layout.params.repeat(self.children);
        for (particle, params) in all.chunks_exact_mut(layout.params.len().max(1)).enumerate() {
            let rows = layout.carried.iter().enumerate();
            rows.for_each(|(column, &row)| params[row] = carried.get(column, particle));
        }
        all
    }
}
