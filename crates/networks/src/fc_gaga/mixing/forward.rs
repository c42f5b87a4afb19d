//! The forward pass of mixing layers.

use crate::context::{Context, for_each_sensor};
use crate::fc_gaga::blocks::{self, Blocks};
use crate::fc_gaga::mixing::quantiles::{self, BOUNDS};
use crate::fc_gaga::mixing::{frozen_context, live_context, starter_context};
use crate::fc_gaga::settings::{Architecture, Mixing};
use crate::fc_gaga::time_gate::{self, Effects};
use crate::layers::{Scope, mix};
use crate::shape;
use crate::source::Source;
use crate::tensor::shape::BATCH;
use crate::tensor::value::Tensor;

/// What the layers give. All but the context is `[batch, sensors, horizon]`, in the context's units.
pub struct Output {
    pub context: Context,
    /// The forecast less the last reading.
    pub change: Tensor,
    pub bounds: Bounds,
    /// What each layer added to the change.
    shares: Vec<Tensor>,
}

/// How far the bounds lie from the forecast.
pub enum Bounds {
    None,
    /// The 80% interval, before calibration.
    Interval {
        down: Tensor,
        up: Tensor,
    },
    /// As [`quantiles::distances`], before the memory's factor.
    Quantiles(Tensor),
}

/// The source's own context where it has one, and otherwise the plain one.
fn context(source: &dyn Source, mixing: Mixing) -> Context {
    source.context().unwrap_or_else(|| {
        if mixing.starter {
            starter_context::context(source, source.signature().live_shape())
        } else if mixing.memory {
            live_context::context(source, source.signature().live_shape())
        } else {
            frozen_context::context(source, mixing.shape(source.signature()))
        }
    })
}

pub fn run(model: &Architecture, source: &dyn Source) -> Output {
    let mixing = model.mixing.expect("the layers mix");
    let context = context(source, mixing);
    let layer = |index| Layer {
        model,
        mixing,
        index,
        scope: Scope::layer(source, index),
        context: &context,
    };

    let mut output = layer(0).forward(&context.changes, None);
    let mut change = output.forecast.clone();
    let mut shares = vec![output.forecast];
    for index in 1..model.layers.len() {
        let message = output.head.map(|head| head.relu());
        output = layer(index).forward(&change, message);
        change = &output.forecast + change;
        shares.push(output.forecast);
    }

    let horizon = change.width();
    let bounds = match output.head {
        None => Bounds::None,
        Some(head) if mixing.memory => Bounds::Quantiles(quantiles::distances(source, &head)),
        Some(head) => Bounds::Interval {
            down: head.columns(0..horizon).abs(),
            up: head.columns(horizon..2 * horizon).abs(),
        },
    };
    Output {
        context,
        change,
        bounds,
        shares,
    }
}

impl Output {
    /// The forecast and its bounds, in the data's units.
    pub fn bands(&self, source: &dyn Source) -> Vec<Tensor> {
        let unit = &self.context.unit;
        let forecast = &self.context.last + &self.change * unit;
        let mut bands = vec![forecast.clone()];
        match &self.bounds {
            Bounds::None => {}
            Bounds::Interval { down, up } => {
                let scale = source.weight("data.interval_scale");
                bands.push(&forecast - down * &scale * unit);
                bands.push(&forecast + up * &scale * unit);
            }
            Bounds::Quantiles(distances) => {
                for band in 0..2 {
                    let distance = distances
                        .columns(band..band + 1)
                        .reshape(forecast.shape().clone());
                    bands.push(&forecast + distance * self.widened_unit());
                }
            }
        }
        let floor = source.weight("data.floor");
        bands.iter().map(|band| band.max(&floor)).collect()
    }

    /// `[batch, sensors, quantiles · horizon]`, in the data's units. The model has a memory.
    pub fn quantiles(&self, source: &dyn Source) -> Tensor {
        let Bounds::Quantiles(distances) = &self.bounds else {
            unreachable!("a model with a memory has quantiles");
        };
        let sensors = source.sensors();
        let horizon = self.change.width();
        let forecast = &self.context.last + &self.change * &self.context.unit;
        let by_band = distances
            .transpose()
            .reshape(shape![BATCH, sensors, BOUNDS * horizon]);
        let bounds =
            Tensor::side_by_side(&vec![forecast.clone(); BOUNDS]) + by_band * self.widened_unit();
        forecast.join(2, &bounds).max(&source.weight("data.floor"))
    }

    /// The unit, times the memory's factor on the interval.
    fn widened_unit(&self) -> Tensor {
        let scales = self
            .context
            .scales
            .as_ref()
            .expect("the model has a memory");
        &self.context.unit * &scales.factor
    }

    /// What each layer added, in the data's units.
    pub fn layer_shares(&self) -> Vec<Tensor> {
        let unit = &self.context.unit;
        self.shares.iter().map(|share| share * unit).collect()
    }
}

struct Layer<'a> {
    model: &'a Architecture,
    mixing: Mixing,
    index: usize,
    scope: Scope<'a>,
    context: &'a Context,
}

impl Layer<'_> {
    /// `y` is the change so far or, in the first layer, the window. That layer has no message.
    fn forward(&self, y: &Tensor, message: Option<Tensor>) -> blocks::Output {
        let mut state = self.time_state();
        let effects = Effects::new(&self.scope, &state);
        if self.mixing.starter {
            state = for_each_sensor(&state, &self.context.unit);
        }

        let mut z = vec![y * effects.input, self.context.features.clone(), state];
        if let Some(message) = message {
            z.push(message.clone());
            z.push(self.near(&message));
            if self.mixing.hubs > 0 {
                z.push(self.through_hubs(&message));
            }
        }
        let head = self.model.head(self.index);
        let head = head.map(|head| self.scope.dense(head.name()));
        let output = Blocks::new(self.model, &self.scope).run(&z, head.as_ref());
        let mut forecast = output.forecast;
        if self.mixing.memory && self.index == 0 {
            forecast = forecast + self.scope.dense("skip").apply_fused(&self.context.features);
        }
        blocks::Output {
            forecast: forecast * effects.output,
            head: output.head,
        }
    }

    /// A starter has no embeddings, so its state is the same for all sensors.
    fn time_state(&self) -> Tensor {
        if self.mixing.starter {
            time_gate::clock_only_state(&self.scope, &self.context.clock)
        } else {
            time_gate::state(&self.scope, &self.context.clock)
        }
    }

    /// Each sensor's weighted mean of its neighbours' messages, head by head.
    fn near(&self, message: &Tensor) -> Tensor {
        let neighbours = self.scope.source.data("neighbours");
        let neighbours = Vec::from_iter(neighbours.iter().map(|&sensor| sensor as u32));
        mix(message, &neighbours, &self.scope.weight("mixing").softmax())
    }

    /// Each hub takes a weighted mean of all messages, and each sensor one of the hubs.
    fn through_hubs(&self, message: &Tensor) -> Tensor {
        let hubs = self.scope.weight("to_hubs").softmax().matmul(message);
        self.scope.weight("from_hubs").softmax().matmul(&hubs)
    }
}
