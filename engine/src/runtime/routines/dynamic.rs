//! Calls through `any`: finding the callee, and the plans that each site keeps so that it binds only once.

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use super::binding::{Argument, Binding};
use super::routines;
use crate::bytecode::DynamicSite;
use crate::heap::{Marker, Shape};
use crate::runtime::abi::{Link, method_in};
use crate::runtime::value::{dynamic_type, field};
use crate::runtime::{Closure, Outcome, Runtime, Window, load};
use crate::types::{Leaf, MemberKind, MethodRef, Type, TypeId};

/// A site that sees more combinations of callee and types than this forgets its latest.
const MOST_PLANS: usize = 16;
/// The most words, the environment included, of a call that takes a shortcut.
pub(super) const MOST_SHORTCUT_WORDS: usize = 12;
/// The position in the routine's window of the first actual's type. Its word and its address follow.
pub(super) const FIRST_ACTUAL: usize = 3;
/// A chain of `apply` fields longer than this is taken to be a cycle.
const LONGEST_CHAIN: usize = 1000;
/// The call's own unit of fuel pays for this much of such a chain.
const FREE_LINKS: usize = 4;

/// What `Literal::DynamicSite` gives the address of.
pub struct DynamicCache {
    pub site: DynamicSite,
    plans: RefCell<Vec<Rc<CallPlan>>>,
}

/// How one site calls one procedure, given the types that its actuals have.
pub struct CallPlan {
    pub link: &'static Link,
    /// The type word of each actual.
    pub types: Box<[TypeId]>,
    /// How many calls the routine has made by this plan.
    pub count: Cell<u64>,
    /// Present if no actual needs a check or a copy in memory.
    pub shortcut: Option<Shortcut>,
    /// Whether the callee is the `apply` of a record or object, which is its first argument.
    pub(super) has_receiver: bool,
    pub(super) binding: Binding,
}

/// A call of a closure that only moves words. The closure's environment follows them.
pub struct Shortcut {
    pub words: Box<[PlannedWord]>,
    pub result: PlannedResult,
}

/// Positions count in the window of `Routine::CallAny`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlannedWord {
    Copied(u16),
    IntegerToReal(u16),
    /// A leaf of the value in the box that this word points into.
    Unboxed(u16, Leaf),
    /// A default. It may be a text, which lives as long as the plan.
    Constant(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlannedResult {
    /// The callee has none, so the call gives `signal`.
    Signal,
    /// One leaf, which an `any` holds with this type.
    Leaf(TypeId),
    /// As `Leaf`, but nil has the type of nil.
    Reference(TypeId),
    /// Several leaves, which go into a box for this type.
    Boxed(TypeId),
    /// An `any` already.
    Any,
}

impl DynamicCache {
    pub(in crate::runtime) fn new(site: &DynamicSite) -> DynamicCache {
        DynamicCache { site: site.clone(), plans: RefCell::default() }
    }

    /// In the order in which they were first needed. Drop the result before any script runs.
    pub fn plans(&self) -> Ref<'_, [Rc<CallPlan>]> {
        Ref::map(self.plans.borrow(), |plans| &plans[..])
    }

    pub(in crate::runtime) fn forget_plans(&self) {
        self.plans.borrow_mut().clear();
    }

    pub(in crate::runtime) fn mark(&self, marker: &mut Marker) {
        for word in self.plans().iter().flat_map(|plan| &plan.shortcut).flat_map(|shortcut| &shortcut.words) {
            if let &PlannedWord::Constant(word) = word {
                marker.mark(word);
            }
        }
    }
}

impl CallPlan {
    #[inline(always)]
    unsafe fn fits(&self, link: &Link, window: Window) -> bool {
        // SAFETY: the window is that of the plan's site.
        let actual_type = |at: usize| unsafe { window.get::<TypeId>(FIRST_ACTUAL + 3 * at) };
        std::ptr::eq(self.link, link) && self.types.iter().enumerate().all(|(at, &ty)| actual_type(at) == ty)
    }
}

