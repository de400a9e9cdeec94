//! Declarations, each checked when something first needs it.
//!
//! What may legally be recursive (the inside of a reference, an object, a collection, a union or a signature) is
//! *deferred*: its node exists at once, and is completed when no declaration is in progress, or when something must look
//! inside it. Any other cycle meets a declaration in progress, and is an error.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::body::BodyWork;
use super::own_size::OwnSizes;
use super::scope::{EntityId, Meaning, ScopeId, State};
use super::value::Access;
use super::{Checker, Place};
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::program::{Exception, Global, GlobalId, Item};
use crate::source::{Span, Spelling};
use crate::syntax::ast::{self, DeclarationKind, Ident};
use crate::typed::{Expr, VariableKind};
use crate::types::TypeId;

#[derive(Clone, Copy)]
pub(super) struct Pending<'a> {
    pub declaration: &'a ast::Declaration<'a>,
    pub place: Place,
}

type Job<'a> = Box<dyn FnOnce(&mut Checker<'a, '_>) + 'a>;

#[derive(Default)]
pub(super) struct Agenda<'a> {
    /// How many declarations, type expressions and deferred parts are in progress.
    busy: u32,
    incomplete: VecDeque<TypeId>,
    completions: HashMap<TypeId, (Place, Span, Job<'a>)>,
    /// The deferred parts in progress.
    completing: Vec<(TypeId, Span)>,
    pub own_sizes: OwnSizes,
    /// Rules that can be checked only when all types are complete.
    postponed: VecDeque<(Place, Job<'a>)>,
    /// The types written for several Modula-3 variables at once, which must all get the same one.
    shared_types: HashMap<(ScopeId, Span), TypeId>,
    /// The initial values of the Modula-3 variables that take their types from them.
    pub inferred: HashMap<EntityId, Expr<'a>>,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn is_unsettled(&self) -> bool {
        self.unit.agenda.busy > 0
    }

    /// Runs `work`, and then all that it deferred unless a declaration is still in progress.
    pub(super) fn declaring<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.unit.agenda.busy += 1;
        let result = work(self);
        if self.unit.agenda.busy == 1 {
            self.settle();
        } else {
            self.unit.agenda.busy -= 1;
        }
        result
    }

    fn settle(&mut self) {
        while let Some(ty) = self.unit.agenda.incomplete.pop_front() {
            self.complete(ty);
        }
        self.unit.agenda.busy = 0;
        while let Some((place, job)) = self.unit.agenda.postponed.pop_front() {
            self.at(place, job);
        }
    }

    pub(super) fn defer(&mut self, ty: TypeId, span: Span, job: impl FnOnce(&mut Checker<'a, '_>) + 'a) {
        self.unit.agenda.incomplete.push_back(ty);
        self.unit.agenda.completions.insert(ty, (self.place, span, Box::new(job)));
    }

    /// Makes the inside of `ty` known, unless that is just what is being worked out.
    pub(super) fn complete(&mut self, ty: TypeId) {
        if !self.unit.agenda.completions.is_empty()
            && let Some((place, span, job)) = self.unit.agenda.completions.remove(&ty)
        {
            self.unit.agenda.completing.push((ty, span));
            self.deeper(span, |this| this.at(place, job));
            self.unit.agenda.completing.pop();
        }
    }

    /// As [`Checker::complete`], for an expression that means nothing without the inside of `ty`.
    pub(super) fn look_inside(&mut self, ty: TypeId) {
        if let Some(&(_, span)) = self.unit.agenda.completing.iter().find(|part| part.0 == ty) {
            self.error(span, "this type is defined in terms of itself");
        }
        self.complete(ty);
    }

    pub(super) fn deferred_depth(&self) -> usize {
        self.unit.agenda.completing.len()
    }

    pub(super) fn postpone(&mut self, job: impl FnOnce(&mut Checker<'a, '_>) + 'a) {
        if self.is_unsettled() {
            self.unit.agenda.postponed.push_back((self.place, Box::new(job)));
        } else {
            job(self);
        }
    }

    /// Enters the names of a declaration in the present scope, unchecked.
    pub(super) fn introduce(&mut self, declaration: &'a ast::Declaration<'a>, entities: &mut Vec<EntityId>) {
        let names = match &declaration.kind {
            DeclarationKind::Constant { name, .. }
            | DeclarationKind::Type { name, .. }
            | DeclarationKind::Exception { name, .. } => std::slice::from_ref(name),
            DeclarationKind::Variable(variables) => variables.names,
            DeclarationKind::Procedure(procedure) => return self.introduce_procedure(declaration, procedure, entities),
            DeclarationKind::Revelation { .. } => return,
        };
        for &name in names {
            entities.push(self.declare_pending(name, declaration));
        }
    }

    pub(super) fn declare_pending(&mut self, name: Ident, declaration: &'a ast::Declaration<'a>) -> EntityId {
        let entity = self.declare(name, State::Pending(Pending { declaration, place: self.place }));
        self.scopes.entities[entity].is_exported = self.is_exported(declaration);
        entity
    }

    pub(super) fn is_exported(&mut self, declaration: &ast::Declaration<'_>) -> bool {
        if declaration.is_exported && !self.is_top_level() {
            self.error(declaration.span, "only a top-level declaration can be exported");
        }
        declaration.is_exported || self.unit.exports_all
    }

    pub(super) fn is_top_level(&self) -> bool {
        self.scopes.is_outermost(self.place.scope)
    }

    /// Checks all of `entities` but the variables.
    pub(super) fn force_all(&mut self, entities: &[EntityId]) {
        self.declaring(|this| {
            for &entity in entities {
                if let State::Pending(pending) = this.scopes.entities[entity].state
                    && !matches!(pending.declaration.kind, DeclarationKind::Variable(_))
                {
                    this.force(entity, pending.declaration.span);
                }
            }
        });
    }

    /// The meaning of an entity, which is needed at `span`.
    pub(super) fn force(&mut self, entity: EntityId, span: Span) -> Meaning {
        let name = self.scopes.entities[entity].name;
        let pending = match &self.scopes.entities[entity].state {
            State::Done(meaning) => return meaning.clone(),
            &State::Pending(pending) => pending,
            State::InProgress | State::NotYet => return self.cyclic(name, span),
        };
        self.scopes.entities[entity].state = State::InProgress;
        let define = |this: &mut Self| {
            let meaning =
                this.deeper(span, |this| this.at(pending.place, |this| this.define(entity, pending.declaration)));
            let meaning = meaning.unwrap_or(Meaning::Wrong);
            this.scopes.entities[entity].state = State::Done(meaning.clone());
            meaning
        };
        // A variable's initial value is ordinary code, which needs complete types.
        if matches!(pending.declaration.kind, DeclarationKind::Variable(ast::Variables { ty: None, .. })) {
            define(self)
        } else {
            let first_guess = self.guess_count();
            let meaning = self.declaring(define);
            self.keep_guesses(first_guess);
            meaning
        }
    }

    #[cold]
    pub(super) fn cyclic(&mut self, name: Ident, span: Span) -> Meaning {
        let message = format!("`{}` is defined in terms of itself", self.text(name.name));
        let help = format!("a type can hold itself only through a `{}`, an object or a collection", self.word("ref"));
        self.report(Diagnostic::error(span, message).also(name.span, "while declaring this").help(help));
        Meaning::Wrong
    }

    fn define(&mut self, entity: EntityId, declaration: &'a ast::Declaration<'a>) -> Meaning {
        let name = self.scopes.entities[entity].name;
        let item = match declaration.kind {
            DeclarationKind::Constant { ty, value: Some(value), .. } => {
                let ty = ty.map(|ty| self.type_of(ty));
                let constant = self.named_constant(value, ty).inspect(|&(_, ty)| self.check_floor_division(value, ty));
                constant.map(|(constant, ty)| Item::Constant(constant, ty))
            }
            DeclarationKind::Constant { ty, value: None, .. } => {
                let ty = ty.map_or(TypeId::ERROR, |ty| self.storable_type(ty, "a constant of the host"));
                Some(Item::HostConstant(self.new_global(name.name, ty)))
            }
            DeclarationKind::Type { is_opaque, ty, .. } => Some(Item::Type(match is_opaque {
                true => self.opaque_type(name, ty),
                false => self.named_type(name.name, ty),
            })),
            DeclarationKind::Exception { argument, .. } => Some(self.define_exception(name, argument)),
            DeclarationKind::Variable(variables) => return self.define_variable(entity, variables),
            DeclarationKind::Procedure(procedure) => return self.define_procedure(name, procedure),
            DeclarationKind::Revelation { .. } => None,
        };
        item.map_or(Meaning::Wrong, Meaning::Item)
    }

    fn define_exception(&mut self, name: Ident, argument: Option<&'a ast::Expr<'a>>) -> Item {
        if self.is_modula3() && !self.is_top_level() {
            self.error(name.span, "an exception must be declared at the top level of a module or an interface");
        }
        let argument = argument.map(|ty| self.storable_type(ty, "an exception's argument"));
        let exception = Exception { name: name.name, module: Some(self.place.module), argument, is_implicit: false };
        let Some(id) = self.inherited_exception(name.name) else {
            return Item::Exception(self.program.exceptions.add(exception));
        };
        self.program.exceptions[id] = exception;
        Item::Exception(id)
    }

    pub(super) fn new_global(&mut self, name: Name, ty: TypeId) -> GlobalId {
        self.program.globals.add(Global { name, module: self.place.module, ty, constant: None })
    }

    /// A variable of Modula-3 or of a declarations file. A script declares its own as statements.
    fn define_variable(&mut self, entity: EntityId, variables: ast::Variables<'a>) -> Meaning {
        let name = self.scopes.entities[entity].name;
        let key = (self.place.scope, variables.span);
        let ty = match (self.unit.agenda.shared_types.get(&key), variables.ty, variables.value) {
            (Some(&ty), ..) => ty,
            (None, Some(written), _) => {
                let ty = self.variable_type(written);
                self.unit.agenda.shared_types.insert(key, ty);
                ty
            }
            (None, None, Some(value)) => self.inferred_type(entity, value),
            (None, None, None) => TypeId::ERROR,
        };
        match self.is_top_level() {
            true => Meaning::Item(Item::Global(self.new_global(name.name, ty))),
            false => self.variable_meaning(name, ty, VariableKind::Local, Access::Writable).1,
        }
    }

    fn introduce_procedure(
        &mut self,
        declaration: &'a ast::Declaration<'a>,
        procedure: &'a ast::Procedure<'a>,
        entities: &mut Vec<EntityId>,
    ) {
        let Some(name) = procedure.name else { return };
        if matches!(procedure.kind, ast::ProcedureKind::Operator(_)) {
            // Operators are found by their operands, so several share a symbol and none is in a scope.
            let hidden = Ident { span: Span { end: name.span.start, ..name.span }, ..name };
            return entities.push(self.declare_pending(hidden, declaration));
        }
        let exported = if self.is_top_level() { self.unit.unimplemented.remove(&name.name) } else { None };
        match exported {
            Some(entity) => entities.push(self.implement(entity, name, procedure)),
            None => entities.push(self.declare_pending(name, declaration)),
        }
    }

    fn define_procedure(&mut self, name: Ident, procedure: &'a ast::Procedure<'a>) -> Meaning {
        let is_operator = matches!(procedure.kind, ast::ProcedureKind::Operator(_));
        if !self.is_top_level() && (is_operator || !procedure.type_parameters.is_empty()) {
            let what = if is_operator { "an operator" } else { "a procedure with type formals" };
            self.error(procedure.name.unwrap_or(name).span, format!("{what} must be declared at the top level"));
            return Meaning::Wrong;
        }
        if !procedure.type_parameters.is_empty() {
            return Meaning::Item(self.declare_generic(name, procedure));
        }
        let id = self.new_procedure(procedure.name.unwrap_or(name), procedure, None);
        if is_operator {
            self.declare_operator(id);
        }
        let work = BodyWork { id, syntax: procedure, place: self.place };
        if !self.is_top_level() {
            self.unit.nested.insert(id, work);
            return Meaning::Nested { id, owner: self.frame().procedure };
        }
        self.schedule(work);
        Meaning::Item(Item::Procedure(id, self.program.procedures[id].signature))
    }

    pub(super) fn is_declarations(&self) -> bool {
        self.place.spelling == Spelling::Declarations
    }
}
