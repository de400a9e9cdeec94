//! The typed tree: what the checker gives to lowering.
//!
//! Names are resolved, calls bound, constants folded and conversions explicit, so the operands of an operation have
//! the types that it needs. A tree with errors is never lowered. Operands are evaluated left to right as they stand.
//! Long flat source stays flat here, so a walk may recurse.

#![forbid(unsafe_code)]

use hashbrown::HashMap;

use crate::binder::Transfer;
use crate::bytecode::Format;
use crate::constant::Const;
use crate::name::Name;
use crate::program::{ExceptionId, GlobalId, ProcId};
use crate::source::{Span, Spelling};
use crate::table::Table;
use crate::table_id;
use crate::types::{Conversion, MethodRef, Mode, TypeId};

table_id!(
    /// Unique across a [`Tree`], so that code can move into a closure without being renumbered.
    VarId
);
table_id!(ConstId);

#[derive(Default)]
pub struct Tree<'a> {
    /// Those that can capture nothing: top-level procedures, methods and module bodies. The others stand inside them.
    pub procedures: Vec<Procedure<'a>>,
    pub variables: Table<VarId, Variable>,
    pub constants: Table<ConstId, Const>,
    /// The top-level futures that top-level procedures read, each with the module variable that is its cell.
    pub module_futures: HashMap<VarId, GlobalId>,
    /// For each chain whose last link is on a later line than its start, that link.
    pub links: HashMap<Span, Span>,
}

impl Tree<'_> {
    /// Where a fault of the expression at `span` is reported.
    pub fn place_of(&self, span: Span) -> Span {
        self.links.get(&span).copied().unwrap_or(span)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: TypeId,
    pub kind: VariableKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    /// Declared, or bound by a loop, an arm, `>x>` or a `with` of a value. Only a `with` makes one of an open type.
    Local,
    Formal(Mode),
    /// A `with` of a designator.
    Alias,
    /// A `future` or a `def`'s formal: reading waits for its value, or halts.
    Future,
}

#[derive(Clone, Copy, Debug)]
pub struct Procedure<'a> {
    /// The program has its signature, raises set and isolation. In an isolated one, a call through a value, a method
    /// or an `any` checks its callee at run time.
    pub id: ProcId,
    pub formals: &'a [VarId],
    /// A `def` with a flow for its body has one `Publish`; `= expression` is one `Return`.
    pub body: Block<'a>,
    /// Where a missing result is reported.
    pub end: Span,
    /// In Modula-3, integer overflow wraps and a text starts as nil.
    pub spelling: Spelling,
    /// Of a shared object, which is its first formal. Waiting, `read` and `write` are errors while it runs.
    pub is_operation: bool,
}

