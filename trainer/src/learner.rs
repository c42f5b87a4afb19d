//! A model with its optimiser, on one device.

use std::collections::BTreeSet;

use burn::module::ParamId;
use burn::tensor::Tensor;
use fcgaga_export::{Parameter, Role, Weights};
use fcgaga_series::{Batch, Series};
use rayon::prelude::*;

use crate::checkpoint::{Checkpoint, Moments};
use crate::examples::Teacher;
use crate::model::{ContextValues, Model, Tensors, read, upload};
use crate::optimiser::{State, Update};
use crate::{Error, Hardware, Training};

/// The running average of the weights takes them in after this many steps.
const AVERAGE_EVERY: usize = 5;

/// Takes training steps. No step reads anything back from the device.
pub struct Learner {
    pub(crate) model: Model,
    pub(crate) moments: Moments<Tensors>,
    /// The running average of the weights, where the recipe has one.
    pub(crate) average: Option<Tensors>,
    /// Whether burn averages the gradients with those of other devices.
    pub(crate) distributed: bool,
    /// The weights that the learner on another device updates.
    pub(crate) left_to_others: BTreeSet<String>,
    training: Training,
    teacher: Teacher,
    /// Steps taken.
    step: usize,
    /// The data losses that have not been read yet, added up.
    loss: Option<Tensor<1>>,
}

/// One weight on its way through an update.
struct Moving {
    parameter: Parameter,
    state: State,
    gradient: Tensor<2>,
}

impl Learner {
    /// A learner that has taken no step.
    pub fn new(weights: &Weights, training: &Training, hardware: &Hardware) -> Self {
        let model = Model::new(weights, hardware);
        Self {
            moments: Moments {
                first: zeros_like(&model.tensors),
                second: zeros_like(&model.tensors),
            },
            average: (training.average > 0).then(|| model.tensors.clone()),
            model,
            distributed: false,
            left_to_others: BTreeSet::new(),
            training: training.clone(),
            teacher: Teacher::plain(training),
            step: 0,
            loss: None,
        }
    }

    /// A learner that goes on from `checkpoint`, with the windows of `series`.
    pub(crate) fn resume(checkpoint: &Checkpoint, series: &Series, hardware: &Hardware) -> Self {
        let mut learner = Self::restore(checkpoint, hardware);
        learner.teacher = Teacher::new(&learner.training, &checkpoint.weights, series);
        learner
    }

    /// A learner with the weights and the optimiser's state of `checkpoint`.
    pub(crate) fn restore(checkpoint: &Checkpoint, hardware: &Hardware) -> Self {
        let training = &checkpoint.progress.recipe.training;
        let device = &hardware.device;
        let mut learner = Self::new(&checkpoint.weights, training, hardware);
        learner.step = checkpoint.progress.step;
        learner.moments = Moments {
            first: upload(&checkpoint.moments.first, device),
            second: upload(&checkpoint.moments.second, device),
        };
        if let Some(average) = &checkpoint.average {
            learner.average = Some(upload(average.arrays(), device));
        }
        learner
    }

    /// Learns from the windows at `origins`.
    pub fn step(&mut self, series: &Series, origins: &[usize]) {
        self.model.hardware.clone().enter(|| {
            let examples = self.teacher.examples(series, origins, self.step);
            let profiles = self.teacher.profiles(series, origins);
            let (loss, gradients) = self.gradients(&examples.batch, &profiles, examples.targets);
            self.add_loss(loss);
            self.update(gradients);
        });
    }

    /// Learns from a context that is ready. A target of NaN is missing.
    pub(crate) fn step_on_contexts(&mut self, context: &ContextValues, targets: &[f32]) {
        self.model.hardware.clone().enter(|| {
            let (loss, gradients) =
                self.gradients_of(|model| model.loss_of_contexts(context, targets));
            self.add_loss(loss);
            self.update(gradients);
        });
    }

    fn add_loss(&mut self, loss: Tensor<1>) {
        self.loss = Some(match self.loss.take() {
            Some(sum) => loss + sum,
            None => loss,
        });
    }

    /// Copies the weights and the optimiser's state from the device.
    pub(crate) fn copy_into(&self, checkpoint: &mut Checkpoint) -> Result<(), Error> {
        checkpoint.weights = self.weights()?;
        if let Some(average) = &self.average {
            checkpoint.average = Some(self.fetch(average)?);
        }
        checkpoint.moments = Moments {
            first: self.fetch(&self.moments.first)?.into_arrays(),
            second: self.fetch(&self.moments.second)?.into_arrays(),
        };
        Ok(())
    }

    /// Waits for the device, and returns the sum of the data losses since the last call.
    pub fn take_loss(&mut self) -> Result<f64, Error> {
        match self.loss.take() {
            Some(sum) => Ok(read(sum)?[0].into()),
            None => Ok(0.0),
        }
    }

