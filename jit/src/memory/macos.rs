//! Code memory on macOS, where the hardened runtime allows it only with `MAP_JIT`.
//!
//! On Apple silicon each thread sees such memory as either writable or executable, and switches between the two.
//! An Intel Mac has no such switch, and protects pages like any other Unix.

#[path = "unix.rs"]
mod unix;

use std::sync::{Mutex, PoisonError};

use super::region::Region;
use super::{LARGEST_PAGE, Refused};

pub const IS_SUPPORTED: bool = true;

/// Address space only: a page takes up memory once it is written.
const REGION_BYTES: usize = 1 << 30;

/// Apple allows a process one `MAP_JIT` region, so all engines share this one, and it is never unmapped.
static REGION: Mutex<Option<Region>> = Mutex::new(None);

/// `bytes` is a multiple of the page size, so no page serves two engines.
pub fn map(bytes: usize) -> Result<*mut u8, Refused> {
    let mut region = REGION.lock().unwrap_or_else(PoisonError::into_inner);
    if region.is_none() {
        let write = if has_thread_switch() { libc::PROT_WRITE } else { libc::PROT_NONE };
        let start = unix::map_with(REGION_BYTES, write, libc::MAP_JIT)? as usize;
        *region = Some(Region::new(start..start + REGION_BYTES));
    }
    region.as_mut().and_then(|region| region.take(bytes)).map(|start| start as *mut u8).ok_or(Refused)
}

/// # Safety
/// The range is all of one result of [`map`], and nothing uses it any more.
pub unsafe fn unmap(start: *mut u8, bytes: usize) {
    // SAFETY: the system may now discard these pages, which nobody reads before writing them again.
    unsafe { libc::madvise(start.cast(), bytes, libc::MADV_FREE) };
    if let Some(region) = &mut *REGION.lock().unwrap_or_else(PoisonError::into_inner) {
        region.give_back(start as usize, bytes);
    }
}

/// # Safety
/// The range is an unused part of a result of [`map`], and no thread is running code in its pages.
pub unsafe fn write(to: *mut u8, bytes: &[u8]) -> Result<(), Refused> {
    // SAFETY: as the caller promises. This thread runs no compiled code between the two switches.
    unsafe {
        if !has_thread_switch() {
            return unix::write(to, bytes);
        }
        libc::pthread_jit_write_protect_np(0);
        to.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        libc::pthread_jit_write_protect_np(1);
    }
    Ok(())
}

const fn has_thread_switch() -> bool {
    cfg!(target_arch = "aarch64")
}
