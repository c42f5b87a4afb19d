//! Holds a rule's alerts against what happened.
//!
//! A jam is any run of steps in which the true value crosses the rule's threshold. It ends after as
//! many steps without that as it takes an alert to clear.

/// One sensor or route at one step.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// Whether the true value crosses the threshold, if it is known.
    pub is_jammed: Option<bool>,
    /// Whether an alert stands once this step has been forecast from. There is no word for the
    /// steps after the last forecast.
    pub has_alert: Option<bool>,
}

/// What one rule would have done.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Score {
    /// The steps that were forecast from.
    pub origins: usize,
    /// The alerts that were raised.
    pub alerts: usize,
    /// Those after which the threshold was crossed within the rule's lead time.
    pub right: usize,
    /// Those after which it was not. The rest had no readings to tell.
    pub wrong: usize,
    /// The jams that began after the first forecast.
    pub jams: usize,
    /// For each jam that had an alert before its first reading, by how many steps, in rising order.
    pub warnings: Vec<usize>,
    /// The jams that had an alert only once they had begun.
    pub late: usize,
}

impl Score {
    /// The middle one of [`Self::warnings`].
    pub fn median_warning(&self) -> Option<f64> {
        let last = self.warnings.len().checked_sub(1)?;
        Some((self.warnings[last / 2] + self.warnings[last.div_ceil(2)]) as f64 / 2.0)
    }
}

/// What is open for one sensor or route.
#[derive(Clone, Default)]
struct Subject {
    /// The step at which the alert that stands was raised.
    raised: Option<usize>,
    /// The alerts whose lead time runs, and that no jam has proved right yet.
    pending: Vec<Pending>,
    last_jammed: Option<usize>,
    /// Whether the present jam has had no alert yet.
    is_unnoticed: bool,
}

#[derive(Clone)]
struct Pending {
    raised: usize,
    has_readings: bool,
}

/// Works out a [`Score`] step by step.
pub struct Scorer {
    steps_ahead: usize,
    calm_steps: usize,
    step: usize,
    subjects: Vec<Subject>,
    score: Score,
}

impl Scorer {
    /// For so many sensors or routes, and a rule with these lengths.
    pub fn new(subjects: usize, steps_ahead: usize, calm_steps: usize) -> Self {
        Self {
            steps_ahead,
            calm_steps,
            step: 0,
            subjects: vec![Subject::default(); subjects],
            score: Score::default(),
        }
    }

    /// Takes the next step, with one observation for each subject.
    pub fn add(&mut self, observations: &[Observation]) {
        for (index, &seen) in observations.iter().enumerate() {
            self.settle_alerts(index, seen);
            self.follow_jam(index, seen);
            self.follow_alert(index, seen);
        }
        let has_forecast = observations.iter().any(|seen| seen.has_alert.is_some());
        self.score.origins += usize::from(has_forecast);
        self.step += 1;
    }

    fn settle_alerts(&mut self, index: usize, seen: Observation) {
        self.subjects[index].pending.retain_mut(|alert| {
            if seen.is_jammed == Some(true) {
                self.score.right += 1;
                return false;
            }
            alert.has_readings |= seen.is_jammed.is_some();
            let is_over = self.step >= alert.raised + self.steps_ahead;
            self.score.wrong += usize::from(is_over && alert.has_readings);
            !is_over
        });
    }

    fn follow_jam(&mut self, index: usize, seen: Observation) {
        let subject = &mut self.subjects[index];
        let last_jammed = subject.last_jammed;
        let was_free = last_jammed.is_none_or(|last| self.step - last > self.calm_steps);
        if was_free {
            subject.is_unnoticed = false;
        }
        if seen.is_jammed != Some(true) {
            return;
        }
        subject.last_jammed = Some(self.step);
        if !was_free || self.step == 0 || seen.has_alert.is_none() {
            return;
        }
        self.score.jams += 1;
        let Some(raised) = subject.raised else {
            subject.is_unnoticed = true;
            return;
        };
        // An alert that is left from the jam before warns of this one only from that one's end.
        let warned_from = raised.max(last_jammed.map_or(0, |last| last + 1));
        self.score.warnings.push(self.step - warned_from);
    }

    fn follow_alert(&mut self, index: usize, seen: Observation) {
        let subject = &mut self.subjects[index];
        if seen.has_alert != Some(true) {
            subject.raised = None;
        } else if subject.raised.is_none() {
            subject.raised = Some(self.step);
            subject.pending.push(Pending {
                raised: self.step,
                has_readings: false,
            });
            self.score.alerts += 1;
            self.score.late += usize::from(std::mem::take(&mut subject.is_unnoticed));
        }
    }

    /// The score of all steps so far.
    pub fn finish(mut self) -> Score {
        self.score.warnings.sort_unstable();
        self.score
    }
}
