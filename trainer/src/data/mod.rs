//! What a mixing model takes from the training data: each sensor's usual size, its usual week and
//! its neighbours; and the changes to that data from which it learns too.

mod fit;
mod levels;
mod neighbours;
mod period;
mod profile;
mod shifts;
mod sizes;

pub use fit::fit_to_data;
pub(crate) use levels::Levels;
pub(crate) use profile::Folds;
pub(crate) use shifts::{shift_table, shifted};
