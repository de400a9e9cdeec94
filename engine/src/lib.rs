//! The compiler, interpreter and heap of Tercet. Hosts use the `tercet` crate instead.
//!
//! It is an inner crate, outside the promise of compatibility: any release may change it.

pub mod binder;
pub mod budget;
pub mod bytecode;
pub mod check;
pub mod compile;
pub mod constant;
pub mod diagnostic;
pub mod heap;
mod hint;
pub mod host;
pub mod importable;
pub mod interpreter;
pub mod library;
pub mod lower;
pub mod name;
pub mod program;
pub mod real;
pub mod runtime;
pub mod source;
pub mod spelling_hint;
pub mod syntax;
pub mod table;
pub mod typed;
pub mod types;
