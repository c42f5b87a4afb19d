//! The service over HTTP.

mod answer;
mod forecasts;
mod metrics;
pub mod page;
mod readings;
mod routes;
pub mod server;
pub mod site;
