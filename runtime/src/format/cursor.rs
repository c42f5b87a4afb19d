//! Reading the tensors that follow the header.

use super::layout::ALIGN;
use crate::error::Error;

/// Hands out the tensors of a file in order.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    file: &'a [u8],
    /// The first byte after the last tensor that was taken.
    at: usize,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a [u8], at: usize) -> Self {
        Self { file, at }
    }

    /// The next tensor, which has `count` values.
    pub fn take<T: bytemuck::Pod>(&mut self, count: usize) -> Result<&'a [T], Error> {
        let start = self
            .at
            .checked_next_multiple_of(ALIGN)
            .unwrap_or(usize::MAX);
        let len = count.saturating_mul(size_of::<T>());
        self.at = start.saturating_add(len);
        let Some(bytes) = self.file.get(start..self.at) else {
            return Err(Error::Invalid("a tensor passes the end of the file"));
        };
        bytemuck::try_cast_slice(bytes).map_err(|_| Error::Misaligned)
    }

    /// The bytes from the next tensor on.
    pub(super) fn rest(self) -> &'a [u8] {
        let start = self.at.next_multiple_of(ALIGN);
        self.file.get(start..).unwrap_or_default()
    }

    /// Reads one byte in each cache line up to `end`. A sparse product jumps about in its weights,
    /// and waits for each line that is not yet cached; read in order, they arrive many times faster.
    pub fn warm_cache(self, end: Self) {
        if cfg!(target_os = "none") {
            return;
        }
        let bytes = self.file.get(self.at..end.at).unwrap_or_default();
        let mut any = 0;
        for line in bytes.as_chunks::<ALIGN>().0 {
            any |= line[0];
        }
        core::hint::black_box(any);
    }

    /// Checks that the last tensor has been taken.
    pub fn finish(self) -> Result<(), Error> {
        if self.at == self.file.len() {
            Ok(())
        } else {
            Err(Error::Invalid("bytes follow the last tensor"))
        }
    }
}
