//! Comparing constants, in time that follows their shared size.

use hashbrown::HashSet;

use super::Const;

impl PartialEq for Const {
    /// Whether they are the same default.
    fn eq(&self, other: &Const) -> bool {
        self.matches(other, |a, b| a == b || a.to_bits() == b.to_bits())
    }
}

impl Const {
    /// Whether they are alike in every bit, so that they can share memory.
    pub fn is_identical(&self, other: &Const) -> bool {
        self.matches(other, |a, b| a.to_bits() == b.to_bits())
    }

    fn matches(&self, other: &Const, reals_match: impl Fn(f64, f64) -> bool) -> bool {
        let mut all_match = self.hash() == other.hash();
        walk_pairs(self, other, |a, b| {
            let (is_match, goes_on) = match (a, b) {
                _ if !all_match => (false, false),
                (Const::Record(a), Const::Record(b)) | (Const::Array(a), Const::Array(b)) => {
                    (a.len() == b.len(), a.address() != b.address())
                }
                (Const::Variant(i, _), Const::Variant(j, _)) => (i == j, true),
                (Const::Any(i, _), Const::Any(j, _)) => (i == j, true),
                (Const::Present(_), Const::Present(_)) => (true, true),
                (&Const::Real(a), &Const::Real(b)) => (reals_match(a, b), false),
                _ => (same_leaves(a, b), false),
            };
            all_match &= is_match;
            is_match && goes_on
        });
        all_match
    }

    /// The language's `=`, and what that cost. There is no answer where it depends on the identity of texts, or on a
    /// run-time type. `known` gives the answer for a pair of big parts, if it has been found before.
    pub fn equals(&self, other: &Const, known: impl Fn(&Const, &Const) -> Option<Option<bool>>) -> (Option<bool>, u64) {
        let (mut answer, mut steps) = (Some(true), 0);
        walk_pairs(self, other, |a, b| {
            let known = if a.is_small() { None } else { known(a, b) };
            let (is_equal, goes_on) = match (a, b) {
                _ if known.is_some() => (known.flatten(), false),
                (Const::Text(_), Const::Text(_)) | (Const::Any(..), _) | (_, Const::Any(..)) => (None, false),
                (Const::Record(a), Const::Record(b)) | (Const::Array(a), Const::Array(b)) => {
                    ((a.is_empty() == b.is_empty()).then_some(true), true)
                }
                (Const::Variant(i, _), Const::Variant(j, _)) => (Some(i == j), i == j),
                (Const::Present(_), Const::Present(_)) => (Some(true), true),
                (Const::Real(a), Const::Real(b)) => (Some(a == b), false),
                _ => (Some(same_leaves(a, b)), false),
            };
            steps += if goes_on { 10 } else { 1 };
            answer = answer.zip(is_equal).map(|(all, this)| all && this);
            answer.is_some() && goes_on
        });
        (answer, steps)
    }
}

fn same_leaves(a: &Const, b: &Const) -> bool {
    match (a, b) {
        (Const::Int(a), Const::Int(b)) => a == b,
        (Const::Text(a), Const::Text(b)) => a == b,
        (Const::Procedure(a), Const::Procedure(b)) => a == b,
        (Const::Set(a), Const::Set(b)) => a == b,
        (Const::OutOfRange(a, i), Const::OutOfRange(b, j)) => (a, i) == (b, j),
        (Const::Nil, Const::Nil) | (Const::Empty, Const::Empty) => true,
        _ => false,
    }
}

/// Shows `visit` the pairs of parts that correspond, and goes inside those for which it says so, but only once.
fn walk_pairs(a: &Const, b: &Const, mut visit: impl FnMut(&Const, &Const) -> bool) {
    let (mut open, mut entered) = (Vec::new(), HashSet::new());
    open.extend(visit(a, b).then_some((a, b)));
    while let Some(pair) = open.pop() {
        match pair {
            (Const::Record(a), Const::Record(b)) | (Const::Array(a), Const::Array(b))
                if entered.insert((a.address(), b.address())) =>
            {
                let pairs = (0..a.len().max(b.len())).filter_map(|at| Const::element(a, at).zip(Const::element(b, at)));
                open.extend(pairs.filter(|(a, b)| visit(a, b)));
            }
            (a, b) => open.extend(a.wrapped().zip(b.wrapped()).filter(|(a, b)| visit(a, b))),
        }
    }
}
