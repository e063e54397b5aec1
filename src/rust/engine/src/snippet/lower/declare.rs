//! Declarations, and finding a name.

use super::memory::{Binding, Content, Place, Region, Storage, Value};
use super::plan::{Key, Layout, key};
use super::{Lowerer, Lowering, MOST_CELLS, MOST_INDEXED, SHORT_ARRAY, constants};
use crate::snippet::ast::{Declaration, ExprKind, Initialiser, Scalar, Stmt, Type, Unary};
use crate::snippet::graph::Array;
use crate::snippet::interface::Start;
use crate::snippet::source::{Diagnostic, Span, nearest};
use std::sync::Arc;

/// The most elements of an array of literals.
const MOST_TABLED: usize = 16_000_000;

impl<'a> Lowerer<'a> {
    fn visible_scopes(&self) -> impl Iterator<Item = usize> + use<> {
        (self.first_scope..self.scopes.len()).rev().chain([0])
    }

    pub(super) fn find(&self, name: &str) -> Option<&Binding> {
        self.visible_scopes().find_map(|scope| self.scopes[scope].get(name))
    }

    pub(super) fn undeclared(&self, name: &str, span: Span) -> Diagnostic {
        if constants::is_known_to_c(name) {
            return Diagnostic::unsupported(span, format!("The engine does not have `{name}`."));
        }
        let mut names: Vec<&str> =
            self.visible_scopes().flat_map(|scope| self.scopes[scope].keys().copied()).collect();
        names.sort_unstable();
        // Of names equally near, one of the same kind as the likely slip comes first.
        let is_parameter = |name: &str| {
            self.find(name)
                .is_some_and(|found| self.regions[found.region].noun == Some("parameter"))
        };
        names.sort_by_key(|name| !is_parameter(name));
        let guess = nearest(name, names.into_iter());
        let guess = guess.map(|guess| format!("Did you mean `{guess}`? ")).unwrap_or_default();
        Diagnostic::invalid(span, format!("`{name}` is not declared.")).hint(format!(
            "{guess}A new name goes in `paramnames` or `statenames`, or is declared: `double {name};`."
        ))
    }

    /// Names the result that a snippet which assigns `name` probably means: `DS` for `S` or `Sdot`.
    pub(super) fn result_hint(&self, name: &str) -> Option<String> {
        let results = self.regions.iter().filter(|region| !region.read_only);
        let results = results.filter_map(|region| Some((region.noun?, region.names.as_ref()?)));
        let mut best: Option<(&str, &str)> = None;
        for (noun, names) in results {
            for result in names.iter().filter(|result| self.find(result).is_some()) {
                let bare = match noun {
                    "result" => result.strip_prefix("E_").or(result.strip_prefix('D')),
                    "transformed parameter" => result.strip_prefix("T_"),
                    _ => None,
                };
                let is_better = |bare: &&str| {
                    name.contains(bare) && best.is_none_or(|(_, known)| known.len() < bare.len())
                };
                best = bare.filter(is_better).map(|bare| (result.as_str(), bare)).or(best);
            }
        }
        best.map(|(result, bare)| {
            format!("This snippet gives its result for `{bare}` by assigning `{result}`.")
        })
    }

    pub(super) fn declare(&mut self, declaration: &'a Declaration) -> Lowering<()> {
        let (place, span) = (self.bind(declaration)?, declaration.span);
        let is_filled = matches!(self.regions[place.region].storage, Storage::Table(_));
        if let Some(initialiser) = declaration.initialiser.as_ref().filter(|_| !is_filled) {
            self.initialise(&place, initialiser, span)?;
        }
        let lasting = declaration.is_static || self.scopes.len() == 1;
        let region = &mut self.regions[place.region];
        region.read_only = declaration.ty.constant && !declaration.ty.pointer;
        region.lasting = lasting;
        if let (Storage::Cells(first), true) = (&region.storage, lasting) {
            self.cells[*first..][..region.len].iter_mut().for_each(|cell| cell.stale = true);
        }
        Ok(())
    }

