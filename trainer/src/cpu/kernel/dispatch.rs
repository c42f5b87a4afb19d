//! The operations, each of which runs with the instructions of a [`Kernel`].

use super::adam::{self, AdamStep};
use super::dense::{self, Activation, Strided};
use super::detect::{Kernel, Set};
use super::elementwise;
use super::mix::{self, Links};
use super::portable::Portable;
use super::skipping::{self, View};
use super::sparse::{self, Columns, Rows};
use super::strip::Lanes;
#[cfg(target_arch = "x86_64")]
use super::x86::{Avx2, Avx512};

/// `fn name(arguments) = body;` declares `name(kernel, arguments)`. It calls `body(isa, arguments)`,
/// which is compiled once for each instruction set.
macro_rules! dispatch {
    ($(fn $name:ident($($arg:ident: $type:ty),*) $(-> $out:ty)? = $body:path;)*) => {$(
        pub(crate) fn $name(kernel: Kernel, $($arg: $type),*) $(-> $out)? {
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f,popcnt")]
            fn avx512(isa: Avx512, $($arg: $type),*) $(-> $out)? {
                $body(isa, $($arg),*)
            }
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma")]
            fn avx2(isa: Avx2, $($arg: $type),*) $(-> $out)? {
                $body(isa, $($arg),*)
            }
            match kernel.0 {
                #[cfg(target_arch = "x86_64")]
                // SAFETY: `isa` exists only after these features were detected.
                Set::Avx512(isa) => unsafe { avx512(isa, $($arg),*) },
                #[cfg(target_arch = "x86_64")]
                // SAFETY: as above.
                Set::Avx2(isa) => unsafe { avx2(isa, $($arg),*) },
                Set::Portable => $body(Portable, $($arg),*),
            }
        }
    )*};
}

dispatch! {
    fn product(a: Strided, b: &[Lanes], strips: usize, out: &mut [Lanes], activation: Activation)
        = dense::product;

    fn skipping_product(a: View, b: View, out: &mut [Lanes]) = skipping::product;

    fn sparse_rows(z: Rows, b: &[Lanes], strips: usize, out: &mut [Lanes]) = sparse::rows;

    fn sparse_columns(z: Columns, values: &[f32], b: &[Lanes], out: &mut [Lanes]) = sparse::columns;

    fn sparse_columns_and_dots(
        z: Columns,
        values: &[f32],
        b: &[Lanes],
        out: &mut [Lanes],
        weight: &[Lanes],
        dots: &mut [f32]
    ) = sparse::columns_and_dots::<_, true>;

    fn keep_positive(dense: &[Lanes], first: u32, columns: &mut [u32], values: &mut [f32]) -> usize
        = elementwise::keep_positive;

    fn gate(edges: &[f32], x: &[f32], steps: usize, inverse: f32, threshold: f32, out: &mut [f32])
        = elementwise::gate;

    fn relu(values: &mut [f32]) = elementwise::relu;

    fn positive_part(values: &[f32], out: &mut [f32]) = elementwise::positive_part;

    fn negative_part(values: &mut [f32]) = elementwise::negative_part;

    fn subtract_from(row: &[Lanes], rows: &mut [Lanes]) = elementwise::subtract_from;

    fn relu_of_rest(whole: &[f32], part: &mut [f32]) = elementwise::relu_of_rest;

    fn squash(stretch: f32, values: &mut [f32]) = elementwise::squash;

    fn mask(output: &[f32], gradient: &mut [f32]) = elementwise::mask;

    fn mix(links: Links, messages: &[Lanes], out: &mut [Lanes]) = mix::mix;

    fn unmix(links: Links, gradient: &[Lanes], out: &mut [Lanes]) = mix::unmix;

    fn mix_dots(
        links: Links,
        sensor: usize,
        messages: &[Lanes],
        gradient: &[Lanes],
        out: &mut [f32]
    ) = mix::dots;

    fn adam(
        step: AdamStep,
        weights: &mut [f32],
        first: &mut [f32],
        second: &mut [f32],
        gradients: &[f32]
    ) = adam::update;
}
