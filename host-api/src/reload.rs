//! Hot reload, and freeing the modules that are no longer used.

use tercet_engine::diagnostic::Diagnostic;
use tercet_engine::host::{Refusal, Reload, Roots};
use tercet_engine::importable::{self, ModuleKey};
use tercet_engine::program::{GlobalId, ModuleId};
use tercet_engine::runtime::Closure;
use tercet_engine::source::{self, Spelling};

use crate::core::Core;
use crate::engine::Sealed;
use crate::files;
use crate::{Engine, Error, ErrorKind, Handle, Module, Result};

impl<Ctx: 'static> Engine<Ctx> {
    /// Replaces the text of a script and keeps its state. The scripts that import it are compiled again with it.
    ///
    /// - A variable keeps its value. If its type has changed, the value is copied and converted as a
    ///   [`Value`](crate::Value) is. Only new variables are initialised, and no other top-level statement runs.
    /// - Objects stay if their class has the same fields, and get its new methods.
    /// - Handles to the module and its procedures call the new code, as do procedure values that scripts hold.
    ///   A procedure literal and a suspended task go on in the code that they began in.
    ///
    /// If the text has errors, the state cannot be kept ([`ErrorKind::Reload`]) or an initialiser fails, the old
    /// version stays and its variables keep their values.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// let game = engine.load("game", "var n := 0\nexport procedure step(): integer n += 1; return n end")?;
    /// let step = engine.procedure::<(), i64>(game, "step")?;
    /// assert_eq!(step.call(&mut engine, ())?, 1);
    ///
    /// engine.reload(game, "var n := 0\nexport procedure step(): integer n += 10; return n end")?;
    /// assert_eq!(step.call(&mut engine, ())?, 11);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn reload(&mut self, module: Module, text: &str) -> Result<()> {
        self.lend().reload(module, text)
    }

    /// Reloads a script whose new initialisers call natives that need the context.
    pub fn reload_with(&mut self, context: &mut Ctx, module: Module, text: &str) -> Result<()> {
        self.with(context).lend().reload(module, text)
    }

    /// The loaded module of this name, so that one which a script imported can be reloaded. Where files in several
    /// folders have the name, give the path of the file instead.
    ///
    /// ```
    /// let mut engine = tercet::Engine::builder().module_loader(|_| Ok(Some("export const hp = 1".into()))).build();
    /// let game = engine.load("game", "import rules\nexport procedure hp(): integer = rules.hp")?;
    /// let rules = engine.module("rules").unwrap();
    /// engine.reload(rules, "export const hp = 2")?;
    /// assert_eq!(game.call::<i64>(&mut engine, "hp", ())?, 2);
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn module(&mut self, name: &str) -> Option<Module> {
        let program = self.core.program();
        let named = program.names.find(name).and_then(|name| importable::by_name(&program.importable, name));
        let by_path = || program.importable.get(&ModuleKey::File(files::identify(name.as_ref())?)).copied();
        Some(self.core.module_handle(named.or_else(by_path)?))
    }

    /// Forgets a module, and frees its code and variables once no importer, handle or task uses them.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// let level = engine.load("level", "export var tiles := [1, 2, 3]")?;
    /// engine.unload(level)?;
    /// assert!(!level.has(&mut engine, "tiles"));
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn unload(&mut self, module: Module) -> Result<()> {
        let id = module.loaded(&self.core)?;
        self.core.state().loader.modules.remove(&module.number);
        self.core.runtime().program.importable.retain(|_, known| *known != id);
        self.core.sweep();
        Ok(())
    }
}

/// A reload that is undone unless it is taken out, even if a native panics.
struct Attempt {
    core: Core,
    reload: Option<Reload>,
    /// What the kept variables held before any initialiser ran.
    values: Vec<(GlobalId, Handle)>,
}

impl Drop for Attempt {
    fn drop(&mut self) {
        let Some(reload) = self.reload.take() else { return };
        reload.undo(self.core.runtime());
        for (global, value) in &self.values {
            if let (Ok(variable), Ok(held)) = (self.core.global(*global), value.place(&self.core)) {
                // SAFETY: the handle holds the bytes that the variable had.
                unsafe { variable.copy_from(&self.core, held) };
            }
        }
    }
}

impl Core {
    fn held_words(&self) -> Vec<u64> {
        self.state().roots.held().iter().flat_map(|root| root.words.iter().copied()).collect()
    }

    /// Frees the parts of the program that nothing uses. No script may be running.
    pub(crate) fn sweep(self) {
        let state = self.state();
        let loader = &state.loader;
        let modules = loader
            .modules
            .values()
            .chain(&loader.unrun)
            .chain(loader.displaced.iter().map(|(_, module)| module))
            .chain(&loader.session)
            .copied()
            .collect();
        let types = state.roots.held().iter().map(|root| root.ty).chain(state.registry.types()).collect();
        self.runtime().sweep_program(&Roots { modules, types, words: self.held_words() });
        let state = self.state();
        state.plans.clear();
        state.epoch += 1;
        state.loader.garbage = 0;
    }

    fn reload(self, module: Module, text: &str) -> Result<()> {
        let old = module.loaded(&self)?;
        let earlier = &self.program().sources[self.program().modules[old].source];
        if earlier.spelling != Spelling::Script || earlier.is_library {
            return Err(Error::usage(format!("`{}` cannot be reloaded: only the host's scripts can", earlier.name)));
        }
        let source = with_text(earlier, text);
        // The new text may import a script that only declarations have needed so far.
        self.run_bodies()?;
        self.sweep();
        let outcome = self.replace(old, source);
        self.sweep();
        outcome
    }

