//! Who publishes a DATEX II document.

use std::str::FromStr;

use serde::Deserialize;

/// The countries that DATEX II 2.3 knows.
const COUNTRIES: &str = "at be bg ch cs cy cz de dk ee es fi fo fr gb gg gi gr hr hu ie im is it \
                         je li lt lu lv ma mc mk mt nl no pl pt ro se si sk sm tr va other";
const MAX_NAME_CHARS: usize = 200;

/// A country, and a name within it. It is written like `nl:NDW`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Supplier {
    pub(crate) country: String,
    pub(crate) name: String,
}

impl Default for Supplier {
    fn default() -> Self {
        Self {
            country: "other".into(),
            name: "fcgaga".into(),
        }
    }
}

impl FromStr for Supplier {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (country, name) = text.split_once(':').unwrap_or_default();
        let country = country.to_ascii_lowercase();
        let is_known = COUNTRIES.split(' ').any(|known| known == country);
        if !is_known || !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) {
            return Err(format!(
                "write the supplier like nl:NDW, with a name of up to {MAX_NAME_CHARS} characters \
                 and one of these countries: {COUNTRIES}"
            ));
        }
        let name = name.into();
        Ok(Self { country, name })
    }
}

impl TryFrom<String> for Supplier {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
