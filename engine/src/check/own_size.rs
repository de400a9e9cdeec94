//! Modula-3 variables whose initial values ask for their own sizes, as in `VAR n := BITSIZE(n)`.
//!
//! Such a value is read once with a guess at the size, to learn the type, and then again. That is legal only if the
//! type does not depend on the guess.

use hashbrown::HashSet;

use super::Checker;
use super::scope::EntityId;
use crate::name::Name;
use crate::source::Span;
use crate::syntax::ast;
use crate::types::TypeId;

/// That of a reference, whose target may legally depend on it.
const GUESSED_BITS: u64 = 64;

#[derive(Default)]
pub(super) struct OwnSizes {
    /// The variables whose initial values are being read for their types.
    inferring: HashSet<EntityId>,
    guesses: Vec<Guess>,
}

struct Guess {
    variable: EntityId,
    span: Span,
    /// How many deferred parts of types were in progress. A type does not depend on what its deferred parts ask.
    deferred_depth: usize,
    dependent_types: Vec<TypeId>,
    /// A declaration that will not be read again has used it.
    is_kept: bool,
}

impl<'a> Checker<'a, '_> {
    /// The size in bits to assume for `name`, if it is a variable that takes its type from the expression at hand.
    pub(super) fn guess_size(&mut self, name: Name, span: Span) -> Option<u64> {
        let variable = self.scopes.innermost(self.place.scope, name)?;
        let deferred_depth = self.deferred_depth();
        let OwnSizes { inferring, guesses } = &mut self.unit.agenda.own_sizes;
        inferring.contains(&variable).then(|| {
            guesses.push(Guess { variable, span, deferred_depth, dependent_types: Vec::new(), is_kept: false });
            GUESSED_BITS
        })
    }

    pub(super) fn guess_count(&self) -> usize {
        self.unit.agenda.own_sizes.guesses.len()
    }

    /// The guesses from `first` on, less those that the deferred parts of types made.
    fn guesses_since(&mut self, first: usize) -> impl Iterator<Item = &mut Guess> {
        let depth = self.deferred_depth();
        self.unit.agenda.own_sizes.guesses.iter_mut().skip(first).filter(move |guess| guess.deferred_depth == depth)
    }

    pub(super) fn note_dependent_type(&mut self, first_guess: usize, ty: TypeId) {
        self.guesses_since(first_guess).for_each(|guess| guess.dependent_types.push(ty));
    }

    pub(super) fn keep_guesses(&mut self, first_guess: usize) {
        self.guesses_since(first_guess).for_each(|guess| guess.is_kept = true);
    }

    /// The type of a variable that has only an initial value.
    pub(super) fn inferred_type(&mut self, variable: EntityId, syntax: &'a ast::Expr<'a>) -> TypeId {
        let first = self.guess_count();
        self.unit.agenda.own_sizes.inferring.insert(variable);
        let mut value = self.inferring_value(syntax);
        let OwnSizes { inferring, guesses } = &mut self.unit.agenda.own_sizes;
        inferring.remove(&variable);
        let is_final = guesses.len() == first || value.ty == TypeId::ERROR;
        guesses[first..].iter_mut().for_each(|guess| guess.is_kept |= guess.dependent_types.contains(&value.ty));
        let own: Vec<_> = guesses.extract_if(first.., |guess| guess.variable == variable).collect();
        let is_cyclic = |guess: &&Guess| {
            guess.dependent_types.contains(&value.ty) || guess.is_kept && self.bit_size(value.ty).0 != GUESSED_BITS
        };
        if let Some(guess) = own.iter().find(is_cyclic).filter(|_| value.ty != TypeId::ERROR) {
            self.cyclic(self.scopes.entities[variable].name, guess.span);
            value.ty = TypeId::ERROR;
        }
        if is_final || value.ty == TypeId::ERROR {
            self.unit.agenda.inferred.insert(variable, value);
        }
        self.types().unpacked(value.ty)
    }
}
