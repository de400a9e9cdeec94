//! Bytecode and its profile to machine code. Hosts use the `tercet` crate instead.
//!
//! It is an inner crate, outside the promise of compatibility: any release may change it.
//!
//! ```text
//! bytecode -> build -> passes -> select -> regalloc -> emit -> x64 | aarch64 -> memory
//!             \-- optimise --/
//! ```
//!
//! [`Compiler`] runs these stages for the engine. All but the two back ends are the same for every CPU, and the back
//! ends meet them in `machine`. Both are built on every host.

pub mod build;
pub mod ir;
pub mod optimise;
pub mod passes;

mod aarch64;
mod compiler;
mod disassemble;
mod effort;
mod emit;
mod failure;
mod glue;
mod machine;
mod memory;
mod perf;
mod regalloc;
mod select;
mod store;
mod target;
#[cfg(test)]
mod tests;
mod x64;

pub use compiler::{Compiler, Options, assembly};
pub use target::{Cpu, Target};
