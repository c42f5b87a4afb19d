//! The units in which the kernels work. A strip is [`LANES`] values that lie side by side.

use core::mem::MaybeUninit;

use crate::format::{GROUP, LANES};

/// A strip of floats.
pub(crate) type Lanes = [f32; LANES];
/// A strip of words, each with [`GROUP`] quantised activations.
pub(crate) type Words = [u32; LANES];
/// The weights from one word of inputs to one strip of outputs.
pub(crate) type Int8Block = [[i8; GROUP]; LANES];

/// The most rows whose sums stay in registers.
pub(crate) const TILE_ROWS: usize = 6;

/// An array whose element `$i` is `$value`. Unlike `array::from_fn`, it is always compiled in
/// place, with the caller's instruction set.
macro_rules! array {
    ($i:ident < $rows:expr, $j:ident < $len:expr => $value:expr) => {
        array!($i < $rows => array!($j < $len => $value))
    };
    ($i:ident < $len:expr => $value:expr) => {{
        // A microcontroller would spend a tenth of a forecast on zeros that are never read.
        let mut values = [core::mem::MaybeUninit::uninit(); $len];
        #[allow(clippy::needless_range_loop)]
        for $i in 0..$len {
            values[$i].write($value);
        }
        #[allow(unused_unsafe)] // The caller may be in an unsafe block.
        // SAFETY: the loop has written every element.
        let values = unsafe { $crate::kernel::strip::assume_written(values) };
        values
    }};
}
pub(super) use array;

/// # Safety
///
/// Every element has been written.
#[inline(always)]
pub(super) unsafe fn assume_written<T: Copy, const N: usize>(
    values: [MaybeUninit<T>; N],
) -> [T; N] {
    // SAFETY: a `MaybeUninit<T>` is laid out as a `T`, and each holds one.
    unsafe { *values.as_ptr().cast() }
}
