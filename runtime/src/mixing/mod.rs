//! The default recipe's layers, in which each sensor mixes messages from a few neighbours.
//! `docs/recipes.md` gives the equations.

mod contexts;
mod input;
mod layer;
mod network;
mod origin;
mod output;
mod stack;

pub(crate) use network::plausible;
pub(crate) use stack::{forecast, verify};
