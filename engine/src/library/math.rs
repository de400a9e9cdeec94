//! The externals of `math`, `Math` and `bits` that are not single instructions, and the other formulas of numbers.

use super::bind::{Formula, query};
#[cfg(not(any(feature = "portable-math", all(windows, target_env = "gnu"))))]
use super::platform_math as libm;
use crate::real;
use crate::runtime::{Native, Outcome, Runtime};

macro_rules! formula {
    (|$($name:ident: $ty:ty),*| -> $result:ty $body:block) => {{
        extern "C" fn formula($($name: $ty),*) -> $result $body
        (formula as extern "C" fn($($ty),*) -> $result).native()
    }};
}

macro_rules! unary {
    ($function:expr) => {
        formula!(|x: f64| -> f64 { $function(x) })
    };
}

macro_rules! binary {
    ($function:expr) => {
        formula!(|x: f64, y: f64| -> f64 { $function(x, y) })
    };
}

pub fn native(name: (&str, &str)) -> Option<Native> {
    Some(match name {
        ("math" | "Math", name) => return of_reals(name),
        ("bits", "count_ones") => formula!(|x: i64| -> i64 { x.count_ones().into() }),
        ("bits", "leading_zeros") => formula!(|x: i64| -> i64 { x.leading_zeros().into() }),
        ("bits", "trailing_zeros") => formula!(|x: i64| -> i64 { x.trailing_zeros().into() }),
        ("json", "is_integer") => formula!(|x: f64| -> i64 { real::as_integer(x).is_some().into() }),
        ("Builtin", "Exponent") => formula!(|x: f64| -> i64 { exponent(x) }),
        ("Builtin", "LogGamma") => unary!(libm::lgamma),
        _ => return None,
    })
}

fn of_reals(name: &str) -> Option<Native> {
    Some(match name {
        "cbrt" => unary!(libm::cbrt),
        "pow" => binary!(libm::pow),
        "exp" => unary!(libm::exp),
        "expm1" => unary!(libm::expm1),
        "log" => unary!(libm::log),
        "log1p" => unary!(libm::log1p),
        "log2" => unary!(libm::log2),
        "log10" => unary!(libm::log10),
        "hypot" => binary!(libm::hypot),
        "sin" => unary!(libm::sin),
        "cos" => unary!(libm::cos),
        "tan" => unary!(libm::tan),
        "asin" => unary!(libm::asin),
        "acos" => unary!(libm::acos),
        "atan" => unary!(libm::atan),
        "atan2" => binary!(libm::atan2),
        "sinh" => unary!(libm::sinh),
        "cosh" => unary!(libm::cosh),
        "tanh" => unary!(libm::tanh),
        "asinh" => unary!(libm::asinh),
        "acosh" => unary!(libm::acosh),
        "atanh" => unary!(libm::atanh),
        "round" => unary!(real::round),
        "rint" => unary!(f64::round_ties_even),
        "fmod" => binary!(std::ops::Rem::rem),
        "remainder" => binary!(libm::remainder),
        "ldexp" => formula!(|x: f64, exponent: i64| -> f64 { libm::ldexp(x, exponent as i32) }),
        "erf" => unary!(libm::erf),
        "erfc" => unary!(libm::erfc),
        "j0" => unary!(|x| libm::jn(0, x)),
        "j1" => unary!(|x| libm::jn(1, x)),
        "y0" => unary!(|x| libm::yn(0, x)),
        "y1" => unary!(|x| libm::yn(1, x)),
        "jn" => query(&|runtime: &mut Runtime, order: i64, x: f64| Ok(libm::jn(bessel_order(runtime, order)?, x))),
        "yn" => query(&|runtime: &mut Runtime, order: i64, x: f64| Ok(libm::yn(bessel_order(runtime, order)?, x))),
        _ => return None,
    })
}

/// A Bessel function takes a step for each order, and nothing can interrupt it.
fn bessel_order(runtime: &mut Runtime, order: i64) -> Outcome<i32> {
    const MAX_ORDER: u64 = 1_000_000;
    if order.unsigned_abs() > MAX_ORDER {
        return Err(runtime.raise(format!("the order of a Bessel function may be at most {MAX_ORDER}, not {order}")));
    }
    runtime.burn_bytes(order.unsigned_abs() as usize)?;
    Ok(order as i32)
}

/// The exponent that C's `frexp` gives.
fn exponent(x: f64) -> i64 {
    match x.classify() {
        std::num::FpCategory::Normal => (x.abs().to_bits() >> 52) as i64 - 1022,
        std::num::FpCategory::Subnormal => i64::from(x.abs().to_bits().ilog2()) - 1073,
        _ => 0,
    }
}
