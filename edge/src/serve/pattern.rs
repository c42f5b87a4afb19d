//! A regular expression that a whole id must match.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use regex_lite::Regex;
use serde::Deserialize;

#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern {
    text: Arc<str>,
    whole: Arc<Regex>,
}

impl Pattern {
    pub fn matches(&self, id: &str) -> bool {
        self.whole.is_match(id)
    }
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let compile = |text: &str| {
            Regex::new(text).map_err(|error| {
                format!("{error}; write a regular expression, like [0-9]{{6}} or north-.*")
            })
        };
        // Alone first, so that it cannot close the group around it.
        compile(text)?;
        Ok(Self {
            whole: compile(&format!("^(?:{text})$"))?.into(),
            text: text.into(),
        })
    }
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
