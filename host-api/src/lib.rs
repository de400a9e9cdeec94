//! A statically typed scripting engine for Rust games and tools, with an optimising JIT.
//!
//! ```
//! use tercet::{Engine, ErrorKind, Tier};
//!
//! let mut engine = Engine::new();
//! engine.register("clamp(x: real, lo := 0.0, hi := 1.0): real", |x: f64, lo: f64, hi: f64| x.clamp(lo, hi))?;
//!
//! let game = engine.load("game", "export procedure fade(t: real): real = clamp(t, hi := 0.5)")?;
//! let fade = engine.procedure::<(f64,), f64>(game, "fade")?; // types are checked here, once
//! assert_eq!(fade.call(&mut engine, (0.9,))?, 0.5);
//!
//! let mut guarded = Engine::builder().tier(Tier::Jit).fuel(1_000_000).max_memory(16 << 20).build();
//! let error = guarded.load("spin", "loop end").unwrap_err();
//! assert_eq!(error.kind(), ErrorKind::OutOfFuel);
//! guarded.set_fuel(1_000_000); // and it works again
//! # guarded.load("again", "var n := 1")?;
//! # Ok::<(), tercet::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | set limits and hooks | [`Builder`] |
//! | give scripts Rust functions | [`Engine::register`], [`#[tercet::export]`](export) |
//! | give scripts Rust types | the derives [`Record`], [`Enum`], [`Union`] and [`Object`](macro@Object) |
//! | call scripts | [`Procedure`] for speed, [`Module::call`] for keywords and defaults |
//! | reach the host's state from a native | [`Engine`]'s `Ctx`, lent by [`Procedure::call_with`] |
//! | hold script values | [`Handle`] by reference, [`Value`] as a copy |
//! | run scripts that wait | [`Procedure::spawn`], [`Engine::advance`] |
//! | change a running script | [`Engine::reload`] |
//!
//! The features are `jit` and `macros`, which are on by default, `serde`, `portable-math` for maths that gives the
//! same bits on every platform, and `disassemble` for [`Stage::Assembly`].

#![warn(missing_docs)]
#![allow(
    clippy::missing_safety_doc,
    reason = "the unsafe functions are hidden, and their traits and types say what they need"
)]

mod arguments;
mod builder;
mod core;
mod diagnostic;
mod engine;
mod error;
mod files;
mod handle;
mod inspect;
mod loading;
#[cfg(feature = "macros")]
mod macros;
mod mailbox;
mod module;
mod native;
mod passing;
mod procedure;
#[cfg(all(doctest, feature = "macros"))]
mod refusals;
mod registry;
mod reload;
mod roots;
mod source;
mod tasks;
#[cfg(feature = "tooling")]
#[doc(hidden)]
pub mod tooling;
mod value;

pub use arguments::Arguments;
pub use builder::{Builder, Tier};
pub use diagnostic::{Diagnostic, Format, Frame, Location, Severity};
pub use engine::{AsEngine, Caller, Engine, InterruptHandle};
pub use error::{Error, ErrorKind, Halt, Result};
pub use handle::Handle;
pub use inspect::{CallSite, Stage, Stats};
#[cfg(feature = "macros")]
pub use macros::{Enum, Object, Record, Union, export};
pub use module::Module;
pub use native::{IntoNative, TypeCall};
pub use passing::{Actuals, OwnedActuals};
pub use procedure::{Procedure, Returned};
pub use registry::Export;
pub use source::Source;
pub use tasks::Task;
#[cfg(feature = "jit")]
#[doc(hidden)]
pub use tercet_jit::optimise::OPTIMISATIONS;
pub use value::object::{Object, Trace};
#[cfg(feature = "serde")]
pub use value::serde::Serde;
pub use value::{FromScript, IntoScript, OtherType, ScriptType, Type, Value};

/// What the macros' output uses. It is not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::core::Core;
    pub use crate::native::Described;
    pub use crate::passing::{Borrowing, ByView, Owned, Passed, View};
    pub use crate::registry::{Exports, Members, NoMembers, add_getter, add_member, add_setter};
    pub use crate::value::object::{ByObject, write_object};
    pub use crate::value::types::{Declaration, Field, Shape, Variant, declared};
    pub use crate::value::{ByValue, Form, Place};
    pub use crate::{FromScript, Handle, IntoScript, Object, Result, ScriptType, Trace, Type};
}
