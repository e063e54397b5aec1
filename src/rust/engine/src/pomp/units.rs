//! The units of a coupled model, and which variables belong to each.

use super::{Model, Names};

#[derive(Clone, Debug, Default)]
pub struct Units {
    pub names: Vec<String>,
    /// For each variable of a kind, the unit that it belongs to, if any.
    pub states: Vec<Option<usize>>,
    pub params: Vec<Option<usize>>,
    pub covars: Vec<Option<usize>>,
    pub obs: Vec<Option<usize>>,
    /// The units that are resampled together: a partition.
    pub groups: Vec<Vec<usize>>,
    /// For each shared parameter of a search, the rows of its copies.
    pub pooled: Vec<Vec<usize>>,
    /// The share of the way to their common mean that those go at each observation.
    pub pull: f64,
}

impl Units {
    pub(super) fn fit(&self, names: &Names) -> bool {
        let count = self.names.len();
        let kinds = [
            (&self.states, &names.states),
            (&self.params, &names.params),
            (&self.covars, &names.covars),
            (&self.obs, &names.obs),
        ];
        let mut members = self.groups.concat();
        members.sort_unstable();
        let are_owned = kinds.iter().all(|(owners, names)| {
            owners.len() == names.len() && owners.iter().flatten().all(|&unit| unit < count)
        });
        are_owned
            && count > 0
            && members.into_iter().eq(0..count)
            && !self.groups.iter().any(Vec::is_empty)
            && self.pooled.iter().flatten().all(|&row| row < names.params.len())
    }
}

impl Model {
    pub(super) fn unit_of(&self, register: usize) -> Option<usize> {
        let (frame, units) = (&self.frame, self.spec.units.as_ref()?);
        let kinds = [
            (&frame.states, &units.states),
            (&frame.params, &units.params),
            (&frame.transformed, &units.params),
            (&frame.covars, &units.covars),
            (&frame.obs, &units.obs),
        ];
        let (registers, owners) = kinds.into_iter().find(|kind| kind.0.contains(&register))?;
        owners[register - registers.start]
    }

    /// Whether a variable belongs to one of these units, or to all.
    pub(super) fn concerns(&self, register: usize, units: &[usize]) -> bool {
        self.unit_of(register).is_none_or(|unit| units.contains(&unit))
    }

    /// As in "unit `London`".
    pub(super) fn name_units(&self, units: &[usize]) -> String {
        let all = self.spec.units.as_ref().map_or(&[][..], |units| &units.names);
        let names: Vec<String> = units.iter().map(|&unit| format!("`{}`", all[unit])).collect();
        format!("unit{} {}", if units.len() == 1 { "" } else { "s" }, names.join(", "))
    }
}
