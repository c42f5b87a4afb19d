//! What the two programs share: options, completions, exit status and atomic writes.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod atomic;
mod chances;
mod completions;
mod exit;
mod heartbeat;
mod machine;
mod origins;
mod route_options;

pub use atomic::write_atomic;
pub use chances::{Chances, finite};
pub use completions::Completions;
pub use exit::exit_status;
pub use heartbeat::{Heartbeat, note};
pub use machine::{Fact, Machine};
pub use origins::Origins;
pub use route_options::RouteOptions;
