//! The syntax tree, shared by every spelling.
//!
//! Nodes are `Copy` and live in the caller's arena. Types and expressions are one category, as in Modula-3's
//! grammar, so the parser never guesses which was meant. Built-in names (`integer`, `NIL`, `ROOT`, `first`) are plain
//! identifiers. Flat code is held in slices, and no path from the root is deeper than a small multiple of
//! [`MAX_NESTING`](super::MAX_NESTING), so later stages may recurse. The exception is the path along
//! [`Expr::base`], which has any length and must be followed in a loop.
//!
//! An `Error` node or a [missing](Ident::is_missing) name stands for a fault that the parser has already reported.

use crate::name::Name;
use crate::source::{Span, Spelling};

#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

impl Ident {
    /// Whether the source lacks this name, as after the dot of `o.`. Its text is then empty.
    pub fn is_missing(self) -> bool {
        self.span.start == self.span.end
    }
}

/// One source file.
#[derive(Clone, Copy, Debug)]
pub struct Unit<'a> {
    pub spelling: Spelling,
    /// The heading of a Modula-3 unit. Scripts have none, nor has a unit too broken to show what it is.
    pub heading: Option<&'a Heading<'a>>,
    /// Every import, wherever at the top level of a script it stood.
    pub imports: &'a [Import<'a>],
    /// An interface has declarations only, a script statements only, and a generic instance neither.
    pub body: Block<'a>,
    /// The names in code that could not be read, which it may have been meant to declare.
    pub unread_names: &'a [Name],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Heading<'a> {
    pub kind: UnitKind,
    pub name: Ident,
    /// The interfaces after `EXPORTS`; empty without that clause.
    pub exports: &'a [Ident],
    pub genericity: Genericity<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    Interface,
    Module,
}

#[derive(Clone, Copy, Debug)]
pub enum Genericity<'a> {
    Plain,
    /// `GENERIC MODULE G(formals);`
    Generic {
        formals: &'a [Ident],
    },
    /// `MODULE M = generic(actuals) END M.`
    Instance {
        generic: Ident,
        actuals: &'a [Ident],
    },
}

/// One imported module: `import a, b` is two of these.
#[derive(Clone, Copy, Debug)]
pub struct Import<'a> {
    pub module: Ident,
    pub kind: ImportKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ImportKind<'a> {
    /// `import module` or `import module as alias`.
    Module { alias: Option<Ident> },
    /// `from module import a, b`.
    Names(&'a [Ident]),
}

#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// What precedes `BEGIN`. Always empty in scripts, which use [`StmtKind::Declaration`].
    pub declarations: &'a [Declaration<'a>],
    pub statements: &'a [Stmt<'a>],
    /// The closing `end`, or the end of a script.
    pub end: Span,
}

/// One declaration: a Modula-3 section such as `VAR a: T; b: U;` gives one for each item.
#[derive(Clone, Copy, Debug)]
pub struct Declaration<'a> {
    pub kind: DeclarationKind<'a>,
    /// Marked `export`, in a script.
    pub is_exported: bool,
    /// The comments just above; [`doc_text`](super::doc_text) reads them.
    pub doc: Option<Span>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum DeclarationKind<'a> {
    /// The value is absent only in a declarations file, and then the type is present.
    Constant {
        name: Ident,
        ty: Option<&'a Expr<'a>>,
        value: Option<&'a Expr<'a>>,
    },
    /// `type T = ty`, or `TYPE T <: ty` if opaque.
    Type {
        name: Ident,
        is_opaque: bool,
        ty: &'a Expr<'a>,
    },
    /// `exception E(T)`. A script may label the argument, `exception E(why: text)`, for the reader alone.
    Exception {
        name: Ident,
        argument: Option<&'a Expr<'a>>,
    },
    Variable(Variables<'a>),
    /// A named procedure, `def`, process or operator.
    Procedure(&'a Procedure<'a>),
    /// `REVEAL name = ty`, or `REVEAL name <: ty` if partial. The name is a `Name` or a `Select`.
    Revelation {
        name: &'a Expr<'a>,
        is_partial: bool,
        ty: &'a Expr<'a>,
    },
}

