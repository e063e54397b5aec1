//! Typed reading of R values. An unknown field is an error, and so is an absent one that is not
//! an `Option`. Unlike extendr's serde support, this keeps NA in a vector of numbers.

use crate::call::Outcome;
use epiox_engine::Error;
use extendr_api::prelude::*;

pub trait FromR: Sized {
    /// `path` names the value in errors. An absent field arrives as `NULL`.
    fn from_r(value: &Robj, path: &str) -> Outcome<Self>;

    /// Reads a `Vec` of this type: from a list, unless R has vectors of it.
    fn vector_from_r(value: &Robj, path: &str) -> Outcome<Vec<Self>> {
        let list = value.as_list().ok_or_else(|| mismatch(path, "a list", value))?;
        list.values().map(|element| Self::from_r(&element, path)).collect()
    }
}

/// Reads an argument of an entry point.
pub fn read<T: FromR>(value: impl Into<Robj>, name: &str) -> Outcome<T> {
    T::from_r(&value.into(), name)
}

pub fn mismatch(path: &str, wanted: &str, value: &Robj) -> Error {
    let absent = if value.is_null() { ", but is absent" } else { "" };
    Error::input(format!("`{path}` must be {wanted}{absent}."))
}

/// The elements of a named list that has no names but `known`.
pub struct Record<'a> {
    elements: Named<Robj>,
    path: &'a str,
}

impl<'a> Record<'a> {
    pub fn new(value: &Robj, path: &'a str, known: &[&str]) -> Outcome<Self> {
        let elements = Named::<Robj>::from_r(value, path)?;
        let is_known = |name: &str| known.iter().any(|field| plain(field) == name);
        match elements.0.iter().find(|(name, _)| !is_known(name)) {
            Some((name, _)) => Err(Error::input(format!("`{path}` has no field `{name}`."))),
            None => Ok(Record { elements, path }),
        }
    }

    pub fn field<T: FromR>(&self, name: &str) -> Outcome<T> {
        let found = self.elements.0.iter().find(|(key, _)| key == plain(name));
        let path = [self.path, "$", plain(name)].concat();
        match found {
            Some((_, value)) => T::from_r(value, &path),
            None => T::from_r(&r!(NULL), &path),
        }
    }
}

/// A field's name in R, where Rust's keywords need no mark.
fn plain(field: &str) -> &str {
    field.strip_prefix("r#").unwrap_or(field)
}

/// Reads a struct from a named list. `record! { struct Name { field: Type } }` declares it too;
/// `record!(Name { field })` takes one of the engine's.
macro_rules! record {
    ($(#[$doc:meta])* $vis:vis struct $name:ident {
        $($(#[$field_doc:meta])* $field:ident: $kind:ty),* $(,)?
    }) => {
        $(#[$doc])* $vis struct $name { $($(#[$field_doc])* pub $field: $kind),* }
        $crate::border::record!($name { $($field),* });
    };
    ($name:ty { $($field:ident),* $(,)? }) => {
        impl $crate::border::FromR for $name {
            fn from_r(value: &extendr_api::Robj, path: &str) -> $crate::call::Outcome<Self> {
                let record = $crate::border::Record::new(value, path, &[$(stringify!($field)),*])?;
                Ok(Self { $($field: record.field(stringify!($field))?),* })
            }
        }
    };
}

/// Reads an enum. `"name" => value` is R's `"name"`, and `"name"(x) => value` is R's
/// `list(name = x)`.
macro_rules! choice {
    ($name:ty { $($tag:literal $(($content:ident $(: $kind:ty)?))? => $made:expr),* $(,)? }) => {
        impl $crate::border::FromR for $name {
            fn from_r(value: &extendr_api::Robj, path: &str) -> $crate::call::Outcome<Self> {
                let tagged = $crate::border::tagged(value);
                match tagged.as_ref().map(|(tag, content)| (tag.as_str(), content)) {
                    $(Some(($tag, _content)) => {
                        $(let $content $(: $kind)? =
                            $crate::border::FromR::from_r(_content, &format!("{path}${}", $tag))?;)?
                        Ok($made)
                    })*
                    _ => {
                        let wanted = format!("one of {}", [$($tag),*].join(", "));
                        Err($crate::border::mismatch(path, &wanted, value))
                    }
                }
            }
        }
    };
}

pub(crate) use {choice, record};

/// The name and content of a choice: a string, or a list of one named element.
pub fn tagged(value: &Robj) -> Option<(String, Robj)> {
    match value.as_list() {
        Some(list) if list.len() == 1 => list.iter().next().map(|(tag, x)| (tag.to_owned(), x)),
        Some(_) => None,
        None => value.as_str().map(|tag| (tag.to_owned(), r!(NULL))),
    }
}

/// A list whose names are data, such as columns by attribute.
pub struct Named<T>(pub Vec<(String, T)>);

impl<T: FromR> FromR for Named<T> {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        let list = value.as_list().ok_or_else(|| mismatch(path, "a list", value))?;
        let read =
            |(name, element): (&str, Robj)| Ok((name.to_owned(), T::from_r(&element, path)?));
        list.iter().map(read).collect::<Outcome<_>>().map(Named)
    }
}

impl<T: FromR> FromR for Option<T> {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        (!value.is_null()).then(|| T::from_r(value, path)).transpose()
    }
}

impl<T: FromR> FromR for Vec<T> {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        T::vector_from_r(value, path)
    }
}

