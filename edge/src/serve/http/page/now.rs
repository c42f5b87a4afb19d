//! All that the page's scripts are told.

use serde::{Deserialize, Serialize};

use super::network::Network;
use super::sensor::Sensor;
use super::sensors::Sensors;
use super::setup::Setup;
use crate::serve::view::View;

/// What a page asks for.
#[derive(Default, Deserialize)]
pub struct Wish {
    /// The id of the sensor to chart.
    pub sensor: Option<String>,
    /// The versions of the parts that it has.
    pub sensors: Option<String>,
    pub network: Option<String>,
}

#[derive(Serialize)]
pub struct Now<'a> {
    /// HTML, where the page does not have it already.
    pub health: String,
    pub service: String,
    /// The large parts, unless the page has them.
    pub sensors: Option<Sensors<'a>>,
    pub network: Option<Network<'a>>,
    /// There is none while the service knows no sensor.
    pub sensor: Option<Sensor<'a>>,
}

impl<'a> Now<'a> {
    pub fn new(view: &'a View, setup: &'a Setup, wish: &Wish) -> Self {
        let sensors_version = Sensors::version(view, setup);
        let network_version = Network::version(view, &sensors_version);
        let lacks_sensors = wish.sensors.as_ref() != Some(&sensors_version);
        let lacks_network = wish.network.as_ref() != Some(&network_version);
        Self {
            health: String::new(),
            service: String::new(),
            sensors: lacks_sensors.then(|| Sensors::new(view, setup, sensors_version)),
            network: lacks_network.then(|| Network::new(view, setup, network_version)),
            sensor: Sensor::new(view, wish.sensor.as_deref()),
        }
    }

    /// NaN is `null` in it.
    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("plain data is always JSON")
    }
}
