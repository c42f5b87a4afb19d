//! Times an ONNX file on rten. All of its inputs have fixed shapes.

use std::sync::Arc;

use fcgaga_timers::{Job, Result, Start, WINDOWS, row};
use rten::{Dimension, Model, NodeId, RunOptions, ThreadPool, Value, ValueOrView, ValueView};

const NAMES: [&str; 6] = [
    "history",
    "observed",
    "time_of_day",
    "day_of_week",
    "memory",
    "holiday",
];

/// An input of the model, with its values for one window or for each.
struct Input<'a> {
    id: NodeId,
    name: &'a str,
    shape: Vec<usize>,
    values: &'a [f32],
}

fn main() -> Result<()> {
    let job = Job::from_arguments()?;
    // A model without a memory has no files for it.
    let files = NAMES.map(|name| job.input(name).unwrap_or_default());
    let start = Start::now()?;
    let model = rten::ModelOptions::with_all_ops()
        .prepack_weights(true)
        .load_file(&job.model)?;
    let inputs = find_inputs(&model, &files)?;
    let pool = Arc::new(ThreadPool::with_num_threads(job.threads));
    let forecast = |window| run(&model, &inputs, window, &pool);
    forecast(0)?;
    let cold_ms = start.milliseconds();

    let times = job.time(|window| forecast(window).map(drop))?;
    start.report(cold_ms, &times)?;

    let mut forecasts = Vec::new();
    for window in 0..WINDOWS {
        forecasts.extend(forecast(window)?);
    }
    job.write_forecasts(&forecasts)
}

fn find_inputs<'a>(model: &Model, files: &'a [Vec<f32>]) -> Result<Vec<Input<'a>>> {
    let mut inputs = Vec::new();
    for (name, values) in NAMES.into_iter().zip(files) {
        let Some(id) = model.find_node(name) else {
            continue;
        };
        let dimensions = model.node_info(id).and_then(|info| info.shape());
        let mut shape = Vec::new();
        for dimension in dimensions.ok_or("an input has no shape")? {
            match dimension {
                Dimension::Fixed(size) => shape.push(size),
                _ => return Err(format!("{name} has no fixed shape").into()),
            }
        }
        inputs.push(Input {
            id,
            name,
            shape,
            values,
        });
    }
    Ok(inputs)
}

fn run(model: &Model, inputs: &[Input], window: usize, pool: &Arc<ThreadPool>) -> Result<Vec<f32>> {
    let mut values = Vec::new();
    for input in inputs {
        values.push((input.id, input.value(window)?));
    }
    let options = RunOptions::default().with_thread_pool(Some(pool.clone()));
    let mut outputs = model.run(values, model.output_ids(), Some(options))?;
    let (_, forecast) = outputs.swap_remove(0).into_shape_vec::<f32, 3>()?;
    Ok(forecast)
}

impl Input<'_> {
    fn value(&self, window: usize) -> Result<ValueOrView<'_>> {
        let shape = &self.shape[..];
        Ok(match self.name {
            "memory" | "holiday" => ValueView::from_shape(shape, self.values)?.into(),
            "day_of_week" => {
                let days = row(self.values, window).iter().map(|&day| day as i32);
                Value::from_shape(shape, Vec::from_iter(days))?.into()
            }
            _ => ValueView::from_shape(shape, row(self.values, window))?.into(),
        })
    }
}
