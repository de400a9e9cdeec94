//! The public API, as a host uses it. One binary, because linking is slow.

mod calls;
mod errors;
mod exports;
mod fuel;
mod library;
mod limits;
mod memory;
mod modules;
mod natives;
mod objects;
mod reload;
mod scalar_calls;
mod tasks;
mod values;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use tercet::{Builder, Engine, Error, ErrorKind, Result, Tier};

/// Runs `test` interpreted, compiled, and moving from one to the other while collecting at every allocation.
fn each_tier(test: impl Fn(Builder) -> Result<()>) {
    each_tier_unstressed(&test);
    test(Engine::builder().hot_threshold(2).gc_stress(true)).unwrap_or_else(|error| panic!("under stress: {error:?}"));
}

fn each_tier_unstressed(test: impl Fn(Builder) -> Result<()>) {
    for tier in [Tier::Interpreter, Tier::Jit, Tier::Auto] {
        test(Engine::builder().tier(tier).hot_threshold(3)).unwrap_or_else(|error| panic!("in {tier:?}: {error:?}"));
    }
}

#[track_caller]
fn expect_error<T>(result: Result<T>, kind: ErrorKind, part: &str) -> Error {
    assert!(!part.is_empty(), "say which message");
    let Err(error) = result else { panic!("expected an error with `{part}`") };
    assert!(
        error.kind() == kind && error.message().contains(part),
        "{:?}, not {kind:?} with `{part}`:\n{error:?}",
        error.kind()
    );
    error
}

/// An output hook whose text the test can read.
#[derive(Clone, Default)]
struct Output(Arc<Mutex<Vec<u8>>>);

impl Output {
    fn take(&self) -> String {
        String::from_utf8(std::mem::take(&mut self.0.lock().unwrap())).unwrap()
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
