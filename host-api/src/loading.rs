//! From a source to a module whose top level has run.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::path::{Path, PathBuf};

use tercet_engine::compile::{self, Compiled, Located, Options, RuledCall, Surroundings};
use tercet_engine::importable::{FileId, ModuleKey};
use tercet_engine::program::{ModuleId, Program};
use tercet_engine::source::{self, Spelling};
use tercet_engine::types::TypeId;

use crate::core::Core;
use crate::engine::Sealed;
use crate::files;
use crate::{Diagnostic, Engine, Error, ErrorKind, Module, Result, Source};

pub(crate) type ModuleHook = Box<dyn FnMut(&str) -> io::Result<Option<String>> + Send>;

/// Sweeping costs a collection, so it waits until this much source has been compiled in vain.
const MOST_GARBAGE: usize = 128 << 10;
/// What a compilation leaves behind however short its source is, in bytes of source.
const LEAST_GARBAGE: usize = 512;

#[derive(Default)]
pub(crate) struct Loader {
    pub path: Vec<PathBuf>,
    pub hook: Option<ModuleHook>,
    /// What each [`Module`] stands for now, by its number.
    pub modules: HashMap<u64, ModuleId>,
    pub handles_made: u64,
    /// Compiled, in the order in which they must run. Their variables are not values of their types yet.
    pub unrun: Vec<ModuleId>,
    /// The last entry of a REPL that ran to its end.
    pub session: Option<ModuleId>,
    pub warnings: Vec<Diagnostic>,
    /// The modules whose keys those in `unrun` have taken.
    pub displaced: Vec<(ModuleKey, ModuleId)>,
    /// How many bytes of source have been compiled in vain since the program was last swept.
    pub garbage: usize,
}

impl Loader {
    /// Gives the path, and whether it is beside the importer.
    fn path_of(&self, file_name: &str, importer: &source::Source) -> Option<(PathBuf, bool)> {
        let mut beside = files::folders_of(importer).map(|folder| (folder.join(file_name), true));
        let on_path = self.path.iter().map(|folder| (folder.join(file_name), false));
        beside.next().into_iter().chain(on_path).chain(beside).find(|(path, _)| path.is_file())
    }
}

impl Surroundings for Core {
    fn find(&mut self, file_name: &str, importer: &source::Source) -> Result<Option<source::Source>, String> {
        let loader = &mut self.state().loader;
        if let Some((path, _)) = loader.path_of(file_name, importer) {
            return Source::read(path).map(|source| Some(source.0)).map_err(|error| error.to_string());
        }
        match loader.hook.as_mut().map_or(Ok(None), |hook| hook(file_name)) {
            Ok(Some(text)) => Ok(Some(Source::new(file_name, text).0)),
            Ok(None) => Ok(None),
            Err(error) => Err(format!("cannot read `{file_name}`: {error}")),
        }
    }

    fn locate(&mut self, file_name: &str, importer: &source::Source) -> Option<Located> {
        let (path, is_beside) = self.state().loader.path_of(file_name, importer)?;
        Some(Located { id: files::identify(&path)?, is_beside })
    }

    fn identify(&mut self, path: &Path) -> Option<FileId> {
        files::identify(path)
    }

    fn modules_beside(&mut self, interface: &source::Source) -> Vec<String> {
        let folders = files::folders_of(interface).filter_map(|folder| Path::new(".").join(folder).read_dir().ok());
        let entries = folders.flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<_> = names.filter(|name| name.ends_with(".m3")).collect();
        names.sort();
        names
    }

    fn result_type(&mut self, _: &mut Program, call: RuledCall<'_>) -> Result<TypeId, String> {
        self.apply_rule(call)
    }
}

impl Core {
    /// The checker recurses, so it runs on the engine's stack.
    pub(crate) fn run_compiler(self, source: source::Source, options: Options<'_>) -> Result<Compiled> {
        let size = source.text.len() + LEAST_GARBAGE;
        let compiled = self.enter(|core| Ok(compile::compile(&mut core.runtime().program, source, options, core)))?;
        if options.only_checks || compiled.module.is_none() {
            self.state().loader.garbage += size;
        }
        Ok(compiled)
    }

    fn sweep_if_due(self) {
        if self.state().loader.garbage >= MOST_GARBAGE {
            self.sweep();
        }
    }

    pub(crate) fn diagnostics(&self, compiled: &Compiled) -> Vec<Diagnostic> {
        compiled.diagnostics.iter().map(|diagnostic| self.diagnostic(diagnostic.clone(), Vec::new())).collect()
    }

    /// Gives the module, and all that were compiled for it in the order in which they must run.
    pub(crate) fn compile(self, source: source::Source, options: Options<'_>) -> Result<(ModuleId, Vec<ModuleId>)> {
        let compiled = self.run_compiler(source, options)?;
        let diagnostics = self.diagnostics(&compiled);
        let Some(module) = compiled.module else {
            return Err(Error::from_diagnostics(ErrorKind::Compile, diagnostics));
        };
        self.state().loader.warnings.extend(diagnostics);
        Ok((module, compiled.modules))
    }

    pub(crate) fn analyse(self, source: Source, indexes: bool, continues: Option<ModuleId>) -> Result<Compiled> {
        self.sweep_if_due();
        let name = if source.0.spelling == Spelling::Declarations { String::new() } else { source.module_name() };
        let (file, echoes) = (source.file(), continues.is_some());
        self.run_compiler(
            source.0,
            Options { name: &name, file: file.as_ref(), only_checks: true, indexes, continues, echoes, replaces: None },
        )
    }

