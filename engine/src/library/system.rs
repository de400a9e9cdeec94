//! The externals that reach outside the engine: streams through the host's hooks, and the rest by its grant.

use std::borrow::Cow;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::Path;
use std::time::{Instant, SystemTime};

use super::bind::{Var, action};
use super::buffer::STRIDE;
use crate::bytecode::{Routine, TaskRoutine};
use crate::runtime::{FailureKind, Native, Outcome, Runtime, Stream, Text, abi};
use crate::source::{Spelling, decode};

/// What the host lets scripts reach. It is kept as a [state](Runtime::state) of the runtime.
#[derive(Clone, Debug, Default)]
pub struct Grants {
    /// The program's name, and then its arguments.
    pub arguments: Option<Vec<String>>,
    pub files: bool,
    pub clock: bool,
    /// The environment, the working directory, the process's number, and ending the run with a status.
    pub process: bool,
}

pub fn native(name: (&str, &str)) -> Option<Native> {
    Some(match name {
        ("Builtin", "Fail") => action(&|runtime: &mut Runtime, why: Text| {
            runtime.burn_for_value(why.as_str().len())?;
            Err::<(), _>(runtime.raise(why.as_str()))
        }),
        ("Builtin", "Write") => action(&|runtime: &mut Runtime, text: Text| write(runtime, Stream::Output, text)),
        ("Builtin", "WriteChar") => action(&|runtime: &mut Runtime, letter: char| {
            runtime.write(Stream::Output, letter.encode_utf8(&mut [0; 4]).as_bytes())
        }),
        ("sys", "write_error") | ("Builtin", "WriteError") => {
            action(&|runtime: &mut Runtime, text: Text| write(runtime, Stream::Error, text))
        }
        ("Builtin", "WriteBytes") => action(&|runtime: &mut Runtime, text: Text, is_error: bool| {
            let bytes = encode(runtime, text, true)?;
            runtime.write(if is_error { Stream::Error } else { Stream::Output }, &bytes)
        }),
        ("sys", "flush") | ("Builtin", "Flush") => action(&Runtime::flush),
        ("sys", "next_line") | ("Builtin", "ReadLine") => action(&next_line),

        ("sys", "argument_count") | ("Builtin", "ArgumentCount") => {
            action(&|runtime: &mut Runtime| Ok(arguments(runtime)?.len()))
        }
        ("sys", "argument") | ("Params", "Get") => action(&argument),

        ("sys", "read_file") => action(&|runtime: &mut Runtime, path: Text| {
            read_file(runtime, path, Spelling::Script)?.map_err(|problem| runtime.raise(problem))
        }),
        ("Builtin", "ReadFile") => action(&|runtime: &mut Runtime, path: Text, contents: Var<Text>| {
            let attempt = read_file(runtime, path, Spelling::Modula3)?;
            problem_text(runtime, attempt.map(|text| contents.set(text)))
        }),
        ("sys", "write_file") => action(&|runtime: &mut Runtime, path: Text, contents: Text| {
            write_file(runtime, path, contents.as_str().as_bytes(), false)?.map_err(|problem| runtime.raise(problem))
        }),
        ("sys", "append_file") => action(&|runtime: &mut Runtime, path: Text, contents: Text| {
            write_file(runtime, path, contents.as_str().as_bytes(), true)?.map_err(|problem| runtime.raise(problem))
        }),
        ("Builtin", "WriteFile") => {
            action(&|runtime: &mut Runtime, path: Text, contents: Text, appends: bool, is_binary: bool| {
                let bytes = encode(runtime, contents, is_binary)?;
                let attempt = write_file(runtime, path, &bytes, appends)?;
                problem_text(runtime, attempt)
            })
        }
        ("sys", "remove_file") => action(&|runtime: &mut Runtime, path: Text| {
            fs::remove_file(file(runtime, path)?).map_err(|error| runtime.raise(cannot("remove", path, error)))
        }),
        ("sys", "exists") => action(&|runtime: &mut Runtime, path: Text| Ok(file(runtime, path)?.exists())),
        ("sys", "folder_entries") => action(&folder_entries),

        ("sys", "clock") => action(&|runtime: &mut Runtime| {
            require(runtime, CLOCK)?;
            Ok(runtime.state::<Option<Instant>>().get_or_insert_with(Instant::now).elapsed().as_secs_f64())
        }),
        ("sys", "time") | ("Time", "Now") => action(&|runtime: &mut Runtime| require(runtime, CLOCK).map(|()| now())),
        ("Builtin", "Wait") => {
            let (entry, data) = abi::routine(Routine::Task(TaskRoutine::Wait));
            Native::raw(entry, data)
        }
        ("Builtin", "Seed") => action(&|runtime: &mut Runtime| {
            Ok(if runtime.state::<Grants>().clock { now().to_bits() as i64 } else { 1 })
        }),

        ("sys", "has_variable") => action(&|runtime: &mut Runtime, name: Text| Ok(variable(runtime, name)?.is_some())),
        ("sys", "variable") => action(&|runtime: &mut Runtime, name: Text| {
            variable(runtime, name)?.map_or_else(|| runtime.new_text(""), Ok)
        }),
        ("Env", "Get") => action(&variable),
        ("sys", "exit") | ("Builtin", "Exit") => action(&|runtime: &mut Runtime, status: i64| {
            require(runtime, PROCESS)?;
            Err::<(), _>(runtime.fail(FailureKind::Exit(status as i32)))
        }),
        ("Process", "GetMyID") => {
            action(&|runtime: &mut Runtime| require(runtime, PROCESS).map(|()| i64::from(std::process::id())))
        }
        ("Process", "GetWorkingDirectory") => action(&|runtime: &mut Runtime| {
            require(runtime, PROCESS)?;
            let folder = std::env::current_dir();
            let folder =
                folder.map_err(|error| runtime.raise(format!("cannot find the working directory: {error}")))?;
            runtime.new_text(&folder.to_string_lossy())
        }),
        _ => return None,
    })
}

