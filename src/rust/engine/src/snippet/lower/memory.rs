//! Variables, arrays and pointers. Every access is checked against the array that it points into.

use super::plan::{Key, Layout};
use super::{Lowerer, Lowering, SHORT_ARRAY};
use crate::snippet::ast::Scalar;
use crate::snippet::format::Template;
use crate::snippet::graph::{Id, Operation, Severity, Step};
use crate::snippet::source::{Diagnostic, Span};
use crate::snippet::table::Table;
use std::ops::Range;
use std::sync::Arc;

/// What a cell holds: a number, or for a pointer its offset into `region`.
#[derive(Clone, Copy, PartialEq)]
pub struct Content {
    pub id: Id,
    pub region: Option<usize>,
    /// For a pointer, as [`Place::origin`].
    pub origin: Option<usize>,
    /// In C it might still hold what an earlier call left.
    pub stale: bool,
}

impl Content {
    pub fn number(id: Id) -> Self {
        Content { id, region: None, origin: None, stale: false }
    }
}

#[derive(Clone)]
pub enum Storage {
    /// Cells, from this one on.
    Cells(usize),
    Table(Arc<Table>),
    /// This one of the graph's arrays.
    Registers(usize),
}

/// One variable or array.
#[derive(Clone)]
pub struct Region {
    /// As errors name it.
    pub name: String,
    /// Set for the model's own variables.
    pub noun: Option<&'static str>,
    /// Likewise: the name of each.
    pub names: Option<Arc<[String]>>,
    /// What declares it, if its layout can be chosen.
    pub key: Option<Key>,
    pub storage: Storage,
    pub len: usize,
    pub scalar: Scalar,
    pub holds_pointer: bool,
    pub read_only: bool,
    /// Global or static.
    pub lasting: bool,
}

impl Region {
    /// A local array of numbers.
    pub fn new(name: String, storage: Storage, len: usize, scalar: Scalar) -> Self {
        let (holds_pointer, read_only, lasting) = (false, false, false);
        let (noun, names, key) = (None, None, None);
        Region { name, noun, names, key, storage, len, scalar, holds_pointer, read_only, lasting }
    }
}

#[derive(Clone)]
pub struct Binding {
    pub region: usize,
    pub offset: usize,
    pub dimensions: Vec<usize>,
}

impl Binding {
    pub fn scalar(region: usize, offset: usize) -> Self {
        Binding { region, offset, dimensions: Vec::new() }
    }
}

/// An element, or with `dimensions` an array or one of its rows.
#[derive(Clone)]
pub struct Place {
    pub region: usize,
    pub offset: Id,
    pub dimensions: Vec<usize>,
    /// The offset of the model's variable whose address it came from.
    pub origin: Option<usize>,
}

impl Place {
    pub fn elements(&self) -> usize {
        self.dimensions.iter().product()
    }
}

#[derive(Clone)]
pub enum Value {
    Number(Id, Scalar),
    Pointer(Place),
    Void,
}