    fn prepare(self, source: Source) -> Result<Module> {
        self.sweep_if_due();
        if source.0.spelling == Spelling::Declarations {
            return self.load_declarations(source.0).map(|module| self.new_module_handle(module));
        }
        let (name, file) = (source.module_name(), source.file());
        let interned = self.runtime().program.names.intern(&name);
        let keys = [ModuleKey::Host(interned), ModuleKey::HostFile(interned)].into_iter();
        let held = |key| self.program().importable.get(&key).map(|&module| (key, module));
        let displaced: Vec<_> = keys.chain(file.clone().map(ModuleKey::File)).filter_map(held).collect();
        let (module, modules) =
            self.compile(source.0, Options { name: &name, file: file.as_ref(), ..Options::default() })?;
        let loader = &mut self.state().loader;
        loader.unrun.extend(modules);
        loader.displaced.extend(displaced);
        Ok(self.new_module_handle(module))
    }

    fn load(self, source: Source) -> Result<Module> {
        let module = self.prepare(source)?;
        self.run_bodies().map(|()| module)
    }

    fn interact(self, entry: &str) -> Result<()> {
        self.sweep_if_due();
        let options = Options { continues: self.state().loader.session, echoes: true, ..Options::default() };
        let (module, modules) =
            self.compile(Source::new("<entry>", entry).0, Options { name: "<entry>", ..options })?;
        self.state().loader.unrun.extend(modules);
        self.run_bodies()?;
        self.state().loader.session = Some(module);
        Ok(())
    }

    pub(crate) fn run_bodies(self) -> Result<()> {
        let mut unrun = Unrun(self, std::mem::take(&mut self.state().loader.unrun).into());
        self.runtime().timed(|_| {
            while let Some(&module) = unrun.1.front() {
                self.spawn_body(module)?;
                unrun.1.pop_front();
            }
            Ok(())
        })
    }
}

/// Forgets a module whose top level failed or panicked, and those that were to run after it.
struct Unrun(Core, VecDeque<ModuleId>);

impl Drop for Unrun {
    fn drop(&mut self) {
        let (core, left) = (self.0, &self.1);
        let (program, loader) = (&mut core.runtime().program, &mut core.state().loader);
        let displaced = std::mem::take(&mut loader.displaced);
        if left.is_empty() {
            return;
        }
        program.importable.retain(|_, module| !left.contains(module));
        for (key, module) in displaced.into_iter().filter(|(_, module)| !left.contains(module)) {
            program.importable.entry(key).or_insert(module);
        }
        loader.modules.retain(|_, module| !left.contains(module));
        loader.garbage += MOST_GARBAGE;
        // Its variables may hold the whole budget.
        if core.runtime().memory_limit() < usize::MAX {
            core.sweep();
        }
    }
}

impl<Ctx: 'static> Engine<Ctx> {
    /// Compiles a script with all that it imports, and runs its top level. If that waits, it goes on as a task.
    ///
    /// Later scripts import it by `name`, which may end as a file's does; see [`Source`].
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// engine.load("dice", "export const sides = 6")?;
    /// engine.load("game", "import dice\nassert(dice.sides = 6)")?;
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn load(&mut self, name: &str, text: &str) -> Result<Module> {
        self.load_source(Source::new(name, text))
    }

    /// Loads a file. It may import the modules beside it.
    ///
    /// Each load runs the file as a new module, which later imports get. For one that a script has imported already, use
    /// [`module`](Self::module).
    ///
    /// ```no_run
    /// let game = tercet::Engine::new().load_file("scripts/game.tct")?;
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<Module> {
        self.load_source(Source::read(path)?)
    }

    /// Loads any [`Source`]. The natives of a declarations file can be checked against, but not called.
    pub fn load_source(&mut self, source: Source) -> Result<Module> {
        self.lend().load(source)
    }

    /// Loads a source whose top level calls natives that need the context.
    pub fn load_with(&mut self, context: &mut Ctx, source: Source) -> Result<Module> {
        self.with(context).lend().load(source)
    }

    /// Finds every error and warning in a source and what it imports. Nothing runs, and nothing is kept.
    pub fn check(&mut self, source: Source) -> Vec<Diagnostic> {
        match self.core.analyse(source, false, None) {
            Ok(compiled) => self.core.diagnostics(&compiled),
            Err(error) => error.diagnostics().to_vec(),
        }
    }

    /// The warnings of what has been loaded since this was last called.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.core.state().loader.warnings)
    }

    /// Runs one entry of a console. It sees the names of earlier entries and may declare them again, and an
    /// expression writes its value and type to the output. An entry that fails declares nothing.
    ///
    /// ```
    /// let mut engine = tercet::Engine::new();
    /// engine.interact("var gold := 5")?;
    /// engine.interact("gold * 2")?; // Writes 10.
    /// # Ok::<(), tercet::Error>(())
    /// ```
    pub fn interact(&mut self, entry: &str) -> Result<()> {
        self.lend().interact(entry)
    }

    /// Runs one entry of a console, and lends it the context.
    pub fn interact_with(&mut self, context: &mut Ctx, entry: &str) -> Result<()> {
        self.with(context).lend().interact(entry)
    }

    /// The first half of `load_source`.
    #[doc(hidden)]
    pub fn compile(&mut self, source: Source) -> Result<Module> {
        self.core.prepare(source)
    }

    /// The second half of `load_source`, for all that has been compiled.
    #[doc(hidden)]
    pub fn run(&mut self, module: Module) -> Result<()> {
        module.compiled(&self.core)?;
        self.lend().run_bodies()
    }
}
