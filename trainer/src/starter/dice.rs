//! Random numbers in the shapes that made-up traffic needs.

use fastrand::Rng;

pub(super) struct Dice(Rng);

/// A value that wanders around 0, with a deviation of 1.
#[derive(Clone, Copy)]
pub(super) struct Drift {
    pub value: f32,
    /// The share of it that is left after a step, and the size of what is added.
    kept: f32,
    fresh: f32,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    pub fn seed(&mut self) -> u64 {
        self.0.u64(..)
    }

    /// True with this chance.
    pub fn chance(&mut self, chance: f32) -> bool {
        self.0.f32() < chance
    }

    /// From 0 up to, but not including, `count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count as u64) as usize
    }

    pub fn between(&mut self, least: f32, most: f32) -> f32 {
        least + (most - least) * self.0.f32()
    }

    /// As [`Self::between`], but each doubling is as likely as the next.
    pub fn size_between(&mut self, least: f32, most: f32) -> f32 {
        self.between(least.ln(), most.ln()).exp()
    }

    /// Nearly normal, with a deviation of 1: the sum of four draws of 16 bits.
    pub fn normal(&mut self) -> f32 {
        let draws: [u16; 4] = bytemuck::cast(self.0.u64(..));
        let sum: u32 = draws.into_iter().map(u32::from).sum();
        (sum as f32 - 131_070.0) / 37_837.0
    }

    /// Around 1, with this deviation in its logarithm.
    pub fn factor(&mut self, deviation: f32) -> f32 {
        (deviation * self.normal()).exp()
    }

    /// The place of one of `weights`, each as likely as its share of their sum.
    pub fn pick(&mut self, weights: &[f32]) -> usize {
        let mut left = self.between(0.0, weights.iter().sum());
        for (place, weight) in weights.iter().enumerate() {
            left -= weight;
            if left < 0.0 {
                return place;
            }
        }
        weights
            .iter()
            .rposition(|&weight| weight > 0.0)
            .unwrap_or(0)
    }

    /// How many things arrive, where `mean` do on average.
    pub fn count(&mut self, mean: f32) -> f32 {
        if mean > 12.0 {
            return (mean + mean.sqrt() * self.normal()).round().max(0.0);
        }
        let limit = (-mean).exp();
        let mut product = self.0.f32();
        let mut count = 0.0;
        while product > limit {
            product *= self.0.f32();
            count += 1.0;
        }
        count
    }

    /// How many of `count` things are kept, each with this chance.
    pub fn kept(&mut self, count: f32, chance: f32) -> f32 {
        if count < 16.0 {
            return (0..count as u32).filter(|_| self.chance(chance)).count() as f32;
        }
        let mean = count * chance;
        if mean < 6.0 {
            return self.count(mean).min(count);
        }
        let deviation = (mean * (1.0 - chance)).sqrt();
        (mean + deviation * self.normal()).round().clamp(0.0, count)
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        self.0.shuffle(items);
    }

    /// A drift that forgets its value in about so many steps.
    pub fn drift(&mut self, steps: f32) -> Drift {
        let kept = (-1.0 / steps).exp();
        Drift {
            value: self.normal(),
            kept,
            fresh: (1.0 - kept * kept).sqrt(),
        }
    }
}

impl Drift {
    /// Moves on by a step, and returns the new value.
    pub fn next(&mut self, dice: &mut Dice) -> f32 {
        self.value = self.kept * self.value + self.fresh * dice.normal();
        self.value
    }
}

/// 1 at the hour `centre`, and falling to 0 over about twice `width` hours on either side.
pub(super) fn hump(hour: f32, centre: f32, width: f32) -> f32 {
    let distance = (hour - centre + 36.0) % 24.0 - 12.0;
    (-0.5 * (distance / width).powi(2)).exp()
}
