//! Which sensors the model has learned to listen to.

use anyhow::Result;
use fcgaga_page::{Chart, Colour, Mark, table};
use fcgaga_series::{Signature, spread};
use fcgaga_trainer::BurnEngine;
use maud::{Markup, html};

use super::choices::Chosen;

/// Neighbours that are named for each sensor.
const COUNT: usize = 5;
/// Most sensors on a map or in the table, so that the page of a large network stays quick.
const MAX_SHOWN: usize = 1000;
/// A point that is not drawn, and that breaks a line.
const NOWHERE: (f64, f64) = (f64::NAN, f64::NAN);

pub struct Network<'a> {
    ids: &'a [String],
    /// For each sensor, its strongest neighbours and their shares of its edge weights.
    neighbours: Vec<Vec<(usize, f32)>>,
    positions: Option<&'a [Option<[f64; 2]>]>,
}

struct Link {
    from: usize,
    to: usize,
}

impl<'a> Network<'a> {
    pub fn new(engine: &BurnEngine, signature: &'a Signature, chosen: &'a Chosen) -> Result<Self> {
        Ok(Self {
            ids: &signature.sensors,
            neighbours: engine.neighbours(COUNT)?,
            positions: chosen.positions.as_deref(),
        })
    }

    /// Whether the model has fixed neighbours. The starter has none.
    pub fn has_links(&self) -> bool {
        self.neighbours.iter().any(|own| !own.is_empty())
    }

    /// All sensors, or an even sample of a large network.
    fn sample(&self) -> Vec<usize> {
        spread(&Vec::from_iter(0..self.ids.len()), MAX_SHOWN)
    }

    fn point(&self, sensor: usize) -> (f64, f64) {
        match self.positions.and_then(|all| all[sensor]) {
            Some([longitude, latitude]) => (longitude, latitude),
            None => NOWHERE,
        }
    }

    fn dots(&self, sensors: impl IntoIterator<Item = usize>) -> Mark {
        let points = sensors.into_iter().map(|sensor| self.point(sensor));
        Mark::Dots(points.collect())
    }

    /// A map of the network, with a line for each link. There is none without positions.
    fn map(&self, name: &str, links: &[Link]) -> Option<Chart<'static>> {
        let [_, latitude] = self.positions?.iter().flatten().next()?;
        let chart = Chart {
            axes: ["longitude in degrees", "latitude in degrees"],
            aspect: Some(latitude.to_radians().cos().max(0.05)),
            ..Chart::default()
        };
        let mut lines = Vec::new();
        for link in links {
            lines.extend([self.point(link.from), self.point(link.to), NOWHERE]);
        }
        let chart = chart.with("sensors", Colour::FAINT, self.dots(self.sample()));
        Some(chart.with(name, Colour::MODEL, Mark::Line(lines)))
    }

    /// From a sensor to its neighbours, the strongest first.
    fn links(&self, from: usize) -> impl Iterator<Item = Link> {
        let neighbours = self.neighbours[from].iter();
        neighbours.map(move |&(to, _)| Link { from, to })
    }

    fn map_around(&self, sensor: usize) -> Option<Markup> {
        let links: Vec<_> = self.links(sensor).collect();
        let neighbours = self.dots(links.iter().map(|link| link.to));
        let map = self
            .map("", &links)?
            .with("its neighbours", Colour::MODEL, neighbours)
            .with(&self.ids[sensor], Colour::ACCENT, self.dots([sensor]));
        Some(map.render())
    }

    fn names(&self, sensor: usize) -> impl Iterator<Item = String> {
        self.neighbours[sensor]
            .iter()
            .map(|&(other, share)| format!("{} ({:.0}%)", self.ids[other], 100.0 * share))
    }

    pub fn section(&self, sensor: usize) -> Markup {
        let names: Vec<_> = self.names(sensor).collect();
        html! {
            section.neighbours {
                h2 { "Its strongest neighbours" }
                @if names.is_empty() { p.quiet { "It hears no other sensor more than the rest." } }
                @if let Some(map) = self.map_around(sensor) {
                    (map)
                    p.quiet { (names.join(", ")) }
                } @else {
                    ol { @for name in &names { li { (name) } } }
                    p.quiet { "Pass --positions for a map." }
                }
            }
        }
    }

    pub fn overview(&self) -> Markup {
        let headings = ["sensor", "first", "second", "third"].map(String::from);
        let mut rows = vec![headings.to_vec()];
        let mut strongest = Vec::new();
        for sensor in self.sample() {
            let mut row = vec![self.ids[sensor].clone()];
            row.extend(self.names(sensor).take(3));
            rows.push(row);
            strongest.extend(self.links(sensor).next());
        }
        let which = match self.ids.len() {
            ..=MAX_SHOWN => "Every sensor".into(),
            all => format!("{MAX_SHOWN} of the {all} sensors"),
        };
        html! {
            @if let Some(map) = self.map("each one's strongest link", &strongest) { (map.render()) }
            details open[self.positions.is_none()] {
                summary { (which) ", with each neighbour's share of its edge weights" }
                div style="max-height:260px;overflow:auto" { (table(&rows)) }
            }
        }
    }
}
