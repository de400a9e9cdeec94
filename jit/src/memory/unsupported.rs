//! A system that gives no code memory, so that everything is interpreted.
//!
//! Apple's systems other than macOS are among these. They let such memory be mapped, and end the process that runs it.

use super::Refused;

pub const IS_SUPPORTED: bool = false;

pub fn map(_bytes: usize) -> Result<*mut u8, Refused> {
    Err(Refused)
}

/// # Safety
/// Nothing is ever mapped.
pub unsafe fn unmap(_start: *mut u8, _bytes: usize) {}

/// # Safety
/// Nothing is ever mapped.
pub unsafe fn write(_to: *mut u8, _bytes: &[u8]) -> Result<(), Refused> {
    Err(Refused)
}
