//! Logarithms in bulk, written without branches so that they run in vector lanes.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;

/// -ln x, for a positive normal x.
#[inline(always)]
fn negative_ln(x: f64) -> f64 {
    // x = 2^exponent · mantissa, with the mantissa between √½ and √2.
    let shifted = x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let mantissa = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    let two_to_52 = (1u64 << MANTISSA_BITS) as f64;
    let exponent = f64::from_bits(two_to_52.to_bits() | shifted >> MANTISSA_BITS) - (two_to_52 + EXPONENT_BIAS);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    // 2 artanh s, in three groups of terms that need not wait for each other. |s| is below 0.172, so
    // the nine terms leave out less than 1e-15 of the sum.
    let (square, sixth) = (s * s, s * s * s * (s * s * s));
    let group = |first: f64| 2.0 / first + square * (2.0 / (first + 2.0) + square * (2.0 / (first + 4.0)));
    let odd_series = group(1.0) + sixth * (group(7.0) + sixth * group(13.0));
    -(exponent * LN_2 + s * odd_series)
}

/// Replaces each value by minus its logarithm. The result is the same on every processor.
pub fn negate_logarithms(values: &mut [f64]) {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            for value in values {
                *value = negative_ln(*value);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_standard_logarithm() {
        let inputs: Vec<f64> = (0..4000).map(|i| 0.99f64.powi(i)).collect();
        let mut outputs = inputs.clone();
        super::negate_logarithms(&mut outputs);
        assert!(inputs.iter().zip(outputs).all(|(x, y)| (y + x.ln()).abs() <= 2e-15 * y.abs()));
    }
}
