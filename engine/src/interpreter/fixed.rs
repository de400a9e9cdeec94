//! Operators and operand forms as types, so that each combination gets a handler of its own.

use super::machine::{Choice, Continuation, Dispatch, Machine, Op, Step};
use crate::bytecode::Float::{F32, F64};
use crate::bytecode::{BinaryOp, Condition, FloatTest, UnaryOp};
use crate::types::Mem;

/// Tells the types of one parameter of a step apart. The number is below 64.
pub(super) trait Numbered {
    const NUMBER: u32;
}

pub(super) trait Fixed<T>: Numbered {
    const VALUE: T;
}

/// A step for each value of `T`.
pub(super) trait Family<T> {
    type Member<Value: Fixed<T>>: Step;
}

/// Declares a module with a type for each value, and `choose`, which picks the member of a family for a value.
macro_rules! fixed {
    ($module:ident: $ty:ty { $($name:ident = $value:expr,)* }) => {
        pub(super) mod $module {
            use super::*;

            enum Number {
                $($name,)*
            }

            $(
                pub struct $name;

                impl Numbered for $name {
                    const NUMBER: u32 = Number::$name as u32;
                }

                impl Fixed<$ty> for $name {
                    const VALUE: $ty = $value;
                }
            )*

            pub(in crate::interpreter) fn choose<Steps: Family<$ty>>(value: $ty) -> Choice {
                match value {
                    $($name::VALUE => Choice::of::<Steps::Member<$name>>(),)*
                }
            }
        }
    };
}

fixed!(unary: UnaryOp {
    Neg = UnaryOp::Neg, NegChecked = UnaryOp::NegChecked, Abs = UnaryOp::Abs, AbsChecked = UnaryOp::AbsChecked,
    Not = UnaryOp::Not, Widen = UnaryOp::Widen, Narrow = UnaryOp::Narrow,
    FNeg = UnaryOp::FNeg(F64), FNeg32 = UnaryOp::FNeg(F32),
    FAbs = UnaryOp::FAbs(F64), FAbs32 = UnaryOp::FAbs(F32),
    Sqrt = UnaryOp::Sqrt(F64), Sqrt32 = UnaryOp::Sqrt(F32),
    Floor = UnaryOp::Floor(F64), Floor32 = UnaryOp::Floor(F32),
    Ceil = UnaryOp::Ceil(F64), Ceil32 = UnaryOp::Ceil(F32),
    ToFloat = UnaryOp::IntToFloat(F64), ToFloat32 = UnaryOp::IntToFloat(F32),
    ToInt = UnaryOp::FloatToInt(F64), ToInt32 = UnaryOp::FloatToInt(F32),
    ToBits = UnaryOp::ToBits(F64), ToBits32 = UnaryOp::ToBits(F32),
    FromBits = UnaryOp::FromBits(F64), FromBits32 = UnaryOp::FromBits(F32),
});

fixed!(binary: BinaryOp {
    Add = BinaryOp::Add, Sub = BinaryOp::Sub, Mul = BinaryOp::Mul, Div = BinaryOp::Div, Mod = BinaryOp::Mod,
    AddChecked = BinaryOp::AddChecked, SubChecked = BinaryOp::SubChecked,
    MulChecked = BinaryOp::MulChecked, DivChecked = BinaryOp::DivChecked,
    UnsignedDiv = BinaryOp::UnsignedDiv, UnsignedMod = BinaryOp::UnsignedMod,
    Min = BinaryOp::Min, Max = BinaryOp::Max, And = BinaryOp::And, Or = BinaryOp::Or, Xor = BinaryOp::Xor,
    ShiftLeft = BinaryOp::ShiftLeft, ShiftRight = BinaryOp::ShiftRight, ShiftRightSigned = BinaryOp::ShiftRightSigned,
    RotateLeft = BinaryOp::RotateLeft, RotateRight = BinaryOp::RotateRight,
    FAdd = BinaryOp::FAdd(F64), FAdd32 = BinaryOp::FAdd(F32),
    FSub = BinaryOp::FSub(F64), FSub32 = BinaryOp::FSub(F32),
    FMul = BinaryOp::FMul(F64), FMul32 = BinaryOp::FMul(F32),
    FDiv = BinaryOp::FDiv(F64), FDiv32 = BinaryOp::FDiv(F32),
    FMod = BinaryOp::FMod(F64), FMod32 = BinaryOp::FMod(F32),
    FMin = BinaryOp::FMin(F64), FMin32 = BinaryOp::FMin(F32),
    FMax = BinaryOp::FMax(F64), FMax32 = BinaryOp::FMax(F32),
});

