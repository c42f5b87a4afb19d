//! The largest sizes that a header may declare.

/// Most sensors. A file holds a neighbour's number in 16 bits.
pub const MAX_SENSORS: usize = 65_535;
/// Most steps in a window or a horizon.
pub const MAX_STEPS: usize = 512;
/// Most values in an embedding or a hidden layer.
pub const MAX_WIDTH: usize = 1024;
/// Most columns in a graph gate. Up to here an int8 sum cannot overflow 32 bits.
pub const MAX_GATE: usize = 1 << 17;
/// Most layers.
pub const MAX_LAYERS: usize = 16;
/// Most blocks in a layer.
pub const MAX_BLOCKS: usize = 4;
/// Most dense layers in a block.
pub const MAX_DEPTH: usize = 4;
/// Most neighbours of a sensor in a mixing layer, and most hubs.
pub const MAX_NEIGHBOURS: usize = 256;
/// Most heads in a mixing layer.
pub const MAX_HEADS: usize = 16;
/// Most knots in a day of the profile.
pub const MAX_KNOTS: usize = 288;
