//! Which module an imported name means.
//!
//! A module is its file, so the answer depends on where the importer is. A name is looked for:
//! 1. among the modules that the host gave;
//! 2. beside the importer, on the module path, through the host's loader, and in the library;
//! 3. among the files that others have imported.

use std::sync::Arc;

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::importable::ModuleKey;
use crate::library;
use crate::name::Name;
use crate::program::ModuleId;
use crate::source::{Source, Span, Spelling};
use crate::syntax::ast::{self, Ident};

/// An error has been reported.
struct Reported;

type Search = Result<Option<ModuleId>, Reported>;

impl Checker<'_, '_> {
    pub(super) fn import(&mut self, name: Ident) -> Option<ModuleId> {
        if name.is_missing() {
            return None;
        }
        let Some(module) = self.search(name).ok()? else {
            self.report_missing_module(name);
            return None;
        };
        // A module's body may run before that of any script in the same program, whose variables have no values yet.
        let is_script = self.program.sources[self.program.modules[module].source].spelling == Spelling::Script;
        if self.is_modula3() && is_script && self.loader.loaded.contains(&module) {
            let message = format!("Modula-3 cannot import the script `{}`", self.text(name.name));
            let help = "have the script pass in what is needed, as procedures or values";
            self.report(Diagnostic::error(name.span, message).help(help));
            return None;
        }
        Some(module)
    }

    /// A module of the library, whatever the scripts have called their own.
    pub(super) fn library_module(&mut self, name: &str, span: Span) -> Option<ModuleId> {
        let name = Ident { name: self.program.names.intern(name), span };
        self.search_library(name).ok()?
    }

    fn search(&mut self, name: Ident) -> Search {
        let importer = Arc::clone(&self.program.sources[name.span.source]);
        // A script called `json` that imports `json` means the library's.
        let is_own_name = !self.is_modula3() && self.loader.chain.last().is_some_and(|unit| unit.name == name.name);
        if (is_own_name || importer.is_library)
            && let Some(module) = self.search_library(name)?
        {
            return Ok(Some(module));
        }
        if let Some(&module) = self.loader.settled.get(&(name.span.source, name.name)) {
            return Ok(Some(module));
        }
        let endings: &[&str] = if self.is_modula3() { &["i3"] } else { &["tct", "i3"] };
        let file_names: Vec<_> = endings.iter().map(|ending| format!("{}.{ending}", self.text(name.name))).collect();
        if let Some(module) = self.search_host(name, &file_names, &importer)? {
            return Ok(Some(module));
        }
        for file_name in &file_names {
            if let Some(module) = self.search_places(name, file_name, &importer)? {
                return Ok(Some(module));
            }
        }
        self.search_other_folders(name)
    }

    fn search_host(&mut self, name: Ident, file_names: &[String], importer: &Source) -> Search {
        if let Some(module) = self.already_loaded(&ModuleKey::Host(name.name), name)? {
            return Ok(Some(module));
        }
        let Some(module) = self.imported(&ModuleKey::HostFile(name.name)) else { return Ok(None) };
        // A file in another folder hides neither the importer's neighbours nor the library.
        let mut is_nearer = |file_name: &String| {
            library::source(file_name).is_some()
                || self.surroundings.locate(file_name, importer).is_some_and(|file| file.is_beside)
        };
        Ok((importer.path.is_none() || !file_names.iter().any(&mut is_nearer)).then_some(module))
    }

    fn search_places(&mut self, name: Ident, file_name: &str, importer: &Source) -> Search {
        let file = self.surroundings.locate(file_name, importer);
        let key = file.map_or(ModuleKey::Loader(name.name), |file| ModuleKey::File(file.id));
        let is_in_library = library::source(file_name).is_some();
        // A script that exports nothing is a program that happens to share a library module's name.
        if is_in_library && self.is_known_to_export_nothing(&key) {
            return self.search_library(name);
        }
        if let Some(module) = self.already_loaded(&key, name)? {
            return Ok(Some(module));
        }
        let found = self.surroundings.find(file_name, importer);
        // A loader that serves a folder may be asked for a file that was imported from there, and may know no other.
        if let (ModuleKey::Loader(_), Some(namesake)) = (&key, self.imported(&ModuleKey::ImportedFile(name.name))) {
            let text = &self.program.sources[self.program.modules[namesake].source].text;
            if found.as_ref().map_or(true, |source| source.as_ref().is_some_and(|source| source.text == *text)) {
                return Ok(Some(namesake));
            }
        }
        let Some(source) = self.report_unreadable(found, file_name, name.span).map_err(|()| Reported)? else {
            return if is_in_library { self.search_library(name) } else { Ok(None) };
        };
        let loaded = self.read_source(source, name.name);
        if exports_nothing(&loaded.syntax)
            && let Some(module) = self.search_library(name)?
        {
            return Ok(Some(module));
        }
        let is_file = matches!(key, ModuleKey::File(_));
        let module = self.load(key, name, loaded).ok_or(Reported)?;
        if is_file && self.imported(&ModuleKey::ImportedFile(name.name)).is_none() {
            self.additions.importable.insert(ModuleKey::ImportedFile(name.name), module);
        }
        Ok(Some(module))
    }

