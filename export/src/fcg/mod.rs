//! The `.fcg` writer. `docs/fcg-format.md` specifies the file.
//!
//! Work that does not depend on the readings is done here, so that the runtime need not do it.

mod block;
mod dense;
mod file;
mod gated;
mod maths;
mod mixing;
mod pack;
mod probe;
mod quantiser;
mod residual;
mod time_gate;
