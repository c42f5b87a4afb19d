//! A model with its optimiser, on one device.

use burn::module::ParamId;
use burn::optim::decay::WeightDecayConfig;
use burn::optim::{AdamConfig, AdamState, AdaptiveMomentumState, Optimizer};
use burn::tensor::Tensor;
use fcgaga_export::{Arrays, Weights};
use fcgaga_series::{Batch, Series};

use crate::cpu::{self, AdamStep};
use crate::model::{Model, Tensors, data_loss, is_penalised, read, upload};
use crate::{Error, Hardware, Training};

const BETAS: [f32; 2] = [0.9, 0.999];
const EPSILON: f32 = 1e-7;

/// Takes training steps. No step reads anything back from the device.
pub struct Learner {
    pub(crate) model: Model,
    /// Adam's first and second moment of each weight.
    pub(crate) moments: [Tensors; 2],
    training: Training,
    /// Steps taken.
    step: usize,
    /// Whether burn averages the gradients with those of other devices.
    pub(crate) distributed: bool,
    /// The data losses that have not been read yet, added up.
    loss: Option<Tensor<1>>,
}

impl Learner {
    /// A learner that has taken no step.
    pub fn new(weights: &Weights, training: &Training, hardware: &Hardware) -> Self {
        let model = Model::new(weights, hardware);
        let moments =
            [(); 2].map(|()| model.tensors.iter().map(|(name, tensor)| (name.clone(), tensor.zeros_like())).collect());
        Self { model, moments, training: training.clone(), step: 0, distributed: false, loss: None }
    }

    pub(crate) fn restore(&mut self, step: usize, moments: &[Arrays; 2]) {
        self.step = step;
        self.moments = moments.each_ref().map(|arrays| upload(arrays, &self.model.hardware.device));
    }

    /// Learns from the windows at `origins`.
    pub fn step(&mut self, series: &Series, origins: &[usize]) {
        let (loss, gradients) = self.gradients(&series.batch(origins), series.targets(origins));
        self.loss = Some(self.loss.take().into_iter().fold(loss, Tensor::add));
        self.update(gradients);
    }

    /// Waits for the device, and returns the sum of the data losses since the last call.
    pub fn take_loss(&mut self) -> Result<f64, Error> {
        Ok(self.loss.take().map(read).transpose()?.map_or(0.0, |sum| sum[0].into()))
    }

    /// The data loss and its gradients.
    pub(crate) fn gradients(&self, batch: &Batch, targets: Vec<f32>) -> (Tensor<1>, Tensors) {
        let mut model = self.model.tracked();
        if self.distributed {
            for (tensor, id) in model.tensors.values_mut().zip(0_u64..) {
                *tensor = tensor.clone().set_distributed(ParamId::from(id));
            }
        }
        let loss = data_loss(&model, model.forward(batch), targets);
        let mut found = loss.backward();
        let mut gradient =
            |tensor: Tensor<2>| tensor.grad_remove(&mut found).expect("every weight takes part in the forecast");
        (loss.inner(), model.tensors.into_iter().map(|(name, tensor)| (name, gradient(tensor))).collect())
    }

    /// Adam, on the gradients of the data loss plus those of the penalty.
    pub(crate) fn update(&mut self, mut gradients: Tensors) {
        let rate = self.training.rate(self.step);
        for parameter in self.model.architecture.parameters(&self.model.signature) {
            let [first, second] = &mut self.moments;
            let mut homes = [&mut self.model.tensors, first, second];
            // Taken out, so that nothing else holds them and they can be changed in place.
            let take = |tensors: &mut Tensors| tensors.remove(&parameter.name).expect("every weight has its state");
            let (state, gradient) = (homes.each_mut().map(|tensors| take(tensors)), take(&mut gradients));
            let decay = if is_penalised(parameter.role) { 2.0 * self.training.penalty as f32 } else { 0.0 };
            let state = match self.model.hardware.kernel {
                Some(kernel) => cpu::adam(kernel, fused_step(self.step, rate, decay), state, gradient),
                None => burn_adam(self.step, rate, decay, state, gradient),
            };
            for (tensors, tensor) in homes.into_iter().zip(state) {
                tensors.insert(parameter.name.clone(), tensor);
            }
        }
        self.step += 1;
    }
}

fn burn_adam(
    taken: usize,
    rate: f64,
    decay: f32,
    [weight, first, second]: [Tensor<2>; 3],
    gradient: Tensor<2>,
) -> [Tensor<2>; 3] {
    let config = AdamConfig::new().with_beta_1(BETAS[0]).with_beta_2(BETAS[1]).with_epsilon(EPSILON);
    let adam = config.with_weight_decay((decay > 0.0).then(|| WeightDecayConfig::new(decay))).build();
    let (weight, state) =
        adam.step(rate, weight, gradient, Some(AdamState::new(AdaptiveMomentumState::new(taken, first, second))));
    let moments = state.expect("Adam keeps its state").momentum;
    [weight, moments.moment_1, moments.moment_2]
}

fn fused_step(taken: usize, rate: f64, decay: f32) -> AdamStep {
    let [first, second] = BETAS.map(|beta| 1.0 - f64::from(beta).powf((taken + 1) as f64));
    AdamStep {
        betas: BETAS,
        rate: (rate * second.sqrt() / first) as f32,
        epsilon: EPSILON * second.sqrt() as f32,
        decay,
    }
}
