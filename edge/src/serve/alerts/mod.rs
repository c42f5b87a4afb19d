//! The service's alerts: judged at each forecast, stored, and only then shown.

pub mod board;
pub mod desk;
pub mod sent;
mod stored;
