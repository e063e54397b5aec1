//! Reads nodes, terms and models from plain R lists.

use crate::call::Outcome;
use crate::fields::{Fields, as_numbers};
use epiox_engine::Error;
use epiox_engine::network::{
    Column, DegreeTerm, DyadTerm, DynamicModel, Effort, Ergm, Nodes, Pairs, PartnerTerm, Per,
    Shape, Terms, Turnover,
};
use extendr_api::prelude::*;
use std::sync::Arc;

/// A two-column matrix of nodes counted from one. An absent element has no edges.
pub fn read_edges(fields: &Fields, name: &str, nodes: usize) -> Outcome<Vec<(u32, u32)>> {
    let ends = fields.numbers(name)?;
    let (tails, heads) = ends.split_at(ends.len() / 2);
    let is_node = |end: f64| end >= 1.0 && end <= nodes as f64;
    let read = |(&a, &b): (&f64, &f64)| {
        (is_node(a) && is_node(b) && a != b).then(|| (a as u32 - 1, b as u32 - 1))
    };
    let edges: Option<Vec<_>> = tails.iter().zip(heads).map(read).collect();
    edges.ok_or_else(|| {
        Error::input(format!("Each tie in `{name}` must join two of the {nodes} nodes."))
    })
}

/// A two-column integer matrix, sorted, with nodes counted from one.
pub fn write_edges(mut edges: Vec<(u32, u32)>) -> Robj {
    edges.sort_unstable_by_key(|&(a, b)| u64::from(a) << 32 | u64::from(b));
    let end = |row: usize, column: usize| [edges[row].0, edges[row].1][column] as i32 + 1;
    RMatrix::new_matrix(edges.len(), 2, end).into()
}

/// From `n`, `columns` and `known`, the sorted values that terms tell apart in each column.
pub fn read_nodes(fields: &Fields) -> Outcome<Nodes> {
    let (count, known) = (fields.count("n")?, fields.list("known")?);
    let read = |(name, values): (&str, &Robj)| {
        let values = as_numbers(values)
            .filter(|all| all.len() == count && all.iter().all(|x| x.is_finite()));
        let wrong =
            || Error::input(format!("The attribute `{name}` needs a finite value for each node."));
        Ok(Column::new(values.ok_or_else(wrong)?, known.numbers(name)?))
    };
    Ok(Nodes::new(count, fields.list("columns")?.iter().map(read).collect::<Outcome<_>>()?))
}

/// The list `name` of `fields`, which holds the statistics' `names` and the `parts` that count them.
pub fn read_terms(fields: &Fields, name: &str, nodes: &Nodes) -> Outcome<Terms> {
    let (list, columns) = (fields.list(name)?, fields.list("columns")?);
    let mut terms = Terms { names: list.texts("names")?, ..Terms::default() };
    for (_, part) in list.list("parts")?.iter() {
        let part = Fields::new(part.as_list().unwrap_or_default());
        let column = || {
            let name = part.text("column")?;
            let place = columns.iter().position(|(other, _)| other == name);
            place.ok_or_else(|| Error::input(format!("There is no attribute `{name}`.")))
        };
        // Statistics are counted from one, and zero is none.
        let stats: Vec<Option<usize>> =
            part.counts("stats")?.iter().map(|stat| stat.checked_sub(1)).collect();
        let stat = stats.first().copied().flatten().unwrap_or(0);
        let edges = |per: Per| DyadTerm::Edges { stat, per, scale: per.scale(nodes) };
        let partner = |pairs| read_shape(&part).map(|shape| PartnerTerm { stat, shape, pairs });
        match part.text("kind")?.as_str() {
            "edges" => terms.dyad.push(edges(Per::Network)),
            "meandeg" => terms.dyad.push(edges(Per::Node)),
            "density" => terms.dyad.push(edges(Per::Dyad)),
            "match" => terms.dyad.push(DyadTerm::Match { column: column()?, stats }),
            "factor" => terms.dyad.push(DyadTerm::Factor { column: column()?, stats }),
            "mix" => terms.dyad.push(DyadTerm::Mix { column: column()?, stats }),
            "sum" => terms.dyad.push(DyadTerm::Sum { column: column()?, stat }),
            "distance" => terms.dyad.push(DyadTerm::Distance {
                column: column()?,
                stat,
                power: part.number("power")?,
            }),
            "table" => {
                let values = part.numbers("values")?.into();
                terms.dyad.push(DyadTerm::Table { column: column()?, stat, values });
            }
            "degree" => {
                let among = match part.get("column") {
                    Some(_) => Some((column()?, part.count("level")? - 1)),
                    None => None,
                };
                terms.degree.push(DegreeTerm { stat, shape: read_shape(&part)?, among });
            }
            "tied" => terms.partner.push(partner(Pairs::Tied)?),
            "untied" => terms.partner.push(partner(Pairs::Untied)?),
            "all" => terms.partner.push(partner(Pairs::All)?),
            other => return Err(Error::input(format!("There is no kind of term `{other}`."))),
        }
    }
    Ok(terms)
}

