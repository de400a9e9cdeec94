//! Calls through `any`, which hand the runtime each actual's type, value and address.

use super::operations::{ZERO, run_of};
use super::places::Place;
use super::{Lowerer, Words};
use crate::bytecode::{DynamicActual, DynamicSite, Literal, Routine};
use crate::typed::{AnyActual, Expr};
use crate::types::TypeId;

impl Lowerer<'_> {
    pub fn dynamic_call(&mut self, callee: &Expr<'_>, actuals: &[AnyActual<'_>]) -> Words {
        let remembered = self.frame.evaluated.len();
        let values = actuals.iter().map(|actual| &actual.value);
        let mut words = self.before_actuals(callee, values.clone(), |this| this.value(callee, TypeId::ANY)).into_vec();
        let mut evaluated = vec![None; actuals.len()];
        self.evaluate_side_by_side(values, |this, at| {
            evaluated[at] = actuals[at].is_designator.then(|| this.dynamic_actual(&actuals[at]));
            evaluated[at].is_some()
        });
        let mut described = Vec::with_capacity(actuals.len());
        for (actual, evaluated) in actuals.iter().zip(evaluated) {
            let (own, description) = evaluated.unwrap_or_else(|| self.dynamic_actual(actual));
            words.extend(own);
            described.push(description);
        }
        self.frame.evaluated.truncate(remembered);
        let site = DynamicSite { actuals: described.into(), is_isolated: self.enclosing.is_isolated };
        let site = self.code.dynamic_site_id(site);
        let window = self.code.literal(Literal::DynamicSite(site));
        self.code.push_all(&words);
        run_of(self.raising(None, |code| code.routine_at(window, Routine::CallAny, 2)), 2)
    }

    fn dynamic_actual(&mut self, actual: &AnyActual<'_>) -> (Words, DynamicActual) {
        let inner = if self.remembered(&actual.value).is_some() { &actual.value } else { actual.variable() };
        if !std::ptr::eq(actual.variable(), actual.written()) {
            self.evaluate(actual.written());
        }
        // A variable in registers is not writable here, and a copy serves as its `readonly` alias.
        let place = self.place(inner);
        let address = match place {
            Place::Memory(location) if actual.is_designator => self.code.address_of(location).into(),
            _ => ZERO,
        };
        let mut words = self.any_of_exactly(place, inner.ty);
        words.push(address);
        let is_writable = actual.is_writable && address != ZERO;
        (words, DynamicActual { keyword: actual.keyword, ty: self.canonical(inner.ty), is_writable })
    }
}
