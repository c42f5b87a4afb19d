//! Travel times along a route, from a forecast of speeds.

mod drive;
mod spread;
mod trip;

pub use drive::{Piece, SpeedForecast};
pub use trip::Trip;
