//! The machines that code can be made for.

use crate::memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cpu {
    X64,
    Aarch64,
}

/// A CPU, with what the code may assume of it and of the system. Code for any target can be made on any host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub cpu: Cpu,
    /// C functions follow Microsoft's convention, and the stack must be touched page by page.
    pub windows: bool,
    /// An x86-64 CPU has AVX and BMI2. Without them it has SSE4.1.
    pub avx: bool,
}

impl Target {
    pub const X64: Target = Target { cpu: Cpu::X64, windows: false, avx: true };
    pub const AARCH64: Target = Target { cpu: Cpu::Aarch64, windows: false, avx: false };

    /// The machine that this runs on, if code can be made for it and run on it.
    pub fn host() -> Option<Target> {
        let known_system = memory::IS_SUPPORTED && cfg!(all(target_pointer_width = "64", target_endian = "little"));
        Target::host_cpu().filter(|_| known_system).map(|target| Target { windows: cfg!(windows), ..target })
    }

    #[cfg(target_arch = "x86_64")]
    fn host_cpu() -> Option<Target> {
        let avx = is_x86_feature_detected!("avx") && is_x86_feature_detected!("bmi2");
        is_x86_feature_detected!("sse4.1").then_some(Target { avx, ..Target::X64 })
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn host_cpu() -> Option<Target> {
        cfg!(target_arch = "aarch64").then_some(Target::AARCH64)
    }
}
