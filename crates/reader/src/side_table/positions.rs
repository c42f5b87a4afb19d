//! Where the sensors are.

use std::collections::{HashMap, HashSet};

use fcgaga_series::Error;

use super::table::{SideRow, SideTable};
use crate::notation::number::is_missing;

#[derive(Clone, Copy)]
struct Coordinates {
    longitude: usize,
    latitude: usize,
}

impl Coordinates {
    /// The columns where there is no header.
    const USUAL: Self = Self {
        longitude: 2,
        latitude: 1,
    };

    fn named_in(header: &SideRow) -> Option<Self> {
        let find = |starts: &[&str]| {
            let is_it = |name: &String| {
                starts
                    .iter()
                    .any(|start| name.to_lowercase().starts_with(start))
            };
            header.cells.iter().position(is_it)
        };
        Some(Self {
            longitude: find(&["lon", "lng"])?,
            latitude: find(&["lat"])?,
        })
    }

    fn read(self, row: &SideRow) -> Option<[f64; 2]> {
        let degrees =
            |column: usize, most: f64| row.number(column).filter(|value| value.abs() <= most);
        Some([
            degrees(self.longitude, 360.0)?,
            degrees(self.latitude, 90.0)?,
        ])
    }

    fn are_empty(self, row: &SideRow) -> bool {
        is_missing(row.text(self.longitude)) && is_missing(row.text(self.latitude))
    }
}

/// What a file of positions says of one sensor.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// Longitude and latitude, in degrees.
    pub position: Option<[f64; 2]>,
    /// What people call it.
    pub name: Option<String>,
}

/// A file of positions, with its header told from its rows.
struct Positions<'a> {
    table: &'a SideTable,
    header: Option<&'a SideRow>,
    rows: &'a [SideRow],
    coordinates: Coordinates,
}

impl<'a> Positions<'a> {
    fn new(table: &'a SideTable) -> Self {
        let first = table.rows().first();
        let named = first.and_then(Coordinates::named_in);
        Self {
            table,
            header: first.filter(|_| named.is_some()),
            rows: &table.rows()[usize::from(named.is_some())..],
            coordinates: named.unwrap_or(Coordinates::USUAL),
        }
    }

    fn other_columns(&self) -> impl Iterator<Item = usize> {
        let width = self.table.rows().first().map_or(0, |row| row.cells.len());
        let taken = [self.coordinates.longitude, self.coordinates.latitude];
        (0..width).filter(move |column| !taken.contains(column))
    }

    /// The first column whose heading ends with one of `endings`, which are in order of preference.
    fn column_named(&self, endings: &[&str]) -> Option<usize> {
        let header = self.header?;
        endings.iter().find_map(|ending| {
            let is_it = |&column: &usize| header.text(column).to_lowercase().ends_with(ending);
            self.other_columns().find(is_it)
        })
    }

    /// The column that has most of the `sensors`.
    fn column_of(&self, sensors: &[String]) -> Result<usize, Error> {
        let known: HashSet<&str> = sensors.iter().map(String::as_str).collect();
        let matches = |&column: &usize| {
            let ids = self.rows.iter().map(|row| row.text(column));
            ids.filter(|id| known.contains(id)).count()
        };
        let best = self.other_columns().max_by_key(matches);
        best.filter(|column| matches(column) > 0).ok_or_else(|| {
            let message = "it names none of the model's sensors; give the columns sensor_id, latitude and longitude";
            self.table.fail(None, message)
        })
    }

    fn position(&self, row: &SideRow) -> Result<Option<[f64; 2]>, Error> {
        let position = self.coordinates.read(row);
        if position.is_none() && !self.coordinates.are_empty(row) {
            let message =
                "write the latitude and then the longitude in degrees, like 34.15,-118.32";
            return Err(self.table.fail(Some(row.line), message));
        }
        Ok(position)
    }
}

impl SideTable {
    /// Each sensor's longitude and latitude, where the file has them. Its columns are the id, the latitude
    /// and the longitude, unless a header names them.
    pub fn positions(&self, sensors: &[String]) -> Result<Vec<Option<[f64; 2]>>, Error> {
        let file = Positions::new(self);
        let id_column = file.column_of(sensors)?;
        let places: HashMap<&str, usize> = sensors.iter().map(String::as_str).zip(0..).collect();
        let mut positions = vec![None; sensors.len()];
        for row in file.rows {
            if let Some(&sensor) = places.get(row.text(id_column)) {
                positions[sensor] = file.position(row)?;
            }
        }
        Ok(positions)
    }

    /// Every sensor in the file, by its id. Without a header, a fourth column has the names. The
    /// `expected` sensors, if there are any, show which column has the ids.
    pub fn places(&self, expected: &[String]) -> Result<HashMap<String, Place>, Error> {
        let file = Positions::new(self);
        let id_column = if expected.is_empty() {
            let named = file.column_named(&["sensor_id", "sensor", "id", "station", "detector"]);
            named.or(file.other_columns().next()).unwrap_or(0)
        } else {
            file.column_of(expected)?
        };
        let name_column = match file.header {
            Some(_) => file.column_named(&["name", "label", "description"]),
            None => Some(3),
        };
        let mut places = HashMap::new();
        for row in file
            .rows
            .iter()
            .filter(|row| !row.text(id_column).is_empty())
        {
            let name = name_column.map(|column| row.text(column));
            let place = Place {
                // Lists of assets often have zeros for a place that nobody has entered.
                position: file
                    .position(row)?
                    .filter(|&position| position != [0.0, 0.0]),
                name: name.filter(|name| !name.is_empty()).map(String::from),
            };
            let position = place.position;
            let earlier = places.insert(row.text(id_column).to_owned(), place);
            if earlier.is_some_and(|earlier| earlier.position != position) {
                let message = "an earlier line puts this sensor elsewhere; keep one of them";
                return Err(self.fail(Some(row.line), message));
            }
        }
        if places
            .values()
            .all(|place| place.position.is_none() && place.name.is_none())
        {
            let message = "it has no positions; give the columns sensor_id, latitude and longitude";
            return Err(self.fail(None, message));
        }
        Ok(places)
    }
}
