//! DATEX II snapshots, of any number of files, as one sheet with a reading for each site and time.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use fcgaga_series::Stamp;

use super::cell::{Cell, Row};
use super::sink::{Heading, Sheet, Sink};
use crate::datex2::classes::{self, Evidence, Grouping};
use crate::datex2::parser;
use crate::datex2::site::{Measure, Site, SiteTable};
use crate::error::{Problem, Result, list, share, unclear};
use crate::limits::{self, MAX_CELLS};
use crate::unpack::text::Text;

/// Most feeds publish once a minute.
const USUAL_STEP: u32 = 60;

#[derive(Default)]
pub struct Snapshots {
    table: SiteTable,
    sites: Sites,
    files: Vec<PathBuf>,
}

#[derive(Default)]
struct Sites {
    /// The user's choice, or else the only one so far.
    measure: Option<Measure>,
    is_chosen: bool,
    pasts: Vec<SitePast>,
    places: HashMap<String, usize>,
    readings: usize,
}

#[derive(Default)]
struct SitePast {
    id: String,
    readings: Vec<Joined>,
    /// There is some if no site table says what the site's values are.
    evidence: Option<Evidence>,
}

/// A site's reading, both ways where only later snapshots will show which is right.
struct Joined {
    time: Stamp,
    as_lanes: SiteValue,
    as_classes: SiteValue,
}

#[derive(Clone, Copy)]
struct SiteValue {
    value: f32,
    lacks_a_lane: bool,
}

impl Snapshots {
    /// Whether any measured data has been read.
    pub fn has_data(&self) -> bool {
        !self.files.is_empty()
    }

    pub fn read_site_table(&mut self, text: Text) -> Result<()> {
        parser::parse(text, &mut self.table, &mut |_, _| Ok(()))
    }

    pub fn read_data(&mut self, text: Text, file: &Path, measures: &[String]) -> Result<()> {
        if !measures.is_empty() {
            let not_one = |known| unclear(format!("{known}; pass --measure with one of them"));
            self.sites.measure = Some(measures.concat().parse().map_err(not_one)?);
            self.sites.is_chosen = true;
        }
        self.files.push(file.into());
        parser::parse(text, &mut self.table, &mut |site, table| {
            self.sites.add(site, table)
        })
    }

    /// Hands on all that was read. Messages call several files `label`.
    pub fn finish(self, label: &Path, sink: &mut dyn Sink) -> Result<()> {
        let file = match &self.files[..] {
            [] => return Ok(()),
            [file] => file,
            _ => label,
        };
        let Some(measure) = self.sites.measure.filter(|_| self.sites.readings > 0) else {
            let what = self
                .sites
                .measure
                .map_or("traffic".into(), |measure| measure.to_string());
            let message = format!("no site measures {what}; check the file, and --measure");
            return Err(unclear(message).in_file(file));
        };
        let mut sheet = Sheet::new(file, format!("DATEX II {measure}"), Heading::Readings);
        sheet.step = Some(USUAL_STEP);
        sheet.notes.extend(self.sites.guess_note());
        sink.open(sheet);
        self.sites.hand_on(measure, sink)?;
        sink.close()
    }
}

impl Sites {
    fn add(&mut self, site: &Site, table: &SiteTable) -> Result<()> {
        let Some(measure) = self.measure_of(site)? else {
            return Ok(());
        };
        self.readings += 1;
        limits::check("cells", self.readings, MAX_CELLS)?;
        let past = self.past_of(&site.id)?;
        let as_lanes = join(site, measure, table, None);
        let mut as_classes = as_lanes;
        if classes::is_guessed(site, measure, table) {
            let evidence = past.evidence.get_or_insert_default();
            evidence.add(site);
            as_classes = join(site, measure, table, evidence.candidate());
        }
        past.readings.push(Joined {
            time: site.time,
            as_lanes,
            as_classes,
        });
        Ok(())
    }

    /// The measure that is read, if the site has it.
    fn measure_of(&mut self, site: &Site) -> Result<Option<Measure>> {
        let has = |measure: &Measure| site.values.iter().any(|value| value.measure == *measure);
        if !self.is_chosen {
            let is_known = |measure: &Measure| has(measure) || self.measure == Some(*measure);
            let known = Vec::from_iter(Measure::ALL.into_iter().filter(is_known));
            if known.len() > 1 {
                return Err(Problem::Measures(list(known.iter().map(Measure::to_string))).into());
            }
            self.measure = known.first().copied();
        }
        Ok(self.measure.filter(has))
    }

    fn past_of(&mut self, id: &str) -> Result<&mut SitePast> {
        if !self.places.contains_key(id) {
            limits::check_sensors(self.pasts.len() + 1)?;
            self.places.insert(id.into(), self.pasts.len());
            self.pasts.push(SitePast {
                id: id.into(),
                ..SitePast::default()
            });
        }
        Ok(&mut self.pasts[self.places[id]])
    }

    fn guess_note(&self) -> Option<String> {
        let guessed = self
            .pasts
            .iter()
            .filter(|past| past.evidence.is_some())
            .count();
        let with_classes = self.pasts.iter().filter(|past| past.has_classes()).count();
        (guessed > 0).then(|| {
            format!(
                "no site table says what the several values of {guessed} sites are: at {with_classes} they add up \
                 as vehicle classes do, so only their totals are read, and at the others they are joined as lanes; \
                 to be sure, pass the site table with the data"
            )
        })
    }

    fn hand_on(&self, measure: Measure, sink: &mut dyn Sink) -> Result<()> {
        let mut incomplete = 0;
        for past in &self.pasts {
            let id = Cell::from_text(&past.id);
            for joined in &past.readings {
                let reading = if past.has_classes() {
                    joined.as_classes
                } else {
                    joined.as_lanes
                };
                incomplete += usize::from(reading.lacks_a_lane);
                let time = Cell::Time(joined.time.into());
                let cells = [id.clone(), time, Cell::Number(reading.value.into())];
                sink.row(0, Row::Cells(&cells))?;
            }
        }
        if incomplete > 0 && measure == Measure::Flow {
            let flows = share(incomplete, self.readings, "flows");
            sink.note(format!(
                "{flows} lack a lane, and are the sum of the others"
            ));
        }
        Ok(())
    }
}

impl SitePast {
    fn has_classes(&self) -> bool {
        self.evidence.as_ref().and_then(Evidence::verdict).is_some()
    }
}

fn join(site: &Site, measure: Measure, table: &SiteTable, grouping: Option<Grouping>) -> SiteValue {
    let lanes = classes::lanes_of(site, measure, table, grouping);
    let lanes = Vec::from_iter(lanes.into_iter().map(|lane| lane.reading));
    let value = measure.join(&lanes);
    SiteValue {
        value,
        lacks_a_lane: !value.is_nan() && lanes.iter().any(|lane| lane.value.is_nan()),
    }
}
