//! Reads nodes, terms and models from the lists that R/net-engine.R makes.

use crate::border::{FromR, Named, as_numbers, choice, mismatch, record};
use crate::call::Outcome;
use epiox_engine::Error;
use epiox_engine::network::{
    Column, DegreeTerm, DyadTerm, DynamicModel, Effort, Ergm, Graph, Limits, Nodes, Pairs,
    PartnerTerm, Per, Shape, Terms, Turnover, check_network_fits,
};
use extendr_api::prelude::*;
use std::sync::Arc;

/// Ties, from a two-column matrix of nodes counted from one. `NULL` has none.
pub struct Edges {
    ends: Vec<(u32, u32)>,
    path: String,
}

impl FromR for Edges {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        fn pair<T: Copy>(ends: &[T], node: impl Fn(T) -> u32) -> Vec<(u32, u32)> {
            let (tails, heads) = ends.split_at(ends.len() / 2);
            tails.iter().zip(heads).map(|(&a, &b)| (node(a), node(b))).collect()
        }
        // Whatever is not a node becomes a number that `among` refuses.
        let ends = match value.as_integer_slice() {
            Some(ends) => pair(ends, |end| (end.max(0) as u32).wrapping_sub(1)),
            None if value.is_null() => Vec::new(),
            None => {
                let ends = as_numbers(value).ok_or_else(|| mismatch(path, "numeric", value))?;
                pair(&ends, |end| (end as u32).wrapping_sub(1))
            }
        };
        Ok(Edges { ends, path: path.to_owned() })
    }
}

impl Edges {
    /// The ties, counted from zero, if each joins two of so many nodes.
    pub fn among(self, nodes: usize) -> Outcome<Vec<(u32, u32)>> {
        if self.ends.iter().all(|&(a, b)| a != b && (a.max(b) as usize) < nodes) {
            return Ok(self.ends);
        }
        let path = self.path;
        Err(Error::input(format!("Each tie in `{path}` must join two of the {nodes} nodes.")))
    }

    pub fn graph(self, nodes: usize) -> Outcome<Graph> {
        check_network_fits(nodes, self.ends.len())?;
        Ok(Graph::from_edges(nodes, &self.among(nodes)?))
    }
}

/// A two-column integer matrix, sorted, with nodes counted from one.
pub fn write_edges(mut edges: Vec<(u32, u32)>) -> Robj {
    edges.sort_unstable_by_key(|&(a, b)| u64::from(a) << 32 | u64::from(b));
    let end = |row: usize, column: usize| [edges[row].0, edges[row].1][column] as i32 + 1;
    RMatrix::new_matrix(edges.len(), 2, end).into()
}

record! {
    struct NodeTable {
        n: usize,
        columns: Named<Vec<f64>>,
        /// The sorted values that terms tell apart, for the columns that are read as levels.
        known: Named<Vec<f64>>,
    }
}

/// Nodes, with the names by which terms find their columns.
pub struct NamedNodes {
    pub nodes: Nodes,
    names: Vec<String>,
}

impl FromR for NamedNodes {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let NodeTable { n, columns, known } = NodeTable::from_r(value, path)?;
        check_network_fits(n, 0)?;
        let names = columns.0.iter().map(|(name, _)| name.clone()).collect();
        let column = |(name, values): (String, Vec<f64>)| {
            if values.len() != n || !values.iter().all(|x| x.is_finite()) {
                let message = format!("The attribute `{name}` needs a finite value for each node.");
                return Err(Error::input(message));
            }
            let levels = known.0.iter().find(|(other, _)| *other == name);
            Ok(Column::new(values, levels.map(|(_, levels)| levels.clone()).unwrap_or_default()))
        };
        let columns = columns.0.into_iter().map(column).collect::<Outcome<_>>()?;
        Ok(NamedNodes { nodes: Nodes::new(n, columns), names })
    }
}

