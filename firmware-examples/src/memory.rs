//! The two memories that a forecaster can have. A program links only the one that it uses.

use fcgaga_runtime::{Error, History, Kernel, Memory, Model, Time};

use crate::workspace::Workspace;

/// How a forecaster treats the model's memory.
pub trait MemoryKind {
    /// Closes every step that ends at or before `time`.
    fn advance(&mut self, workspace: &mut Workspace, time: Time) -> Result<(), Error>;

    /// Lets the step after `last` be the next.
    fn rewind(&mut self, last: Time);

    /// Whether a forecast from the history's newest step would use later readings.
    fn is_ahead_of(&self, history: &History) -> bool;

    /// The model, reading this memory.
    fn give_to<'a>(&'a self, model: &Model<'a>) -> Result<Model<'a>, Error>;
}

/// The memory that training left in the model, if any. It stays in flash, and takes no RAM.
pub struct Stored;

impl MemoryKind for Stored {
    fn advance(&mut self, workspace: &mut Workspace, time: Time) -> Result<(), Error> {
        workspace.history.advance_to(time)
    }

    fn rewind(&mut self, _: Time) {}

    fn is_ahead_of(&self, _: &History) -> bool {
        false
    }

    fn give_to<'a>(&'a self, model: &Model<'a>) -> Result<Model<'a>, Error> {
        Ok(model.clone())
    }
}

/// A memory in RAM, which takes in every closed step.
pub struct Live<'a>(Memory<&'a mut [u32]>);

impl<'a> Live<'a> {
    /// Copies the model's stored memory to `buffer`. A starter begins with an empty one. Gives `None`
    /// for a model that reads none.
    pub fn new(workspace: &Workspace, buffer: &'a mut [u32]) -> Result<Option<Self>, Error> {
        let model = &workspace.model;
        let memory = match (model.stored_memory(), model.memory_shape()) {
            (Some(stored), _) => stored.copy_to(buffer)?,
            (None, Some(shape)) => Memory::new(shape, buffer)?,
            (None, None) => return Ok(None),
        };
        Ok(Some(Self(memory)))
    }

    /// The bytes to write to flash, with their checksum.
    pub fn save(&mut self) -> &[u8] {
        self.0.save()
    }

    /// Goes on from a part of flash that starts with the bytes of [`Self::save`]. After an error the
    /// memory is as it was.
    pub fn restore(&mut self, flash: &[u32]) -> Result<(), Error> {
        let saved = Memory::open(flash)?;
        if saved.shape() != self.0.shape() {
            return Err(Error::MemoryShape);
        }
        self.0.carry_over(&saved, Some)
    }
}

impl MemoryKind for Live<'_> {
    fn advance(&mut self, workspace: &mut Workspace, time: Time) -> Result<(), Error> {
        let Workspace {
            model,
            history,
            scratch,
            out,
        } = workspace;
        model.advance(Kernel::best(), history, &mut self.0, time, scratch, out)
    }

    fn rewind(&mut self, last: Time) {
        self.0.rewind(last);
    }

    fn is_ahead_of(&self, history: &History) -> bool {
        // Every step passes through `advance`, so the memory is never behind.
        !self.0.is_in_step_with(history)
    }

    fn give_to<'a>(&'a self, model: &Model<'a>) -> Result<Model<'a>, Error> {
        model.with_memory(&self.0)
    }
}
