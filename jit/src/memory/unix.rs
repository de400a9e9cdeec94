//! Code memory by `mmap` and `mprotect`.

use std::hash::{BuildHasher, RandomState};

use libc::{MAP_ANON, MAP_FAILED, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

use super::{LARGEST_PAGE, Refused};

#[cfg(not(target_os = "macos"))]
pub const IS_SUPPORTED: bool = true;

/// The memory is executable from the start. So a system that forbids that says so here, and a chunk is one mapping.
#[cfg(not(target_os = "macos"))]
pub fn map(bytes: usize) -> Result<*mut u8, Refused> {
    map_with(bytes, libc::PROT_NONE, 0)
}

pub fn map_with(bytes: usize, more_access: libc::c_int, more_flags: libc::c_int) -> Result<*mut u8, Refused> {
    let (access, flags) = (PROT_READ | PROT_EXEC | more_access, MAP_PRIVATE | MAP_ANON | more_flags);
    let hint = place_near(map_with as *const () as u64, RandomState::new().hash_one(()));
    // SAFETY: a new anonymous mapping disturbs nothing, as the system chooses another address if the hint is taken.
    let start = unsafe { libc::mmap(hint.unwrap_or(0) as _, bytes, access, flags, -1, 0) };
    if start == MAP_FAILED { Err(Refused) } else { Ok(start.cast()) }
}

/// A place in the same 4 GiB as the host's code, because CPUs take longer over calls and returns that leave them.
/// It lies below that code, where neither the C heap nor the main stack grows, and never near the null pointer.
fn place_near(host_code: u64, random: u64) -> Option<u64> {
    let room = host_code % (1 << 32);
    let region = host_code - room;
    let place = region + random.checked_rem(room)?;
    (region > 0).then_some(place - place % LARGEST_PAGE as u64)
}

/// # Safety
/// The range is all of one result of `map`, and nothing uses it any more.
#[cfg(not(target_os = "macos"))]
pub unsafe fn unmap(start: *mut u8, bytes: usize) {
    // SAFETY: as the caller promises.
    unsafe { libc::munmap(start.cast(), bytes) };
}

/// # Safety
/// The range is an unused part of a result of `map`, and no thread is running code in its pages.
pub unsafe fn write(to: *mut u8, bytes: &[u8]) -> Result<(), Refused> {
    // SAFETY: this only asks a question.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let before = to as usize % page;
    // SAFETY: these are the pages of the range, which the caller lets us change.
    let protect = |access| unsafe { libc::mprotect(to.sub(before).cast(), before + bytes.len(), access) } == 0;
    if !protect(PROT_READ | PROT_WRITE) {
        return Err(Refused);
    }
    // SAFETY: the range is writable now, and is not the one that `bytes` is in.
    unsafe { to.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    protect(PROT_READ | PROT_EXEC).then_some(()).ok_or(Refused)
}

#[cfg(test)]
mod tests {
    use super::place_near;

    #[test]
    fn code_goes_below_the_hosts_in_the_same_four_gibibytes() {
        assert_eq!(place_near(0x55_4000_0000, 0), Some(0x55_0000_0000));
        assert_eq!(place_near(0x55_4000_0000, u64::MAX), Some(0x55_3FFF_0000));
    }

    #[test]
    fn the_system_chooses_where_there_is_no_such_place() {
        assert_eq!(place_near(0x55_0000_0000, 7), None);
        assert_eq!(place_near(0x40_0000, 7), None);
    }
}
