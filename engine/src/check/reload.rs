//! What differs when a script is checked to replace an earlier version of itself.

use super::Checker;
use crate::name::Name;
use crate::program::{ExceptionId, GlobalId, Item, ModuleId};
use crate::syntax::ast;
use crate::typed::{Stmt, StmtKind};
use crate::types::{Brand, TypeId};

impl<'a> Checker<'a, '_> {
    /// The module that the one being checked replaces.
    pub(super) fn predecessor(&self) -> Option<ModuleId> {
        self.options.replaces.filter(|_| self.program.modules[self.place.module].source == self.root)
    }

    /// Whether a module variable gets its value from the predecessor, and so is not initialised.
    pub(super) fn inherits_variable(&self, name: Name) -> bool {
        self.predecessor().is_some_and(|earlier| self.program.own_variable(earlier, name).is_some())
    }

    /// Code that is still running knows an exception by its number, so a top-level one keeps that.
    pub(super) fn inherited_exception(&self, name: Name) -> Option<ExceptionId> {
        let earlier = self.predecessor().filter(|_| self.is_top_level())?;
        match self.program.modules[earlier].scope.get(&name)?.item {
            Item::Exception(id) if self.program.exceptions[id].module == Some(earlier) => Some(id),
            _ => None,
        }
    }

    /// Top-level statements run once, so they are only checked. A new variable's initial value may read a future.
    pub(super) fn statement_in_reload(&mut self, syntax: &'a ast::Stmt<'a>, body: &mut Vec<Stmt<'a>>) {
        let mut checked = Vec::new();
        self.statement(syntax, &mut checked);
        body.extend(checked.into_iter().filter(|statement| matches!(statement.kind, StmtKind::Future { .. })));
    }

    /// A future that is a module variable starts only if it is new, and any other only if something follows it.
    pub(super) fn drop_futures_in_reload(&self, body: &mut Vec<Stmt<'a>>) {
        if self.predecessor().is_none() {
            return;
        }
        let cell = |statement: &Stmt<'a>| match statement.kind {
            StmtKind::Future { variable, .. } => Some(self.tree.module_futures.get(&variable)),
            _ => None,
        };
        let is_inherited = |&cell: &GlobalId| self.inherits_variable(self.program.globals[cell].name);
        body.retain(|statement| !cell(statement).flatten().is_some_and(is_inherited));
        while body.pop_if(|last| cell(last) == Some(None)).is_some() {}
    }

    /// The brand of a type that differs from all others.
    pub(super) fn unique_brand(&mut self, ty: TypeId) -> Brand {
        if self.place.instance.is_none() {
            self.program.modules[self.place.module].types.push(ty);
        }
        Brand::Unique(ty)
    }
}
