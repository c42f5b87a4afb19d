//! Reads rules from a TOML file.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use fcgaga_series::time::parse_step;
use fcgaga_series::{Error, Problem, excerpt, format_step};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::rule::{Rule, Scope, Threshold};

const MAX_BYTES: u64 = 1 << 20;
const MAX_RULES: usize = 256;
const MAX_NAME_CHARS: usize = 200;
/// At this chance, a rule asks whether the forecast itself crosses the threshold.
const EVEN_CHANCE: f32 = 0.5;
const KEYS: [&str; 8] = [
    "name",
    "sensors",
    "route",
    "below",
    "above",
    "within",
    "chance",
    "clear_after",
];
const FORM: &str = "begin each rule with the line [[alert]], and give it at least a `name`, \
                    `below` or `above`, and `within`";

type Value<'a> = Spanned<DeValue<'a>>;

/// The rules of one file.
#[derive(Clone, Debug, Default)]
pub struct RuleFile {
    path: PathBuf,
    /// In the file's order.
    pub rules: Vec<Rule>,
}

impl RuleFile {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        let problem = match read {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Problem::NotFound,
            Err(error) => Problem::Io(error),
            Ok(len) if len as u64 > MAX_BYTES => Problem::Unclear(
                "a file of rules may have 1 MiB; leave out `sensors` to watch them all".into(),
            ),
            Ok(_) => match str::from_utf8(&bytes) {
                Ok(text) => return Self::parse(text, path),
                Err(_) => Problem::Unclear("this is not UTF-8 text; save the rules as that".into()),
            },
        };
        Err(problem.in_file(path))
    }

    /// Reads `text`. Errors name `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self, Error> {
        let text = text.trim_start_matches('\u{feff}');
        let rules = Source { text, path }.rules()?;
        let path = path.into();
        Ok(Self { path, rules })
    }

    /// Fails unless each rule looks ahead by one to `horizon` steps.
    pub fn check_lead_times(&self, step_seconds: u32, horizon: usize) -> Result<(), Error> {
        let is_beyond = |rule: &&Rule| !(1..=horizon).contains(&rule.steps_ahead(step_seconds));
        let Some(rule) = self.rules.iter().find(is_beyond) else {
            return Ok(());
        };
        let problem = format!(
            "looks {} ahead; the model forecasts from {} to {} ahead, so set `within` in that range",
            format_step(rule.within_seconds),
            format_step(step_seconds),
            format_step(step_seconds.saturating_mul(horizon as u32)),
        );
        Err(self.blame(rule, &problem))
    }

    /// Fails if a rule names a route that is not among `names`.
    pub fn check_routes(&self, names: &[&str]) -> Result<(), Error> {
        for rule in &self.rules {
            if let Scope::Route(name) = &rule.scope
                && !names.contains(&name.as_str())
            {
                let fix = match names.first() {
                    Some(known) => format!("name one in the file of routes, such as {known:?}"),
                    None => "pass the file of routes with --routes".into(),
                };
                let problem = format!("names the unknown route {:?}; {fix}", excerpt(name));
                return Err(self.blame(rule, &problem));
            }
        }
        Ok(())
    }

    /// Fails if a rule names a sensor that is not among `ids`.
    pub fn check_sensors(&self, ids: &[String]) -> Result<(), Error> {
        let Some(example) = ids.first() else {
            return Ok(());
        };
        let known: HashSet<&String> = ids.iter().collect();
        for rule in &self.rules {
            if let Scope::Sensors(named) = &rule.scope
                && let Some(id) = named.iter().find(|id| !known.contains(id))
            {
                let problem = format!(
                    "names the sensor {:?}, which is not forecast; use the ids of the readings, \
                     such as {example:?}",
                    excerpt(id)
                );
                return Err(self.blame(rule, &problem));
            }
        }
        Ok(())
    }

    /// Fails if a rule needs chances of a model whose one band is the forecast.
    pub fn check_chances(&self, bands: usize) -> Result<(), Error> {
        match self.rules.iter().find(|rule| rule.chance != EVEN_CHANCE) {
            Some(rule) if bands == 1 => {
                let problem = "has a `chance`, and this model gives no intervals; \
                               leave it out, or train with the default recipe";
                Err(self.blame(rule, problem))
            }
            _ => Ok(()),
        }
    }

    fn blame(&self, rule: &Rule, problem: &str) -> Error {
        let message = format!("the rule {:?} {problem}", rule.name);
        Problem::Unclear(message).at(&self.path, rule.line)
    }
}

/// A file's text on its way to rules.
struct Source<'a> {
    text: &'a str,
    path: &'a Path,
}

