//! The operations on reals that no CPU has an instruction for. They are exact, so constants, both tiers and all
//! platforms agree.

/// The remainder that has the sign of the divisor. Only adding the divisor to a remainder of the other sign rounds.
pub extern "C" fn floored_mod(x: f64, y: f64) -> f64 {
    // Angles and positions are mostly within their range already. Adding zero gives both zeros one sign.
    let rest = if x.abs() < y.abs() { x } else { x % y } + 0.0;
    if rest != 0.0 && (rest < 0.0) != (y < 0.0) { rest + y } else { rest }
}

pub extern "C" fn floored_mod32(x: f32, y: f32) -> f32 {
    floored_mod(x.into(), y.into()) as f32
}

/// Takes a half away from zero. MinGW's `round` adds 0.5 first, which itself rounds.
pub fn round(x: f64) -> f64 {
    (x + 0.5f64.next_down().copysign(x)).trunc()
}

/// The integer that a real of JSON stands for. Past 2^53 a real may have been rounded from another integer, unless it has
/// at most the 15 digits that every real keeps.
pub fn as_integer(x: f64) -> Option<i64> {
    let whole = x as i64;
    let spare_digits = whole.unsigned_abs().checked_ilog10().unwrap_or(0).saturating_sub(14);
    let is_exact = whole.unsigned_abs() < 1 << 53 || whole % 10i64.pow(spare_digits) == 0;
    (whole as f64 == x && is_exact).then_some(whole)
}
