//! The context of mixing layers. The runtime's own code computes it, on the host.

use std::sync::Arc;

use fcgaga_export::Weights;
use fcgaga_networks::{Context, Scales, Shape, Source};
use fcgaga_runtime::context::{self, CLOCK, Frame, LiveShape, Norms, StarterShape, Usual};
use fcgaga_runtime::memory::Recall;
use fcgaga_runtime::{Memory, Window};
use fcgaga_series::Batch;

/// What a mixing model needs to make the context of any batch.
pub(crate) struct Contexts {
    window: usize,
    width: usize,
    norms: Vec<Norms>,
    kind: Kind,
}

enum Kind {
    Frozen {
        shape: context::Shape,
        profile: Vec<i16>,
    },
    Live {
        shape: LiveShape,
        stored: Arc<Memory<Vec<u32>>>,
    },
}

/// A context on the host, as it grows by one window at a time.
#[derive(Clone, Default)]
pub(crate) struct ContextValues {
    pub changes: Vec<f32>,
    pub features: Vec<f32>,
    pub clock: Vec<f32>,
    pub last: Vec<f32>,
    pub unit: Vec<f32>,
    /// This and the next are empty where the model has no memory.
    pub spread: Vec<f32>,
    pub factor: Vec<f32>,
}

impl ContextValues {
    /// The number of windows.
    pub fn windows(&self) -> usize {
        self.clock.len() / CLOCK
    }

    /// The context as `source`'s tensors.
    pub fn into_context(self, source: &dyn Source) -> Context {
        let sensors = source.sensors();
        let rows = self.last.len();
        let tensor = |sizes: [usize; 2], values| source.constant(Shape::batch_of(&sizes), values);
        let of_rows = |values: Vec<f32>| tensor([sensors, values.len() / rows], values);
        let has_memory = !self.factor.is_empty();
        Context {
            changes: of_rows(self.changes),
            features: of_rows(self.features),
            clock: tensor([1, CLOCK], self.clock),
            last: of_rows(self.last),
            unit: of_rows(self.unit),
            scales: has_memory.then(|| Scales {
                spread: of_rows(self.spread),
                factor: of_rows(self.factor),
            }),
        }
    }
}

impl Contexts {
    /// Present where the layers mix.
    pub fn new(weights: &Weights) -> Option<Self> {
        let mixing = weights.design().fc_gaga()?.mixing?;
        let signature = weights.signature();
        let kind = if mixing.memory {
            Kind::Live {
                shape: signature.live_shape(),
                stored: signature.stored_memory(),
            }
        } else {
            Kind::Frozen {
                shape: mixing.shape(signature),
                profile: weights.profile(),
            }
        };
        let norms = |sensor: usize| Norms {
            centre: weights.data("centre")[sensor],
            spread: weights.data("spread")[sensor],
            ratio: weights.data("ratio")[sensor],
        };
        Some(Self {
            window: signature.window,
            width: mixing.context_width(signature),
            norms: (0..mixing.sensors_with_weights(signature))
                .map(norms)
                .collect(),
            kind,
        })
    }

    /// `profiles` has one for each window, or is empty where the model's own serves.
    pub fn of_batch(&self, source: &dyn Source, batch: &Batch, profiles: &[&[i16]]) -> Context {
        let sensors = source.sensors();
        let mut values = ContextValues::default();
        values.features.reserve(batch.size * sensors * self.width);
        for index in 0..batch.size {
            let window = batch.window(index);
            match &self.kind {
                Kind::Frozen { shape, profile } => {
                    let profile = profiles.get(index).copied().unwrap_or(profile);
                    self.add_frozen(*shape, &window, profile, &mut values);
                }
                Kind::Live { shape, stored } => {
                    let recall = batch
                        .recall(index)
                        .unwrap_or_else(|| stored.recall().stale());
                    self.add_live(*shape, &window, &recall, &mut values);
                }
            }
        }
        values.into_context(source)
    }

    fn add_frozen(
        &self,
        shape: context::Shape,
        window: &Window,
        profile: &[i16],
        values: &mut ContextValues,
    ) {
        let steps = self.window;
        let week = 7 * shape.knots;
        let time = window.time_of_day[steps - 1];
        let day = window.day_of_week[steps - 1];
        let places = Vec::from_iter(shape.find_places(time, day));
        values.clock.extend(context::clock(time, day));
        let mut features = vec![0.0; self.width];
        for (sensor, norms) in self.norms.iter().enumerate() {
            let history = &window.history[sensor * steps..][..steps];
            let observed = &window.observed[sensor * steps..][..steps];
            let usual = Usual {
                centre: norms.centre,
                spread: norms.spread,
                ratio: norms.ratio,
                profile: &profile[sensor * week..][..week],
            };
            let frame = shape.write(history, observed, usual, &places, &mut features);
            self.add_row(&features, frame, values);
        }
    }

    fn add_live(
        &self,
        shape: LiveShape,
        window: &Window,
        recall: &Recall,
        values: &mut ContextValues,
    ) {
        let places = Vec::from_iter(shape.find_places(window, Some(recall)));
        let time = window.time_of_day[self.window - 1];
        values.clock.extend(context::clock(
            time,
            LiveShape::weekday(window, Some(recall)),
        ));
        let mut features = vec![0.0; self.width];
        for sensor in 0..shape.memory.sensors {
            let frame;
            if shape.memory.finds_neighbours {
                frame =
                    StarterShape(shape).write(window, Some(recall), sensor, &places, &mut features);
                values.spread.push(frame.unit);
            } else {
                let norms = self.norms[sensor];
                frame = shape.write(window, recall, sensor, norms, &places, &mut features);
                values.spread.push(LiveShape::spread(recall, sensor, norms));
            }
            self.add_row(&features, frame, values);
            values.factor.push(recall.factor(sensor));
        }
    }

    fn add_row(&self, features: &[f32], frame: Frame, values: &mut ContextValues) {
        values.changes.extend(&features[..self.window]);
        values.features.extend(features);
        values.last.push(frame.last);
        values.unit.push(frame.unit);
    }
}
