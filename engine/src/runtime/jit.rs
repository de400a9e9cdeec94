//! The JIT as the engine sees it, and when procedures move up to it.

use super::Runtime;
use super::abi::{Counter, Link, WindowFn};
use crate::bytecode::{Pc, SiteId};
use crate::name::Name;
use crate::program::ProcId;
use crate::types::TypeId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tier {
    /// Interprets, and compiles what turns out to be hot.
    #[default]
    Auto,
    Interpreter,
    /// Compiles each procedure before its first call.
    Jit,
}

/// How often a procedure is called, or its loops go round, before [`Tier::Auto`] compiles it.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    pub calls: u32,
    pub passes: u32,
}

impl Default for Thresholds {
    fn default() -> Self {
        Thresholds { calls: 500, passes: 2000 }
    }
}

/// After each so many compilations the thresholds grow by their first values, up to so many times those. By then
/// interpreting up to a threshold takes about as long as compiling does, so much lukewarm code costs little.
const COMPILATIONS_PER_RISE: u64 = 128;
const HIGHEST_RISE: u64 = 32;

/// A compiler of bytecode to machine code. It is always called on a fiber, with at least 1 MiB of stack.
///
/// It reads the program, [`Runtime::linked`], [`Runtime::link`], [`Runtime::global_address`] and [`Runtime::fuel`].
/// Whatever it declines to compile goes on in the interpreter.
pub trait Jit: Send {
    /// Compiles a procedure whose body is bytecode. The code burns the fuel of its own entry.
    fn compile(&mut self, runtime: &mut Runtime, procedure: ProcId) -> Option<CompiledProcedure>;

    /// Compiles the loop whose `Instr::Loop` is at `pc`, and has not burnt its fuel yet. The window is the
    /// interpreter's whole frame, and the data is 0. On success the code has written the live registers back and set
    /// [`Context::RESUME_PC`](super::abi::Context::RESUME_PC), perhaps to a handler whose failure is pending and
    /// noted. If it fails, it has noted its frame, and the procedure fails.
    fn compile_loop(&mut self, runtime: &mut Runtime, procedure: ProcId, pc: Pc) -> Option<CompiledLoop>;

    /// The [word](Link::WORD) of a procedure that is not compiled: code that takes a call by the JIT's convention,
    /// with the link's parameters and results, and passes it on to the entry and data that the link has by then.
    /// From the first compilation on the runtime asks for one for every link, so they should be shared.
    fn bridge(&mut self, link: &Link) -> Option<usize>;

    /// Forgets all compiled code, bridges too. No link refers to any of it now. If `may_be_running`, frames may still
    /// return into it, so its memory must stay until a call without that, or until the JIT is dropped.
    fn discard(&mut self, may_be_running: bool);

    /// Frees the code of each earlier `discard` that none of the sorted `addresses` lies in. Tells, in the order of
    /// those calls, which stay.
    fn free_discarded(&mut self, addresses: &[u64]) -> Vec<bool>;

    /// What compiling the procedure now would give, as text.
    fn dump(&mut self, runtime: &mut Runtime, procedure: ProcId, stage: DumpStage) -> String;

    fn stats(&self) -> JitStats;

    /// What became of each call site in the code compiled so far.
    fn explain(&self) -> Vec<SiteFacts>;
}

