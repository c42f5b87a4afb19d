//! The `.fcg` container, which `docs/fcg-format.md` specifies. Public only for the writer in
//! `fcgaga-export`: this module is not a stable interface.

mod container;
mod cursor;
mod header;
mod layout;
mod limits;

pub(crate) use container::open;
pub use container::{CHECKSUM, MAGIC, MEMORY_VERSION, VERSION, checksum, seal, split};
pub(crate) use cursor::Cursor;
pub use header::{
    Extension, GraphKind, Header, LayerHeader, MixingHeader, Precision, Protocol, TimeGateKind,
    own_precision,
};
pub use layout::{
    ALIGN, GROUP, INT8_MAX, LANES, PANEL, RUN, RUN_BOUND, gate_width, padded, signed_width,
};
pub use limits::{
    MAX_BLOCKS, MAX_DEPTH, MAX_GATE, MAX_HEADS, MAX_KNOTS, MAX_LAYERS, MAX_NEIGHBOURS, MAX_SENSORS,
    MAX_STEPS, MAX_WIDTH,
};
