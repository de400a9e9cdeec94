//! Reads the machine registers in which a caller may be keeping references.

use std::arch::asm;

/// The stack pointer and the callee-saved registers at one moment.
///
/// Whatever the callers of the capturing function hold is either in here or on the stack above `stack_pointer`.
/// That includes the floating-point registers, where a compiler may park an address.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Registers {
    pub stack_pointer: usize,
    pub saved: [u64; SAVED],
}

const SAVED: usize = match (cfg!(target_arch = "x86_64"), cfg!(windows)) {
    (true, false) => 6,
    (true, true) => 28,
    (false, _) => 20,
};

/// To the compiler this is a call, so no reference stays behind in a register that a call may change.
///
/// # Safety
/// `into` must be valid for writing.
#[inline(always)]
pub unsafe fn capture(into: *mut Registers) {
    // SAFETY: each sequence only stores within `*into`.
    unsafe {
        #[cfg(all(target_arch = "x86_64", not(windows)))]
        asm!(
            "mov [rax], rsp", "mov [rax + 8], rbx", "mov [rax + 16], rbp", "mov [rax + 24], r12",
            "mov [rax + 32], r13", "mov [rax + 40], r14", "mov [rax + 48], r15",
            in("rax") into, clobber_abi("C"),
        );
        // One block, or the compiler could move an address from a register that is yet to be read to one that was.
        #[cfg(all(target_arch = "x86_64", windows))]
        asm!(
            "mov [rax], rsp", "mov [rax + 8], rbx", "mov [rax + 16], rbp", "mov [rax + 24], r12",
            "mov [rax + 32], r13", "mov [rax + 40], r14", "mov [rax + 48], r15", "mov [rax + 56], rsi",
            "mov [rax + 64], rdi",
            "movups [rax + 72], xmm6", "movups [rax + 88], xmm7", "movups [rax + 104], xmm8",
            "movups [rax + 120], xmm9", "movups [rax + 136], xmm10", "movups [rax + 152], xmm11",
            "movups [rax + 168], xmm12", "movups [rax + 184], xmm13", "movups [rax + 200], xmm14",
            "movups [rax + 216], xmm15",
            in("rax") into, clobber_abi("C"),
        );
        #[cfg(target_arch = "aarch64")]
        asm!(
            "mov x1, sp", "stp x1, x19, [x0]", "stp x20, x21, [x0, #16]", "stp x22, x23, [x0, #32]",
            "stp x24, x25, [x0, #48]", "stp x26, x27, [x0, #64]", "stp x28, x29, [x0, #80]",
            "stp d8, d9, [x0, #96]", "stp d10, d11, [x0, #112]", "stp d12, d13, [x0, #128]",
            "stp d14, d15, [x0, #144]",
            in("x0") into, clobber_abi("C"),
        );
        #[cfg(target_arch = "riscv64")]
        asm!(
            "sd sp, 0(a0)", "sd s0, 8(a0)", "sd s1, 16(a0)", "sd s2, 24(a0)", "sd s3, 32(a0)", "sd s4, 40(a0)",
            "sd s5, 48(a0)", "sd s6, 56(a0)", "sd s7, 64(a0)", "sd s8, 72(a0)", "sd s9, 80(a0)", "sd s10, 88(a0)",
            "sd s11, 96(a0)",
            in("a0") into, clobber_abi("C"),
        );
        #[cfg(target_arch = "loongarch64")]
        asm!(
            "st.d $sp, $a0, 0", "st.d $fp, $a0, 8", "st.d $s0, $a0, 16", "st.d $s1, $a0, 24", "st.d $s2, $a0, 32",
            "st.d $s3, $a0, 40", "st.d $s4, $a0, 48", "st.d $s5, $a0, 56", "st.d $s6, $a0, 64", "st.d $s7, $a0, 72",
            "st.d $s8, $a0, 80",
            in("$a0") into, clobber_abi("C"),
        );
    }
}

#[cfg(not(any(
    target_arch = "x86_64",
    target_arch = "aarch64",
    target_arch = "riscv64",
    target_arch = "loongarch64"
)))]
compile_error!("Tercet runs on x86-64, AArch64, 64-bit RISC-V and LoongArch");

/// It takes the address of no variable, which would keep the interpreter's handlers from ending in a jump.
#[inline(always)]
pub fn stack_pointer() -> usize {
    let address: usize;
    // SAFETY: each instruction only copies a register.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, rsp", out(reg) address, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("mov {}, sp", out(reg) address, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "riscv64")]
        asm!("mv {}, sp", out(reg) address, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "loongarch64")]
        asm!("move {}, $sp", out(reg) address, options(nomem, nostack, preserves_flags));
    }
    address
}
