//! Rows of an output that threads take as they come free, so that a slow core or a late start
//! holds up no other.

use core::marker::PhantomData;
use core::ops::Range;
use core::sync::atomic::{AtomicUsize, Ordering};

/// Hands each row of two borrowed tables out once. It takes no lock, so a thread that is suspended
/// blocks no other.
pub(crate) struct Queue<'a> {
    tables: [Table; 2],
    rows: usize,
    /// Rows that have been handed out. It only grows, and never past `rows`.
    taken: AtomicUsize,
    borrow: PhantomData<&'a mut [f32]>,
}

#[derive(Clone, Copy)]
struct Table {
    start: *mut f32,
    /// Values in a row.
    width: usize,
}

// SAFETY: threads reach the values only through `take`, which gives each row to one of them.
unsafe impl Sync for Queue<'_> {}

impl<'a> Queue<'a> {
    /// Each table has `rows` rows, which may be empty.
    pub fn new(tables: [&'a mut [f32]; 2], rows: usize) -> Self {
        Self {
            tables: tables.map(|values| Table {
                start: values.as_mut_ptr(),
                width: values.len() / rows,
            }),
            rows,
            taken: AtomicUsize::new(0),
            borrow: PhantomData,
        }
    }

    /// The next rows, up to `most` of them, and their values in each table.
    pub fn take(&self, most: usize) -> Option<(Range<usize>, [&'a mut [f32]; 2])> {
        let end = |first: usize| first + most.min(self.rows - first);
        let advance = |first| (first < self.rows).then(|| end(first));
        let order = Ordering::Relaxed;
        let first = self.taken.fetch_update(order, order, advance).ok()?;
        let rows = first..end(first);
        let values = self.tables.map(|Table { start, width }| {
            // SAFETY: these rows lie in a slice that is borrowed for 'a, and the update gave them
            // to this call alone.
            unsafe { core::slice::from_raw_parts_mut(start.add(first * width), rows.len() * width) }
        });
        Some((rows, values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_goes_to_one_thread() {
        let mut out = [0.0; 3 * 1001];
        let mut marks = [0.0; 1001];
        let queue = &Queue::new([&mut out, &mut marks], 1001);
        std::thread::scope(|scope| {
            for most in [1, 5, 12] {
                scope.spawn(move || {
                    while let Some((rows, [values, marks])) = queue.take(most) {
                        for (index, value) in values.iter_mut().enumerate() {
                            *value += (3 * rows.start + index + 1) as f32;
                        }
                        for (mark, row) in marks.iter_mut().zip(rows) {
                            *mark += row as f32;
                        }
                    }
                });
            }
        });
        for (index, value) in out.into_iter().enumerate() {
            assert_eq!(value, (index + 1) as f32);
        }
        assert_eq!(marks, core::array::from_fn(|row| row as f32));
    }
}
