//! Syntax tree to typed tree, for both spellings.
//!
//! On entry there is one source. On exit it and all that it imports are in the program, and unless there is an error the
//! [`Tree`] holds their procedures with every name resolved, every call bound and every conversion explicit.
//!
//! A fault is reported once and then stands as [`TypeId::ERROR`], which fits everything, so one run finds all of a
//! file's errors without cascades. Declarations are checked when first needed (`declare`), because their order in a
//! scope does not matter.

#![forbid(unsafe_code)]

mod allocation;
mod assignment;
mod body;
mod builtin;
mod call;
mod cascade;
mod collection;
mod constructor;
mod convert;
mod declare;
mod expression;
mod floor_division;
mod flow;
mod fold;
mod foreign;
mod generic;
mod guard;
mod hint;
mod import;
mod index;
mod inquiry;
mod load;
mod logic;
mod loops;
mod member;
mod mended;
mod numeric;
mod object_type;
mod operator;
mod order;
mod overlap;
mod overload;
mod own_size;
mod postfix;
mod reload;
mod report;
mod revelation;
mod scope;
mod selection;
mod signature;
mod spending;
mod statement;
mod type_expr;
mod type_rules;
mod unit;
mod unknown;
mod value;
mod wrong_operands;

use std::sync::Arc;

use bumpalo::Bump;
use hashbrown::{HashMap, HashSet};

pub use builtin::names as builtin_names;

use crate::compile::{Index, Options, Surroundings};
use crate::diagnostic::Diagnostic;
use crate::importable::{Importable, ModuleKey};
use crate::name::Name;
use crate::program::{ModuleId, ProcId, Program};
use crate::source::{Source, SourceId, Span, Spelling};
use crate::typed::Tree;
use crate::types::{Revelations, TypeId, Types};

/// What checking leaves. The program does not refer to any of it until [`Checked::commit`].
pub(crate) struct Checked<'a> {
    pub module: ModuleId,
    /// In the order in which their bodies run.
    pub modules: Vec<ModuleId>,
    pub tree: Tree<'a>,
    pub diagnostics: Vec<Diagnostic>,
    pub index: Index,
    pub additions: Additions,
}

/// What later compilations may find of this one, if it succeeds.
#[derive(Default)]
pub(crate) struct Additions {
    importable: Importable,
    instances: HashMap<(Span, Vec<TypeId>), ProcId>,
    prelude: Option<ModuleId>,
}

impl Additions {
    pub fn commit(self, program: &mut Program) {
        for (key, module) in self.importable {
            // Of two modules that the host loads under one name, the later has it.
            if let ModuleKey::HostFile(name) = key {
                program.importable.remove(&ModuleKey::Host(name));
            }
            program.importable.insert(key, module);
        }
        program.instances.extend(self.instances);
        if let Some(module) = self.prelude {
            let declared = program.modules[module].scope.iter().filter(|(_, declared)| declared.is_exported);
            program.prelude.extend(declared.map(|(&name, declared)| (name, declared.clone())));
        }
    }
}

pub(crate) fn check<'a>(
    program: &mut Program,
    arena: &'a Bump,
    source: Source,
    options: Options<'_>,
    surroundings: &mut dyn Surroundings,
) -> Checked<'a> {
    let root = program.sources.add(source);
    let mut checker = Checker {
        program,
        surroundings,
        arena,
        options,
        root,
        tree: Tree::default(),
        diagnostics: Vec::new(),
        index: Index::default(),
        additions: Additions::default(),
        scopes: scope::Scopes::default(),
        place: Place::nowhere(),
        unit: unit::UnitState::default(),
        loader: load::Loader::default(),
        generics: generic::Generics::default(),
        opaques: revelation::Opaques::default(),
        effects: guard::Effects::default(),
        local_procedures: HashMap::new(),
        spending: spending::Spending::default(),
        operator_index: overload::OperatorIndex::default(),
        folded: fold::Folded::default(),
        type_facts: type_rules::TypeFacts::default(),
        brands: HashSet::new(),
        cascades: cascade::Cascades::default(),
        depth: 0,
        link_depth: 0,
    };
    let module = checker.load_root();
    checker.load_implementations();
    checker.link_revelations();
    checker.check_guards();
    checker.drop_cascades();
    checker.report_stop();
    let modules = checker.order_modules(module);
    let Checker { tree, diagnostics, index, additions, .. } = checker;
    Checked { module, modules, tree, diagnostics, index, additions }
}

/// `'a` is the arena, and `'c` the compilation.
struct Checker<'a, 'c> {
    program: &'c mut Program,
    surroundings: &'c mut dyn Surroundings,
    arena: &'a Bump,
    options: Options<'c>,
    root: SourceId,
    tree: Tree<'a>,
    diagnostics: Vec<Diagnostic>,
    index: Index,
    additions: Additions,
    scopes: scope::Scopes<'a>,
    place: Place,
    unit: unit::UnitState<'a>,
    loader: load::Loader<'a>,
    generics: generic::Generics<'a>,
    opaques: revelation::Opaques,
    effects: guard::Effects,
    /// The nested procedures known to be local, each with the name that makes it so.
    local_procedures: HashMap<ProcId, Name>,
    spending: spending::Spending,
    operator_index: overload::OperatorIndex,
    folded: fold::Folded,
    type_facts: type_rules::TypeFacts,
    brands: HashSet<Arc<str>>,
    cascades: cascade::Cascades,
    /// How deeply the checker has recursed.
    depth: u32,
    /// How deep links have made the typed tree of the innermost chain so far.
    link_depth: u32,
}

/// Where in the program the checker is reading.
#[derive(Clone, Copy)]
struct Place {
    module: ModuleId,
    scope: scope::ScopeId,
    spelling: Spelling,
    is_library: bool,
    /// The instance of a generic procedure that this is part of.
    instance: Option<generic::InstanceId>,
}

impl Place {
    fn nowhere() -> Place {
        let scope = scope::ScopeId(0);
        Place { module: ModuleId(0), scope, spelling: Spelling::Script, is_library: false, instance: None }
    }
}

impl<'a> Checker<'a, '_> {
    fn types(&self) -> &Types {
        &self.program.types
    }

    fn known(&self) -> Revelations<'_> {
        Revelations::Only(&self.unit.revelations)
    }

    fn is_modula3(&self) -> bool {
        self.place.spelling == Spelling::Modula3
    }

    /// Modula-3's `TEXT` is opaque, except to the library that implements `Text`.
    fn sees_inside_texts(&self) -> bool {
        !self.is_modula3() || self.place.is_library
    }

    fn text(&self, name: Name) -> &str {
        &self.program.names[name]
    }

    fn boxed<T>(&self, node: T) -> &'a T {
        self.arena.alloc(node)
    }

    fn slice<T: Copy>(&self, nodes: &[T]) -> &'a [T] {
        self.arena.alloc_slice_copy(nodes)
    }

    fn at<T>(&mut self, place: Place, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = work(self);
        self.place = outer;
        result
    }
}
