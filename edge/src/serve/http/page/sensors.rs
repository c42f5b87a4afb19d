//! What seldom changes about the sensors.

use serde::Serialize;

use super::setup::Setup;
use crate::serve::view::View;

#[derive(Serialize)]
pub struct Sensors<'a> {
    version: String,
    ids: &'a [String],
    names: Vec<Option<&'a str>>,
    /// Longitude and latitude.
    positions: Vec<Option<[f64; 2]>>,
}

impl<'a> Sensors<'a> {
    /// It changes whenever they do.
    pub fn version(view: &View, setup: &Setup) -> String {
        let mut checksum = crc32fast::Hasher::new();
        for id in &view.signature.sensors {
            checksum.update(id.as_bytes());
            checksum.update(b"\n");
        }
        format!("{}.{:x}", setup.run, checksum.finalize())
    }

    pub fn new(view: &'a View, setup: &'a Setup, version: String) -> Self {
        let ids = &view.signature.sensors;
        let places = ids.iter().map(|id| setup.places.get(id));
        Self {
            version,
            ids,
            names: places.clone().map(|place| place?.name.as_deref()).collect(),
            positions: places.map(|place| place?.position).collect(),
        }
    }
}
