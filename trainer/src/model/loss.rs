//! The two terms of the paper's loss.

use burn::tensor::Tensor;
use fcgaga_export::{Role, Weights};

use super::Model;

/// The mean absolute error over all cells. A sensor's row counts as 0 if any of its `targets` is NaN.
pub(crate) fn data_loss(model: &Model, forecast: Tensor<2>, mut targets: Vec<f32>) -> Tensor<1> {
    let [rows, horizon] = forecast.dims();
    let complete = targets.chunks(horizon).map(|row| f32::from(!row.iter().any(|target| target.is_nan()))).collect();
    targets.iter_mut().filter(|target| target.is_nan()).for_each(|target| *target = 0.0);
    ((forecast - model.input(targets, [rows, horizon])).abs() * model.input(complete, [rows, 1])).mean()
}

/// `factor` times the sum of squares of the penalised weights. It is computed for the learning
/// curve only: its gradient is a multiple of each weight, which the optimiser adds.
pub(crate) fn penalty(weights: &Weights, factor: f64) -> f64 {
    let parameters = weights.architecture().parameters(weights.signature());
    let penalised = parameters.iter().filter(|parameter| is_penalised(parameter.role));
    factor
        * penalised
            .flat_map(|parameter| &weights.arrays()[&parameter.name].values)
            .map(|&w| f64::from(w).powi(2))
            .sum::<f64>()
}

pub(crate) fn is_penalised(role: Role) -> bool {
    matches!(role, Role::Embedding | Role::Hidden)
}
