//! Typed access to the elements of a named R list.

pub use crate::border::as_numbers;
use crate::call::Outcome;
use epiox_engine::Error;
use extendr_api::prelude::*;

#[derive(Default)]
pub struct Fields(Vec<(String, Robj)>);

impl crate::border::FromR for Fields {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        crate::border::Named::from_r(value, path).map(|named| Fields(named.0))
    }
}

impl Fields {
    pub fn new(list: List) -> Self {
        Fields(list.iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }

    /// The element, unless it is absent or `NULL`.
    pub fn get(&self, name: &str) -> Option<&Robj> {
        let found = self.0.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value).filter(|value| !value.is_null())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Robj)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    fn read<T>(&self, name: &str, what: &str, read: impl Fn(&Robj) -> Option<T>) -> Outcome<T> {
        let value = self.get(name).and_then(read);
        value.ok_or_else(|| Error::input(format!("`{name}` must be {what}.")))
    }

    /// Doubles, integers or logicals; an absent element is empty.
    pub fn numbers(&self, name: &str) -> Outcome<Vec<f64>> {
        if self.get(name).is_none() {
            return Ok(Vec::new());
        }
        self.read(name, "numeric", as_numbers)
    }

    pub fn number(&self, name: &str) -> Outcome<f64> {
        let only = |value: &Robj| as_numbers(value).filter(|all| all.len() == 1).map(|all| all[0]);
        self.read(name, "one number", only)
    }

    /// Whole numbers from zero; an absent element is empty.
    pub fn counts(&self, name: &str) -> Outcome<Vec<usize>> {
        self.numbers(name)?.into_iter().map(|value| as_count(name, value)).collect()
    }

    pub fn count(&self, name: &str) -> Outcome<usize> {
        as_count(name, self.number(name)?)
    }

    /// False if absent.
    pub fn flag(&self, name: &str) -> Outcome<bool> {
        if self.get(name).is_none() {
            return Ok(false);
        }
        self.read(name, "TRUE or FALSE", Robj::as_bool)
    }

    /// An absent element is empty.
    pub fn texts(&self, name: &str) -> Outcome<Vec<String>> {
        if self.get(name).is_none() {
            return Ok(Vec::new());
        }
        self.read(name, "text", Robj::as_string_vector)
    }

    pub fn text(&self, name: &str) -> Outcome<String> {
        self.read(name, "one string", |value| value.as_str().map(str::to_owned))
    }

    pub fn list(&self, name: &str) -> Outcome<Fields> {
        self.read(name, "a list", |value| value.as_list().map(Fields::new))
    }

    pub fn function(&self, name: &str) -> Outcome<Function> {
        self.read(name, "a function", Robj::as_function)
    }
}

fn as_count(name: &str, value: f64) -> Outcome<usize> {
    if value >= 0.0 && value.fract() == 0.0 {
        Ok(value as usize)
    } else {
        Err(Error::input(format!("`{name}` must be a whole number from 0, not {value}.")))
    }
}
