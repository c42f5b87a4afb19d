//! FC-GAGA. Equation numbers are the paper's.
//!
//! The weights are tensors by name, as in the model files. A bias is a matrix of one row.

mod init;
mod layer;
mod loss;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use burn::tensor::{Device, Tensor, TensorData};
use fcgaga_export::{Architecture, Array, Arrays, Weights};
use fcgaga_series::{Batch, Signature};

use crate::{Error, Hardware};
pub use init::initial_weights;
use layer::Layer;
pub(crate) use loss::{data_loss, is_penalised, penalty};

pub(crate) type Tensors = BTreeMap<String, Tensor<2>>;

#[derive(Clone)]
pub(crate) struct Model {
    pub architecture: Architecture,
    pub signature: Signature,
    pub hardware: Hardware,
    pub tensors: Tensors,
}

impl Model {
    pub fn new(weights: &Weights, hardware: &Hardware) -> Self {
        Self {
            architecture: weights.architecture().clone(),
            signature: weights.signature().clone(),
            hardware: hardware.clone(),
            tensors: upload(weights.arrays(), &hardware.device),
        }
    }

    /// The same model, with autodiff tracking its weights.
    pub fn tracked(&self) -> Self {
        let track = |(name, tensor): (&String, &Tensor<2>)| (name.clone(), tensor.clone().autodiff().require_grad());
        Self { tensors: self.tensors.iter().map(track).collect(), ..self.clone() }
    }

    /// `[batch · sensors, horizon]`: the mean of the layers' forecasts. Each layer after the first
    /// reads the sum of those before it.
    pub fn forward(&self, batch: &Batch) -> Tensor<2> {
        let (rows, window) = (batch.size * self.signature.sensors.len(), self.signature.window);
        let time_of_day = self.input(batch.time_of_day.clone(), [batch.size, window]);
        let layer = |index, x| Layer { model: self, index, time_of_day: &time_of_day }.forward(x);
        let first = layer(0, self.input(batch.history.clone(), [rows, window]));
        let layers = self.architecture.layers.len();
        (1..layers).fold(first, |sum, index| sum.clone() + layer(index, sum)) / layers as f32
    }

    /// A constant on the model's device.
    pub fn input(&self, values: Vec<f32>, shape: [usize; 2]) -> Tensor<2> {
        Tensor::from_data(TensorData::new(values, shape), &self.hardware.device)
    }

    /// Reads back tensors that are named and shaped like the weights.
    pub fn download(&self, tensors: &Tensors) -> Result<Arrays, Error> {
        let parameters = self.architecture.parameters(&self.signature).into_iter();
        parameters
            .map(|p| Ok((p.name.clone(), Array { shape: p.shape, values: read(tensors[&p.name].clone())? })))
            .collect()
    }
}

pub(crate) fn upload(arrays: &Arrays, device: &Device) -> Tensors {
    let tensor = |Array { shape, values }: &Array| {
        let columns = shape[shape.len() - 1];
        Tensor::from_data(TensorData::new(values.clone(), [values.len() / columns, columns]), device)
    };
    arrays.iter().map(|(name, array)| (name.clone(), tensor(array))).collect()
}

/// Waits for the device, and copies a tensor from it.
pub(crate) fn read<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f32>, Error> {
    tensor.try_into_vec_as().map_err(|error| Error::DeviceFailed(error.to_string()))
}
