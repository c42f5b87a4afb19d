//! The default recipe's layers, which mix their neighbours' messages in place of a graph gate.
//! `docs/recipes.md` gives the equations.

pub mod forward;
mod frozen_context;
pub mod influence;
mod live_context;
pub mod loss;
mod origin;
pub mod parameters;
mod quantiles;
mod starter_context;
mod starter_profiles;
