//! Compiles declarations, checks them against their Rust side, and makes them visible.

use tercet_engine::compile::Options;
use tercet_engine::importable::ModuleKey;
use tercet_engine::program::{Item, ModuleId, ProcId};
use tercet_engine::source::{Source, Spelling};
use tercet_engine::syntax::is_name;

use super::{Exports, MODULE_MARK};
use crate::core::Core;
use crate::native::{RULED_FORMAL, Unlinked};
use crate::value::fit::{Role, Slots};
use crate::{Error, ErrorKind, Result};

/// What declarations are compiled as, until they join their module. No script can import it.
const UNPUBLISHED: &str = "<host>";

pub(super) fn mismatch(name: &str, why: &str) -> Error {
    Error::new(ErrorKind::Compile, format!("cannot register `{name}`: {why}"), None)
}

impl Core {
    pub(super) fn install(self, exports: Exports<'_>) -> Result<()> {
        let Exports { module: title, text, types, procedures, constants } = exports;
        self.unmetered(|core| {
            core.declare_types(types.iter().chain(procedures.iter().flat_map(|(_, native, _)| native.types())))?;
            if text.is_empty() {
                return Ok(());
            }
            let module =
                core.compile_declarations(Source::new(UNPUBLISHED, text.trim_start(), Spelling::Declarations))?;
            core.refuse_clashes(module, &title)?;
            let mut checked = Vec::new();
            for (name, native, rule) in procedures {
                let procedure = match core.declared_item(module, &name) {
                    Some(Item::Procedure(procedure, _)) => procedure,
                    _ => {
                        return Err(mismatch(
                            &name,
                            "a native cannot be generic; take an `any`, or give it a type rule",
                        ));
                    }
                };
                let slots = core.check_native(procedure, &native).map_err(|why| mismatch(&name, &why))?;
                if native.takes_result_type != rule.is_some() {
                    return Err(mismatch(&name, "a native takes a `Type` last exactly if it has a type rule"));
                }
                checked.push((procedure, native, slots, rule));
            }
            let expected = checked.len() + constants.len();
            for (name, fill) in constants {
                let Some(Item::HostConstant(global)) = core.declared_item(module, &name) else {
                    return Err(mismatch(&name, "that is not a name"));
                };
                let place = core.global(global)?;
                fill(core, place)?;
            }
            if core.program().modules[module].scope.len() != expected {
                return Err(mismatch(text.trim(), "it declares more than one name"));
            }
            for (procedure, native, slots, rule) in checked {
                core.link_native(procedure, native, slots);
                core.state().registry.rules.extend(rule.map(|rule| (procedure, rule)));
            }
            core.publish(module, &title, &text);
            Ok(())
        })
    }

    /// Loads a declarations file, whose natives have no bodies. Gives the module of its prelude.
    pub(crate) fn load_declarations(self, file: Source) -> Result<ModuleId> {
        let mut sections = vec![("", String::new())];
        for (number, line) in file.text.lines().enumerate() {
            match line.strip_prefix(MODULE_MARK) {
                // Each section keeps its lines' numbers.
                Some(title) => sections.push((title.trim(), "\n".repeat(number + 1))),
                None => sections.last_mut().into_iter().for_each(|(_, text)| text.extend([line, "\n"])),
            }
        }
        let load = |(title, text): &(&str, String)| {
            let mut source = Source::new(&file.name, text, Spelling::Declarations);
            source.path.clone_from(&file.path);
            let module = self.compile_declarations(source)?;
            self.refuse_clashes(module, title)?;
            let items: Vec<_> =
                self.program().modules[module].scope.values().map(|declared| declared.item.clone()).collect();
            for item in items {
                let Item::HostConstant(global) = item else { continue };
                let place = self.global(global)?;
                // SAFETY: it is the constant's own memory.
                self.enter(|core| core.attempt(|runtime| unsafe { runtime.initialize(place.at, place.ty) }))?;
            }
            self.publish(module, title, &format!("\n{}\n", text.trim()));
            Ok(module)
        };
        Ok(sections.iter().map(load).collect::<Result<Vec<_>>>()?[0])
    }

