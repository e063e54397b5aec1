//! Reads what R's `epidemic_setting()` and `compile_parameters()` make.

use super::{each, each_of};
use crate::border::FromR;
use crate::call::Outcome;
use crate::fields::Fields;
use crate::network::Edges;
use epiox_engine::epidemic::{
    ArrivalRule, Arrivals, Attribute, Chance, Column, ColumnSource, Exit, FixedGraph, Infection,
    Layer, Model, Parameter, Population, Seeding, Setting, Stage, Start, State,
};
use extendr_api::prelude::*;

pub fn read(fields: &Fields) -> Outcome<Setting> {
    let model = read_model(&fields.list("model")?)?;
    Ok(Setting {
        start: read_start(&fields.list("start")?, &model)?,
        model,
        layers: read_all(fields, "layers", read_layer)?,
        attributes: read_all(fields, "attributes", read_attribute)?,
        feedback: fields.flag("feedback")?,
    })
}

pub fn read_parameters(set: &List) -> Outcome<Vec<Parameter>> {
    let read = |fields: &Fields| {
        Ok(Parameter {
            values: fields.numbers("values")?,
            durations: fields.count("durations")?,
            classes: fields.count("classes")?,
            layers: fields.count("layers")?,
            periods: fields.counts("periods")?,
        })
    };
    each_of(set).iter().map(read).collect()
}

fn read_all<T>(fields: &Fields, name: &str, read: fn(&Fields) -> Outcome<T>) -> Outcome<Vec<T>> {
    each(fields, name).iter().map(read).collect()
}

fn state(fields: &Fields, name: &str) -> Outcome<State> {
    Ok(fields.count(name)? as State)
}

fn small_counts(fields: &Fields, name: &str) -> Outcome<Vec<u32>> {
    Ok(fields.counts(name)?.into_iter().map(|count| count as u32).collect())
}

fn read_model(fields: &Fields) -> Outcome<Model> {
    let read_stage = |stage: &Fields| {
        Ok(Stage { exits: read_all(stage, "exits", read_exit)?, rounded: stage.flag("rounded")? })
    };
    Ok(Model {
        steps: fields.count("steps")?,
        living: fields.counts("living")?.into_iter().map(|flag| flag == 1).collect(),
        groups: fields.counts("groups")?,
        infections: read_all(fields, "infections", read_infection)?,
        stages: read_all(fields, "stages", read_stage)?,
        arrivals: read_all(fields, "arrivals", read_arrivals)?.pop(),
    })
}

fn read_infection(fields: &Fields) -> Outcome<Infection> {
    let inputs = fields.counts("inputs")?;
    Ok(Infection {
        row: fields.count("row")?,
        by: state(fields, "by")?,
        to: state(fields, "to")?,
        probability: inputs[0],
        acts: inputs[1],
        efficacy: inputs[2],
    })
}

fn read_exit(fields: &Fields) -> Outcome<Exit> {
    let chance = match fields.counts("inputs")?[..] {
        [rate] => Chance::Rate(rate),
        [scale, shape] => Chance::Weibull { scale, shape },
        [base, beyond, capacity, slope] => Chance::Crowded { base, beyond, capacity, slope },
        _ => unreachable!("an exit has one, two or four inputs"),
    };
    let (from, to) = (state(fields, "from")?, state(fields, "to")?);
    Ok(Exit { row: fields.count("row")?, from, to, chance })
}

fn read_arrivals(fields: &Fields) -> Outcome<Arrivals> {
    Ok(Arrivals {
        row: fields.count("row")?,
        rate: fields.count("inputs")?,
        rounded: fields.flag("rounded")?,
        parents: fields.counts("parents")?,
    })
}

fn read_start(fields: &Fields, model: &Model) -> Outcome<Start> {
    let everyone = match fields.get("sizes") {
        Some(_) => Population::unplaced(model, &small_counts(fields, "sizes")?),
        None => Population::on_nodes(model, small_counts(fields, "class_of")?),
    };
    let (nodes, states) = (small_counts(fields, "nodes")?, fields.counts("states")?);
    let times = fields.numbers("infected")?;
    let time = |index: usize| times.get(index).filter(|time| !time.is_nan()).map(|&t| t as i32);
    let given = (0..nodes.len()).map(|index| (nodes[index], states[index] as State, time(index)));
    let read_seeding = |seeding: &Fields| {
        let (count, classes) = (seeding.count("count")?, seeding.counts("classes")?);
        Ok(Seeding { state: state(seeding, "state")?, count, classes })
    };
    Ok(Start {
        everyone,
        given: given.collect(),
        seedings: read_all(fields, "seedings", read_seeding)?,
        backdated: fields.flag("backdated")?,
    })
}

fn read_layer(fields: &Fields) -> Outcome<Layer> {
    if let Some(dynamic) = fields.get("dynamic") {
        let model = FromR::from_r(dynamic, "dynamic")?;
        return Ok(Layer::Changing { model, columns: read_all(fields, "columns", read_column)? });
    }
    let nodes = fields.count("n")?;
    let edges = Edges::from_r(fields.get("edges").unwrap_or(&r!(NULL)), "edges")?.among(nodes)?;
    Ok(Layer::Fixed(FixedGraph::new(nodes, &edges, &fields.numbers("weights")?)))
}

fn read_column(fields: &Fields) -> Outcome<Column> {
    let attribute = fields.counts("attribute")?.pop();
    let source = attribute.map_or(ColumnSource::Status, ColumnSource::Attribute);
    Ok(Column { source, values: fields.numbers("values")? })
}

fn read_attribute(fields: &Fields) -> Outcome<Attribute> {
    let rule = match fields.text("rule")?.as_str() {
        "current" => ArrivalRule::Current,
        "t1" => ArrivalRule::Initial,
        "group" => ArrivalRule::Group,
        _ => ArrivalRule::Constant(fields.count("constant")? as u32),
    };
    Ok(Attribute {
        levels: small_counts(fields, "codes")?,
        rule,
        stride: fields.count("stride")? as u32,
    })
}
