//! The innermost loop of a product: the terms of one tile's sums.
#![allow(clippy::needless_range_loop)] // Constant bounds unroll, which keeps the sums in registers.

use super::strip::array;

/// The inputs and weights of a tile of `ROWS` rows and `STRIPS` strips of outputs.
pub(super) struct Operands<'a, W, const ROWS: usize, const STRIPS: usize> {
    /// Each has `depth` words.
    rows: [&'a [u32]; ROWS],
    /// Holds `STRIPS` weights at each multiple of `step`, up to `depth` of them.
    weights: &'a [W],
    step: usize,
    depth: usize,
    /// If given, the only words that are not zero in some row.
    open: Option<&'a [u32]>,
}

/// One word of each row, and that word's weights for each strip.
pub(super) struct Term<'a, W, const ROWS: usize, const STRIPS: usize> {
    pub words: [u32; ROWS],
    pub weights: &'a [W; STRIPS],
}

impl<'a, W, const ROWS: usize, const STRIPS: usize> Operands<'a, W, ROWS, STRIPS> {
    /// Checks every length once, so that the loops need not.
    #[inline(always)]
    pub fn new(
        mut rows: [&'a [u32]; ROWS],
        depth: usize,
        open: Option<&'a [u32]>,
        weights: &'a [W],
        step: usize,
    ) -> Self {
        assert!(
            depth == 0 || (depth - 1).saturating_mul(step).saturating_add(STRIPS) <= weights.len()
        );
        for r in 0..ROWS {
            rows[r] = &rows[r][..depth];
        }
        Self {
            rows,
            weights,
            step,
            depth,
            open,
        }
    }

    /// Words in a row.
    #[cfg(any(arm_dsp, all(target_arch = "aarch64", target_feature = "neon")))]
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Whether only some words need be read.
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    pub fn is_sparse(&self) -> bool {
        self.open.is_some()
    }

    #[cfg(any(arm_dsp, all(target_arch = "aarch64", target_feature = "neon")))]
    pub fn row(&self, row: usize) -> &'a [u32] {
        self.rows[row]
    }

    /// The weights from word `k` on.
    #[cfg(any(arm_dsp, all(target_arch = "aarch64", target_feature = "neon")))]
    pub fn weights_from(&self, k: usize) -> &'a [W] {
        &self.weights[k * self.step..]
    }

    /// The distance from one word's weights to the next word's.
    #[cfg(any(arm_dsp, all(target_arch = "aarch64", target_feature = "neon")))]
    pub fn step(&self) -> usize {
        self.step
    }

    /// Word `k` of each row, and its weights.
    #[inline(always)]
    pub fn term(&self, k: usize) -> Term<'a, W, ROWS, STRIPS> {
        assert!(k < self.depth);
        // SAFETY: as just asserted.
        unsafe { self.term_unchecked(k) }
    }

    /// # Safety
    ///
    /// `k` is less than the depth.
    #[inline(always)]
    unsafe fn term_unchecked(&self, k: usize) -> Term<'a, W, ROWS, STRIPS> {
        // SAFETY: `new` checked the rows and the weights for every `k` below `depth`.
        unsafe {
            Term {
                words: array!(r < ROWS => *self.rows[r].get_unchecked(k)),
                weights: &*self.weights.as_ptr().add(k * self.step).cast(),
            }
        }
    }

    /// Adds up the terms of each sum, in the order of the words.
    #[inline(always)]
    pub fn fold<S: Copy>(&self, zero: S, add: impl Fn(S, u32, &W) -> S) -> [[S; STRIPS]; ROWS] {
        let mut sums = [[zero; STRIPS]; ROWS];
        if let Some(open) = self.open {
            for &k in open {
                self.term(k as usize).add_to(&mut sums, &add);
            }
        } else {
            for k in 0..self.depth {
                self.term(k).add_to(&mut sums, &add);
            }
        }
        sums
    }

    /// As [`Self::fold`] over all words, `WORDS` at a time. `add` makes a run's partial sum, and
    /// `join` adds that to the whole.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn fold_runs<const WORDS: usize, S: bytemuck::Pod>(
        &self,
        add: impl Fn(S, u32, &W) -> S,
        join: impl Fn(S, S) -> S,
    ) -> [[S; STRIPS]; ROWS] {
        let mut sums = [[S::zeroed(); STRIPS]; ROWS];
        for run in 0..self.depth / WORDS {
            let mut parts = [[S::zeroed(); STRIPS]; ROWS];
            for k in 0..WORDS {
                // SAFETY: the run is whole, so this word lies below the depth.
                unsafe { self.term_unchecked(run * WORDS + k) }.add_to(&mut parts, &add);
            }
            sums = array!(r < ROWS, s < STRIPS => join(sums[r][s], parts[r][s]));
        }
        sums
    }

    /// As [`Self::fold`], two words at a time. An odd last word is paired with a zero.
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    #[inline(always)]
    pub fn fold_pairs<S: Copy>(
        &self,
        zero: S,
        add: impl Fn(S, [u32; 2], [&W; 2]) -> S,
    ) -> [[S; STRIPS]; ROWS] {
        let mut sums = [[zero; STRIPS]; ROWS];
        let odd_one = if let Some(open) = self.open {
            let (pairs, rest) = open.as_chunks();
            for &[first, second] in pairs {
                let first = self.term(first as usize);
                first.add_with(self.term(second as usize), &mut sums, &add);
            }
            rest.first().map(|&k| k as usize)
        } else {
            let mut k = 1;
            while k < self.depth {
                self.term(k - 1).add_with(self.term(k), &mut sums, &add);
                k += 2;
            }
            (k == self.depth).then_some(k - 1)
        };
        if let Some(k) = odd_one {
            let last = self.term(k);
            let nothing = Term {
                words: [0; ROWS],
                weights: last.weights,
            };
            last.add_with(nothing, &mut sums, &add);
        }
        sums
    }
}

impl<W, const ROWS: usize, const STRIPS: usize> Term<'_, W, ROWS, STRIPS> {
    #[inline(always)]
    fn add_to<S: Copy>(self, sums: &mut [[S; STRIPS]; ROWS], add: &impl Fn(S, u32, &W) -> S) {
        for r in 0..ROWS {
            for s in 0..STRIPS {
                sums[r][s] = add(sums[r][s], self.words[r], &self.weights[s]);
            }
        }
    }

    /// Adds this term and the `next` together.
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    #[inline(always)]
    fn add_with<S: Copy>(
        self,
        next: Self,
        sums: &mut [[S; STRIPS]; ROWS],
        add: &impl Fn(S, [u32; 2], [&W; 2]) -> S,
    ) {
        for r in 0..ROWS {
            for s in 0..STRIPS {
                let words = [self.words[r], next.words[r]];
                sums[r][s] = add(sums[r][s], words, [&self.weights[s], &next.weights[s]]);
            }
        }
    }
}