struct Grant {
    /// As the builder's method has it.
    name: &'static str,
    is_given: fn(&Grants) -> bool,
}

const ARGUMENTS: Grant = Grant { name: "arguments", is_given: |grants| grants.arguments.is_some() };
const FILES: Grant = Grant { name: "files", is_given: |grants| grants.files };
const CLOCK: Grant = Grant { name: "clock", is_given: |grants| grants.clock };
const PROCESS: Grant = Grant { name: "process", is_given: |grants| grants.process };

fn require(runtime: &mut Runtime, Grant { name, is_given }: Grant) -> Outcome {
    if is_given(runtime.state()) {
        return Ok(());
    }
    Err(runtime.raise(format!(
        "the host has not let scripts reach its {name}; it can do so with `grant_{name}` on `Engine::builder()`"
    )))
}

fn write(runtime: &mut Runtime, stream: Stream, text: Text) -> Outcome {
    runtime.write(stream, text.as_str().as_bytes())
}

/// A text in UTF-8, or as one byte for each character. `Wr` lets no wider character into a binary writer.
fn encode<'a>(runtime: &mut Runtime, text: Text, is_binary: bool) -> Outcome<Cow<'a, [u8]>> {
    if !is_binary || text.is_ascii() {
        return Ok(text.as_str().as_bytes().into());
    }
    runtime.ensure_room(text.length())?;
    Ok(text.as_str().chars().map(|letter| letter as u8).collect())
}

fn next_line(runtime: &mut Runtime) -> Outcome<Text> {
    let mut line = runtime.read_while(|letter| letter != '\n')?;
    line.extend(runtime.next_char()?);
    runtime.new_text(&line)
}

fn arguments(runtime: &mut Runtime) -> Outcome<&[String]> {
    require(runtime, ARGUMENTS)?;
    Ok(runtime.state::<Grants>().arguments.as_deref().unwrap_or_default())
}

