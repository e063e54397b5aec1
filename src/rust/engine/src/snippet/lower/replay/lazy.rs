//! Arithmetic that is put off while it can still become a term of an [`Operation::Sum`].

use crate::functions::{Body, Function};
use crate::snippet::graph::{Graph, Id, LEAST_TERMS, MOST_TERMS, Operation, Site};
use crate::snippet::source::Span;

#[derive(Clone, Copy)]
pub enum Lazy {
    Number(f64),
    Value(Id),
    Term(Term),
    /// The total after this one of [`Sums::links`].
    Total(usize),
}

impl Lazy {
    pub fn of(graph: &Graph, id: Id) -> Self {
        graph.value(id).map_or(Lazy::Value(id), Lazy::Number)
    }
}

/// `scale * weight * (value - base) / divisor`, without the parts that are absent.
#[derive(Clone, Copy)]
pub struct Term {
    scale: Option<Id>,
    weight: f64,
    value: Id,
    base: Option<Id>,
    divisor: Option<Id>,
    span: Span,
}

impl Term {
    fn of(value: Id, span: Span) -> Self {
        Term { scale: None, weight: 1.0, value, base: None, divisor: None, span }
    }

    fn is_scaled(&self) -> bool {
        self.scale.is_none() && self.base.is_none() && self.divisor.is_none()
    }

    fn is_difference(&self) -> bool {
        self.scale.is_none() && self.weight == 1.0 && self.divisor.is_none()
    }

    fn emit(self, graph: &mut Graph) -> Id {
        let Term { scale, weight, value, base, divisor, span } = self;
        let weight = graph.constant(weight);
        let factor = scale.map_or(weight, |scale| graph.apply("*", &[scale, weight], span));
        let value = base.map_or(value, |base| graph.apply("-", &[value, base], span));
        let product = graph.apply("*", &[factor, value], span);
        divisor.map_or(product, |divisor| graph.apply("/", &[product, divisor], span))
    }
}

/// A term that is added to an earlier total, in the lanes of `mask`.
#[derive(Clone, Copy)]
struct Link {
    before: Lazy,
    term: Term,
    mask: Option<Id>,
    /// The links up to here that have no step yet.
    length: usize,
    made: Option<Id>,
}

#[derive(Default)]
pub struct Sums {
    links: Vec<Link>,
}

impl Sums {
    /// `total` says which argument is a running total.
    pub fn apply(
        &mut self,
        graph: &mut Graph,
        operation: &Operation,
        values: &[Lazy],
        total: Option<usize>,
        site: &Site,
    ) -> Lazy {
        if let Some(number) = folded(operation, values) {
            return Lazy::Number(number);
        }
        let (name, span) = (operation.name(), site.span);
        match (name, values, total) {
            ("?:", &[Lazy::Number(test), yes, no], _) => return if test != 0.0 { yes } else { no },
            ("?:", &[test, yes, no], Some(_)) => {
                let test = self.force(graph, test);
                if let Some(masked) = self.masked(graph, test, yes, no) {
                    return masked;
                }
            }
            ("&&", [Lazy::Number(0.0), _] | [_, Lazy::Number(0.0)], _) => return Lazy::Number(0.0),
            ("+" | "-", _, Some(side)) => {
                let mut term = self.term(graph, values[1 - side], span);
                term.weight *= if name == "-" { -1.0 } else { 1.0 };
                return self.add(graph, values[side], term, None);
            }
            ("-", &[value, base], _) => {
                let term = Term::of(self.force(graph, value), span);
                return Lazy::Term(Term { base: Some(self.force(graph, base)), ..term });
            }
            ("*", &[left, right], _) => return Lazy::Term(self.product(graph, left, right, span)),
            ("/", &[Lazy::Term(term), by], _) if term.divisor.is_none() => {
                return Lazy::Term(Term { divisor: Some(self.force(graph, by)), span, ..term });
            }
            _ => {}
        }
        let ids: Vec<Id> = values.iter().map(|&value| self.force(graph, value)).collect();
        let id = graph.compute(operation.clone(), &ids, site.clone());
        Lazy::of(graph, id)
    }

    fn term(&mut self, graph: &mut Graph, value: Lazy, span: Span) -> Term {
        if let Lazy::Term(term) = value { term } else { Term::of(self.force(graph, value), span) }
    }

