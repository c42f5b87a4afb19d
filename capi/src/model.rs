//! Loading a model, and what can be asked of it.

use core::ffi::{CStr, c_char};

use fcgaga_runtime::{Error, Kernel, Model, Zeros};

use crate::handle::{Handle, set_up, value, value_mut};
use crate::pointer::{Buffers, check, slice};
use crate::status::{FcgagaStatus, status};

/// A verified model. Once loaded it is only read, so threads may share it.
#[repr(C)]
pub struct FcgagaModel {
    opaque: [u64; 128],
}

impl Handle for FcgagaModel {
    type Value = Model<'static>;
    const MARK: u64 = u64::from_le_bytes(*b"FCGmodel");
}

/// A model's sizes. Every `_len` counts floats.
#[repr(C)]
pub struct FcgagaInfo {
    pub sensors: usize,
    /// Steps read, and steps forecast.
    pub window: usize,
    pub horizon: usize,
    /// 3 where a sensor's forecast is followed by its lower and upper bound, otherwise 1.
    pub bands: usize,
    pub step_seconds: u32,
    /// The memory of an `FcgagaHistory`.
    pub history_len: usize,
    /// The least scratch memory, and the fastest.
    pub min_scratch_len: usize,
    pub scratch_len: usize,
    /// The output: `[sensors][bands][horizon]`.
    pub forecast_len: usize,
}

/// Verifies the `len` bytes of a `.fcg` file. They start at a multiple of 4 (64 is fastest), are
/// read in place, and must stay unchanged while the model is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_model_load(
    model: *mut FcgagaModel,
    file: *const u8,
    len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller keeps the contract above.
    status(|| unsafe { set_up(model, || Ok(Model::load(slice(file, len)?)?)) })
}

/// Fills in `info`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_model_info(
    model: *const FcgagaModel,
    info: *mut FcgagaInfo,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid.
    status(|| unsafe {
        check(info)?;
        let model = value(model)?;
        let grid = model.grid();
        info.write(FcgagaInfo {
            sensors: grid.sensors,
            window: grid.window,
            horizon: model.horizon(),
            bands: model.bands(),
            step_seconds: grid.step_seconds,
            history_len: grid.history_len(),
            min_scratch_len: model.min_scratch_len(),
            scratch_len: model.scratch_len(1),
            forecast_len: model.forecast_len(),
        });
        Ok(())
    })
}

/// Finds the row of the sensor with this id, which is UTF-8 and ends in a zero byte.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_sensor_index(
    model: *const FcgagaModel,
    id: *const c_char,
    index: *mut usize,
) -> FcgagaStatus {
    // SAFETY: the caller keeps the contract above.
    status(|| unsafe {
        check(id)?;
        check(index)?;
        let model = value(model)?;
        let id = CStr::from_ptr(id).to_str().ok();
        let found = id.and_then(|id| model.sensor_index(id));
        index.write(found.ok_or(FcgagaStatus::UnknownSensor)?);
        Ok(())
    })
}

/// Points `id` at the `len` bytes of a row's id, inside the file. No zero byte follows them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_sensor_id(
    model: *const FcgagaModel,
    index: usize,
    id: *mut *const c_char,
    len: *mut usize,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid.
    status(|| unsafe {
        check(id)?;
        check(len)?;
        let mut ids = value(model)?.sensor_ids();
        let found = ids.nth(index).ok_or(FcgagaStatus::UnknownSensor)?;
        id.write(found.as_ptr().cast());
        len.write(found.len());
        Ok(())
    })
}

/// Forecasts the file's probe window on this CPU, and compares with the stored answer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_self_test(
    model: *const FcgagaModel,
    scratch: *mut f32,
    scratch_len: usize,
    out: *mut f32,
    out_len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid for their lengths.
    status(|| unsafe {
        let Buffers { scratch, out } = Buffers::new(scratch, scratch_len, out, out_len)?;
        Ok(value(model)?.self_test(Kernel::best(), scratch, out)?)
    })
}

/// Replaces the holidays that the model was trained with, for `fcgaga_memory_advance`. They are local dates as
/// days since 1970-01-01, in rising order, and must stay unchanged while the model is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_model_use_holidays(
    model: *mut FcgagaModel,
    days: *const i32,
    len: usize,
) -> FcgagaStatus {
    // SAFETY: the caller keeps the contract above, and no other thread uses the model.
    status(|| unsafe {
        let model = value_mut(model)?;
        let days = if len == 0 { &[] } else { slice(days, len)? };
        if model.memory_shape().is_none() {
            return Err(FcgagaStatus::NoMemory);
        }
        if !days.is_sorted() {
            return Err(FcgagaStatus::OutOfRange);
        }
        *model = model.with_holidays(days);
        Ok(())
    })
}

/// Gives a starter its network: so many sensors, which are known by their rows, and a step from 60 to 3600
/// seconds. A reading of 0 is real for counts, and a fault for speeds. Call it before `fcgaga_model_info`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_model_use_network(
    model: *mut FcgagaModel,
    sensors: usize,
    step_seconds: u32,
    zeros_are_real: bool,
) -> FcgagaStatus {
    // SAFETY: the caller's handle is valid, and no other thread uses it.
    status(|| unsafe {
        let model = value_mut(model)?;
        let zeros = if zeros_are_real {
            Zeros::Real
        } else {
            Zeros::Missing
        };
        *model = match model.for_network(sensors, step_seconds, zeros) {
            Err(Error::Grid | Error::StarterStep(_)) => return Err(FcgagaStatus::BadNetwork),
            other => other?,
        };
        Ok(())
    })
}
