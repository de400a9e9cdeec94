//! One run of one script. Its waits take no real time.

use std::collections::HashMap;
use std::io::{self, Cursor, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use tercet::{Diagnostic, Engine, Error, ErrorKind, Format, Severity, Source, Tier};

use crate::annotations::{Expected, Message, match_messages};

/// Ends a script that a fault has made endless. It allows for an emulated CPU.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Interpreter,
    Jit,
    Auto,
    /// Collects at every allocation, and compiles early so that both tiers' frames are scanned.
    Stress,
}

impl Mode {
    pub const ALL: [Mode; 4] = [Mode::Interpreter, Mode::Jit, Mode::Auto, Mode::Stress];

    pub fn name(self) -> &'static str {
        ["interp", "jit", "auto", "stress"][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Script {
    pub name: String,
    pub text: String,
    pub path: Option<PathBuf>,
    pub expected: Expected,
    /// Files that it may import besides those in its folder, by name. Those that end in `.d.tct` are the host's.
    pub modules: HashMap<String, String>,
}

pub struct Outcome {
    pub output: String,
    pub error: Option<Error>,
    pub warnings: Vec<Diagnostic>,
    pub compiled_procedures: u64,
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().expect("no writer panics").write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Script {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Script {
        let text = text.into();
        Script { name: name.into(), expected: Expected::of(&text), text, path: None, modules: HashMap::new() }
    }

    pub fn read(path: &Path) -> Script {
        let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Script { path: Some(path.to_owned()), ..Script::new(name, text) }
    }

    fn source(&self) -> Source {
        let source = Source::new(&self.name, &self.text);
        if let Some(path) = &self.path { source.with_path(path) } else { source }
    }

    fn folder(&self) -> Result<&Path> {
        self.path.as_deref().and_then(Path::parent).context("the script is not in a folder")
    }

    fn engine(&self, mode: Mode, output: Capture) -> Result<Engine> {
        let modules = self.modules.clone();
        let mut builder = Engine::builder()
            .output(output)
            .error_output(io::sink())
            .input(Cursor::new(self.expected.input.clone()))
            .module_loader(move |name: &str| Ok(modules.get(name).cloned()))
            .timeout(PATIENCE)
            .grant_files()
            .grant_clock()
            .grant_process();
        builder = match mode {
            Mode::Interpreter => builder.tier(Tier::Interpreter),
            Mode::Jit => builder.tier(Tier::Jit),
            Mode::Auto => builder.tier(Tier::Auto),
            Mode::Stress => builder.gc_stress(true).hot_threshold(3),
        };
        let mut arguments = vec![self.name.clone()];
        let mut flags = self.expected.flags.iter();
        while let Some(flag) = flags.next() {
            let mut value = || flags.next().with_context(|| format!("{flag} needs a value"));
            builder = match flag.as_str() {
                "--fuel" => builder.fuel(value()?.parse()?),
                "--max-memory" => builder.max_memory(size(value()?)?),
                "--timeout" => builder.timeout(Duration::from_secs_f64(value()?.parse()?)),
                "-I" => builder.module_path(self.folder()?.join(value()?)),
                "--gc-stress" => builder.gc_stress(true),
                "--virtual-time" => builder,
                "--" => {
                    arguments.extend(flags.by_ref().cloned());
                    builder
                }
                _ => bail!("the harness does not know the flag {flag}"),
            };
        }
        let mut engine = builder.grant_arguments(arguments).build();
        for (name, text) in self.modules.iter().filter(|(name, _)| name.ends_with(".d.tct")) {
            engine.compile(Source::new(name, text))?;
        }
        Ok(engine)
    }

    pub fn run(&self, mode: Mode) -> Result<Outcome> {
        let capture = Capture::default();
        let mut engine = self.engine(mode, capture.clone())?;
        let mut result = engine.load_source(self.source()).map(drop);
        while let (Ok(()), Some(delay)) = (&result, engine.next_due()) {
            result = engine.advance(delay);
        }
        let error = result.and_then(|()| engine.check_deadlock()).err().filter(|error| error.exit_code() != Some(0));
        let (warnings, compiled_procedures) = (engine.take_warnings(), engine.stats().compiled_procedures);
        engine.flush()?;
        let output = String::from_utf8_lossy(&capture.0.lock().expect("no writer panics")).into_owned();
        Ok(Outcome { output, error, warnings, compiled_procedures })
    }

    /// Fails unless the script compiles. It is not run.
    pub fn check(&self) -> Result<()> {
        let diagnostics = self.engine(Mode::Interpreter, Capture::default())?.check(self.source());
        let shown: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.render(Format::Human)).collect();
        ensure!(shown.is_empty(), "{}", shown.join("\n"));
        Ok(())
    }

    /// Fails unless a run does what the annotations expect.
    pub fn verify(&self, mode: Mode) -> Result<()> {
        self.expected.validate()?;
        let outcome = self.run(mode)?;
        self.compare(&outcome, mode).map_err(|fault| match &outcome.error {
            Some(error) => anyhow::anyhow!("{fault}\n{}", error.render(Format::Human)),
            None => fault,
        })
    }

    fn compare(&self, outcome: &Outcome, mode: Mode) -> Result<()> {
        let expected = &self.expected;
        let failure = outcome.error.as_ref().map(Error::kind);
        let name = |failure: Option<ErrorKind>| failure.map_or("success".to_owned(), |kind| format!("{kind:?}"));
        ensure!(failure == expected.failure, "ended in {}, not {}", name(failure), name(expected.failure));

        let printed: Vec<_> = outcome.output.lines().collect();
        for at in 0..printed.len().max(expected.output.len()) {
            let (found, wanted) = (printed.get(at).copied(), expected.output.get(at).map(String::as_str));
            ensure!(found == wanted, "line {} of the output is {found:?}, not {wanted:?}", at + 1);
        }

        let diagnostics = outcome.warnings.iter().chain(outcome.error.iter().flat_map(Error::diagnostics));
        let (warnings, errors): (Vec<_>, Vec<_>) = diagnostics.partition(|it| it.severity() == Severity::Warning);
        match_messages("error", &expected.errors, &self.messages(&errors))?;
        if failure != Some(ErrorKind::Compile) || !expected.warnings.is_empty() {
            match_messages("warning", &expected.warnings, &self.messages(&warnings))?;
        }

        let has_jit = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
        match (mode, outcome.compiled_procedures) {
            (Mode::Jit, 0) if has_jit && !printed.is_empty() => bail!("the JIT compiled nothing"),
            (Mode::Interpreter, 1..) => bail!("the interpreter's run compiled something"),
            _ => Ok(()),
        }
    }

    fn messages(&self, diagnostics: &[&Diagnostic]) -> Vec<Message> {
        let message = |diagnostic: &&Diagnostic| Message {
            line: diagnostic.location().filter(|at| at.file() == self.name).map(|at| at.line()),
            text: diagnostic.message().to_owned(),
        };
        diagnostics.iter().map(message).collect()
    }
}

fn size(written: &str) -> Result<usize> {
    let shift = ["K", "M", "G"].iter().position(|unit| written.ends_with(unit)).map_or(0, |at| 10 * (at + 1));
    Ok(written.trim_end_matches(['K', 'M', 'G']).parse::<usize>()? << shift)
}