impl Source<'_> {
    fn line_at(&self, byte: usize) -> u64 {
        let before = self.text.bytes().take(byte);
        1 + before.filter(|&byte| byte == b'\n').count() as u64
    }

    fn fail<T>(&self, place: &Spanned<T>, message: impl Into<String>) -> Error {
        Problem::Unclear(message.into()).at(self.path, self.line_at(place.span().start))
    }

    fn rules(&self) -> Result<Vec<Rule>, Error> {
        let document = DeTable::parse(self.text).map_err(|error| {
            let line = self.line_at(error.span().map_or(0, |span| span.start));
            let message = format!(
                "{}; rules are TOML, with lines like name = \"Jam ahead\" and below = 35.5",
                error.message()
            );
            Problem::Unclear(message).at(self.path, line)
        })?;
        let mut rules: Vec<Rule> = Vec::new();
        for (key, value) in document.get_ref() {
            let entries = value.get_ref().as_array();
            let Some(entries) = entries.filter(|_| key.get_ref() == "alert") else {
                return Err(self.fail(key, format!("this is not a rule; {FORM}")));
            };
            for entry in entries.iter() {
                if rules.len() == MAX_RULES {
                    let message =
                        format!("a file may have {MAX_RULES} rules; list several `sensors` in one");
                    return Err(self.fail(entry, message));
                }
                let rule = self.rule(entry)?;
                if let Some(twin) = rules.iter().find(|other| other.name == rule.name) {
                    let message = format!(
                        "the rule on line {} has this name too; rename one",
                        twin.line
                    );
                    return Err(self.fail(entry, message));
                }
                rules.push(rule);
            }
        }
        if rules.is_empty() {
            return Err(Problem::Unclear(format!("it has no rules; {FORM}")).in_file(self.path));
        }
        Ok(rules)
    }

    fn rule(&self, entry: &Value) -> Result<Rule, Error> {
        let Some(table) = entry.get_ref().as_table() else {
            return Err(self.fail(entry, format!("this is not a rule; {FORM}")));
        };
        if let Some(key) = table.keys().find(|key| !KEYS.contains(&&**key.get_ref())) {
            let unknown = excerpt(key.get_ref());
            let message = format!("a rule has no key {unknown:?}; use {}", KEYS.join(", "));
            return Err(self.fail(key, message));
        }
        let required = |key: &str, example: &str| {
            let message = format!("this rule has no `{key}`; add a line like {key} = {example}");
            table.get(key).ok_or_else(|| self.fail(entry, message))
        };
        let chance = table.get("chance").map(|value| self.chance(value));
        let clear_after = table.get("clear_after").map(|value| self.seconds(value));
        Ok(Rule {
            name: self.name(required("name", "\"Jam ahead\"")?)?,
            line: self.line_at(entry.span().start),
            scope: self.scope(table)?,
            threshold: self.threshold(table, entry)?,
            within_seconds: self.seconds(required("within", "\"30min\"")?)?,
            chance: chance.transpose()?.unwrap_or(EVEN_CHANCE),
            clear_after_seconds: clear_after.transpose()?,
        })
    }

    /// A whole number stands for its digits as they are written, since many ids are numbers.
    fn name(&self, value: &Value) -> Result<String, Error> {
        let text = match value.get_ref() {
            DeValue::String(text) => text.trim(),
            DeValue::Integer(_) => &self.text[value.span()],
            _ => "",
        };
        if text.is_empty() || text.chars().count() > MAX_NAME_CHARS {
            let message =
                format!("write a name or an id in quotes, with 1 to {MAX_NAME_CHARS} characters");
            return Err(self.fail(value, message));
        }
        Ok(text.into())
    }

    fn scope(&self, table: &DeTable) -> Result<Scope, Error> {
        match (table.get("sensors"), table.get("route")) {
            (None, None) => Ok(Scope::AllSensors),
            (Some(sensors), None) => self.ids(sensors).map(Scope::Sensors),
            (None, Some(route)) => self.name(route).map(Scope::Route),
            (Some(_), Some(route)) => Err(self.fail(
                route,
                "a rule has `sensors` or a `route`; make two rules of it",
            )),
        }
    }

    fn ids(&self, value: &Value) -> Result<Vec<String>, Error> {
        let Some(list) = value.get_ref().as_array().filter(|list| !list.is_empty()) else {
            let message = "write a list like sensors = [\"773869\", \"767541\"], \
                           or leave it out to watch all sensors";
            return Err(self.fail(value, message));
        };
        let mut ids = Vec::new();
        for id in list.iter() {
            ids.push(self.name(id)?);
        }
        ids.sort();
        ids.dedup();
        Ok(ids)
    }

    fn threshold(&self, table: &DeTable, entry: &Value) -> Result<Threshold, Error> {
        let limit = |value| {
            let message = "write the threshold as a number without quotes or unit, like 35";
            number(value).ok_or_else(|| self.fail(value, message))
        };
        match (table.get("below"), table.get("above")) {
            (Some(below), None) => limit(below).map(Threshold::Below),
            (None, Some(above)) => limit(above).map(Threshold::Above),
            (Some(_), Some(above)) => {
                Err(self.fail(above, "a rule has `below` or `above`; make two rules of it"))
            }
            (None, None) => {
                let message =
                    "this rule has no threshold; add a line like below = 35 or above = 20";
                Err(self.fail(entry, message))
            }
        }
    }

    fn chance(&self, value: &Value) -> Result<f32, Error> {
        let chance = number(value).filter(|&chance| 0.0 < chance && chance < 1.0);
        let message = "write `chance` as a number between 0 and 1, like 0.6 for 60%";
        chance.ok_or_else(|| self.fail(value, message))
    }

    /// A bare number is refused: it could be seconds or minutes.
    fn seconds(&self, value: &Value) -> Result<u32, Error> {
        let text = value.get_ref().as_str().map(str::trim);
        let with_unit = text.filter(|text| text.ends_with(char::is_alphabetic));
        let seconds = with_unit.and_then(|text| parse_step(text).ok());
        let message = "write a time in quotes and with its unit, like \"30min\" or \"1h\"";
        seconds.ok_or_else(|| self.fail(value, message))
    }
}

fn number(value: &Value) -> Option<f32> {
    let digits = match value.get_ref() {
        DeValue::Integer(integer) if integer.radix() == 10 => integer.as_str(),
        DeValue::Float(float) => float.as_str(),
        _ => return None,
    };
    digits
        .parse()
        .ok()
        .filter(|number: &f32| number.is_finite())
}
