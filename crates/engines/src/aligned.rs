//! Bytes at an address that the runtime likes.

use std::io::{self, Read};
use std::ops::Deref;

use fcgaga_runtime::format::ALIGN;

pub(crate) struct Aligned {
    buffer: Vec<u8>,
    start: usize,
}

impl Aligned {
    fn with_room(len: usize) -> Self {
        let mut buffer = Vec::<u8>::with_capacity(len + ALIGN);
        let start = buffer.as_ptr().addr().wrapping_neg() % ALIGN;
        buffer.resize(start, 0);
        Self { buffer, start }
    }

    /// Copies `bytes`.
    pub fn new(bytes: &[u8]) -> Self {
        let mut aligned = Self::with_room(bytes.len());
        aligned.buffer.extend_from_slice(bytes);
        aligned
    }

    /// Reads `source` to its end. If that has the `expected` length, the bytes are never held twice.
    pub fn read(mut source: impl Read, expected: usize) -> io::Result<Self> {
        let mut aligned = Self::with_room(expected);
        source.read_to_end(&mut aligned.buffer)?;
        if aligned.as_ptr().addr().is_multiple_of(ALIGN) {
            Ok(aligned)
        } else {
            Ok(Self::new(&aligned))
        }
    }
}

impl Deref for Aligned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer[self.start..]
    }
}
