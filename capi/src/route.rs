//! The travel time of a route.

use fcgaga_runtime::{Model, Piece, SpeedForecast, Trip};

use crate::handle::value;
use crate::model::FcgagaModel;
use crate::pointer::{check, slice};
use crate::status::{FcgagaStatus, status};

/// A piece of road whose speed one sensor measures.
#[repr(C)]
pub struct FcgagaPiece {
    /// From `fcgaga_sensor_index`.
    pub sensor: usize,
    /// Miles for mph, kilometres for km/h, and metres for m/s.
    pub length: f32,
}

const _: () = assert!(size_of::<FcgagaPiece>() == size_of::<Piece>());

/// A travel time in minutes, with the bounds of its 80% interval. Those are NaN where the model has no intervals.
#[repr(C)]
pub struct FcgagaTrip {
    pub minutes: f32,
    pub lower: f32,
    pub upper: f32,
}

/// Fills in `trip` for the `route_len` pieces of `route`, in driving order. The driver leaves at the start of the
/// step `departure` ahead, counted from 0. `out` is a forecast of this model. A model without a unit is taken to
/// forecast mph or km/h.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fcgaga_trip(
    model: *const FcgagaModel,
    out: *const f32,
    out_len: usize,
    route: *const FcgagaPiece,
    route_len: usize,
    departure: usize,
    trip: *mut FcgagaTrip,
) -> FcgagaStatus {
    // SAFETY: the caller's pointers are valid for their lengths. Both kinds of piece are
    // `repr(C)` with the same fields.
    status(|| unsafe {
        check(trip)?;
        let route = slice(route.cast::<Piece>(), route_len)?;
        let found = drive(value(model)?, slice(out, out_len)?, route, departure)?;
        let [lower, upper] = found.interval().unwrap_or([f32::NAN; 2]);
        trip.write(FcgagaTrip {
            minutes: found.minutes(),
            lower,
            upper,
        });
        Ok(())
    })
}

fn drive(
    model: &Model,
    out: &[f32],
    route: &[Piece],
    departure: usize,
) -> Result<Trip, FcgagaStatus> {
    if out.len() != model.forecast_len() {
        return Err(FcgagaStatus::WrongBufferSize);
    }
    let grid = model.grid();
    let speeds = SpeedForecast::new(out, grid.sensors, model.horizon(), grid.step_seconds)?;
    let speeds = match model.unit() {
        None | Some("mph" | "km/h") => speeds,
        Some("m/s") => speeds.in_metres_per_second(),
        Some(_) => return Err(FcgagaStatus::NotSpeeds),
    };
    Ok(speeds.trip(route, departure)?)
}
