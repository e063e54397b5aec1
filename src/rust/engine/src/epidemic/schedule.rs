//! Parameters turned into the chances of each step, once for all the runs that share them.

use super::model::{Chance, Infection, Model, Parameter, ParameterId};

/// Stands for the hazard of a certain event. It is finite so that zero acts still give zero.
const CERTAIN: f64 = 1e100;

/// The hazard that gives `probability` in one step.
pub fn hazard(probability: f64) -> f64 {
    (-(-probability).ln_1p()).min(CERTAIN)
}

pub fn probability(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

/// Values by class and by steps since infection.
#[derive(Clone, Debug)]
pub struct Table {
    values: Vec<f64>,
    last_class: usize,
    last_duration: usize,
    pub most: f64,
}

impl Table {
    fn new(classes: usize, last_duration: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let cells = (0..classes).flat_map(|class| (0..=last_duration).map(move |age| (class, age)));
        let values: Vec<f64> = cells.map(|(class, duration)| value(class, duration)).collect();
        let most = values.iter().copied().fold(0.0, f64::max);
        Table { values, last_class: classes - 1, last_duration, most }
    }

    /// A table just large enough for `inputs`.
    fn over(inputs: &[&Parameter], value: impl Fn(usize, usize) -> f64) -> Self {
        let classes = inputs.iter().map(|input| input.classes).max().unwrap_or(1);
        let durations = inputs.iter().map(|input| input.durations).max().unwrap_or(1);
        Table::new(classes, if durations == 1 { 0 } else { durations }, value)
    }

    fn of(parameter: &Parameter, step: usize, layer: usize) -> Self {
        Table::over(&[parameter], |class, duration| parameter.value(step, layer, class, duration))
    }

    #[inline]
    pub fn get(&self, class: usize, duration: usize) -> f64 {
        let line = class.min(self.last_class) * (self.last_duration + 1);
        self.values[line + duration.min(self.last_duration)]
    }

    pub fn is_constant(&self) -> bool {
        self.values.len() == 1
    }

    pub fn varies_by_class(&self) -> bool {
        self.last_class > 0
    }
}

/// One row of infection, on one layer.
#[derive(Clone, Debug)]
pub struct Transmission {
    pub acts: Table,
    /// Per act.
    pub probability: Table,
    pub hazard: Table,
    /// The hazard of the most susceptible class.
    pub top_hazard: Table,
}

#[derive(Clone, Debug)]
pub enum Odds {
    Plain { chance: Table, top_hazard: f64 },
    Crowded { base: Table, beyond: Table, slope: Table, capacity: f64 },
}

/// One item for each stretch of steps over which its parameters hold still.
#[derive(Clone, Debug)]
struct Timeline<T> {
    items: Vec<T>,
    item_at: Vec<usize>,
}

impl<T> Timeline<T> {
    fn new(steps: usize, inputs: &[&Parameter], make: impl Fn(usize) -> T) -> Self {
        let mut timeline = Timeline { items: vec![make(1)], item_at: Vec::new() };
        if inputs.iter().any(|input| !input.periods.is_empty()) {
            timeline.item_at.push(0);
            for step in 2..=steps {
                if inputs.iter().any(|input| input.period(step) != input.period(step - 1)) {
                    timeline.items.push(make(step));
                }
                timeline.item_at.push(timeline.items.len() - 1);
            }
        }
        timeline
    }

    #[inline]
    fn at(&self, step: usize) -> &T {
        &self.items[self.item_at.get(step - 1).copied().unwrap_or(0)]
    }
}

pub struct Schedule {
    /// By row; only the rows of infection have one.
    transmissions: Vec<Option<Timeline<Vec<Transmission>>>>,
    /// By row, for all the other rows.
    odds: Vec<Option<Timeline<Odds>>>,
    /// A declared model reads its parameters as they are.
    pub declared: Vec<Parameter>,
}

impl Schedule {
    /// `longest` is the most steps that can have passed since anyone's infection.
    pub fn new(model: &Model, parameters: &[Parameter], layers: usize, longest: usize) -> Self {
        let mut schedule = Schedule {
            transmissions: vec![None; model.rows()],
            odds: vec![None; model.rows()],
            declared: if model.declared.is_some() { parameters.to_vec() } else { Vec::new() },
        };
        for infection in &model.infections {
            let timeline = transmissions(infection, parameters, model.steps, layers.max(1));
            schedule.transmissions[infection.row] = Some(timeline);
        }
        let exits = model.exits().map(|exit| (exit.row, exit.chance));
        let arrivals = model.arrivals.iter().map(|entry| (entry.row, Chance::Rate(entry.rate)));
        for (row, chance) in exits.chain(arrivals) {
            schedule.odds[row] = Some(odds(chance, parameters, model.steps, longest));
        }
        schedule
    }

    /// By layer.
    #[inline]
    pub fn transmission(&self, row: usize, step: usize) -> &[Transmission] {
        self.transmissions[row].as_ref().expect("a row of infection").at(step)
    }

    #[inline]
    pub fn odds(&self, row: usize, step: usize) -> &Odds {
        self.odds[row].as_ref().expect("a row with a chance").at(step)
    }
}

fn transmissions(
    infection: &Infection,
    parameters: &[Parameter],
    steps: usize,
    layers: usize,
) -> Timeline<Vec<Transmission>> {
    let ids = [infection.probability, infection.efficacy, infection.acts];
    let inputs @ [per_act, efficacy, acts] = ids.map(|id| &parameters[id]);
    let on_layer = |step, layer| {
        let chance = |class, duration| {
            let kept = 1.0 - efficacy.value(step, layer, class, duration);
            kept * per_act.value(step, layer, class, duration)
        };
        let probability = Table::over(&[per_act, efficacy], chance);
        let (classes, last) = (probability.last_class + 1, probability.last_duration);
        let hazard = Table::new(classes, last, |class, age| hazard(probability.get(class, age)));
        let top = |_, age| (0..classes).map(|class| hazard.get(class, age)).fold(0.0, f64::max);
        let top_hazard = Table::new(1, last, top);
        Transmission { acts: Table::of(acts, step, layer), probability, hazard, top_hazard }
    };
    Timeline::new(steps, &inputs, |step| (0..layers).map(|layer| on_layer(step, layer)).collect())
}

fn odds(chance: Chance, parameters: &[Parameter], steps: usize, longest: usize) -> Timeline<Odds> {
    let plain = |chance: Table| Odds::Plain { top_hazard: hazard(chance.most), chance };
    let find = |id: ParameterId| &parameters[id];
    match chance {
        Chance::Rate(rate) => {
            Timeline::new(steps, &[find(rate)], |step| plain(Table::of(find(rate), step, 0)))
        }
        Chance::Weibull { scale, shape } => {
            let inputs @ [scale, shape] = [scale, shape].map(find);
            Timeline::new(steps, &inputs, |step| {
                plain(Table::new(scale.classes.max(shape.classes), longest, |class, duration| {
                    let scaled = duration as f64 / scale.value(step, 0, class, 0);
                    probability(scaled.powf(shape.value(step, 0, class, 0)))
                }))
            })
        }
        Chance::Crowded { base, beyond, capacity, slope } => {
            let inputs @ [base, beyond, capacity, slope] =
                [base, beyond, capacity, slope].map(find);
            Timeline::new(steps, &inputs, |step| Odds::Crowded {
                base: Table::of(base, step, 0),
                beyond: Table::of(beyond, step, 0),
                slope: Table::of(slope, step, 0),
                capacity: capacity.value(step, 0, 0, 0),
            })
        }
    }
}
