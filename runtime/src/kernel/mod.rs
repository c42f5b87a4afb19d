//! The arithmetic. Each operation is written once, over [`Isa`], and compiled for every
//! instruction set. All of the crate's `unsafe` is in this folder.
#![allow(unsafe_code)]

mod elementwise;
mod portable;
mod product;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use crate::format::{GROUP, LANES};
use crate::matrix::Rows;
pub(crate) use product::{Finish, Product};

pub(crate) type Lanes = [f32; LANES];
/// The weights from one group of inputs to one strip of outputs.
pub(crate) type Int8Block = [[i8; GROUP]; LANES];

/// The most sensors that are worked on together.
pub(crate) const TILE_ROWS: usize = 6;

/// An instruction set that this CPU has. Only detection makes one, so holding it proves that its
/// instructions can run.
///
/// ```
/// use fcgaga_runtime::Kernel;
///
/// assert_eq!(Kernel::available().next(), Some(Kernel::best()));
/// assert!(Kernel::by_name("portable").is_some());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512Vnni(x86::Avx512<true>),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512<false>),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    Portable,
}

type Detect = fn() -> Option<Set>;

/// Every kernel of this architecture, fastest first.
const TABLE: &[(&str, Detect)] = &[
    #[cfg(target_arch = "x86_64")]
    ("avx512-vnni", || x86::Avx512::detect().map(Set::Avx512Vnni)),
    #[cfg(target_arch = "x86_64")]
    ("avx512", || x86::Avx512::detect().map(Set::Avx512)),
    #[cfg(target_arch = "x86_64")]
    ("avx2", || x86::Avx2::detect().map(Set::Avx2)),
    ("portable", || Some(Set::Portable)),
];

impl Kernel {
    /// Plain Rust, which runs everywhere and is the reference for the others.
    pub const PORTABLE: Self = Self(Set::Portable);

    /// The kernels that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        TABLE.iter().filter_map(|(_, detect)| detect().map(Self))
    }

    /// The fastest kernel that this CPU can run.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::PORTABLE)
    }

    /// The kernel of this name, if this CPU can run it.
    pub fn by_name(name: &str) -> Option<Self> {
        Self::available().find(|kernel| kernel.name() == name)
    }

    /// The name that [`Self::by_name`] takes.
    pub fn name(self) -> &'static str {
        TABLE.iter().find(|(_, detect)| detect() == Some(self.0)).map_or("portable", |(name, _)| name)
    }
}

/// Operations on [`LANES`] values at once. Except for `mul_add`, each gives the same bits on every
/// instruction set.
trait Isa: Copy {
    type Floats: Copy;
    type Sums: Copy;
    /// Whether the registers hold four strips of [`TILE_ROWS`] rows, and not only one.
    const WIDE: bool;

    fn splat(self, value: f32) -> Self::Floats;
    fn load(self, values: &Lanes) -> Self::Floats;
    fn load_f16(self, values: &[u16; LANES]) -> Self::Floats;
    fn store(self, values: Self::Floats) -> Lanes;
    fn add(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn sub(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    fn mul(self, a: Self::Floats, b: Self::Floats) -> Self::Floats;
    /// `a · b + c`, rounded once or twice.
    fn mul_add(self, a: Self::Floats, b: Self::Floats, c: Self::Floats) -> Self::Floats;
    /// Positive values stay. All others, NaN and -0 too, become +0.
    fn relu(self, values: Self::Floats) -> Self::Floats;

    fn no_sums(self) -> Self::Sums;
    /// Adds the dot product of each lane's weights with the four bytes of `word`, each 0 to 127.
    fn dot(self, sums: Self::Sums, word: u32, weights: &Int8Block) -> Self::Sums;
    fn to_floats(self, sums: Self::Sums) -> Self::Floats;

    /// Writes `first + i` for each word that is not zero to the front of `open`, and counts them.
    #[inline(always)]
    fn find_open(self, words: &[u32; LANES], first: u32, open: &mut [u32; LANES]) -> usize {
        let mut count = 0;
        for (place, &word) in (first..).zip(words) {
            open[count % LANES] = place;
            count += usize::from(word != 0);
        }
        count
    }
}

/// Declares functions that run a generic body with the instructions of a [`Kernel`].
macro_rules! dispatch {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) $(-> $out:ty)? = $body:path;)*) => {$(
        $(#[$doc])*
        pub(crate) fn $name(kernel: Kernel, $($arg: $type),*) $(-> $out)? {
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
                Set::Portable => $body(portable::Portable, $($arg),*),
            }
        }
    )*};
    (@call $features:literal, $isa:ident: $set:ty, ($($arg:ident: $type:ty),*) $(-> $out:ty)?, $body:path) => {{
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
    fn product_f32_fused(product: Product, weights: &[Lanes]) = product::f32_weights::<true>;
    fn product_f16(product: Product, weights: &[[u16; LANES]]) = product::f16_weights;
    fn product_int8(product: Product, weights: &[Int8Block], scales: &[Lanes], row_scales: &[f32]) = product::int8_weights;
    fn quantise(x: Rows, width: usize, bytes: &mut [u8], scales: &mut [f32]) = elementwise::quantise;
    fn find_open(words: &[u32], open: &mut [u32]) -> usize = elementwise::find_open;
    fn add_row_relu(rows: &[f32], row: &[f32], out: &mut [f32]) = elementwise::add_row_relu;
    fn graph_gate(edges: &[f32], x: &[f32], steps: usize, inverse: f32, threshold: f32, out: &mut [f32]) = elementwise::graph_gate;
}
