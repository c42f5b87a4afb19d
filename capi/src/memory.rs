//! A live memory.

use fcgaga_runtime::{Kernel, Memory, MemoryShape, Model};

use crate::handle::{Handle, set_up, value, value_mut};
use crate::history::{FcgagaHistory, FcgagaTime, forecast};
use crate::model::FcgagaModel;
use crate::pointer::{Buffers, check, check_apart, slice, slice_mut};
use crate::status::{FcgagaStatus, status};

/// A summary of all that each sensor has read so far. Use it from one thread at a time, and do not copy it.
#[repr(C)]
pub struct FcgagaMemory {
    opaque: [u64; 32],
}

impl Handle for FcgagaMemory {
    type Value = Memory<&'static mut [u32]>;
    const MARK: u64 = u64::from_le_bytes(*b"FCGrecal");
}

fn shape_of(model: &Model) -> Result<MemoryShape, FcgagaStatus> {
    model.memory_shape().ok_or(FcgagaStatus::NoMemory)
}

/// Sets `len` to the number of `uint32_t` values in a memory's buffer, or to 0 if the model has no memory.
/// A saved memory has four times as many bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_len(
    model: *const FcgagaModel,
    len: *mut usize,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid.
    status(|| unsafe {
        check(len)?;
        let shape = value(model)?.memory_shape();
        len.write(shape.map_or(0, |shape| shape.memory_len()));
        Ok(())
    })
}

/// Starts from the memory that training left in the model, or for a starter from an empty one. It keeps using `buffer`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_init(
    memory: *mut FcgagaMemory,
    model: *const FcgagaModel,
    buffer: *mut u32,
    buffer_len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller keeps the contract above.
    status(|| unsafe {
        set_up(memory, || {
            let model = value(model)?;
            let shape = shape_of(model)?;
            let buffer = slice_mut(buffer, buffer_len)?;
            Ok(match model.stored_memory() {
                Some(stored) => stored.copy_to(buffer)?,
                None => Memory::new(shape, buffer)?,
            })
        })
    })
}

/// Starts a memory that knows nothing, as for readings from before the end of training. It keeps using `buffer`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_init_empty(
    memory: *mut FcgagaMemory,
    model: *const FcgagaModel,
    buffer: *mut u32,
    buffer_len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller keeps the contract above.
    status(|| unsafe {
        set_up(memory, || {
            let shape = shape_of(value(model)?)?;
            Ok(Memory::new(shape, slice_mut(buffer, buffer_len)?)?)
        })
    })
}

/// Points `saved` at the memory as `len` bytes with a checksum, which any CPU can restore. They lie in its
/// buffer, and hold until the memory next changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_save(
    memory: *mut FcgagaMemory,
    saved: *mut *const u8,
    len: *mut usize,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid, and no other thread uses the memory.
    status(|| unsafe {
        check(saved)?;
        check(len)?;
        let bytes = value_mut(memory)?.save();
        saved.write(bytes.as_ptr());
        len.write(bytes.len());
        Ok(())
    })
}

/// Verifies `saved_len` bytes from `fcgaga_memory_save`, and goes on from them. It keeps using `buffer`.
/// The bytes lie either at the start of `buffer`, or wholly outside it and are then copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_restore(
    memory: *mut FcgagaMemory,
    model: *const FcgagaModel,
    saved: *const u8,
    saved_len: usize,
    buffer: *mut u32,
    buffer_len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller keeps the contract above.
    status(|| unsafe {
        set_up(memory, || {
            let shape = shape_of(value(model)?)?;
            if buffer_len < shape.memory_len() {
                return Err(FcgagaStatus::WrongBufferSize);
            }
            let restored = if saved.addr() == buffer.addr() {
                let saved_words = buffer_len.min(saved_len / size_of::<u32>());
                Memory::open(slice_mut(buffer, saved_words)?)
            } else {
                check_apart(saved, saved_len, buffer, buffer_len)?;
                Memory::restore(slice(saved, saved_len)?, slice_mut(buffer, buffer_len)?)
            };
            match restored {
                Ok(restored) if restored.shape() == shape => Ok(restored),
                // The buffer holds this model's memory, so one that needs more is another's.
                Ok(_) | Err(fcgaga_runtime::Error::Buffer { .. }) => Err(FcgagaStatus::WrongMemory),
                Err(error) => Err(error.into()),
            }
        })
    })
}

/// Closes every step that ends at or before `time`, in the history and in the memory. Call it in place of
/// `fcgaga_history_advance`, and before each `fcgaga_history_push`: a step that those close is lost to the memory.
/// Now and then it forecasts, to keep the intervals right, and so overwrites `out`. A step that the memory
/// already has only fills the window.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_advance(
    memory: *mut FcgagaMemory,
    model: *const FcgagaModel,
    history: *mut FcgagaHistory,
    time: FcgagaTime,
    scratch: *mut f32,
    scratch_len: usize,
    out: *mut f32,
    out_len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid for their lengths, and no other thread uses the history or the memory.
    status(|| unsafe {
        let memory = value_mut(memory)?;
        let history = value_mut(history)?;
        let model = value(model)?;
        let Buffers { scratch, out } = Buffers::new(scratch, scratch_len, out, out_len)?;
        Ok(model.advance(Kernel::best(), history, memory, time.into(), scratch, out)?)
    })
}

/// As `fcgaga_forecast`, with this memory in place of the model's own. It must end at the history's newest step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_forecast(
    memory: *const FcgagaMemory,
    model: *const FcgagaModel,
    history: *const FcgagaHistory,
    scratch: *mut f32,
    scratch_len: usize,
    out: *mut f32,
    out_len: usize,
    origin: *mut FcgagaTime,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid for their lengths.
    status(|| unsafe {
        let memory = value(memory)?;
        let history = value(history)?;
        let model = value(model)?.with_memory(memory)?;
        let buffers = Buffers::new(scratch, scratch_len, out, out_len)?;
        if history.window().is_some() && !memory.is_in_step_with(history) {
            return Err(FcgagaStatus::OutOfStep);
        }
        forecast(&model, history, buffers, origin)
    })
}

/// Sets `time` to the start of the memory's last step. A memory that has taken in none gives `NO_WINDOW`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_time(
    memory: *const FcgagaMemory,
    time: *mut FcgagaTime,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid.
    status(|| unsafe {
        check(time)?;
        let last = value(memory)?.time().ok_or(FcgagaStatus::NoWindow)?;
        time.write(last.into());
        Ok(())
    })
}

/// Takes `time` for the start of the memory's last step, and keeps all that it has learned. This is the way back
/// after a wrong clock has moved time ahead.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_memory_rewind(
    memory: *mut FcgagaMemory,
    time: FcgagaTime,
) -> FcgagaStatus {
    // SAFETY: the caller's handle is valid, and no other thread uses it.
    status(|| unsafe {
        value_mut(memory)?.rewind(time.into());
        Ok(())
    })
}
