//! Code memory by `VirtualAlloc` and `VirtualProtect`.

use std::ffi::c_void;

use super::Refused;

pub const IS_SUPPORTED: bool = true;

const MEM_COMMIT: u32 = 0x1000;
const MEM_RESERVE: u32 = 0x2000;
const MEM_RELEASE: u32 = 0x8000;
const PAGE_READWRITE: u32 = 0x04;
const PAGE_EXECUTE_READ: u32 = 0x20;

#[link(name = "kernel32")]
unsafe extern "system" {
    fn VirtualAlloc(address: *mut c_void, size: usize, kind: u32, protection: u32) -> *mut c_void;
    fn VirtualFree(address: *mut c_void, size: usize, kind: u32) -> i32;
    fn VirtualProtect(address: *mut c_void, size: usize, protection: u32, old: *mut u32) -> i32;
    fn FlushInstructionCache(process: *mut c_void, address: *const c_void, size: usize) -> i32;
    fn GetCurrentProcess() -> *mut c_void;
}

pub fn map(bytes: usize) -> Result<*mut u8, Refused> {
    // SAFETY: a new allocation, at an address of the system's choice, disturbs nothing.
    let start = unsafe { VirtualAlloc(std::ptr::null_mut(), bytes, MEM_COMMIT | MEM_RESERVE, PAGE_EXECUTE_READ) };
    if start.is_null() { Err(Refused) } else { Ok(start.cast()) }
}

/// # Safety
/// The range is all of one result of [`map`], and nothing uses it any more.
pub unsafe fn unmap(start: *mut u8, _bytes: usize) {
    // SAFETY: as the caller promises. A size of 0 releases the whole allocation.
    unsafe { VirtualFree(start.cast(), 0, MEM_RELEASE) };
}

/// # Safety
/// The range is an unused part of a result of [`map`], and no thread is running code in its pages.
pub unsafe fn write(to: *mut u8, bytes: &[u8]) -> Result<(), Refused> {
    // SAFETY: this changes the pages of the range, which the caller allows.
    let protect = |protection| unsafe { VirtualProtect(to.cast(), bytes.len(), protection, &mut 0) } != 0;
    if !protect(PAGE_READWRITE) {
        return Err(Refused);
    }
    // SAFETY: the range is writable now, and is not the one that `bytes` is in.
    unsafe { to.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    // SAFETY: flushing a range of our own changes no memory.
    let flush = || unsafe { FlushInstructionCache(GetCurrentProcess(), to.cast(), bytes.len()) } != 0;
    (protect(PAGE_EXECUTE_READ) && flush()).then_some(()).ok_or(Refused)
}
