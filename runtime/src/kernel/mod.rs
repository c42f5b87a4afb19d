//! The arithmetic. Each operation is written once, over [`isa::Isa`], and [`dispatch`] compiles it
//! for every instruction set. All of the crate's `unsafe` is in this folder.
#![allow(unsafe_code)]

mod detect;
mod dispatch;
#[cfg(arm_dsp)]
mod dsp;
mod elementwise;
mod isa;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon;
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
mod neon_loops;
mod operands;
mod portable;
mod product;
#[cfg(target_has_atomic = "ptr")]
mod queue;
mod rows;
mod strip;
#[cfg(test)]
mod tests;
mod words;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use detect::Kernel;
pub(crate) use dispatch::{
    add_row_relu, find_open, graph_gate, mix, pack_halves, product_f16, product_f32,
    product_f32_fused, product_int8, product_int8_bounded, quantise, quantise_row, quantise_signed,
    unpack_halves,
};
pub(crate) use product::{Finish, Order, Product};
#[cfg(target_has_atomic = "ptr")]
pub(crate) use queue::Queue;
pub(crate) use rows::{Rows, RowsMut};
pub(crate) use strip::{Int8Block, Lanes, TILE_ROWS, Words};
