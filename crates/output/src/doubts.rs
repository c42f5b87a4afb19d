//! Reasons to doubt a unit, a time or a travel time that is about to be written.

use fcgaga_series::{Error, Problem, Route, Series, Stamp, Unit};

/// No road's mean speed is as high, in any unit.
const MAX_MEAN_SPEED: f32 = 200.0;

/// The unit in force is not the model's.
pub fn other_unit(series: &Series, unit: Option<&Unit>) -> Option<String> {
    let own = series.signature().unit.as_ref()?;
    let given = unit.filter(|&given| given != own)?;
    Some(format!(
        "the model's unit is {own}, but its numbers are taken as {given}; --unit converts nothing"
    ))
}

/// Routes are driven without a unit.
pub fn no_unit(unit: Option<&Unit>) -> Option<String> {
    const TEXT: &str =
        "the model has no unit, so its numbers are taken as mph or km/h (--unit overrides this)";
    unit.is_none().then(|| TEXT.into())
}

/// The times are local, in an unknown zone.
pub fn no_offset(series: &Series, origin: usize) -> Option<String> {
    const TEXT: &str =
        "the times have no offset, so other systems may take them as UTC; pass --timezone";
    let stamp = Stamp::from_iso(&series.table().format_time(origin))?;
    stamp.offset().is_none().then(|| TEXT.into())
}

/// Some routes have a dead sensor at `origin`.
pub fn dead_sensors(series: &Series, origin: usize, routes: &[Route]) -> Option<String> {
    let is_dead = |id: &&String| {
        let sensor = series.sensor_index(id);
        sensor.is_some_and(|sensor| series.is_dead(origin, sensor))
    };
    let mut marked = Vec::new();
    for route in routes {
        let mut ids = route.pieces.iter().map(|piece| &piece.sensor);
        marked.extend(ids.find(is_dead).map(|id| (&route.name, id)));
    }
    let (route, sensor) = marked.first()?;
    Some(format!(
        "{} of {} routes have a dead sensor at {}, such as {sensor:?} on {route:?}; see dead_sensors",
        marked.len(),
        routes.len(),
        series.table().format_time(origin)
    ))
}

/// Fails for readings that are too large to be speeds.
pub fn check_mean_speed(series: &Series) -> Result<(), Error> {
    let table = series.table();
    let readings = (0..table.steps()).flat_map(|step| table.row(step));
    let mut sum = 0.0;
    let mut count = 0.0;
    for &reading in readings.filter(|&&reading| reading > 0.0) {
        sum += f64::from(reading);
        count += 1.0;
    }
    if sum <= count * f64::from(MAX_MEAN_SPEED) {
        return Ok(());
    }
    let cause = format!(
        "travel times need speeds, and readings with a mean of {:.0} look like counts; use a model of speeds",
        sum / count
    );
    Err(Problem::Unclear(cause).in_file(table.file()))
}
