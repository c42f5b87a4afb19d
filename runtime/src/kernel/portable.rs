//! The reference kernel, in plain Rust.

use core::array::from_fn;

use super::{Int8Block, Isa, LANES, Lanes};

#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Isa for Portable {
    type Floats = Lanes;
    type Sums = [i32; LANES];
    const WIDE: bool = false;

    #[inline(always)]
    fn splat(self, value: f32) -> Lanes {
        [value; LANES]
    }

    #[inline(always)]
    fn load(self, values: &Lanes) -> Lanes {
        *values
    }

    #[inline(always)]
    fn load_f16(self, values: &[u16; LANES]) -> Lanes {
        values.map(|bits| half::f16::from_bits(bits).to_f32_const())
    }

    #[inline(always)]
    fn store(self, values: Lanes) -> Lanes {
        values
    }

    #[inline(always)]
    fn add(self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|i| a[i] + b[i])
    }

    #[inline(always)]
    fn sub(self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|i| a[i] - b[i])
    }

    #[inline(always)]
    fn mul(self, a: Lanes, b: Lanes) -> Lanes {
        from_fn(|i| a[i] * b[i])
    }

    #[inline(always)]
    fn mul_add(self, a: Lanes, b: Lanes, c: Lanes) -> Lanes {
        self.add(self.mul(a, b), c)
    }

    #[inline(always)]
    fn relu(self, values: Lanes) -> Lanes {
        values.map(|value| if value > 0.0 { value } else { 0.0 })
    }

    #[inline(always)]
    fn no_sums(self) -> Self::Sums {
        [0; LANES]
    }

    #[inline(always)]
    fn dot(self, mut sums: Self::Sums, word: u32, weights: &Int8Block) -> Self::Sums {
        let x = word.to_le_bytes().map(i32::from);
        for (sum, w) in sums.iter_mut().zip(weights) {
            *sum += x[0] * i32::from(w[0]) + x[1] * i32::from(w[1]) + x[2] * i32::from(w[2]) + x[3] * i32::from(w[3]);
        }
        sums
    }

    #[inline(always)]
    fn to_floats(self, sums: Self::Sums) -> Lanes {
        sums.map(|sum| sum as f32)
    }
}
