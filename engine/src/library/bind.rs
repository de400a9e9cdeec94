//! Makes natives of plain Rust functions, each with an entry for the interpreter and one for compiled code.

use std::marker::PhantomData;

use crate::bytecode::{BinaryOp, Effects, Fault, Intrinsic, Routine};
use crate::runtime::abi::{Context, Status};
use crate::runtime::{Direct, Native, Outcome, Runtime, Text, Window, Word, store};
use crate::types::{Mem, TypeId};

/// What a native takes for one formal.
pub trait Argument: Sized {
    const WORDS: usize = 1;
    /// The type of its word in a C call.
    type Raw: Word;

    /// # Safety
    /// The window must start with such an argument.
    unsafe fn read(runtime: &mut Runtime, window: Window) -> Outcome<Self>;
}

/// What a native gives.
pub trait Answer {
    const IS_VALUE: bool = true;
    /// The type of its word in a C call.
    type Raw: Word + Default;

    fn raw(self) -> Self::Raw;
}

macro_rules! scalars {
    ($($ty:ty: $raw:ty),*) => {$(
        impl Argument for $ty {
            type Raw = $raw;

            #[inline(always)]
            unsafe fn read(_: &mut Runtime, window: Window) -> Outcome<Self> {
                // SAFETY: the caller vouches for the word.
                Ok(unsafe { window.get(0) })
            }
        }

        impl Answer for $ty {
            type Raw = $raw;

            #[inline(always)]
            fn raw(self) -> $raw {
                // SAFETY: any word is a number.
                unsafe { <$raw>::from_word(self.to_word()) }
            }
        }
    )*};
}

scalars!(i64: u64, usize: u64, bool: u64, char: u64, f64: f64, f32: f32);

impl Argument for Text {
    type Raw = u64;

    #[inline(always)]
    unsafe fn read(runtime: &mut Runtime, window: Window) -> Outcome<Self> {
        // SAFETY: the caller vouches that the word is a text or nil.
        unsafe { runtime.text(window.get(0)) }
    }
}

impl Answer for Text {
    type Raw = u64;

    fn raw(self) -> u64 {
        self.to_word()
    }
}

/// Modula-3's `TEXT`, which may be `NIL`.
impl Answer for Option<Text> {
    type Raw = u64;

    fn raw(self) -> u64 {
        self.map_or(0, Text::to_word)
    }
}

impl Answer for () {
    const IS_VALUE: bool = false;
    type Raw = u64;

    fn raw(self) -> u64 {
        0
    }
}

/// A `var` formal whose type fills one word.
pub struct Var<T>(*mut u8, PhantomData<T>);

pub trait Stored: Word {
    const MEM: Mem;
}

impl Stored for i64 {
    const MEM: Mem = Mem::I64;
}

impl Stored for f64 {
    const MEM: Mem = Mem::F64;
}

impl Stored for Text {
    const MEM: Mem = Mem::Ref;
}

impl<T: Stored> Var<T> {
    pub fn set(&self, value: T) {
        // SAFETY: the address is that of a variable of this type, which the call keeps alive.
        unsafe { store(T::MEM, self.0, value.to_word()) }
    }
}

impl<T> Argument for Var<T> {
    type Raw = u64;

    unsafe fn read(_: &mut Runtime, window: Window) -> Outcome<Self> {
        // SAFETY: the caller vouches for the word.
        Ok(Var(unsafe { window.get(0) }, PhantomData))
    }
}

/// An `any`: a type, and the word form of a value of it.
pub struct Any {
    pub ty: TypeId,
    pub word: u64,
}

impl Argument for Any {
    const WORDS: usize = 2;
    type Raw = u64;

    unsafe fn read(_: &mut Runtime, window: Window) -> Outcome<Self> {
        // SAFETY: the caller vouches for both words.
        Ok(unsafe { Any { ty: window.get(0), word: window.get(1) } })
    }
}

/// A `readonly` open array.
impl<T> Argument for &'static [T] {
    const WORDS: usize = 2;
    type Raw = u64;

    unsafe fn read(_: &mut Runtime, window: Window) -> Outcome<Self> {
        // SAFETY: the window has the address and count of such elements, which no native outlives or lets change.
        Ok(unsafe {
            match window.get(1) {
                0 => &[],
                count => std::slice::from_raw_parts(window.get::<*mut u8>(0).cast(), count),
            }
        })
    }
}

