//! Models of each format version. They are never rewritten: every later runtime has to open them.

#[repr(align(64))]
struct Aligned<T: ?Sized>(T);

macro_rules! fixture {
    ($name:literal) => {{
        static FILE: &Aligned<[u8]> = &Aligned(*include_bytes!(concat!("../fixtures/", $name)));
        &FILE.0
    }};
}

/// One gated model in each precision.
pub static GATED_INT8: &[u8] = fixture!("v1-int8.fcg");
pub static GATED_F16: &[u8] = fixture!("v1-f16.fcg");
pub static GATED_F32: &[u8] = fixture!("v1-f32.fcg");
/// A mixing model with intervals.
pub static MIXING_INT8: &[u8] = fixture!("v1-default.fcg");
/// Version 2: a mixing model with a memory.
pub static REMEMBERING_INT8: &[u8] = fixture!("v2-default.fcg");
/// Version 2: one that is int8 throughout, with three layers of two blocks.
pub static THROUGHOUT_INT8: &[u8] = fixture!("v2-throughout.fcg");
/// Version 2: a small starter.
pub static STARTER_INT8: &[u8] = fixture!("v2-starter.fcg");

/// All of them that have their own sensors.
pub fn fixtures() -> [&'static [u8]; 6] {
    [
        GATED_INT8,
        GATED_F16,
        GATED_F32,
        MIXING_INT8,
        REMEMBERING_INT8,
        THROUGHOUT_INT8,
    ]
}
