//! The training loop.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use fcgaga_series::{Problem, Series, Split, spread};

use crate::budget::{Deadline, warm_up_steps};
use crate::calibration::calibrate;
use crate::engine::WithoutFeedback;
use crate::model::penalty;
use crate::replicas::Replicas;
use crate::{BurnEngine, Checkpoint, Devices, Epoch, Error, diagnosis};

/// The loss is read from the device, and checked, after this many steps.
const CHECK_EVERY: usize = 50;
/// Most rows that are validated after an epoch. A row is one sensor in one window.
const MAX_VALIDATION_ROWS: usize = 1 << 21;

/// News for whoever shows the progress.
#[derive(Clone, Copy, Debug)]
pub enum Event {
    /// A step was taken.
    Step,
    /// An epoch was validated and saved.
    Epoch {
        /// Its scores.
        epoch: Epoch,
        /// Whether it is the best so far.
        best: bool,
    },
}

/// What a run works with.
pub struct Run<'a> {
    /// The data.
    pub series: &'a Series,
    /// Its windows. The test part is not looked at.
    pub split: &'a Split,
    /// Where to compute.
    pub devices: &'a Devices,
    /// Where the checkpoint is kept.
    pub file: &'a Path,
    /// Once this is set, the run saves after its current step and returns [`Error::Interrupted`].
    pub stop: &'a AtomicBool,
    /// No epoch starts that would likely end after this. The steps in which a GPU compiles its
    /// kernels put it off.
    pub deadline: Option<Instant>,
    /// Hears of every step and epoch.
    pub report: &'a dyn Fn(Event),
}

/// A run under way.
struct Loop<'a> {
    run: &'a Run<'a>,
    checkpoint: Checkpoint,
    replicas: Replicas,
    /// Draws the windows.
    sampler: fastrand::Rng,
    /// Steps taken.
    step: usize,
    /// The step of the checkpoint on disk.
    saved_step: usize,
}

impl Run<'_> {
    /// Enters the weights of a new run as epoch 0, so that fine-tuning never ends with worse ones.
    pub fn score_start(&self, checkpoint: &mut Checkpoint) -> Result<(), Error> {
        let event = self.end_epoch(checkpoint)?;
        (self.report)(event);
        Ok(())
    }

    /// Trains from `checkpoint` to the end of its recipe, and calibrates the best weights.
    pub fn finish(&self, checkpoint: Checkpoint) -> Result<Checkpoint, Error> {
        let mut checkpoint = Loop::new(self, checkpoint)?.train()?;
        checkpoint.best = calibrate(
            &checkpoint.best,
            self.series,
            &self.split.validation,
            self.devices.first(),
        )?;
        checkpoint.save(self.file)?;
        Ok(checkpoint)
    }

    fn validation_mae(&self, checkpoint: &Checkpoint) -> Result<f64, Error> {
        let mut engine =
            WithoutFeedback(BurnEngine::new(checkpoint.current(), self.devices.first()));
        let all = &self.split.validation;
        let wanted = checkpoint.progress.recipe.training.validation_windows;
        let affordable = MAX_VALIDATION_ROWS / self.series.signature().sensors.len();
        let sample = spread(all, wanted.min(affordable));
        let mut scores = self.series.score(&mut engine, &sample, &|_| ())?;
        // A sample can miss the few readings that a long outage leaves.
        if scores.overall.mae.is_nan() {
            scores = self.series.score(&mut engine, all, &|_| ())?;
        }
        Ok(scores.overall.mae)
    }

    /// Adds a point to the learning curve, and keeps the weights if they are the best so far.
    fn end_epoch(&self, checkpoint: &mut Checkpoint) -> Result<Event, Error> {
        let validation_mae = self.validation_mae(checkpoint)?;
        let progress = &mut checkpoint.progress;
        let steps = progress.recipe.training.steps_per_epoch;
        let loss_sum = std::mem::take(&mut progress.epoch_loss);
        let epoch = Epoch {
            epoch: progress.step / steps,
            loss: (progress.step > 0).then_some(loss_sum / steps as f64),
            penalty: penalty(&checkpoint.weights, progress.recipe.training.penalty),
            validation_mae,
        };
        let best = checkpoint.add_epoch(epoch);
        Ok(Event::Epoch { epoch, best })
    }
}

