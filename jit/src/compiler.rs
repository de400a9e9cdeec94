//! The JIT that the engine sees: the optimiser, and then a back end.

use std::time::Instant;

use hashbrown::HashSet;
use tercet_engine::bytecode::Pc;
use tercet_engine::program::ProcId;
use tercet_engine::runtime::Runtime;
use tercet_engine::runtime::abi::{CompiledLoop, CompiledProcedure, DumpStage, Jit, JitStats, Link, SiteFacts};

use crate::aarch64::Aarch64;
use crate::disassemble::disassemble;
use crate::effort;
use crate::emit::{self, Entry, Setting};
use crate::glue::Helpers;
use crate::ir::Unit;
use crate::optimise::{self, Optimiser};
use crate::store::{Installed, Store};
use crate::target::{Cpu, Target};
use crate::x64::X64;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Leaves the register allocator as few registers as can work, and takes the slowest way out of compiled
    /// code, so that tests see both.
    pub starve_registers: bool,
    /// Appends the name and address of all code to `/tmp/perf-PID.map`, where Linux's `perf` looks for them.
    pub perf_map: bool,
    pub optimisations: optimise::Options,
}

/// It maps no memory until it first compiles.
pub struct Compiler {
    options: Options,
    optimiser: Optimiser,
    target: Target,
    store: Store,
    /// Discarded code that frames may still return into.
    retired: Vec<Store>,
    compiled: HashSet<ProcId>,
    stats: JitStats,
    /// Is sent each unit that has been installed.
    #[cfg(test)]
    pub(crate) watcher: Option<std::sync::mpsc::Sender<Unit>>,
}

impl Compiler {
    /// Gives nothing on a machine that there is no back end for.
    pub fn new(options: Options) -> Option<Compiler> {
        let target = Target::host()?;
        let store = Store::new(target, options.perf_map);
        let (retired, compiled, stats) = Default::default();
        Some(Compiler {
            optimiser: Optimiser::new(options.optimisations),
            options,
            target,
            store,
            retired,
            compiled,
            stats,
            #[cfg(test)]
            watcher: None,
        })
    }

    fn install(&mut self, runtime: &mut Runtime, procedure: ProcId, loop_pc: Option<Pc>) -> Option<Installed> {
        let started = Instant::now();
        self.store.helpers().filter(|_| self.store.bytes < effort::most_code_bytes(runtime.memory_limit()))?;
        let unit = self.optimiser.compile(runtime, procedure, loop_pc)?;
        let entry = if loop_pc.is_some() { Entry::Loop } else { Entry::Procedure };
        let installed = self.store.install(&unit, entry, runtime.context() as usize, self.options.starve_registers)?;
        if self.compiled.insert(procedure) {
            self.stats.procedures += 1;
        }
        if entry == Entry::Loop {
            self.stats.loops += 1;
        }
        self.stats.times.push((procedure, started.elapsed()));
        #[cfg(test)]
        self.watcher.as_ref().map(|watcher| watcher.send(unit));
        Some(installed)
    }
}

/// The disassembly of a unit's code for any target. Given the address of the `context`, it is what that engine would
/// run, but for the addresses of helpers.
pub fn assembly(unit: &Unit, target: Target, context: Option<usize>, options: &Options) -> Option<String> {
    let setting = Setting { target, starve_registers: options.starve_registers, context, helpers: Helpers::ABSENT };
    let emitted = match target.cpu {
        Cpu::X64 => emit::emit::<X64>(unit, Entry::Procedure, &setting),
        Cpu::Aarch64 => emit::emit::<Aarch64>(unit, Entry::Procedure, &setting),
    };
    Some(disassemble(&emitted?.code, target.cpu))
}

impl Jit for Compiler {
    fn compile(&mut self, runtime: &mut Runtime, procedure: ProcId) -> Option<CompiledProcedure> {
        let Installed { word, entry, .. } = self.install(runtime, procedure, None)?;
        Some(CompiledProcedure { word, entry })
    }

    fn compile_loop(&mut self, runtime: &mut Runtime, procedure: ProcId, pc: Pc) -> Option<CompiledLoop> {
        let Installed { entry, margin, .. } = self.install(runtime, procedure, Some(pc))?;
        Some(CompiledLoop { entry, margin })
    }

    fn bridge(&mut self, link: &Link) -> Option<usize> {
        let fitted = self.store.bridge(&link.parameters, &link.results).filter(|_| !self.options.starve_registers);
        fitted.or_else(|| self.store.slow_bridge(&self.retired))
    }

    fn discard(&mut self, may_be_running: bool) {
        self.retired.push(std::mem::replace(&mut self.store, Store::new(self.target, self.options.perf_map)));
        if !may_be_running {
            self.retired.clear();
        }
        self.compiled.clear();
        self.stats.times.clear();
        self.optimiser.forget();
    }

    fn free_discarded(&mut self, addresses: &[u64]) -> Vec<bool> {
        let staying: Vec<bool> = self.retired.iter().map(|store| store.holds_any(addresses)).collect();
        let mut stays = staying.iter();
        self.retired.retain(|_| stays.next() == Some(&true));
        staying
    }

    fn dump(&mut self, runtime: &mut Runtime, procedure: ProcId, stage: DumpStage) -> String {
        let text = self.optimiser.compile(runtime, procedure, None).and_then(|unit| match stage {
            DumpStage::Ir => Some(unit.to_string()),
            DumpStage::Assembly => assembly(&unit, self.target, Some(runtime.context() as usize), &self.options),
        });
        text.unwrap_or_else(|| format!("{} is too large to compile\n", runtime.program.qualified_name(procedure)))
    }

    fn stats(&self) -> JitStats {
        let code_bytes = self.retired.iter().chain([&self.store]).map(|store| store.bytes as u64).sum();
        JitStats { code_bytes, ..self.stats.clone() }
    }

    fn explain(&self) -> Vec<SiteFacts> {
        self.optimiser.reports()
    }
}
