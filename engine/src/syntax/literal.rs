//! The values of numbers, characters, texts and formats.

use std::num::IntErrorKind;
use std::ops::Range;

use bumpalo::Bump;

use super::ast::{Alignment, Format, Literal, Style};
use crate::diagnostic::quoted_code;

/// What is wrong with a literal.
pub(super) struct Fault {
    /// The bytes at fault, if not the whole.
    pub part: Option<Range<usize>>,
    pub message: String,
    pub help: String,
    /// What the help proposes for those bytes.
    pub replacement: Option<String>,
}

fn fault<T>(message: impl Into<String>, help: impl Into<String>) -> Result<T, Fault> {
    Err(Fault { part: None, message: message.into(), help: help.into(), replacement: None })
}

/// A fault whose help shows `right` where it has `%`.
fn miswritten<T>(message: impl Into<String>, help: &str, right: String) -> Result<T, Fault> {
    let help = help.replacen('%', &quoted_code(&right), 1);
    Err(Fault { part: None, message: message.into(), help, replacement: Some(right) })
}

/// The magnitude of the least integer, which is a literal only after a minus sign.
pub(super) fn is_least_magnitude(written: &str) -> bool {
    written.bytes().filter(|&byte| byte != b'_').eq(*b"9223372036854775808")
}

pub(super) fn script_number(written: &str) -> Result<Literal<'static>, Fault> {
    if let Ok(value) = written.parse() {
        return Ok(Literal::Integer(value));
    }
    let plain = written.replace('_', "");
    match plain.as_bytes() {
        [b'0', b'x' | b'X', ..] => based(&plain[2..], 16).map(Literal::Integer),
        [b'0', b'b' | b'B', ..] => based(&plain[2..], 2).map(Literal::Integer),
        _ if written.starts_with("16_") && !plain.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => {
            miswritten("scripts have no `16_` literals", "write %", format!("0x{}", &written[3..]))
        }
        _ if plain.contains(['.', 'e', 'E']) => real(&plain, f64::is_finite).map(Literal::Real),
        _ => decimal(&plain).map(Literal::Integer),
    }
}

pub(super) fn modula3_number(written: &str) -> Result<Literal<'static>, Fault> {
    if written.contains('.') {
        let plain = written.replace(['d', 'D', 'x', 'X'], "e");
        return match written.bytes().find(u8::is_ascii_alphabetic).map(|letter| letter.to_ascii_uppercase()) {
            Some(b'D') => real(&plain, f64::is_finite).map(Literal::Real),
            Some(b'X') => real(&plain, f64::is_finite).map(Literal::Extended),
            _ => real(&plain, f32::is_finite).map(Literal::Real32),
        };
    }
    let long = written.strip_suffix(['l', 'L']);
    let digits = long.unwrap_or(written);
    let value = match digits.split_once('_').map(|(base, digits)| (base.parse(), digits)) {
        None => decimal(digits),
        Some((Ok(base @ 2..=16), digits)) => based(digits, base),
        Some(_) => fault("a number's base must be from 2 to 16", "the base stands before the `_`, as in `16_FF`"),
    };
    value.map(if long.is_some() { Literal::LongInteger } else { Literal::Integer })
}

fn decimal(digits: &str) -> Result<i64, Fault> {
    digits.parse().or_else(|error: std::num::ParseIntError| match error.kind() {
        IntErrorKind::PosOverflow => {
            fault("this integer is too large", format!("the largest is {}; a real has a decimal point", i64::MAX))
        }
        _ => malformed(),
    })
}

fn malformed<T>() -> Result<T, Fault> {
    fault("this is not a number", "a number has no suffix, and a name cannot start with a digit")
}

fn based(digits: &str, base: u32) -> Result<i64, Fault> {
    let help = "write at least one digit, each less than the base";
    u64::from_str_radix(digits, base).map(|bits| bits as i64).or_else(|error| match error.kind() {
        IntErrorKind::PosOverflow => fault("this integer is too large", "an integer has 64 bits"),
        _ => fault(format!("this is not a number in base {base}"), help),
    })
}

fn real<T: std::str::FromStr + Copy>(plain: &str, is_finite: fn(T) -> bool) -> Result<T, Fault> {
    if plain.starts_with('.') || plain.ends_with('.') {
        let right = if plain.starts_with('.') { format!("0{plain}") } else { format!("{plain}0") };
        return miswritten("a real has digits on both sides of its point", "write %", right);
    }
    match plain.parse() {
        Ok(value) if is_finite(value) => Ok(value),
        Ok(_) => fault("this real is too large for its type", "use a smaller exponent"),
        Err(_) => malformed(),
    }
}

/// Which escapes a quoted literal has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escapes {
    Script,
    /// A script's, and doubled braces.
    Interpolated,
    Modula3,
    /// Modula-3's after `W`, whose codes have twice the digits.
    Wide,
}

/// The text that `written`, which lacks its quotes, stands for.
pub(super) fn unescape<'a>(arena: &'a Bump, written: &str, escapes: Escapes) -> Result<&'a str, Fault> {
    let is_special = |letter| letter == '\\' || escapes == Escapes::Interpolated && matches!(letter, '{' | '}');
    let mut text = bumpalo::collections::String::with_capacity_in(written.len(), arena);
    let mut rest = written;
    while let Some(at) = rest.find(is_special) {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        let (letter, length) = escape(rest, escapes).map_err(|fault| {
            let start = written.len() - rest.len();
            let length: usize = rest.chars().take(if rest.starts_with('}') { 1 } else { 2 }).map(char::len_utf8).sum();
            Fault { part: Some(start..start + length), ..fault }
        })?;
        text.push(letter);
        rest = &rest[length..];
    }
    text.push_str(rest);
    Ok(text.into_bump_str())
}

