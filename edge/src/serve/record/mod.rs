//! The stored readings, from which all else follows.

pub mod ledger;
pub mod reading;
pub mod row;
pub mod step;
pub mod strangers;
