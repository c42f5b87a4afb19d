//! AVX2 and AVX-512.

use core::arch::x86_64::*;

use bytemuck::cast;
use core_detect::is_x86_feature_detected as has;

use super::isa::{Isa, Tiling, intrinsics};
use super::operands::Operands;
use super::strip::{Int8Block, Words, array};
use crate::format::{GROUP, LANES, RUN};

/// The words in a run of bounded weights. An instruction adds up two bytes of each.
const RUN_WORDS: usize = RUN / 2;

/// AVX-512 F, BW and VL; with `VNNI`, also its dot product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx512<const VNNI: bool>(());

impl<const VNNI: bool> Avx512<VNNI> {
    pub fn detect() -> Option<Self> {
        let base = has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("popcnt");
        (base && (!VNNI || has!("avx512vnni"))).then_some(Self(()))
    }

    intrinsics! {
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
    }
}

impl<const VNNI: bool> Isa for Avx512<VNNI> {
    type Floats = __m512;
    const TILING: Tiling = Tiling {
        float_rows: 6,
        int8_rows: 6,
        bounded_rows: 6,
        strips: 4,
        lone_strips: 8,
        bounded_lone_strips: 8,
    };

    intrinsics! {
        fn add(a: __m512, b: __m512) -> __m512 { _mm512_add_ps(a, b) }
        fn mul(a: __m512, b: __m512) -> __m512 { _mm512_mul_ps(a, b) }
        fn mul_add(a: __m512, b: __m512, c: __m512) -> __m512 { _mm512_fmadd_ps(a, b, c) }
        fn max(a: __m512, floor: __m512) -> __m512 { _mm512_max_ps(a, floor) }
        fn largest(values: __m512) -> f32 {
            f32::from_bits(_mm512_reduce_max_epu32(cast(values)))
        }
        fn load_f16(values: &[u16; LANES]) -> __m512 { _mm512_cvtph_ps(cast(*values)) }
        fn pack(strips: [__m512; GROUP]) -> Words {
            let [a, b, c, d] = array!(k < GROUP => _mm512_cvtps_epi32(strips[k]));
            let low = _mm512_or_si512(a, _mm512_slli_epi32::<8>(b));
            let high = _mm512_or_si512(_mm512_slli_epi32::<16>(c), _mm512_slli_epi32::<24>(d));
            cast(_mm512_or_si512(low, high))
        }
        fn nonzero(words: &Words) -> u32 {
            _mm512_test_epi32_mask(cast(*words), cast(*words)).into()
        }
        fn find_open(words: &Words, first: u32, open: &mut Words) -> usize {
            let mask = _mm512_test_epi32_mask(cast(*words), cast(*words));
            let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
            let places = _mm512_add_epi32(lanes, _mm512_set1_epi32(first as i32));
            // The merging form: on Zen 4 and 5 the zeroing one waits for its destination.
            *open = cast(_mm512_mask_compress_epi32(places, mask, places));
            mask.count_ones() as usize
        }
    }

    #[inline(always)]
    fn int8_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[__m512; STRIPS]; ROWS] {
        let sums = operands.fold(
            cast([0_i32; LANES]),
            #[inline(always)]
            |sums, word, weights| self.dot(sums, word, weights),
        );
        array!(r < ROWS, s < STRIPS => self.to_floats(sums[r][s]))
    }
}

/// AVX2 with FMA and F16C. A strip takes two registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx2(());

/// A strip in two registers.
type Pair = [__m256; 2];

impl Avx2 {
    pub fn detect() -> Option<Self> {
        (has!("avx2") && has!("fma") && has!("f16c")).then_some(Self(()))
    }

