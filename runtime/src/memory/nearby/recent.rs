//! The departures of the last steps.

use bytemuck::{Pod, Zeroable};

const KEPT: usize = 16;
/// A departure is kept in 16 bits, as a multiple of one over this.
pub(super) const CODES_IN_ONE: f32 = 2048.0;
/// The code of a step without a reading.
const SILENT: i16 = i16::MIN;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Recent {
    /// The number of the last step that had a reading.
    newest: u32,
    /// From that step backwards.
    codes: [i16; KEPT],
}

impl Recent {
    pub const EMPTY: Self = Self {
        newest: 0,
        codes: [SILENT; KEPT],
    };

    /// Adds the departure of a later step. Its size is under 16.
    pub fn push(&mut self, step: u32, departure: f32) {
        let passed = step.wrapping_sub(self.newest).min(KEPT as u32) as usize;
        self.codes.copy_within(..KEPT - passed, passed);
        self.codes[..passed].fill(SILENT);
        self.codes[0] = (departure * CODES_IN_ONE) as i16;
        self.newest = step;
    }

    /// The departure at a step, if there was a reading and it is still kept.
    #[inline]
    pub fn at(&self, step: u32) -> Option<f32> {
        let code = *self.codes.get(self.newest.wrapping_sub(step) as usize)?;
        (code != SILENT).then(|| f32::from(code) / CODES_IN_ONE)
    }

    /// How much the departure has risen from an earlier step to a later one, if both are known.
    #[inline]
    pub fn rise(&self, from: u32, to: u32) -> Option<f32> {
        Some(self.at(to)? - self.at(from)?)
    }
}
