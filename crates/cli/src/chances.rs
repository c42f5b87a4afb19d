//! `--below` and `--above`.

use std::io;
use std::path::Path;

/// The chances that a user asks for.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Chances {
    /// Add the column p_below: the chance that the reading is under X
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = finite)]
    pub below: Option<f32>,
    /// Add the column p_above: the chance that the reading is over X
    #[arg(long, value_name = "X", allow_negative_numbers = true, value_parser = finite)]
    pub above: Option<f32>,
}

impl Chances {
    /// Fails if a chance is asked of a `model` whose one band is the forecast.
    pub fn check(self, bands: usize, model: &Path) -> io::Result<()> {
        if bands > 1 || (self.below.is_none() && self.above.is_none()) {
            return Ok(());
        }
        Err(io::Error::other(format!(
            "{}: this model has no intervals, so it gives no chances; \
             leave out --below and --above, or train with the default recipe",
            model.display()
        )))
    }
}

/// Reads a threshold from the command line.
pub fn finite(text: &str) -> Result<f32, &'static str> {
    match text.parse::<f32>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err("write a number in the unit of the readings, such as 35 or 0.5"),
    }
}