fn read_shape(part: &Fields) -> Outcome<Shape> {
    Ok(match (part.text("shape")?.as_str(), &part.numbers("at")?[..]) {
        ("between", &[from, to]) => Shape::Between(from as usize, to as usize),
        ("choose", &[size]) => Shape::Choose(size as usize),
        ("surplus", _) => Shape::Surplus,
        ("power", &[power]) => Shape::Power(power),
        ("geometric", &[ratio]) => Shape::Geometric(ratio),
        ("thirds", _) => Shape::Thirds,
        (other, _) => return Err(Error::input(format!("There is no shape of term `{other}`."))),
    })
}

pub fn read_coef(fields: &Fields, name: &str, terms: &Terms) -> Outcome<Vec<f64>> {
    let coef = fields.numbers(name)?;
    if coef.len() != terms.count() || coef.iter().any(|value| value.is_nan()) {
        return Err(Error::input(format!(
            "The model needs {} coefficients, none missing.",
            terms.count()
        )));
    }
    Ok(coef)
}

/// Infinity becomes `usize::MAX`.
pub fn read_max_degree(fields: &Fields) -> Outcome<usize> {
    Ok(fields.number("max_degree")? as usize)
}

pub fn read_effort(fields: &Fields) -> Outcome<Effort> {
    Ok(Effort { burn_in: fields.number("burn_in")?, interval: fields.number("interval")? })
}

/// From the list that R's `dynamic_model()` makes.
pub fn read_dynamic_model(fields: &Fields) -> Outcome<Arc<DynamicModel>> {
    let (nodes, max_degree) = (read_nodes(fields)?, read_max_degree(fields)?);
    let terms = Arc::new(read_terms(fields, "terms", &nodes)?);
    let ergm = |name| {
        Outcome::Ok(Ergm::new(
            nodes.clone(),
            Arc::clone(&terms),
            &read_coef(fields, name, &terms)?,
            max_degree,
        ))
    };
    let turnover = match fields.text("turnover")?.as_str() {
        "never" => Turnover::Never,
        "redrawn" => Turnover::Redrawn,
        _ => {
            let terms = read_terms(fields, "dissolution", &nodes)?;
            Turnover::Gradual { coef: read_coef(fields, "persistence", &terms)?, terms }
        }
    };
    Ok(Arc::new(DynamicModel {
        start: ergm("coef")?,
        typical: read_edges(fields, "edges", nodes.count())?,
        relaxation: fields.number("relaxation")?,
        formation: Arc::new(ergm("formation")?),
        turnover,
        monitor: read_terms(fields, "monitor", &nodes)?,
        effort: read_effort(fields)?,
        columns: fields.list("columns")?.iter().map(|(name, _)| name.to_owned()).collect(),
    }))
}
