//! What the commands share: reading a program, making an engine for it, and keeping the engine's clock.

use std::io::{self, BufReader, Read};
use std::path::Path;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tercet::{Builder, Engine, Source};

use crate::arguments::{Execution, Modules, Tier};

/// By how much a run may overstay its timeout.
const TIMEOUT_SLACK: Duration = Duration::from_millis(20);

pub fn read(file: &Path) -> Result<Source> {
    if file != Path::new("-") {
        return Ok(Source::read(file)?);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes).context("cannot read standard input")?;
    // Its imports are looked for beside it, which is in the current folder.
    Ok(Source::from_bytes("<stdin>", bytes)?.with_path("./-"))
}

/// An engine as the command line makes them: on the standard streams, with everything granted.
pub fn builder(modules: &Modules, execution: &Execution, program: &Path, arguments: &[String]) -> Result<Builder> {
    let tier = match execution.tier {
        Tier::Auto => tercet::Tier::Auto,
        Tier::Interp => tercet::Tier::Interpreter,
        Tier::Jit => tercet::Tier::Jit,
    };
    let mut builder = Engine::builder()
        .tier(tier)
        .gc_stress(execution.gc_stress)
        .perf_map(execution.perf_map)
        .input(BufReader::new(io::stdin()))
        .grant_arguments([program.display().to_string()].into_iter().chain(arguments.iter().cloned()))
        .grant_files()
        .grant_clock()
        .grant_process();
    for folder in &modules.folders {
        ensure!(folder.is_dir(), "`{}` is on the module path, but is not a folder", folder.display());
        builder = builder.module_path(folder);
    }
    if let Some(fuel) = execution.fuel {
        builder = builder.fuel(fuel);
    }
    if let Some(bytes) = execution.max_memory {
        builder = builder.max_memory(bytes);
    }
    if let Some(timeout) = execution.timeout {
        builder = builder.timeout(timeout);
    }
    Ok(builder)
}

/// Times one run, waits included, since the engine itself never sleeps.
pub struct Clock<'a> {
    started: Instant,
    execution: &'a Execution,
    /// A message here cuts a sleep short.
    interruptions: Option<&'a Receiver<()>>,
}

impl<'a> Clock<'a> {
    pub fn start(execution: &'a Execution, interruptions: Option<&'a Receiver<()>>) -> Clock<'a> {
        Clock { started: Instant::now(), execution, interruptions }
    }

    fn time_left(&self) -> Option<Duration> {
        self.execution.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()))
    }

    /// Runs tasks until none is due any more.
    pub fn run_tasks(&self, engine: &mut Engine) -> Result<()> {
        let mut renewed: Option<Instant> = None;
        while let Some(delay) = engine.next_due() {
            if !self.execution.virtual_time {
                engine.flush()?;
                self.sleep(delay.min(self.time_left().unwrap_or(delay)))?;
            }
            if self.time_left() == Some(Duration::ZERO) {
                return Err(tercet::tooling::timed_out().into());
            }
            // Setting a timeout costs more than a step of virtual time.
            if renewed.is_none_or(|renewed| renewed.elapsed() >= TIMEOUT_SLACK) {
                engine.set_timeout(self.time_left());
                renewed = Some(Instant::now());
            }
            engine.advance(delay)?;
        }
        Ok(())
    }

    fn sleep(&self, delay: Duration) -> Result<()> {
        match self.interruptions {
            Some(interruptions) => ensure!(interruptions.recv_timeout(delay).is_err(), "interrupted"),
            None => std::thread::sleep(delay),
        }
        Ok(())
    }
}
