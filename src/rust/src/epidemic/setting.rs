//! Reads what R's `netsim_problem()`, `icm_problem()` and `compile_parameters()` make.

use crate::border::{FromR, choice, record};
use crate::call::Outcome;
use crate::network::Edges;
use epiox_engine::epidemic::{
    ArrivalRule, Arrivals, Attribute, Chance, Column, ColumnSource, Contact, Contacts, Exit,
    FixedGraph, Infection, Keep, Layer, Model, Parameter, Population, Seeding, Setting, Stage,
    Start, State,
};
use epiox_engine::network::DynamicModel;
use extendr_api::prelude::*;
use std::sync::Arc;

/// Reads an engine's type through a record of another shape.
macro_rules! convert {
    ($from:ty => $to:ty, |$given:ident| $made:expr) => {
        impl FromR for $to {
            fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
                let $given = <$from>::from_r(value, path)?;
                Ok($made)
            }
        }
    };
}

record!(Model { steps, living, groups, infections, stages, arrivals, declared });
record!(Infection { row, by, to, probability, efficacy, acts });
record!(Stage { exits, rounded });
record!(Exit { row, from, to, chance });
record!(Arrivals { row, rate, rounded, parents });
record!(Seeding { state, count, classes });
record!(Attribute { levels, rule, stride, size });
record!(Column { source, values });

record! { struct Weibull { scale: usize, shape: usize } }
record! { struct Crowded { base: usize, beyond: usize, capacity: usize, slope: usize } }

choice!(Chance {
    "rate"(rate) => Chance::Rate(rate),
    "weibull"(law: Weibull) => Chance::Weibull { scale: law.scale, shape: law.shape },
    "crowded"(law: Crowded) => Chance::Crowded {
        base: law.base, beyond: law.beyond, capacity: law.capacity, slope: law.slope,
    },
});

choice!(ArrivalRule {
    "current" => ArrivalRule::Current,
    "t1" => ArrivalRule::Initial,
    "group" => ArrivalRule::Group,
    "constant"(level) => ArrivalRule::Constant(level),
});

choice!(ColumnSource {
    "status" => ColumnSource::Status,
    "attribute"(attribute) => ColumnSource::Attribute(attribute),
});

record! {
    struct Values {
        values: Vec<f64>,
        durations: usize,
        classes: usize,
        layers: usize,
        periods: Option<Vec<usize>>,
    }
}

convert!(Values => Parameter, |given| {
    let Values { values, durations, classes, layers, periods } = given;
    Parameter { values, durations, classes, layers, periods: periods.unwrap_or_default() }
});

record! { struct Fixed { n: usize, edges: Edges, weights: Option<Vec<f64>> } }
record! {
    struct Timed {
        n: usize,
        edges: Edges,
        onset: Vec<f64>,
        terminus: Vec<f64>,
        weights: Option<Vec<f64>>,
    }
}
record! { struct Changing { model: Arc<DynamicModel>, columns: Option<Vec<Column>> } }

choice!(Layer {
    "fixed"(graph: Fixed) => {
        let (edges, weights) = (graph.edges.among(graph.n)?, graph.weights.unwrap_or_default());
        Layer::Fixed(FixedGraph::new(graph.n, &edges, &weights))
    },
    "timed"(spells: Timed) => {
        let Timed { n, edges, onset, terminus, weights } = spells;
        let contact = |(k, ends): (usize, (u32, u32))| {
            let weight = weights.as_ref().map_or(1.0, |weights| weights[k]);
            Contact { ends, onset: onset[k], terminus: terminus[k], weight }
        };
        let contacts = edges.among(n)?.into_iter().enumerate().map(contact).collect();
        Layer::Timed(Arc::new(Contacts::new(n, contacts)))
    },
    "groups"(groups: Vec<u32>) => Layer::Fixed(FixedGraph::of_groups(&groups)),
    "vacant" => Layer::vacant(),
    "changing"(layer: Changing) => {
        Layer::Changing { model: layer.model, columns: layer.columns.unwrap_or_default() }
    },
});

enum Everyone {
    Counted(Vec<u32>),
    OnNodes(Vec<u32>),
}

choice!(Everyone {
    "sizes"(sizes) => Everyone::Counted(sizes),
    "class_of"(classes) => Everyone::OnNodes(classes),
});

record! {
    /// `infected` is NA where the step of infection is to be drawn.
    struct Given { nodes: Vec<u32>, states: Vec<State>, infected: Vec<f64> }
}

record! {
    struct Beginning {
        everyone: Everyone,
        given: Option<Given>,
        seedings: Vec<Seeding>,
        backdated: bool,
    }
}

impl Beginning {
    fn of(self, model: &Model) -> Start {
        let everyone = match self.everyone {
            Everyone::Counted(sizes) => Population::unplaced(model, &sizes),
            Everyone::OnNodes(classes) => Population::on_nodes(model, classes),
        };
        let rows = |given: Given| {
            let times = given.infected.into_iter().map(|at| (!at.is_nan()).then_some(at as i32));
            let people = given.nodes.into_iter().zip(given.states).zip(times);
            people.map(|((node, state), time)| (node, state, time)).collect()
        };
        let given = self.given.map(rows).unwrap_or_default();
        Start { everyone, given, seedings: self.seedings, backdated: self.backdated }
    }
}

record! {
    struct Parts {
        model: Model,
        start: Beginning,
        layers: Vec<Layer>,
        attributes: Vec<Attribute>,
        feedback: bool,
    }
}

convert!(Parts => Setting, |given| {
    let Parts { model, start, layers, attributes, feedback } = given;
    Setting { start: start.of(&model), model, layers, attributes, feedback }
});

record! {
    /// What is not asked for is not kept.
    struct Wanted {
        columns: Vec<Vec<usize>>,
        events: Option<bool>,
        lives: Option<bool>,
        contagions: Option<bool>,
        statistics: Option<bool>,
        last_ties: Option<bool>,
        ended_ties: Option<bool>,
    }
}

convert!(Wanted => Keep, |wanted| Keep {
    columns: wanted.columns,
    events: wanted.events == Some(true),
    lives: wanted.lives == Some(true),
    contagions: wanted.contagions == Some(true),
    statistics: wanted.statistics == Some(true),
    last_ties: wanted.last_ties == Some(true),
    ended_ties: wanted.ended_ties == Some(true),
});