    fn search_library(&mut self, name: Ident) -> Search {
        let key = ModuleKey::Library(name.name);
        if let Some(module) = self.already_loaded(&key, name)? {
            return Ok(Some(module));
        }
        let source = |ending| library::source(&format!("{}.{ending}", self.text(name.name)));
        let Some(source) = ["tct", "d.tct", "i3"].into_iter().find_map(source) else { return Ok(None) };
        let loaded = self.read_source(source, name.name);
        self.load(key, name, loaded).map(Some).ok_or(Reported)
    }

    fn search_other_folders(&mut self, name: Ident) -> Search {
        let Some(module) = self.imported(&ModuleKey::ImportedFile(name.name)) else {
            let start = self.loader.chain.iter().position(|unit| unit.name == name.name);
            return start.map_or(Ok(None), |start| Err(self.report_cycle(start, name)));
        };
        let is_namesake = |(key, &other): (&ModuleKey, &ModuleId)| {
            matches!(key, ModuleKey::File(_)) && other != module && self.program.modules[other].name == name.name
        };
        if self.program.importable.iter().chain(&self.additions.importable).any(is_namesake) {
            let file = &self.program.sources[self.program.modules[module].source].name;
            let message = format!("several files are called `{}`, and this takes `{file}`", self.text(name.name));
            let help = "put the folder of the one that you mean on the module path";
            self.report(Diagnostic::warning(name.span, message).help(help));
        }
        Ok(Some(module))
    }

    pub(super) fn imported(&self, key: &ModuleKey) -> Option<ModuleId> {
        self.additions.importable.get(key).or_else(|| self.program.importable.get(key)).copied()
    }

    fn already_loaded(&mut self, key: &ModuleKey, name: Ident) -> Search {
        match self.loader.chain.iter().position(|unit| unit.keys.contains(key)) {
            Some(start) => Err(self.report_cycle(start, name)),
            None => Ok(self.imported(key)),
        }
    }

    fn is_known_to_export_nothing(&self, key: &ModuleKey) -> bool {
        if let Some(unit) = self.loader.chain.iter().find(|unit| unit.keys.contains(key)) {
            return unit.exports_nothing;
        }
        self.imported(key).map(|module| &self.program.modules[module]).is_some_and(|module| {
            self.program.sources[module.source].spelling == Spelling::Script
                && !module.scope.values().any(|declared| declared.is_exported)
        })
    }

    fn report_cycle(&mut self, start: usize, import: Ident) -> Reported {
        let names = self.loader.chain[start..].iter().map(|unit| unit.name).chain([import.name]);
        let cycle: Vec<&str> = names.map(|name| self.text(name)).collect();
        let message = format!("import cycle: {}", cycle.join(" -> "));
        self.report(Diagnostic::error(import.span, message).help("move what they share into a module of its own"));
        Reported
    }

    fn report_missing_module(&mut self, name: Ident) {
        let text = self.text(name.name);
        let files = if self.is_modula3() { format!("`{text}.i3`") } else { format!("`{text}.tct` or `{text}.i3`") };
        let loaded = self.program.importable.iter().filter(|(key, _)| !matches!(key, ModuleKey::Library(_)));
        let known: Vec<Name> = loaded.map(|(_, &module)| self.program.modules[module].name).collect();
        let known = known.iter().map(|&known| self.text(known));
        let hint = self.did_you_mean(name.name, known.chain(super::unknown::LIBRARY_MODULES));
        let note = format!("there is no {files} beside this file or on the module path");
        self.report(Diagnostic::error(name.span, format!("cannot find the module `{text}`{hint}")).note(note));
    }
}

pub(super) fn exports_nothing(unit: &ast::Unit<'_>) -> bool {
    let is_export =
        |statement: &ast::Stmt<'_>| matches!(statement.kind, ast::StmtKind::Declaration(own) if own.is_exported);
    unit.spelling == Spelling::Script && !unit.body.statements.iter().any(is_export)
}