    pub(super) fn compile_declarations(self, source: Source) -> Result<ModuleId> {
        let (module, imported) = self.compile(source, Options { name: UNPUBLISHED, ..Options::default() })?;
        self.state().loader.unrun.extend(imported.into_iter().filter(|&other| other != module));
        let program = &mut self.runtime().program;
        program.importable.remove(&ModuleKey::Host(program.modules[module].name));
        let ruled = program.names.find(RULED_FORMAL);
        for declared in program.modules[module].scope.values() {
            if let Item::Procedure(procedure, _) = declared.item {
                let last = program.signature(procedure).formals.last().map(|formal| formal.name);
                program.procedures[procedure].has_type_rule = ruled.is_some() && last == ruled;
            }
        }
        Ok(module)
    }

    pub(super) fn declared_item(&self, module: ModuleId, name: &str) -> Option<Item> {
        Some(self.program().modules[module].scope.get(&self.program().names.find(name)?)?.item.clone())
    }

    /// The module that `title` stands for so far, if it is the host's.
    fn host_module(&self, title: &str) -> Option<ModuleId> {
        let module = *self.program().importable.get(&ModuleKey::Host(self.program().names.find(title)?))?;
        (self.program().sources[self.program().modules[module].source].spelling == Spelling::Declarations)
            .then_some(module)
    }

    pub(super) fn refuse_clashes(&self, module: ModuleId, title: &str) -> Result<()> {
        let program = self.program();
        if !title.is_empty() && !is_name(title) {
            return Err(mismatch(title, "a script could not import a module of that name"));
        }
        let mut names = program.modules[module].scope.keys().map(|&name| self.name(name));
        if let Some(keyword) = names.find(|name| title.is_empty() && !is_name(name)) {
            return Err(mismatch(keyword, "that is a keyword, so a script could not use it"));
        }
        let taken = if title.is_empty() {
            Some(&program.prelude)
        } else {
            self.host_module(title).map(|host| &program.modules[host].scope)
        };
        match program.modules[module].scope.keys().find(|name| taken.is_some_and(|taken| taken.contains_key(*name))) {
            Some(&name) => Err(mismatch(self.name(name), "the host has already registered that name")),
            None => Ok(()),
        }
    }

    pub(super) fn check_native(&self, procedure: ProcId, native: &Unlinked) -> Result<Slots, String> {
        let offered = self.state().registry.context;
        if let Some((_, wanted)) = native.context.filter(|&wanted| Some(wanted) != offered) {
            let offered = offered.map_or("()", |(_, name)| name);
            return Err(format!("it takes the context `{wanted}`, but this is an `Engine<{offered}>`"));
        }
        self.slots(&native.formals, native.result.as_ref(), self.program().signature(procedure), Role::Callee)
    }

    pub(super) fn link_native(&self, procedure: ProcId, native: Unlinked, slots: Slots) {
        let (native, body) = (native.link)(*self, slots);
        self.state().registry.bodies.push(body);
        self.runtime().set_native(procedure, native);
    }

    /// Adds the names of `module` to the prelude or to a host module.
    pub(super) fn publish(&self, module: ModuleId, title: &str, text: &str) {
        let host = self.host_module(title);
        let program = &mut self.runtime().program;
        let (name, scope) = (program.names.intern(title), program.modules[module].scope.clone());
        program.modules[module].name = name;
        match host {
            _ if title.is_empty() => program.prelude.extend(scope),
            Some(host) => program.modules[host].scope.extend(scope),
            None => drop(program.importable.insert(ModuleKey::Host(name), module)),
        }
        self.state().registry.texts.entry(title.to_owned()).or_default().push_str(text);
    }
}
