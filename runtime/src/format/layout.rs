//! How tensors are laid out in a file, so that the kernels can read them in place.

/// Every tensor starts at a multiple of this many bytes.
pub const ALIGN: usize = 64;
/// Outputs in one strip of a matrix.
pub const LANES: usize = 16;
/// Strips of outputs whose weights lie together.
pub const PANEL: usize = 8;
/// Quantised inputs in a word. Each comes from the same lane of another strip.
pub const GROUP: usize = 4;
/// The largest int8 weight and activation. Two products then fit 16 bits, so instructions that
/// add pairs with saturation are exact.
pub const INT8_MAX: f32 = 127.0;

/// Bounded weights come in runs of this many. In a run, the positive ones add up to no more than
/// [`RUN_BOUND`], and so do the sizes of the negative ones.
pub const RUN: usize = 8;
/// The largest weight whose product with any activation fits 16 bits.
pub const RUN_BOUND: i32 = i16::MAX as i32 / INT8_MAX as i32;

/// The inputs of an int8 matrix that takes `len` values of both signs. At least a strip of zeros
/// follows them, whose weights make each output's add up to 0. So all can be shifted alike.
pub const fn signed_width(len: usize) -> usize {
    (len + LANES).next_multiple_of(GROUP * LANES)
}

/// `len`, rounded up to whole strips.
pub const fn padded(len: usize) -> usize {
    len.next_multiple_of(LANES)
}

/// Columns of a graph gate, with its padding. Column `(strip · padded steps + step) · LANES + lane`
/// is that step of sensor `strip · LANES + lane`, so a word holds four steps of one sensor.
pub const fn gate_width(sensors: usize, steps: usize) -> usize {
    padded(sensors) * steps.next_multiple_of(GROUP)
}
