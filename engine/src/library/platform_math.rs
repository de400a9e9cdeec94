//! The platform's maths library, under the names of the `libm` crate, which may stand in for it.

use std::ffi::c_int;

macro_rules! from_std {
    ($($name:ident($($x:ident),*) = $method:path;)*) => {$(
        pub fn $name($($x: f64),*) -> f64 {
            $method($($x),*)
        }
    )*};
}

from_std! {
    cbrt(x) = f64::cbrt;
    pow(x, y) = f64::powf;
    exp(x) = f64::exp;
    expm1(x) = f64::exp_m1;
    log(x) = f64::ln;
    log1p(x) = f64::ln_1p;
    log2(x) = f64::log2;
    log10(x) = f64::log10;
    hypot(x, y) = f64::hypot;
    sin(x) = f64::sin;
    cos(x) = f64::cos;
    tan(x) = f64::tan;
    asin(x) = f64::asin;
    acos(x) = f64::acos;
    atan(x) = f64::atan;
    atan2(y, x) = f64::atan2;
    sinh(x) = f64::sinh;
    cosh(x) = f64::cosh;
    tanh(x) = f64::tanh;
    asinh(x) = f64::asinh;
    acosh(x) = f64::acosh;
    atanh(x) = f64::atanh;
}

// SAFETY: these are C's signatures, and each function is defined for all arguments and touches no memory.
unsafe extern "C" {
    pub safe fn erf(x: f64) -> f64;
    pub safe fn erfc(x: f64) -> f64;
    pub safe fn ldexp(x: f64, exponent: c_int) -> f64;
    pub safe fn remainder(x: f64, y: f64) -> f64;
    #[cfg_attr(windows, link_name = "_jn")]
    pub safe fn jn(order: c_int, x: f64) -> f64;
    #[cfg_attr(windows, link_name = "_yn")]
    pub safe fn yn(order: c_int, x: f64) -> f64;
    /// The plain `lgamma` of Unix writes a global.
    #[cfg(unix)]
    safe fn lgamma_r(x: f64, sign: &mut c_int) -> f64;
    #[cfg(not(unix))]
    pub safe fn lgamma(x: f64) -> f64;
}

#[cfg(unix)]
pub fn lgamma(x: f64) -> f64 {
    lgamma_r(x, &mut 0)
}
