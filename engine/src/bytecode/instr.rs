//! The instructions and their operands.

use super::{BinaryOp, Condition, DynamicSiteId, Fault, Routine, ShapeId, SiteId, TableId, TextId, UnaryOp};
use crate::program::{GlobalId, ProcId};
use crate::types::{Class, Mem, TypeId};

/// A slot of the frame. The parameters arrive in the first ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(pub u16);

impl Reg {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    /// The register `count` places further on.
    pub fn plus(self, count: usize) -> Reg {
        Reg(self.0.wrapping_add(count as u16))
    }
}

/// The index of an instruction.
pub type Pc = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Reg(Reg),
    /// The bits that a register would hold, in the class that the instruction expects: reals are immediates too.
    Imm(i64),
}

impl From<Reg> for Operand {
    fn from(reg: Reg) -> Self {
        Operand::Reg(reg)
    }
}

impl From<i64> for Operand {
    fn from(bits: i64) -> Self {
        Operand::Imm(bits)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Reg(Reg),
    /// The first byte of a module variable.
    Global(GlobalId),
}

/// A register that counts elements of `stride` bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Index {
    pub reg: Reg,
    pub stride: u32,
}

/// `base + index * stride + offset`. Only the whole sum is sure to lie inside the object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub base: Base,
    pub index: Option<Index>,
    pub offset: i32,
}

impl Address {
    pub fn at(base: Reg, offset: i32) -> Address {
        Address { base: Base::Reg(base), index: None, offset }
    }
}

/// What a load or store may touch.
///
/// An `offset` here is that of the scalar in its object or element, with every inner array index taken as the first.
/// The language never reinterprets memory, so accesses with different [`Mem`]s never overlap either.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    /// Through an alias: any variable.
    Unknown,
    Global(GlobalId),
    /// Part of an [`Instr::Alloca`] of this procedure.
    Frame,
    /// Part of a heap object. `owner` is the class that declares the field, or the referent of a `ref`.
    Field {
        owner: TypeId,
        offset: u32,
    },
    /// Part of an element of a list or of a heap open array.
    Element {
        element: TypeId,
        offset: u32,
    },
    /// Part of an environment that `owner` made for its closures.
    Captured {
        owner: ProcId,
        offset: u32,
    },
    /// The length, elements or capacity of a list, or the length of a map, by offset. No alias points there.
    Header {
        offset: u32,
    },
    /// Written only while its object is being made, before any load of it and with no loop between.
    Immutable,
}

impl Region {
    /// Whether a store to one region may change what a load from the other gives.
    pub fn may_overlap(self, other: Region) -> bool {
        match (self, other) {
            (Region::Unknown, region) | (region, Region::Unknown) => {
                !matches!(region, Region::Header { .. } | Region::Immutable)
            }
            _ => self == other,
        }
    }
}

