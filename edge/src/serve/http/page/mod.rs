//! The status page. The service writes its frame and its words; the scripts in `assets/` draw the
//! rest from the JSON of `page/now`.

mod frame;
mod network;
mod now;
mod scale;
mod sensor;
mod sensors;
mod service;

pub mod endpoints;
pub mod setup;
