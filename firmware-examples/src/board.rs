//! Arm's MPS2 board, which QEMU emulates. A port to another board replaces this file and `memory.x`.

use core::fmt::{self, Write};

use cortex_m::peripheral::SCB;
use volatile_register::RW;

#[repr(C)]
struct Uart {
    data: RW<u32>,
    state: RW<u32>,
    control: RW<u32>,
    interrupts: RW<u32>,
    divider: RW<u32>,
}

#[repr(C)]
struct Timer {
    control: RW<u32>,
    value: RW<u32>,
}

const CLOCK_HZ: u32 = 25_000_000;
const TX_FULL: u32 = 1;
const RX_FULL: u32 = 2;

/// The first serial port, at 115,200 baud.
pub struct Serial(&'static Uart);

impl Serial {
    pub fn open() -> Self {
        // SAFETY: these are UART0's registers, and the writes turn on its sender and receiver.
        unsafe {
            let uart = &*(0x4000_4000 as *const Uart);
            uart.divider.write(CLOCK_HZ / 115_200);
            uart.control.write(3);
            Self(uart)
        }
    }

    /// Waits for a byte.
    pub fn read(&mut self) -> u8 {
        while self.0.state.read() & RX_FULL == 0 {}
        self.0.data.read() as u8
    }
}

impl Write for Serial {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            while self.0.state.read() & TX_FULL != 0 {}
            // SAFETY: a write to this register only sends the byte.
            unsafe { self.0.data.write(byte.into()) };
        }
        Ok(())
    }
}

/// Runs `work`, and returns the nanoseconds that it took by the board's timer.
pub fn time(work: impl FnOnce()) -> u64 {
    // SAFETY: these are the registers of TIMER0, which nothing else uses. It counts down.
    let timer = unsafe {
        let timer = &*(0x4000_0000 as *const Timer);
        timer.value.write(u32::MAX);
        timer.control.write(1);
        timer
    };
    work();
    u64::from(u32::MAX - timer.value.read()) * u64::from(1_000_000_000 / CLOCK_HZ)
}

/// Says why the program cannot go on, and restarts the board.
pub fn fail(reason: impl fmt::Display) -> ! {
    writeln!(Serial::open(), "error: {reason}").ok();
    SCB::sys_reset()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    fail("the firmware panicked")
}
