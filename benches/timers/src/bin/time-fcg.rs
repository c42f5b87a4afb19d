//! Times a `.fcg` file. Where the model has a memory, each timed forecast first moves it on by a step.

use std::io::Read;
use std::path::Path;

use fcgaga_runtime::{Kernel, Model, Threads, Window};
use fcgaga_timers::{Job, Result, Start, WINDOWS, row};

/// A model is fastest where it starts at a multiple of this many bytes.
const ALIGN: usize = 64;

fn main() -> Result<()> {
    let job = Job::from_arguments()?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(job.threads);
    pool.build()?.install(|| measure(&job))
}

fn measure(job: &Job) -> Result<()> {
    let inputs = Inputs::read(job)?;
    let start = Start::now()?;
    let mut buffer = Vec::new();
    let model = Model::load(read_aligned(&job.model, &mut buffer)?)?;
    #[cfg(feature = "memory")]
    let model = live::for_the_data(model, &inputs)?;
    let mut forecaster = Forecaster::new(&model, job.threads);
    forecaster.run(&model, &inputs.window(0))?;
    let cold_ms = start.milliseconds();

    let times = time_steps(job, &model, &inputs, &mut forecaster)?;
    start.report(cold_ms, &times)?;

    // The windows do not follow each other, so they are scored with the stored memory, as the peers' are.
    let mut forecasts = Vec::new();
    for window in 0..WINDOWS {
        forecaster.run(&model, &inputs.window(window))?;
        forecasts.extend(&forecaster.out);
    }
    job.write_forecasts(&forecasts)
}

fn time_steps(
    job: &Job,
    model: &Model,
    inputs: &Inputs,
    forecaster: &mut Forecaster,
) -> Result<Vec<f64>> {
    #[cfg(feature = "memory")]
    if let Some(shape) = model.memory_shape() {
        return live::time_steps(job, model, shape, inputs, forecaster);
    }
    job.time(|window| forecaster.run(model, &inputs.window(window)))
}

fn read_aligned<'a>(path: &Path, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    let mut file = std::fs::File::open(path)?;
    let len = usize::try_from(file.metadata()?.len())?;
    *buffer = vec![0; len + ALIGN];
    let start = buffer.as_ptr().align_offset(ALIGN);
    let bytes = &mut buffer[start..][..len];
    file.read_exact(bytes)?;
    Ok(bytes)
}

struct Inputs {
    history: Vec<f32>,
    observed: Vec<f32>,
    time_of_day: Vec<f32>,
    day_of_week: Vec<f32>,
}

impl Inputs {
    fn read(job: &Job) -> Result<Self> {
        Ok(Self {
            history: job.input("history")?,
            observed: job.input("observed")?,
            time_of_day: job.input("time_of_day")?,
            day_of_week: job.input("day_of_week")?,
        })
    }

    fn window(&self, index: usize) -> Window<'_> {
        Window {
            history: row(&self.history, index),
            observed: row(&self.observed, index),
            time_of_day: row(&self.time_of_day, index),
            day_of_week: row(&self.day_of_week, index),
        }
    }
}

struct Forecaster {
    kernel: Kernel,
    pool: Pool,
    scratch: Vec<f32>,
    out: Vec<f32>,
}

impl Forecaster {
    fn new(model: &Model, threads: usize) -> Self {
        Self {
            kernel: Kernel::best(),
            pool: Pool { threads },
            scratch: vec![0.0; model.scratch_len(threads)],
            out: vec![0.0; model.forecast_len()],
        }
    }

    fn run(&mut self, model: &Model, window: &Window) -> Result<()> {
        let scratch = &mut self.scratch;
        Ok(model.forecast_on(&self.pool, self.kernel, window, scratch, &mut self.out)?)
    }
}

/// The current rayon pool.
struct Pool {
    threads: usize,
}

impl Threads for Pool {
    fn count(&self) -> usize {
        self.threads
    }

    fn join(&self, a: impl FnOnce() + Send, b: impl FnOnce() + Send) {
        rayon::join(a, b);
    }
}

/// What the first release's runtime lacks.
#[cfg(feature = "memory")]
mod live {
    use fcgaga_runtime::{Memory, MemoryShape, Model, Time, Zeros};
    use fcgaga_timers::{Job, Result};

    use super::{Forecaster, Inputs};

    const STEP_SECONDS: u32 = 300;

    /// Gives a starter the data's sensors. Any other model stays as it is.
    pub fn for_the_data<'a>(model: Model<'a>, inputs: &Inputs) -> Result<Model<'a>> {
        if !model.is_starter() {
            return Ok(model);
        }
        let sensors = inputs.history.len() / inputs.time_of_day.len();
        Ok(model.for_network(sensors, STEP_SECONDS, Zeros::Missing)?)
    }

    /// Each step gives the memory the window's last readings, forecasts, and notes the forecast.
    pub fn time_steps(
        job: &Job,
        model: &Model,
        shape: MemoryShape,
        inputs: &Inputs,
        forecaster: &mut Forecaster,
    ) -> Result<Vec<f64>> {
        let buffer = vec![0; shape.memory_len()];
        let mut memory = match model.stored_memory() {
            Some(stored) => stored.copy_to(buffer)?,
            None => Memory::new(shape, buffer)?,
        };
        let mut time = memory.time().unwrap_or(Time {
            seconds: 0,
            offset: 0,
        });
        let steps = model.grid().window;
        let mut readings = vec![0.0; shape.sensors];
        job.time(|window| {
            let window = inputs.window(window);
            for (reading, history) in readings.iter_mut().zip(window.history.chunks(steps)) {
                *reading = history[steps - 1];
            }
            time.seconds += i64::from(STEP_SECONDS);
            memory.update(time, &readings, model.holidays())?;
            forecaster.run(&model.with_memory(&memory)?, &window)?;
            Ok(memory.note_forecast(&forecaster.out)?)
        })
    }
}
