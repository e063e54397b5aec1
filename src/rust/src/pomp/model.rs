//! From the list that R builds to the engine's model.

use super::foreign::foreign;
use crate::border::{FromR, Named, Record, as_numbers, mismatch, record};
use crate::call::Outcome;
use epiox_engine::Error;
use epiox_engine::pomp::{Code, Covariates, Names, Role, Specification, Stepper, Units, Visible};
use epiox_engine::snippet::source::Source;
use epiox_engine::snippet::table::Table;
use extendr_api::prelude::*;

pub use super::foreign::{FunctionScope, call_for_numbers};

impl FromR for Role {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let found = Role::ALL.into_iter().find(|(_, name)| value.as_str() == Some(name));
        found.map(|(role, _)| role).ok_or_else(|| mismatch(path, "a component's name", value))
    }
}

/// Places that R counts from 1, counted from 0.
#[derive(Default)]
pub struct Places(pub Vec<usize>);

impl FromR for Places {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let places = Vec::<usize>::from_r(value, path)?.into_iter().map(|at| at.checked_sub(1));
        let places = places.collect::<Option<_>>();
        places.map(Places).ok_or_else(|| mismatch(path, "whole numbers from 1", value))
    }
}

/// The names that a snippet sees, with their storage rows.
#[derive(Default)]
struct Rows(Vec<(String, usize)>);

impl FromR for Rows {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let names = value.names().into_iter().flatten().map(str::to_owned);
        Ok(Rows(names.zip(Places::from_r(value, path)?.0).collect()))
    }
}

record! {
    /// A function that gives a foreign component's plan, or else a snippet.
    struct Component {
        fun: Option<Function>,
        code: Option<Vec<String>>,
        globals: Option<Vec<String>>,
        label: Option<String>,
        states: Option<Rows>,
        params: Option<Rows>,
        covars: Option<Rows>,
        obs: Option<Rows>,
    }
}

impl Component {
    fn into_code(self, role: Role) -> Code {
        if let Some(function) = self.fun {
            return foreign(function);
        }
        let source = Source {
            label: self.label.unwrap_or_else(|| role.name().to_owned()),
            globals: self.globals.unwrap_or_default().join("\n"),
            body: self.code.unwrap_or_default().join("\n"),
        };
        let [states, params, covars, obs] = [self.states, self.params, self.covars, self.obs]
            .map(|rows| rows.unwrap_or_default().0);
        Code::Snippet(source, Visible { states, params, covars, obs })
    }
}

record! {
    struct Carried { row: usize, times: Vec<f64> }
}

record! {
    /// A variable's unit counts from 1, and is 0 if it has none.
    struct UnitTable {
        names: Vec<String>,
        states: Vec<usize>,
        params: Vec<usize>,
        covars: Vec<usize>,
        obs: Vec<usize>,
        blocks: Vec<Places>,
        pooled: Vec<Places>,
        pull: f64,
    }
}

impl FromR for Units {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let UnitTable { names, states, params, covars, obs, blocks, pooled, pull } =
            UnitTable::from_r(value, path)?;
        let [states, params, covars, obs] = [states, params, covars, obs]
            .map(|units| units.into_iter().map(|unit| unit.checked_sub(1)).collect());
        let [groups, pooled] =
            [blocks, pooled].map(|all| all.into_iter().map(|one| one.0).collect());
        Ok(Units { names, states, params, covars, obs, groups, pooled, pull })
    }
}

/// What a model holds besides a component for each role.
const FIELDS: [&str; 18] = [
    "statenames",
    "paramnames",
    "covarnames",
    "obsnames",
    "t0",
    "times",
    "data",
    "accumvars",
    "carried",
    "covar_times",
    "covar_table",
    "covar_order",
    "userdata",
    "stepper",
    "delta_t",
    "stoichiometry",
    "hmax",
    "units",
];

/// A numeric vector, array or `dgCMatrix`.
fn table(value: &Robj) -> Option<Table> {
    let whole = |name: &str| Vec::<usize>::from_r(&value.get_attrib(name)?, name).ok();
    if value.inherits("dgCMatrix") {
        let values = as_numbers(&value.get_attrib("x")?)?;
        return Table::sparse(*whole("Dim")?.first()?, &whole("p")?, &whole("i")?, values);
    }
    let values = as_numbers(value)?;
    Table::dense(whole("dim").unwrap_or(vec![values.len()]), values)
}

fn stepper(model: &Record) -> Outcome<Stepper> {
    Ok(match model.field::<String>("stepper")?.as_str() {
        "euler" => Stepper::Euler(model.field("delta_t")?),
        "discrete" => Stepper::Discrete(model.field("delta_t")?),
        "gillespie" => Stepper::Gillespie {
            stoichiometry: model.field("stoichiometry")?,
            longest: model.field("hmax")?,
        },
        "onestep" => Stepper::OneStep,
        other => return Err(Error::input(format!("There is no stepper `{other}`."))),
    })
}

/// The result's foreign components must run while a scope lives.
pub fn specification(model: &Robj, _scope: &FunctionScope) -> Outcome<Specification> {
    let known: Vec<&str> = FIELDS.into_iter().chain(Role::ALL.map(|(_, name)| name)).collect();
    let model = Record::new(model, "model", &known)?;
    let mut code = Vec::new();
    for (role, name) in Role::ALL {
        let component = model.field::<Option<Component>>(name)?;
        code.extend(component.map(|component| (role, component.into_code(role))));
    }
    let numbers = |name| model.field::<Option<Vec<f64>>>(name).map(Option::unwrap_or_default);
    let texts = |name| model.field::<Option<Vec<String>>>(name).map(Option::unwrap_or_default);
    let userdata =
        model.field::<Option<Named<Robj>>>("userdata")?.into_iter().flat_map(|all| all.0);
    let numeric = |(name, value): (String, Robj)| Some((name, table(&value)?));
    let carried = model.field::<Option<Vec<Carried>>>("carried")?.unwrap_or_default();
    Ok(Specification {
        names: Names {
            states: model.field("statenames")?,
            params: model.field("paramnames")?,
            covars: texts("covarnames")?,
            obs: model.field("obsnames")?,
        },
        t0: numbers("t0")?.first().copied().unwrap_or(0.0),
        times: numbers("times")?,
        data: numbers("data")?,
        accumulators: model.field::<Option<Places>>("accumvars")?.unwrap_or_default().0,
        carried: carried.into_iter().map(|one| (one.row.saturating_sub(1), one.times)).collect(),
        covariates: Covariates {
            times: numbers("covar_times")?,
            table: numbers("covar_table")?,
            linear: texts("covar_order")? != ["constant"],
        },
        stepper: stepper(&model)?,
        userdata: userdata.filter_map(numeric).collect(),
        code,
        units: model.field("units")?,
    })
}