    /// Waits for the device, and copies the weights from it.
    pub fn weights(&self) -> Result<Weights, Error> {
        self.fetch(&self.model.tensors)
    }

    /// As [`Self::weights`], for any tensors of their names and shapes. One that is not finite is
    /// an error.
    pub(crate) fn fetch(&self, tensors: &Tensors) -> Result<Weights, Error> {
        let design = self.model.start.design().clone();
        let signature = self.model.signature.clone();
        let arrays = self.model.download(tensors)?;
        Ok(Weights::new(design, signature, arrays)?)
    }

    /// The data loss and its gradients.
    pub(crate) fn gradients(
        &self,
        batch: &Batch,
        profiles: &[&[i16]],
        targets: Vec<f32>,
    ) -> (Tensor<1>, Tensors) {
        self.gradients_of(|model| model.data_loss(batch, profiles, targets))
    }

    fn gradients_of(&self, loss: impl FnOnce(&Model) -> Tensor<1>) -> (Tensor<1>, Tensors) {
        let model = self.tracked_model();
        let loss = loss(&model);
        let mut found = loss.backward();
        let mut gradients = Tensors::new();
        for parameter in self.learned() {
            let gradient = model.tensors[&parameter.name]
                .grad_remove(&mut found)
                .expect("every weight takes part in the loss");
            gradients.insert(parameter.name.clone(), gradient);
        }
        (loss.inner(), gradients)
    }

    /// The weights, without the tensors that were measured in the data.
    fn learned(&self) -> impl Iterator<Item = &Parameter> {
        let parameters = self.model.parameters.iter();
        parameters.filter(|parameter| parameter.role != Role::Data)
    }

    /// The model, with burn recording what is done with its weights.
    fn tracked_model(&self) -> Model {
        let mut model = self.model.clone();
        for (index, parameter) in self.learned().enumerate() {
            let weight = model.tensors[&parameter.name].clone();
            let mut tracked = weight.autodiff().require_grad();
            if self.distributed {
                tracked = tracked.set_distributed(ParamId::from(index as u64));
            }
            model.tensors.insert(parameter.name.clone(), tracked);
        }
        model
    }

    /// Follows the gradients of the data loss plus those of the penalty.
    pub(crate) fn update(&mut self, gradients: Tensors) {
        let moving = self.take_out(gradients);
        let training = &self.training;
        let taken = self.step;
        let kernel = self.model.hardware.kernel;
        let apply = |moving: Moving| {
            let update = Update {
                training,
                taken,
                kernel,
                role: moving.parameter.role,
            };
            let state = update.apply(moving.state, moving.gradient);
            (moving.parameter.name, state)
        };
        let updated: Vec<_> = match kernel {
            Some(_) => moving.into_par_iter().map(apply).collect(),
            None => moving.into_iter().map(apply).collect(),
        };
        self.step += 1;
        for (name, state) in updated {
            self.add_to_average(&name, &state.weight);
            self.model.tensors.insert(name.clone(), state.weight);
            self.moments.first.insert(name.clone(), state.first_moment);
            self.moments.second.insert(name, state.second_moment);
        }
    }

    /// Removes the weights that this learner updates. As nothing else holds them then, they can be
    /// changed in place.
    fn take_out(&mut self, mut gradients: Tensors) -> Vec<Moving> {
        let mut moving = Vec::new();
        for parameter in self.model.parameters.iter() {
            let name = &parameter.name;
            if self.left_to_others.contains(name) {
                continue;
            }
            let Some(gradient) = gradients.remove(name) else {
                continue;
            };
            let take = |from: &mut Tensors| from.remove(name).expect("every weight has its state");
            let state = State {
                weight: take(&mut self.model.tensors),
                first_moment: take(&mut self.moments.first),
                second_moment: take(&mut self.moments.second),
            };
            moving.push(Moving {
                parameter: parameter.clone(),
                state,
                gradient,
            });
        }
        moving
    }

    fn add_to_average(&mut self, name: &str, weight: &Tensor<2>) {
        let Some(average) = &mut self.average else {
            return;
        };
        // The average starts short, so that it soon forgets the random weights.
        let length = self.training.average.min(self.step / 8).max(1);
        let share = (AVERAGE_EVERY as f32 / length as f32).min(1.0);
        if self.step.is_multiple_of(AVERAGE_EVERY) || share == 1.0 {
            let blended = average[name].clone() * (1.0 - share) + weight.clone() * share;
            average.insert(name.into(), blended);
        }
    }
}

fn zeros_like(tensors: &Tensors) -> Tensors {
    let mut zeros = Tensors::new();
    for (name, tensor) in tensors {
        zeros.insert(name.clone(), tensor.zeros_like());
    }
    zeros
}
