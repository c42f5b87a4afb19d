//! The first 16 bytes of a file: its magic, version, length and checksum.

use super::cursor::Cursor;
use super::header::{Header, TimeGateKind};
use crate::crc::Crc32;
use crate::error::Error;

/// The first four bytes.
pub const MAGIC: [u8; 4] = *b"\x89FCG";
/// The format version of a model with neither a memory nor a unit.
pub const VERSION: u32 = 1;
/// The format version of a model with either.
pub const MEMORY_VERSION: u32 = 2;
/// Where the checksum lies.
pub const CHECKSUM: core::ops::Range<usize> = 12..16;

/// The CRC-32 of a whole file, less the four bytes that hold it.
pub fn checksum(file: &[u8]) -> u32 {
    let mut crc = Crc32::new();
    crc.update(file.get(..CHECKSUM.start).unwrap_or_default());
    crc.update(file.get(CHECKSUM.end..).unwrap_or_default());
    crc.finish()
}

/// Fills in the length and the checksum of a file that has room for them.
pub fn seal(file: &mut [u8]) -> Result<(), Error> {
    let length = u32::try_from(file.len()).map_err(|_| Error::Invalid("the file is over 4 GiB"))?;
    file[CHECKSUM.start - size_of::<u32>()..CHECKSUM.start].copy_from_slice(&length.to_le_bytes());
    let sum = checksum(file);
    file[CHECKSUM].copy_from_slice(&sum.to_le_bytes());
    Ok(())
}

/// Verifies the container, and returns its header and a cursor before its first tensor.
pub(crate) fn open(file: &[u8]) -> Result<(Header<'_>, Cursor<'_>), Error> {
    let version = verify(file)?;
    let unreadable = |_| Error::Invalid("unreadable header");
    let (mut header, mut tensors) =
        postcard::take_from_bytes::<Header>(&file[CHECKSUM.end..]).map_err(unreadable)?;
    if version == MEMORY_VERSION {
        (header.extension, tensors) = postcard::take_from_bytes(tensors).map_err(unreadable)?;
    }
    if version == MEMORY_VERSION && !header.extension.no_memory {
        let mixing = header.mixing.as_mut();
        let mixing = mixing.ok_or(Error::Invalid("only mixing layers read a memory"))?;
        let first = header.layers.first();
        mixing.memory = true;
        mixing.starter = first.is_some_and(|layer| layer.time_gate == TimeGateKind::ClockOnly);
    }
    let cursor = Cursor::new(file, file.len() - tensors.len());
    Ok((header, cursor))
}

/// Verifies the container, and returns its header and its bytes from the first tensor on.
pub fn split(file: &[u8]) -> Result<(Header<'_>, &[u8]), Error> {
    let (header, cursor) = open(file)?;
    Ok((header, cursor.rest()))
}

/// Returns the format version.
fn verify(file: &[u8]) -> Result<u32, Error> {
    let &[MAGIC, version, length, stored_checksum, ..] = file.as_chunks::<4>().0 else {
        return Err(Error::NotAModel);
    };
    let version = u32::from_le_bytes(version);
    if version != VERSION && version != MEMORY_VERSION {
        return Err(Error::Version(version));
    }
    let length = u32::from_le_bytes(length) as usize;
    if length != file.len() {
        return Err(Error::Length {
            expected: length,
            found: file.len(),
        });
    }
    if u32::from_le_bytes(stored_checksum) != checksum(file) {
        return Err(Error::Checksum);
    }
    if !file.as_ptr().cast::<f32>().is_aligned() {
        return Err(Error::Misaligned);
    }
    Ok(version)
}
