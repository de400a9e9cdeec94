//! One file: a script, a declarations file, or a Modula-3 interface or module.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::body::{BodyWork, Frame};
use super::declare::Agenda;
use super::load::Loaded;
use super::overload::Operators;
use super::scope::{EntityId, Meaning, ScopeId, State};
use super::value::node;
use super::{Checker, Place};
use crate::diagnostic::Diagnostic;
use crate::library;
use crate::name::Name;
use crate::program::{self, Body, Declared, GlobalId, Item, Module, ModuleId, ProcId};
use crate::source::{SourceId, Span, Spelling};
use crate::syntax::ast::{self, DeclarationKind, Ident, ImportKind, UnitKind};
use crate::typed::{self, ExprKind, Stmt};
use crate::types::{ProcedureKind, Raises, Revealed, Signature, Type, TypeId};

/// What is set aside while an import is checked.
#[derive(Default)]
pub(super) struct UnitState<'a> {
    pub agenda: Agenda<'a>,
    /// The procedures being checked, outermost first.
    pub frames: Vec<Frame>,
    /// The bodies that capture nothing. They wait until every module variable has a type.
    pub bodies: VecDeque<BodyWork<'a>>,
    /// The nested procedures that are declared, but whose place in their block has not been reached.
    pub nested: HashMap<ProcId, BodyWork<'a>>,
    /// The opaque types that this unit knows more of.
    pub revelations: Revealed,
    /// The procedures of the exported interfaces that the module has not declared yet.
    pub unimplemented: HashMap<Name, EntityId>,
    pub operators: Operators,
    /// A script's first statements, which let its procedures read any module variable at any time.
    pub prologue: Vec<Stmt<'a>>,
    /// Those that the top level declares.
    pub futures: Vec<typed::VarId>,
    pub exports_all: bool,
    /// The module and its outermost scope.
    pub own: Option<(ModuleId, ScopeId)>,
}

