//! The options of the `routes` command.

use std::path::PathBuf;

use crate::chances::Chances;

/// The routes that a user asks about.
#[derive(Clone, Debug, clap::Args)]
pub struct RouteOptions {
    /// CSV with the columns route,sensor,length, in driving order. Lengths are miles for mph, km for km/h and metres for m/s
    #[arg(long, value_name = "FILE")]
    pub routes: PathBuf,
    /// Add the column p_below: the chance that the trip takes less than this
    #[arg(long, value_name = "MINUTES", value_parser = minutes)]
    below: Option<f32>,
    /// Add the column p_above: the chance that the trip takes more than this
    #[arg(long, value_name = "MINUTES", value_parser = minutes)]
    above: Option<f32>,
}

impl RouteOptions {
    /// The thresholds, in minutes.
    pub fn chances(&self) -> Chances {
        Chances {
            below: self.below,
            above: self.above,
        }
    }
}

fn minutes(text: &str) -> Result<f32, &'static str> {
    match text.parse::<f32>() {
        Ok(minutes) if minutes.is_finite() && minutes >= 0.0 => Ok(minutes),
        _ => Err("write a number of minutes, such as 30 or 7.5"),
    }
}
