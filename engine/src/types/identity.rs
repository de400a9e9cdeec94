//! When two nodes are the same type: when their expansions, infinite perhaps, are equal.

use hashbrown::HashSet;

use super::hash::Hashes;
use super::{Field, Object, Signature, Type, TypeId, Types};

/// Pairs of types that must be the same for the answer to be yes.
type Obligations = smallvec::SmallVec<[(TypeId, TypeId); 8]>;

/// What comparing one part of two types spends.
const STEP: u64 = 2;
/// What an answer spends in a table too large for any cache.
const REMEMBERED: u64 = 200;
/// An answer is remembered if it has cost more.
const MOST_SPENT_TWICE: u64 = 32 * STEP;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Relation {
    Same,
    Interchangeable,
}

impl Types {
    #[inline]
    pub fn same(&self, a: TypeId, b: TypeId) -> bool {
        a == b || self.same_expansion(a, b)
    }

    /// Whether they are the same, or Modula-3 records that differ only in their fields' defaults. The definition
    /// tells such records apart, but compilers have always let one stand for the other.
    pub fn interchangeable(&self, a: TypeId, b: TypeId) -> bool {
        match (&self[a], &self[b]) {
            (Type::Record(x), Type::Record(y)) if a != b && x.brand.is_none() && y.brand.is_none() => {
                self.remembering(Relation::Interchangeable, a, b, || {
                    pairwise(&x.fields, &y.fields, |x, y| {
                        self.budget.spend(STEP);
                        x.name == y.name && self.interchangeable(x.ty, y.ty)
                    })
                })
            }
            _ => self.same(a, b),
        }
    }

    fn remembered(&self, relation: Relation, a: TypeId, b: TypeId) -> Option<bool> {
        self.comparisons.borrow().get(&(relation, a, b)).copied()
    }

    fn remembering(&self, relation: Relation, a: TypeId, b: TypeId, compare: impl FnOnce() -> bool) -> bool {
        self.remembered(relation, a, b).unwrap_or_else(|| {
            let before = self.budget.spent();
            let answer = compare();
            if self.budget.spent() - before > MOST_SPENT_TWICE {
                self.budget.spend(REMEMBERED);
                self.comparisons.borrow_mut().insert((relation, a, b), answer);
            }
            answer
        })
    }

    fn same_expansion(&self, a: TypeId, b: TypeId) -> bool {
        self.remembering(Relation::Same, a, b, || {
            let (mut open, mut assumed) = (Obligations::new(), HashSet::new());
            let mut is_same = self.same_top(a, b, &mut open);
            self.budget.spend_on(open.len(), STEP);
            while is_same && let Some((a, b)) = open.pop() {
                if a != b && assumed.insert((a, b)) {
                    let before = open.len();
                    is_same = self.remembered(Relation::Same, a, b).unwrap_or_else(|| self.same_top(a, b, &mut open));
                    self.budget.spend_on(open.len() - before + 10, STEP);
                }
            }
            if is_same && assumed.len() as u64 * STEP > MOST_SPENT_TWICE {
                self.comparisons.borrow_mut().extend(assumed.into_iter().map(|(a, b)| ((Relation::Same, a, b), true)));
            }
            is_same
        })
    }

    pub(super) fn revealed(&self, id: TypeId) -> TypeId {
        if let Type::Opaque { revealed: Some(concrete), .. } = self[id] { concrete } else { self.origin(id) }
    }

