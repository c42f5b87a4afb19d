//! Equations 2 and 3 as one operation. The gate never exists whole: only its open entries do.

use burn::tensor::TensorData;

use super::block::Block;
use super::dense::{DenseGradients, append_reversed};
use super::gate::Gate;
use super::gated_forecast::GatedForecast;
use super::kernel::{self, Activation, Kernel};
use super::matrix::Matrix;
use super::operation::{Input, Operation};
use super::panel::Panel;
use super::sparse::{self, Backward, WithGradient};

/// Its inputs are the four of [`Gate`], and then each block's weights and biases: the dense layers,
/// the forecast and, except in the last block, the backcast. Its output is Y.
#[derive(Debug)]
pub(crate) struct GatedBlocks {
    pub kernel: Kernel,
    /// As [`Gate::threshold`].
    pub threshold: f32,
    /// Dense layers in a block.
    pub block_depth: usize,
}

const GATE_INPUTS: usize = 4;

/// One block's input and hidden states.
#[derive(Debug)]
pub(crate) struct Activations {
    z: Vec<Panel>,
    hidden: Vec<Matrix<'static>>,
}

impl Activations {
    /// The last hidden state.
    fn state(&self) -> &Matrix<'static> {
        &self.hidden[self.hidden.len() - 1]
    }
}

impl GatedBlocks {
    fn gate<'a>(&self, inputs: &[Input<'a>]) -> Gate<'a> {
        Gate {
            x: inputs[0],
            inverse: inputs[1],
            edges: inputs[2],
            embedding: inputs[3],
            threshold: self.threshold,
        }
    }

    fn blocks<'a>(&self, inputs: &[Input<'a>]) -> Vec<Block<'a>> {
        Block::unpack(&inputs[GATE_INPUTS..], self.block_depth)
    }

    /// Runs a block's dense layers on the `rows` rows of `z`.
    fn run_hidden(&self, block: &Block, z: Vec<Panel>, rows: usize) -> Activations {
        let kernel = self.kernel;
        let mut first = block.hidden[0].bias.repeat(rows);
        let values = |panel: usize| &z[panel].values[..];
        sparse::add_product(kernel, &z, values, &block.hidden[0].weight, &mut first);
        first.for_bands(|_, band| kernel::relu(kernel, band.as_flattened_mut()));
        let mut hidden = vec![first];
        for (before, dense) in block.hidden[1..].iter().enumerate() {
            hidden.push(dense.forward(kernel, &hidden[before], Activation::Relu));
        }
        Activations { z, hidden }
    }

    /// From the gradient of a block's last hidden state to that of its first dense layer's product.
    fn hidden_backward(
        &self,
        block: &Block,
        hidden: &[Matrix],
        mut of_state: Matrix<'static>,
        of_layers: &mut Vec<DenseGradients>,
    ) -> Matrix<'static> {
        for depth in (1..self.block_depth).rev() {
            of_state.through_relu(self.kernel, &hidden[depth]);
            let input = &hidden[depth - 1];
            let mut of_input = input.zeros_like();
            of_layers.push(block.hidden[depth].backward(
                self.kernel,
                input,
                &of_state,
                &mut of_input,
            ));
            of_state = of_input;
        }
        of_state.through_relu(self.kernel, &hidden[0]);
        of_state
    }
}

impl Operation for GatedBlocks {
    type Saved = Vec<Activations>;

    fn forward(&self, inputs: &[Input]) -> (TensorData, Self::Saved) {
        let gate = self.gate(inputs);
        let blocks = self.blocks(inputs);
        let mut sum = Matrix::zeros(gate.x.rows, blocks[0].horizon());
        let mut saved = Vec::new();
        let mut z = gate.forward(self.kernel);
        for block in &blocks {
            let activations = self.run_hidden(block, z, gate.x.rows);
            let state = activations.state();
            sum.add(&block.forecast.forward(self.kernel, state, Activation::None));
            z = match &block.backcast {
                Some(backcast) => sparse::residual(self.kernel, &activations.z, state, backcast),
                None => Vec::new(),
            };
            saved.push(activations);
        }
        (sum.into_data(), saved)
    }

    fn forecast(&self, inputs: &[Input]) -> TensorData {
        let forecast = GatedForecast {
            kernel: self.kernel,
            gate: self.gate(inputs),
            blocks: self.blocks(inputs),
        };
        forecast.run().into_data()
    }

    fn backward(&self, inputs: &[Input], saved: &Self::Saved, gradient: Input) -> Vec<Vec<f32>> {
        let kernel = self.kernel;
        let of_sum = Matrix::from(gradient);
        // From the last layer to the first.
        let mut of_layers = Vec::new();
        let mut of_z: Vec<Vec<f32>> = Vec::new();
        for (index, block) in self.blocks(inputs).iter().enumerate().rev() {
            let own = &saved[index];
            let next = saved.get(index + 1).map(|next| WithGradient {
                z: &next.z,
                of_z: &of_z,
            });

            let mut of_state = own.state().zeros_like();
            of_layers.push(
                block
                    .forecast
                    .backward(kernel, own.state(), &of_sum, &mut of_state),
            );
            if let (Some(backcast), Some(next)) = (&block.backcast, next) {
                let weight = backcast.weight.transposed(-1.0);
                sparse::add_product(
                    kernel,
                    next.z,
                    |panel| &next.of_z[panel],
                    &weight,
                    &mut of_state,
                );
            }
            let of_product = self.hidden_backward(block, &own.hidden, of_state, &mut of_layers);

            let backward = Backward {
                kernel,
                z: &own.z,
                weight: &block.hidden[0].weight,
                gradient: &of_product,
                next,
                source: saved[..index].last().map(Activations::state),
            };
            let found = backward.run();
            of_layers.push(DenseGradients {
                weight: found.weight,
                bias: of_product.column_sums(),
            });
            of_layers.extend(found.backcast);
            of_z = found.z;
        }
        let mut gradients = self.gate(inputs).backward(WithGradient {
            z: &saved[0].z,
            of_z: &of_z,
        });
        append_reversed(of_layers, &mut gradients);
        gradients
    }
}