/// Something that lives as long as the code, and whose address is known once the code is linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Text(TextId),
    /// The one closure of a procedure that has no environment.
    Closure(ProcId),
    Shape(ShapeId),
    /// The plan cache that [`Routine::CallAny`] takes.
    DynamicSite(DynamicSiteId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// A script procedure or a native.
    Direct(ProcId),
    /// The procedure of the closure in a register below the window. Earlier instructions have checked it for nil
    /// and loaded its environment as the last argument, which a callee without an environment does not declare.
    Closure(Reg),
    /// A slot in the method table of the first argument, which is not nil. An empty slot is [`Fault::NilMethod`].
    Method(u32),
    Routine(Routine),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instr {
    /// `dst := bits`
    Const {
        dst: Reg,
        class: Class,
        bits: i64,
    },
    /// `dst := src`
    Move {
        dst: Reg,
        class: Class,
        src: Reg,
    },
    /// `dst :=` the address of `literal`, never nil.
    Literal {
        dst: Reg,
        literal: Literal,
    },
    /// `dst := op(src)`
    Unary {
        op: UnaryOp,
        dst: Reg,
        src: Reg,
    },
    /// `dst := lhs op rhs`
    Binary {
        op: BinaryOp,
        dst: Reg,
        lhs: Reg,
        rhs: Operand,
    },
    /// `dst :=` 1 if `lhs condition rhs`, else 0.
    Compare {
        condition: Condition,
        dst: Reg,
        lhs: Reg,
        rhs: Operand,
    },

    /// `dst := address`, touching no memory.
    AddressOf {
        dst: Reg,
        address: Address,
    },
    /// `dst :=` the scalar at `address`, extended to a word as `mem` says.
    Load {
        mem: Mem,
        dst: Reg,
        address: Address,
        region: Region,
    },
    /// The scalar at `address` `:= src`, which fits `mem`.
    Store {
        mem: Mem,
        src: Operand,
        address: Address,
        region: Region,
    },
    /// Copies `bytes` from the address in `from` to the address in `to`. The two may overlap.
    /// It may write wherever [`Region::Unknown`] may, and is what fills a fresh box.
    Copy {
        to: Reg,
        from: Reg,
        bytes: u32,
        has_references: bool,
    },
    /// Clears `bytes` at the address in `to`. It may write wherever [`Region::Unknown`] may.
    Zero {
        to: Reg,
        bytes: u32,
    },
    /// Begins a variable with undefined contents: `dst :=` its address. The interpreter keeps it in the slots
    /// `slot..slot + words`, which no operand names and no window covers while it is in use.
    Alloca {
        dst: Reg,
        slot: Reg,
        words: u16,
    },
    /// `dst :=` a zeroed heap object of a shape with a fixed size. Only a limit can stop it.
    New {
        dst: Reg,
        shape: ShapeId,
    },
    /// `dst :=` a closure of `procedure`; `is_local` is 0 or 1. Only a limit can stop it.
    NewClosure {
        dst: Reg,
        procedure: ProcId,
        environment: Reg,
        is_local: Operand,
    },
    /// `dst :=` 1 if `object`, which is not nil, has the type of `shape` or a subtype of it, else 0.
    IsSubtype {
        dst: Reg,
        object: Reg,
        shape: ShapeId,
    },

    /// Fails with `fault.message([lhs, rhs, 0])` unless `lhs condition rhs`, which compares integers.
    /// A nil check is `NE` with 0, and a bounds check is `BELOW` with the length.
    Check {
        condition: Condition,
        lhs: Reg,
        rhs: Operand,
        fault: Fault,
    },
    /// Fails with `fault.message([value, low, high])` unless `low <= value <= high`. Here `low <= high`.
    CheckRange {
        value: Reg,
        low: i64,
        high: i64,
        fault: Fault,
    },
    /// Fails with `fault.message([0, 0, 0])`.
    Fail {
        fault: Fault,
    },

    Jump {
        target: Pc,
    },
    /// Jumps if `lhs condition rhs`.
    Branch {
        condition: Condition,
        lhs: Reg,
        rhs: Operand,
        target: Pc,
    },
    /// Jumps to where `table` sends `value`.
    Switch {
        value: Reg,
        table: TableId,
    },
    /// Ends a pass of a counted loop. Adds `step`, which is not 0, to `counter`, and jumps if the old `counter` was
    /// less than `limit` (greater, for a negative step). The sum may wrap only when the jump is not taken.
    Step {
        counter: Reg,
        limit: Operand,
        step: i32,
        target: Pc,
    },
    /// The head of a loop: counts a pass, polls for an interrupt and burns one unit of fuel. Only a limit can stop it.
    Loop,
    /// Pays for the large `Copy`, `Zero` or `New` that follows, even where that is optimised away. Only a limit can stop it.
    Burn {
        units: u32,
    },
    /// Calls with the arguments in consecutive registers from `window`. The results come back there, and every
    /// register from `window` up is clobbered. `site` gives the classes of both.
    Call {
        callee: Callee,
        window: Reg,
        site: SiteId,
    },
    /// Returns the procedure's results, which lie in consecutive registers from `first`.
    Return {
        first: Reg,
    },
}

/// One unit of fuel pays for copying, comparing or making this many bytes.
pub const BYTES_PER_FUEL: usize = 64;

/// The fuel for making or copying one value. Most values are small enough to be part of a call or a pass of a loop.
pub fn fuel_for_value(bytes: usize) -> u32 {
    if bytes < 16 * BYTES_PER_FUEL { 0 } else { (bytes / BYTES_PER_FUEL) as u32 }
}
