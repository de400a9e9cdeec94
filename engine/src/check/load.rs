//! Reading and checking the units of a program, and finding the modules that implement its interfaces.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Checker;
use super::import::exports_nothing;
use crate::diagnostic::Diagnostic;
use crate::importable::ModuleKey;
use crate::library;
use crate::name::Name;
use crate::program::{Item, ModuleId};
use crate::source::{Source, SourceId, Span, Spelling};
use crate::syntax::ast::{self, Genericity, Ident, UnitKind};
use crate::syntax::parse;
use crate::typed::Stmt;
use crate::types::Type;

/// An import takes as much stack as this many levels of nested code.
const IMPORT_DEPTH: u32 = 4;

/// For the name of an interface, the names and the files of the modules that export it.
type Exporters = HashMap<Name, Vec<(Name, String)>>;

#[derive(Default)]
pub(super) struct Loader<'a> {
    /// The imports in progress, outermost first.
    pub chain: Vec<Loading>,
    /// What a name means in a source without a search: an implementation's interface, and what a reloaded script had.
    pub settled: HashMap<(SourceId, Name), ModuleId>,
    /// The modules of this compilation.
    pub loaded: Vec<ModuleId>,
    /// The interfaces whose modules have not been looked for yet.
    unimplemented: VecDeque<(ModuleId, Span)>,
    /// The Modula-3 modules that export each interface.
    pub exporters: HashMap<ModuleId, Vec<ModuleId>>,
    pub interfaces: HashSet<ModuleId>,
    /// What gives Modula-3's module variables their first values, before any module's body runs.
    pub static_initialisers: Vec<Stmt<'a>>,
    /// By the folder of an interface, or by its own path if that is a link, which has two folders.
    searched_folders: HashMap<Option<PathBuf>, Exporters>,
}

/// A unit that is being checked, so that importing it would be a cycle.
pub(super) struct Loading {
    pub name: Name,
    pub keys: Vec<ModuleKey>,
    pub exports_nothing: bool,
}

