//! The window and the forecast with which a model tests itself.

use fcgaga_runtime::format::ALIGN;
use fcgaga_runtime::{Kernel, Model, Time};
use fcgaga_series::Signature;

use crate::error::Error;
use crate::fcg::pack::Packer;
use crate::weights::Weights;

/// The forecast is the file's last tensor, and comes from the file itself: from a draft that has
/// zeros in its place.
pub fn write(out: &mut Packer, weights: &Weights) -> Result<(), Error> {
    let signature = &weights.signature().with_stand_in_network();
    write_window(out, signature);
    let len = signature.sensors.len() * weights.design().bands() * signature.horizon;
    let mut forecast = vec![0.0_f32; len];
    let mut draft = out.clone();
    draft.tensor(&forecast);
    run(&draft.seal()?, &mut forecast).map_err(Error::Probe)?;
    out.tensor(&forecast);
    Ok(())
}

/// A window of uneven readings from 30 to 70, from 08:00 on a Thursday. No user's data is in it.
fn write_window(out: &mut Packer, signature: &Signature) {
    let window = signature.window;
    let cells = signature.sensors.len() * window;
    let reading = |cell: usize| (30 + cell / window * 7 % 31 + cell * 5 % 11) as f32;
    let history = Vec::from_iter((0..cells).map(reading));
    let observed = vec![1.0_f32; cells];
    let mut times_of_day = Vec::new();
    let mut days_of_week = Vec::new();
    for step in 0..window as i64 {
        let time = Time {
            seconds: 8 * 3600 + step * i64::from(signature.step_seconds),
            offset: 0,
        };
        times_of_day.push(time.time_of_day());
        days_of_week.push(f32::from(time.day_of_week()));
    }
    for tensor in [history, observed, times_of_day, days_of_week] {
        out.tensor(&tensor);
    }
}

fn run(file: &[u8], forecast: &mut [f32]) -> Result<(), fcgaga_runtime::Error> {
    let mut buffer = vec![0; file.len() + ALIGN];
    let start = buffer.as_ptr().align_offset(ALIGN);
    let aligned = &mut buffer[start..][..file.len()];
    aligned.copy_from_slice(file);
    let model = Model::load(aligned)?;
    let mut scratch = vec![0.0; model.scratch_len(1)];
    model.forecast(Kernel::PORTABLE, &model.probe(), &mut scratch, forecast)
}
