//! The routines that ask about types at run time.

use super::routines;
use crate::heap::Shape;
use crate::runtime::abi::{Link, method_in};
use crate::runtime::value::dynamic_type;
use crate::runtime::{Closure, Outcome, Runtime};
use crate::source::Spelling;
use crate::types::{Revelations, Type, TypeId};

routines! {
    fn equal(runtime, window, ty: TypeId, a: u64, b: u64) {
        window.set(0, runtime.equal(ty, a, b)?);
        Ok(())
    }

    fn any_is(runtime, window, held: TypeId, word: u64, target: TypeId) {
        window.set(0, held == target || runtime.belongs(held, word, target));
        Ok(())
    }

    fn fail_narrow(runtime, _window, held: TypeId, word: u64, target: TypeId) {
        let (value, target) = (runtime.describe_value(held, word), runtime.describe_type(target));
        Err(runtime.raise(format!("cannot narrow {value} to `{target}`")))
    }

    fn type_code(runtime, window, reference: u64) {
        window.set(0, dynamic_type(&runtime.program.types, TypeId::REFANY, reference));
        Ok(())
    }

    fn check_isolated(runtime, _window, closure: Closure) {
        runtime.check_isolated(closure.link())
    }

    fn check_isolated_method(runtime, _window, receiver: *mut u8, slot: usize) {
        method_in(Shape::of(receiver), slot as u32).map_or(Ok(()), |link| runtime.check_isolated(link))
    }
}

impl Runtime {
    /// Whether a value that an `any` holds as a `held` is a member of `target`, with the same word form.
    ///
    /// # Safety
    /// `word` must be a word form of `held`.
    pub unsafe fn belongs(&self, held: TypeId, word: u64, target: TypeId) -> bool {
        let types = &self.program.types;
        if matches!((&types[held], &types[target]), (Type::Object(_), Type::Object(_))) && word != 0 {
            // SAFETY: the caller vouches for the object.
            let (ancestors, target) = (unsafe { Shape::of(word as *const u8) }.ancestry(), types.canonical(target));
            return ancestors.iter().any(|ancestor| ancestor.ty == target);
        }
        if let Some((first, last)) = types.bounds(target) {
            return types.same(types.base(held), types.base(target)) && (first..=last).contains(&(word as i64));
        }
        // SAFETY: the caller vouches for the word.
        match unsafe { dynamic_type(types, held, word) } {
            // A script's texts are never nil.
            TypeId::NULL if matches!(types[target], Type::Text) => false,
            TypeId::NULL if matches!(types[target], Type::Optional(_)) => true,
            exact if types.is_array(exact) => types.same(exact, target),
            exact => types.is_subtype(exact, types.concrete(target), Revelations::All),
        }
    }

    pub(super) fn describe_type(&self, ty: TypeId) -> String {
        self.program.describe_type(ty, Spelling::Script)
    }

    /// `nil`, or "a value of type `T`", with the value if it is an ordinal.
    pub(super) unsafe fn describe_value(&self, held: TypeId, word: u64) -> String {
        // SAFETY: the caller vouches for the word.
        unsafe {
            match dynamic_type(&self.program.types, held, word) {
                TypeId::NULL => "nil".into(),
                exact if self.program.types.bounds(exact).is_some() => {
                    format!("the `{}` {}", self.describe_type(exact), self.excerpt(exact, word))
                }
                exact => format!("a value of type `{}`", self.describe_type(exact)),
            }
        }
    }

    pub(super) fn check_isolated(&mut self, callee: &Link) -> Outcome {
        if callee.is_isolated {
            return Ok(());
        }
        let name = &self.program.names[self.program.procedures[callee.procedure].name];
        Err(self.raise(format!("an isolated procedure cannot call `{name}`, which is not isolated")))
    }
}
