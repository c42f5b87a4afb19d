//! One layer: the time gate, the graph gate and the residual blocks.

use burn::tensor::Tensor;
use burn::tensor::activation::{relu, softmax};
use fcgaga_export::Edges;
use fcgaga_runtime::format::TimeGateKind;

use super::Model;
use crate::cpu::{self, GatedBlocks, Kernel};

#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub model: &'a Model,
    pub index: usize,
    /// `[batch, window]`
    pub time_of_day: &'a Tensor<2>,
}

impl Layer<'_> {
    /// From `[batch · sensors, steps]` to `[batch · sensors, horizon]`.
    pub fn forward(&self, x: Tensor<2>) -> Tensor<2> {
        let Some((effect_in, effect_out)) = self.time_effects() else { return self.forecast(x) };
        self.forecast(x / effect_in) * effect_out
    }

    fn forecast(&self, x: Tensor<2>) -> Tensor<2> {
        let level = x.clone().max_dim(1);
        // A division by a level of 0 gives 0, and passes no gradient.
        let silent = level.clone().equal_elem(0.0);
        let inverse = level.clone().mask_fill(silent.clone(), 1.0).recip().mask_fill(silent, 0.0);
        level
            * match self.model.hardware.kernel {
                Some(kernel) => self.fused_blocks(kernel, x, inverse),
                None => self.blocks(self.block_input(x, inverse)),
            }
    }

    fn weight(&self, name: &str) -> Tensor<2> {
        self.model.tensors[&format!("layers.{}.{name}", self.index)].clone()
    }

    fn weight_and_bias(&self, name: &str) -> [Tensor<2>; 2] {
        ["weight", "bias"].map(|part| self.weight(&format!("{name}.{part}")))
    }

    fn dense(&self, name: &str, x: Tensor<2>) -> Tensor<2> {
        let [weight, bias] = self.weight_and_bias(name);
        x.matmul(weight) + bias
    }

    /// `[batch, sensors]`
    fn grid(&self) -> [usize; 2] {
        [self.time_of_day.dims()[0], self.model.signature.sensors.len()]
    }

    /// The factors that the time of day puts on the layer's input and on its output.
    fn time_effects(&self) -> Option<(Tensor<2>, Tensor<2>)> {
        let ([batch, sensors], architecture) = (self.grid(), &self.model.architecture);
        let (width, hidden, clock) = (architecture.embedding, architecture.hidden, self.time_of_day.clone());
        let state = match architecture.time_gate(self.index) {
            TimeGateKind::Off => return None,
            // [E, c] T, where E is the same in all windows and c for all sensors.
            TimeGateKind::PerSensor => {
                let [weight, bias] = self.weight_and_bias("time_gate.hidden");
                let own = self.weight("embedding").matmul(weight.clone().slice_dim(0, ..width));
                let clock = clock.matmul(weight.slice_dim(0, width..)) + bias;
                own.reshape([1, sensors, hidden]) + clock.reshape([batch, 1, hidden])
            }
            TimeGateKind::ClockOnly => {
                let state = self.dense("time_gate.second", relu(self.dense("time_gate.hidden", clock)));
                state.reshape([batch, 1, hidden]).expand([batch, sensors, hidden])
            }
        };
        let state = relu(state.reshape([batch * sensors, hidden]));
        Some((self.dense("time_gate.input", state.clone()) + 1.0, self.dense("time_gate.output", state) + 1.0))
    }

    /// Equation 1 or its variant: `[sensors, sensors]`.
    fn edges(&self) -> Tensor<2> {
        let (architecture, device, [_, sensors]) = (&self.model.architecture, &self.model.hardware.device, self.grid());
        let affinity = |layer: Self, source| {
            layer.weight("embedding").matmul(layer.weight(source).transpose()) * architecture.epsilon
        };
        match architecture.layers[self.index] {
            Edges::Learnable => affinity(*self, "embedding").exp(),
            Edges::Shared => affinity(Self { index: 0, ..*self }, "embedding").exp(),
            Edges::TwoEmbeddings => affinity(*self, "source_embedding").exp(),
            Edges::Attention => softmax(affinity(*self, "embedding"), 1),
            Edges::Free | Edges::FreeClock => self.weight("edges").exp(),
            Edges::Ones => Tensor::ones([sensors, sensors], device),
            Edges::Identity => Tensor::eye(sensors, device),
        }
    }

    fn threshold(&self) -> f32 {
        self.model.architecture.layers[self.index].threshold()
    }

    /// `Z = [X / m, G, E]`, with G from equation 2.
    fn block_input(&self, x: Tensor<2>, inverse: Tensor<2>) -> Tensor<2> {
        let ([batch, sensors], [rows, steps]) = (self.grid(), x.dims());
        let scaled = self.edges().reshape([1, sensors, sensors, 1]) * inverse.clone().reshape([batch, sensors, 1, 1]);
        let gate = relu(scaled * x.clone().reshape([batch, 1, sensors, steps]) - self.threshold());
        let parts =
            vec![x * inverse, gate.reshape([rows, sensors * steps]), self.weight("embedding").repeat_dim(0, batch)];
        Tensor::cat(parts, 1)
    }

    /// Equation 3. As in the authors' program, the first block reads Z without a relu.
    fn blocks(&self, mut z: Tensor<2>) -> Tensor<2> {
        let architecture = &self.model.architecture;
        let mut forecasts = Vec::new();
        for block in 0..architecture.blocks {
            let hidden = (0..architecture.block_depth)
                .fold(z.clone(), |x, depth| relu(self.dense(&format!("blocks.{block}.hidden.{depth}"), x)));
            forecasts.push(self.dense(&format!("blocks.{block}.forecast"), hidden.clone()));
            if block + 1 < architecture.blocks {
                z = relu(z - self.dense(&format!("blocks.{block}.backcast"), hidden));
            }
        }
        forecasts.into_iter().reduce(Tensor::add).expect("a layer has a block")
    }

    /// [`Self::block_input`] and [`Self::blocks`] in one operation.
    fn fused_blocks(&self, kernel: Kernel, x: Tensor<2>, inverse: Tensor<2>) -> Tensor<2> {
        let (blocks, block_depth) = (self.model.architecture.blocks, self.model.architecture.block_depth);
        let mut inputs = vec![x, inverse, self.edges(), self.weight("embedding")];
        for block in 0..blocks {
            let hidden = (0..block_depth).map(|depth| format!("hidden.{depth}"));
            let heads = ["forecast".into()].into_iter().chain((block + 1 < blocks).then(|| "backcast".into()));
            inputs.extend(hidden.chain(heads).flat_map(|name| self.weight_and_bias(&format!("blocks.{block}.{name}"))));
        }
        cpu::apply(GatedBlocks { kernel, threshold: self.threshold(), block_depth }, inputs)
    }
}
