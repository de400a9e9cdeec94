//! The library: sources that are compiled when a program imports them, and the Rust behind their externals.
//!
//! Nothing here costs an engine anything before an import. Only what [`Grants`] allows reaches the world outside.
//! A native's arguments must be those of its declaration under `library/`; `bind` trusts that.

#![deny(unsafe_code)]

mod advice;
#[allow(unsafe_code)]
mod bind;
mod buffer;
mod fmt;
mod intrinsics;
#[allow(unsafe_code)]
mod json;
mod math;
// MinGW's library is inexact, so the crate stands in there too.
#[cfg(not(any(feature = "portable-math", all(windows, target_env = "gnu"))))]
#[allow(unsafe_code)]
mod platform_math;
mod sources;
mod system;
#[cfg(test)]
mod tests;
mod texts;

pub use advice::{converted_type, counterpart, is_foreign, method_template, procedure_counterpart, refusal};
pub use intrinsics::intrinsic;
pub use sources::source;
pub use system::Grants;

use crate::runtime::Native;

/// The body of the library's external `module.name`.
pub fn native(qualified_name: &str) -> Option<Native> {
    if let Some(intrinsic) = intrinsic(qualified_name) {
        return Some(bind::instruction(intrinsic));
    }
    let name = qualified_name.split_once('.')?;
    [texts::native, math::native, fmt::native, json::native, system::native].into_iter().find_map(|native| native(name))
}
