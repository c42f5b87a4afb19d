//! Gives each reading its sensor.

use std::collections::{HashMap, HashSet};

use super::columns;
use super::scheme::{Ids, Scheme};
use super::splits::Search;
use crate::block::Block;
use crate::error::{Result, list, quoted};
use crate::limits;
use crate::options::{Aggregate, ReadOptions};
use crate::rows::sink::Heading;
use crate::times::instant::Instants;

#[derive(Default)]
pub struct Naming {
    /// In order of first appearance, unless their rows are counted.
    pub sensors: Vec<String>,
    /// `[block][source]`, as an index of `sensors`. A source that holds no readings has none.
    pub of_source: Vec<Vec<Option<u32>>>,
    /// Whether labels name the sensors.
    pub is_long: bool,
}

pub fn name(
    blocks: &[Block],
    instants: &[Instants],
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Naming> {
    let mut search = Search {
        blocks,
        instants,
        options,
        notes,
    };
    let scheme = search.find_scheme()?;
    let ids = scheme.ids(blocks);
    let live = columns::live_columns(blocks, &scheme, &ids);
    for (block, live) in blocks.iter().zip(&live) {
        check(block, live, &scheme, &ids, options)
            .map_err(|error| error.in_file(&block.sheet.file))?;
    }
    let parts = Parts::choose(blocks, &live, &scheme, &ids, options);
    note_choices(blocks, &live, &scheme, parts, options, notes);
    let mut namer = Namer::default();
    namer.naming.is_long = parts != Parts::Column && !scheme.used_names(blocks).is_empty();
    for (index, block) in blocks.iter().enumerate() {
        let id_texts = ids.of_key[index]
            .iter()
            .map(|&id| ids.texts[id as usize].as_str());
        namer.add_block(block, &live[index], id_texts, parts)?;
    }
    if options.aggregate == Some(Aggregate::Count) {
        namer.naming.sort();
    }
    Ok(namer.naming)
}

impl Naming {
    /// Which sensor sees the first vehicle is chance, so counted ones are sorted, with 2 before 10.
    fn sort(&mut self) {
        let mut order = Vec::from_iter(0..self.sensors.len());
        order.sort_by_cached_key(|&sensor| sort_key(&self.sensors[sensor]));
        let mut new_places = vec![0; order.len()];
        for (place, &sensor) in (0..).zip(&order) {
            new_places[sensor] = place;
        }
        for sensor in self.of_source.iter_mut().flatten().flatten() {
            *sensor = new_places[*sensor as usize];
        }
        self.sensors = order
            .iter()
            .map(|&sensor| self.sensors[sensor].clone())
            .collect();
    }
}

/// The name with each number padded to one length.
fn sort_key(name: &str) -> String {
    let characters = Vec::from_iter(name.chars());
    let mut key = String::new();
    for run in characters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let width = if run[0].is_ascii_digit() { 20 } else { 0 };
        key += &format!("{:0>width$}", String::from_iter(run));
    }
    key
}

fn check(
    block: &Block,
    live: &[usize],
    scheme: &Scheme,
    ids: &Ids,
    options: &ReadOptions,
) -> Result<()> {
    columns::check_text(block, scheme, options)?;
    let has_labels = !scheme.used_labels(block).is_empty();
    if options.value_column.is_empty() && (has_labels || scheme.file_names.is_some()) {
        columns::check_measures(block, live, ids.texts.len(), !has_labels)?;
    }
    Ok(())
}

/// What the sensors' names are made of.
#[derive(Clone, Copy, PartialEq)]
enum Parts {
    Id,
    Column,
    IdAndColumn,
}

impl Parts {
    fn choose(
        blocks: &[Block],
        live: &[Vec<usize>],
        scheme: &Scheme,
        ids: &Ids,
        options: &ReadOptions,
    ) -> Self {
        let has_several_columns = live.iter().any(|columns| columns.len() > 1);
        let is_prompted = scheme.is_chosen || options.sensor_per_file;
        let is_one_site = ids.texts.len() == 1 && !is_prompted;
        // A model may know a lone sensor by its column's name.
        let is_expected = |name: &String| options.expected.sensors.contains(name);
        let expects_column =
            blocks[0].columns.iter().any(is_expected) && !ids.texts.iter().any(is_expected);
        if is_one_site && (has_several_columns || expects_column || ids.texts[0].is_empty()) {
            Self::Column
        } else if has_several_columns {
            Self::IdAndColumn
        } else {
            Self::Id
        }
    }
}

#[derive(Default)]
struct Namer {
    naming: Naming,
    known: HashMap<String, u32>,
}

impl Namer {
    /// `ids` has one for each key.
    fn add_block<'a>(
        &mut self,
        block: &Block,
        live: &[usize],
        ids: impl Iterator<Item = &'a str>,
        parts: Parts,
    ) -> Result<()> {
        let mut of_source = vec![None; block.source(block.keys.len(), 0)];
        for (key, id) in ids.enumerate() {
            for &column in live {
                let column_name = &block.columns[column];
                let name = match parts {
                    _ if id.is_empty() => column_name.clone(),
                    Parts::Column => column_name.clone(),
                    Parts::Id => id.into(),
                    Parts::IdAndColumn => format!("{id}/{column_name}"),
                };
                of_source[block.source(key, column)] = Some(self.sensor(name)?);
            }
        }
        self.naming.of_source.push(of_source);
        Ok(())
    }

    fn sensor(&mut self, name: String) -> Result<u32> {
        let sensors = &mut self.naming.sensors;
        let sensor = *self.known.entry(name).or_insert_with_key(|name| {
            sensors.push(name.clone());
            sensors.len() as u32 - 1
        });
        limits::check_sensors(sensors.len())?;
        Ok(sensor)
    }
}

/// Says where the sensors and the readings are, and names every other column.
fn note_choices(
    blocks: &[Block],
    live: &[Vec<usize>],
    scheme: &Scheme,
    parts: Parts,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) {
    let used = if parts == Parts::Column {
        Vec::new()
    } else {
        scheme.used_names(blocks)
    };
    let first = &blocks[0];
    if !used.is_empty() && first.sheet.heading != Heading::Readings {
        let mut note = format!("the sensors are in {}", list(&used));
        if first.has_named_columns {
            let readings = live[0].iter().map(|&column| &first.columns[column]);
            note += &format!(", and the readings in {}", list(readings));
        }
        notes.push(note);
    }
    let mut left_out = Vec::new();
    let mut constants = Vec::new();
    for (block, live) in blocks.iter().zip(live) {
        left_out.extend(&block.left_out);
        for label in block
            .labels
            .iter()
            .filter(|label| !used.contains(&label.name))
        {
            match label.column {
                None => left_out.push(&label.name),
                Some(column) if !live.contains(&column) => constants.push(&label.name),
                Some(_) => {}
            }
        }
    }
    let mut seen = HashSet::new();
    left_out.retain(|name| !name.is_empty() && seen.insert(*name));
    constants.retain(|name| seen.insert(*name));
    if !left_out.is_empty() && options.value_column.is_empty() {
        notes.push(format!(
            "left out, as they hold no readings: {}",
            all(&left_out)
        ));
    }
    if !constants.is_empty() {
        let names = all(&constants);
        let remedy = if used.is_empty() {
            "; if they are stuck sensors, --measure '*' keeps them"
        } else {
            ""
        };
        notes.push(format!("left out, as they never change: {names}{remedy}"));
    }
}

/// Every name, since one of them could be a sensor's.
fn all(names: &[&String]) -> String {
    Vec::from_iter(names.iter().map(|name| quoted(name))).join(", ")
}
