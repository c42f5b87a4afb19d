//! Why a network's settings do not suit the data.

const HOW_TO_SPLIT: &str = "split the network by region or road, and train a model for each part: \
    pick a part's rows with `--where region=north`, or its columns with `--measure 'A1*'`";

/// Why a network cannot be built. The caller knows the recipe or the file, and names it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size is 0, or too large.
    #[error("{what} is {found}, and must be from 1 to {most}")]
    Limit {
        /// The setting, as a message names it.
        what: &'static str,
        /// Its value.
        found: usize,
        /// Its limit.
        most: usize,
    },
    /// No model can have so many sensors.
    #[error("the number of sensors is {found}, and a model has at most {most}; {HOW_TO_SPLIT}")]
    TooManySensors {
        /// Their number.
        found: usize,
        /// Its limit.
        most: usize,
    },
    /// A size that grows with the sensors is too large, in a network that links each to every other.
    #[error(
        "{what} is {found}, and must be from 1 to {most}, since this recipe links every sensor \
         to every other; use the default recipe, or {HOW_TO_SPLIT}"
    )]
    TooManyLinks {
        /// The size, as a message names it.
        what: &'static str,
        /// Its value.
        found: usize,
        /// Its limit.
        most: usize,
    },
    /// Any other fault. The message ends with the way out.
    #[error("{0}")]
    Invalid(&'static str),
}
