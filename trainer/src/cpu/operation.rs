//! Makes a hand-written forward and backward pass one node of burn's autodiff graph.

use std::fmt::Debug;
use std::sync::Arc;

use burn::backend::autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::flex::FlexTensor;
use burn::backend::{Autodiff, Flex, TensorMetadata};
use burn::tensor::{Tensor, TensorData};

/// burn fixes a node's number of parents at compile time. Unused places hold a constant.
const MAX_INPUTS: usize = 54;

/// A row-major input of an operation.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub rows: usize,
    pub columns: usize,
    pub values: &'a [f32],
}

impl<'a> Input<'a> {
    pub(super) fn shape(&self) -> [usize; 2] {
        [self.rows, self.columns]
    }

    pub(super) fn row(&self, row: usize) -> &'a [f32] {
        &self.values[row * self.columns..][..self.columns]
    }
}

/// A differentiable function from matrices to one matrix.
pub(crate) trait Operation: Debug + Send + 'static {
    /// What the backward pass needs from the forward pass.
    type Saved: Debug + Send + Sync;

    fn forward(&self, inputs: &[Input]) -> (TensorData, Self::Saved);

    /// The output of [`Self::forward`], where no backward pass follows.
    fn forecast(&self, inputs: &[Input]) -> TensorData {
        self.forward(inputs).0
    }

    /// The gradient of each input, from that of the output.
    fn backward(&self, inputs: &[Input], saved: &Self::Saved, gradient: Input) -> Vec<Vec<f32>>;
}

/// Runs `operation` on tensors of the CPU device.
pub(crate) fn apply<O: Operation>(operation: O, inputs: Vec<Tensor<2>>) -> Tensor<2> {
    assert!(
        inputs.len() <= MAX_INPUTS,
        "the architecture's limits keep an operation this small"
    );
    let untracked = |input: &Tensor<2>| primitive(input.clone().without_autodiff());
    let values: Vec<_> = inputs.iter().map(untracked).collect();
    if !inputs.iter().any(Tensor::is_autodiff) {
        let output = operation.forecast(&views(&values));
        return Tensor::from_primitive::<Flex>(FlexTensor::from_data(output));
    }
    let (output, saved) = operation.forward(&views(&values));
    let output = FlexTensor::from_data(output);
    let unused = Tensor::<2>::zeros([1, 1], &inputs[0].device()).autodiff();
    let parents: [_; MAX_INPUTS] = std::array::from_fn(|index| {
        let input = inputs.get(index).unwrap_or(&unused).clone().autodiff();
        let tracked = input.try_into_primitive::<Autodiff<Flex>>();
        tracked.expect("the fast path runs on the CPU only").node()
    });
    let prepared = Node(operation).prepare::<NoCheckpointing>(parents);
    let output = match prepared.compute_bound().stateful() {
        OpsKind::Tracked(node) => node.finish(
            Arc::new(Kept {
                inputs: values,
                saved,
            }),
            output,
        ),
        OpsKind::UnTracked(node) => node.finish(output),
    };
    Tensor::from_primitive::<Autodiff<Flex>>(output)
}

/// What a node keeps from its forward pass.
#[derive(Debug)]
struct Kept<S> {
    inputs: Vec<FlexTensor>,
    saved: S,
}

/// An operation in the autodiff graph.
#[derive(Debug)]
struct Node<O>(O);

impl<O: Operation> Backward<Flex, MAX_INPUTS> for Node<O> {
    type State = Arc<Kept<O::Saved>>;

    fn backward(
        self,
        ops: Ops<Self::State, MAX_INPUTS>,
        gradients: &mut Gradients,
        _: &mut Checkpointer,
    ) {
        let Kept { inputs, saved } = &*ops.state;
        let gradient = gradients.consume::<Flex>(&ops.node).to_contiguous();
        let found = self.0.backward(&views(inputs), saved, view(&gradient));
        for ((parent, input), values) in ops.parents.iter().zip(inputs).zip(found) {
            if let Some(parent) = parent {
                let data = TensorData::new(values, input.shape());
                gradients.register::<Flex>(parent.id, FlexTensor::from_data(data));
            }
        }
    }
}

/// The contiguous storage of a CPU tensor that autodiff does not track. It is copied only if it has to be.
pub(super) fn primitive(tensor: Tensor<2>) -> FlexTensor {
    tensor
        .try_into_primitive::<Flex>()
        .expect("the fast path runs on the CPU only")
        .to_contiguous()
}

fn views(tensors: &[FlexTensor]) -> Vec<Input<'_>> {
    tensors.iter().map(view).collect()
}

/// The values of a contiguous tensor.
pub(super) fn view(tensor: &FlexTensor) -> Input<'_> {
    let [rows, columns] = tensor.shape().dims();
    Input {
        rows,
        columns,
        values: tensor.as_slice().expect("the tensor is contiguous f32"),
    }
}
