//! Operations on words, and what they mean. The `apply` functions are the definition that every tier follows.
//!
//! A word is an `i64`. A `real` is its bits, and a `real32` is its bits in the low half, under a zero high half.

use super::Fault;
use crate::types::Class;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Float {
    F32,
    F64,
}

impl Float {
    pub fn class(self) -> Class {
        match self {
            Float::F32 => Class::F32,
            Float::F64 => Class::F64,
        }
    }

    /// The number in a word. Every `real32` is exactly a `real`.
    #[inline(always)]
    pub fn decode(self, word: i64) -> f64 {
        match self {
            Float::F32 => f64::from(f32::from_bits(word as u32)),
            Float::F64 => f64::from_bits(word as u64),
        }
    }

    /// The word for the nearest number of this width. A `real` has over twice the digits of a `real32`, so one
    /// arithmetic operation or square root that is rounded here equals the same done in 32 bits.
    #[inline(always)]
    pub fn encode(self, number: f64) -> i64 {
        match self {
            Float::F32 => i64::from((number as f32).to_bits()),
            Float::F64 => number.to_bits() as i64,
        }
    }

    pub fn sign_bit(self) -> i64 {
        match self {
            Float::F32 => 1 << 31,
            Float::F64 => i64::MIN,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// Wraps.
    Neg,
    NegChecked,
    /// Wraps.
    Abs,
    AbsChecked,
    /// Flips every bit.
    Not,
    FNeg(Float),
    FAbs(Float),
    Sqrt(Float),
    /// Gives a real.
    Floor(Float),
    /// Gives a real.
    Ceil(Float),
    IntToFloat(Float),
    /// Rounds toward zero, and fails with [`Fault::NotAnInteger`] for a NaN or out of range.
    FloatToInt(Float),
    /// `real32` to `real`.
    Widen,
    /// `real` to `real32`.
    Narrow,
    /// The same word, in class `Int`.
    ToBits(Float),
    /// The same word, in a real's class.
    FromBits(Float),
}

impl UnaryOp {
    pub fn operand_class(self) -> Class {
        use UnaryOp::*;
        match self {
            Neg | NegChecked | Abs | AbsChecked | Not | IntToFloat(_) | FromBits(_) => Class::Int,
            FNeg(float) | FAbs(float) | Sqrt(float) | Floor(float) | Ceil(float) => float.class(),
            FloatToInt(float) | ToBits(float) => float.class(),
            Widen => Class::F32,
            Narrow => Class::F64,
        }
    }

    pub fn result_class(self) -> Class {
        use UnaryOp::*;
        match self {
            FloatToInt(_) | ToBits(_) => Class::Int,
            IntToFloat(float) | FromBits(float) => float.class(),
            Widen => Class::F64,
            Narrow => Class::F32,
            _ => self.operand_class(),
        }
    }

    pub fn may_fail(self) -> bool {
        matches!(self, UnaryOp::NegChecked | UnaryOp::AbsChecked | UnaryOp::FloatToInt(_))
    }

    /// The faults that this gives have no details.
    #[inline(always)]
    pub fn apply(self, x: i64) -> Result<i64, Fault> {
        use UnaryOp::*;
        Ok(match self {
            Neg => x.wrapping_neg(),
            NegChecked => x.checked_neg().ok_or(Fault::Overflow)?,
            Abs => x.wrapping_abs(),
            AbsChecked => x.checked_abs().ok_or(Fault::Overflow)?,
            Not => !x,
            FNeg(float) => x ^ float.sign_bit(),
            FAbs(float) => x & !float.sign_bit(),
            Sqrt(float) => float.encode(float.decode(x).sqrt()),
            Floor(float) => float.encode(float.decode(x).floor()),
            Ceil(float) => float.encode(float.decode(x).ceil()),
            // Going by way of a `real` would round twice.
            IntToFloat(Float::F32) => i64::from((x as f32).to_bits()),
            IntToFloat(Float::F64) => Float::F64.encode(x as f64),
            FloatToInt(float) => {
                const LIMIT: f64 = -(i64::MIN as f64);
                let number = float.decode(x);
                if (-LIMIT..LIMIT).contains(&number) { number as i64 } else { return Err(Fault::NotAnInteger) }
            }
            Widen => Float::F64.encode(Float::F32.decode(x)),
            Narrow => Float::F32.encode(Float::F64.decode(x)),
            ToBits(Float::F32) | FromBits(Float::F32) => i64::from(x as u32),
            ToBits(Float::F64) | FromBits(Float::F64) => x,
        })
    }
}

/// Both operands and the result have one class. Integer operations wrap unless they are `Checked`, every division
/// fails for a zero divisor, and shifts and rotations take their count modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// Rounds down.
    Div,
    AddChecked,
    SubChecked,
    MulChecked,
    /// Rounds down.
    DivChecked,
    /// Has the sign of the divisor, and never overflows.
    Mod,
    UnsignedDiv,
    UnsignedMod,
    Min,
    Max,
    And,
    Or,
    Xor,
    ShiftLeft,
    /// Shifts in zeros.
    ShiftRight,
    /// Shifts in copies of the sign.
    ShiftRightSigned,
    RotateLeft,
    RotateRight,
    FAdd(Float),
    FSub(Float),
    FMul(Float),
    FDiv(Float),
    /// Has the sign of the divisor.
    FMod(Float),
    /// A NaN gives way to the other operand. Of two zeros it is `rhs`.
    FMin(Float),
    /// As `FMin`.
    FMax(Float),
}

impl BinaryOp {
    pub fn class(self) -> Class {
        use BinaryOp::*;
        match self {
            FAdd(float) | FSub(float) | FMul(float) | FDiv(float) | FMod(float) | FMin(float) | FMax(float) => {
                float.class()
            }
            _ => Class::Int,
        }
    }