routines! {
    fn call_any(runtime, window, cache: *mut u8, held: TypeId, callee: u64) {
        let cache = &*cache.cast::<DynamicCache>();
        if matches!(runtime.program.types[held], Type::Procedure(_))
            && let Some(closure) = Closure::nullable(callee)
            && let Some(plan) = (*cache.plans.as_ptr()).iter().find(|plan| plan.fits(closure.link(), window))
            && let Some(shortcut) = &plan.shortcut
        {
            plan.count.set(plan.count.get() + 1);
            let mut words = std::mem::MaybeUninit::<[u64; MOST_SHORTCUT_WORDS]>::uninit();
            let call = Window(words.as_mut_ptr().cast());
            for (position, &word) in shortcut.words.iter().enumerate() {
                call.set(position, match word {
                    PlannedWord::Copied(at) => window.get(at.into()),
                    PlannedWord::IntegerToReal(at) => (window.get::<i64>(at.into()) as f64).to_bits(),
                    PlannedWord::Unboxed(at, leaf) => load(leaf.mem, window.get::<*mut u8>(at.into()).add(leaf.offset as usize)),
                    PlannedWord::Constant(word) => word,
                });
            }
            // The callee may make the site forget the plan.
            let result = shortcut.result;
            runtime.call_closure(closure, call, shortcut.words.len())?;
            window.0.cast::<[u64; 2]>().write(match result {
                PlannedResult::Signal => [TypeId::SIGNAL.0.into(), 0],
                PlannedResult::Reference(_) if call.get::<u64>(0) == 0 => [0; 2],
                PlannedResult::Leaf(ty) | PlannedResult::Reference(ty) => [ty.0.into(), call.get(0)],
                PlannedResult::Boxed(ty) => {
                    let payload = runtime.new_box(ty)?;
                    runtime.store_leaves(ty, payload, call);
                    [ty.0.into(), payload as u64]
                }
                PlannedResult::Any => [call.get(0), call.get(1)],
            });
            return Ok(());
        }
        runtime.call_any_in_full(cache, window)
    }
}

/// What a call through `any` comes down to.
pub(super) struct Target {
    pub link: &'static Link,
    pub environment: u64,
    pub receiver: Option<Argument>,
}

/// The member `apply` of a record or object.
enum Apply {
    Method(Option<&'static Link>),
    Field(TypeId, u64),
}

impl Runtime {
    #[inline(never)]
    unsafe fn call_any_in_full(&mut self, cache: &DynamicCache, window: Window) -> Outcome {
        // SAFETY: the caller passes the routine's window for this site.
        unsafe {
            let target = self.find_target(window.get(1), window.get(2))?;
            if cache.site.is_isolated {
                self.check_isolated(target.link)?;
            }
            // No call this wide takes a shortcut, so every tier comes here for it.
            let width = target.link.parameters.len();
            if width > MOST_SHORTCUT_WORDS {
                self.burn(width as u64)?;
            }
            let fits = |plan: &&Rc<CallPlan>| plan.fits(target.link, window);
            let has_receiver = target.receiver.is_some();
            let known = cache.plans().iter().filter(fits).find(|plan| plan.has_receiver == has_receiver).cloned();
            let plan = match known {
                Some(plan) => plan,
                None => self.plan(cache, &target, window)?,
            };
            plan.count.set(plan.count.get() + 1);
            self.call_by_binding(&plan.binding, &target, &cache.site, window)
        }
    }