/// `a, b: T := value`, as variables, fields and formals write it. The type, the value or both are present.
#[derive(Clone, Copy, Debug)]
pub struct Variables<'a> {
    pub names: &'a [Ident],
    pub ty: Option<&'a Expr<'a>>,
    /// The initial value, or a formal's or field's default.
    pub value: Option<&'a Expr<'a>>,
    pub span: Span,
}

/// Anything with a signature: a declaration, a literal or a method.
#[derive(Clone, Copy, Debug)]
pub struct Procedure<'a> {
    pub kind: ProcedureKind,
    /// Absent in a literal. An operator's name is its symbol.
    pub name: Option<Ident>,
    pub is_isolated: bool,
    pub type_parameters: &'a [Ident],
    pub signature: Signature<'a>,
    pub body: Body<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcedureKind {
    /// As a member of a type, which only declarations files allow, it is static.
    Procedure,
    Def,
    Process,
    /// One of `+ - * /`.
    Operator(Operator),
    Method,
    /// `var method`, which may write `self`.
    VarMethod,
    Override,
    Operation,
}

#[derive(Clone, Copy, Debug)]
pub enum Body<'a> {
    /// In an interface or a declarations file, or a Modula-3 method without a default.
    None,
    Block(Block<'a>),
    /// `= expression`; a `def`'s may be a flow.
    Expression(&'a Expr<'a>),
    /// A method's `:= procedure` or `:= nil`.
    Default(&'a Expr<'a>),
    /// An operation made of `guard` clauses, and its own `end`.
    Guards {
        guards: &'a [Guard<'a>],
        end: Span,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Guard<'a> {
    pub condition: Expr<'a>,
    pub body: &'a [Stmt<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    pub formals: &'a [Formal<'a>],
    pub result: Option<&'a Expr<'a>>,
    pub raises: Raises<'a>,
    /// Empty if a script leaves the whole signature out.
    pub span: Span,
}

/// A group of formals with one mode, type and default.
#[derive(Clone, Copy, Debug)]
pub struct Formal<'a> {
    pub mode: Mode,
    pub variables: Variables<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// No word, `value` or `in`.
    Value,
    Var,
    Readonly,
    Out,
    Shared,
}

#[derive(Clone, Copy, Debug)]
pub enum Raises<'a> {
    /// No clause: none in Modula-3 and any in scripts.
    Unstated,
    Any,
    /// Each is a `Name` or a `Select`.
    Set(&'a [Expr<'a>]),
}

#[derive(Clone, Copy, Debug)]
pub struct Stmt<'a> {
    pub kind: StmtKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum StmtKind<'a> {
    /// Scripts only.
    Declaration(&'a Declaration<'a>),
    /// `target := value`, or with an operator `target += value`.
    Assign {
        target: &'a Expr<'a>,
        operator: Option<Operator>,
        value: &'a Expr<'a>,
    },
    /// An expression that stands alone: a call, a script's bare `p`, `o.m` or `stop`, or a mistake for the checker
    /// to report. In Modula-3 it is always a call.
    Expression(&'a Expr<'a>),
    Eval(&'a Expr<'a>),
    /// Modula-3 only.
    Block(&'a Block<'a>),
    /// The `if` and each `elsif` is a branch.
    If {
        branches: &'a [Branch<'a, &'a [Stmt<'a>]>],
        otherwise: Option<&'a [Stmt<'a>]>,
    },
    /// A union's `Hit(n)` label is a `Call`.
    Case(&'a Selection<'a, Label<'a>>),
    /// The labels are types.
    Typecase(&'a Selection<'a, Expr<'a>>),
    Loop(&'a [Stmt<'a>]),
    While {
        condition: &'a Expr<'a>,
        body: &'a [Stmt<'a>],
    },
    Repeat {
        body: &'a [Stmt<'a>],
        until: &'a Expr<'a>,
    },
    For(&'a For<'a>),
    /// `for first in source` or `for first, second in source`; the source may be a flow.
    ForIn(&'a ForIn<'a>),
    Exit,
    Continue,
    Return(Option<&'a Expr<'a>>),
    /// The exception is a `Name` or a `Select`.
    Raise {
        exception: &'a Expr<'a>,
        argument: Option<&'a Expr<'a>>,
    },
    /// A script's `try ... except ... finally ... end` is this inside a `TryFinally`.
    TryExcept(&'a TryExcept<'a>),
    TryFinally {
        body: &'a [Stmt<'a>],
        finally: &'a [Stmt<'a>],
    },
    Lock {
        mutex: &'a Expr<'a>,
        body: &'a [Stmt<'a>],
    },
    /// Each binding sees those before it.
    With {
        bindings: &'a [Binding<'a>],
        body: &'a [Stmt<'a>],
    },
    /// `<* ASSERT condition WITH message *>`. A script's `assert(...)` is an ordinary call.
    Assert {
        condition: &'a Expr<'a>,
        message: Option<&'a Expr<'a>>,
    },
    Run(&'a Expr<'a>),
    Publish(&'a Expr<'a>),
    Future {
        name: Ident,
        ty: Option<&'a Expr<'a>>,
        flow: &'a Expr<'a>,
    },
    /// The expression is a `Call` or, without actuals, the process alone.
    Fork(&'a Expr<'a>),
    Error,
}

