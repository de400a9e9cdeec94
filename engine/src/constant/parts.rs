//! The parts of a constant record or array, which many constants may share.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::Const;

#[derive(Clone)]
pub struct Parts(Arc<Node>);

struct Node {
    summary: Summary,
    parts: Vec<Const>,
}

/// What a walk over the whole of a constant would find. It is kept, because shared parts make that walk exponential.
#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub hash: u64,
    pub weight: u32,
    pub collections: u32,
    pub is_zero: bool,
}

impl Summary {
    pub fn leaf(hash: u64, is_zero: bool) -> Summary {
        Summary { hash, weight: 1, collections: 0, is_zero }
    }

    /// That of a constant which wraps this one with a tag.
    pub fn tagged(self, tag: u64) -> Summary {
        Summary { hash: mix(self.hash, tag), weight: self.weight.saturating_add(1), is_zero: false, ..self }
    }
}

pub(super) fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash.rotate_left(23) ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

impl Parts {
    /// The same for all that share these parts, and for no others while they live.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(super) fn summary(&self) -> Summary {
        self.0.summary
    }
}

impl From<Vec<Const>> for Parts {
    fn from(mut parts: Vec<Const>) -> Parts {
        parts.shrink_to_fit();
        let summary = parts.iter().map(Const::summary).fold(Summary::leaf(0, true), |whole, part| Summary {
            hash: mix(whole.hash, part.hash),
            weight: whole.weight.saturating_add(part.weight),
            collections: whole.collections.saturating_add(part.collections),
            is_zero: whole.is_zero && part.is_zero,
        });
        Parts(Arc::new(Node { summary, parts }))
    }
}

impl FromIterator<Const> for Parts {
    fn from_iter<I: IntoIterator<Item = Const>>(parts: I) -> Parts {
        Vec::from_iter(parts).into()
    }
}

impl Deref for Parts {
    type Target = [Const];

    fn deref(&self) -> &[Const] {
        &self.0.parts
    }
}

impl fmt::Debug for Parts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.summary().weight {
            ..=100 => self.0.parts.fmt(formatter),
            _ => write!(formatter, "[{} parts]", self.len()),
        }
    }
}

/// Constants of a union nest to any depth, so dropping one must not recurse.
impl Drop for Node {
    fn drop(&mut self) {
        let mut orphans = std::mem::take(&mut self.parts);
        while let Some(constant) = orphans.pop() {
            match constant {
                Const::Record(Parts(node)) | Const::Array(Parts(node)) => {
                    Arc::into_inner(node).into_iter().for_each(|mut node| orphans.append(&mut node.parts));
                }
                Const::Variant(_, inner) | Const::Present(inner) | Const::Any(_, inner) => {
                    orphans.extend(Arc::into_inner(inner));
                }
                _ => {}
            }
        }
    }
}