    pub fn may_fail(self) -> bool {
        use BinaryOp::*;
        matches!(self, AddChecked | SubChecked | MulChecked | Div | DivChecked | Mod | UnsignedDiv | UnsignedMod)
    }

    pub fn is_commutative(self) -> bool {
        use BinaryOp::*;
        matches!(self, Add | Mul | AddChecked | MulChecked | Min | Max | And | Or | Xor | FAdd(_) | FMul(_))
    }

    /// The faults that this gives have no details.
    #[inline(always)]
    pub fn apply(self, x: i64, y: i64) -> Result<i64, Fault> {
        use BinaryOp::*;
        Ok(match self {
            Div | DivChecked | Mod | UnsignedDiv | UnsignedMod if y == 0 => return Err(Fault::DivisionByZero),
            DivChecked if x == i64::MIN && y == -1 => return Err(Fault::Overflow),
            Add => x.wrapping_add(y),
            Sub => x.wrapping_sub(y),
            Mul => x.wrapping_mul(y),
            AddChecked => x.checked_add(y).ok_or(Fault::Overflow)?,
            SubChecked => x.checked_sub(y).ok_or(Fault::Overflow)?,
            MulChecked => x.checked_mul(y).ok_or(Fault::Overflow)?,
            Div | DivChecked => x.wrapping_div(y) - i64::from(was_rounded_up(x.wrapping_rem(y), y)),
            Mod => {
                let remainder = x.wrapping_rem(y);
                if was_rounded_up(remainder, y) { remainder + y } else { remainder }
            }
            UnsignedDiv => (x as u64 / y as u64) as i64,
            UnsignedMod => (x as u64 % y as u64) as i64,
            Min => x.min(y),
            Max => x.max(y),
            And => x & y,
            Or => x | y,
            Xor => x ^ y,
            ShiftLeft => x.wrapping_shl(y as u32),
            ShiftRight => (x as u64).wrapping_shr(y as u32) as i64,
            ShiftRightSigned => x.wrapping_shr(y as u32),
            RotateLeft => x.rotate_left(y as u32),
            RotateRight => x.rotate_right(y as u32),
            FAdd(float) => float.encode(float.decode(x) + float.decode(y)),
            FSub(float) => float.encode(float.decode(x) - float.decode(y)),
            FMul(float) => float.encode(float.decode(x) * float.decode(y)),
            FDiv(float) => float.encode(float.decode(x) / float.decode(y)),
            FMod(float) => float.encode(crate::real::floored_mod(float.decode(x), float.decode(y))),
            FMin(float) | FMax(float) if float.decode(y).is_nan() => x,
            FMin(float) if float.decode(x) < float.decode(y) => x,
            FMax(float) if float.decode(x) > float.decode(y) => x,
            FMin(_) | FMax(_) => y,
        })
    }
}

/// Whether a division toward zero that left `remainder` gave more than the true quotient.
#[inline(always)]
fn was_rounded_up(remainder: i64, divisor: i64) -> bool {
    remainder != 0 && (remainder ^ divisor) < 0
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Int(IntTest),
    Float(Float, FloatTest),
}

/// `Below` and `Above` compare without sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntTest {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Below,
    BelowEq,
    Above,
    AboveEq,
}

