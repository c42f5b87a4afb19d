//! Routes: a row for each piece of road, in driving order.

use std::collections::HashMap;
use std::path::Path;

use fcgaga_series::{Error, Route, RoutePiece, excerpt};

use super::table::{SideRow, SideTable};

const MAX_ROUTES: usize = 10_000;
const MAX_PIECES: usize = 100_000;
const MAX_NAME_CHARS: usize = 200;
/// Lengths may be metres.
const MAX_LENGTH: f64 = 100_000.0;
const MIN_LENGTH: f64 = 1e-6;

/// Reads a file with the columns `route`, `sensor` and `length`. The routes keep the order of
/// their first rows.
pub fn read_routes(file: &Path) -> Result<Vec<Route>, Error> {
    let table = SideTable::read(file)?;
    let (columns, rows) = find_header(&table)?;
    if let Some(surplus) = rows.get(MAX_PIECES) {
        let cause = format!("there are more than {MAX_PIECES} pieces; split the file");
        return Err(table.fail(Some(surplus.line), cause));
    }
    let mut routes: Vec<Route> = Vec::new();
    let mut places: HashMap<&str, usize> = HashMap::new();
    for row in rows {
        let fail = |cause| table.fail(Some(row.line), cause);
        let name = columns.name(row).map_err(fail)?;
        let piece = columns.piece(row).map_err(fail)?;
        let place = *places.entry(name).or_insert(routes.len());
        if place == MAX_ROUTES {
            let cause = format!("there are more than {MAX_ROUTES} routes; split the file");
            return Err(fail(cause));
        }
        match routes.get_mut(place) {
            Some(route) => route.pieces.push(piece),
            None => routes.push(Route {
                name: name.into(),
                pieces: vec![piece],
            }),
        }
    }
    if routes.is_empty() {
        return Err(table.fail(None, "it has no routes; add a row for each piece of road"));
    }
    Ok(routes)
}

/// The columns, and the rows after their names.
fn find_header(table: &SideTable) -> Result<(Columns, &[SideRow]), Error> {
    let rows = table.rows();
    for (index, row) in rows.iter().enumerate() {
        if let Some(columns) = Columns::named_in(row) {
            return Ok((columns, &rows[index + 1..]));
        }
    }
    let line = rows.first().map(|row| row.line);
    let cause = "it needs one column each of route, sensor and length; \
                 begin it with the line route,sensor,length";
    Err(table.fail(line, cause))
}

struct Columns {
    route: usize,
    sensor: usize,
    length: usize,
    /// Columns of any kind.
    count: usize,
}

impl Columns {
    fn named_in(header: &SideRow) -> Option<Self> {
        let find = |name: &str| {
            let columns = 0..header.cells.len();
            let mut named =
                columns.filter(|&column| header.text(column).eq_ignore_ascii_case(name));
            named.next().filter(|_| named.next().is_none())
        };
        Some(Self {
            route: find("route")?,
            sensor: find("sensor").or_else(|| find("sensor_id"))?,
            length: find("length")?,
            count: header.cells.len(),
        })
    }

    fn name<'a>(&self, row: &'a SideRow) -> Result<&'a str, String> {
        let name = row.text(self.route);
        if name.is_empty() {
            return Err("this row has no route; write the route's name in each of its rows".into());
        }
        if name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) {
            return Err(format!(
                "a route's name has up to {MAX_NAME_CHARS} characters, and no control codes; rename it"
            ));
        }
        Ok(name)
    }

    fn piece(&self, row: &SideRow) -> Result<RoutePiece, String> {
        if row.cells.len() > self.count {
            return Err(
                "this row has more cells than the header; put quotes around a cell with a comma"
                    .into(),
            );
        }
        let sensor = row.text(self.sensor);
        if sensor.is_empty() {
            return Err("this row has no sensor; write the id of the one on this piece".into());
        }
        let is_possible = |length: &f64| (MIN_LENGTH..=MAX_LENGTH).contains(length);
        let Some(length) = row.number(self.length).filter(is_possible) else {
            return Err(format!(
                "{:?} is no length; write a number above 0 and up to {MAX_LENGTH}, such as 0.5",
                excerpt(row.text(self.length))
            ));
        };
        Ok(RoutePiece {
            sensor: sensor.into(),
            length: length as f32,
            line: row.line as usize,
        })
    }
}