/// Left as it is, for data that are read as a slice.
impl FromR for Robj {
    fn from_r(value: &Robj, _: &str) -> Outcome<Self> {
        Ok(value.clone())
    }
}

impl FromR for Function {
    fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
        value.as_function().ok_or_else(|| mismatch(path, "a function", value))
    }
}

/// Types that R holds as vectors, of which a scalar has one element.
macro_rules! atomic {
    ($($kind:ty: $one:literal, $many:literal, $read:expr;)*) => {$(
        impl FromR for $kind {
            fn from_r(value: &Robj, path: &str) -> Outcome<Self> {
                let all: Option<Vec<Self>> = $read(value);
                all.filter(|all| all.len() == 1)
                    .and_then(|mut all| all.pop())
                    .ok_or_else(|| mismatch(path, $one, value))
            }

            fn vector_from_r(value: &Robj, path: &str) -> Outcome<Vec<Self>> {
                $read(value).ok_or_else(|| mismatch(path, $many, value))
            }
        }
    )*};
}

atomic! {
    f64: "one number", "numeric", as_numbers;
    usize: "a whole number from 0", "whole numbers from 0", as_whole;
    u32: "a whole number from 0 to 2^32 - 1", "whole numbers from 0 to 2^32 - 1", as_whole;
    u8: "a whole number from 0 to 255", "whole numbers from 0 to 255", as_whole;
    i32: "an integer", "integers", as_whole;
    bool: "TRUE or FALSE", "logical, without NA", as_flags;
    String: "one string", "text", as_texts;
}

/// Doubles, integers or logicals, with NA kept.
pub fn as_numbers(value: &Robj) -> Option<Vec<f64>> {
    let widen = |&whole: &i32| if whole.is_na() { f64::na() } else { f64::from(whole) };
    let level = |flag: &Rbool| if flag.is_na() { f64::na() } else { f64::from(flag.is_true()) };
    if let Some(reals) = value.as_real_slice() {
        Some(reals.to_vec())
    } else if let Some(flags) = value.as_logical_slice() {
        Some(flags.iter().map(level).collect())
    } else {
        Some(value.as_integer_slice()?.iter().map(widen).collect())
    }
}

fn as_whole<T: TryFrom<i64>>(value: &Robj) -> Option<Vec<T>> {
    let whole = |x: f64| T::try_from(x as i64).ok().filter(|_| x.fract() == 0.0);
    as_numbers(value)?.into_iter().map(whole).collect()
}

/// R's strings may hold any bytes. Those that are not UTF-8 are read as Latin-1.
fn as_texts(value: &Robj) -> Option<Vec<String>> {
    let decode = |text: &str| match std::str::from_utf8(std::hint::black_box(text.as_bytes())) {
        Ok(valid) => valid.to_owned(),
        Err(_) => text.bytes().map(char::from).collect(),
    };
    Some(value.as_str_iter()?.map(decode).collect())
}

fn as_flags(value: &Robj) -> Option<Vec<bool>> {
    let known = |flag: &Rbool| (!flag.is_na()).then(|| flag.is_true());
    value.as_logical_slice()?.iter().map(known).collect()
}
