//! What a network must define.

use fcgaga_series::{Batch, Engine, Series, Signature};

use crate::array::Arrays;
use crate::error::Error;
use crate::parameter::Parameter;
use crate::period::Period;
use crate::source::Source;
use crate::tensor::value::Tensor;

/// The windows of one training step.
pub struct Examples<'a> {
    /// The inputs, which the source holds too.
    pub batch: &'a Batch,
    /// `[batch, sensors, horizon]`, with NaN where there is no target.
    pub targets: &'a [f32],
}

/// Gives a model as an engine, with other values in the tensor of this name.
pub type EngineWith<'a> = dyn Fn(&str, Vec<f32>) -> Box<dyn Engine> + 'a;

/// The windows on which a trained model chooses its last settings.
pub struct Validation<'a> {
    /// The data.
    pub series: &'a Series,
    /// The origins of the validation windows.
    pub origins: &'a [usize],
    /// Runs the model.
    pub engine_with: &'a EngineWith<'a>,
}

/// An architecture. It is implemented for the settings that a recipe's `[model]` table holds.
pub trait Network {
    /// Its name in its paper.
    fn name(&self) -> &'static str;

    /// Checks the settings. The other methods may rely on that, but for [`Self::lags`].
    fn check(&self, signature: &Signature) -> Result<(), Error>;

    /// Every tensor. `fitted` holds the `data.` tensors, on whose sizes others may depend.
    fn parameters(&self, signature: &Signature, fitted: &Arrays) -> Vec<Parameter>;

    /// The forecast and, where it has them, the lower and the upper bound. Each is
    /// `[batch, sensors, horizon]`, in the data's units.
    fn forecast(&self, source: &dyn Source) -> Vec<Tensor>;

    /// The number that training lowers.
    fn loss(&self, source: &dyn Source, examples: &Examples) -> Tensor;

    /// `[sensors, sensors]`: how much each sensor hears each other one, for the report. Where
    /// the layers mix, a row has only the sensor's `data.neighbours`.
    fn influence(&self, source: &dyn Source) -> Tensor;

    /// 3 where it has intervals, otherwise 1.
    fn bands(&self) -> usize {
        1
    }

    /// Whether it reads a memory.
    fn remembers(&self) -> bool {
        false
    }

    /// `[batch, sensors, quantiles · horizon]`, if it reads a memory. The bands of
    /// [`Self::forecast`] come first.
    fn quantiles(&self, _source: &dyn Source) -> Option<Tensor> {
        None
    }

    /// The steps before the origin that it reads besides the window.
    fn lags(&self, _signature: &Signature) -> Vec<usize> {
        Vec::new()
    }

    /// Whether it reads covariates, where there are any.
    fn takes_covariates(&self) -> bool {
        false
    }

    /// Whether it uses a road graph.
    fn takes_roads(&self) -> bool {
        false
    }

    /// Measures its `data.` tensors, before the weights are drawn.
    fn fit(&self, _period: &Period) -> Result<Arrays, Error> {
        Ok(Arrays::new())
    }

    /// Changes the weights that were drawn.
    fn start(&self, _signature: &Signature, _arrays: &mut Arrays) {}

    /// The `data.` tensors that are chosen after training.
    fn calibrate(&self, _validation: &Validation) -> Result<Arrays, fcgaga_series::Error> {
        Ok(Arrays::new())
    }

    /// What each layer adds to the forecast, as `[batch, sensors, horizon]`, for the report. It is
    /// empty unless the forecast is such a sum.
    fn layer_shares(&self, _source: &dyn Source) -> Vec<Tensor> {
        Vec::new()
    }
}
