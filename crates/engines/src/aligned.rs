//! Bytes at an address that the runtime likes.

use std::ops::Deref;

use fcgaga_runtime::format::ALIGN;

pub(crate) struct Aligned {
    buffer: Vec<u8>,
    start: usize,
}

impl Aligned {
    /// Copies `bytes`.
    pub fn new(bytes: &[u8]) -> Self {
        let mut buffer = Vec::<u8>::with_capacity(bytes.len() + ALIGN);
        let start = buffer.as_ptr().addr().wrapping_neg() % ALIGN;
        buffer.resize(start, 0);
        buffer.extend_from_slice(bytes);
        Self { buffer, start }
    }
}

impl Deref for Aligned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.buffer[self.start..]
    }
}
