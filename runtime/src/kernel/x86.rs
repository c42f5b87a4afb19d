//! AVX2 and AVX-512.

use core::arch::x86_64::*;

use bytemuck::cast;
use core_detect::is_x86_feature_detected as has;

use super::{Int8Block, Isa, LANES, Lanes};

/// Declares methods whose bodies are intrinsics of the instruction set that `self` stands for.
macro_rules! intrinsics {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $out:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> $out {
            // SAFETY: `self` proves that the CPU has these instructions. None takes a pointer.
            unsafe { $body }
        }
    )*};
}

/// AVX-512 F, BW and VL; with `VNNI`, also its dot product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx512<const VNNI: bool>(());

impl<const VNNI: bool> Avx512<VNNI> {
    pub fn detect() -> Option<Self> {
        let base = has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("popcnt");
        (base && (!VNNI || has!("avx512vnni"))).then_some(Self(()))
    }
}

impl<const VNNI: bool> Isa for Avx512<VNNI> {
    type Floats = __m512;
    type Sums = __m512i;
    const WIDE: bool = true;

    #[inline(always)]
    fn load(self, values: &Lanes) -> __m512 {
        cast(*values)
    }

    #[inline(always)]
    fn store(self, values: __m512) -> Lanes {
        cast(values)
    }

    intrinsics! {
        fn splat(value: f32) -> __m512 { _mm512_set1_ps(value) }
        fn load_f16(values: &[u16; LANES]) -> __m512 { _mm512_cvtph_ps(cast(*values)) }
        fn add(a: __m512, b: __m512) -> __m512 { _mm512_add_ps(a, b) }
        fn sub(a: __m512, b: __m512) -> __m512 { _mm512_sub_ps(a, b) }
        fn mul(a: __m512, b: __m512) -> __m512 { _mm512_mul_ps(a, b) }
        fn mul_add(a: __m512, b: __m512, c: __m512) -> __m512 { _mm512_fmadd_ps(a, b, c) }
        fn relu(values: __m512) -> __m512 { _mm512_max_ps(values, _mm512_setzero_ps()) }
        fn no_sums() -> __m512i { _mm512_setzero_si512() }
        fn to_floats(sums: __m512i) -> __m512 { _mm512_cvtepi32_ps(sums) }
        fn dot(sums: __m512i, word: u32, weights: &Int8Block) -> __m512i {
            let x = _mm512_set1_epi32(word as i32);
            if VNNI {
                _mm512_dpbusd_epi32(sums, x, cast(*weights))
            } else {
                let pairs = _mm512_maddubs_epi16(x, cast(*weights));
                _mm512_add_epi32(sums, _mm512_madd_epi16(pairs, _mm512_set1_epi16(1)))
            }
        }
        fn find_open(words: &[u32; LANES], first: u32, open: &mut [u32; LANES]) -> usize {
            let mask = _mm512_test_epi32_mask(cast(*words), cast(*words));
            let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
            *open = cast(_mm512_maskz_compress_epi32(mask, _mm512_add_epi32(lanes, _mm512_set1_epi32(first as i32))));
            mask.count_ones() as usize
        }
    }
}

/// AVX2 with FMA and F16C. A strip takes two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        (has!("avx2") && has!("fma") && has!("f16c")).then_some(Self(()))
    }
}

type Pair = [__m256; 2];

impl Isa for Avx2 {
    type Floats = Pair;
    type Sums = [__m256i; 2];
    const WIDE: bool = false;

    #[inline(always)]
    fn load(self, values: &Lanes) -> Pair {
        cast(*values)
    }

    #[inline(always)]
    fn store(self, values: Pair) -> Lanes {
        cast(values)
    }

    intrinsics! {
        fn splat(value: f32) -> Pair { [_mm256_set1_ps(value); 2] }
        fn load_f16(values: &[u16; LANES]) -> Pair {
            let [low, high] = cast(*values);
            [_mm256_cvtph_ps(low), _mm256_cvtph_ps(high)]
        }
        fn add(a: Pair, b: Pair) -> Pair { [_mm256_add_ps(a[0], b[0]), _mm256_add_ps(a[1], b[1])] }
        fn sub(a: Pair, b: Pair) -> Pair { [_mm256_sub_ps(a[0], b[0]), _mm256_sub_ps(a[1], b[1])] }
        fn mul(a: Pair, b: Pair) -> Pair { [_mm256_mul_ps(a[0], b[0]), _mm256_mul_ps(a[1], b[1])] }
        fn mul_add(a: Pair, b: Pair, c: Pair) -> Pair {
            [_mm256_fmadd_ps(a[0], b[0], c[0]), _mm256_fmadd_ps(a[1], b[1], c[1])]
        }
        fn relu(values: Pair) -> Pair {
            [_mm256_max_ps(values[0], _mm256_setzero_ps()), _mm256_max_ps(values[1], _mm256_setzero_ps())]
        }
        fn no_sums() -> [__m256i; 2] { [_mm256_setzero_si256(); 2] }
        fn to_floats(sums: [__m256i; 2]) -> Pair { [_mm256_cvtepi32_ps(sums[0]), _mm256_cvtepi32_ps(sums[1])] }
        fn dot(sums: [__m256i; 2], word: u32, weights: &Int8Block) -> [__m256i; 2] {
            let (x, ones) = (_mm256_set1_epi32(word as i32), _mm256_set1_epi16(1));
            let [low, high] = cast(*weights);
            [
                _mm256_add_epi32(sums[0], _mm256_madd_epi16(_mm256_maddubs_epi16(x, low), ones)),
                _mm256_add_epi32(sums[1], _mm256_madd_epi16(_mm256_maddubs_epi16(x, high), ones)),
            ]
        }
    }
}
