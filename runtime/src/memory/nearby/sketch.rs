//! Weeks of a sensor's departures in 256 bytes.
//!
//! Each step adds to one bucket, with a sign that looks random and is the same for all sensors. The
//! product of two sketches then gives the correlation of the two sensors, to about 0.09. This is the
//! count sketch of Charikar, Chen and Farach-Colton (2002), in which old values fade.

use bytemuck::{Pod, Zeroable};

use super::step::Step;

const BUCKETS: usize = 128;
/// A departure of 1 adds this to a bucket.
const CODES_IN_ONE: f32 = 128.0;
/// With no code larger than this, the product of two sketches fits 32 bits.
const MOST_CODE: f32 = 4095.0;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sketch {
    /// The sum of the buckets' squares.
    power: i32,
    buckets: [i16; BUCKETS],
}

impl Sketch {
    pub fn add(&mut self, departure: f32, step: &Step) {
        let bucket = &mut self.buckets[step.number as usize % BUCKETS];
        let kept = 1.0 - step.least_rate * BUCKETS as f32 / 4.0;
        let value = f32::from(*bucket) * kept + sign(step.number) * departure * CODES_IN_ONE;
        self.power = self.power.wrapping_sub(i32::from(*bucket).pow(2));
        *bucket = value.clamp(-MOST_CODE, MOST_CODE) as i16;
        self.power = self.power.wrapping_add(i32::from(*bucket).pow(2));
    }

    /// The correlation of the two sensors, times its own size. That needs no root, and keeps the order.
    pub fn likeness(&self, other: &Self) -> f32 {
        let mut product = 0_i32;
        for (&own, &theirs) in self.buckets.iter().zip(&other.buckets) {
            product = product.wrapping_add(i32::from(own) * i32::from(theirs));
        }
        let product = product as f32;
        product * product.abs() / (self.power as f32 * other.power as f32 + 1.0)
    }
}

/// 1 or -1, from the top bit of a hash.
fn sign(step: u32) -> f32 {
    let mut bits = step.wrapping_mul(0x9e37_79b9);
    bits ^= bits >> 15;
    bits = bits.wrapping_mul(0x85eb_ca6b);
    if bits >> 31 == 0 { 1.0 } else { -1.0 }
}
