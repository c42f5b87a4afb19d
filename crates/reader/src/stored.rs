//! Settings that lie beside the data, as the service leaves them in its archive.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use fcgaga_runtime::Zeros;
use fcgaga_series::Unit;

use crate::error::{Error, Result, quoted, unclear};
use crate::unpack::files::SETTINGS_FILE;

const MAX_BYTES: u64 = 1 << 20;

/// What `fcgaga-data.toml` says of the files in its folder. Flags and a model override it.
#[derive(Clone, Debug, Default)]
pub struct StoredSettings {
    /// The default of `--timezone`.
    pub timezone: Option<String>,
    /// The default of `--zeros`.
    pub zeros: Option<Zeros>,
    /// The default of `--unit`.
    pub unit: Option<Unit>,
}

impl StoredSettings {
    /// The settings in the first of these folders, or folders of these files, that has any.
    pub fn find(paths: &[impl AsRef<Path>]) -> std::result::Result<Self, fcgaga_series::Error> {
        let mut files = paths.iter().map(|path| settings_file(path.as_ref()));
        match files.find(|file| file.is_file()) {
            Some(file) => Self::read(&file).map_err(|error| error.publish(&file)),
            None => Ok(Self::default()),
        }
    }

    fn read(file: &Path) -> Result<Self> {
        crate::limits::check("bytes", file.metadata()?.len() as usize, MAX_BYTES as usize)?;
        let text = std::fs::read_to_string(file)?;
        let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
            unclear(format!("{}; correct or remove the file", error.message()))
        })?;
        let setting = |key: &str| {
            table
                .get(key)
                .map(|value| value.as_str().unwrap_or_default())
        };
        let zeros = match setting("zeros") {
            None => None,
            Some("real") => Some(Zeros::Real),
            Some("missing") => Some(Zeros::Missing),
            Some(other) => return Err(bad_setting(other, "zeros = \"real\" or \"missing\"")),
        };
        let timezone = setting("timezone");
        if let Some(name) = timezone.filter(|name| fcgaga_series::time::zone(name).is_err()) {
            return Err(bad_setting(
                name,
                "timezone = \"Europe/Berlin\" or the like",
            ));
        }
        let unit = setting("unit").map(|text| {
            Unit::from_str(text).map_err(|_| bad_setting(text, "unit = \"km/h\" or the like"))
        });
        Ok(Self {
            timezone: timezone.map(Into::into),
            zeros,
            unit: unit.transpose()?,
        })
    }
}

fn settings_file(path: &Path) -> PathBuf {
    if path.is_dir() {
        path.join(SETTINGS_FILE)
    } else {
        path.with_file_name(SETTINGS_FILE)
    }
}

fn bad_setting(value: &str, example: &str) -> Error {
    unclear(format!("{} is not known; write {example}", quoted(value)))
}