    /// A variable declared under a `case` that was not reached is still seen by later cases.
    pub(super) fn declare_skipped(&mut self, statements: &'a [Stmt]) -> Lowering<()> {
        for statement in statements {
            let Stmt::Declare(declarations) = statement else { continue };
            for declaration in declarations {
                if !self.scopes[self.scopes.len() - 1].contains_key(declaration.name.as_str()) {
                    self.bind(declaration)?;
                }
            }
        }
        Ok(())
    }

    /// Gives the name its cells, which start at zero.
    pub(super) fn bind(&mut self, declaration: &'a Declaration) -> Lowering<Place> {
        let (name, span) = (declaration.name.as_str(), declaration.span);
        if let Some(noun) = self.find(name).and_then(|found| self.regions[found.region].noun) {
            return Err(Diagnostic::invalid(span, format!("`{name}` is already a {noun}."))
                .hint("Leave out the type to use it, or give the new variable another name."));
        }
        let dimensions = self.dimensions(declaration)?;
        let (label, ty, key) = (format!("`{name}`"), declaration.ty, key(declaration));
        let len = elements(&dimensions);
        let is_fixed = ty.constant || declaration.is_static || self.scopes.len() == 1;
        let storage = match self.plan.layout(key).filter(|_| len > SHORT_ARRAY) {
            Some(Layout::Registers) => Some(self.in_registers(key, len, span)?),
            None if is_fixed && (SHORT_ARRAY + 1..=MOST_TABLED).contains(&len) => {
                literals(declaration, &dimensions).map(|all| Storage::Table(Arc::new(all.into())))
            }
            _ => None,
        };
        let place = match storage {
            Some(storage) => {
                self.regions.push(Region::new(label, storage, len, ty.scalar));
                Place {
                    region: self.regions.len() - 1,
                    offset: self.zero,
                    dimensions,
                    origin: None,
                }
            }
            None => self.allocate(label, ty, dimensions, span)?,
        };
        self.regions[place.region].key = Some(key);
        let binding =
            Binding { region: place.region, offset: 0, dimensions: place.dimensions.clone() };
        let innermost = self.scopes.len() - 1;
        if self.scopes[innermost].insert(name, binding).is_some() {
            return Err(Diagnostic::invalid(span, format!("`{name}` is declared twice."))
                .hint("Leave out the type to assign to it again."));
        }
        Ok(place)
    }

    /// Each run of a declaration uses the same registers, since no function calls itself.
    fn in_registers(&mut self, key: Key, len: usize, span: Span) -> Lowering<Storage> {
        let arrays = &mut self.graph.arrays;
        let array = *self.arrays.entry((key, len)).or_insert_with(|| {
            arrays.push(Array { len, registers: None, start: Start::Zero, is_written: true });
            arrays.len() - 1
        });
        let local = arrays.iter().filter(|array| array.registers.is_none());
        if local.map(|array| array.len).fold(0, usize::saturating_add) > MOST_INDEXED {
            let message =
                format!("The arrays that are assigned have over {MOST_INDEXED} elements.");
            return Err(Diagnostic::unsupported(span, message));
        }
        self.spend(len, span)?;
        self.fill_array(array, vec![self.zero; len]);
        Ok(Storage::Registers(array))
    }

    pub(super) fn allocate(
        &mut self,
        name: String,
        ty: Type,
        dimensions: Vec<usize>,
        span: Span,
    ) -> Lowering<Place> {
        if ty.scalar == Scalar::Void {
            return Err(Diagnostic::unsupported(span, format!("{name} has the type `void`.")));
        }
        let len = elements(&dimensions);
        if len.saturating_add(self.cells.len()) > MOST_CELLS {
            if self.unrolling.is_some() {
                return Err(self.too_long(span));
            }
            let message = format!("The arrays come to more than {MOST_CELLS} elements.");
            return Err(Diagnostic::unsupported(span, message));
        }
        let region = Region::new(name, Storage::Cells(self.cells.len()), len, ty.scalar);
        self.regions.push(Region { holds_pointer: ty.pointer, ..region });
        self.cells.resize(self.cells.len() + len, Content::number(self.zero));
        Ok(Place { region: self.regions.len() - 1, offset: self.zero, dimensions, origin: None })
    }

