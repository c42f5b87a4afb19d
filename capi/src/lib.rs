//! The runtime for C. Nothing is allocated: the caller owns every byte, the handles too.
#![cfg_attr(target_os = "none", no_std)]
#![allow(clippy::missing_safety_doc)] // One contract serves all: pointers are null, or valid as each comment says.

mod chance;
mod handle;
mod history;
mod memory;
mod model;
mod pointer;
mod route;
mod status;

#[cfg(target_os = "none")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
