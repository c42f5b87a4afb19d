//! A forecast as an `ElaboratedDataPublication` of DATEX II 2.3.

use fcgaga_series::{Signature, Unit};

use crate::forecast::Forecast;
use crate::supplier::Supplier;

/// DATEX II fixes its units, so the model's must be known.
#[derive(Debug, thiserror::Error)]
#[error(
    "DATEX II needs to know what the readings measure, and {0}; \
     pass --unit mph, km/h, m/s, vehicles or percent"
)]
pub struct NoUnit(String);

/// What a value is in DATEX II.
#[derive(Clone, Copy)]
pub(crate) enum Measure {
    /// With the km/h of a reading of 1.
    Speed(f32),
    /// With the steps in an hour.
    Flow(f32),
    Occupancy,
    /// From minutes.
    TravelTime,
}

impl Measure {
    pub fn of(signature: &Signature) -> Result<Self, NoUnit> {
        let Some(unit) = &signature.unit else {
            return Err(NoUnit("the model has no unit".into()));
        };
        match (unit, unit.km_per_hour()) {
            (_, Some(factor)) => Ok(Self::Speed(factor)),
            (Unit::Vehicles, _) => Ok(Self::Flow(3600.0 / signature.step_seconds as f32)),
            (Unit::Percent, _) => Ok(Self::Occupancy),
            _ => Err(NoUnit(format!(
                "the unit {:?} is a mere label",
                unit.name()
            ))),
        }
    }

    /// The `xsi:type` of its `basicData`.
    fn kind(self) -> &'static str {
        match self {
            Self::Speed(_) => "TrafficSpeed",
            Self::Flow(_) => "TrafficFlow",
            Self::Occupancy => "TrafficConcentration",
            Self::TravelTime => "TravelTimeData",
        }
    }

    /// A forecast may fall under 0, which readers of DATEX II take as missing.
    fn elements(self, value: f32) -> String {
        let value = f64::from(if value > 0.0 { value } else { 0.0 });
        match self {
            Self::Speed(factor) => format!(
                "<averageVehicleSpeed><speed>{:.2}</speed></averageVehicleSpeed>",
                value * f64::from(factor)
            ),
            Self::Flow(factor) => format!(
                "<vehicleFlow><vehicleFlowRate>{:.0}</vehicleFlowRate></vehicleFlow>",
                value * f64::from(factor)
            ),
            Self::Occupancy => format!(
                "<occupancy><percentage>{:.2}</percentage></occupancy>",
                value.min(100.0)
            ),
            Self::TravelTime => format!(
                "<travelTimeType>estimated</travelTimeType>\
                 <travelTime><duration>{:.1}</duration></travelTime>",
                value * 60.0
            ),
        }
    }
}

/// The values of one sensor or route.
struct Location<'a> {
    id: &'a str,
    is_reliable: bool,
    is_starter: bool,
    /// One for each step ahead.
    values: &'a [f32],
}

impl Location<'_> {
    /// The element with its marks, if it has any.
    fn source(&self) -> String {
        let mut marks = String::new();
        if self.is_starter {
            marks += "<sourceIdentification>starter</sourceIdentification>";
        }
        if !self.is_reliable {
            marks += "<reliable>false</reliable>";
        }
        if marks.is_empty() {
            return marks;
        }
        format!("<source>{marks}</source>")
    }
}

impl Forecast {
    /// The sensors' forecasts in DATEX II.
    pub fn datex2(&self, supplier: &Supplier) -> Result<String, NoUnit> {
        let measure = Measure::of(&self.signature)?;
        let mut xml = self.opening(supplier);
        for (sensor, id) in self.signature.sensors.iter().enumerate() {
            let location = Location {
                id,
                is_reliable: !self.stale[sensor],
                is_starter: self.is_starter(sensor),
                values: self.centre(sensor),
            };
            self.add_location(&mut xml, &location, measure);
        }
        Ok(xml + CLOSING)
    }

    /// The routes' travel times in DATEX II. The schema wants at least one, so there may be none.
    pub fn routes_datex2(&self, supplier: &Supplier) -> Option<String> {
        self.routes.iter().find(|route| !route.trips.is_empty())?;
        let mut xml = self.opening(supplier);
        for route in &self.routes {
            let location = Location {
                id: &route.name,
                is_reliable: route.dead.is_empty(),
                is_starter: route.is_starter,
                values: &Vec::from_iter(route.trips.iter().map(|trip| trip.minutes())),
            };
            self.add_location(&mut xml, &location, Measure::TravelTime);
        }
        Some(xml + CLOSING)
    }

    fn opening(&self, supplier: &Supplier) -> String {
        let origin = &self.origin;
        let step_seconds = self.signature.step_seconds;
        let supplier = format!(
            "<country>{}</country><nationalIdentifier>{}</nationalIdentifier>",
            supplier.country,
            escape(&supplier.name)
        );
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" modelBaseVersion="2">
<exchange><supplierIdentification>{supplier}</supplierIdentification></exchange>
<payloadPublication xsi:type="ElaboratedDataPublication" lang="en">
<publicationTime>{origin}</publicationTime>
<publicationCreator>{supplier}</publicationCreator>
<forecastDefault>true</forecastDefault>
<periodDefault>{step_seconds}</periodDefault>
<headerInformation><confidentiality>noRestriction</confidentiality><informationStatus>real</informationStatus></headerInformation>
"#
        )
    }

    /// Adds a line for each step ahead.
    fn add_location(&self, xml: &mut String, location: &Location, measure: Measure) {
        let id = escape(location.id);
        let kind = measure.kind();
        let source = location.source();
        for (time, &value) in self.times.iter().zip(location.values) {
            let value = measure.elements(value);
            xml.push_str(&format!(
                "<elaboratedData><forecast>true</forecast>{source}<basicData xsi:type=\"{kind}\">\
                 <measurementOrCalculationTime>{time}</measurementOrCalculationTime>\
                 <pertinentLocation xsi:type=\"LocationByReference\">\
                 <predefinedLocationReference id=\"{id}\" version=\"1\" targetClass=\"PredefinedLocation\"/>\
                 </pertinentLocation>{value}</basicData></elaboratedData>\n"
            ));
        }
    }
}

const CLOSING: &str = "</payloadPublication>\n</d2LogicalModel>\n";

/// XML has no way to write some characters, so the replacement character stands in for them.
fn escape(text: &str) -> String {
    let is_forbidden = |letter: char| letter < ' ' || matches!(letter, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(text.replace(is_forbidden, "\u{fffd}")).into_owned()
}
