//! The operations, each of which runs with the instructions of a [`Kernel`].

use super::detect::{Kernel, Set};
use super::elementwise;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
use super::neon;
use super::portable;
use super::product::{self, Product};
use super::rows::Rows;
use super::strip::{Int8Block, Lanes, Words};
use super::words;
#[cfg(target_arch = "x86_64")]
use super::x86;
use crate::format::LANES;

/// `fn name(arguments) = body;` declares `name(kernel, arguments)`. It calls `body(isa, arguments)`,
/// which is compiled once for each instruction set.
macro_rules! dispatch {
    ($(
        $(#[$doc:meta])*
        fn $name:ident($($arg:ident: $type:ty),*) $(-> $out:ty)? = $body:path;
    )*) => {$(
        $(#[$doc])*
        pub(crate) fn $name(kernel: Kernel, $($arg: $type),*) $(-> $out)? {
            // Out of line, so that the compiler keeps one copy of those that come out the same.
            #[inline(never)]
            fn scalar<const DSP: bool>($($arg: $type),*) $(-> $out)? {
                $body(portable::Scalar::<DSP>, $($arg),*)
            }
            match kernel.0 {
                #[cfg(target_arch = "x86_64")]
                Set::Avx512Vnni(isa) => dispatch!(
                    @call "avx512f,avx512bw,avx512vl,avx512vnni,popcnt", isa: x86::Avx512<true>,
                    ($($arg: $type),*) $(-> $out)?, $body
                ),
                #[cfg(target_arch = "x86_64")]
                Set::Avx512(isa) => dispatch!(
                    @call "avx512f,avx512bw,avx512vl,popcnt", isa: x86::Avx512<false>,
                    ($($arg: $type),*) $(-> $out)?, $body
                ),
                #[cfg(target_arch = "x86_64")]
                Set::Avx2(isa) => dispatch!(
                    @call "avx2,fma,f16c", isa: x86::Avx2, ($($arg: $type),*) $(-> $out)?, $body
                ),
                #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
                Set::NeonDot(isa) => dispatch!(
                    @call "neon,dotprod", isa: neon::Neon<true>,
                    ($($arg: $type),*) $(-> $out)?, $body
                ),
                #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
                Set::Neon(isa) => $body(isa, $($arg),*),
                #[cfg(arm_dsp)]
                Set::Dsp => scalar::<true>($($arg),*),
                Set::Portable => scalar::<false>($($arg),*),
            }
        }
    )*};
    (
        @call $features:literal, $isa:ident: $set:ty,
        ($($arg:ident: $type:ty),*) $(-> $out:ty)?, $body:path
    ) => {{
        #[target_feature(enable = $features)]
        fn run($isa: $set, $($arg: $type),*) $(-> $out)? {
            $body($isa, $($arg),*)
        }
        // SAFETY: a value of this type exists only after these features were detected.
        unsafe { run($isa, $($arg),*) }
    }};
}

dispatch! {
    /// Rounds every product and every sum, so all kernels agree to the bit.
    fn product_f32(product: Product, weights: &[Lanes]) = product::f32_weights::<false>;

    /// May round a product and its sum once, which is faster.
    fn product_f32_fused(product: Product, weights: &[Lanes]) = product::f32_weights::<true>;

    /// As [`product_f32_fused`], with the bits of half-precision weights.
    fn product_f16(product: Product, weights: &[[u16; LANES]]) = product::f16_weights;

    /// Multiplies each exact sum by the scales of its output and of its row.
    fn product_int8(product: Product, weights: &[Int8Block], scales: &[Lanes], row_scales: &[f32])
        = product::int8_weights::<false>;

    /// As [`product_int8`], for dense inputs and weights that are bounded in runs.
    fn product_int8_bounded(
        product: Product, weights: &[Int8Block], scales: &[Lanes], row_scales: &[f32]
    ) = product::int8_weights::<true>;

    fn quantise(x: Rows, strips: usize, words: &mut [Words], scales: &mut [f32])
        = words::quantise;

    fn quantise_row(row: &[Lanes], largest: f32, words: &mut [Words]) -> f32 = words::quantise_row;

    fn quantise_signed(x: Rows, strips: usize, words: &mut [Words], scales: &mut [f32])
        = words::quantise_signed;

    fn pack_halves(values: &[f32], out: &mut [u16]) = elementwise::pack_halves;

    fn unpack_halves(halves: &[u16], out: &mut [f32]) = elementwise::unpack_halves;

    fn find_open(words: &[Words], stride: usize, rows: usize, open: &mut [u32]) -> usize
        = elementwise::find_open;

    fn add_row_relu(rows: &[Lanes], row: &[Lanes], out: &mut [f32], stride: usize)
        = elementwise::add_row_relu;

    fn graph_gate(edges: &[Lanes], x: &[Lanes], inverse: f32, threshold: f32, out: &mut [Lanes])
        -> f32 = elementwise::graph_gate;

    fn mix(neighbours: &[u16], weights: &[f32], messages: &[Lanes], out: &mut [Lanes])
        = elementwise::mix;
}