/// `if condition then body`, or `if var binding := condition then body` on an optional.
#[derive(Clone, Copy, Debug)]
pub struct Branch<'a, Then> {
    pub binding: Option<Ident>,
    pub condition: Expr<'a>,
    pub body: Then,
    pub span: Span,
}

/// A `case` or `typecase`.
#[derive(Clone, Copy, Debug)]
pub struct Selection<'a, Label> {
    pub subject: Expr<'a>,
    pub arms: &'a [Arm<'a, Label>],
    pub otherwise: Option<&'a [Stmt<'a>]>,
}

/// `| labels (binding) => body`. A `case` arm has no binding.
#[derive(Clone, Copy, Debug)]
pub struct Arm<'a, Label> {
    pub labels: &'a [Label],
    pub binding: Option<Ident>,
    pub body: &'a [Stmt<'a>],
    pub span: Span,
}

/// `low` or `low..high`.
#[derive(Clone, Copy, Debug)]
pub struct Label<'a> {
    pub low: Expr<'a>,
    pub high: Option<&'a Expr<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct TryExcept<'a> {
    pub body: &'a [Stmt<'a>],
    /// The labels are exceptions, each a `Name` or a `Select`.
    pub handlers: &'a [Arm<'a, Expr<'a>>],
    pub otherwise: Option<&'a [Stmt<'a>]>,
}

#[derive(Clone, Copy, Debug)]
pub struct For<'a> {
    pub variable: Ident,
    pub from: Expr<'a>,
    pub to: Expr<'a>,
    pub by: Option<&'a Expr<'a>>,
    pub body: &'a [Stmt<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct ForIn<'a> {
    pub first: Ident,
    pub second: Option<Ident>,
    pub source: Expr<'a>,
    pub body: &'a [Stmt<'a>],
}

/// `name = value` in a `with`.
#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    pub name: Ident,
    pub value: Expr<'a>,
}

/// An expression or a type.
#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

