//! Memory for machine code. It never moves, and no page of it is ever writable and executable at once.
//!
//! Code is appended to chunks, which are mapped as they are needed. A chunk is unmapped when the last [`Code`] in it
//! has been dropped.
//!
//! While code is added, the pages that it shares with older code cannot be run. That is safe because an engine is on
//! one thread at a time, and that thread is then in the compiler.

#[cfg(any(target_os = "macos", test))]
mod region;
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(all(unix, not(target_vendor = "apple")), path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(
    any(all(target_vendor = "apple", not(target_os = "macos")), not(any(unix, windows))),
    path = "unsupported.rs"
)]
mod system;

use std::sync::{Arc, Weak};

use dynasmrt::cache_control;
pub use system::IS_SUPPORTED;

const LARGEST_PAGE: usize = 64 << 10;
/// Only the pages that are written take up memory.
const CHUNK_BYTES: usize = 8 * LARGEST_PAGE;
/// A cache line, so that the alignment of loops within a piece of code holds in memory too.
const CODE_ALIGNMENT: usize = 64;

struct Chunk {
    start: usize,
    bytes: usize,
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: this is a whole mapping of `system::map`, and no `Code` refers to it any more.
        unsafe { system::unmap(self.start as *mut u8, self.bytes) }
    }
}

/// Machine code that can be run for as long as this lives.
#[derive(Clone)]
pub struct Code {
    address: usize,
    _chunk: Arc<Chunk>,
}

impl Code {
    pub fn address(&self) -> usize {
        self.address
    }
}

/// The system gives no more executable memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refused;

#[derive(Default)]
pub struct CodeMemory {
    current: Weak<Chunk>,
    used: usize,
}

impl CodeMemory {
    /// The code must not depend on where it lies.
    pub fn add(&mut self, bytes: &[u8]) -> Result<Code, Refused> {
        let needed = bytes.len() + LARGEST_PAGE;
        let chunk = match self.current.upgrade().filter(|chunk| needed <= chunk.bytes - self.used) {
            Some(chunk) => {
                // A host may have given up the right to make pages executable since the last time. To learn that from
                // a page with older code would leave that code unable to run, so the chunk's last page goes first.
                // SAFETY: that page never holds code.
                unsafe { system::write((chunk.start + chunk.bytes - 1) as *mut u8, &[0])? };
                chunk
            }
            None => self.map(needed.next_multiple_of(CHUNK_BYTES))?,
        };
        let address = chunk.start + self.used;
        // SAFETY: the range lies in the unused part of the chunk, and no code of this engine is running.
        unsafe { system::write(address as *mut u8, bytes)? };
        // SAFETY: the range has just been written, and can be read.
        let code = unsafe { std::slice::from_raw_parts(address as *const u8, bytes.len()) };
        // Windows has flushed its caches already, and does not let a program read their sizes as this would.
        if !cfg!(windows) {
            cache_control::synchronize_icache(code);
        }
        cache_control::prepare_for_execution(code);
        self.used += bytes.len().next_multiple_of(CODE_ALIGNMENT);
        Ok(Code { address, _chunk: chunk })
    }

    fn map(&mut self, bytes: usize) -> Result<Arc<Chunk>, Refused> {
        let chunk = Arc::new(Chunk { start: system::map(bytes)? as usize, bytes });
        (self.current, self.used) = (Arc::downgrade(&chunk), 0);
        Ok(chunk)
    }
}

#[cfg(all(test, any(windows, target_os = "macos", all(unix, not(target_vendor = "apple")))))]
mod tests {
    use super::*;

    fn contents(code: &Code, length: usize) -> &[u8] {
        // SAFETY: each test added at least this much.
        unsafe { std::slice::from_raw_parts(code.address() as *const u8, length) }
    }

    #[test]
    fn code_stays_where_it_is_as_more_is_added() {
        let mut memory = CodeMemory::default();
        let sizes = [1, 63, 64, 5000, CHUNK_BYTES - 4096, 3 * CHUNK_BYTES + 1, 7];
        let pieces: Vec<Code> = sizes.iter().map(|&size| memory.add(&vec![size as u8; size]).unwrap()).collect();
        for (code, size) in pieces.iter().zip(sizes) {
            assert_eq!(code.address() % CODE_ALIGNMENT, 0);
            assert!(contents(code, size).iter().all(|&byte| byte == size as u8));
        }
    }

    #[test]
    fn a_chunk_goes_with_its_last_code() {
        let mut memory = CodeMemory::default();
        let (first, second) = (memory.add(&[1]).unwrap(), memory.add(&[2]).unwrap());
        drop(first);
        assert_eq!(contents(&second, 1), [2]);
        drop(second);
        assert!(memory.current.upgrade().is_none());
    }

    #[test]
    fn a_mapping_that_is_too_large_is_refused() {
        assert_eq!(CodeMemory::default().map(1 << 62).err(), Some(Refused));
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn code_can_be_run_but_not_written() {
        let code = CodeMemory::default().add(&[0; 16]).unwrap();
        let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
        let permissions = maps.lines().find_map(|line| {
            let fields: Vec<&str> = line.splitn(3, ['-', ' ']).collect();
            let [start, end] = [0, 1].map(|field| usize::from_str_radix(fields[field], 16).unwrap());
            (start..end).contains(&code.address()).then(|| &fields[2][..3])
        });
        assert_eq!(permissions, Some("r-x"));
    }
}