impl<'a> Checker<'a, '_> {
    fn new_module(&mut self, name: Name, source: SourceId) -> ModuleId {
        self.program.modules.add(Module {
            name,
            source,
            scope: HashMap::new(),
            operators: Vec::new(),
            revelations: Vec::new(),
            types: Vec::new(),
            imports: Vec::new(),
            body: None,
        })
    }

    pub(super) fn check_unit(&mut self, loaded: Loaded<'a>) -> ModuleId {
        let Loaded { syntax, .. } = loaded;
        let module = self.new_module(loaded.name, loaded.source);
        let is_interface = syntax.heading.is_some_and(|heading| heading.kind == UnitKind::Interface);
        let scope = self.scopes.add(None, syntax.span);
        let is_library = self.program.sources[syntax.span.source].is_library;
        let place = Place { module, scope, spelling: syntax.spelling, is_library, instance: None };
        let exports_all = is_interface || syntax.spelling == Spelling::Declarations;
        let inner = UnitState { exports_all, own: Some((module, scope)), ..UnitState::default() };
        let outer = std::mem::replace(&mut self.unit, inner);
        let first_entity = self.scopes.entities.id_bound();
        self.at(place, |this| {
            if let Some(earlier) = this.options.continues.filter(|_| loaded.source == this.root) {
                this.program.modules[module].scope = this.program.modules[earlier].scope.clone();
                this.depend_on(earlier);
            }
            this.check_imports(&loaded);
            this.check_contents(syntax, loaded.name);
            this.publish_names(first_entity);
        });
        self.unit = outer;
        self.loader.loaded.push(module);
        if let Some(heading) = syntax.heading.filter(|_| is_interface) {
            self.note_interface(module, heading.span);
        }
        module
    }

    /// Notes that the unit needs `imported`, and learns what that reveals.
    pub(super) fn depend_on(&mut self, imported: ModuleId) {
        self.note_import(imported);
        for &(opaque, supertype) in &self.program.modules[imported].revelations {
            self.unit.revelations.add(opaque, supertype);
        }
    }

    fn note_import(&mut self, imported: ModuleId) {
        let Some((own, _)) = self.unit.own else { return };
        if own != imported && !self.program.modules[own].imports.contains(&imported) {
            self.program.modules[own].imports.push(imported);
        }
    }

    fn import_as(&mut self, module: Ident, alias: Ident) -> Option<ModuleId> {
        let imported = self.import(module);
        let meaning = imported.map_or(Meaning::Wrong, |imported| Meaning::Item(Item::Module(imported)));
        self.mention_meaning(module, &meaning, None);
        self.declare(alias, State::Done(meaning));
        imported.inspect(|&imported| self.depend_on(imported))
    }

    fn check_imports(&mut self, loaded: &Loaded<'a>) {
        let mut aliases = HashMap::new();
        for &(formal, actual) in &loaded.generic_imports {
            aliases.insert(formal.name, self.import_as(actual, formal));
        }
        for import in loaded.syntax.imports {
            if let ImportKind::Module { alias } = import.kind {
                let alias = alias.unwrap_or(import.module);
                aliases.insert(alias.name, self.import_as(import.module, alias));
            }
        }
        for import in loaded.syntax.imports {
            let ImportKind::Names(names) = import.kind else { continue };
            let module = aliases.get(&import.module.name).copied().unwrap_or_else(|| self.import(import.module));
            // This form brings in names alone, without the interface's revelations.
            module.inspect(|&module| self.note_import(module));
            for &name in names {
                let meaning = module.map_or(Meaning::Wrong, |module| self.exported(module, name));
                self.declare(name, State::Done(meaning));
            }
        }
        if let Some(heading) = loaded.syntax.heading.filter(|heading| heading.kind == UnitKind::Module) {
            match (heading.exports, heading.genericity) {
                (_, ast::Genericity::Generic { .. }) => {}
                ([], _) => self.export_own_interface(heading.name),
                (exports, _) => exports.iter().for_each(|&interface| self.export(interface)),
            }
        }
    }

    /// A module without `EXPORTS` exports the interface of its own name, which a main program seldom means to.
    fn export_own_interface(&mut self, name: Ident) {
        let reported = self.diagnostics.len();
        self.export(name);
        let help = format!("a main program starts with `MODULE {} EXPORTS Main;`", self.text(name.name));
        let is_missing = !self.loader.exporters.values().flatten().any(|&module| module == self.place.module);
        if let Some(diagnostic) = self.diagnostics.get_mut(reported).filter(|_| is_missing) {
            diagnostic.helps.push(help);
        }
    }

    /// Makes the names of an interface the module's own.
    fn export(&mut self, exported: Ident) {
        let Some(interface) = self.import(exported) else { return };
        self.depend_on(interface);
        self.loader.exporters.entry(interface).or_default().push(self.place.module);
        let scope = &self.program.modules[interface].scope;
        let mut names: Vec<_> =
            scope.iter().filter(|(_, d)| d.is_exported).map(|(&name, d)| (name, d.clone())).collect();
        names.sort_by_key(|(_, declared)| declared.span);
        for (name, Declared { item, span, .. }) in names {
            if let Some(earlier) = self.scopes.get(self.place.scope, name) {
                self.declared_twice(Ident { name, ..exported }, self.scopes.entities[earlier].name.span);
                continue;
            }
            let is_procedure = matches!(item, Item::Procedure(..));
            let entity = self.declare(Ident { name, span }, State::Done(Meaning::Item(item)));
            if is_procedure {
                self.unit.unimplemented.insert(name, entity);
            }
        }
    }

    /// Gives a body to a procedure of an exported interface. Inside the module it has the signature written here.
    pub(super) fn implement(&mut self, entity: EntityId, name: Ident, syntax: &'a ast::Procedure<'a>) -> EntityId {
        let State::Done(Meaning::Item(Item::Procedure(id, promised))) = self.scopes.entities[entity].state else {
            return entity;
        };
        let heading = std::mem::replace(&mut self.scopes.entities[entity].name, name).span;
        let interface = self.program.procedures[id].module;
        let is_foreign = self.program.sources[heading.source].is_library && !self.place.is_library;
        if is_foreign || !self.loader.interfaces.contains(&interface) || self.program.procedures[id].span != heading {
            let message = format!("`{}` cannot be implemented here: it is already loaded", self.text(name.name));
            self.report(Diagnostic::error(name.span, message).also(heading, "declared here"));
            return entity;
        }
        let own = self.procedure_type(&syntax.signature, ProcedureKind::Procedure, None);
        self.postpone(move |this| {
            if !this.types().is_subtype(own, promised, this.known()) {
                let message = format!("the signature of `{}` differs from its interface's", this.text(name.name));
                this.report(Diagnostic::error(name.span, message).also(heading, "the interface declares it here"));
            }
        });
        let procedure = &mut self.program.procedures[id];
        (procedure.signature, procedure.span, procedure.body, procedure.is_isolated) =
            (own, name.span, Body::Missing, false);
        self.scopes.entities[entity].state = State::Done(Meaning::Item(Item::Procedure(id, own)));
        self.schedule(BodyWork { id, syntax, place: self.place });
        entity
    }

    fn check_contents(&mut self, syntax: ast::Unit<'a>, name: Name) {
        let id = self.new_module_body(name, self.place.module, syntax.span);
        self.unit.frames.push(Frame::top_level(id));
        let mut body = Vec::new();
        if self.is_modula3() {
            self.block_contents(&syntax.body, &mut body);
        } else {
            self.script_contents(syntax.body.statements, &mut body);
        }
        self.frame_mut().has_ended = true;
        self.check_bodies();
        self.try_unused_generics();
        self.unit.frames.clear();
        self.drop_futures_in_reload(&mut body);
        body.splice(0..0, std::mem::take(&mut self.unit.prologue));
        if !body.is_empty() {
            self.finish_module_body(id, &body, syntax.body.end, syntax.spelling);
        }
    }

    /// A script's top-level procedures, types and constants are visible in the whole file.
    fn script_contents(&mut self, statements: &'a [ast::Stmt<'a>], body: &mut Vec<Stmt<'a>>) {
        let mut entities = Vec::new();
        for statement in statements {
            match statement.kind {
                ast::StmtKind::Declaration(ast::Declaration { kind: DeclarationKind::Variable(variables), .. }) => {
                    variables.names.iter().for_each(|&name| _ = self.declare(name, State::NotYet));
                }
                ast::StmtKind::Declaration(declaration) => self.introduce(declaration, &mut entities),
                _ => {}
            }
        }
        self.force_all(&entities);
        for statement in statements {
            match statement.kind {
                ast::StmtKind::Declaration(declaration) => self.variable_statement(declaration, body),
                _ if self.predecessor().is_some() => self.statement_in_reload(statement, body),
                _ => self.statement(statement, body),
            }
        }
    }

    /// Has a module variable hold a value of its type before any code can read it.
    pub(super) fn initialise_early(&mut self, global: GlobalId, span: Span) {
        let ty = self.program.globals[global].ty;
        let types = self.types();
        let is_zero = types.bounds(ty).is_some_and(|(first, last)| (first..=last).contains(&0))
            || types.is_real(ty)
            || types.is_reference(ty) && (self.is_modula3() || ty != TypeId::TEXT);
        if !is_zero {
            let store = self.store(node(ExprKind::Global(global), ty, span), node(ExprKind::Initial, ty, span), span);
            if self.is_modula3() { &mut self.loader.static_initialisers } else { &mut self.unit.prologue }.push(store);
        }
    }

    fn new_module_body(&mut self, name: Name, module: ModuleId, span: Span) -> ProcId {
        let signature =
            Signature { kind: ProcedureKind::Procedure, formals: Vec::new(), result: None, raises: Raises::Any };
        let signature = self.program.types.add(Type::Procedure(Arc::new(signature)));
        let span = Span { end: span.start, ..span };
        let (is_isolated, has_type_rule, body) = (false, false, Body::Missing);
        self.program.procedures.add(program::Procedure {
            name,
            module,
            signature,
            span,
            is_isolated,
            has_type_rule,
            body,
        })
    }

    fn finish_module_body(&mut self, id: ProcId, body: &[Stmt<'a>], end: Span, spelling: Spelling) {
        let body = self.slice(body);
        self.tree.procedures.push(typed::Procedure { id, formals: &[], body, end, spelling, is_operation: false });
        self.program.modules[self.program.procedures[id].module].body = Some(id);
    }

    /// The module that holds Modula-3's static initialisers, if there are any. Modules may import each other in a
    /// circle, so one's procedures can run before its body does.
    pub(super) fn initialiser_module(&mut self, root: ModuleId) -> Option<ModuleId> {
        let body = std::mem::take(&mut self.loader.static_initialisers);
        let span = body.first()?.span;
        let name = self.program.modules[root].name;
        let module = self.new_module(name, self.root);
        let id = self.new_module_body(name, module, span);
        self.finish_module_body(id, &body, span, Spelling::Modula3);
        self.program.modules[root].imports.push(module);
        Some(module)
    }

    fn publish_names(&mut self, first_entity: usize) {
        for entity in (first_entity..self.scopes.entities.id_bound()).map(|index| EntityId(index as u32)) {
            self.index_entity(entity);
            let entity = &self.scopes.entities[entity];
            if let State::Done(Meaning::Item(item)) = &entity.state
                && entity.scope == self.place.scope
                && !entity.name.is_missing()
            {
                let declared = Declared { item: item.clone(), span: entity.name.span, is_exported: entity.is_exported };
                self.program.modules[self.place.module].scope.insert(entity.name.name, declared);
            }
        }
    }

    /// What `module.name` means.
    pub(super) fn exported(&mut self, module: ModuleId, name: Ident) -> Meaning {
        self.offer_exports(module, name);
        let Module { name: module_name, scope, .. } = &self.program.modules[module];
        let (module_name, text) = (self.text(*module_name), self.text(name.name));
        let is_library = self.program.sources[self.program.modules[module].source].is_library;
        let refusal = library::refusal(module_name, text).filter(|_| is_library);
        let diagnostic = match scope.get(&name.name).cloned() {
            Some(Declared { item, span, is_exported: true }) => {
                let meaning = Meaning::Item(item);
                self.mention_meaning(name, &meaning, Some(span));
                return meaning;
            }
            _ if name.is_missing() => return Meaning::Wrong,
            None if refusal.is_some() => {
                let why = refusal.unwrap_or_default();
                Diagnostic::error(name.span, format!("`{module_name}.{text}` is not available: {why}"))
            }
            Some(declared) if self.program.sources[declared.span.source].spelling == Spelling::Script => {
                Diagnostic::error(name.span, format!("`{module_name}` does not export `{text}`"))
                    .also(declared.span, "declared here")
                    .help("write `export` before its declaration")
            }
            _ => {
                let names = scope.iter().filter(|(_, declared)| declared.is_exported).map(|(&name, _)| self.text(name));
                let hint = self.did_you_mean(name.name, names);
                let diagnostic =
                    Diagnostic::error(name.span, format!("`{module_name}` has nothing named `{text}`{hint}"));
                diagnostic.hint(super::foreign::counterpart_hint(module_name, text, name.span).filter(|_| is_library))
            }
        };
        self.report(diagnostic);
        Meaning::Wrong
    }
}
