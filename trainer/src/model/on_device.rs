//! A model's weights on a device.

use std::sync::Arc;

use burn::tensor::Tensor;
use fcgaga_export::Weights;
use fcgaga_networks::{self as networks, Array, Arrays, Examples, Network, Parameter};
use fcgaga_series::{Batch, Signature};

use crate::error::Error;
use crate::hardware::Hardware;
use crate::model::context::{ContextValues, Contexts};
use crate::model::pass::Pass;
use crate::model::transfer::{Tensors, read, upload};
use crate::model::value::matrix;

#[derive(Clone)]
pub(crate) struct Model {
    /// The weights that it was made from. Only their settings and `data.` tensors stay current.
    pub start: Arc<Weights>,
    pub signature: Signature,
    pub hardware: Hardware,
    pub parameters: Arc<[Parameter]>,
    pub tensors: Tensors,
    /// Present where the layers mix.
    contexts: Option<Arc<Contexts>>,
}

impl Model {
    pub fn new(weights: &Weights, hardware: &Hardware) -> Self {
        Self {
            start: Arc::new(weights.clone()),
            signature: weights.signature().clone(),
            hardware: hardware.clone(),
            parameters: weights.parameters().into(),
            tensors: upload(weights.arrays(), &hardware.device),
            contexts: Contexts::new(weights).map(Arc::new),
        }
    }

    pub fn network(&self) -> &dyn Network {
        self.start.design().network()
    }

    /// What the network runs on.
    pub fn pass<'a>(&'a self, batch: &'a Batch) -> Pass<'a> {
        Pass {
            weights: &self.start,
            tensors: &self.tensors,
            hardware: &self.hardware,
            contexts: self.contexts.as_deref(),
            ready: None,
            batch,
            profiles: &[],
        }
    }

    /// `[batch · sensors, bands · horizon]`
    pub fn forward(&self, batch: &Batch) -> Tensor<2> {
        let pass = self.pass(batch);
        if batch.quantiles
            && let Some(quantiles) = self.network().quantiles(&pass)
        {
            return matrix(&quantiles);
        }
        let bands = self.network().forecast(&pass);
        matrix(&networks::Tensor::side_by_side(&bands))
    }

    /// The loss without the penalty. A target of NaN is missing. `profiles` is as in [`Pass`].
    pub fn data_loss(&self, batch: &Batch, profiles: &[&[i16]], targets: Vec<f32>) -> Tensor<1> {
        let pass = Pass {
            profiles,
            ..self.pass(batch)
        };
        self.loss(&pass, &targets)
    }

    /// As [`Self::data_loss`], from a context that is ready.
    pub fn loss_of_contexts(&self, context: &ContextValues, targets: &[f32]) -> Tensor<1> {
        self.with_ready_pass(context, |pass| self.loss(pass, targets))
    }

    /// `[batch · sensors, horizon]`, from a context that is ready.
    pub fn forecast_contexts(&self, context: &ContextValues) -> Tensor<2> {
        self.with_ready_pass(context, |pass| matrix(&self.network().forecast(pass)[0]))
    }

    fn with_ready_pass<T>(&self, context: &ContextValues, work: impl FnOnce(&Pass) -> T) -> T {
        let batch = Batch {
            size: context.windows(),
            ..Batch::default()
        };
        work(&Pass {
            ready: Some(context),
            ..self.pass(&batch)
        })
    }

    fn loss(&self, pass: &Pass, targets: &[f32]) -> Tensor<1> {
        let batch = pass.batch;
        matrix(&self.network().loss(pass, &Examples { batch, targets })).reshape([1])
    }

    /// Reads back tensors that are named and shaped like the weights.
    pub fn download(&self, tensors: &Tensors) -> Result<Arrays, Error> {
        let mut arrays = Arrays::new();
        for parameter in self.parameters.iter() {
            if let Some(tensor) = tensors.get(&parameter.name) {
                let array = Array::new(&parameter.shape, read(tensor.clone())?);
                arrays.insert(parameter.name.clone(), array);
            }
        }
        Ok(arrays)
    }
}