#[derive(Clone, Copy)]
pub struct CompiledLoop {
    pub entry: WindowFn,
    /// It does not check the stack, so its caller must be this many bytes above the limit.
    pub margin: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct CompiledProcedure {
    /// Where compiled code calls it, by the JIT's own convention.
    pub word: usize,
    /// Where all else calls it. It takes no data.
    pub entry: WindowFn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DumpStage {
    Ir,
    Assembly,
}

#[derive(Clone, Debug, Default)]
pub struct JitStats {
    /// How many procedures have been compiled, whole or from a loop.
    pub procedures: u64,
    pub loops: u64,
    pub code_bytes: u64,
    /// How long each compilation took.
    pub times: Vec<(ProcId, std::time::Duration)>,
}

/// What the JIT did with one call site, and why.
#[derive(Clone, Debug)]
pub struct SiteFacts {
    /// The procedure whose bytecode has the site.
    pub caller: ProcId,
    pub site: SiteId,
    /// The procedure that was being compiled, which differs where the caller was itself inlined.
    pub compiled_into: ProcId,
    /// Such as "inlined: the callee is small".
    pub decision: String,
    /// For each formal that is passed otherwise than its `Binding` says, how and why.
    pub formals: Vec<(Name, String)>,
}

#[derive(Default)]
pub(super) struct Tiers {
    pub tier: Tier,
    pub thresholds: Thresholds,
    /// Absent while it is at work, too.
    pub jit: Option<Box<dyn Jit>>,
    pub is_compiling: bool,
    /// How many have been tried since code was last discarded.
    pub compilations: u64,
    /// Whether compiled code exists, so that every link needs a word.
    pub has_code: bool,
    /// Every link made since words were last given out.
    pub wordless: Vec<&'static Link>,
    /// For each lot of discarded code that frames may return into, all that it may refer to.
    pub retired: Vec<(Vec<ProcId>, Vec<TypeId>)>,
}

impl Runtime {
    /// Chooses how scripts run. Call it before any does. The JIT should cost nothing until it is first used.
    pub fn set_tier(&mut self, tier: Tier, jit: Option<Box<dyn Jit>>) {
        self.tiers.tier = if jit.is_some() { tier } else { Tier::Interpreter };
        self.tiers.jit = jit;
    }

    pub fn tier(&self) -> Tier {
        self.tiers.tier
    }

    /// Holds for the procedures that have not run yet.
    pub fn set_thresholds(&mut self, thresholds: Thresholds) {
        self.tiers.thresholds = thresholds;
    }

    pub fn jit(&self) -> Option<&dyn Jit> {
        self.tiers.jit.as_deref()
    }

    /// Lends the JIT the runtime. Gives nothing if there is no JIT, or it failed; no failure is left pending.
    pub fn with_jit<R>(&mut self, work: impl FnOnce(&mut dyn Jit, &mut Runtime) -> R) -> Option<R> {
        let mut jit = self.tiers.jit.take()?;
        self.tiers.is_compiling = true;
        let result = self.enter(|runtime| runtime.shield(|runtime| Ok(work(&mut *jit, runtime))));
        (self.tiers.jit, self.tiers.is_compiling) = (Some(jit), false);
        self.take_failure();
        // A compiler that panicked is a bug that tests must see. A host is better served by the interpreter.
        if let Some(panic) = self.take_panic().filter(|_| cfg!(debug_assertions)) {
            std::panic::resume_unwind(panic);
        }
        result.ok()
    }

    /// Counts one more call or pass, unless it is time to compile.
    pub(crate) fn count_if_cold(&self, counter: &Counter, threshold: impl Fn(Thresholds) -> u32) -> bool {
        let rise = (1 + self.tiers.compilations / COMPILATIONS_PER_RISE).min(HIGHEST_RISE);
        if rise > 1 {
            counter.stay_cold_until(u64::from(threshold(self.tiers.thresholds)) * rise);
        }
        counter.count_if_cold()
    }

    /// Compiles a procedure and sends its calls to the code. Tells whether that worked.
    pub(crate) fn tier_up(&mut self, link: &'static Link) -> bool {
        if link.is_compiled() {
            return true;
        }
        let compiled = self.compile_with(|jit, runtime| jit.compile(runtime, link.procedure));
        compiled.map(|compiled| link.install(compiled)).is_some()
    }

    pub(crate) fn compile_loop(&mut self, procedure: ProcId, pc: Pc) -> Option<CompiledLoop> {
        self.compile_with(|jit, runtime| jit.compile_loop(runtime, procedure, pc))
    }

    fn compile_with<R>(&mut self, compile: impl FnOnce(&mut dyn Jit, &mut Runtime) -> Option<R>) -> Option<R> {
        self.tiers.compilations += 1;
        let compiled = self.with_jit(compile).flatten()?;
        self.tiers.has_code = true;
        self.give_out_words().then_some(compiled)
    }

    pub(super) fn count_miss(&mut self, procedure: ProcId, loop_pc: Pc) {
        let link = self.link(procedure);
        let Some(profile) = link.linked().map(|linked| &linked.profile) else { return };
        if !profile.counter(loop_pc).count_miss() {
            return;
        }
        match profile.loop_at(loop_pc) {
            Some(head) => head.compiled.set(None),
            None => {
                link.drop_code();
                profile.calls.turn_hot_soon();
                self.tiers.wordless.push(link);
                self.give_out_words();
            }
        }
    }

    /// Makes every link callable from compiled code, if there is any. Tells whether the JIT had the memory for it.
    pub(super) fn give_out_words(&mut self) -> bool {
        let Tiers { jit: Some(jit), has_code: true, wordless, .. } = &mut self.tiers else { return true };
        while let Some(link) = wordless.last() {
            if !link.is_compiled() {
                let Some(word) = jit.bridge(link) else { return false };
                link.word.set(word);
            }
            wordless.pop();
        }
        true
    }

    /// Sends every procedure back to the interpreter, to be compiled afresh.
    pub fn discard_compiled_code(&mut self) {
        if !self.tiers.has_code && self.tiers.retired.is_empty() {
            return;
        }
        let may_be_running = self.has_frames();
        self.tiers.compilations = 0;
        self.tiers.wordless = self.links().collect();
        for link in &self.tiers.wordless {
            link.uninstall(self.tiers.thresholds);
        }
        if let Some(jit) = &mut self.tiers.jit {
            jit.discard(may_be_running);
        }
        // Code that is still running calls through the words, so they must not lapse.
        self.tiers.has_code = may_be_running;
        match may_be_running {
            true => self.tiers.retired.push((self.links().map(|link| link.procedure).collect(), self.shaped_types())),
            false => self.tiers.retired.clear(),
        }
        self.give_out_words();
    }
}