    fn product(&mut self, graph: &mut Graph, left: Lazy, right: Lazy, span: Span) -> Term {
        // The lower is the factor, which is best the same in all lanes.
        let rank = |side: Lazy| match side {
            Lazy::Number(_) => 0,
            Lazy::Term(term) if term.is_scaled() => 1,
            Lazy::Value(id) if graph.is_steady(id) => 2,
            Lazy::Term(term) if term.is_difference() => 4,
            _ => 3,
        };
        let (factor, value) = if rank(right) < rank(left) { (right, left) } else { (left, right) };
        let (scale, weight) = match factor {
            Lazy::Number(weight) => (None, weight),
            Lazy::Term(term) if term.is_scaled() => (Some(term.value), term.weight),
            _ => (Some(self.force(graph, factor)), 1.0),
        };
        let value = match value {
            Lazy::Term(term) if term.is_difference() => term,
            _ => Term::of(self.force(graph, value), span),
        };
        Term { scale, weight, span, ..value }
    }

    fn add(&mut self, graph: &mut Graph, before: Lazy, term: Term, mask: Option<Id>) -> Lazy {
        if term.weight == 0.0 {
            return before;
        }
        if self.open(before).is_some_and(|link| link.length == MOST_TERMS) {
            self.force(graph, before);
        }
        let length = 1 + self.open(before).map_or(0, |link| link.length);
        self.links.push(Link { before, term, mask, length, made: None });
        Lazy::Total(self.links.len() - 1)
    }

    /// The last link of a total that has no step yet.
    fn open(&self, total: Lazy) -> Option<Link> {
        let Lazy::Total(at) = total else { return None };
        Some(self.links[at]).filter(|link| link.made.is_none())
    }

    /// `test ? yes : no`, if `yes` is `no` with more terms.
    fn masked(&mut self, graph: &mut Graph, test: Id, yes: Lazy, no: Lazy) -> Option<Lazy> {
        let is_same = match (yes, no) {
            (Lazy::Number(one), Lazy::Number(other)) => one.to_bits() == other.to_bits(),
            (Lazy::Value(one), Lazy::Value(other)) | (Lazy::Total(one), Lazy::Total(other)) => {
                one == other
            }
            _ => false,
        };
        if is_same {
            return Some(no);
        }
        let Link { before, term, mask, .. } = self.open(yes)?;
        let before = self.masked(graph, test, before, no)?;
        let mask = mask.map_or(test, |inner| graph.both(test, inner, term.span));
        Some(self.add(graph, before, term, Some(mask)))
    }

    /// Makes the steps that have been put off.
    pub fn force(&mut self, graph: &mut Graph, value: Lazy) -> Id {
        let last = match value {
            Lazy::Number(number) => return graph.constant(number),
            Lazy::Value(id) => return id,
            Lazy::Term(term) => return term.emit(graph),
            Lazy::Total(last) => last,
        };
        if let Some(id) = self.links[last].made {
            return id;
        }
        let chain = std::iter::successors(self.open(value), |link| self.open(link.before));
        let mut chain: Vec<Link> = chain.collect();
        chain.reverse();
        let mut total = self.force(graph, chain[0].before);
        if chain.len() < LEAST_TERMS {
            for Link { term, mask, .. } in chain {
                let added = term.emit(graph);
                let more = graph.apply("+", &[total, added], term.span);
                total = mask.map_or(more, |mask| graph.select(mask, more, total, term.span));
            }
        } else {
            let (zero, one, mut arguments) =
                (graph.constant(0.0), graph.constant(1.0), vec![total]);
            for Link { term: Term { scale, value, base, divisor, .. }, mask, .. } in &chain {
                let [scale, divisor, mask] = [scale, divisor, mask].map(|id| id.unwrap_or(one));
                arguments.extend([scale, *value, base.unwrap_or(zero), divisor, mask]);
            }
            let weights = chain.iter().map(|link| link.term.weight).collect();
            total = graph.compute(Operation::Sum(weights), &arguments, chain[0].term.span.into());
        }
        self.links[last].made = Some(total);
        total
    }
}

/// The result on plain numbers. A NaN is left to arise at run time, where its line can be reported.
fn folded(operation: &Operation, values: &[Lazy]) -> Option<f64> {
    let Operation::Call(Function { body: Body::Pure { scalar, .. }, .. }) = operation else {
        return None;
    };
    let mut numbers = [0.0; 8];
    let numbers = numbers.get_mut(..values.len())?;
    for (number, value) in numbers.iter_mut().zip(values) {
        let Lazy::Number(value) = value else { return None };
        *number = *value;
    }
    Some(scalar(numbers)).filter(|result| !result.is_nan())
}