impl NamedNodes {
    fn column(&self, name: &str) -> Outcome<usize> {
        let place = self.names.iter().position(|other| other == name);
        place.ok_or_else(|| Error::input(format!("There is no attribute `{name}`.")))
    }
}

enum Kind {
    Ties(Per),
    Match,
    Factor,
    Mix,
    Sum,
    Distance,
    MixedDistance,
    Table,
    Ages { is_mean: bool },
    Degree,
    Partners(Pairs),
}

choice!(Kind {
    "edges" => Kind::Ties(Per::Network),
    "meandeg" => Kind::Ties(Per::Node),
    "density" => Kind::Ties(Per::Dyad),
    "match" => Kind::Match,
    "factor" => Kind::Factor,
    "mix" => Kind::Mix,
    "sum" => Kind::Sum,
    "distance" => Kind::Distance,
    "mixed distance" => Kind::MixedDistance,
    "mean age" => Kind::Ages { is_mean: true },
    "total age" => Kind::Ages { is_mean: false },
    "table" => Kind::Table,
    "degree" => Kind::Degree,
    "tied" => Kind::Partners(Pairs::Tied),
    "untied" => Kind::Partners(Pairs::Untied),
    "all" => Kind::Partners(Pairs::All),
});

record! {
    /// What counts some of a term's statistics, as a stored fit holds it.
    struct Part {
        kind: Kind,
        /// Counted from one; zero is none.
        stats: Vec<usize>,
        column: Option<String>,
        by: Option<String>,
        power: Option<f64>,
        values: Option<Vec<f64>>,
        level: Option<usize>,
        shape: Option<String>,
        at: Option<Vec<f64>>,
    }
}

impl Part {
    fn shape(&self) -> Outcome<Shape> {
        let (name, at) = (self.shape.as_deref(), self.at.as_deref());
        Ok(match (name.unwrap_or_default(), at.unwrap_or_default()) {
            ("between", &[from, to]) => Shape::Between(from as usize, to as usize),
            ("choose", &[size]) => Shape::Choose(size as usize),
            ("surplus", _) => Shape::Surplus,
            ("power", &[power]) => Shape::Power(power),
            ("geometric", &[ratio]) => Shape::Geometric(ratio),
            ("thirds", _) => Shape::Thirds,
            (other, _) => return Err(Error::input(format!("No term has the shape `{other}`."))),
        })
    }

    fn add_to(self, terms: &mut Terms, on: &NamedNodes) -> Outcome<()> {
        let lacks = |field: &str| Error::input(format!("A term lacks its `{field}`."));
        let column = || on.column(self.column.as_ref().ok_or_else(|| lacks("column"))?);
        let stats: Vec<_> = self.stats.iter().map(|stat| stat.checked_sub(1)).collect();
        let stat = stats.first().copied().flatten().unwrap_or(0);
        let dyad = match self.kind {
            Kind::Ties(per) => DyadTerm::Edges { stat, per, scale: per.scale(&on.nodes) },
            Kind::Match => DyadTerm::Match { column: column()?, stats },
            Kind::Factor => DyadTerm::Factor { column: column()?, stats },
            Kind::Mix => DyadTerm::Mix { column: column()?, stats },
            Kind::Sum => DyadTerm::Sum { column: column()?, stat },
            Kind::Distance => {
                let power = self.power.ok_or_else(|| lacks("power"))?;
                DyadTerm::Distance { column: column()?, stat, power }
            }
            Kind::MixedDistance => {
                let by = on.column(self.by.as_ref().ok_or_else(|| lacks("by"))?)?;
                DyadTerm::MixedDistance { column: column()?, by, stats }
            }
            Kind::Ages { is_mean } => {
                terms.ages.push((stat, is_mean));
                return Ok(());
            }
            Kind::Table => {
                let values = self.values.ok_or_else(|| lacks("values"))?.into();
                DyadTerm::Table { column: column()?, stat, values }
            }
            Kind::Degree => {
                let among = self.level.map(|level| Outcome::Ok((column()?, level - 1)));
                let (shape, among) = (self.shape()?, among.transpose()?);
                terms.degree.push(DegreeTerm { stat, shape, among });
                return Ok(());
            }
            Kind::Partners(pairs) => {
                terms.partner.push(PartnerTerm { stat, shape: self.shape()?, pairs });
                return Ok(());
            }
        };
        terms.dyad.push(dyad);
        Ok(())
    }
}

