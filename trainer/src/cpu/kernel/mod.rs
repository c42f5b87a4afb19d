//! The inner loops. Each is written once, over [`isa::Isa`], and [`dispatch`] compiles it for every
//! instruction set. All of the crate's `unsafe` is in this folder.
#![allow(unsafe_code)]

mod adam;
mod dense;
mod detect;
mod dispatch;
mod elementwise;
mod isa;
mod mix;
mod portable;
mod skipping;
mod sparse;
mod strip;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use adam::AdamStep;
pub(super) use dense::{Activation, Strided};
pub(crate) use detect::Kernel;
pub(super) use dispatch::{
    adam, gate, keep_positive, mask, mix, mix_dots, negative_part, positive_part, product, relu,
    relu_of_rest, skipping_product, sparse_columns, sparse_columns_and_dots, sparse_rows, squash,
    subtract_from, unmix,
};
pub(super) use mix::Links;
pub(super) use skipping::View;
pub(super) use sparse::{Columns, Entry, Rows};
pub(super) use strip::{LANES, Lanes};
