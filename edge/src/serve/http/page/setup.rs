//! What the page takes from the settings.

use std::collections::HashMap;

use anyhow::Result;
use fcgaga_reader::{Place, SideTable};

use crate::serve::config::Config;
use crate::serve::view::View;

pub struct Setup {
    /// By id. It may have sensors that have not joined yet.
    pub places: HashMap<String, Place>,
    /// The values at which the colour changes, in rising order.
    pub levels: Option<[f32; 3]>,
    /// It differs from run to run, so that an open page notices a restart.
    pub run: i64,
}

impl Setup {
    pub fn new(config: &Config, view: &View) -> Result<Self> {
        let mut places = HashMap::new();
        if let Some(file) = &config.positions {
            let is_open = view.identity.is_starter;
            let expected: &[String] = if is_open {
                &[]
            } else {
                &view.signature.sensors
            };
            places = SideTable::read(file)?.places(expected)?;
        }
        Ok(Self {
            places,
            levels: config.colour_levels,
            run: jiff::Timestamp::now().as_millisecond(),
        })
    }
}
