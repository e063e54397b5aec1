//! Which of a model's variables each particle carries.

use super::Swarm;
use crate::pomp::Model;
use crate::{Error, Result};
use std::ops::Range;

/// A column of the swarm, and the register in which it works.
#[derive(Clone, Copy)]
pub struct Slot {
    pub column: usize,
    pub register: usize,
}

/// The columns are the states, the parameters that differ between particles, and perhaps a tag.
pub struct Layout {
    /// Every parameter; those in `carried` are overridden.
    pub params: Vec<f64>,
    pub carried: Vec<usize>,
    /// The registers that take `params`: those of the natural scale, or of the estimation scale.
    pub scale: Range<usize>,
    pub is_walking: bool,
    /// By column.
    pub slots: Vec<Slot>,
    states: usize,
    /// All slots but those of accumulators that restart at every time.
    lasting: Vec<Slot>,
}

impl Layout {
    /// For parameters that stay as they are. `params` is parameters by columns.
    pub fn fixed(model: &Model, params: &[f64]) -> Result<Self> {
        Layout::new(model, params, |_| false, false)
    }

    /// For parameters on the estimation scale, of which `moves` marks those that will walk.
    pub fn walking(model: &Model, params: &[f64], moves: impl Fn(usize) -> bool) -> Result<Self> {
        Layout::new(model, params, moves, true)
    }

    fn new(
        model: &Model,
        params: &[f64],
        moves: impl Fn(usize) -> bool,
        is_walking: bool,
    ) -> Result<Self> {
        let scale = if is_walking { &model.frame.transformed } else { &model.frame.params }.clone();
        let (states, height) = (model.frame.states.clone(), scale.len());
        if params.len() < height || !params.len().is_multiple_of(height.max(1)) {
            return Err(Error::input("A filter needs a value for each parameter."));
        }
        let differs = |row: usize| {
            let mut values = params[row..].iter().step_by(height);
            values.any(|value| value.to_bits() != params[row].to_bits())
        };
        let carried: Vec<usize> = (0..height).filter(|&row| moves(row) || differs(row)).collect();
        let registers = states.clone().chain(carried.iter().map(|row| scale.start + row));
        let slots: Vec<Slot> =
            registers.enumerate().map(|(column, register)| Slot { column, register }).collect();
        let mut restarts = vec![false; slots.len()];
        model.spec.accumulators.iter().for_each(|&state| restarts[state] = true);
        for &(state, _) in model.spec.carried.iter().filter(|one| one.0 < states.len()) {
            restarts[state] = false;
        }
        let lasting = slots.iter().copied().filter(|slot| !restarts[slot.column]).collect();
        let (params, states) = (params[..height].to_vec(), states.len());
        Ok(Layout { params, carried, scale, is_walking, slots, states, lasting })
    }

    /// Adds a column that holds the number of each particle's first ancestor.
    pub fn with_tag(mut self, model: &Model) -> Self {
        let tag = Slot { column: self.slots.len(), register: model.frame.spare };
        self.slots.push(tag);
        self.lasting.push(tag);
        self
    }

    pub fn carried_columns(&self) -> Range<usize> {
        self.states..self.states + self.carried.len()
    }

    /// The tag's column, or none.
    pub fn tag_columns(&self) -> Range<usize> {
        self.carried_columns().end..self.slots.len()
    }

    /// What a particle takes from its parent on the way to observation `index`.
    pub(super) fn inherited(&self, index: usize) -> &[Slot] {
        if index == 0 { &self.slots[self.states..] } else { &self.lasting }
    }

    /// Gives the first generation its parameters, whose columns are recycled, and its tags.
    pub(super) fn fill(&self, swarm: &mut Swarm, params: &[f64]) {
        for (column, &row) in self.carried_columns().zip(&self.carried) {
            let values = params[row..].iter().step_by(self.params.len()).cycle().take(swarm.len);
            values.enumerate().for_each(|(particle, &value)| swarm.set(column, particle, value));
        }
        for column in self.tag_columns() {
            (0..swarm.len).for_each(|particle| swarm.set(column, particle, particle as f64));
        }
    }
}
