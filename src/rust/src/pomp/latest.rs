//! Keeps the models of the last calls. Reading one takes as long as a small filter, and a loop in R
//! hands over the very same lists each time.

use super::model::{FunctionScope, specification};
use crate::call::Outcome;
use epiox_engine::pomp::Model;
use epiox_engine::simd::Isa;
use extendr_api::prelude::*;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ops::Deref;

/// A larger model is not kept: its machines hold 2 kB a register, and reading it is not what costs.
const MOST_REGISTERS: usize = 1000;
const MOST_NUMBERS: usize = 1_000_000;
/// A loop may call each of a model's components in turn.
const MOST_MODELS: usize = 8;

type Kept = (Robj, Box<Model>);

thread_local! {
    /// Holding the list makes R copy it before any change, so its address stands for its content.
    /// It is not dropped as the thread ends, when R is gone.
    static KEPT: RefCell<ManuallyDrop<Vec<Kept>>> =
        const { RefCell::new(ManuallyDrop::new(Vec::new())) };
}

/// A model that is kept for the next call once this is dropped. Until then a nested call cannot
/// find it.
pub struct Latest(Option<Kept>);

impl Latest {
    pub fn of(list: Robj, scope: &FunctionScope) -> Outcome<Self> {
        let isa = Isa::checked()?.name();
        // SAFETY: the pointers are only compared.
        let is_same = |kept: &Robj| unsafe { kept.get() == list.get() };
        let kept = KEPT.with_borrow_mut(|all| {
            let place = all.iter().position(|kept| is_same(&kept.0) && kept.1.isa.name() == isa)?;
            Some(all.remove(place))
        });
        if kept.is_some() {
            return Ok(Latest(kept));
        }
        let model = Model::new(specification(&list, scope)?)?;
        Ok(Latest(Some((list, Box::new(model)))))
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
        // A panic may have left a machine half done.
        if is_small && !std::thread::panicking() {
            KEPT.with_borrow_mut(|all| {
                if all.len() == MOST_MODELS {
                    all.remove(0);
                }
                all.extend(self.0.take());
            });
        }
    }
}
