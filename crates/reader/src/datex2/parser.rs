//! Picks the sites out of a publication.

use std::collections::HashMap;

use fcgaga_series::Stamp;

use super::site::{Measure, Scope, Site, SiteTable, Value};
use crate::error::{Result, quoted, unclear};
use crate::limits::{self, MAX_SENSORS};
use crate::unpack::text::Text;
use crate::xml::{self, Element, Visitor};

/// Most values that one site has at one time.
const MAX_VALUES: usize = 1000;
/// Most sites in the site tables. They also describe sites that measure other things than traffic.
const MAX_DESCRIBED_SITES: usize = 10 * MAX_SENSORS;

/// Takes a site's values, with the site table as far as it is known.
pub type EachSite<'a> = &'a mut dyn FnMut(&Site, &SiteTable) -> Result<()>;

/// Adds a site table's records to `table`, and hands measured sites to `each`.
pub fn parse(text: Text, table: &mut SiteTable, each: EachSite) -> Result<()> {
    let mut parser = Parser {
        table,
        each,
        is_publication: false,
        records: 0,
        site: Draft::default(),
        index: None,
        scope: None,
        in_vehicles: false,
        value: None,
    };
    xml::walk(text, &mut parser)?;
    if !parser.is_publication {
        return Err(unclear(
            "this XML holds no DATEX II 2.x publication; pass measured data or its site table",
        ));
    }
    Ok(())
}

/// The site that is being read, in either kind of publication.
#[derive(Default)]
struct Draft {
    id: Option<String>,
    time: Option<Stamp>,
    values: Vec<Value>,
    scopes: HashMap<u32, Scope>,
}

struct Parser<'a> {
    table: &'a mut SiteTable,
    each: EachSite<'a>,
    is_publication: bool,
    records: usize,
    site: Draft,
    /// The index of the value or the description that is open.
    index: Option<u32>,
    /// What that has said of its lane and its vehicles.
    scope: Option<Scope>,
    /// Whether an element that describes vehicles is open.
    in_vehicles: bool,
    value: Option<OpenValue>,
}

struct OpenValue {
    measure: Measure,
    number: f32,
    inputs: Option<f32>,
    has_error: bool,
}

/// The measure that an element holds. Its neighbours, such as a percentile of the speed, use the
/// same inner names.
fn measure_in(element: &str) -> Option<Measure> {
    match element {
        "vehicleFlow" => Some(Measure::Flow),
        "averageVehicleSpeed" => Some(Measure::Speed),
        "occupancy" => Some(Measure::Occupancy),
        "travelTime" => Some(Measure::TravelTime),
        _ => None,
    }
}

impl Visitor for Parser<'_> {
    fn open(&mut self, element: &Element) -> Result<()> {
        match element.name() {
            "payloadPublication" => self.open_publication(element)?,
            "siteMeasurements" => self.site = Draft::default(),
            "measurementSiteRecord" => {
                self.site = Draft::default();
                self.site.id = element.attribute("id")?;
            }
            "measurementSiteReference" => self.site.id = element.attribute("id")?,
            "measuredValue" | "measurementSpecificCharacteristics" => self.open_index(element)?,
            "specificVehicleCharacteristics" | "forVehiclesWithCharacteristicsOf" => {
                self.in_vehicles = true;
                self.scope.get_or_insert_default();
            }
            name => {
                if let Some(measure) = measure_in(name) {
                    self.open_value(measure, element)?;
                }
            }
        }
        Ok(())
    }

    fn close(&mut self, name: &str, text: &str) -> Result<()> {
        match name {
            "siteMeasurements" => self.close_site()?,
            "measurementSiteRecord" => self.close_record()?,
            "measurementSiteReference" if self.site.id.is_none() => {
                self.site.id = Some(text.into());
            }
            "measurementTimeDefault" => self.site.time = Some(time(text)?),
            "measurementSpecificCharacteristics" => self.close_description()?,
            "specificLane" => self.scope.get_or_insert_default().lane = Some(text.into()),
            "specificVehicleCharacteristics" | "forVehiclesWithCharacteristicsOf" => {
                self.in_vehicles = false;
            }
            _ if self.in_vehicles => {
                let narrows = !text.is_empty() && text != "anyVehicle";
                self.scope.get_or_insert_default().is_class |= narrows;
            }
            _ if measure_in(name).is_some() => self.close_value()?,
            _ => self.close_in_value(name, text)?,
        }
        Ok(())
    }

    fn records(&self) -> usize {
        self.records
    }
}

