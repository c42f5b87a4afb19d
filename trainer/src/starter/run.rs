//! The loop that trains a starter. Each epoch learns once from the lessons of new episodes.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use fcgaga_export::Weights;
use fcgaga_series::Signature;
use rayon::prelude::*;

use super::dice::Dice;
use super::lessons::{Lessons, Sizes, Stack};
use super::sets::Sets;
use crate::checkpoint::{Checkpoint, Epoch};
use crate::error::Error;
use crate::hardware::Hardware;
use crate::learner::Learner;
use crate::model::{Model, first_starter_weights, penalty, read};
use crate::recipe::{Recipe, Training};
use crate::run::Event;

/// Episodes are made this many at a time, on all cores.
const EPISODES_AT_ONCE: usize = 8;
/// An epoch's lessons are all in memory, at about 1 KB each. It has no more than this many, and
/// takes them again if it needs more.
const MOST_LESSONS: usize = 1 << 20;
/// Lessons that are scored in one pass.
const SCORED_AT_ONCE: usize = 4096;

/// What a run works with.
pub struct StarterRun<'a> {
    /// The data.
    pub sets: &'a Sets,
    /// Where to compute.
    pub hardware: &'a Hardware,
    /// Where the checkpoint is kept.
    pub file: &'a Path,
    /// Once this is set, the run returns [`Error::Interrupted`]. The last whole epoch is saved.
    pub stop: &'a AtomicBool,
    /// After the first epoch, the run is shortened to about this time.
    pub budget: Option<Duration>,
    /// Hears of the number of epochs that then fit.
    pub shortened: &'a dyn Fn(usize),
    /// Hears of every step and epoch.
    pub report: &'a dyn Fn(Event),
}

impl Sets {
    /// The start of a run on these sets.
    pub fn begin(&self, recipe: Recipe) -> Result<Checkpoint, Error> {
        let signature =
            Signature::of_starter(recipe.window, recipe.horizon).with_stand_in_network();
        let weights = first_starter_weights(&recipe.model, &signature, recipe.training.seed)?;
        Ok(Checkpoint::with_fingerprint(
            recipe,
            weights,
            self.fingerprint(),
        ))
    }

    /// Whether a run began with these sets.
    pub fn are_those_of(&self, checkpoint: &Checkpoint) -> bool {
        checkpoint.progress.data == self.fingerprint()
    }
}

