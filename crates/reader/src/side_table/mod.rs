//! Small tables about the sensors: their positions, the roads between them, and routes.

mod links;
mod positions;
mod routes;
mod table;

pub use positions::Place;
pub use routes::read_routes;
pub use table::{SideRow, SideTable};
