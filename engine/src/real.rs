//! The operations on reals that no CPU has an instruction for. They are exact, so constants, both tiers and all
//! platforms agree.

/// A whole quotient below this has 26 bits, so its products with the two parts of a divisor are exact.
pub const SHORT_QUOTIENT: f64 = (1 << 26) as f64;
/// Of a divisor's bits, these make its high part: the sign, the exponent and 26 bits of precision.
pub const HIGH_PART: u64 = !0 << 27;

/// The remainder that has the sign of the divisor. Only adding the divisor to a remainder of the other sign rounds.
pub extern "C" fn floored_mod(x: f64, y: f64) -> f64 {
    let ratio = x / y;
    let rest = if ratio.abs() < SHORT_QUOTIENT && y.is_finite() {
        // Where the ratio was rounded up to a whole number, this is one divisor short, which gives the same result.
        let (quotient, high) = (f64::from(ratio as i32), f64::from_bits(y.to_bits() & HIGH_PART));
        x - quotient * high - quotient * (y - high)
    } else {
        x % y
    };
    // Adding zero gives both zeros one sign.
    rest + if rest * y.signum() < 0.0 { y } else { 0.0 }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_quotient_gives_what_long_division_does() {
        let mut state = 1u64;
        let mut bits = || {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            state.rotate_left(29)
        };
        for _ in 0..200_000 {
            // Subnormal divisors are as common as others, and each dividend lies at or beside a multiple.
            let y = f64::from_bits(bits() >> (bits() % 2 * 12));
            let multiple = y * (bits() as i64 >> (36 + bits() % 28)) as f64;
            for x in [multiple, multiple.next_up(), multiple.next_down(), multiple * 0.73, -y * 1e-300] {
                let rest = x % y + 0.0;
                let right = if rest != 0.0 && (rest < 0.0) != (y < 0.0) { rest + y } else { rest };
                let found = floored_mod(x, y);
                assert!(found.to_bits() == right.to_bits() || found.is_nan() && right.is_nan(), "{x:e} mod {y:e}");
            }
        }
    }
}