    unsafe fn plan(&mut self, cache: &DynamicCache, target: &Target, window: Window) -> Outcome<Rc<CallPlan>> {
        // SAFETY: the caller passes the routine's window for this site.
        let binding = unsafe { self.bind(target, &cache.site, window) }?;
        // SAFETY: as above.
        let types = (0..cache.site.actuals.len()).map(|at| unsafe { window.get(FIRST_ACTUAL + 3 * at) });
        let (types, has_receiver): (Box<[TypeId]>, _) = (types.collect(), target.receiver.is_some());
        // The tiers plan at different times, so planning is free.
        let shortcut = if has_receiver { None } else { self.unmetered(|runtime| runtime.shortcut(&binding, &types))? };
        let plan = Rc::new(CallPlan { link: target.link, types, count: Cell::new(0), shortcut, has_receiver, binding });
        let mut plans = cache.plans.borrow_mut();
        plans.truncate(MOST_PLANS - 1);
        plans.push(Rc::clone(&plan));
        Ok(plan)
    }

    /// Follows `apply` members down to a procedure.
    unsafe fn find_target(&mut self, mut held: TypeId, mut word: u64) -> Outcome<Target> {
        for links in 0..LONGEST_CHAIN {
            if links > FREE_LINKS {
                self.burn(1)?;
            }
            // SAFETY: `word` is a word form of `held`, at first by the caller's promise.
            unsafe {
                let ty = self.program.types.concrete(dynamic_type(&self.program.types, held, word));
                (held, word) = match self.program.types[ty] {
                    Type::Procedure(_) if word != 0 => {
                        let closure = <Closure as crate::runtime::Word>::from_word(word);
                        return Ok(Target { link: closure.link(), environment: closure.environment(), receiver: None });
                    }
                    Type::Any => (Window(word as *mut u64).get(0), Window(word as *mut u64).get(1)),
                    Type::Record(_) | Type::Object(_) => match self.find_apply(ty, word) {
                        Some(Apply::Field(ty, word)) => (ty, word),
                        Some(Apply::Method(Some(link))) => {
                            return Ok(Target { link, environment: 0, receiver: Some(Argument::value(ty, word)) });
                        }
                        Some(Apply::Method(None)) => return Err(self.fault(crate::bytecode::Fault::NilMethod, [0; 3])),
                        None => return Err(self.halt()),
                    },
                    _ => {
                        let value = if word == 0 && self.program.types.signature(ty).is_some() {
                            "nil".into()
                        } else {
                            self.describe_value(held, word)
                        };
                        return Err(self.raise(format!("cannot call {value}: it is not a procedure")));
                    }
                };
            }
        }
        Err(self.raise("this chain of `apply` members never comes to a procedure"))
    }

    unsafe fn find_apply(&mut self, ty: TypeId, word: u64) -> Option<Apply> {
        let (types, name) = (&self.program.types, self.program.names.find("apply")?);
        let mut members = &[][..];
        // SAFETY: the caller vouches that the word is a record of the type, or an object made with it.
        unsafe {
            if let Some(record) = types.record(ty) {
                if let Some(index) = record.fields.iter().position(|field| field.name == name) {
                    return field(types, ty, word, index).map(|(ty, word)| Apply::Field(ty, word));
                }
                members = &record.members;
            }
            let classes = std::iter::successors(Some(ty), |&class| types.object(class)?.supertype);
            for (owner, object) in classes.filter_map(|class| Some((class, types.object(class)?))) {
                if let Some(index) = object.methods.iter().position(|method| method.name == name) {
                    let slot = types.slot(MethodRef { owner, index: index as u32 });
                    return Some(Apply::Method(method_in(Shape::of(word as *const u8), slot)));
                }
                if let Some(index) = object.fields.iter().position(|field| field.name == name) {
                    let address = (word + types.instance(owner).field_offsets[index]) as *const u8;
                    return Some(Apply::Field(object.fields[index].ty, self.word_at(object.fields[index].ty, address)));
                }
                if members.is_empty() {
                    members = &object.members;
                }
            }
        }
        let MemberKind::Method(procedure) = members.iter().find(|member| member.name == name)?.kind else {
            return None;
        };
        Some(Apply::Method(Some(self.link(procedure))))
    }
}
