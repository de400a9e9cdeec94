//! Typed tree to bytecode.
//!
//! On entry the tree has no errors. On exit each of its procedures has bytecode in which everything is explicit:
//! checks, initial values, copies, `finally`, raises sets and flows. Procedures and read-only globals that the source
//! does not show have been added to the program.
//!
//! Two walks do it. `analysis` decides where each variable lives, and the rest of this module emits code, handing
//! out registers as a stack.

#![forbid(unsafe_code)]

mod aggregates;
mod analysis;
mod arithmetic;
mod arrays;
mod assignments;
mod builder;
mod builtins;
mod calls;
mod cases;
mod closures;
mod conditions;
mod constants;
mod conversions;
mod deflation;
mod defs;
mod dynamic;
mod flows;
mod generators;
mod initial;
mod loops;
mod operands;
mod operations;
mod places;
mod procedures;
mod processes;
mod sets;
mod statements;
mod templates;
mod unwinding;
mod values;
mod variables;
mod visit;
mod waiting;

use hashbrown::HashMap;
use smallvec::SmallVec;

use self::analysis::Analysis;
use self::builder::{Buffers, Builder};
use self::initial::InitialValues;
use self::places::Place;
use self::procedures::{Enclosing, Frame};
use self::templates::Templates;
use self::variables::Variables;
use self::waiting::Summaries;
use crate::bytecode::{Intrinsic, Operand, Region};
use crate::diagnostic::Diagnostic;
use crate::program::{ExceptionId, GlobalId, ModuleId, ProcId, Program};
use crate::source::Spelling;
use crate::typed::{Expr, Tree};
use crate::types::{Class, Leaf, MAX_LEAVES, Mem, Type, TypeId, Types};

/// A value outside memory: one operand for each leaf, or the words by which a variable is passed.
type Words = SmallVec<[Operand; MAX_LEAVES]>;
type Leaves = SmallVec<[Leaf; MAX_LEAVES]>;

/// Gives every procedure of the tree its bytecode. The diagnostics are for those that pass a limit of its format.
pub fn lower(program: &mut Program, tree: &Tree<'_>) -> Vec<Diagnostic> {
    let Some(first) = tree.procedures.first() else { return Vec::new() };
    let (analysis, summaries) = analysis::analyse(program, tree);
    let mut lowerer = Lowerer {
        enclosing: Enclosing::of(program, first),
        variables: Variables::new(tree, &analysis),
        program,
        tree,
        analysis: &analysis,
        summaries,
        code: Builder::default(),
        frame: Frame::default(),
        spare_buffers: Buffers::default(),
        environment_regions: HashMap::new(),
        initial_values: InitialValues::default(),
        templates: Templates::default(),
        repeated: HashMap::new(),
        constant_globals: HashMap::new(),
        intrinsics: HashMap::new(),
        implicit_exceptions: None,
        diagnostics: Vec::new(),
    };
    for procedure in &tree.procedures {
        lowerer.procedure(procedure, None);
        lowerer.enclosing = Enclosing::of(lowerer.program, procedure);
        lowerer.write_templates();
        if lowerer.types().budget.is_exhausted() {
            return vec![lowerer.types().budget.refusal(lowerer.program.procedures[procedure.id].span)];
        }
    }
    lowerer.diagnostics
}

struct Lowerer<'l> {
    program: &'l mut Program,
    tree: &'l Tree<'l>,
    analysis: &'l Analysis,
    summaries: Summaries,
    variables: Variables,
    /// The code and the frame of the procedure being emitted, which may be a part split off from `enclosing`.
    code: Builder,
    frame: Frame,
    enclosing: Enclosing,
    spare_buffers: Buffers,
    environment_regions: HashMap<usize, Region>,
    initial_values: InitialValues,
    templates: Templates,
    /// Whether big constants are mostly repeated, by their hashes. It only chooses between two right ways.
    repeated: HashMap<(u64, TypeId), bool>,
    /// By the constant's hash.
    constant_globals: HashMap<(u64, TypeId, ModuleId), GlobalId>,
    intrinsics: HashMap<ProcId, Option<Intrinsic>>,
    implicit_exceptions: Option<Vec<ExceptionId>>,
    diagnostics: Vec<Diagnostic>,
}

/// The identity of an expression.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct NodeId(usize);

impl NodeId {
    fn of(expr: &Expr<'_>) -> NodeId {
        NodeId(std::ptr::from_ref(expr).addr())
    }
}

impl Lowerer<'_> {
    fn types(&self) -> &Types {
        &self.program.types
    }

    fn kind(&self, ty: TypeId) -> &Type {
        &self.types()[self.types().concrete(ty)]
    }

    fn canonical(&self, ty: TypeId) -> TypeId {
        self.types().canonical(self.types().concrete(ty))
    }

    /// A type as routines take it.
    fn type_word(&self, ty: TypeId) -> Operand {
        Operand::Imm(self.canonical(ty).0.into())
    }

    fn size(&self, ty: TypeId) -> u32 {
        self.types().layout(ty).size as u32
    }

    fn in_registers(&self, ty: TypeId) -> bool {
        self.types().layout(ty).leaves.is_some()
    }

    /// Empty for a type that lives in memory.
    fn leaves(&self, ty: TypeId) -> Leaves {
        self.types().layout(ty).leaves.as_deref().map_or_else(Leaves::new, Leaves::from_slice)
    }

    fn leaf_count(&self, ty: TypeId) -> usize {
        self.types().layout(ty).leaves.as_ref().map_or(0, |leaves| leaves.len())
    }

    /// The class of a type that has one leaf.
    fn class_of(&self, ty: TypeId) -> Class {
        self.types().layout(ty).only_leaf().map_or(Class::Int, Mem::class)
    }

    fn element_of(&self, ty: TypeId) -> TypeId {
        self.types().element(ty).expect("an array or a list has elements")
    }

    fn bounds(&self, ty: TypeId) -> (i64, i64) {
        self.types().bounds(ty).unwrap_or((i64::MIN, i64::MAX))
    }

    fn module(&self) -> ModuleId {
        self.program.procedures[self.enclosing.id].module
    }

    fn is_script(&self) -> bool {
        self.enclosing.spelling != Spelling::Modula3
    }

    /// Makes an expression stand for a value that is there already, until [`Frame::evaluated`] is cut back.
    fn remember(&mut self, expr: &Expr<'_>, place: Place) {
        self.frame.evaluated.push((NodeId::of(expr), place));
    }
}