    fn dimensions(&mut self, declaration: &'a Declaration) -> Lowering<Vec<usize>> {
        let mut lengths = Vec::new();
        for dimension in &declaration.dimensions {
            let Some(expression) = dimension else {
                lengths.push(0);
                continue;
            };
            let (id, span) = (self.whole_number(expression)?, expression.span);
            match self.graph.value(id) {
                Some(length) if length >= 1.0 => lengths.push(length as usize),
                Some(_) => return Err(Diagnostic::invalid(span, "An array needs an element.")),
                None => {
                    let message = "An array's length is known only at run time.";
                    return Err(Diagnostic::unsupported(span, message));
                }
            }
        }
        if let (Some((first @ 0, inner)), Some(Initialiser::List(items, _))) =
            (lengths.split_first_mut(), &declaration.initialiser)
        {
            let row = elements(inner).max(1);
            let size = |item: &Initialiser| match item {
                Initialiser::List(..) => row,
                Initialiser::Value(_) => 1,
            };
            *first = items.iter().map(size).fold(0, usize::saturating_add).div_ceil(row);
        }
        if lengths.contains(&0) {
            return Err(Diagnostic::invalid(declaration.span, "This array needs a length."));
        }
        Ok(lengths)
    }

    fn initialise(&mut self, place: &Place, with: &'a Initialiser, span: Span) -> Lowering<()> {
        let (items, list_span) = match with {
            Initialiser::List(items, span) => (items, *span),
            Initialiser::Value(expression) => {
                let value: Value = self.value(expression)?;
                return self.store(place, value, span).map(drop);
            }
        };
        let row = place.dimensions.get(1..).unwrap_or_default();
        let mut filled = 0;
        for item in items {
            let is_row = matches!(item, Initialiser::List(..));
            let element = Place { dimensions: Vec::new(), ..place.clone() };
            let position = self.graph.constant(filled as f64);
            let mut part = self.advance(&element, position, span);
            if is_row {
                part.dimensions = row.to_vec();
            }
            if filled % part.elements() != 0 {
                return Err(Diagnostic::unsupported(list_span, "Only some rows have braces."));
            }
            filled += part.elements();
            if filled > place.elements() {
                let message = "There are more values here than the array has elements.";
                return Err(Diagnostic::invalid(list_span, message));
            }
            self.nested(span, |this| this.initialise(&part, item, span))?;
        }
        Ok(())
    }
}

fn elements(dimensions: &[usize]) -> usize {
    dimensions.iter().fold(1, |all, &length| all.saturating_mul(length))
}

/// An array's values, if they are all plain literals that its type holds as they are.
fn literals(declaration: &Declaration, dimensions: &[usize]) -> Option<Vec<f64>> {
    fn fill(values: &mut [f64], shape: &[usize], with: &Initialiser, of: Scalar) -> Option<()> {
        let (Initialiser::List(items, _), [_, inner @ ..]) = (with, shape) else { return None };
        let (row, mut filled) = (elements(inner), 0);
        for item in items {
            let Initialiser::Value(value) = item else {
                (filled % row == 0).then_some(())?;
                fill(values.get_mut(filled..filled + row)?, inner, item, of)?;
                filled += row;
                continue;
            };
            let (sign, size) = match &value.kind {
                ExprKind::Unary(Unary::Minus, size) => (-1.0, &size.kind),
                size => (1.0, size),
            };
            *values.get_mut(filled)? = match (size, of) {
                (ExprKind::Number(size, Scalar::Int), Scalar::Int | Scalar::Double) => {
                    sign * size + 0.0
                }
                (ExprKind::Number(size, Scalar::Double), Scalar::Double) => sign * size,
                _ => return None,
            };
            filled += 1;
        }
        Some(())
    }
    let with = declaration.initialiser.as_ref()?;
    let mut values = vec![0.0; elements(dimensions)];
    fill(&mut values, dimensions, with, declaration.ty.scalar).map(|()| values)
}