impl<'a> Expr<'a> {
    /// What a selection, an index, a call or a `^` applies to.
    pub fn base(&self) -> Option<&'a Expr<'a>> {
        match self.kind {
            ExprKind::Select { base, .. }
            | ExprKind::Index { base, .. }
            | ExprKind::Call { callee: base, .. }
            | ExprKind::Dereference(base) => Some(base),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Name(Name),
    Literal(Literal<'a>),
    /// `$"hp {hp}"`.
    Interpolation(&'a [Piece<'a>]),
    Parenthesized(&'a Expr<'a>),
    Unary {
        operator: UnaryOperator,
        operand: &'a Expr<'a>,
    },
    /// Operators of one precedence, grouped to the left: each with its own span and its right operand. `rest` is
    /// never empty, and a script's comparison has exactly one.
    Chain {
        first: &'a Expr<'a>,
        rest: &'a [(Operator, Span, Expr<'a>)],
    },
    /// `a ?? b ?? c`: the first that is not `nil`. Binds tighter than a comparison and looser than `+`.
    Coalesce(&'a [Expr<'a>]),
    /// `base.member` or `base -> member`.
    Select {
        base: &'a Expr<'a>,
        member: Ident,
    },
    /// `base[i, j]`, or type arguments. There is at least one.
    Index {
        base: &'a Expr<'a>,
        /// The offset of the `[`.
        bracket: u32,
        indices: &'a [Expr<'a>],
    },
    /// `base^`.
    Dereference(&'a Expr<'a>),
    /// The parser leaves the order of positional and keyword actuals to the binder.
    Call {
        callee: &'a Expr<'a>,
        /// The offset of the `(`.
        bracket: u32,
        actuals: &'a [Actual<'a>],
    },
    /// `T{...}`: a record, array or set.
    Constructor(&'a Constructor<'a>),
    /// `[a, b]` or `[]`.
    List(&'a [Expr<'a>]),
    /// `[key: value]`, never empty.
    Map(&'a [(Expr<'a>, Expr<'a>)]),
    If {
        branches: &'a [Branch<'a, Expr<'a>>],
        otherwise: &'a Expr<'a>,
    },
    ProcedureLiteral(&'a Procedure<'a>),

    Stop,
    /// `source >binding> then` or `source >> then`.
    Sequence {
        source: &'a Expr<'a>,
        binding: Option<&'a Ident>,
        then: &'a Expr<'a>,
    },
    /// `a | b | c`.
    Parallel(&'a [Expr<'a>]),
    /// `a otherwise b otherwise c`.
    Otherwise(&'a [Expr<'a>]),

    /// `array A, B of T` is read as `array A of array B of T`.
    ArrayType {
        index: ArrayIndex<'a>,
        element: &'a Expr<'a>,
    },
    /// `array of const`.
    ArrayOfConst,
    /// `BITS bits FOR base`.
    PackedType {
        bits: &'a Expr<'a>,
        base: &'a Expr<'a>,
    },
    EnumerationType(&'a [Ident]),
    SubrangeType {
        low: &'a Expr<'a>,
        high: &'a Expr<'a>,
    },
    SetType(&'a Expr<'a>),
    RecordType(&'a [Member<'a>]),
    ObjectType(&'a ObjectType<'a>),
    RefType {
        is_untraced: bool,
        brand: Option<&'a Brand<'a>>,
        referent: &'a Expr<'a>,
    },
    /// `UNTRACED ROOT`. `ROOT` alone is a name.
    UntracedRoot,
    ProcedureType(&'a Signature<'a>),
    /// `def(formals): T`.
    DefType(&'a Signature<'a>),
    ListType(&'a Expr<'a>),
    MapType {
        key: &'a Expr<'a>,
        value: &'a Expr<'a>,
    },
    OptionalType(&'a Expr<'a>),
    UnionType(&'a [Variant<'a>]),

    Error,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal<'a> {
    /// A literal in another base than ten gives its 64 bits, so it may be negative. So is the least integer, which
    /// takes its minus sign with it.
    Integer(i64),
    /// Modula-3's `1L`.
    LongInteger(i64),
    /// A script's `1.0`, or Modula-3's `1.0D0`.
    Real(f64),
    /// Modula-3's `1.0` and `1.0E0`.
    Real32(f32),
    /// Modula-3's `1.0X0`.
    Extended(f64),
    /// A script's `'a'`, or Modula-3's `W'a'`.
    Char(char),
    /// Modula-3's `'a'`.
    Latin1Char(u8),
    /// With its escapes resolved. Modula-3's `W"a"` is one too.
    Text(&'a str),
}

#[derive(Clone, Copy, Debug)]
pub enum Piece<'a> {
    Text(&'a str),
    /// `{value:format}`; the span covers the braces.
    Value {
        value: Expr<'a>,
        format: Format,
        span: Span,
    },
}

