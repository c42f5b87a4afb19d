//! What every route has at hand.

use std::sync::Arc;
use std::time::Duration;

use fcgaga_output::Supplier;

use super::page::setup::Setup;
use crate::secret::Secret;
use crate::serve::config::{Clock, Config};
use crate::serve::feeds::json::JsonReader;
use crate::serve::link::Link;

/// The time for a request's head, and again for its body.
pub const PATIENCE: Duration = Duration::from_secs(10);

pub struct Site {
    pub link: Arc<Link>,
    /// What a write must show, if anything.
    pub token: Option<Secret>,
    pub clock: Clock,
    pub json: JsonReader,
    pub supplier: Supplier,
    pub has_routes: bool,
    pub page: Setup,
}

impl Site {
    pub fn new(link: Arc<Link>, token: Option<Secret>, page: Setup, config: &Config) -> Self {
        Self {
            link,
            token,
            page,
            clock: config.clock,
            json: JsonReader::new(&config.json),
            supplier: config.supplier.clone(),
            has_routes: config.routes.is_some(),
        }
    }
}
