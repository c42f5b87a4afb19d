//! The holidays and the memory that a file of format version 2 holds before its weights.

use crate::error::Error;
use crate::format::Cursor;
use crate::memory::{Memory, MemoryShape};

#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub holidays: &'a [i32],
    /// A starter has none.
    pub memory: Option<Memory<&'a [u32]>>,
}

impl<'a> Stored<'a> {
    pub fn read(cursor: &mut Cursor<'a>, shape: MemoryShape) -> Result<Self, Error> {
        let count: u32 = cursor.take(1)?[0];
        let holidays: &[i32] = cursor.take(count as usize)?;
        if !holidays.is_sorted() {
            return Err(Error::Invalid("the holidays are out of order"));
        }
        if shape.finds_neighbours && cursor.take::<u32>(1)?[0] == 0 {
            return Ok(Self {
                holidays,
                memory: None,
            });
        }
        match Memory::open(cursor.take(shape.memory_len())?) {
            Ok(memory) if memory.shape() == shape => Ok(Self {
                holidays,
                memory: Some(memory),
            }),
            _ => Err(Error::Invalid("the stored memory is not this model's")),
        }
    }
}
