//! One model on one batch: where a network's tensors come from in burn.

use burn::tensor::{Tensor, TensorData};
use fcgaga_export::Weights;
use fcgaga_networks::{self as networks, Arrays, Context, Input, MemoryTensors, Shape, Source};
use fcgaga_series::{Batch, MemoryInputs, Signature};

use crate::hardware::Hardware;
use crate::model::context::{ContextValues, Contexts};
use crate::model::ops::{Padded, padded_sizes};
use crate::model::transfer::Tensors;
use crate::model::value::BurnValue;

pub(crate) struct Pass<'a> {
    pub weights: &'a Weights,
    pub tensors: &'a Tensors,
    pub hardware: &'a Hardware,
    /// Without it, a mixing model computes its context in plain operations.
    pub contexts: Option<&'a Contexts>,
    /// A context that is ready. The batch then gives only its size.
    pub ready: Option<&'a ContextValues>,
    pub batch: &'a Batch,
    /// A profile for each window, or none where the model's own serves.
    pub profiles: &'a [&'a [i16]],
}

impl Pass<'_> {
    fn wrap(&self, shape: Shape, tensor: Padded) -> networks::Tensor {
        let value = BurnValue {
            tensor,
            windows: self.batch.size,
            hardware: self.hardware.clone(),
        };
        networks::Tensor::new(shape, value)
    }
}

impl Source for Pass<'_> {
    fn signature(&self) -> &Signature {
        self.weights.signature()
    }

    fn arrays(&self) -> &Arrays {
        self.weights.arrays()
    }

    fn input(&self, input: Input) -> networks::Tensor {
        let shape = Shape::batch_of(&input.sizes(self.signature()));
        self.constant(shape, input.values(self.batch).into())
    }

    fn memory(&self) -> MemoryTensors {
        assert!(
            self.batch.memories.len() <= 1,
            "plain operations take one memory"
        );
        let inputs = MemoryInputs::new(self.signature(), self.batch.recall(0));
        let table = Shape::fixed(&MemoryInputs::table_shape(self.signature()));
        MemoryTensors {
            table: self.constant(table, inputs.table),
            holidays: self.constant(Shape::fixed(&[inputs.holidays.len()]), inputs.holidays),
        }
    }

    fn weight(&self, name: &str) -> networks::Tensor {
        let shape = Shape::fixed(&self.arrays()[name].shape);
        let sizes = padded_sizes(&shape, self.batch.size);
        self.wrap(shape, self.tensors[name].clone().reshape(sizes))
    }

    fn constant(&self, shape: Shape, values: Vec<f32>) -> networks::Tensor {
        let data = TensorData::new(values, padded_sizes(&shape, self.batch.size));
        self.wrap(shape, Tensor::from_data(data, &self.hardware.device))
    }

    fn context(&self) -> Option<Context> {
        if let Some(ready) = self.ready {
            return Some(ready.clone().into_context(self));
        }
        Some(self.contexts?.of_batch(self, self.batch, self.profiles))
    }
}
