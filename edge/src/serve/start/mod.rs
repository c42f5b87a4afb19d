//! What happens before the service goes live, and again when the model changes.

pub mod carry;
pub mod choice;
pub mod history;
pub mod redate;
pub mod warm_up;
