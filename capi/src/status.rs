//! The result of a call.

use core::ffi::{CStr, c_char};

use fcgaga_runtime::Error;

/// The result of a call. A later release may add values.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FcgagaStatus {
    Ok = 0,
    /// A pointer is null or misaligned, buffers overlap, or a handle was not set up.
    BadArgument = 1,
    NotAModel = 2,
    NewerVersion = 3,
    /// The file's length or checksum is wrong.
    Damaged = 4,
    /// The file breaks the format or its limits.
    Invalid = 5,
    WrongBufferSize = 6,
    UnknownSensor = 7,
    Late = 8,
    Repeated = 9,
    /// Fewer steps than a window have closed.
    NoWindow = 10,
    NotFinite = 11,
    SelfTestFailed = 12,
    /// The model reads no memory.
    NoMemory = 13,
    /// The saved memory is cut short or damaged, or its format is newer than this library.
    DamagedMemory = 14,
    /// The memory was made for a model with other sizes.
    WrongMemory = 15,
    /// The memory's last step is not the history's.
    OutOfStep = 16,
    /// The model gives no bounds, and so no chances.
    NoIntervals = 17,
    /// A step lies past the horizon, a threshold is not finite, or holidays are out of order.
    OutOfRange = 18,
    /// A route has no pieces or a length that is not above 0, or a departure lies past the horizon.
    BadRoute = 19,
    /// The model's unit is not one of speed.
    NotSpeeds = 20,
    /// The model has its own sensors and step.
    NotAStarter = 21,
    /// A starter was given no sensors, too many, or a step under a minute or over an hour.
    BadNetwork = 22,
}

impl From<Error> for FcgagaStatus {
    fn from(error: Error) -> Self {
        match error {
            Error::NotAModel => Self::NotAModel,
            Error::Version(_) => Self::NewerVersion,
            Error::Length { .. } | Error::Checksum => Self::Damaged,
            Error::Misaligned => Self::BadArgument,
            Error::Buffer { .. } => Self::WrongBufferSize,
            Error::UnknownSensor => Self::UnknownSensor,
            Error::Late => Self::Late,
            Error::Repeated => Self::Repeated,
            Error::NotFinite => Self::NotFinite,
            Error::SelfTest => Self::SelfTestFailed,
            Error::DamagedMemory | Error::MemoryVersion(_) => Self::DamagedMemory,
            Error::MemoryShape => Self::WrongMemory,
            Error::NoIntervals => Self::NoIntervals,
            Error::Route => Self::BadRoute,
            Error::NotAStarter => Self::NotAStarter,
            _ => Self::Invalid,
        }
    }
}

/// Runs the body of a function that C calls.
pub(crate) fn status(call: impl FnOnce() -> Result<(), FcgagaStatus>) -> FcgagaStatus {
    call().err().unwrap_or(FcgagaStatus::Ok)
}

const TEXTS: &[(FcgagaStatus, &CStr)] = {
    use FcgagaStatus::*;
    &[
        (Ok, c"done"),
        (
            BadArgument,
            c"a pointer is null or misaligned, buffers overlap, or a handle was not set up",
        ),
        (
            NotAModel,
            c"this is not a .fcg model; make one with `fcgaga export`",
        ),
        (
            NewerVersion,
            c"the model's format is newer than this library; update the library",
        ),
        (Damaged, c"the model is cut short or damaged; copy it again"),
        (Invalid, c"the model is invalid; export it again"),
        (
            WrongBufferSize,
            c"a buffer has the wrong size; take the sizes from fcgaga_model_info",
        ),
        (UnknownSensor, c"the model has no such sensor"),
        (Late, c"the reading's step is already closed"),
        (Repeated, c"the sensor already has a reading in this step"),
        (NoWindow, c"fewer steps than a window have closed"),
        (
            NotFinite,
            c"the forecast is not finite; check the readings for impossible values",
        ),
        (
            SelfTestFailed,
            c"the self-test gave a wrong forecast; export the model again",
        ),
        (NoMemory, c"the model reads no memory; use fcgaga_forecast"),
        (DamagedMemory, c"the saved memory is cut short, damaged or too new; use an older copy, or fcgaga_memory_init"),
        (WrongMemory, c"the memory does not fit this model; use fcgaga_memory_init"),
        (OutOfStep, c"the memory is at another step; close steps with fcgaga_memory_advance, or rewind a memory that is ahead"),
        (NoIntervals, c"the model has no intervals, so it gives no chances; train one with the default recipe"),
        (OutOfRange, c"a step lies past the horizon, a threshold is not finite, or holidays are out of order"),
        (BadRoute, c"a route needs pieces with lengths above 0, and a departure within the horizon"),
        (NotSpeeds, c"travel times need a model of speeds, in mph, km/h or m/s"),
        (NotAStarter, c"the model has its own sensors and step; only a starter takes others"),
        (BadNetwork, c"a starter takes 1 to 65,535 sensors, and a step from one minute to one hour"),
    ]
};

/// A sentence that explains a status. It is never null, and never freed.
#[unsafe(no_mangle)]
pub extern "C" fn fcgaga_status_text(status: i32) -> *const c_char {
    for &(known, text) in TEXTS {
        if known as i32 == status {
            return text.as_ptr();
        }
    }
    c"unknown status".as_ptr()
}