/// A unit to check. For an instance of a generic unit, the imports and the body are the generic's.
pub(super) struct Loaded<'a> {
    pub name: Name,
    pub source: SourceId,
    pub syntax: ast::Unit<'a>,
    /// An instance's formals, each with its actual.
    pub generic_imports: Vec<(Ident, Ident)>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn load_root(&mut self) -> ModuleId {
        let given = self.program.names.intern(self.options.name);
        let loaded = self.read_unit(self.root, given);
        let (name, syntax) = (loaded.name, loaded.syntax);
        let is_importable = syntax.heading.is_none_or(|heading| heading.kind == UnitKind::Interface);
        let keys = self.root_keys(name);
        self.keep_imported_files();
        let loading = Loading { name, keys: keys.clone(), exports_nothing: exports_nothing(&syntax) };
        self.loader.chain.extend(is_importable.then_some(loading));
        let module = self.check_unit(loaded);
        self.loader.chain.clear();
        match self.text(name) {
            "" if syntax.spelling == Spelling::Declarations => self.additions.prelude = Some(module),
            "" => {}
            _ if is_importable => self.additions.importable.extend(keys.into_iter().map(|key| (key, module))),
            _ => {}
        }
        module
    }

    fn root_keys(&self, name: Name) -> Vec<ModuleKey> {
        match (self.options.replaces, self.options.file) {
            (Some(old), _) => self
                .program
                .importable
                .iter()
                .filter(|&(_, &module)| module == old)
                .map(|(key, _)| key.clone())
                .collect(),
            (None, Some(file)) => vec![ModuleKey::HostFile(name), ModuleKey::File(file.clone())],
            (None, None) => vec![ModuleKey::Host(name)],
        }
    }

    /// A reloaded script goes on importing the files that it did, whatever has been loaded under their names since.
    fn keep_imported_files(&mut self) {
        let Some(old) = self.options.replaces else { return };
        for imported in self.program.modules[old].imports.iter().map(|&imported| &self.program.modules[imported]) {
            let file = self.program.sources[imported.source].path.as_deref();
            let key = file.and_then(|path| self.surroundings.identify(path)).map(ModuleKey::File);
            let current = key.and_then(|key| self.program.importable.get(&key));
            self.loader.settled.extend(current.map(|&module| ((self.root, imported.name), module)));
        }
    }

    pub(super) fn parse_source(&mut self, id: SourceId, diagnostics: &mut Vec<Diagnostic>) -> ast::Unit<'a> {
        let source = Arc::clone(&self.program.sources[id]);
        self.allow_for(&source);
        parse(self.arena, &mut self.program.names, id, &source, diagnostics)
    }

    fn parse_reporting(&mut self, id: SourceId) -> ast::Unit<'a> {
        let mut diagnostics = Vec::new();
        let syntax = self.parse_source(id, &mut diagnostics);
        self.note_syntax_errors(id, &syntax, &diagnostics);
        self.diagnostics.append(&mut diagnostics);
        syntax
    }

    fn read_unit(&mut self, source: SourceId, name: Name) -> Loaded<'a> {
        let syntax = self.parse_reporting(source);
        let name = syntax.heading.map_or(name, |heading| heading.name.name);
        let mut loaded = Loaded { name, source, syntax, generic_imports: Vec::new() };
        match syntax.heading.map(|heading| (heading, heading.genericity)) {
            Some((heading, Genericity::Instance { generic, actuals })) => {
                self.expand_instance(&mut loaded, heading.kind, generic, actuals);
            }
            // A generic unit means nothing until it has actuals, so only its syntax is checked.
            Some((_, Genericity::Generic { .. })) => {
                loaded.syntax.imports = &[];
                loaded.syntax.body = ast::Block { declarations: &[], statements: &[], ..syntax.body };
            }
            _ => {}
        }
        loaded
    }

    fn expand_instance(&mut self, instance: &mut Loaded<'a>, kind: UnitKind, generic: Ident, actuals: &[Ident]) {
        if !self.pay_for_unit(generic.span) {
            return;
        }
        let ending = if kind == UnitKind::Interface { "ig" } else { "mg" };
        let file_name = format!("{}.{ending}", self.text(generic.name));
        let source = match self.find_source(&file_name, generic.span) {
            Ok(Some(source)) => self.program.sources.add(source),
            Ok(None) => return self.error(generic.span, format!("cannot find the generic unit `{file_name}`")),
            Err(()) => return,
        };
        let syntax = self.parse_reporting(source);
        match syntax.heading.filter(|heading| heading.kind == kind).map(|heading| heading.genericity) {
            Some(Genericity::Generic { formals }) if formals.len() == actuals.len() => {
                instance.generic_imports = formals.iter().copied().zip(actuals.iter().copied()).collect();
                instance.syntax = ast::Unit { heading: instance.syntax.heading, ..syntax };
            }
            Some(Genericity::Generic { formals }) => {
                let takes = super::report::counted(formals.len(), "interface");
                self.error(generic.span, format!("`{file_name}` takes {takes}, not {}", actuals.len()));
            }
            _ => self.error(generic.span, format!("`{file_name}` does not hold a generic unit of this kind")),
        }
    }

    /// Reports a file that is there but cannot be read. The library imports only itself.
    fn find_source(&mut self, file_name: &str, import: Span) -> Result<Option<Source>, ()> {
        let importer = Arc::clone(&self.program.sources[import.source]);
        if importer.is_library {
            return Ok(library::source(file_name));
        }
        let found = self.surroundings.find(file_name, &importer);
        Ok(self.report_unreadable(found, file_name, import)?.or_else(|| library::source(file_name)))
    }

    pub(super) fn report_unreadable<T>(
        &mut self,
        found: Result<T, String>,
        file_name: &str,
        import: Span,
    ) -> Result<T, ()> {
        found.map_err(|why| self.error(import, format!("cannot read `{file_name}`: {why}")))
    }

    pub(super) fn read_source(&mut self, source: Source, name: Name) -> Loaded<'a> {
        let source = self.program.sources.add(source);
        self.read_unit(source, name)
    }

    pub(super) fn load(&mut self, key: ModuleKey, name: Ident, loaded: Loaded<'a>) -> Option<ModuleId> {
        if !self.is_expected_unit(&loaded, name.name, UnitKind::Interface) {
            return None;
        }
        let exports_nothing = exports_nothing(&loaded.syntax);
        self.loader.chain.push(Loading { name: name.name, keys: vec![key.clone()], exports_nothing });
        self.depth += IMPORT_DEPTH;
        let module = self.deeper(name.span, |this| this.check_unit(loaded));
        self.depth -= IMPORT_DEPTH;
        self.loader.chain.pop();
        self.additions.importable.insert(key, module?);
        module
    }

    fn is_expected_unit(&mut self, loaded: &Loaded<'a>, name: Name, kind: UnitKind) -> bool {
        let Some(heading) = loaded.syntax.heading else { return true };
        let is_expected = heading.kind == kind && heading.name.name == name;
        if !is_expected {
            let word = if kind == UnitKind::Interface { "INTERFACE" } else { "MODULE" };
            self.error(heading.span, format!("by its name, this file should hold `{word} {}`", self.text(name)));
        }
        is_expected
    }

    pub(super) fn note_interface(&mut self, interface: ModuleId, heading: Span) {
        self.loader.interfaces.insert(interface);
        self.loader.unimplemented.push_back((interface, heading));
    }

    /// Loads the modules that export the interfaces loaded so far, and those that they import in turn.
    pub(super) fn load_implementations(&mut self) {
        while let Some((interface, heading)) = self.loader.unimplemented.pop_front() {
            if self.text(self.program.modules[interface].name) != "Main" {
                self.load_own_module(interface, heading);
                self.load_other_modules(interface, heading);
            }
        }
    }

    fn is_exported_by(&self, interface: ModuleId, name: Name) -> bool {
        let exporters = self.loader.exporters.get(&interface).map_or(&[][..], Vec::as_slice);
        exporters.iter().any(|&module| self.program.modules[module].name == name)
    }

    /// Loads `I.m3` for the interface `I`, if there is one.
    fn load_own_module(&mut self, interface: ModuleId, heading: Span) {
        let name = self.program.modules[interface].name;
        if self.is_exported_by(interface, name) {
            return;
        }
        let Ok(Some(source)) = self.find_source(&format!("{}.m3", self.text(name)), heading) else { return };
        let file = source.path.as_deref().and_then(|path| self.surroundings.identify(path));
        let is_root = source.path.is_some() && source.path == self.program.sources[self.root].path
            || file.is_some() && file.as_ref() == self.options.file;
        let own = Arc::clone(&self.program.sources[heading.source]);
        if source.is_library != own.is_library || is_root {
            return;
        }
        // A module in another folder may belong to an interface of the same name beside it.
        let is_beside = |found: Source| folder(&found) == folder(&source);
        let namesake = format!("{}.i3", self.text(name));
        if folder(&own) == folder(&source)
            || !self.surroundings.find(&namesake, &source).ok().flatten().is_some_and(is_beside)
        {
            self.load_module(source, name, interface);
        }
    }

    fn load_module(&mut self, source: Source, name: Name, interface: ModuleId) {
        let loaded = self.read_source(source, name);
        self.loader.settled.insert((loaded.source, self.program.modules[interface].name), interface);
        if self.is_expected_unit(&loaded, name, UnitKind::Module) {
            self.check_unit(loaded);
        }
    }

    /// There is no makefile to list a program's modules, so while an interface lacks something, its folder is searched
    /// for a module of another name that exports it. One that exports `Main` is another program.
    fn load_other_modules(&mut self, interface: ModuleId, heading: Span) {
        let own = Arc::clone(&self.program.sources[heading.source]);
        if own.is_library || !self.lacks_implementation(interface) {
            return;
        }
        let key = own.path.as_deref().and_then(|path| if path.is_symlink() { Some(path) } else { path.parent() });
        let key = key.map(Path::to_owned);
        if !self.loader.searched_folders.contains_key(&key) {
            let exporters = self.exporters_beside(&own);
            self.loader.searched_folders.insert(key.clone(), exporters);
        }
        let exporters = self.loader.searched_folders[&key].get(&self.program.modules[interface].name).cloned();
        for (name, file_name) in exporters.into_iter().flatten() {
            if self.lacks_implementation(interface)
                && !self.is_exported_by(interface, name)
                && let Ok(Some(source)) = self.surroundings.find(&file_name, &own)
            {
                self.load_module(source, name, interface);
            }
        }
    }

    fn exporters_beside(&mut self, interface: &Source) -> Exporters {
        let (mut exporters, main) = (Exporters::new(), self.program.names.intern("Main"));
        for file_name in self.surroundings.modules_beside(interface) {
            let found = self.surroundings.find(&file_name, interface).ok().flatten();
            let Some(source) = found.filter(|source| source.text.contains("EXPORTS")) else { continue };
            let arena = bumpalo::Bump::new();
            let syntax = parse(&arena, &mut self.program.names, SourceId::default(), &source, &mut Vec::new());
            let Some(heading) = syntax.heading.filter(|it| it.exports.iter().all(|export| export.name != main)) else {
                continue;
            };
            for exported in heading.exports {
                exporters.entry(exported.name).or_default().push((heading.name.name, file_name.clone()));
            }
        }
        exporters
    }

    fn lacks_implementation(&self, interface: ModuleId) -> bool {
        let mut exported = self.program.modules[interface].scope.values().filter(|declared| declared.is_exported);
        exported.any(|declared| match declared.item {
            Item::Procedure(id, _) => self.program.procedures[id].span == declared.span,
            Item::Type(ty) => matches!(self.types()[ty], Type::Opaque { revealed: None, .. }),
            Item::Global(_) => !self.loader.exporters.contains_key(&interface),
            _ => false,
        })
    }
}

fn folder(source: &Source) -> Option<&Path> {
    source.path.as_deref()?.parent()
}
