//! Scopes, and finding what a name means.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::builtin::{self, Predefined};
use super::declare::Pending;
use super::value::Access;
use super::{Checker, Place};
use crate::diagnostic::Diagnostic;
use crate::name::Name;
use crate::program::{Item, ProcId};
use crate::source::Span;
use crate::syntax::ast::Ident;
use crate::table::Table;
use crate::table_id;
use crate::typed::{VarId, VariableKind};
use crate::types::TypeId;

table_id!(ScopeId);
table_id!(EntityId);

#[derive(Default)]
pub(super) struct Scopes<'a> {
    scopes: Table<ScopeId, Scope>,
    names: HashMap<(ScopeId, Name), EntityId>,
    pub entities: Table<EntityId, Entity<'a>>,
}

struct Scope {
    parent: Option<ScopeId>,
    is_empty: bool,
    /// The source in which its names are visible.
    extent: Span,
}

pub(super) struct Entity<'a> {
    pub name: Ident,
    pub scope: ScopeId,
    pub is_exported: bool,
    pub state: State<'a>,
}

pub(super) enum State<'a> {
    Pending(Pending<'a>),
    /// To need it now is a cycle.
    InProgress,
    /// A script's variable, further down its block.
    NotYet,
    Done(Meaning),
}

#[derive(Clone)]
pub(super) enum Meaning {
    Item(Item),
    /// `owner` is the procedure whose frame holds it.
    Variable {
        id: VarId,
        access: Access,
        owner: ProcId,
    },
    Nested {
        id: ProcId,
        owner: ProcId,
    },
    Predefined(Predefined),
    Wrong,
}

impl<'a> Scopes<'a> {
    pub fn add(&mut self, parent: Option<ScopeId>, extent: Span) -> ScopeId {
        self.scopes.add(Scope { parent, is_empty: true, extent })
    }

    pub fn get(&self, scope: ScopeId, name: Name) -> Option<EntityId> {
        if self.scopes[scope].is_empty { None } else { self.names.get(&(scope, name)).copied() }
    }

    /// The nearest entity of a name, even if its declaration has not been reached.
    pub fn innermost(&self, scope: ScopeId, name: Name) -> Option<EntityId> {
        self.chain(scope).find_map(|scope| self.get(scope, name))
    }

    /// The entities of a scope and of those around it.
    pub fn visible_from(&self, scope: ScopeId) -> impl Iterator<Item = &Entity<'a>> {
        let chain: Vec<ScopeId> = self.chain(scope).collect();
        self.entities.iter().map(|(_, entity)| entity).filter(move |entity| chain.contains(&entity.scope))
    }

    pub fn is_outermost(&self, scope: ScopeId) -> bool {
        self.scopes[scope].parent.is_none()
    }

    pub fn extent(&self, scope: ScopeId) -> Span {
        self.scopes[scope].extent
    }

    pub fn chain(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }
}

impl<'a> Checker<'a, '_> {
    /// Runs `work` in a new scope inside the present one.
    pub(super) fn scoped<T>(&mut self, extent: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.scopes.add(Some(self.place.scope), extent);
        self.at(Place { scope, ..self.place }, work)
    }

    /// A second declaration of a name is reported, and still gets an entity that nothing can find.
    pub(super) fn declare(&mut self, name: Ident, state: State<'a>) -> EntityId {
        let scope = self.place.scope;
        let entity = self.scopes.entities.add(Entity { name, scope, is_exported: false, state });
        if name.is_missing() || self.text(name.name) == "_" {
            return entity;
        }
        if self.is_modula3() && builtin::is_reserved(self.text(name.name)) {
            self.error(name.span, format!("`{}` is reserved, and cannot be declared", self.text(name.name)));
            return entity;
        }
        self.scopes.scopes[scope].is_empty = false;
        match self.scopes.names.entry((scope, name.name)) {
            Entry::Vacant(vacant) => drop(vacant.insert(entity)),
            Entry::Occupied(earlier) => {
                let earlier = self.scopes.entities[*earlier.get()].name.span;
                self.declared_twice(name, earlier);
            }
        }
        entity
    }

    pub(super) fn declared_twice(&mut self, name: Ident, earlier: Span) {
        let message = format!("`{}` is declared twice in this scope", self.text(name.name));
        let diagnostic = Diagnostic::error(name.span, message).also(earlier, "first declared here");
        self.report(diagnostic.help("give one of them another name"));
    }

    pub(super) fn variable_meaning(
        &mut self,
        name: Ident,
        ty: TypeId,
        kind: VariableKind,
        access: Access,
    ) -> (VarId, Meaning) {
        let id = self.new_variable(name.name, ty, kind, name.span);
        (id, Meaning::Variable { id, access, owner: self.frame().procedure })
    }

    pub(super) fn declare_variable(&mut self, name: Ident, ty: TypeId, kind: VariableKind, access: Access) -> VarId {
        let (id, meaning) = self.variable_meaning(name, ty, kind, access);
        self.declare(name, State::Done(meaning));
        id
    }

    /// What the name means here, and where it was declared. It reports nothing if the name is unknown.
    pub(super) fn find(&mut self, name: Ident) -> Option<(Meaning, Option<Span>)> {
        let visible = |entity: &EntityId| !matches!(self.scopes.entities[*entity].state, State::NotYet);
        let entity =
            self.scopes.chain(self.place.scope).find_map(|scope| self.scopes.get(scope, name.name).filter(visible));
        if let Some(entity) = entity {
            return Some((self.force(entity, name.span), Some(self.scopes.entities[entity].name.span)));
        }
        let declared = self.program.modules[self.place.module].scope.get(&name.name);
        let sees_prelude = !self.is_modula3() && !self.place.is_library;
        match declared.or_else(|| self.program.prelude.get(&name.name).filter(|_| sees_prelude)) {
            Some(declared) => Some((Meaning::Item(declared.item.clone()), Some(declared.span))),
            None => Some((Meaning::Predefined(builtin::find(self.text(name.name), self.place.spelling)?), None)),
        }
    }

    pub(super) fn look_up(&mut self, name: Ident) -> Meaning {
        let Some((meaning, definition)) = self.find(name) else {
            self.report_unknown(name);
            return Meaning::Wrong;
        };
        self.mention_meaning(name, &meaning, definition);
        if definition
            .is_some_and(|definition| self.is_misread(name.name, definition) && !self.is_on_broken_line(name.span))
        {
            return Meaning::Wrong;
        }
        meaning
    }
}
