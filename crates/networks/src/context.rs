//! What mixing layers read in place of the raw inputs.

use crate::tensor::value::Tensor;

/// The context of a batch, as `fcgaga_runtime::context` defines it.
pub struct Context {
    /// `[batch, sensors, window]`: the window less its last reading, in units.
    pub changes: Tensor,
    /// `[batch, sensors, width]`: all that a layer knows of a sensor's own past.
    pub features: Tensor,
    /// `[batch, 1, CLOCK]`: the origin's time of the week.
    pub clock: Tensor,
    /// `[batch, sensors, 1]`: the reading from which the layers forecast a change.
    pub last: Tensor,
    /// `[batch, sensors, 1]`: the unit of that change.
    pub unit: Tensor,
    /// Present where the model reads a memory.
    pub scales: Option<Scales>,
}

/// What the memory says of each sensor's size. Both are `[batch or 1, sensors, 1]`.
pub struct Scales {
    /// The typical size of a change in the last days.
    pub spread: Tensor,
    /// The factor on its interval.
    pub factor: Tensor,
}

/// `values`, repeated for each sensor that has a `unit`. Units are above 0, so this adds zeros:
/// tract cannot load a product with values that are only expanded.
pub(crate) fn for_each_sensor(values: &Tensor, unit: &Tensor) -> Tensor {
    values + unit.at_most(0.0)
}
