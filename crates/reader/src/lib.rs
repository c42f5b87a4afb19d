//! Users' files as regular tables.
//!
//! `intake` and `pipeline` run the stages, each of which knows only of those before it:
//!
//! | Stage | From | To |
//! |---|---|---|
//! | `unpack` | paths, packed files | plain bytes and UTF-8 |
//! | `rows` | a file in some format | rows of cells |
//! | `layout` | rows | a `block` of readings, with their labels and their times as written |
//! | `times` | written times | instants |
//! | `sensors` | labels and column names | the table's sensors |
//! | `grid` | all of those | a table with regular steps |
//!
//! `notation` reads one number or one time, for any stage.
//!
//! This crate serves the `fcgaga` programs. Its Rust interface is not stable.

mod block;
pub mod datex2;
mod daylight;
mod error;
mod for_model;
mod grid;
mod holidays;
mod intake;
mod lanes;
mod layout;
mod limits;
mod names;
mod notation;
mod options;
mod pipeline;
mod rows;
mod sensors;
mod side_table;
mod spacing;
mod stored;
mod times;
mod unpack;
mod xml;

pub use for_model::{
    read_covariate_table, read_covariates, read_series, with_holidays, zeros_note,
};
pub use holidays::read_holidays;
pub use options::ReadOptions;
pub use pipeline::{read_table, read_table_from};
pub use side_table::{Place, SideRow, SideTable, read_routes};
pub use stored::StoredSettings;