    /// Compares the outermost constructors, and leaves their parts in `open`.
    fn same_top(&self, a: TypeId, b: TypeId, open: &mut Obligations) -> bool {
        let (a, b) = (self.revealed(a), self.revealed(b));
        let mut if_same = |x: &TypeId, y: &TypeId| {
            open.push((*x, *y));
            true
        };
        match (&self[a], &self[b]) {
            _ if a == b => true,
            (Type::Enum(x), Type::Enum(y)) => pairwise(x, y, |x, y| {
                self.budget.spend(1);
                x == y
            }),
            (Type::Subrange { base: x, .. }, Type::Subrange { base: y, .. }) => {
                (self.bounds(a) == self.bounds(b) || self.count(a) == 0 && self.count(b) == 0) && if_same(x, y)
            }
            (Type::Packed { bits: m, base: x }, Type::Packed { bits: n, base: y }) => m == n && if_same(x, y),
            (Type::Set(x), Type::Set(y))
            | (Type::OpenArray(x), Type::OpenArray(y))
            | (Type::BoundedArray(x), Type::BoundedArray(y))
            | (Type::Optional(x), Type::Optional(y))
            | (Type::List(x), Type::List(y)) => if_same(x, y),
            (Type::Array { index: i, element: x }, Type::Array { index: j, element: y })
            | (Type::Map { key: i, value: x }, Type::Map { key: j, value: y }) => if_same(i, j) && if_same(x, y),
            (Type::Ref { target: x, brand: i, is_traced: m }, Type::Ref { target: y, brand: j, is_traced: n }) => {
                i == j && m == n && if_same(x, y)
            }
            (Type::Record(x), Type::Record(y)) => x.brand == y.brand && same_fields(&x.fields, &y.fields, open),
            (Type::Union(x), Type::Union(y)) => x.brand == y.brand,
            (Type::Object(x), Type::Object(y)) => same_object(x, y, open),
            (Type::Procedure(x), Type::Procedure(y)) => same_signature(x, y, open),
            _ => false,
        }
    }

    /// Makes an opaque type whose identity has been asked for give way to its revelation. That takes over its hash,
    /// which other types have taken in.
    pub(super) fn merge_identity(&mut self, opaque: TypeId, concrete: TypeId) {
        if let Some(&Hashes::Finite(hash)) = self.entries[opaque].hashes.get() {
            self.entries[concrete].hashes = Hashes::Finite(hash).into();
            self.entries[opaque].canonical.take();
            self.canonical.get_mut().entry(hash).or_default().retain(|&known| known != opaque);
        }
    }

    /// The one id that all nodes of a type share: its identity at run time. Only for complete types.
    pub fn canonical(&self, id: TypeId) -> TypeId {
        if id <= TypeId::MUTEX {
            return id;
        }
        // A load that is being refused needs no answer, and must not leave a wrong one.
        if self.budget.is_exhausted() {
            return id;
        }
        *self.entries[id].canonical.get_or_init(|| {
            let id = self.revealed(id);
            let built_in = [TypeId::BYTE_CHAR, TypeId::CARDINAL, TypeId::LONGCARD];
            let mut buckets = self.canonical.borrow_mut();
            let bucket = buckets.entry(self.hash(id)).or_default();
            let known = built_in.iter().chain(bucket.iter()).copied().find(|&known| self.same(known, id));
            known.unwrap_or_else(|| {
                bucket.push(id);
                id
            })
        })
    }
}

fn pairwise<T>(xs: &[T], ys: &[T], mut same: impl FnMut(&T, &T) -> bool) -> bool {
    xs.len() == ys.len() && xs.iter().zip(ys).all(|(x, y)| same(x, y))
}

fn same_fields(xs: &[Field], ys: &[Field], open: &mut Obligations) -> bool {
    pairwise(xs, ys, |x, y| {
        open.push((x.ty, y.ty));
        x.name == y.name && x.default == y.default
    })
}

fn same_object(a: &Object, b: &Object, open: &mut Obligations) -> bool {
    open.extend(a.supertype.zip(b.supertype));
    a.brand == b.brand
        && a.is_traced == b.is_traced
        && a.supertype.is_some() == b.supertype.is_some()
        && same_fields(&a.fields, &b.fields, open)
        && pairwise(&a.methods, &b.methods, |x, y| {
            open.push((x.signature, y.signature));
            x.name == y.name && x.default == y.default
        })
        && pairwise(&a.overrides, &b.overrides, |x, y| {
            open.push((x.method.owner, y.method.owner));
            x.method.index == y.method.index && x.procedure == y.procedure
        })
}

fn same_signature(a: &Signature, b: &Signature, open: &mut Obligations) -> bool {
    open.extend(a.result.zip(b.result));
    a.kind == b.kind
        && a.raises == b.raises
        && a.result.is_some() == b.result.is_some()
        && pairwise(&a.formals, &b.formals, |x, y| {
            open.push((x.ty, y.ty));
            x.name == y.name && x.mode == y.mode && x.default == y.default
        })
}