fn argument(runtime: &mut Runtime, index: usize) -> Outcome<Text> {
    let all = arguments(runtime)?;
    match (all.get(index).cloned(), all.len()) {
        (Some(argument), _) => runtime.new_text(&argument),
        (None, count) => Err(runtime.raise(format!("there is no argument {index}: the count is {count}"))),
    }
}

fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or_else(|before| -before.duration().as_secs_f64(), |since| since.as_secs_f64())
}

fn variable(runtime: &mut Runtime, name: Text) -> Outcome<Option<Text>> {
    require(runtime, PROCESS)?;
    runtime.burn_bytes(name.as_str().len())?;
    std::env::var_os(name.as_str()).map(|value| runtime.new_text(&value.to_string_lossy())).transpose()
}

/// What a file operation gives, or a message. Scripts get that as a `RuntimeError`, and Modula-3 as an `OSError.E`.
type Attempt<T = ()> = Result<T, String>;

fn problem_text(runtime: &mut Runtime, attempt: Attempt) -> Outcome<Option<Text>> {
    attempt.err().map(|problem| runtime.new_text(&problem)).transpose()
}

fn cannot(verb: &str, path: Text, why: impl std::fmt::Display) -> String {
    format!("cannot {verb} `{}`: {why}", path.as_str())
}

fn file<'a>(runtime: &mut Runtime, path: Text) -> Outcome<&'a Path> {
    require(runtime, FILES)?;
    runtime.burn_bytes(path.as_str().len())?;
    Ok(Path::new(path.as_str()))
}

/// `spelling` says which encodings to accept, as it does for a source.
fn read_file(runtime: &mut Runtime, path: Text, spelling: Spelling) -> Outcome<Attempt<Text>> {
    let bytes = match File::open(file(runtime, path)?) {
        Ok(file) => read_to_end(runtime, &file)?,
        Err(error) => Err(error),
    };
    let text = bytes.map_err(|error| cannot("read", path, error)).and_then(|bytes| {
        String::from_utf8(bytes).or_else(|error| decode(error.into_bytes(), spelling)).map_err(|error| {
            cannot("read", path, format_args!("on line {}, {error}", error.before.matches('\n').count() + 1))
        })
    });
    match text {
        Ok(text) => runtime.new_text(text.strip_prefix('\u{feff}').unwrap_or(&text)).map(Ok),
        Err(problem) => Ok(Err(problem)),
    }
}

/// A file may be endless, so each piece answers to the limits.
fn read_to_end(runtime: &mut Runtime, file: &File) -> Outcome<io::Result<Vec<u8>>> {
    let mut bytes = Vec::new();
    loop {
        bytes.try_reserve(STRIDE).map_err(|_| runtime.out_of_memory())?;
        match file.take(STRIDE as u64).read_to_end(&mut bytes) {
            Ok(0) => return Ok(Ok(bytes)),
            Ok(count) => runtime.burn_bytes(count)?,
            Err(error) => return Ok(Err(error)),
        }
        runtime.ensure_room(bytes.len())?;
    }
}

fn write_file(runtime: &mut Runtime, path: Text, bytes: &[u8], appends: bool) -> Outcome<Attempt> {
    let file = file(runtime, path)?;
    runtime.burn_bytes(bytes.len())?;
    let file = OpenOptions::new().write(true).create(true).append(appends).truncate(!appends).open(file);
    Ok(file.and_then(|mut file| file.write_all(bytes)).map_err(|error| cannot("write", path, error)))
}

fn folder_entries(runtime: &mut Runtime, path: Text) -> Outcome<Text> {
    let entries = fs::read_dir(file(runtime, path)?);
    let names = entries.and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>());
    let mut names = names.map_err(|error| runtime.raise(cannot("list", path, error)))?;
    names.sort();
    runtime.new_text(&names.iter().map(|name| name.to_string_lossy() + "/").collect::<String>())
}