impl<'a> Loop<'a> {
    fn new(run: &'a Run<'a>, checkpoint: Checkpoint) -> Result<Self, Error> {
        Ok(Self {
            run,
            replicas: Replicas::new(&checkpoint, run.series, run.devices)?,
            sampler: fastrand::Rng::with_seed(checkpoint.progress.sampler),
            step: checkpoint.progress.step,
            saved_step: checkpoint.progress.step,
            checkpoint,
        })
    }

    fn train(mut self) -> Result<Checkpoint, Error> {
        let training = self.checkpoint.progress.recipe.training.clone();
        let warm_at = self.step + warm_up_steps(self.run.devices.first());
        let mut deadline = Deadline::new(self.run.deadline, Instant::now());
        self.checkpoint.save(self.run.file)?;
        while self.step < training.steps() && !self.checkpoint.progress.has_stalled() {
            self.take_step(training.batch);
            let stop = self.run.stop.load(Ordering::Relaxed);
            let epoch_ends = self.step.is_multiple_of(training.steps_per_epoch);
            let warming_up = self.step <= warm_at;
            if stop || epoch_ends || warming_up || self.step.is_multiple_of(CHECK_EVERY) {
                self.collect_loss()?;
            }
            if warming_up {
                deadline.leave_out_until(Instant::now());
            }
            if stop || epoch_ends {
                self.save(epoch_ends).map_err(|error| self.explain(error))?;
            }
            if stop && self.step < training.steps() {
                return Err(Error::Interrupted(self.step));
            }
            if epoch_ends && !deadline.another_epoch_fits(Instant::now()) {
                break;
            }
        }
        Ok(self.checkpoint)
    }

    fn take_step(&mut self, batch: usize) {
        let windows = &self.run.split.train;
        let mut origins = Vec::with_capacity(batch);
        for _ in 0..batch {
            let drawn = self.sampler.u64(..windows.len() as u64);
            origins.push(windows[drawn as usize]);
        }
        self.replicas.step(self.run.series, &origins);
        self.step += 1;
        (self.run.report)(Event::Step);
    }

    /// Waits for the devices, and adds their losses to the epoch's.
    fn collect_loss(&mut self) -> Result<(), Error> {
        self.checkpoint.progress.epoch_loss += self.replicas.take_loss()?;
        if !self.checkpoint.progress.epoch_loss.is_finite() {
            return Err(self.not_finite());
        }
        Ok(())
    }

    fn save(&mut self, epoch_ends: bool) -> Result<(), Error> {
        self.checkpoint.progress.step = self.step;
        self.checkpoint.progress.sampler = self.sampler.get_seed();
        self.replicas.copy_into(&mut self.checkpoint)?;
        let mut event = None;
        if epoch_ends {
            event = Some(self.run.end_epoch(&mut self.checkpoint)?);
        }
        self.checkpoint.save(self.run.file)?;
        self.saved_step = self.step;
        if let Some(event) = event {
            (self.run.report)(event);
        }
        Ok(())
    }

    /// Gives a weight or a forecast that is not finite its likely cause.
    fn explain(&self, error: Error) -> Error {
        match &error {
            Error::Model(fcgaga_export::Error::NotFinite(_)) => self.not_finite(),
            Error::Data(cause) if matches!(cause.problem, Problem::NotFinite(_)) => {
                self.not_finite()
            }
            _ => error,
        }
    }

    fn not_finite(&self) -> Error {
        let training = &self.checkpoint.progress.recipe.training;
        Error::NotFinite {
            step: self.step,
            kept: self.saved_step,
            cause: diagnosis::cause(self.run.series, training.rate(self.step - 1)),
        }
    }
}
