//! What can keep a file from being read.

use std::io;
use std::path::{Path, PathBuf};

use fcgaga_series::excerpt;

/// Names in a message that are shown before the rest is left off.
const SHOWN: usize = 12;

pub type Result<T> = std::result::Result<T, Error>;

/// A problem and its place. A stage gives what it knows of the place, and its callers add the rest.
#[derive(Debug)]
pub struct Error {
    pub problem: Problem,
    file: Option<PathBuf>,
    line: Option<u64>,
}

/// Each message ends with the way out.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("cannot read the file: {0}")]
    Io(io::Error),
    #[error("the file is empty; it needs a header of sensor ids, then one row for each time")]
    Empty,
    #[error("the file has a header but no readings; add one row for each time")]
    NoRows,
    #[error("the folder holds no data files; check the path")]
    NoFiles,
    #[error("only CSV and XML are read here, plain or gzipped; make CSV with `fcgaga convert`")]
    TextOnly,
    #[error(
        "the first row holds readings, not sensor ids; add a header such as `timestamp,north,south`, or pass --header-row 0"
    )]
    NoHeader,
    #[error("{flag} {name} names no single column; choose from {known}")]
    NoColumn {
        flag: &'static str,
        name: String,
        known: String,
    },
    #[error("column {0} needs a sensor id, without control characters")]
    BadId(usize),
    #[error(
        "{text} under {column} is not a finite number; write it like 1234.5, or pass it to --missing"
    )]
    BadNumber { text: String, column: String },
    #[error(
        "{0} is not a time; write times like 2012-06-27 23:55:00, name their column with --time-column, \
         or pass --start and --step if the file has none"
    )]
    BadTime(String),
    #[error("the table has several measures; pass --measure with one of {0}")]
    Measures(String),
    #[error(
        "the times are irregular; pass --step 15min or another step, with --aggregate count if each row is \
         one vehicle, or with --aggregate mean or sum to join readings"
    )]
    Irregular,
    #[error(
        "this line is not UTF-8 text, as the rest is; correct it, or pass --encoding with a name such as windows-1252"
    )]
    Encoding,
    #[error("the file is cut or damaged ({0}); copy it again")]
    Damaged(String),
    #[error("the file has more than {most} {what}, which is the limit; split it")]
    TooLarge { what: &'static str, most: usize },
    #[error(
        "the file has more than {0} sensors, which is the limit, and a model has at most {most}; \
         split the network by region or road into several files, and train a model for each",
        most = fcgaga_runtime::format::MAX_SENSORS
    )]
    TooManySensors(usize),
    /// A problem that only one place finds, as a whole message.
    #[error("{0}")]
    Unclear(String),
}

impl Problem {
    /// This problem, on a line.
    pub fn at(self, line: u64) -> Error {
        Error::from(self).at(line)
    }
}

/// An error with this message, which ends with the way out.
pub fn unclear(message: impl Into<String>) -> Error {
    Problem::Unclear(message.into()).into()
}

impl Error {
    /// Names the line, unless one is named. Line 0 stands for a reading that has none.
    pub fn at(mut self, line: u64) -> Self {
        if self.line.is_none() && line > 0 {
            self.line = Some(line);
        }
        self
    }

    /// Names the file, unless one is named.
    pub fn in_file(mut self, file: &Path) -> Self {
        self.file.get_or_insert_with(|| file.into());
        self
    }

    /// The error that callers get. It blames `data` if no stage has named a file.
    pub fn publish(self, data: &Path) -> fcgaga_series::Error {
        let problem = match self.problem {
            Problem::Io(error) => error.into(),
            other => fcgaga_series::Problem::Unreadable(Box::new(other)),
        };
        fcgaga_series::Error {
            file: self.file.unwrap_or_else(|| data.into()),
            line: self.line,
            problem,
        }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self {
            problem,
            file: None,
            line: None,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Problem::Io(error).into()
    }
}

/// The error for columns that come in families, each with a pattern such as `D*Z`.
pub fn several_families(patterns: &[String], names: &[&str]) -> Error {
    let names = list(names);
    let flags = patterns
        .iter()
        .map(|pattern| format!("--measure {}", shell_word(pattern)));
    let choices = Vec::from_iter(flags.take(SHOWN)).join(" or ");
    unclear(format!(
        "the table has several measures for each detector; pass {choices}, or one of {names}"
    ))
}

/// A user's text in quotes, short enough for a message.
pub fn quoted(text: &str) -> String {
    format!("{:?}", excerpt(text))
}

/// A few names, for a message.
pub fn list<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let mut names = names.into_iter().map(|name| quoted(name.as_ref()));
    let shown = Vec::from_iter(names.by_ref().take(SHOWN)).join(", ");
    match names.next() {
        Some(_) => shown + ", ...",
        None => shown,
    }
}

/// Such as `3 of 200 readings (1.5%)`.
pub fn share(part: usize, all: usize, what: &str) -> String {
    let percent = 100.0 * part as f64 / all.max(1) as f64;
    if percent < 0.05 {
        format!("{part} of {all} {what} (under 0.1%)")
    } else {
        format!("{part} of {all} {what} ({percent:.1}%)")
    }
}

/// An option's value as a shell takes it, for advice that can be pasted.
pub fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "_-.,=/:".contains(c);
    let text = text.replace(char::is_control, " ");
    if text.chars().all(is_plain) {
        text
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
