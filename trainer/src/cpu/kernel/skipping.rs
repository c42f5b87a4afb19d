//! A product that skips the zeros of its left side, a few rows at a time.
//!
//! Its sums are those of the dense and of the sparse product, to the bit.
#![allow(clippy::needless_range_loop)] // Constant bounds unroll, which keeps the sums in registers.

use super::isa::Isa;
use super::strip::{LANES, Lanes};

/// Rows in a tile of sums. A column is skipped if it is zero in all of them.
const ROWS: usize = 6;

/// Rows of `strips` strips, which lie `stride` strips apart.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub data: &'a [Lanes],
    pub strips: usize,
    pub stride: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    fn row(&self, row: usize) -> &'a [Lanes] {
        &self.data[row * self.stride..][..self.strips]
    }
}

/// Some rows of the left side.
struct Tile<'a> {
    rows: [usize; ROWS],
    values: [&'a [f32]; ROWS],
    /// The columns in which any of them is not zero.
    columns: &'a [u32],
}

/// Adds `a · b` to `out`, whose rows have as many strips as those of `b`.
#[inline(always)]
pub(super) fn product<I: Isa>(isa: I, a: View, b: View, out: &mut [Lanes]) {
    let count = out.len() / b.strips;
    let room = (a.strips + 1) * LANES;
    let mut columns = vec![0; count.div_ceil(ROWS) * room];
    let mut tiles = Vec::with_capacity(count.div_ceil(ROWS));
    for (first, columns) in (0..count).step_by(ROWS).zip(columns.chunks_mut(room)) {
        // A short last tile computes its last row several times over.
        let rows: [usize; ROWS] = std::array::from_fn(|r| (first + r).min(count - 1));
        let values: [&[Lanes]; ROWS] = std::array::from_fn(|r| a.row(rows[r]));
        let used = find_used_columns(isa, values, columns);
        tiles.push(Tile {
            rows,
            values: std::array::from_fn(|r| values[r].as_flattened()),
            columns: &columns[..used],
        });
    }
    // A few strips of `b` stay in the first-level cache while all tiles pass them.
    let mut strip = 0;
    while I::WIDE && strip + 4 <= b.strips {
        for tile in &tiles {
            add_tile::<I, 4>(isa, tile, b, strip, out);
        }
        strip += 4;
    }
    for strip in strip..b.strips {
        for tile in &tiles {
            add_tile::<I, 1>(isa, tile, b, strip, out);
        }
    }
}

/// Returns their number. `columns` has a strip to spare.
#[inline(always)]
fn find_used_columns(isa: impl Isa, rows: [&[Lanes]; ROWS], columns: &mut [u32]) -> usize {
    let mut count = 0;
    for strip in 0..rows[0].len() {
        let mut bits = [0; LANES];
        for row in rows {
            for lane in 0..LANES {
                bits[lane] |= row[strip][lane].to_bits();
            }
        }
        let mut is_used = [0.0; LANES];
        for lane in 0..LANES {
            is_used[lane] = if bits[lane] == 0 { 0.0 } else { 1.0 };
        }
        let free = columns[count..].first_chunk_mut();
        let free = free.expect("a strip is to spare");
        count += isa.keep_positive(&is_used, (strip * LANES) as u32, free, &mut [0.0; LANES]);
    }
    count
}

/// `WIDTH` strips of the tile's rows, from `strip` on.
#[inline(always)]
fn add_tile<I: Isa, const WIDTH: usize>(
    isa: I,
    tile: &Tile,
    b: View,
    strip: usize,
    out: &mut [Lanes],
) {
    let mut sums = [[isa.splat(0.0); WIDTH]; ROWS];
    for r in 0..ROWS {
        let out = &out[tile.rows[r] * b.strips + strip..][..WIDTH];
        for s in 0..WIDTH {
            sums[r][s] = isa.load(&out[s]);
        }
    }
    // With one length for all rows, one check of a column serves them all.
    let width = tile.values[0].len();
    let values: [&[f32]; ROWS] = std::array::from_fn(|r| &tile.values[r][..width]);
    for &column in tile.columns {
        let column = column as usize;
        let weights = &b.data[column * b.stride + strip..][..WIDTH];
        for r in 0..ROWS {
            let x = isa.splat(values[r][column]);
            for s in 0..WIDTH {
                sums[r][s] = isa.mul_add(x, isa.load(&weights[s]), sums[r][s]);
            }
        }
    }
    for r in 0..ROWS {
        let out = &mut out[tile.rows[r] * b.strips + strip..][..WIDTH];
        for s in 0..WIDTH {
            out[s] = isa.store(sums[r][s]);
        }
    }
}
