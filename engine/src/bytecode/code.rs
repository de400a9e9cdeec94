//! A procedure's bytecode with the tables that its instructions index.

use std::ops::Range;

use super::{Instr, Pc};
use crate::name::Name;
use crate::source::Span;
use crate::types::{Class, TypeId};

#[derive(Clone, Debug, Default)]
pub struct Code {
    pub instrs: Vec<Instr>,
    /// Where each instruction came from.
    pub spans: Vec<Span>,
    /// In order, and no two overlap.
    pub handlers: Vec<Handler>,
    /// The words that the procedure takes, in registers from 0; its environment, if it has one, is the last.
    pub parameters: Vec<Class>,
    pub results: Vec<Class>,
    /// How many slots the registers, windows and frame variables need.
    pub frame_size: u32,
    pub texts: Vec<Box<str>>,
    pub shapes: Vec<ShapeRequest>,
    pub tables: Vec<SwitchTable>,
    /// One for each [`Instr::Call`], in order.
    pub sites: Vec<CallSite>,
    pub dynamic_sites: Vec<DynamicSite>,
    /// The pool that `sites` slice.
    pub classes: Vec<Class>,
    /// The pool that `sites` slice.
    pub bindings: Vec<Binding>,
    pub pauses: Pauses,
    /// It was split off from the procedure whose name it has, to be a task or a sink of a flow.
    pub is_part: bool,
}

/// How a call of a procedure may let other tasks run, or halt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pauses {
    /// It may wait, other than for a formal or for the consumer of what it publishes.
    pub waits: bool,
    /// It may have several tasks under way at once.
    pub branches: bool,
    /// A `stop` stands in it, or in what it calls by name.
    pub stops: bool,
}

impl Pauses {
    pub fn or(self, other: Pauses) -> Pauses {
        Pauses {
            waits: self.waits || other.waits,
            branches: self.branches || other.branches,
            stops: self.stops || other.stops,
        }
    }
}

macro_rules! pool_ids {
    ($($id:ident indexes $pool:ident: $item:ty;)*) => {$(
        #[doc = concat!("An index into [`Code::", stringify!($pool), "`].")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $id(pub u32);

        impl std::ops::Index<$id> for Code {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$pool[id.0 as usize]
            }
        }
    )*};
}

pool_ids! {
    TextId indexes texts: str;
    ShapeId indexes shapes: ShapeRequest;
    TableId indexes tables: SwitchTable;
    SiteId indexes sites: CallSite;
    DynamicSiteId indexes dynamic_sites: DynamicSite;
}

impl Code {
    pub fn arguments_at(&self, site: SiteId) -> &[Class] {
        slice(&self.classes, &self[site].arguments)
    }

    pub fn results_at(&self, site: SiteId) -> &[Class] {
        slice(&self.classes, &self[site].results)
    }

    /// How each formal was bound; empty for a call that the source does not show.
    pub fn bindings_at(&self, site: SiteId) -> &[Binding] {
        slice(&self.bindings, &self[site].bindings)
    }
}

fn slice<'a, T>(pool: &'a [T], range: &Range<u32>) -> &'a [T] {
    &pool[range.start as usize..range.end as usize]
}

/// A failure of an instruction in `start..end` goes on at `target`, which is a call of `Catch`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler {
    pub start: Pc,
    pub end: Pc,
    pub target: Pc,
}

/// A kind of heap object. Types here are canonical.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ShapeRequest {
    /// What a value of this object, `ref` or text type points at. For a `ref` to an open array, that is a heap array.
    Referent(TypeId),
    /// A heap array that no `ref` type describes: the private copy of an open array.
    OpenArray { element: TypeId, dimensions: u32 },
    /// One value of this type, as its payload.
    Box(TypeId),
    /// The header of a list of this list type. All zero, it is an empty list.
    List(TypeId),
    /// The buffer of a list with elements of this type.
    Buffer(TypeId),
    /// The variables that closures share: a payload of `bytes`, where the words at these offsets into the payload
    /// may be references.
    Environment { bytes: u32, references: Box<[u32]> },
}

impl ShapeRequest {
    pub fn ty(&self) -> Option<TypeId> {
        use ShapeRequest::*;
        match *self {
            Referent(ty) | OpenArray { element: ty, .. } | Box(ty) | List(ty) | Buffer(ty) => Some(ty),
            Environment { .. } => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SwitchTable {
    /// The value that `targets[0]` is for.
    pub low: i64,
    pub targets: Vec<Pc>,
    pub default: Pc,
}

impl SwitchTable {
    pub fn target(&self, value: i64) -> Pc {
        let entry = usize::try_from(value.wrapping_sub(self.low) as u64).ok().and_then(|at| self.targets.get(at));
        entry.copied().unwrap_or(self.default)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CallSite {
    pub arguments: Range<u32>,
    pub results: Range<u32>,
    pub bindings: Range<u32>,
}

/// What the binder decided for one formal. It changes nothing at run time: it is there to be explained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binding {
    pub formal: Name,
    pub origin: Origin,
    pub transfer: Transfer,
    /// The formal's first word in the window.
    pub word: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Positional,
    Keyword,
    Default,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// The value itself.
    Registers,
    /// The address of a private copy, for a value formal.
    Copy,
    /// The address of the actual, for a `var` or `shared` formal.
    Alias,
    /// The address of the actual, for a `readonly` formal.
    ReadonlyAlias,
    /// The address of a temporary, for a `readonly` formal whose actual is not a designator of its type.
    ReadonlyCopy,
    /// The address of a temporary that is assigned to the actual afterwards.
    CopyOut,
}

/// A call through `any`, which is bound when it runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DynamicSite {
    pub actuals: Box<[DynamicActual]>,
    /// The caller is isolated, so the callee must be.
    pub is_isolated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DynamicActual {
    pub keyword: Option<Name>,
    /// The static type, canonical.
    pub ty: TypeId,
    /// Whether the address that comes with it, if one does, may be written through.
    pub is_writable: bool,
}
