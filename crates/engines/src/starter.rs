//! The starter: a model that is tied to no sensors, unit or step.

use std::path::Path;

use fcgaga_runtime::format::{self, ALIGN, CHECKSUM, Header};
use fcgaga_runtime::{Error, Model, Zeros};

use crate::aligned::Aligned;

/// What a user writes in place of a model's file, to get the built-in starter.
pub const NAME: &str = "starter";

/// The built-in `.fcg` file. It may lie at any address.
pub const BUILT_IN: &[u8] = include_bytes!("../starter.fcg");

/// Whether `path` means the built-in starter. A file of that name goes first.
pub fn is_built_in(path: &Path) -> bool {
    path == Path::new(NAME) && !path.is_file()
}

/// Whether `file` is a whole `.fcg` file with no sensors or step of its own.
pub fn is_starter(file: &[u8]) -> bool {
    Model::load(&Aligned::new(file)).is_ok_and(|model| model.is_starter())
}

/// A starter as the `.fcg` file of one network. Only its header changes, so it has no stored memory.
pub fn bind(
    file: &[u8],
    sensors: &[String],
    step_seconds: u32,
    zeros: Zeros,
) -> Result<Vec<u8>, Error> {
    let file = Aligned::new(file);
    Model::load(&file)?.for_network(sensors.len(), step_seconds, zeros)?;
    if sensors.iter().any(|id| id.is_empty() || id.contains('\n')) {
        return Err(Error::Invalid("an id is empty or holds a line feed"));
    }
    let (header, tensors) = format::split(&file)?;
    let header = Header {
        ids: &sensors.join("\n"),
        step_seconds,
        zeros,
        ..header
    };
    let mut bound = file[..CHECKSUM.end].to_vec();
    bound.extend(
        postcard::to_allocvec(&(&header, header.extension)).expect("a header is plain data"),
    );
    bound.resize(bound.len().next_multiple_of(ALIGN), 0);
    bound.extend(tensors);
    format::seal(&mut bound)?;
    Ok(bound)
}