/// A function that can be a native's body. `Arguments` tells the arities apart.
pub trait Body<Arguments> {
    fn native(&'static self, effects: Effects) -> Native;
}

/// A function of scalars that cannot fail.
pub trait Formula<Arguments> {
    fn native(self) -> Native;
}

macro_rules! arities {
    ($(($($name:ident: $ty:ident),*))*) => {$(
        impl<F, R: Answer, $($ty: Argument),*> Body<($($ty,)*)> for F
        where
            F: Fn(&mut Runtime, $($ty),*) -> Outcome<R>,
        {
            fn native(&'static self, effects: Effects) -> Native {
                /// The window must hold the arguments, and `body` be the address of an `F`.
                #[inline(always)]
                #[allow(unused_variables, unused_mut, unused_assignments)]
                unsafe fn run<F: Fn(&mut Runtime, $($ty),*) -> Outcome<R>, R, $($ty: Argument),*>(
                    context: *const Context,
                    mut window: Window,
                    body: usize,
                ) -> Outcome<R> {
                    // SAFETY: a tier passes its context, the native's data and the declared arguments.
                    unsafe {
                        Runtime::of(context).shield(|runtime| {
                            $(
                                let $name = $ty::read(runtime, window)?;
                                window = window.from($ty::WORDS);
                            )*
                            (*(body as *const F))(runtime, $($name),*)
                        })
                    }
                }

                unsafe extern "C" fn entry<F: Fn(&mut Runtime, $($ty),*) -> Outcome<R>, R: Answer, $($ty: Argument),*>(
                    context: *const Context,
                    window: *mut u64,
                    body: usize,
                ) -> Status {
                    // SAFETY: the window holds the arguments, and has room for a result.
                    unsafe {
                        let outcome = run::<F, R, $($ty),*>(context, Window(window), body);
                        outcome.map(|answer| if R::IS_VALUE { Window(window).set(0, answer.raw()) }).into()
                    }
                }

                unsafe extern "C" fn direct<F: Fn(&mut Runtime, $($ty),*) -> Outcome<R>, R: Answer, $($ty: Argument),*>(
                    context: *const Context,
                    body: usize,
                    $($name: $ty::Raw),*
                ) -> R::Raw {
                    let words: &mut [u64] = &mut [$($name.to_word()),*];
                    // SAFETY: each argument is one word, or this entry would not be offered.
                    let outcome = unsafe { run::<F, R, $($ty),*>(context, Window(words.as_mut_ptr()), body) };
                    outcome.map(R::raw).unwrap_or_default()
                }

                let mut native = Native::raw(entry::<F, R, $($ty),*>, std::ptr::from_ref(self) as usize);
                if true $(&& $ty::WORDS == 1)* {
                    native = native.with_direct(Direct::WithContext(direct::<F, R, $($ty),*> as *const () as usize));
                }
                native.with_effects(effects)
            }
        }
    )*};
}

arities!(()(a: A)(a: A, b: B)(a: A, b: B, c: C)(a: A, b: B, c: C, d: D));

macro_rules! formulas {
    ($(($($position:literal: $ty:ident),*))*) => {$(
        impl<R: Word + 'static, $($ty: Word + 'static),*> Formula<($($ty,)*)> for extern "C" fn($($ty),*) -> R {
            fn native(self) -> Native {
                let body = move |_: &mut Runtime, window: Window| {
                    // SAFETY: the window holds the declared arguments.
                    unsafe { window.set(0, self($(window.get($position)),*)) };
                    Ok(())
                };
                Native::new(body).with_direct(Direct::Pure(self as usize)).with_effects(Native::PURE)
            }
        }
    )*};
}

formulas!((0: A)(0: A, 1: B));

/// A native whose outcome depends on its arguments alone, and that makes nothing.
pub fn query<Arguments>(body: &'static impl Body<Arguments>) -> Native {
    body.native(Routine::TextEqual.effects())
}

/// A native that makes a text from its arguments alone.
pub fn maker<Arguments>(body: &'static impl Body<Arguments>) -> Native {
    body.native(Routine::TextConcat.effects())
}

/// A native that may read and write variables or the world outside, but runs no script.
pub fn action<Arguments>(body: &'static impl Body<Arguments>) -> Native {
    body.native(Routine::Write.effects())
}

/// An intrinsic for where no instruction can stand for it: a call of its procedure as a value.
pub fn instruction(intrinsic: Intrinsic) -> Native {
    Native::new(move |runtime, window| {
        // SAFETY: `evaluate` asks only for the operands that the intrinsic has.
        let result = evaluate(intrinsic, |position| unsafe { window.get(position) });
        let result = result.map_err(|fault| runtime.fault(fault, [0; 3]))?;
        // SAFETY: the result takes the first operand's place.
        unsafe { window.set(0, result) };
        Ok(())
    })
}

fn evaluate(intrinsic: Intrinsic, operand: impl Fn(usize) -> i64) -> Result<i64, Fault> {
    let x = operand(0);
    match intrinsic {
        Intrinsic::Identity => Ok(x),
        Intrinsic::Unary(op) => op.apply(x),
        Intrinsic::Chain(first, second) => second.apply(first.apply(x)?),
        Intrinsic::Shift(op) if !(0..64).contains(&operand(1)) => {
            Ok(if op == BinaryOp::ShiftRightSigned { x >> 63 } else { 0 })
        }
        Intrinsic::Binary(op) | Intrinsic::Shift(op) => op.apply(x, operand(1)),
        Intrinsic::Compare(condition) => Ok(condition.apply(x, operand(1)).into()),
    }
}
