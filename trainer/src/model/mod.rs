//! FC-GAGA. Equation numbers are the paper's.
//!
//! The weights are tensors by name, as in the model files. A bias is a matrix of one row.

mod context;
mod gated;
mod init;
mod layer;
mod loss;
mod mixing;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use burn::tensor::{Device, Tensor, TensorData};
use fcgaga_export::{Architecture, Array, Arrays, Parameter, Weights};
use fcgaga_series::{Batch, Signature};

use crate::{Error, Hardware};
use context::Network;
pub use init::initial_weights;
use layer::Layer;
pub(crate) use loss::{is_penalised, penalty};

pub(crate) type Tensors = BTreeMap<String, Tensor<2>>;

#[derive(Clone)]
pub(crate) struct Model {
    pub architecture: Architecture,
    pub signature: Signature,
    pub hardware: Hardware,
    pub parameters: Arc<[Parameter]>,
    pub tensors: Tensors,
    /// Present where the layers mix.
    network: Option<Arc<Network>>,
}

impl Model {
    pub fn new(weights: &Weights, hardware: &Hardware) -> Self {
        Self {
            architecture: weights.architecture().clone(),
            signature: weights.signature().clone(),
            hardware: hardware.clone(),
            parameters: weights.architecture().parameters(weights.signature()).into(),
            network: weights.architecture().mixing.map(|mixing| Arc::new(Network::new(weights, mixing))),
            tensors: upload(weights.arrays(), &hardware.device),
        }
    }

    /// `[batch · sensors, bands · horizon]`
    pub fn forward(&self, batch: &Batch) -> Tensor<2> {
        match &self.network {
            Some(network) => self.in_data_units(network, self.mixing_layers(network, network.context(batch, &[]))),
            None => self.gated_layers(batch),
        }
    }

    /// The mean of the layers' forecasts. Each layer after the first reads the sum of those before it.
    fn gated_layers(&self, batch: &Batch) -> Tensor<2> {
        let (rows, window) = (batch.size * self.signature.sensors.len(), self.signature.window);
        let clock = &self.input(batch.time_of_day.clone(), [batch.size, window]);
        let layer = |index, x| Layer { model: self, index, clock }.forward(x);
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
        let parameters = self.parameters.iter().filter(|parameter| tensors.contains_key(&parameter.name));
        parameters
            .map(|p| Ok((p.name.clone(), Array { shape: p.shape.clone(), values: read(tensors[&p.name].clone())? })))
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
