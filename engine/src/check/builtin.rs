//! The names that need no declaration, and the built-in procedures that act rather than compute.

use super::Checker;
use super::call::Invocation;
use super::value::{Operand, Value};
use crate::binder::{Bindable, bind};
use crate::name::Name;
use crate::source::Spelling;
use crate::typed::{Arithmetic, Builtin, Stmt, StmtKind, UnaryOp};
use crate::types::TypeId;

const MOST_WRITTEN: usize = 4096;

#[derive(Clone, Copy)]
pub(super) enum Predefined {
    Type(TypeId),
    Function(Function),
    Truth(bool),
    Nil,
    RuntimeError,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Abs,
    Float,
    ToInteger(UnaryOp),
    /// `Min` or `Max`.
    Extreme(Arithmetic),
    Odd,
    Cap,
    Chr,
    Ord,
    Val,
    First,
    Last,
    Number,
    Len,
    /// In units of so many bits.
    Size(u64),
    /// `Add` or `Subtract`.
    Count(Arithmetic),
    New,
    Narrow,
    IsType,
    TypeCode,
    Subarray,
    Write,
    WriteLine,
    Read,
    Assert,
    Wait,
    Unsafe,
}

/// Declares each name in the script spelling and in Modula-3's, where it has one.
macro_rules! predefined {
    ($($($script:literal)? / $($modula3:literal)? => $meaning:expr,)*) => {
        const SCRIPT_NAMES: &[&str] = &[$($($script,)?)*];
        const MODULA3_NAMES: &[&str] = &[$($($modula3,)?)*];

        pub(super) fn find(name: &str, spelling: Spelling) -> Option<Predefined> {
            use Function::*;
            use Predefined::{Function as F, Nil, RuntimeError, Truth, Type};
            match (spelling == Spelling::Modula3, name) {
                $($(| (false, $script))? $(| (true, $modula3))? => Some($meaning),)*
                _ => None,
            }
        }
    };
}

predefined! {
    "integer" / "INTEGER" => Type(TypeId::INTEGER),
    "cardinal" / "CARDINAL" => Type(TypeId::CARDINAL),
    "boolean" / "BOOLEAN" => Type(TypeId::BOOLEAN),
    "real" / "LONGREAL" => Type(TypeId::REAL),
    "real32" / "REAL" => Type(TypeId::REAL32),
    "char" / "WIDECHAR" => Type(TypeId::CHAR),
    "text" / "TEXT" => Type(TypeId::TEXT),
    "root" / "ROOT" => Type(TypeId::ROOT),
    "refany" / "REFANY" => Type(TypeId::REFANY),
    "mutex" / "MUTEX" => Type(TypeId::MUTEX),
    / "NULL" => Type(TypeId::NULL),
    "any" / => Type(TypeId::ANY),
    "signal" / => Type(TypeId::SIGNAL),
    / "CHAR" => Type(TypeId::BYTE_CHAR),
    / "LONGINT" => Type(TypeId::LONGINT),
    / "LONGCARD" => Type(TypeId::LONGCARD),
    / "EXTENDED" => Type(TypeId::EXTENDED),
    / "ADDRESS" => Type(TypeId::ADDRESS),
    "true" / "TRUE" => Truth(true),
    "false" / "FALSE" => Truth(false),
    "nil" / "NIL" => Nil,
    "RuntimeError" / "RuntimeError" => RuntimeError,
    "abs" / "ABS" => F(Abs),
    "float" / "FLOAT" => F(Float),
    "trunc" / "TRUNC" => F(ToInteger(UnaryOp::Trunc)),
    "floor" / "FLOOR" => F(ToInteger(UnaryOp::Floor)),
    "ceiling" / "CEILING" => F(ToInteger(UnaryOp::Ceiling)),
    "round" / "ROUND" => F(ToInteger(UnaryOp::Round)),
    "min" / "MIN" => F(Extreme(Arithmetic::Min)),
    "max" / "MAX" => F(Extreme(Arithmetic::Max)),
    "ord" / "ORD" => F(Ord),
    "val" / "VAL" => F(Val),
    "first" / "FIRST" => F(First),
    "last" / "LAST" => F(Last),
    "number" / "NUMBER" => F(Number),
    "bitsize" / "BITSIZE" => F(Size(1)),
    "bytesize" / "BYTESIZE" => F(Size(8)),
    "adrsize" / "ADRSIZE" => F(Size(8)),
    "inc" / "INC" => F(Count(Arithmetic::Add)),
    "dec" / "DEC" => F(Count(Arithmetic::Subtract)),
    "new" / "NEW" => F(New),
    "narrow" / "NARROW" => F(Narrow),
    "istype" / "ISTYPE" => F(IsType),
    "typecode" / "TYPECODE" => F(TypeCode),
    "subarray" / "SUBARRAY" => F(Subarray),
    "odd" / => F(Odd),
    "cap" / => F(Cap),
    "chr" / => F(Chr),
    "len" / => F(Len),
    "write" / => F(Write),
    "writeln" / => F(WriteLine),
    "read" / => F(Read),
    "assert" / => F(Assert),
    "wait" / => F(Wait),
    / "ADR" => F(Unsafe),
    / "LOOPHOLE" => F(Unsafe),
    / "DISPOSE" => F(Unsafe),
}