fixed!(test: Condition {
    Eq = Condition::EQ, Ne = Condition::NE, Lt = Condition::LT, Le = Condition::LE, Gt = Condition::GT,
    Ge = Condition::GE, Below = Condition::BELOW, BelowEq = Condition::BELOW_EQ, Above = Condition::ABOVE,
    AboveEq = Condition::ABOVE_EQ,
    FEq = Condition::Float(F64, FloatTest::Eq), FEq32 = Condition::Float(F32, FloatTest::Eq),
    FNe = Condition::Float(F64, FloatTest::Ne), FNe32 = Condition::Float(F32, FloatTest::Ne),
    FLt = Condition::Float(F64, FloatTest::Lt), FLt32 = Condition::Float(F32, FloatTest::Lt),
    FLe = Condition::Float(F64, FloatTest::Le), FLe32 = Condition::Float(F32, FloatTest::Le),
    FGt = Condition::Float(F64, FloatTest::Gt), FGt32 = Condition::Float(F32, FloatTest::Gt),
    FGe = Condition::Float(F64, FloatTest::Ge), FGe32 = Condition::Float(F32, FloatTest::Ge),
    NotLt = Condition::Float(F64, FloatTest::NotLt), NotLt32 = Condition::Float(F32, FloatTest::NotLt),
    NotLe = Condition::Float(F64, FloatTest::NotLe), NotLe32 = Condition::Float(F32, FloatTest::NotLe),
    NotGt = Condition::Float(F64, FloatTest::NotGt), NotGt32 = Condition::Float(F32, FloatTest::NotGt),
    NotGe = Condition::Float(F64, FloatTest::NotGe), NotGe32 = Condition::Float(F32, FloatTest::NotGe),
});

/// The scalars that differ to the interpreter, which keeps reals as bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    Whole,
}

impl Width {
    pub fn of(mem: Mem) -> Width {
        match mem {
            Mem::I8 => Width::I8,
            Mem::U8 => Width::U8,
            Mem::I16 => Width::I16,
            Mem::U16 => Width::U16,
            Mem::I32 => Width::I32,
            Mem::U32 | Mem::F32 => Width::U32,
            Mem::I64 | Mem::F64 | Mem::Ref | Mem::Word => Width::Whole,
        }
    }

    #[inline(always)]
    pub fn mem(self) -> Mem {
        [Mem::I8, Mem::U8, Mem::I16, Mem::U16, Mem::I32, Mem::U32, Mem::Word][self as usize]
    }
}

fixed!(width: Width {
    I8 = Width::I8, U8 = Width::U8, I16 = Width::I16, U16 = Width::U16, I32 = Width::I32, U32 = Width::U32,
    Whole = Width::Whole,
});

macro_rules! numbered {
    ($($(#[$doc:meta])* $name:ident = $number:literal;)*) => {$(
        $(#[$doc])*
        pub(super) struct $name;

        impl Numbered for $name {
            const NUMBER: u32 = $number;
        }
    )*};
}

numbered! {
    /// The register `y`.
    Slot = 0;
    /// The bits of `y`.
    Imm = 1;

    /// The register `a`, plus `x`.
    Based = 0;
    /// `x` itself.
    Absolute = 1;
    /// [`Based`], plus the register `b` times `c`.
    Indexed = 2;
    /// [`Absolute`], plus the register `b` times `c`.
    AbsoluteIndexed = 3;

    /// To any operation.
    Ahead = 0;
    /// To the head of a loop, as every backward jump is.
    Back = 1;
}

/// Where an operand comes from.
pub(super) trait Source: Numbered {
    unsafe fn read(machine: Machine, op: &Op) -> i64;
}

impl Source for Slot {
    #[inline(always)]
    unsafe fn read(machine: Machine, op: &Op) -> i64 {
        // SAFETY: the promise in `machine`.
        unsafe { machine.get(op.y as usize) }
    }
}

impl Source for Imm {
    #[inline(always)]
    unsafe fn read(_: Machine, op: &Op) -> i64 {
        op.y
    }
}

/// How an address is formed.
pub(super) trait Place: Numbered {
    #[inline(always)]
    unsafe fn address(machine: Machine, op: &Op) -> *mut u8 {
        let is_based = Self::NUMBER == Based::NUMBER || Self::NUMBER == Indexed::NUMBER;
        let is_indexed = Self::NUMBER >= Indexed::NUMBER;
        // SAFETY: the promise in `machine`.
        unsafe {
            let base = if is_based { machine.get(op.a) } else { 0 };
            let scaled = if is_indexed { machine.get(op.b).wrapping_mul(op.c.into()) } else { 0 };
            base.wrapping_add(op.x).wrapping_add(scaled) as *mut u8
        }
    }
}

impl Place for Based {}
impl Place for Absolute {}
impl Place for Indexed {}
impl Place for AbsoluteIndexed {}

/// Where a jump of `x` bytes leads.
pub(super) trait Direction: Numbered {
    type Landing: Continuation;
}

impl Direction for Ahead {
    type Landing = Dispatch;
}

impl Direction for Back {
    type Landing = (super::steps::Loop, Dispatch);
}
