//! The work between the products.

use super::isa::Isa;
use super::strip::{Lanes, Words, array};
use crate::format::{GROUP, LANES};

/// Lists the places, up to `open.len()`, at which some row has a word that is not zero.
#[inline(always)]
pub(super) fn find_open(
    isa: impl Isa,
    words: &[Words],
    stride: usize,
    rows: usize,
    open: &mut [u32],
) -> usize {
    let mut count = 0;
    for strip in 0..open.len() / LANES {
        let mut any = words[strip];
        for row in 1..rows {
            let words = &words[row * stride + strip];
            any = array!(i < LANES => any[i] | words[i]);
        }
        let Some(open) = open[count..].first_chunk_mut() else {
            break;
        };
        count += isa.find_open(&any, (strip * LANES) as u32, open);
    }
    count
}

/// Starts each row of `out` with `relu(rows + row)`.
#[inline(always)]
pub(super) fn add_row_relu(
    isa: impl Isa,
    rows: &[Lanes],
    row: &[Lanes],
    out: &mut [f32],
    stride: usize,
) {
    for (out, own) in out.chunks_mut(stride).zip(rows.chunks_exact(row.len())) {
        for ((out, a), b) in out.as_chunks_mut().0.iter_mut().zip(own).zip(row) {
            *out = isa.store(isa.relu(isa.add(isa.load(a), isa.load(b))));
        }
    }
}

/// One sensor's row of equation 2. Both `x` and `out` are `[strips of sensors][steps]`, and
/// `steps` is a multiple of [`GROUP`]. Returns the largest value.
#[inline(always)]
pub(super) fn graph_gate<I: Isa>(
    isa: I,
    edges: &[Lanes],
    x: &[Lanes],
    inverse: f32,
    threshold: f32,
    out: &mut [Lanes],
) -> f32 {
    let mut most = isa.splat(0.0);
    let inverse = isa.splat(inverse);
    let offset = isa.splat(-threshold);
    let groups = x.len() / edges.len() / GROUP;
    let x = x.as_chunks::<GROUP>().0.chunks_exact(groups);
    let out = out.as_chunks_mut::<GROUP>().0.chunks_exact_mut(groups);
    for ((edges, x), out) in edges.iter().zip(x).zip(out) {
        let weights = isa.mul(isa.load(edges), inverse);
        for (x, out) in x.iter().zip(out) {
            let gate: [I::Floats; GROUP] = array!(k < GROUP => {
                isa.relu(isa.mul_then_add(weights, isa.load(&x[k]), offset))
            });
            *out = array!(k < GROUP => isa.store(gate[k]));
            let [a, b, c, d] = gate;
            most = isa.max(isa.max(isa.max(a, b), isa.max(c, d)), most);
        }
    }
    isa.largest(most)
}

/// Rounds floats to their upper halves. The compiler vectorises it for each instruction set.
#[inline(always)]
pub(super) fn pack_halves(_: impl Isa, values: &[f32], out: &mut [u16]) {
    const HALF_A_STEP: u32 = 1 << 15;
    for (half, value) in out.iter_mut().zip(values) {
        *half = (value.to_bits().wrapping_add(HALF_A_STEP) >> 16) as u16;
    }
}

/// The way back from [`pack_halves`].
#[inline(always)]
pub(super) fn unpack_halves(_: impl Isa, halves: &[u16], out: &mut [f32]) {
    for (value, &half) in out.iter_mut().zip(halves) {
        *value = f32::from_bits(u32::from(half) << 16);
    }
}

/// A weighted sum of the `neighbours`' messages. `weights` is `[neighbours, heads]`, `messages` is
/// `[sensors, heads]`, and `out` has a strip for each head.
#[inline(always)]
pub(super) fn mix<I: Isa>(
    isa: I,
    neighbours: &[u16],
    weights: &[f32],
    messages: &[Lanes],
    out: &mut [Lanes],
) {
    if I::TILING.lone_strips > 1
        && let Ok(out) = <&mut [Lanes; 4]>::try_from(&mut *out)
    {
        return mix_all_heads(isa, neighbours, weights, messages, out);
    }
    let heads = out.len();
    for (head, out) in out.iter_mut().enumerate() {
        let mut sum = isa.splat(0.0);
        for (&sensor, weights) in neighbours.iter().zip(weights.chunks_exact(heads)) {
            let message = &messages[usize::from(sensor) * heads + head];
            sum = isa.mul_then_add(isa.splat(weights[head]), isa.load(message), sum);
        }
        *out = isa.store(isa.relu(sum));
    }
}

/// [`mix`] with all sums in registers, where the additions do not wait for each other.
#[inline(always)]
fn mix_all_heads<const HEADS: usize>(
    isa: impl Isa,
    neighbours: &[u16],
    weights: &[f32],
    messages: &[Lanes],
    out: &mut [Lanes; HEADS],
) {
    let messages = messages.as_chunks::<HEADS>().0;
    let mut sums = [isa.splat(0.0); HEADS];
    for (&sensor, weights) in neighbours.iter().zip(weights.as_chunks::<HEADS>().0) {
        let message = &messages[usize::from(sensor)];
        sums = array!(h < HEADS => {
            isa.mul_then_add(isa.splat(weights[h]), isa.load(&message[h]), sums[h])
        });
    }
    *out = array!(h < HEADS => isa.store(isa.relu(sums[h])));
}