    fn replace(self, old: ModuleId, source: source::Source) -> Result<()> {
        let mut attempt = Attempt { core: self, reload: Some(Reload::begin(self.program())), values: Vec::new() };
        let Attempt { reload: Some(reload), values, .. } = &mut attempt else { unreachable!("it was just put there") };
        let (mut unrun, mut warnings) = (Vec::new(), Vec::new());
        let importers = self.importers(old).into_iter().map(|importer| {
            let earlier = &self.program().sources[self.program().modules[importer].source];
            (importer, with_text(earlier, &earlier.text))
        });
        for (module, source) in [(old, source)].into_iter().chain(importers.collect::<Vec<_>>()) {
            let compiled =
                self.enter(|core| Ok(reload.recompile(&mut core.runtime().program, module, source, core)))?;
            if compiled.module.is_none() {
                return Err(Error::from_diagnostics(ErrorKind::Compile, self.diagnostics(&compiled)));
            }
            warnings.extend(self.diagnostics(&compiled));
            unrun.extend(compiled.modules);
        }
        self.refuse(reload.changed_exception(self.program()))?;
        self.refuse(self.held_procedures().into_iter().find_map(|procedure| reload.orphan(self.program(), procedure)))?;
        reload.retyped.iter().try_for_each(|&(old, new)| self.convert_variable(reload, old, new))?;
        self.refuse(reload.lost_value(self.runtime(), &self.held_words()))?;
        for &global in &reload.kept {
            // SAFETY: the old version has run, so the variable holds a value.
            values.push((global, self.enter(|core| Ok(unsafe { Handle::copy_of(core, core.global(global)?) }))?));
        }

        // A new method may be called before its module's top level has begun.
        self.start_variables(reload, &unrun)?;
        reload.switch(self.runtime());
        self.runtime().timed(|_| unrun.iter().try_for_each(|&module| self.call_body(module)))?;

        let loader = &mut self.state().loader;
        for &(old, new) in &reload.modules {
            loader.modules.values_mut().filter(|module| **module == old).for_each(|module| *module = new);
        }
        loader.warnings.extend(warnings);
        loader.session.iter().for_each(|&session| reload.update_imports(&mut self.runtime().program, session));
        attempt.reload = None;
        Ok(())
    }

    fn start_variables(self, reload: &Reload, modules: &[ModuleId]) -> Result<()> {
        let program = self.program();
        let declared = modules.iter().flat_map(|&module| {
            program.modules[module].scope.keys().filter_map(move |&name| program.own_variable(module, name))
        });
        let is_new =
            |global: &GlobalId| !reload.kept.contains(global) && reload.retyped.iter().all(|(_, new)| new != global);
        let new: Vec<_> = declared.filter(is_new).collect();
        self.unmetered(|core| {
            new.into_iter().try_for_each(|global| {
                let place = core.global(global)?;
                // SAFETY: it is the variable's own memory, which is still zero.
                core.attempt(|runtime| unsafe { runtime.initialize(place.at, place.ty) })
            })
        })
    }

    /// The scripts that depend on `module`, each after those that it imports.
    fn importers(&self, module: ModuleId) -> Vec<ModuleId> {
        fn visit(core: &Core, module: ModuleId, seen: &mut Vec<ModuleId>, affected: &mut Vec<ModuleId>) {
            if !seen.contains(&module) {
                seen.push(module);
                let imports = &core.program().modules[module].imports;
                imports.iter().for_each(|&import| visit(core, import, seen, affected));
                affected.extend(imports.iter().any(|import| affected.contains(import)).then_some(module));
            }
        }
        let mut current: Vec<_> =
            self.program().importable.values().chain(self.state().loader.modules.values()).copied().collect();
        current.sort();
        let (mut seen, mut affected) = (vec![module], vec![module]);
        current.iter().for_each(|&module| visit(self, module, &mut seen, &mut affected));
        affected.split_off(1).into_iter().filter(|module| current.contains(module)).collect()
    }

    fn held_procedures(&self) -> Vec<tercet_engine::program::ProcId> {
        let held = self.state().roots.held().iter().filter(|root| self.types().signature(root.ty).is_some());
        // SAFETY: each of these roots holds a procedure value.
        held.filter_map(|root| unsafe { Closure::nullable(root.words[0]) })
            .map(|closure| closure.link().procedure)
            .collect()
    }

    fn convert_variable(self, reload: &Reload, old: GlobalId, new: GlobalId) -> Result<()> {
        // SAFETY: both are variables, and the old one holds a value.
        let converted = self.unmetered(|core| unsafe { core.convert(core.global(old)?, core.global(new)?) });
        let Err(error) = converted else { return Ok(()) };
        if error.kind() != ErrorKind::Runtime {
            return Err(error);
        }
        let name = self.program().globals[old].name;
        self.refuse(Some(Refusal {
            message: format!("`{}` cannot keep its value: {}", self.name(name), error.message()),
            span: reload.place_of(self.program(), name),
            help: "rename the variable, so that it starts afresh",
        }))
    }

    fn refuse(&self, refusal: Option<Refusal>) -> Result<()> {
        let Some(Refusal { message, span, help }) = refusal else { return Ok(()) };
        let diagnostic = self.diagnostic(Diagnostic::error(span, message).help(help), Vec::new());
        Err(Error::from_diagnostics(ErrorKind::Reload, vec![diagnostic]))
    }
}

fn with_text(earlier: &source::Source, text: &str) -> source::Source {
    let mut source = source::Source::new(&earlier.name, text, earlier.spelling);
    source.path.clone_from(&earlier.path);
    source
}
