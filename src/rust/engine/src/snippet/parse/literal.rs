//! The values and C types of literals.

use super::token::Token;
use super::{Parsed, beyond};
use crate::snippet::ast::Scalar;
use crate::snippet::source::Diagnostic;

fn malformed(token: &Token) -> Diagnostic {
    Diagnostic::invalid(token.span, format!("{} is not a number.", token.quoted()))
        .hint("Numbers look like `2`, `0.5` or `1e-6`. A product needs its `*`, as in `2*x`.")
}

pub fn number(token: &Token) -> Parsed<(f64, Scalar)> {
    let text = token.text.to_ascii_lowercase();
    let (radix, digits) = match (text.strip_prefix("0x"), text.strip_prefix("0b")) {
        (Some(digits), _) => (16, digits),
        (_, Some(digits)) => (2, digits),
        _ => (10, &*text),
    };
    if digits.contains(['.', if radix == 16 { 'p' } else { 'e' }]) {
        floating(token, digits, radix)
    } else {
        integer(token, digits, if radix == 10 && digits.starts_with('0') { 8 } else { radix })
    }
}

fn integer(token: &Token, text: &str, radix: u32) -> Parsed<(f64, Scalar)> {
    let digits = text.trim_end_matches(['u', 'l']);
    let suffix = &text[digits.len()..];
    if radix == 8 && digits.contains(['8', '9']) && digits.bytes().all(|b| b.is_ascii_digit()) {
        let message = format!("{} starts with 0, so C reads it in base 8.", token.quoted());
        return Err(Diagnostic::invalid(token.span, message).hint("Drop the leading zero."));
    }
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err(malformed(token));
    }
    let value = match u64::from_str_radix(digits, radix) {
        Ok(value) if value <= 1 << 53 => value,
        _ => return Err(beyond(token.span, "integers above 2^53")),
    };
    match suffix {
        "" if value <= i32::MAX as u64 => Ok((value as f64, Scalar::Int)),
        "" if value <= u32::MAX as u64 && radix != 10 => Ok((value as f64, Scalar::Unsigned)),
        "u" if value <= u32::MAX as u64 => Ok((value as f64, Scalar::Unsigned)),
        "" | "l" | "ll" => Ok((value as f64, Scalar::Long)),
        "u" | "ul" | "lu" | "ull" | "llu" => Err(beyond(token.span, "`unsigned long`")),
        _ => Err(malformed(token)),
    }
}

fn floating(token: &Token, text: &str, radix: u32) -> Parsed<(f64, Scalar)> {
    let digits = text.strip_suffix(['f', 'l']).unwrap_or(text);
    let value = match radix {
        10 => digits.parse().map_err(|_| malformed(token))?,
        16 => hexadecimal(token, digits)?,
        _ => return Err(malformed(token)),
    };
    match &text[digits.len()..] {
        // Rounding the decimal straight to a float avoids rounding twice.
        "f" => Ok((digits.parse().unwrap_or(value as f32).into(), Scalar::Float)),
        "l" => Err(beyond(token.span, "`long double`")),
        _ => Ok((value, Scalar::Double)),
    }
}

fn hexadecimal(token: &Token, text: &str) -> Parsed<f64> {
    let (mantissa, power) = text.split_once('p').ok_or_else(|| malformed(token))?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    let power: i32 = power.parse().map_err(|_| malformed(token))?;
    if digits.is_empty() || !digits.chars().all(|c| c.is_ascii_hexdigit()) {
        return Err(malformed(token));
    }
    match u64::from_str_radix(&digits, 16) {
        Ok(value) if value <= 1 << 53 => {
            Ok(libm::scalbn(value as f64, power.saturating_sub(4 * fraction.len() as i32)))
        }
        _ => Err(beyond(token.span, "hexadecimal fractions of more than 53 bits")),
    }
}

/// The bytes between the quotes.
pub fn unescape(token: &Token) -> Vec<u8> {
    let mut chars = token.text[1..token.text.len() - 1].chars().peekable();
    let mut bytes = Vec::new();
    while let Some(mut c) = chars.next() {
        if c == '\\' {
            let letter = chars.next_if(|c| !c.is_digit(8));
            let mut code = |radix: u32, most: usize| {
                let digits = std::iter::from_fn(|| chars.next_if(|c| c.is_digit(radix)));
                let values = digits.take(most).filter_map(|c| c.to_digit(radix));
                values.fold(0, |sum: u32, digit| sum.wrapping_mul(radix) + digit)
            };
            c = match letter {
                None | Some('x') => {
                    bytes.push(
                        if letter.is_none() { code(8, 3) } else { code(16, usize::MAX) } as u8
                    );
                    continue;
                }
                Some('u') => char::from_u32(code(16, 4)).unwrap_or('?'),
                Some('U') => char::from_u32(code(16, 8)).unwrap_or('?'),
                Some('a') => '\x07',
                Some('b') => '\x08',
                Some('e') => '\x1b',
                Some('f') => '\x0c',
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some('v') => '\x0b',
                Some(other) => other,
            };
        }
        bytes.extend(c.encode_utf8(&mut [0; 4]).bytes());
    }
    bytes
}

pub fn character(token: &Token) -> Parsed<f64> {
    match unescape(token)[..] {
        [byte] if byte.is_ascii() => Ok(byte.into()),
        [_] => Err(beyond(token.span, "characters outside ASCII")),
        _ => {
            Err(Diagnostic::invalid(token.span, "In C, single quotes hold exactly one character.")
                .hint("Put text in double quotes."))
        }
    }
}
