//! Calls through closures and methods. The targets that the profile has seen are tested for and called directly, and
//! any other takes the indirect call that was there all along.

use smallvec::{SmallVec, smallvec};
use tercet_engine::bytecode::{CLOSURE_PROCEDURE, Reg, ShapeId, SiteId};
use tercet_engine::runtime::Tier;
use tercet_engine::runtime::abi::{self, Link, SHAPE_ANCESTORS, SHAPE_DEPTH, SHAPE_METHODS, Shape};

use super::Builder;
use super::calls::{Bound, Delivery};
use super::report::Decision;
use crate::ir::*;
use crate::optimise::Optimisation;

const MOST_GUARDS: usize = 5;
/// A target with less than this share of a site's calls is not worth a guard.
const LEAST_SHARE: f32 = 0.01;

struct Guess {
    link: &'static Link,
    /// The receiver's shape, if the profile has seen only one with this target.
    shape: Option<&'static Shape>,
    /// The chance that it is the target, where those before it are not.
    chance: f32,
}

impl Builder<'_> {
    /// The likely targets of a site, the likeliest first.
    fn guesses(&self, site: SiteId) -> SmallVec<[Guess; MOST_GUARDS]> {
        let mut guesses = SmallVec::<[Guess; MOST_GUARDS]>::new();
        let profile = self.frame().linked.profile.site(site);
        for target in profile.targets().into_iter().filter(|_| self.may_grow(Optimisation::GuardedCalls)) {
            match guesses.iter_mut().find(|guess| std::ptr::eq(guess.link, target.link)) {
                Some(guess) => (guess.shape, guess.chance) = (None, guess.chance + target.count as f32),
                None => guesses.push(Guess { link: target.link, shape: target.shape, chance: target.count as f32 }),
            }
        }
        let mut left = profile.count.get() as f32;
        guesses.sort_by(|a, b| b.chance.total_cmp(&a.chance));
        guesses.retain(|guess| guess.chance >= left * LEAST_SHARE);
        guesses.truncate(MOST_GUARDS);
        // Where no few targets stand out, tests only add to the cost of the indirect call.
        if guesses.iter().map(|guess| guess.chance).sum::<f32>() < left * 0.6 {
            guesses.clear();
        }
        for guess in &mut guesses {
            (guess.chance, left) = ((guess.chance / left).min(1.0), left - guess.chance);
        }
        guesses
    }

    pub(super) fn call_closure(&mut self, site: SiteId, closure: Value, args: Values) {
        if let Some(&procedure) = self.closures.get(&closure).filter(|_| self.options.has(Optimisation::GuardedCalls)) {
            let link = self.runtime.link(procedure);
            return self.call_target(Bound { site, link, args, delivery: Delivery::Plain });
        }
        let link = self.load_fixed(closure, CLOSURE_PROCEDURE);
        let guesses = self.guesses(site);
        if self.try_guesses(site, &guesses, &args, |guess| (link, guess.link.address())) {
            self.note_miss(site, guesses.len(), Some(link), None);
            self.call_indirect(site, link, args);
        }
    }

    pub(super) fn call_method(&mut self, site: SiteId, slot: u32, args: Values) {
        if let Some(link) = self.known_method(args[0], slot) {
            return self.call_target(Bound { site, link, args, delivery: Delivery::Plain });
        }
        let shape = self.load_fixed(args[0], 0);
        let methods = self.load_fixed(shape, SHAPE_METHODS);
        let look_up = |builder: &mut Self| builder.load_method(methods, slot);
        let guesses = self.guesses(site);
        // Testing the shape saves two loads, but takes a test for each class that inherits the method.
        let link = guesses.iter().any(|guess| guess.shape.is_none()).then(|| look_up(self));
        let test = |guess: &Guess| match (link, guess.shape) {
            (None, Some(seen)) => (shape, std::ptr::from_ref(seen) as usize),
            _ => (link.unwrap_or(shape), guess.link.address()),
        };
        if self.try_guesses(site, &guesses, &args, test) {
            let methods = self.load_fixed(shape, SHAPE_METHODS);
            let link = link.unwrap_or_else(|| self.load_method(methods, slot));
            let exists = self.test_with(Test::Ne, link, 0);
            self.check(exists, Fault::NilMethod, &[]);
            self.note_miss(site, guesses.len(), Some(link), Some(shape));
            self.call_indirect(site, link, args);
        }
    }

    /// A reload replaces the pages of a table, so the address of one must not be kept over a call.
    fn load_method(&mut self, table: Value, slot: u32) -> Value {
        let region = if slot < abi::NEAR_SLOTS { Region::IMMUTABLE } else { Region::UNKNOWN };
        abi::method_path(slot).fold(table, |page, index| self.load(Mem::I64, page, index as i32 * 8, region))
    }

    /// Tells the runtime of a target that no guard expected, so that it can have the code compiled again.
    pub(super) fn note_miss(&mut self, site: SiteId, guards: usize, link: Option<Value>, shape: Option<Value>) {
        let ((compiled, loop_pc), profile) = (self.versions.subject(), self.frame().linked.profile.site(site));
        let could_do_better = guards > 0 || profile.count.get() == 0 && self.may_grow(Optimisation::GuardedCalls);
        if could_do_better && self.runtime.tier() == Tier::Auto && abi::may_recompile(self.runtime, compiled, loop_pc) {
            let (context, profile, null) =
                (self.context(), self.pointer(std::ptr::from_ref(profile) as usize), self.int(0));
            let [compiled, loop_pc] = [compiled.0, loop_pc].map(|number| self.int(number.into()));
            let args = smallvec![context, profile, link.unwrap_or(null), shape.unwrap_or(null), compiled, loop_pc];
            let callee = Callee::C(abi::note_miss as *const () as usize);
            self.call(Call::new(callee, "note_miss", args, &[], Effects::NONE), false);
        }
    }

    fn known_method(&mut self, receiver: Value, slot: u32) -> Option<&'static Link> {
        let shape = self.shapes.get(&receiver).filter(|_| self.options.has(Optimisation::GuardedCalls))?;
        let types = &self.runtime.program.types;
        types.object(shape.ty)?;
        let procedure = types.version(shape.ty, slot)?;
        Some(self.runtime.link(procedure))
    }

    /// Calls each guess where the value that `test` gives for it is the address that it gives. Opens the block for
    /// other targets, and tells whether there can be any.
    fn try_guesses(
        &mut self,
        site: SiteId,
        guesses: &[Guess],
        args: &Values,
        test: impl Fn(&Guess) -> (Value, usize),
    ) -> bool {
        self.report_site(site, Decision::Guarded(guesses.len()));
        let outer = self.guards;
        self.guards *= guesses.len().max(1);
        let may_miss = guesses.iter().all(|guess| {
            let (value, address) = test(guess);
            let is_target = self.test_with(Test::Eq, value, address as i64);
            let otherwise = self.guard(is_target, guess.chance);
            if let Some(shape) = guess.shape.filter(|&shape| std::ptr::from_ref(shape) as usize == address) {
                self.shapes.insert(args[0], shape);
            }
            self.call_target(Bound { site, link: guess.link, args: args.clone(), delivery: Delivery::Plain });
            if guess.shape.is_some() {
                self.shapes.remove(&args[0]);
            }
            self.resume(otherwise)
        });
        self.guards = outer;
        may_miss
    }

    pub(super) fn is_subtype(&mut self, result: Reg, object: Reg, target: ShapeId) {
        let (object, target) = (self.get(object, Class::Int), self.frame().linked.shape(target));
        let (shape, wanted) = (self.load_fixed(object, 0), self.pointer(std::ptr::from_ref(target) as usize));
        let answer = |builder: &mut Self, truth: Value| {
            builder.set(result, truth);
            builder.go_to(builder.frames.len() - 1, builder.frame().pc + 1);
        };
        let (no, yes) = (self.int(0), self.int(1));
        let otherwise = self.guard(Condition::new(Test::Eq, shape, wanted), 0.6);
        answer(self, yes);
        if !self.resume(otherwise) {
            return;
        }
        let depth = self.load(Mem::U32, shape, SHAPE_DEPTH, Region::IMMUTABLE);
        let is_deeper = self.test_with(Test::Gt, depth, target.depth.into());
        let [deeper, shallow] = self.fork(is_deeper, 0.5);
        self.begin(shallow);
        answer(self, no);
        self.begin(deeper);
        let ancestors = self.load_fixed(shape, SHAPE_ANCESTORS);
        let ancestor = self.load_fixed(ancestors, target.depth as i32 * 8);
        for (arm, truth) in self.fork(Condition::new(Test::Eq, ancestor, wanted), 0.5).into_iter().zip([yes, no]) {
            self.begin(arm);
            answer(self, truth);
        }
    }
}