pub fn names<'n>(spelling: Spelling) -> impl Iterator<Item = &'n str> {
    if spelling == Spelling::Modula3 { MODULA3_NAMES } else { SCRIPT_NAMES }.iter().copied()
}

pub(super) fn is_reserved(name: &str) -> bool {
    !matches!(find(name, Spelling::Modula3), None | Some(Predefined::RuntimeError))
}

struct Slot {
    name: Name,
    is_optional: bool,
}

impl Bindable for Slot {
    fn name(&self) -> Name {
        self.name
    }

    fn has_default(&self) -> bool {
        self.is_optional
    }
}

impl<'a> Checker<'a, '_> {
    /// Binds a call of a built-in procedure: `R` formals that need an actual, and perhaps one that does not.
    pub(super) fn operands<const R: usize>(
        &mut self,
        call: Invocation<'a>,
        required: [&str; R],
        optional: Option<&str>,
    ) -> Option<([Operand<'a>; R], Option<Operand<'a>>)> {
        let given = call.actuals;
        if !(R..=R + usize::from(optional.is_some())).contains(&given.len())
            || given.iter().any(|given| given.keyword.is_some())
        {
            let names = required.iter().copied().chain(optional).enumerate();
            let slots: Vec<_> =
                names.map(|(at, name)| Slot { name: self.program.names.intern(name), is_optional: at >= R }).collect();
            let plan = bind(&slots, call.keywords(), &self.program.names);
            self.report_faults(&plan, &slots, "formal", call, None);
            if plan.faults.is_empty() && !plan.formal_of.is_sorted() {
                self.error(call.span, "the actuals of a built-in procedure must be in the order of its formals");
            }
            if !plan.faults.is_empty() || !plan.formal_of.is_sorted() {
                self.abandon(call);
                return None;
            }
        }
        Some((std::array::from_fn(|index| given[index].operand), given.get(R).map(|given| given.operand)))
    }

    /// The actuals of a built-in procedure that takes any number.
    pub(super) fn positional(&mut self, call: Invocation<'a>) -> impl Iterator<Item = Operand<'a>> + use<'a> {
        if let Some(keyword) = call.actuals.iter().find_map(|given| given.keyword) {
            self.error(keyword.span, format!("`{}` takes no keyword actuals", self.excerpt(call.callee)));
        }
        call.actuals.iter().map(|given| given.operand)
    }

    pub(super) fn function(&mut self, function: Function, call: Invocation<'a>) -> Value<'a> {
        let value = match function {
            Function::Abs => self.absolute(call),
            Function::Float => self.float(call),
            Function::ToInteger(op) => self.whole_number(op, call),
            Function::Extreme(operator) => self.extreme(operator, call),
            Function::Odd => self.odd(call),
            Function::Cap => self.cap(call),
            Function::Chr => self.chr(call),
            Function::Ord => self.ord(call),
            Function::Val => self.val(call),
            Function::First | Function::Last | Function::Number | Function::Len => self.bound(function, call),
            Function::Size(unit) => self.size(unit, call),
            Function::Count(operator) => self.count(operator, call),
            Function::New => self.allocate(call),
            Function::Narrow | Function::IsType => self.type_test(function, call),
            Function::TypeCode => self.type_code(call),
            Function::Subarray => self.subarray(call),
            Function::Write | Function::WriteLine => Some(self.write(function == Function::WriteLine, call)),
            Function::Read => Some(self.read(call)),
            Function::Assert => self.assert(call),
            Function::Wait => self.wait(call),
            Function::Unsafe => {
                let message = format!(
                    "`{}` is unsafe, and only the safe subset of Modula-3 is supported",
                    self.excerpt(call.callee)
                );
                Some(self.refuse(call.callee, message))
            }
        };
        value.unwrap_or(Value::wrong(call.span))
    }

    pub(super) fn converted(&mut self, operand: Operand<'a>, ty: TypeId) -> crate::typed::Expr<'a> {
        let value = self.operand(operand, Some(ty));
        self.convert(value.expr, ty)
    }

    fn write(&mut self, ends_line: bool, call: Invocation<'a>) -> Value<'a> {
        self.check_divisible("write", call.span);
        if let Some(excess) = call.actuals.get(MOST_WRITTEN) {
            self.error(excess.span, format!("one call may write {MOST_WRITTEN} values at most"));
        }
        let mut values: Vec<_> = self.positional(call).map(|operand| self.operand(operand, None).expr).collect();
        if let Some((given, value)) = call.actuals.last().zip(values.last()) {
            self.check_divided_actual(given.operand, value.ty, call.span);
        }
        values.extend(ends_line.then(|| self.text_constant("\n", call.span)));
        Value::effect(self.builtin(Builtin::Write, &values, TypeId::SIGNAL, call.span).kind, call.span)
    }

    fn read(&mut self, call: Invocation<'a>) -> Value<'a> {
        self.check_divisible("read", call.span);
        if call.actuals.is_empty() {
            return self.refuse(call.span, "`read` needs the variables to read into, as in `read(n, name)`");
        }
        let mut block = Vec::new();
        for operand in self.positional(call) {
            let target = self.operand(operand, None);
            let (ty, span) = (self.types().unpacked(target.ty()), target.span());
            self.check_assignable(target);
            if !self.is_number(ty) && ![TypeId::CHAR, TypeId::TEXT].contains(&self.types().base(ty)) {
                self.unfit(target, "`read`", "an integer, a real, a char or a text");
            }
            block.push(self.store(target.expr, self.builtin(Builtin::Read, &[], ty, span), span));
        }
        self.effects_of(&block, call.span)
    }

    fn assert(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        let ([condition], why) = self.operands(call, ["condition"], Some("why"))?;
        let condition = self.converted(condition, TypeId::BOOLEAN);
        let why = why.map(|why| self.converted(why, TypeId::TEXT));
        let kind = StmtKind::Assert { condition: self.boxed(condition), why: why.map(|why| self.boxed(why)) };
        Some(self.effects_of(&[Stmt { kind, span: call.span }], call.span))
    }

    fn wait(&mut self, call: Invocation<'a>) -> Option<Value<'a>> {
        self.check_divisible("wait", call.span);
        let ([milliseconds], _) = self.operands(call, ["ms"], None)?;
        let milliseconds = self.converted(milliseconds, TypeId::REAL);
        Some(Value::effect(self.builtin(Builtin::Wait, &[milliseconds], TypeId::SIGNAL, call.span).kind, call.span))
    }
}
