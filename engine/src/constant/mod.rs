//! Values known at compile time. A constant means something only beside its type.
//!
//! Constants share their parts, so one of forty lines may stand for a tree of 2^40 nodes, and one of many lines may be
//! very deep. Nothing may walk one without remembering the [`Parts`] that it has seen, nor recurse through a union.

mod compare;
mod parts;
mod set;

use std::sync::Arc;

pub use parts::Parts;
use parts::{Summary, mix};
pub use set::BitSet;

use crate::program::ProcId;
use crate::types::TypeId;

/// How much of each end of a text goes into its hash.
const HASHED_BYTES: usize = 64;
const HEAVIEST_SMALL: u32 = 64;

#[derive(Clone, Debug)]
pub enum Const {
    /// Any ordinal, by its number; also `signal`.
    Int(i64),
    /// A `real32` is held already rounded.
    Real(f64),
    Text(Arc<str>),
    /// The nil of a reference, procedure, `optional` or `any`.
    Nil,
    /// A top-level procedure.
    Procedure(ProcId),
    Set(BitSet),
    Record(Parts),
    /// If a fixed array has more elements than these, the last repeats. An open array has exactly these.
    Array(Parts),
    /// A union's variant and its payload, a `Record`.
    Variant(u32, Arc<Const>),
    /// An `optional` that is not nil.
    Present(Arc<Const>),
    /// What it holds is not nil, an `optional` or another `any`.
    Any(TypeId, Arc<Const>),
    /// A fresh empty list or map at each use. Only defaults hold one.
    Empty,
    /// A Modula-3 constructor with this ordinal outside its part's type: a runtime error at each use, not a static one.
    /// It is never part of another constant, nor a field's default.
    OutOfRange(i64, TypeId),
}

impl Const {
    /// The lengths of an array's first dimensions.
    pub fn lengths(&self, dimensions: usize) -> impl Iterator<Item = usize> {
        let mut inner = Some(self);
        (0..dimensions).map(move |_| {
            let parts = if let Some(Const::Array(parts)) = inner { &parts[..] } else { &[] };
            inner = parts.first();
            parts.len()
        })
    }

    /// The element at `index` of an array constant.
    pub fn element(elements: &[Const], index: usize) -> Option<&Const> {
        elements.get(index).or(elements.last())
    }

    /// Whether each use must build a new value, so that it cannot lie in shared read-only memory.
    pub fn is_fresh(&self) -> bool {
        self.collections() > 0
    }

    /// How many lists and maps it holds, up to `u32::MAX`. A repeated element counts once.
    pub fn collections(&self) -> u32 {
        self.summary().collections
    }

    /// Whether all of its bytes are zero.
    pub fn is_zero(&self) -> bool {
        self.summary().is_zero
    }

    /// Whether it has so few parts, shared or not, that a plain walk over it costs next to nothing.
    pub fn is_small(&self) -> bool {
        self.summary().weight <= HEAVIEST_SMALL
    }

    /// The same for equal constants, and for [identical](Self::is_identical) ones.
    pub fn hash(&self) -> u64 {
        self.summary().hash
    }

    /// What a variant, an `optional` or an `any` holds.
    pub fn wrapped(&self) -> Option<&Const> {
        match self {
            Const::Variant(_, inner) | Const::Present(inner) | Const::Any(_, inner) => Some(inner),
            _ => None,
        }
    }

    /// Where its outermost shared part lies, if it has one.
    pub fn address(&self) -> Option<usize> {
        match self {
            Const::Record(parts) | Const::Array(parts) => Some(parts.address()),
            Const::Set(set) => Some(set.address()),
            Const::Text(text) => Some(text.as_ptr().addr()),
            _ => self.wrapped().map(|inner| std::ptr::from_ref(inner).addr()),
        }
    }

    fn summary(&self) -> Summary {
        match self {
            &Const::Int(value) | &Const::OutOfRange(value, _) => {
                Summary::leaf(value as u64, matches!(self, Const::Int(0)))
            }
            // Adding zero gives both zeros one hash.
            Const::Real(value) => Summary::leaf((value + 0.0).to_bits(), value.to_bits() == 0),
            Const::Text(text) => {
                let (start, rest) = text.as_bytes().split_at(text.len().min(HASHED_BYTES));
                let ends = start.chunks(8).chain(rest[rest.len().saturating_sub(HASHED_BYTES)..].chunks(8));
                let words = ends.map(|bytes| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
                Summary::leaf(words.fold(text.len() as u64, mix), false)
            }
            Const::Nil => Summary::leaf(0, true),
            Const::Procedure(procedure) => Summary::leaf(mix(1, procedure.0.into()), false),
            Const::Set(set) => Summary::leaf(set.hash(), set.is_empty()),
            Const::Record(parts) | Const::Array(parts) => parts.summary(),
            Const::Variant(tag, inner) | Const::Any(TypeId(tag), inner) => inner.summary().tagged((*tag).into()),
            Const::Present(inner) => inner.summary().tagged(0),
            Const::Empty => Summary { collections: 1, ..Summary::leaf(1, false) },
        }
    }
}
