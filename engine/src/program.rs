//! All that compiling leaves behind. It lives as long as the engine, and holds no address.

use std::marker::PhantomPinned;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::bytecode::Code;
use crate::constant::Const;
use crate::importable::Importable;
use crate::name::{Name, Names};
use crate::source::{SourceId, Sources, Span};
use crate::table::Table;
use crate::table_id;
use crate::types::{Signature, TypeId, Types};

table_id!(ModuleId);
table_id!(ProcId);
table_id!(GlobalId);
table_id!(ExceptionId);

impl ExceptionId {
    /// `RuntimeError(message: text)`, which every raises set includes.
    pub const RUNTIME_ERROR: ExceptionId = ExceptionId(0);
}

pub struct Program {
    pub sources: Sources,
    pub names: Names,
    pub types: Types,
    pub modules: Table<ModuleId, Module>,
    pub procedures: Table<ProcId, Procedure>,
    pub globals: Table<GlobalId, Global>,
    pub exceptions: Table<ExceptionId, Exception>,
    /// What `import` finds without loading anything: scripts, declarations and Modula-3 interfaces.
    pub importable: Importable,
    /// The host's declarations that every script sees without an import.
    pub prelude: HashMap<Name, Declared>,
    /// The instances made so far of each generic procedure, which is known by where it is declared.
    pub instances: HashMap<(Span, Vec<TypeId>), ProcId>,
    /// Natives and type rules reach the program, and the runtime around it, while a caller has a `&mut` to either.
    /// This keeps the compiler from taking such a reference to be the only one.
    _reentered: PhantomPinned,
}

impl Default for Program {
    fn default() -> Self {
        let mut names = Names::default();
        let mut exceptions = Table::default();
        exceptions.add(Exception {
            name: names.intern("RuntimeError"),
            module: None,
            argument: Some(TypeId::TEXT),
            is_implicit: true,
        });
        Program {
            sources: Sources::default(),
            types: Types::new(&mut names),
            names,
            modules: Table::default(),
            procedures: Table::default(),
            globals: Table::default(),
            exceptions,
            importable: HashMap::new(),
            prelude: HashMap::new(),
            instances: HashMap::new(),
            _reentered: PhantomPinned,
        }
    }
}

impl Program {
    pub fn signature(&self, procedure: ProcId) -> &Arc<Signature> {
        self.types.signature(self.procedures[procedure].signature).expect("a procedure has a procedure type")
    }

    /// The module variable of this name that `module` itself declares.
    pub fn own_variable(&self, module: ModuleId, name: Name) -> Option<GlobalId> {
        match self.modules[module].scope.get(&name)?.item {
            Item::Global(global) if self.globals[global].module == module => Some(global),
            _ => None,
        }
    }

    /// `module.name`, by which the library's externals are linked. The host's prelude has no module name.
    pub fn qualified_name(&self, procedure: ProcId) -> String {
        let procedure = &self.procedures[procedure];
        match &self.names[self.modules[procedure.module].name] {
            "" => self.names[procedure.name].to_owned(),
            module => format!("{module}.{}", &self.names[procedure.name]),
        }
    }
}

pub struct Module {
    pub name: Name,
    pub source: SourceId,
    /// Every top-level name, imports too.
    pub scope: HashMap<Name, Declared>,
    /// The `operator` procedures that it declares.
    pub operators: Vec<ProcId>,
    /// The opaque types that it reveals, each with the supertype revealed.
    pub revelations: Vec<(TypeId, TypeId)>,
    /// The types that it declares which differ from all others, in order. A reload looks for their successors.
    pub types: Vec<TypeId>,
    /// The modules that it imports or exports.
    pub imports: Vec<ModuleId>,
    /// The top-level statements; interfaces without variables and declarations have none.
    pub body: Option<ProcId>,
}

#[derive(Clone, Debug)]
pub struct Declared {
    pub item: Item,
    pub span: Span,
    pub is_exported: bool,
}

/// What a top-level name stands for.
#[derive(Clone, Debug)]
pub enum Item {
    Constant(Const, TypeId),
    Type(TypeId),
    Global(GlobalId),
    /// A `const` of a declarations file that has no value there: the host fills it, and scripts only read it.
    HostConstant(GlobalId),
    /// The type gives the formals' names and defaults, which differ between an interface and its module.
    Procedure(ProcId, TypeId),
    /// A procedure with type formals, by its module and the span of its name. Each instance is checked from source.
    Generic(ModuleId, Span),
    Exception(ExceptionId),
    Module(ModuleId),
}

pub struct Procedure {
    /// As traces show it: `fade`, or `Circle.area` for a method.
    pub name: Name,
    pub module: ModuleId,
    /// A method's receiver is its first formal.
    pub signature: TypeId,
    pub span: Span,
    pub is_isolated: bool,
    /// The host computes the result type of each call, and the last formal takes its canonical id.
    pub has_type_rule: bool,
    pub body: Body,
}

#[derive(Clone)]
pub enum Body {
    /// Not lowered yet, or declared by an interface that no module implements: then a call is a runtime error.
    Missing,
    Bytecode(Arc<Code>),
    /// Written in Rust, by the library or the host.
    External,
}

/// A module variable, or the read-only memory of a constant.
#[derive(Clone)]
pub struct Global {
    pub name: Name,
    pub module: ModuleId,
    pub ty: TypeId,
    /// Set for read-only memory. A variable is all zero until its module's body initialises it.
    pub constant: Option<Const>,
}

#[derive(Clone)]
pub struct Exception {
    pub name: Name,
    pub module: Option<ModuleId>,
    pub argument: Option<TypeId>,
    /// Whether every raises set includes it.
    pub is_implicit: bool,
}
