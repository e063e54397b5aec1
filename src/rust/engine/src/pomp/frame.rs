//! Where a model's variables lie among the registers, and what each component sees of them.

use crate::snippet::interface::{Access, Group, Start};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Rinit,
    Step,
    Rate,
    Dmeasure,
    Rmeasure,
    Emeasure,
    Vmeasure,
    Skeleton,
    Rprior,
    Dprior,
    ToEst,
    FromEst,
    Dprocess,
    Dinit,
    /// These four are for one unit, whose number is `u`.
    UnitDensity,
    UnitMean,
    UnitVariance,
    UnitDraw,
}

impl Role {
    pub const ALL: [(Role, &str); 18] = [
        (Role::Rinit, "rinit"),
        (Role::Step, "step"),
        (Role::Rate, "rate"),
        (Role::Dmeasure, "dmeasure"),
        (Role::Rmeasure, "rmeasure"),
        (Role::Emeasure, "emeasure"),
        (Role::Vmeasure, "vmeasure"),
        (Role::Skeleton, "skeleton"),
        (Role::Rprior, "rprior"),
        (Role::Dprior, "dprior"),
        (Role::ToEst, "toEst"),
        (Role::FromEst, "fromEst"),
        (Role::Dprocess, "dprocess"),
        (Role::Dinit, "dinit"),
        (Role::UnitDensity, "dunit_measure"),
        (Role::UnitMean, "eunit_measure"),
        (Role::UnitVariance, "vunit_measure"),
        (Role::UnitDraw, "runit_measure"),
    ];

    pub fn name(self) -> &'static str {
        Role::ALL[self as usize].1
    }

    pub fn is_of_unit(self) -> bool {
        matches!(self, Role::UnitDensity | Role::UnitMean | Role::UnitVariance | Role::UnitDraw)
    }
}

/// The model's variables in storage order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Names {
    pub states: Vec<String>,
    pub params: Vec<String>,
    pub covars: Vec<String>,
    pub obs: Vec<String>,
}

/// The names that one snippet may use, each with its place in storage.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Visible {
    pub states: Vec<(String, usize)>,
    pub params: Vec<(String, usize)>,
    pub covars: Vec<(String, usize)>,
    pub obs: Vec<(String, usize)>,
}

#[derive(Clone, Debug)]
pub struct Frame {
    pub states: Range<usize>,
    pub params: Range<usize>,
    /// The parameters on the estimation scale.
    pub transformed: Range<usize>,
    pub covars: Range<usize>,
    pub obs: Range<usize>,
    /// The skeleton's result, or the later states for `dprocess`.
    pub next_states: Range<usize>,
    /// The result of `emeasure` or `vmeasure`.
    pub moments: Range<usize>,
    pub time: usize,
    /// `dt`, `give_log`, the event `j`, the unit `u`, or `t_2`.
    pub extra: usize,
    /// No component sees it: it is the filter's own.
    pub spare: usize,
    /// A density or a rate.
    pub result: usize,
}

impl Frame {
    pub fn new(names: &Names, has_vmeasure: bool) -> Self {
        let (states, params, obs) = (names.states.len(), names.params.len(), names.obs.len());
        let mut used = 0;
        let mut take = |count: usize| {
            used += count;
            used - count..used
        };
        Frame {
            states: take(states),
            params: take(params),
            transformed: take(params),
            covars: take(names.covars.len()),
            obs: take(obs),
            next_states: take(states),
            moments: take(if has_vmeasure { obs * obs } else { obs }),
            time: take(1).start,
            extra: take(1).start,
            spare: take(1).start,
            result: take(1).start,
        }
    }

    pub fn registers(&self) -> usize {
        self.result + 1
    }

    /// Where a component takes its parameters from.
    pub fn params_for(&self, role: Role) -> Range<usize> {
        if role == Role::FromEst { &self.transformed } else { &self.params }.clone()
    }

    /// Where a component takes its second array from.
    pub fn obs_for(&self, role: Role) -> Range<usize> {
        if role == Role::Dprocess { &self.next_states } else { &self.obs }.clone()
    }