/// The character that the escape at the start of `rest` stands for, and the escape's length.
fn escape(rest: &str, escapes: Escapes) -> Result<(char, usize), Fault> {
    let is_script = matches!(escapes, Escapes::Script | Escapes::Interpolated);
    let width = if escapes == Escapes::Wide { 2 } else { 1 };
    let code = |digits: Range<usize>, base: u32, limit: u32| {
        let written = rest.get(digits.clone()).filter(|written| !written.starts_with('+'));
        match written.and_then(|written| u32::from_str_radix(written, base).ok()) {
            None => fault("this escape lacks digits", format!("write {} in base {base}", digits.len().max(1))),
            Some(code) => match char::from_u32(code).filter(|_| code <= limit) {
                Some(letter) => Ok((letter, digits.end)),
                None => fault(format!("no character here has the code 0x{code:X}"), "write the code of a character"),
            },
        }
    };
    let letter = match rest.as_bytes() {
        [brace @ (b'{' | b'}'), twin, ..] if brace == twin => char::from(*brace),
        [b'{' | b'}', ..] => {
            return miswritten("this `}` closes nothing", "write % for the brace itself", "}}".to_owned());
        }
        [_, b'n', ..] => '\n',
        [_, b't', ..] => '\t',
        [_, b'r', ..] => '\r',
        [_, b'f', ..] => '\x0c',
        [_, quoted @ (b'\\' | b'\'' | b'"'), ..] => char::from(*quoted),
        [_, b'0', after @ ..] if is_script && !after.first().is_some_and(u8::is_ascii_digit) => '\0',
        [_, b'0'..=b'7', ..] => return code(1..1 + 3 * width, 8, (1 << (8 * width)) - 1),
        [_, b'x' | b'X', ..] => return code(2..2 + 2 * width, 16, u32::MAX),
        [_, b'U', ..] if !is_script => return code(2..8, 16, u32::MAX),
        [_, b'u', b'{', ..] if is_script && rest.contains('}') => {
            let close = rest.find('}').unwrap_or_default();
            return code(3..close, 16, u32::MAX).map(|(letter, length)| (letter, length + 1));
        }
        _ => {
            let codes = if is_script { "\\0 \\x41 \\u{1F3B2}" } else { "\\101" };
            let written: String = rest.chars().take(2).collect();
            let help = format!("write `\\\\` for a backslash; the others are \\n \\t \\r \\f \\' \\\" {codes}");
            return miswritten(format!("`{written}` is not an escape"), &help, format!("\\{written}"));
        }
    };
    Ok((letter, 2))
}

/// The character literal whose text, with escapes resolved, is `text`.
pub(super) fn character(text: &str, escapes: Escapes) -> Result<Literal<'static>, Fault> {
    let mut letters = text.chars();
    match (letters.next(), letters.next()) {
        (Some(letter), None) if escapes != Escapes::Modula3 => Ok(Literal::Char(letter)),
        (Some(letter), None) => u8::try_from(letter)
            .map(Literal::Latin1Char)
            .or_else(|_| miswritten("a `CHAR` holds only Latin-1", "write % for a `WIDECHAR`", format!("W'{letter}'"))),
        _ => miswritten(
            "single quotes hold exactly one character",
            "write a text in double quotes: %",
            format!("{text:?}"),
        ),
    }
}

/// What follows the `:` in `{value:format}`.
pub(super) fn format(written: &str) -> Result<Format, Fault> {
    let alignment = |letter| match letter {
        Some('<') => Some(Alignment::Left),
        Some('^') => Some(Alignment::Center),
        Some('>') => Some(Alignment::Right),
        _ => None,
    };
    let mut format = Format::default();
    let mut letters = written.chars().peekable();
    if alignment(written.chars().nth(1)).is_some() {
        format.fill = letters.next();
    }
    format.alignment = alignment(letters.next_if(|&letter| alignment(Some(letter)).is_some()));
    format.plus_sign = letters.next_if_eq(&'+').is_some();
    format.prefix = letters.next_if_eq(&'#').is_some();
    format.zero_padded = letters.next_if_eq(&'0').is_some();
    format.width = count(&mut letters)?;
    let has_point = letters.next_if_eq(&'.').is_some();
    format.precision = count(&mut letters)?;
    format.style = match letters.next_if(|letter| "boxXe".contains(*letter)) {
        Some('b') => Some(Style::Binary),
        Some('o') => Some(Style::Octal),
        Some('x') => Some(Style::LowerHex),
        Some('X') => Some(Style::UpperHex),
        Some(_) => Some(Style::Exponent),
        None => None,
    };
    if letters.next().is_some() || has_point != format.precision.is_some() {
        let help = "a format is `[[fill]<^>][+][#][0][width][.precision][b o x X e]`, as in `{x:>8.2}`";
        return fault(format!("`{written}` is not a format"), help);
    }
    Ok(format)
}

fn count(letters: &mut std::iter::Peekable<std::str::Chars<'_>>) -> Result<Option<u16>, Fault> {
    let digits: String = std::iter::from_fn(|| letters.next_if(char::is_ascii_digit)).collect();
    match digits.parse() {
        Err(_) if !digits.is_empty() => fault("this width or precision is too large", "the largest is 65535"),
        count => Ok(count.ok()),
    }
}