/// A scope: each time it is entered, the variables that it declares are new.
pub type Block<'a> = &'a [Stmt<'a>];

#[derive(Clone, Copy, Debug)]
pub struct Stmt<'a> {
    pub kind: StmtKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum StmtKind<'a> {
    Declare {
        variable: VarId,
        value: &'a Expr<'a>,
    },
    Alias {
        variable: VarId,
        designator: &'a Expr<'a>,
    },
    /// Declares a nested procedure. All the variables that it can capture are declared before it, but procedures
    /// next to it may name it earlier.
    Procedure(&'a Procedure<'a>),
    /// The target is a designator or a `MapEntry`. Its operands are evaluated, then the value; a list's element or a
    /// map's entry is found only then, since the value may have grown it. Open arrays must have the same shape.
    Assign {
        target: &'a Expr<'a>,
        value: &'a Expr<'a>,
    },
    /// As `Assign`, where the value reads the target through one `Current`, before it has any other effect.
    Update {
        target: &'a Expr<'a>,
        value: &'a Expr<'a>,
    },
    Evaluate(&'a Expr<'a>),
    Block(Block<'a>),
    If {
        arms: &'a [(Condition<'a>, Block<'a>)],
        otherwise: Block<'a>,
    },
    Loop(Block<'a>),
    While {
        condition: Condition<'a>,
        body: Block<'a>,
    },
    Repeat {
        body: Block<'a>,
        until: &'a Expr<'a>,
    },
    /// Over ordinals, with the bounds and the integer step evaluated once. It counts down if the step is negative.
    For {
        variable: VarId,
        from: &'a Expr<'a>,
        to: &'a Expr<'a>,
        step: &'a Expr<'a>,
        body: Block<'a>,
    },
    /// Over copies of the elements of an array or list, the chars of a text or the entries of a map. `key` is the
    /// index (an ordinal) or the map's key.
    ForEach {
        key: Option<VarId>,
        value: Option<VarId>,
        collection: &'a Expr<'a>,
        body: Block<'a>,
    },
    ForFlow {
        variable: VarId,
        flow: &'a Flow<'a>,
        body: Block<'a>,
    },
    Exit,
    Continue,
    Return(Option<&'a Expr<'a>>),
    /// On an ordinal, or on a union by the index of its variant. No arm and no `otherwise` is a runtime error.
    Case {
        subject: &'a Expr<'a>,
        arms: &'a [CaseArm<'a>],
        otherwise: Option<Block<'a>>,
    },
    /// On a reference, whose nil takes the first arm, or an `any`. No arm and no `otherwise` is a runtime error.
    Typecase {
        subject: &'a Expr<'a>,
        arms: &'a [TypeArm<'a>],
        otherwise: Option<Block<'a>>,
    },
    Raise {
        exception: ExceptionId,
        argument: Option<&'a Expr<'a>>,
    },
    /// `otherwise` takes every other exception; in Modula-3 also an `EXIT` or `RETURN` that would leave the body.
    TryExcept {
        body: Block<'a>,
        handlers: &'a [Handler<'a>],
        otherwise: Option<Block<'a>>,
    },
    TryFinally {
        body: Block<'a>,
        cleanup: Block<'a>,
    },
    /// The text `why`, evaluated only on failure, is added to the message of the runtime error.
    Assert {
        condition: &'a Expr<'a>,
        why: Option<&'a Expr<'a>>,
    },
    Run(&'a Flow<'a>),
    Publish(&'a Flow<'a>),
    /// The flow is killed when the enclosing block ends.
    Future {
        variable: VarId,
        flow: &'a Flow<'a>,
    },
    Fork(&'a Call<'a>),
    /// The whole body of an operation: waits until a condition holds, and runs the first that does.
    Guards(&'a [(Expr<'a>, Block<'a>)]),
}

#[derive(Clone, Copy, Debug)]
pub enum Condition<'a> {
    True(&'a Expr<'a>),
    /// `var v := value`: holds if the `optional`, reference or procedure is not nil, and binds what it holds.
    Present {
        variable: VarId,
        value: &'a Expr<'a>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct CaseArm<'a> {
    /// Inclusive, not empty, and apart from those of every other arm.
    pub labels: &'a [(i64, i64)],
    /// Copies of the first fields of the payload, if the arm has one variant.
    pub bindings: &'a [VarId],
    pub body: Block<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct TypeArm<'a> {
    pub types: &'a [TypeId],
    /// Of the type that all of `types` then are.
    pub binding: Option<VarId>,
    pub body: Block<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Handler<'a> {
    pub exceptions: &'a [ExceptionId],
    pub binding: Option<VarId>,
    pub body: Block<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    /// `signal` for a call without a result. It may be packed or opaque: see `Types::concrete`. It may also be a
    /// subtype, with the same words in registers, of what its place in the tree needs; or that of `Stop`.
    pub ty: TypeId,
    pub span: Span,
}