impl StarterRun<'_> {
    /// Trains from `checkpoint` to the end of its recipe. An epoch's `validation_mae` is the MAE
    /// over that of the last reading, as a mean over the sets that validate.
    pub fn finish(&self, mut checkpoint: Checkpoint) -> Result<Checkpoint, Error> {
        let recipe = &checkpoint.progress.recipe;
        let sizes = Sizes {
            window: recipe.window,
            horizon: recipe.horizon,
        };
        let origins = recipe.training.validation_windows;
        let to_score = |(episode, first)| Lessons::to_score(&episode, sizes, first, origins);
        let validation = Vec::from_iter(self.sets.validation().map(to_score));
        checkpoint.save(self.file)?;
        while checkpoint.progress.step < checkpoint.progress.recipe.training.steps()
            && !checkpoint.progress.has_stalled()
        {
            let start = Instant::now();
            let loss = self.learn_for_an_epoch(&mut checkpoint, sizes)?;
            let score = self.score(checkpoint.current(), &validation)?;
            let event = end_epoch(&mut checkpoint, loss, score);
            if checkpoint.progress.curve.len() == 1 {
                self.fit_budget(&mut checkpoint.progress.recipe.training, start.elapsed());
            }
            checkpoint.save(self.file)?;
            (self.report)(event);
        }
        Ok(checkpoint)
    }

    fn fit_budget(&self, training: &mut Training, epoch: Duration) {
        if let Some(budget) = self.budget {
            let epochs = budget.div_duration_f64(epoch) as usize;
            training.epochs = epochs.clamp(1, training.epochs);
            (self.shortened)(training.epochs);
        }
    }

    /// Returns the mean loss.
    fn learn_for_an_epoch(&self, checkpoint: &mut Checkpoint, sizes: Sizes) -> Result<f64, Error> {
        let training = checkpoint.progress.recipe.training.clone();
        let kept = checkpoint.progress.step;
        let mut dice = Dice::new(u64::from(training.seed) << 40 ^ kept as u64);
        let episodes = self.draw_lessons(&training, sizes, &mut dice);
        let mut order = Vec::new();
        for lessons in &episodes {
            order.extend((0..lessons.len()).map(|lesson| (lessons, lesson)));
        }
        dice.shuffle(&mut order);

        let mut learner = Learner::restore(checkpoint, self.hardware);
        let mut next = order.iter().cycle();
        for _ in 0..training.steps_per_epoch {
            if self.stop.load(Ordering::Relaxed) {
                return Err(Error::Interrupted(kept));
            }
            let mut stack = Stack::default();
            for (lessons, lesson) in next.by_ref().take(training.batch) {
                lessons.copy(*lesson, &mut stack);
            }
            learner.step_on_contexts(&stack.context, &stack.targets);
            (self.report)(Event::Step);
        }
        let loss = learner.take_loss()? / training.steps_per_epoch as f64;
        let step = kept + training.steps_per_epoch;
        if !loss.is_finite() {
            let cause = "the learning rate is likely too high; lower it in the recipe".into();
            return Err(Error::NotFinite { step, cause, kept });
        }
        learner.copy_into(checkpoint)?;
        checkpoint.progress.step = step;
        Ok(loss)
    }

    fn draw_lessons(&self, training: &Training, sizes: Sizes, dice: &mut Dice) -> Vec<Lessons> {
        let wanted = (training.steps_per_epoch * training.batch).min(MOST_LESSONS);
        let sets = self.sets;
        let of_episode = |seed: u64| {
            let dice = &mut Dice::new(seed);
            let episode = sets.draw(dice, training.synthetic as f32);
            Lessons::to_learn(&episode, sizes, dice)
        };
        let mut episodes: Vec<Lessons> = Vec::new();
        while episodes.iter().map(Lessons::len).sum::<usize>() < wanted {
            let seeds = [(); EPISODES_AT_ONCE].map(|()| dice.seed());
            episodes.par_extend(seeds.into_par_iter().map(of_episode));
        }
        episodes
    }

    fn score(&self, weights: &Weights, validation: &[Lessons]) -> Result<f64, Error> {
        let model = Model::new(weights, self.hardware);
        let mut sum = 0.0;
        for lessons in validation {
            sum += error_over_last_reading(&model, lessons)?;
        }
        Ok(sum / validation.len() as f64)
    }
}

/// The model's absolute error over that of the last reading. It is 1 where that has none.
fn error_over_last_reading(model: &Model, lessons: &Lessons) -> Result<f64, Error> {
    let horizon = model.signature.horizon;
    let mut own = 0.0;
    let mut of_last = 0.0;
    for first in (0..lessons.len()).step_by(SCORED_AT_ONCE) {
        let mut stack = Stack::default();
        for lesson in first..lessons.len().min(first + SCORED_AT_ONCE) {
            lessons.copy(lesson, &mut stack);
        }
        let forecasts = model
            .hardware
            .enter(|| read(model.forecast_contexts(&stack.context)))?;
        for (cell, (target, forecast)) in stack.targets.iter().zip(forecasts).enumerate() {
            if !target.is_nan() {
                own += f64::from((target - forecast).abs());
                of_last += f64::from((target - stack.context.last[cell / horizon]).abs());
            }
        }
    }
    Ok(if of_last > 0.0 { own / of_last } else { 1.0 })
}

/// Adds a point to the learning curve, and keeps the weights if they are the best so far.
fn end_epoch(checkpoint: &mut Checkpoint, loss: f64, score: f64) -> Event {
    let epoch = Epoch {
        epoch: checkpoint.progress.curve.len() + 1,
        loss: Some(loss),
        penalty: penalty(
            &checkpoint.weights,
            checkpoint.progress.recipe.training.penalty,
        ),
        validation_mae: score,
    };
    let best = checkpoint.add_epoch(epoch);
    Event::Epoch { epoch, best }
}