impl Parser<'_> {
    fn open_publication(&mut self, element: &Element) -> Result<()> {
        self.is_publication = true;
        let Some(kind) = element.attribute("type")? else {
            return Ok(());
        };
        let known = ["MeasuredDataPublication", "MeasurementSiteTablePublication"];
        if known.iter().any(|name| kind.ends_with(name)) {
            return Ok(());
        }
        if kind.ends_with("ElaboratedDataPublication") {
            return Err(unclear(
                "this DATEX II file is an ElaboratedDataPublication, which holds forecasts or \
                 estimates and not measurements; pass a MeasuredDataPublication or its site table",
            ));
        }
        Err(unclear(format!(
            "this DATEX II file is a {}; pass a MeasuredDataPublication or its site table",
            quoted(&kind)
        )))
    }

    /// The outer of two elements with the same name has the index.
    fn open_index(&mut self, element: &Element) -> Result<()> {
        if let Some(text) = element.attribute("index")? {
            let not_an_index = |_| unclear(format!("{} is no index; correct it", quoted(&text)));
            self.index = Some(text.parse().map_err(not_an_index)?);
            self.scope = None;
        }
        Ok(())
    }

    fn open_value(&mut self, measure: Measure, element: &Element) -> Result<()> {
        let inputs = element.attribute("numberOfInputValuesUsed")?;
        let inputs = inputs.and_then(|text| text.parse::<u32>().ok());
        self.value = Some(OpenValue {
            measure,
            number: f32::NAN,
            inputs: inputs.map(|count| count as f32),
            has_error: false,
        });
        Ok(())
    }

    fn close_in_value(&mut self, name: &str, text: &str) -> Result<()> {
        let Some(value) = &mut self.value else {
            return Ok(());
        };
        match name {
            "dataError" => value.has_error = text == "true" || text == "1",
            "vehicleFlowRate" | "speed" | "percentage" | "duration" if !text.is_empty() => {
                let not_a_number =
                    |_| unclear(format!("{} is no number; correct it", quoted(text)));
                value.number = text.parse().map_err(not_a_number)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn close_value(&mut self) -> Result<()> {
        let Some(value) = self.value.take() else {
            return Ok(());
        };
        let is_speed_of_nothing =
            value.measure == Measure::Speed && value.number == 0.0 && value.inputs == Some(0.0);
        let is_possible = value.number.is_finite() && value.number >= 0.0;
        let is_missing = value.has_error || !is_possible || is_speed_of_nothing;
        self.site.values.push(Value {
            index: self.index.unwrap_or(0),
            measure: value.measure,
            value: if is_missing { f32::NAN } else { value.number },
            inputs: value.inputs,
            scope: self.scope.clone(),
        });
        limits::check("values at one site", self.site.values.len(), MAX_VALUES)
    }

    fn close_description(&mut self) -> Result<()> {
        if let Some(index) = self.index.take() {
            let scope = self.scope.take().unwrap_or_default();
            self.site.scopes.insert(index, scope);
        }
        limits::check("values at one site", self.site.scopes.len(), MAX_VALUES)
    }

    fn close_record(&mut self) -> Result<()> {
        let draft = std::mem::take(&mut self.site);
        self.table.insert(site_id(draft.id)?, draft.scopes);
        self.records += 1;
        limits::check("sites", self.table.len(), MAX_DESCRIBED_SITES)
    }

    fn close_site(&mut self) -> Result<()> {
        let draft = std::mem::take(&mut self.site);
        let no_time = || unclear("this site has no measurementTimeDefault; correct it");
        let site = Site {
            id: site_id(draft.id)?,
            time: draft.time.ok_or_else(no_time)?,
            values: draft.values,
        };
        self.records += 1;
        (self.each)(&site, self.table)
    }
}

fn site_id(id: Option<String>) -> Result<String> {
    id.filter(|id| !id.is_empty() && !id.contains(char::is_control))
        .ok_or_else(|| unclear("this site needs an id, without control characters"))
}

fn time(text: &str) -> Result<Stamp> {
    Stamp::parse(text).map_err(|error| unclear(error.to_string()))
}