/// Designators are `Variable`, `Global`, `ObjectField`, `Deref`, an `Element` of a list, and a `Field`, `Element`,
/// `Subarray` or `ArrayView` of a designator. A `Subarray` or `ArrayView` of a list is one too.
#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Int(i64),
    Real(f64),
    /// Any other constant. Its type is never open.
    Constant(ConstId),
    /// What a variable of the type starts as: zero or else the first value, field defaults, new empty collections.
    Initial,
    Variable(VarId),
    Global(GlobalId),
    /// The target of the nearest `Update`.
    Current,
    /// A nested procedure as a value.
    Nested(ProcId),
    Literal(&'a Procedure<'a>),
    /// The procedure, or nil, that `class` has for the method.
    Version {
        class: TypeId,
        method: MethodRef,
    },
    Field {
        record: &'a Expr<'a>,
        index: u32,
    },
    /// The field at `index` among those that the object type `owner` adds.
    ObjectField {
        object: &'a Expr<'a>,
        owner: TypeId,
        index: u32,
    },
    Deref(&'a Expr<'a>),
    /// Of an array of any kind, a list or a text. The index is an ordinal, not yet checked.
    Element {
        sequence: &'a Expr<'a>,
        index: &'a Expr<'a>,
    },
    MapEntry {
        map: &'a Expr<'a>,
        key: &'a Expr<'a>,
    },
    /// Of an array or a list, counting from 0. `from` and `count` are not yet checked.
    Subarray {
        array: &'a Expr<'a>,
        from: &'a Expr<'a>,
        count: &'a Expr<'a>,
    },
    Unary(UnaryOp, &'a Expr<'a>),
    /// Applies each step in turn; all operands have the type of the whole: an integer, a real or a set.
    Chain {
        first: &'a Expr<'a>,
        steps: &'a [Step<'a>],
    },
    /// Both sides are of one type or, for ordinals and references, of related ones; or are arrays of assignable types.
    /// Ordinals, reals, sets and (in scripts) texts are ordered. Texts compare by content in scripts and by
    /// reference in Modula-3; lists and maps by reference; records, arrays, unions, optionals and `any` by content.
    Compare(Comparison, &'a Expr<'a>, &'a Expr<'a>),
    And(&'a [Expr<'a>]),
    Or(&'a [Expr<'a>]),
    /// Joins texts.
    Concat(&'a [Expr<'a>]),
    Interpolate(&'a [Piece<'a>]),
    If {
        arms: &'a [(Condition<'a>, Expr<'a>)],
        otherwise: &'a Expr<'a>,
    },
    /// To the type of this expression. An ordinal changes type by `None` or `Range`.
    Convert(Conversion, &'a Expr<'a>),
    /// A procedure value on its way to be stored: a runtime error if it is a local procedure.
    Escaping(&'a Expr<'a>),
    /// Every field, by index, in the order of evaluation.
    Record(&'a [(u32, Expr<'a>)]),
    /// Always of a fixed array type. If it has more elements than these, the last, evaluated once, repeats.
    Array(&'a [Expr<'a>]),
    List(&'a [Expr<'a>]),
    Map(&'a [(Expr<'a>, Expr<'a>)]),
    /// Members and ranges. A member is checked against the element type by lowering, unless its range is empty.
    Set(&'a [(Expr<'a>, Option<Expr<'a>>)]),
    /// The payload is a record.
    Variant {
        index: u32,
        payload: &'a Expr<'a>,
    },
    /// An object; the fields not named here take their initial values.
    NewObject(&'a [FieldValue<'a>]),
    /// A `ref` to a copy of the value.
    NewRef(&'a Expr<'a>),
    /// A `ref` to an open array of initial values, with a length, not yet checked, for each dimension.
    NewArray(&'a [Expr<'a>]),
    Call(&'a Call<'a>),
    /// The callee and the actuals are `any`s, and so is the result.
    DynamicCall {
        callee: &'a Expr<'a>,
        actuals: &'a [AnyActual<'a>],
    },
    Builtin(Builtin, &'a [Expr<'a>]),
    /// Runs the statements, which are a scope, and then gives the value.
    Sequence(Block<'a>, &'a Expr<'a>),
    /// The flow's first value. Actuals of one call or `Write` that hold one are evaluated side by side.
    Deflate(&'a Flow<'a>),
    Stop,
}

#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub operator: Arithmetic,
    pub operand: Expr<'a>,
    pub span: Span,
}

/// On sets the first four are union, difference, intersection and symmetric difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Integers only; floors.
    Div,
    /// The exact remainder with the sign of the divisor, for reals too.
    Mod,
    /// For any ordinal too.
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Not,
    Negate,
    Abs,
    /// These four give an integer, or a runtime error. `Round` takes halves away from zero.
    Trunc,
    Floor,
    Ceiling,
    Round,
}