    intrinsics! {
        fn to_floats(sums: [__m256i; 2]) -> Pair { array!(h < 2 => _mm256_cvtepi32_ps(sums[h])) }
        fn dot(sums: [__m256i; 2], word: u32, weights: &Int8Block) -> [__m256i; 2] {
            let x = _mm256_set1_epi32(word as i32);
            let ones = _mm256_set1_epi16(1);
            let weights: [__m256i; 2] = cast(*weights);
            array!(h < 2 => {
                let pairs = _mm256_maddubs_epi16(x, weights[h]);
                _mm256_add_epi32(sums[h], _mm256_madd_epi16(pairs, ones))
            })
        }
        fn short_dot(sums: [__m256i; 2], word: u32, weights: &Int8Block) -> [__m256i; 2] {
            let x = _mm256_set1_epi32(word as i32);
            let weights: [__m256i; 2] = cast(*weights);
            array!(h < 2 => _mm256_add_epi16(sums[h], _mm256_maddubs_epi16(x, weights[h])))
        }
        fn add_short(sums: [__m256i; 2], short: [__m256i; 2]) -> [__m256i; 2] {
            let ones = _mm256_set1_epi16(1);
            array!(h < 2 => _mm256_add_epi32(sums[h], _mm256_madd_epi16(short[h], ones)))
        }
    }
}

impl Isa for Avx2 {
    type Floats = Pair;
    const TILING: Tiling = Tiling {
        float_rows: 6,
        int8_rows: 3,
        bounded_rows: 3,
        strips: 1,
        lone_strips: 4,
        bounded_lone_strips: 2,
    };

    intrinsics! {
        fn add(a: Pair, b: Pair) -> Pair { array!(h < 2 => _mm256_add_ps(a[h], b[h])) }
        fn mul(a: Pair, b: Pair) -> Pair { array!(h < 2 => _mm256_mul_ps(a[h], b[h])) }
        fn mul_add(a: Pair, b: Pair, c: Pair) -> Pair {
            array!(h < 2 => _mm256_fmadd_ps(a[h], b[h], c[h]))
        }
        fn max(a: Pair, floor: Pair) -> Pair { array!(h < 2 => _mm256_max_ps(a[h], floor[h])) }
        fn largest(values: Pair) -> f32 {
            let eight = _mm256_max_ps(values[0], values[1]);
            let four = _mm_max_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
            let two = _mm_max_ps(four, _mm_movehl_ps(four, four));
            _mm_cvtss_f32(_mm_max_ss(two, _mm_movehdup_ps(two)))
        }
        fn load_f16(values: &[u16; LANES]) -> Pair {
            let halves: [__m128i; 2] = cast(*values);
            array!(h < 2 => _mm256_cvtph_ps(halves[h]))
        }
        fn pack(strips: [Pair; GROUP]) -> Words {
            let words: [__m256i; 2] = array!(h < 2 => {
                let [a, b, c, d] = array!(k < GROUP => _mm256_cvtps_epi32(strips[k][h]));
                let low = _mm256_or_si256(a, _mm256_slli_epi32::<8>(b));
                let high = _mm256_or_si256(_mm256_slli_epi32::<16>(c), _mm256_slli_epi32::<24>(d));
                _mm256_or_si256(low, high)
            });
            cast(words)
        }
        fn nonzero(words: &Words) -> u32 {
            let words: [__m256i; 2] = cast(*words);
            let zero_bits: [u32; 2] = array!(h < 2 => {
                let is_zero = _mm256_cmpeq_epi32(words[h], _mm256_setzero_si256());
                _mm256_movemask_ps(cast(is_zero)) as u32
            });
            (zero_bits[0] | zero_bits[1] << 8) ^ 0xffff
        }
    }

    #[inline(always)]
    fn int8_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Pair; STRIPS]; ROWS] {
        let sums = operands.fold(
            cast([0_i32; LANES]),
            #[inline(always)]
            |sums, word, weights| self.dot(sums, word, weights),
        );
        array!(r < ROWS, s < STRIPS => self.to_floats(sums[r][s]))
    }

    #[inline(always)]
    fn bounded_tile<const ROWS: usize, const STRIPS: usize>(
        self,
        operands: Operands<Int8Block, ROWS, STRIPS>,
    ) -> [[Pair; STRIPS]; ROWS] {
        let sums = operands.fold_runs::<RUN_WORDS, _>(
            #[inline(always)]
            |sums, word, weights| self.short_dot(sums, word, weights),
            #[inline(always)]
            |sums, short| self.add_short(sums, short),
        );
        array!(r < ROWS, s < STRIPS => self.to_floats(sums[r][s]))
    }
}