    pub fn outputs(&self, role: Role) -> Range<usize> {
        match role {
            Role::Rinit | Role::Step => self.states.clone(),
            Role::Skeleton => self.next_states.clone(),
            Role::Rmeasure => self.obs.clone(),
            Role::Emeasure => self.moments.start..self.moments.start + self.obs.len(),
            Role::Vmeasure => self.moments.clone(),
            Role::Rprior | Role::FromEst => self.params.clone(),
            Role::ToEst => self.transformed.clone(),
            _ => self.result..self.result + 1,
        }
    }

    pub fn groups(&self, role: Role, visible: &Visible) -> Vec<Group> {
        use Role::*;
        let input = if matches!(role, Step | Skeleton) { Start::Steady } else { Start::Given };
        let group = |noun, registers: &Range<usize>, names: Vec<(String, usize)>| {
            let (registers, access) = (registers.clone(), Access::ReadOnly);
            Group { noun, registers, names, access, start: Start::Given, whole: false }
        };
        let renamed = |names: &[(String, usize)], before: &str, after: &str| -> Vec<_> {
            names.iter().map(|(name, row)| (format!("{before}{name}{after}"), *row)).collect()
        };
        let single = |name: &str, register: usize| Group {
            access: Access::Local,
            ..group("variable", &(register..register + 1), vec![(name.to_owned(), 0)])
        };
        let output = |group: Group, start| Group { access: Access::Output, start, ..group };
        let result =
            |name| output(Group { noun: "result", ..single(name, self.result) }, Start::Missing);
        let whole = |name| Group { whole: true, ..single(name, self.extra) };
        let states = group("state variable", &self.states, visible.states.clone());
        let params =
            Group { start: input, ..group("parameter", &self.params, visible.params.clone()) };
        let covars = group("covariate", &self.covars, visible.covars.clone());
        let obs = group("observed variable", &self.obs, visible.obs.clone());
        let transformed =
            group("transformed parameter", &self.transformed, renamed(&visible.params, "T_", ""));
        let derived = |names| output(group("result", &self.outputs(role), names), Start::Missing);
        let own = match role {
            Rprior => return vec![output(params, Start::Given)],
            Dprior => return vec![result("lik"), whole("give_log"), params],
            ToEst => return vec![output(transformed, Start::CopyOf(self.params.start)), params],
            FromEst => {
                return vec![output(params, Start::CopyOf(self.transformed.start)), transformed];
            }
            Dprocess => {
                let first = Group { names: renamed(&visible.states, "", "_1"), ..states.clone() };
                let second =
                    group(states.noun, &self.next_states, renamed(&visible.states, "", "_2"));
                let (from, to) = (single("t_1", self.time), single("t_2", self.extra));
                return vec![result("loglik"), from, to, first, second, params, covars];
            }
            Rinit => vec![output(states, Start::Missing)],
            Step => vec![
                Group { start: input, ..single("dt", self.extra) },
                output(states, Start::Given),
            ],
            Rate => vec![output(single("rate", self.result), Start::Missing), whole("j"), states],
            Dmeasure => vec![result("lik"), whole("give_log"), states, obs],
            Rmeasure => vec![states, output(obs, Start::Missing)],
            Emeasure => vec![derived(renamed(&visible.obs, "E_", "")), states],
            Vmeasure => {
                let pairs = visible.obs.iter().flat_map(|(column, across)| {
                    let entry = move |(row, down): &(String, usize)| {
                        (format!("V_{row}_{column}"), down + across * self.obs.len())
                    };
                    visible.obs.iter().map(entry)
                });
                vec![derived(pairs.collect()), states]
            }
            Skeleton => vec![derived(renamed(&visible.states, "D", "")), states],
            Dinit => vec![result("loglik"), states],
            UnitDensity => vec![result("lik"), whole("u"), states, obs],
            UnitMean => vec![result("ey"), whole("u"), states],
            UnitVariance => vec![result("vc"), whole("u"), states],
            UnitDraw => vec![result("unit_draw_"), whole("u"), states],
        };
        // A later group's name hides an earlier one's.
        [single("t", self.time)].into_iter().chain(own).chain([params, covars]).collect()
    }
}