impl Lowerer<'_> {
    /// `place` moved on by `steps` of its own size.
    pub(super) fn advance(&mut self, place: &Place, steps: Id, span: Span) -> Place {
        let size = self.graph.constant(place.elements() as f64);
        let distance = self.graph.apply("*", &[steps, size], span);
        let offset = match self.graph.value(place.offset) {
            Some(0.0) => distance,
            _ => self.graph.apply("+", &[place.offset, distance], span),
        };
        Place { offset, ..place.clone() }
    }

    pub(super) fn nth(&mut self, first: &Place, index: usize, span: Span) -> Place {
        let index = self.graph.constant(index as f64);
        self.advance(first, index, span)
    }

    /// Gives the region of a table that cannot be assigned.
    pub(super) fn add_table(&mut self, name: &str, table: Table, scalar: Scalar) -> usize {
        let (name, len) = (format!("`{name}`"), table.elements());
        let region = Region::new(name, Storage::Table(table.into()), len, scalar);
        self.regions.push(Region { read_only: true, ..region });
        self.regions.len() - 1
    }

    /// Gives an array in registers its first values, in all lanes.
    pub(super) fn fill_array(&mut self, array: usize, values: Vec<Id>) {
        for (index, value) in values.into_iter().enumerate() {
            let index = self.graph.constant(index as f64);
            self.graph.store(array, self.one, index, value);
        }
    }

    pub(super) fn known_element(&self, region: &Region, offset: usize) -> Option<f64> {
        match &region.storage {
            Storage::Cells(first) => self.graph.value(self.cells[first + offset].id),
            Storage::Table(table) => Some(table.get(offset)),
            Storage::Registers(_) => None,
        }
    }

    pub(super) fn load(&mut self, place: &Place, span: Span) -> Lowering<Value> {
        if let Some((_, inner)) = place.dimensions.split_first() {
            return Ok(Value::Pointer(Place { dimensions: inner.to_vec(), ..place.clone() }));
        }
        if let Some(deferred) = self.defer_load(place, span) {
            return Ok(deferred);
        }
        let reach = self.reach(place, span)?;
        let region = &self.regions[place.region];
        let (scalar, holds_pointer) = (region.scalar, region.holds_pointer);
        let indexed = region.key.filter(|_| reach.len() > SHORT_ARRAY);
        let indexed = indexed.and_then(|key| self.arrays.get(&(key, region.len)));
        let contents = match (&region.storage, indexed) {
            (Storage::Cells(first), None) => &self.cells[first + reach.start..first + reach.end],
            _ => &[],
        };
        let is_cells = matches!(region.storage, Storage::Cells(_));
        if contents.iter().any(|content| content.stale) || region.lasting && !is_cells {
            self.lasting.read.entry(region.name.clone()).or_insert(span);
        }
        let contents = contents.to_vec();
        match (&region.storage, indexed) {
            (Storage::Table(table), _) => {
                return Ok(Value::Number(self.look_up(table.clone(), place.offset, span), scalar));
            }
            (&Storage::Registers(array), _) | (_, Some(&array)) => {
                let id = self.graph.compute(Operation::Load(array), &[place.offset], span.into());
                return Ok(Value::Number(id, scalar));
            }
            _ => self.spend(contents.len().saturating_sub(1), span)?,
        }
        if holds_pointer {
            return match contents[..] {
                [Content { id, region: Some(region), origin, .. }] => {
                    Ok(Value::Pointer(Place { region, offset: id, dimensions: Vec::new(), origin }))
                }
                [_] => Err(Diagnostic::invalid(span, "This pointer has not been given a value.")),
                _ => Err(Diagnostic::unsupported(span, "A pointer is chosen by a computed index.")),
            };
        }
        let ids = contents.iter().map(|content| content.id);
        let constants: Option<Vec<f64>> = ids.clone().map(|id| self.graph.value(id)).collect();
        let id = match (&contents[..], constants) {
            ([], _) => self.zero,
            ([only], _) => only.id,
            (_, Some(table)) => self.look_up(Arc::new(table.into()), place.offset, span),
            _ => {
                let arguments: Vec<Id> = [place.offset].into_iter().chain(ids).collect();
                self.graph.compute(Operation::Pick, &arguments, span.into())
            }
        };
        Ok(Value::Number(id, scalar))
    }

    fn look_up(&mut self, table: Arc<Table>, index: Id, span: Span) -> Id {
        let element = move |index: &[f64]| table.get(index[0] as usize);
        self.graph.compute(Operation::Native(Arc::new(element)), &[index], span.into())
    }

    /// Assigns, and gives the value as it was stored.
    pub(super) fn store(&mut self, place: &Place, value: Value, span: Span) -> Lowering<Value> {
        let region = self.regions[place.region].clone();
        if !place.dimensions.is_empty() {
            return Err(Diagnostic::invalid(span, "A whole array cannot be assigned.")
                .hint("Assign its elements one by one."));
        }
        if region.read_only {
            return Err(self.refuse_write(place, span));
        }
        if region.lasting {
            self.lasting.written.entry(region.name.clone()).or_insert(span);
        }
        let (content, stored) = self.content_for(&region, value, span)?;
        let is_computed = self.graph.value(place.offset).is_none();
        let (reach, key) = (self.reach(place, span)?, region.key.unwrap_or_default());
        let first = match region.storage {
            Storage::Cells(first) if reach.len() <= SHORT_ARRAY => first,
            Storage::Registers(array) => {
                self.graph.store(array, self.mask, place.offset, content.id);
                return Ok(stored);
            }
            // The assignment is dropped, since this pass will be made again.
            Storage::Cells(_) => {
                self.plan.lay_out(key, Layout::Registers);
                return Ok(stored);
            }
            Storage::Table(_) => {
                self.plan.lay_out(key, Layout::Cells);
                return Ok(stored);
            }
        };
        self.spend(reach.len().saturating_sub(1), span)?;
        for index in reach {
            let mut content = content;
            if is_computed {
                let number = self.graph.constant(index as f64);
                let is_hit = self.graph.apply("==", &[place.offset, number], span);
                content = self.merge(is_hit, content, self.cells[first + index], span)?;
            }
            self.set(first + index, content);
        }
        Ok(stored)
    }

    /// `value` converted to the type of `region`'s elements.
    pub(super) fn content_for(
        &mut self,
        region: &Region,
        value: Value,
        span: Span,
    ) -> Lowering<(Content, Value)> {
        if !region.holds_pointer {
            let id = self.convert(&value, region.scalar, span)?;
            return Ok((Content::number(id), Value::Number(id, region.scalar)));
        }
        let target = self.pointer_to(region.scalar, &value, span)?;
        let Place { offset: id, region, origin, .. } = target;
        let content = Content { id, region: Some(region), origin, stale: false };
        Ok((content, value))
    }

    /// Checks that `value` points to plain elements of this type.
    pub(super) fn pointer_to(&self, scalar: Scalar, value: &Value, span: Span) -> Lowering<Place> {
        let Value::Pointer(target) = value else {
            if matches!(value, Value::Number(id, Scalar::Int) if *id == self.zero) {
                return Err(Diagnostic::unsupported(span, "A null pointer is used."));
            }
            return Err(Diagnostic::invalid(span, "An address is needed here, not a number.")
                .hint("Write `&x` for the address of `x`, or give an array's name."));
        };
        let region = &self.regions[target.region];
        if region.scalar != scalar || region.holds_pointer || !target.dimensions.is_empty() {
            return Err(Diagnostic::unsupported(span, "A pointer changes its type."));
        }
        Ok(target.clone())
    }

    /// The elements that `place` may be. Adds the check that it is one of them.
    fn reach(&mut self, place: &Place, span: Span) -> Lowering<Range<usize>> {
        self.watch_family(place, span);
        let region = &self.regions[place.region];
        let (len, index) = (region.len, self.graph.value(place.offset));
        if let Some(index) = index.filter(|index| (0.0..len as f64).contains(index)) {
            return Ok(index as usize..index as usize + 1);
        }
        let template = Template::default().text("Index ").number().text(&format!(
            " is out of range for {}, where the indices run from 0 to {}.",
            region.name,
            len as isize - 1
        ));
        let outside = self.is_outside(place.offset, 0..len, span);
        self.say_where(outside, Severity::Error, template, vec![place.offset], span);
        Ok(if index.is_some() { 0..0 } else { 0..len })
    }

    pub(super) fn is_outside(&mut self, offset: Id, range: Range<usize>, span: Span) -> Id {
        let [start, end] = [range.start, range.end].map(|limit| self.graph.constant(limit as f64));
        let below = self.graph.apply("<", &[offset, start], span);
        let above = self.graph.apply("<=", &[end, offset], span);
        self.graph.either(below, above, span)
    }

    /// Adds a message for the lanes that reach this point and meet `condition`.
    pub(super) fn say_where(
        &mut self,
        condition: Id,
        severity: Severity,
        template: Template,
        arguments: Vec<Id>,
        span: Span,
    ) {
        let mask = self.graph.both(self.mask, condition, span);
        if self.graph.truth(mask) != Some(false)
            && (severity != Severity::Error || self.graph.is_new_stop(mask))
        {
            self.graph.steps.push(Step::Say { mask, severity, template, arguments, span });
        }
    }

    fn refuse_write(&self, place: &Place, span: Span) -> Diagnostic {
        let region = &self.regions[place.region];
        let Some(noun) = region.noun else {
            return Diagnostic::invalid(span, format!("{} is constant.", region.name));
        };
        let name = region.names.as_ref().zip(place.origin).map(|(names, origin)| &names[origin]);
        let copy = "Copy it to a local variable, as in `double copy = x;`, and change that.";
        Diagnostic::invalid(span, format!("This snippet cannot change a {noun}."))
            .hint(name.and_then(|name| self.result_hint(name)).unwrap_or(copy.into()))
    }
}