#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    /// Of any type; it is written as `write` would.
    pub value: Expr<'a>,
    /// Fit for the type.
    pub format: Format,
}

#[derive(Clone, Copy, Debug)]
pub struct AnyActual<'a> {
    pub keyword: Option<Name>,
    /// An `any` as it stands, or a `Convert` to one. What is converted may be a designator.
    pub value: Expr<'a>,
    pub is_designator: bool,
    /// Whether it is a designator that the caller may write.
    pub is_writable: bool,
}

impl<'a> AnyActual<'a> {
    /// The expression as it was written, before it became an `any`.
    pub fn written(&self) -> &Expr<'a> {
        match self.value.kind {
            ExprKind::Convert(Conversion::ToAny, inner) => inner,
            _ => &self.value,
        }
    }

    /// That without the check of a procedure variable, which stays a variable.
    pub fn variable(&self) -> &Expr<'a> {
        match self.written().kind {
            ExprKind::Escaping(variable) if self.is_designator => variable,
            _ => self.written(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct FieldValue<'a> {
    pub owner: TypeId,
    pub index: u32,
    pub value: Expr<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    /// `(x)`: of a list, a map, a text, or an open array's first dimension.
    Length,
    /// `(a)`: the first index of an `array [..]`.
    FirstIndex,
    /// `(x, collection)`: in a set (any ordinal of its base), a list or array, a map's keys, or a text in a text.
    Contains,
    /// `(xs, x)`
    Push,
    /// `(xs)`: gives the element.
    Pop,
    /// `(xs, index, x)`
    Insert,
    /// `(xs, index)` gives the element; `(m, key)` gives whether it was there.
    Remove,
    /// `(xs)` or `(m)`
    Clear,
    /// `(m, key, default)`
    Get,
    /// `(values...)`, of any types, all evaluated before any is written.
    Write,
    /// `()`: the next integer, real, char or word of the input, by the type of this expression.
    Read,
    /// `(milliseconds)`, a real.
    Wait,
    /// `(x)`: whether a reference is nil or of the type, or an `any` holds one.
    IsType(TypeId),
    /// `(r)`: the number of the canonical id of the reference's own type; for nil, that of `NULL`.
    TypeCode,
    /// `()`: the number of the type's canonical id.
    TypeCodeOf(TypeId),
}

#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    pub callee: Callee<'a>,
    /// The static type of the callee; a method's includes its receiver.
    pub signature: TypeId,
    /// One for each formal, in the order of evaluation; defaults come last.
    pub actuals: &'a [Actual<'a>],
    /// Pairs of indices into `actuals` whose storage must not overlap: a check at run time.
    pub distinct: &'a [(u32, u32)],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee<'a> {
    Direct(ProcId),
    Nested(ProcId),
    /// Evaluated before the actuals.
    Value(&'a Expr<'a>),
    /// Dispatched on the first actual.
    Method(MethodRef),
}

#[derive(Clone, Copy, Debug)]
pub struct Actual<'a> {
    pub formal: u32,
    /// A `readonly` formal with `Copy` gets the address of a temporary.
    pub transfer: Transfer,
    /// Of the formal's type; a designator unless it is copied.
    pub value: Expr<'a>,
    pub is_default: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Flow<'a> {
    pub kind: FlowKind<'a>,
    /// What it publishes. The values of the parts of `Parallel`, `Otherwise` and `If` need no conversion to this,
    /// unless nothing takes them, as under `run` or left of `>>`.
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum FlowKind<'a> {
    /// Publishes the value, unless evaluating it halts.
    Site(&'a Expr<'a>),
    /// A lenient call of a `def`.
    Def(&'a Call<'a>),
    Parallel(&'a [Flow<'a>]),
    Sequence {
        left: &'a Flow<'a>,
        variable: Option<VarId>,
        right: &'a Flow<'a>,
    },
    Otherwise(&'a [Flow<'a>]),
    If {
        arms: &'a [(Condition<'a>, Flow<'a>)],
        otherwise: &'a Flow<'a>,
    },
}
