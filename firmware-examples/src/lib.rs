//! The logic of the firmware examples. Only `board` knows the hardware.
#![no_std]

#[cfg(feature = "board")]
pub mod board;
pub mod console;
pub mod loops;
pub mod memory;
mod request;
pub mod workspace;

/// The `f32` values set aside for the history, the forecast and the scratch memory: 224 KiB.
pub const BUFFERS_LEN: usize = 56 * 1024;

/// The `.fcg` file in flash, aligned as the runtime needs it.
#[macro_export]
macro_rules! model_file {
    () => {
        $crate::model_file!("MODEL_PATH")
    };
    ($variable:literal) => {{
        #[repr(align(64))]
        struct Aligned<T: ?Sized>(T);
        #[unsafe(link_section = ".rodata.model")]
        static MODEL: Aligned<[u8; include_bytes!(env!($variable)).len()]> =
            Aligned(*include_bytes!(env!($variable)));
        core::hint::black_box(&MODEL.0[..])
    }};
}