/// With a NaN, `Ne` and the `Not` tests hold, and the others do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatTest {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    NotLt,
    NotLe,
    NotGt,
    NotGe,
}

impl Condition {
    pub const EQ: Condition = Condition::Int(IntTest::Eq);
    pub const NE: Condition = Condition::Int(IntTest::Ne);
    pub const LT: Condition = Condition::Int(IntTest::Lt);
    pub const LE: Condition = Condition::Int(IntTest::Le);
    pub const GT: Condition = Condition::Int(IntTest::Gt);
    pub const GE: Condition = Condition::Int(IntTest::Ge);
    pub const BELOW: Condition = Condition::Int(IntTest::Below);
    pub const BELOW_EQ: Condition = Condition::Int(IntTest::BelowEq);
    pub const ABOVE: Condition = Condition::Int(IntTest::Above);
    pub const ABOVE_EQ: Condition = Condition::Int(IntTest::AboveEq);

    /// The class of both operands.
    pub fn class(self) -> Class {
        match self {
            Condition::Int(_) => Class::Int,
            Condition::Float(float, _) => float.class(),
        }
    }

    /// The condition that holds exactly when this one does not.
    pub fn negated(self) -> Condition {
        match self {
            Condition::Int(test) => Condition::Int(test.negated()),
            Condition::Float(float, test) => Condition::Float(float, test.negated()),
        }
    }

    /// The same condition for operands in the other order.
    pub fn swapped(self) -> Condition {
        match self {
            Condition::Int(test) => Condition::Int(test.swapped()),
            Condition::Float(float, test) => Condition::Float(float, test.swapped()),
        }
    }

    #[inline(always)]
    pub fn apply(self, x: i64, y: i64) -> bool {
        match self {
            Condition::Int(test) => test.apply(x, y),
            Condition::Float(float, test) => test.apply(float.decode(x), float.decode(y)),
        }
    }
}

/// Defines a method that exchanges the two tests of each pair, and leaves the rest as they are.
macro_rules! exchange {
    ($method:ident: $($one:ident $other:ident),* $(; $($same:ident),*)?) => {
        pub fn $method(self) -> Self {
            match self {
                $(Self::$one => Self::$other, Self::$other => Self::$one,)*
                $($(Self::$same => self,)*)?
            }
        }
    };
}

impl IntTest {
    exchange!(negated: Eq Ne, Lt Ge, Le Gt, Below AboveEq, BelowEq Above);
    exchange!(swapped: Lt Gt, Le Ge, Below Above, BelowEq AboveEq; Eq, Ne);

    #[inline(always)]
    pub fn apply(self, x: i64, y: i64) -> bool {
        match self {
            IntTest::Eq => x == y,
            IntTest::Ne => x != y,
            IntTest::Lt => x < y,
            IntTest::Le => x <= y,
            IntTest::Gt => x > y,
            IntTest::Ge => x >= y,
            IntTest::Below => (x as u64) < y as u64,
            IntTest::BelowEq => x as u64 <= y as u64,
            IntTest::Above => x as u64 > y as u64,
            IntTest::AboveEq => x as u64 >= y as u64,
        }
    }
}

impl FloatTest {
    exchange!(negated: Eq Ne, Lt NotLt, Le NotLe, Gt NotGt, Ge NotGe);
    exchange!(swapped: Lt Gt, Le Ge, NotLt NotGt, NotLe NotGe; Eq, Ne);

    #[inline(always)]
    pub fn apply(self, x: f64, y: f64) -> bool {
        let (less, at_most, greater, at_least) = (x < y, x <= y, x > y, x >= y);
        match self {
            FloatTest::Eq => x == y,
            FloatTest::Ne => x != y,
            FloatTest::Lt => less,
            FloatTest::Le => at_most,
            FloatTest::Gt => greater,
            FloatTest::Ge => at_least,
            FloatTest::NotLt => !less,
            FloatTest::NotLe => !at_most,
            FloatTest::NotGt => !greater,
            FloatTest::NotGe => !at_least,
        }
    }
}

/// What replaces a direct call of a library procedure whose formals are scalars taken by value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// The first argument as it is.
    Identity,
    Unary(UnaryOp),
    /// The first operation, then the second on its result.
    Chain(UnaryOp, UnaryOp),
    Binary(BinaryOp),
    /// A shift in which a count outside `0..64` moves every bit out.
    Shift(BinaryOp),
    Compare(Condition),
}