/// `[[fill]alignment][+][#][0][width][.precision][style]`, with Rust's meanings. The default is a bare `{value}`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Format {
    pub fill: Option<char>,
    pub alignment: Option<Alignment>,
    pub plus_sign: bool,
    /// `#`: a `0x`, `0o` or `0b` prefix.
    pub prefix: bool,
    pub zero_padded: bool,
    pub width: Option<u16>,
    pub precision: Option<u16>,
    pub style: Option<Style>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Alignment {
    Left,
    Center,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Style {
    /// `b`
    Binary,
    /// `o`
    Octal,
    /// `x`
    LowerHex,
    /// `X`
    UpperHex,
    /// `e`
    Exponent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOperator {
    Plus,
    Minus,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    In,
    Add,
    Subtract,
    /// `&`
    Concatenate,
    Multiply,
    /// `/`
    Divide,
    Div,
    Mod,
}

impl Operator {
    /// How `spelling` writes it.
    pub fn symbol(self, spelling: Spelling) -> &'static str {
        let (script, modula3) = match self {
            Operator::Or => ("or", "OR"),
            Operator::And => ("and", "AND"),
            Operator::Equal => ("=", "="),
            Operator::NotEqual => ("!=", "#"),
            Operator::Less => ("<", "<"),
            Operator::LessOrEqual => ("<=", "<="),
            Operator::Greater => (">", ">"),
            Operator::GreaterOrEqual => (">=", ">="),
            Operator::In => ("in", "IN"),
            Operator::Add => ("+", "+"),
            Operator::Subtract => ("-", "-"),
            Operator::Concatenate => ("&", "&"),
            Operator::Multiply => ("*", "*"),
            Operator::Divide => ("/", "/"),
            Operator::Div => ("div", "DIV"),
            Operator::Mod => ("mod", "MOD"),
        };
        if spelling == Spelling::Modula3 { modula3 } else { script }
    }
}

/// `value` or `keyword := value`.
#[derive(Clone, Copy, Debug)]
pub struct Actual<'a> {
    pub keyword: Option<Ident>,
    pub value: Expr<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub struct Constructor<'a> {
    pub ty: Expr<'a>,
    pub elements: &'a [Element<'a>],
    /// A final `, ..`, which repeats an array's last element.
    pub repeat: Option<Span>,
}

/// `value`, a record's `keyword := value`, or a set's `value..high`.
#[derive(Clone, Copy, Debug)]
pub struct Element<'a> {
    pub keyword: Option<Ident>,
    pub value: Expr<'a>,
    pub high: Option<&'a Expr<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum ArrayIndex<'a> {
    /// `array of T`
    Open,
    /// `array [..] of T`
    KeepsBounds,
    Fixed(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct ObjectType<'a> {
    pub supertype: Option<&'a Expr<'a>>,
    pub brand: Option<&'a Brand<'a>>,
    pub is_shared: bool,
    pub members: &'a [Member<'a>],
}

/// `BRANDED` or `BRANDED text`.
#[derive(Clone, Copy, Debug)]
pub struct Brand<'a> {
    pub text: Option<&'a Expr<'a>>,
    pub span: Span,
}

/// A part of a record or object type. The checker decides which kinds a type may have.
#[derive(Clone, Copy, Debug)]
pub struct Member<'a> {
    pub kind: MemberKind<'a>,
    pub doc: Option<Span>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum MemberKind<'a> {
    Fields(Variables<'a>),
    /// A method, an override with a signature, an operation or a static procedure. It has a name.
    Procedure(&'a Procedure<'a>),
    /// `OVERRIDES name := value`, or a script's `override name := value`.
    Override {
        name: Ident,
        value: &'a Expr<'a>,
    },
    /// `property name: ty` or `var property name: ty`, in a declarations file.
    Property {
        name: Ident,
        ty: &'a Expr<'a>,
        is_writable: bool,
    },
}

/// `Hit(amount: integer)` or `Quit`, in a union.
#[derive(Clone, Copy, Debug)]
pub struct Variant<'a> {
    pub name: Ident,
    pub fields: &'a [Variables<'a>],
    pub doc: Option<Span>,
    pub span: Span,
}