record! {
    /// The statistics' names, and the parts that count them.
    pub struct TermList { names: Vec<String>, parts: Robj }
}

impl TermList {
    pub fn on(self, nodes: &NamedNodes) -> Outcome<Terms> {
        let mut terms = Terms { names: self.names, ..Terms::default() };
        for part in Vec::<Part>::from_r(&self.parts, "parts")? {
            part.add_to(&mut terms, nodes)?;
        }
        Ok(terms)
    }
}

/// One value for each statistic.
pub fn check_coef<'a>(coef: &'a [f64], terms: &Terms) -> Outcome<&'a [f64]> {
    if coef.len() == terms.count() && !coef.iter().any(|value| value.is_nan()) {
        return Ok(coef);
    }
    Err(Error::input(format!("The model needs {} coefficients, none missing.", terms.count())))
}

record!(Effort { burn_in, interval });

record! {
    struct ModelList {
        nodes: NamedNodes,
        terms: TermList,
        max_degree: f64,
        degree_column: Option<String>,
        fixed: Edges,
    }
}

/// An ERGM without its coefficients.
pub struct Model {
    pub on: NamedNodes,
    pub terms: Arc<Terms>,
    pub limits: Limits,
}

impl FromR for Model {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let ModelList { nodes, terms, max_degree, degree_column, fixed } =
            ModelList::from_r(value, path)?;
        let terms = Arc::new(terms.on(&nodes)?);
        let limits = Limits {
            // Infinity becomes `usize::MAX`.
            max_degree: max_degree as usize,
            degree_column: degree_column.map(|name| nodes.column(&name)).transpose()?,
            fixed: fixed.among(nodes.nodes.count())?,
        };
        Ok(Model { on: nodes, terms, limits })
    }
}

impl Model {
    pub fn size(&self) -> usize {
        self.on.nodes.count()
    }

    pub fn with_coef(&self, coef: &[f64]) -> Outcome<Ergm> {
        let coef = check_coef(coef, &self.terms)?;
        Ok(Ergm::new(self.on.nodes.clone(), Arc::clone(&self.terms), coef, self.limits.clone()))
    }
}

record! {
    struct Persistence { terms: TermList, coef: Vec<f64> }
}

enum Change {
    Never,
    Redrawn,
    Gradual(Persistence),
}

choice!(Change {
    "never" => Change::Never,
    "redrawn" => Change::Redrawn,
    "gradual"(persistence) => Change::Gradual(persistence),
});

record! {
    struct Dynamics {
        model: Model,
        coef: Vec<f64>,
        formation: Vec<f64>,
        turnover: Change,
        edges: Edges,
        relaxation: f64,
        monitor: TermList,
        effort: Effort,
    }
}

/// From R's `engine_dynamics()`.
impl FromR for Arc<DynamicModel> {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let Dynamics { model, coef, formation, turnover, edges, relaxation, monitor, effort } =
            Dynamics::from_r(value, path)?;
        let turnover = match turnover {
            Change::Never => Turnover::Never,
            Change::Redrawn => Turnover::Redrawn,
            Change::Gradual(Persistence { terms, coef }) => {
                let terms = terms.on(&model.on)?;
                check_coef(&coef, &terms)?;
                Turnover::Gradual { terms, coef }
            }
        };
        Ok(Arc::new(DynamicModel {
            start: model.with_coef(&coef)?,
            typical: edges.among(model.size())?,
            relaxation,
            formation: Arc::new(model.with_coef(&formation)?),
            turnover,
            monitor: monitor.on(&model.on)?,
            effort,
            columns: model.on.names,
        }))
    }
}
