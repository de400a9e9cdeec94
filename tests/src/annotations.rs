//! The comments, `// ...` or `(* ... *)`, that say what a script should do.
//!
//! | comment | meaning |
//! |---|---|
//! | `expect: TEXT` | the next line of standard output |
//! | `expect error: TEXT` | a compile error whose message contains `TEXT` |
//! | `expect warning: TEXT` | a warning whose message contains `TEXT` |
//! | `expect runtime error: TEXT` | the run ends in an error whose message contains `TEXT` |
//! | `stdin: TEXT` | a line of standard input |
//! | `flags: TEXT` | flags of `tercet run`; the folder after `-I` is found from the script's own |
//! | `gc-stress: off` | the script allocates too much to collect at every allocation |
//!
//! An error or warning is expected on the line of its comment, or anywhere if the comment stands alone. One that no
//! comment expects fails the test, but a script that does not compile may leave out all its warnings. A run that a
//! limit ends passes only if `TEXT` starts with `out of fuel`, `out of memory` or `timed out`, whichever it was.

use anyhow::{Result, bail};
use tercet::ErrorKind;

const LIMITS: [(&str, ErrorKind); 3] = [
    ("out of fuel", ErrorKind::OutOfFuel),
    ("out of memory", ErrorKind::OutOfMemory),
    ("timed out", ErrorKind::TimedOut),
];

const KINDS: [&str; 7] =
    ["expect runtime error", "expect error", "expect warning", "expect:", "stdin:", "flags:", "gc-stress: off"];

/// The message of an error or a warning, with its line if it has one in the script.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub line: Option<u32>,
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Expected {
    pub output: Vec<String>,
    pub input: String,
    pub flags: Vec<String>,
    /// The kind of error that the script ends in, if any.
    pub failure: Option<ErrorKind>,
    pub errors: Vec<Message>,
    pub warnings: Vec<Message>,
    pub is_too_big_for_stress: bool,
    /// What is wrong with the comments themselves.
    faults: Vec<String>,
}

impl Expected {
    pub fn of(text: &str) -> Expected {
        let mut expected = Expected::default();
        for (number, line) in (1..).zip(text.lines()) {
            let Some((code, kind, words)) = annotation(line) else { continue };
            match kind {
                "expect:" => expected.output.push(words.to_owned()),
                "stdin:" => expected.input += &format!("{words}\n"),
                "flags:" => expected.flags.extend(words.split_whitespace().map(str::to_owned)),
                "gc-stress: off" => expected.is_too_big_for_stress = true,
                _ => {
                    let text = words.strip_prefix(": ").unwrap_or_default().trim().to_owned();
                    if text.is_empty() {
                        expected.faults.push(format!("line {number}: say which, as in `{kind}: TEXT`"));
                    }
                    expected.add(kind, Message { line: (!code.trim().is_empty()).then_some(number), text });
                }
            }
        }
        expected
    }

    fn add(&mut self, kind: &str, message: Message) {
        let limit = LIMITS.iter().find(|(words, _)| message.text.starts_with(words));
        let failure = match kind {
            "expect warning" => return self.warnings.push(message),
            "expect error" => ErrorKind::Compile,
            _ => limit.map_or(ErrorKind::Runtime, |(_, kind)| *kind),
        };
        if self.failure.replace(failure).is_some_and(|other| other != failure) {
            self.faults.push("a run cannot end in two kinds of error".to_owned());
        }
        self.errors.push(message);
    }

    /// Fails if the comments would let the wrong error pass.
    pub fn validate(&self) -> Result<()> {
        if let Some(fault) = self.faults.first() {
            bail!("{fault}");
        }
        if self.failure == Some(ErrorKind::TimedOut) && !self.flags.iter().any(|flag| flag == "--timeout") {
            bail!("a script that expects to time out must set `--timeout`");
        }
        Ok(())
    }
}

/// Fails unless each message that is `wanted` is found, and each that is `found` is wanted.
pub fn match_messages(what: &str, wanted: &[Message], found: &[Message]) -> Result<()> {
    let fits = |wanted: &Message, found: &Message| {
        (wanted.line.is_none() || wanted.line == found.line) && found.text.contains(&wanted.text)
    };
    let place = |message: &Message| message.line.map_or(String::new(), |line| format!(" on line {line}"));
    if let Some(missing) = wanted.iter().find(|wanted| !found.iter().any(|found| fits(wanted, found))) {
        bail!("no {what}{} contains {:?}", place(missing), missing.text);
    }
    if let Some(extra) = found.iter().find(|found| !wanted.iter().any(|wanted| fits(wanted, found))) {
        bail!("unexpected {what}{}: {}", place(extra), extra.text);
    }
    Ok(())
}

/// The code before a line's annotation, its kind, and its words.
fn annotation(line: &str) -> Option<(&str, &'static str, &str)> {
    line.char_indices().find_map(|(at, _)| {
        let comment = line[at..].strip_prefix("// ").or(line[at..].strip_prefix("(* "))?;
        let (kind, words) = KINDS.into_iter().find_map(|kind| Some((kind, comment.strip_prefix(kind)?)))?;
        let words = words.strip_prefix(' ').unwrap_or(words);
        let words = words.strip_suffix(" *)").or(words.strip_suffix("*)")).unwrap_or(words);
        Some((&line[..at], kind, words))
    })
}
