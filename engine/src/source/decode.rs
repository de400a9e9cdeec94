//! Bytes to text, for files as editors save them.

use std::fmt;

use super::{MAX_SOURCE_SIZE, Spelling};

/// Why a file is not text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecodeError {
    /// The text up to the fault, so that a message can give the line and show it.
    pub before: String,
    pub message: String,
    pub help: &'static str,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.message, self.help)
    }
}

impl std::error::Error for DecodeError {}

const SAVE_AS_UTF8: &str = "save the file as UTF-8";

/// Reads UTF-8, UTF-16 in either byte order and, for Modula-3, Latin-1.
pub fn decode(bytes: Vec<u8>, spelling: Spelling) -> Result<String, DecodeError> {
    let at_start = |message: String, help| Err(DecodeError { before: String::new(), message, help });
    match bytes[..] {
        _ if bytes.len() > MAX_SOURCE_SIZE => {
            at_start(format!("the file is larger than {} MiB", MAX_SOURCE_SIZE >> 20), "split it into modules")
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => at_start("the file is in UTF-32".into(), SAVE_AS_UTF8),
        [0xff, 0xfe, ..] => utf16(&bytes[2..], u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(&bytes[2..], u16::from_be_bytes),
        // No program has a zero byte, so one beside an ASCII character shows UTF-16 that lacks its mark.
        [1..=127, 0, _, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0, 1..=127, 0, _, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes).or_else(|error| {
            let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
            if spelling == Spelling::Modula3 && !valid.starts_with("\u{feff}".as_bytes()) {
                return Ok(error.as_bytes().iter().map(|&byte| char::from(byte)).collect());
            }
            Err(DecodeError {
                before: String::from_utf8_lossy(valid).into_owned(),
                message: format!("byte 0x{:02X} is not valid UTF-8; the file may be Latin-1 or Windows-1252", rest[0]),
                help: SAVE_AS_UTF8,
            })
        }),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut before = String::with_capacity(pairs.len());
    for scalar in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match scalar {
            Ok(scalar) => before.push(scalar),
            Err(error) => {
                let message = format!("the UTF-16 surrogate 0x{:04X} has no partner", error.unpaired_surrogate());
                return Err(DecodeError { before, message, help: SAVE_AS_UTF8 });
            }
        }
    }
    if odd_byte.is_empty() {
        return Ok(before);
    }
    Err(DecodeError { before, message: "the UTF-16 text ends in half a character".into(), help: SAVE_AS_UTF8 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::{Position, Source};

    const TEXT: &str = "writeln(\"zoë 🎲\")\n";

    #[test]
    fn utf16_is_read_in_both_orders_with_or_without_a_mark() {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            for mark in ["", "\u{feff}"] {
                let bytes = format!("{mark}{TEXT}").encode_utf16().flat_map(order).collect();
                assert_eq!(decode(bytes, Spelling::Script).as_deref(), Ok(TEXT));
            }
        }
    }

    #[test]
    fn latin1_is_read_in_modula3_only() {
        let bytes = b"a\nzo\xeb".to_vec();
        assert_eq!(decode(bytes.clone(), Spelling::Modula3).as_deref(), Ok("a\nzoë"));
        let error = decode(bytes, Spelling::Script).unwrap_err();
        assert_eq!(error.before, "a\nzo");
        assert!(error.message.starts_with("byte 0xEB is not valid UTF-8"));
    }

    #[test]
    fn broken_utf16_keeps_the_text_before_the_fault() {
        for (bytes, message) in [
            (vec![0xff, 0xfe, b'a', 0, 0, 0xd8], "the UTF-16 surrogate 0xD800 has no partner"),
            (vec![0xff, 0xfe, b'a', 0, b'b'], "the UTF-16 text ends in half a character"),
        ] {
            let error = decode(bytes, Spelling::Script).unwrap_err();
            assert_eq!((&*error.before, &*error.message), ("a", message));
        }
    }

    #[test]
    fn size_is_limited() {
        assert!(decode(vec![b' '; MAX_SOURCE_SIZE], Spelling::Script).is_ok());
        let error = decode(vec![b' '; MAX_SOURCE_SIZE + 1], Spelling::Script).unwrap_err();
        assert_eq!(error.message, "the file is larger than 64 MiB");
    }

    #[test]
    fn positions_count_any_line_ending_and_whole_characters() {
        let source = Source::new("a", "\u{feff}a\r\nb\rëë c\n", Spelling::Script);
        assert_eq!(source.text, "a\nb\nëë c\n");
        assert_eq!(source.position(9), Position { line: 3, column: 4 });
        assert_eq!(source.position(99), Position { line: 4, column: 1 });
    }
}
