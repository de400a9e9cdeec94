//! Scripts that are run in ways that the script suite cannot.

use tercet_engine::compile::{self, RuledCall, Surroundings};
use tercet_engine::library;
use tercet_engine::program::Program;
use tercet_engine::runtime::{Outcome, Runtime, Stream, Tier};
use tercet_engine::source::{Source, Spelling};
use tercet_engine::types::TypeId;

use crate::{Compiler, Options};

struct Library;

impl Surroundings for Library {
    fn find(&mut self, file_name: &str, _: &Source) -> Result<Option<Source>, String> {
        Ok(library::source(file_name))
    }

    fn result_type(&mut self, _: &mut Program, _: RuledCall<'_>) -> Result<TypeId, String> {
        Err("there are no type rules".into())
    }
}

pub fn run(runtime: &mut Runtime, text: &str) -> Outcome {
    let source = Source::new("test", text, Spelling::Script);
    let compiled = compile::compile(&mut runtime.program, source, Default::default(), &mut Library);
    assert!(compiled.module.is_some(), "{:?}", compiled.diagnostics);
    compiled.modules.into_iter().try_for_each(|module| runtime.run_body(module))
}

fn runtime_in(tier: Tier) -> Box<Runtime> {
    let mut runtime = Runtime::new();
    runtime.set_tier(tier, Compiler::new(Options::default()).map(|compiler| Box::new(compiler) as _));
    runtime
}

/// The inlined calls burn their fuel at once, with the check of an index between them.
#[test]
fn fuel_runs_out_at_the_same_place_as_in_the_interpreter() {
    const SCRIPT: &str = "
        procedure half(n: integer): integer = n div 2
        procedure pick(xs: list of integer, n: integer): integer = xs[half(n)] + half(n)
        var xs := [1, 2]
        var sum := 0
        for i := 0 to 9 do sum += half(i) + pick(xs, i) + half(i) end";
    let mut messages = Vec::new();
    for fuel in 0..40 {
        let [interpreted, compiled] = [Tier::Interpreter, Tier::Jit].map(|tier| {
            let mut runtime = runtime_in(tier);
            runtime.set_fuel(Some(fuel));
            run(&mut runtime, SCRIPT).expect_err("it runs out of fuel, or out of range");
            let failure = runtime.take_failure().expect("it has failed");
            let report = runtime.report(&failure);
            (report.message, report.trace, runtime.fuel())
        });
        assert_eq!(compiled, interpreted, "with {fuel} units");
        messages.push(compiled.0);
    }
    messages.dedup();
    assert_eq!(messages, ["out of fuel", "index 2 is out of range: the length is 2"]);
}

/// Calls a procedure value with words of each class, in registers and on the stack.
const MANY_ARGUMENTS: &str = "
    type Three = record a: integer; b: real; c: real32 end
    type Taker = procedure(p, q, r, s, t, u, v, w, x: Three): Three
    procedure last(p, q, r, s, t, u, v, w, x: Three): Three = Three{p.a + x.a, q.b + x.b, r.c + x.c}
    procedure three(n: integer): Three = Three{n, n, float(n, real32)}
    procedure choose(): Taker = last
    var choosers := [choose]
    writeln()
    var take := choosers[0]()
    var result := take(three(1), three(2), three(3), three(4), three(5), three(6), three(7), three(8), three(9))
    assert(result = Three{10, 11.0, 12.0})";

#[test]
fn the_bridge_for_any_signature_passes_every_word() {
    let mut runtime = Runtime::new();
    let compiler = Compiler::new(Options { starve_registers: true, ..Options::default() });
    runtime.set_tier(Tier::Jit, compiler.map(|compiler| Box::new(compiler) as _));
    runtime.set_output(Stream::Output, Box::new(std::io::sink()));
    run(&mut runtime, MANY_ARGUMENTS).expect("its assertion holds");
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod sandboxed {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};

    use super::*;

    /// From now on this thread cannot make pages executable.
    fn enter_sandbox() {
        let step = |code: u32, k: u32, jt, jf| libc::sock_filter { code: code as u16, jt, jf, k };
        let mut steps = [
            step(BPF_LD | BPF_W | BPF_ABS, std::mem::offset_of!(libc::seccomp_data, nr) as u32, 0, 0),
            step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 0, 3),
            step(BPF_LD | BPF_W | BPF_ABS, std::mem::offset_of!(libc::seccomp_data, args) as u32 + 16, 0, 0),
            step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 0, 1),
            step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0, 0),
            step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0),
        ];
        let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
        // SAFETY: the filter is valid, and binds only this thread.
        unsafe {
            assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
            assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &raw const filter), 0);
        }
    }

    /// The top level is compiled, and then calls a procedure whose signature has no bridge yet.
    #[test]
    fn scripts_run_on_when_executable_memory_is_refused() {
        let compiled = |runtime: &Runtime| runtime.jit().map_or(0, |jit| jit.stats().procedures);
        let in_a_thread = std::thread::spawn(move || {
            let mut late = runtime_in(Tier::Jit);
            late.set_output(Stream::Output, Box::new(Gate));
            run(&mut late, MANY_ARGUMENTS).expect("it runs");
            assert_eq!(compiled(&late), 1);

            let mut never = runtime_in(Tier::Jit);
            never.set_output(Stream::Output, Box::new(std::io::sink()));
            run(&mut never, MANY_ARGUMENTS).expect("it runs");
            assert_eq!(compiled(&never), 0);
        });
        in_a_thread.join().unwrap();
    }

    /// An output that enters the sandbox when it is written to.
    struct Gate;

    impl std::io::Write for Gate {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            enter_sandbox();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
}
