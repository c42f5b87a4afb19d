//! A model with its buffers.

use fcgaga_runtime::{Error, History, Kernel, Model, Time};

/// A verified model, and all that a forecast needs but a live memory.
pub struct Workspace<'a> {
    pub(crate) model: Model<'a>,
    pub(crate) history: History<'a>,
    pub(crate) scratch: &'a mut [f32],
    /// `[sensors, bands, horizon]`
    pub(crate) out: &'a mut [f32],
}

impl<'a> Workspace<'a> {
    /// Verifies and self-tests the model. All its buffers are cut from `buffers`.
    pub fn new(file: &'a [u8], buffers: &'a mut [f32]) -> Result<Self, Error> {
        Self::with_model(Model::load(file)?, buffers)
    }

    /// As [`Self::new`], for a model that is loaded, such as a starter that has been given its network.
    pub fn with_model(model: Model<'a>, buffers: &'a mut [f32]) -> Result<Self, Error> {
        let history_len = model.grid().history_len();
        let needed = history_len + model.forecast_len() + model.min_scratch_len();
        if buffers.len() < needed {
            return Err(Error::Buffer {
                name: "buffers",
                needed,
                found: buffers.len(),
            });
        }
        let (history, rest) = buffers.split_at_mut(history_len);
        let (out, scratch) = rest.split_at_mut(model.forecast_len());
        model.self_test(Kernel::best(), scratch, out)?;
        let start = Time {
            seconds: 0,
            offset: 0,
        };
        let history = History::new(model.grid(), start, history)?;
        Ok(Self {
            model,
            history,
            scratch,
            out,
        })
    }
}
