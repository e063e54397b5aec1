//! Keeps the model of the last call. Reading one takes as long as a small filter, and a loop in R
//! hands over the very same list each time.

use super::model::{FunctionScope, specification};
use crate::call::Outcome;
use epiox_engine::pomp::Model;
use epiox_engine::simd::Isa;
use extendr_api::prelude::*;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Deref;

/// A larger model is not kept: its machines hold 2 kB a register, and reading it is not what costs.
const MOST_REGISTERS: usize = 1000;
const MOST_NUMBERS: usize = 1_000_000;

thread_local! {
    /// Holding the list makes R copy it before any change, so its address stands for its content.
    /// It is not dropped as the thread ends, when R is gone.
    static KEPT: Cell<Option<ManuallyDrop<Box<(Robj, Model)>>>> = const { Cell::new(None) };
}

/// A model that is kept for the next call once this is dropped. Until then a nested call cannot
/// find it.
pub struct Latest(Option<Box<(Robj, Model)>>);

impl Latest {
    pub fn of(list: Robj, scope: &FunctionScope) -> Outcome<Self> {
        let isa = Isa::checked()?.name();
        // SAFETY: the pointers are only compared.
        let is_same = |kept: &Robj| unsafe { kept.get() == list.get() };
        let kept = KEPT.take().map(ManuallyDrop::into_inner);
        if let Some(kept) = kept.filter(|kept| is_same(&kept.0) && kept.1.isa.name() == isa) {
            return Ok(Latest(Some(kept)));
        }
        let model = Model::new(specification(&list, scope)?)?;
        Ok(Latest(Some(Box::new((list, model)))))
    }
}

impl Deref for Latest {
    type Target = Model;

    fn deref(&self) -> &Model {
        &self.0.as_ref().expect("it is there until the drop").1
    }
}

impl Drop for Latest {
    fn drop(&mut self) {
        let is_small = self.compiled.registers.initial.len() <= MOST_REGISTERS
            && self.spec.data.len() + self.spec.covariates.table.len() <= MOST_NUMBERS;
        // Foreign components end with their scope, and a panic may have left a machine half done.
        if is_small && !self.is_foreign() && !std::thread::panicking() {
            drop(KEPT.replace(self.0.take().map(ManuallyDrop::new)).map(ManuallyDrop::into_inner));
        }
    }
}
