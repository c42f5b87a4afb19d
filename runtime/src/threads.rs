/// Threads that the caller lends to a forecast. The runtime starts none of its own.
///
/// ```
/// struct Scoped;
///
/// impl fcgaga_runtime::Threads for Scoped {
///     fn count(&self) -> usize {
///         2
///     }
///
///     fn join(&self, a: impl FnOnce() + Send, b: impl FnOnce() + Send) {
///         std::thread::scope(|scope| {
///             scope.spawn(a);
///             b();
///         });
///     }
/// }
/// ```
pub trait Threads: Sync {
    /// The number of threads that work on a forecast.
    fn count(&self) -> usize;

    /// Runs both closures, at the same time if it can, and returns when both are done.
    fn join(&self, a: impl FnOnce() + Send, b: impl FnOnce() + Send);
}

/// The calling thread alone.
pub(crate) struct Caller;

impl Threads for Caller {
    fn count(&self) -> usize {
        1
    }

    fn join(&self, a: impl FnOnce() + Send, b: impl FnOnce() + Send) {
        a();
        b();
    }
}
