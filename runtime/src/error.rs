//! The runtime's one error type.

/// Everything that the runtime can refuse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes do not begin with the `.fcg` magic.
    #[error("this is not a .fcg model; make one with `fcgaga export`")]
    NotAModel,
    /// The file has a format version that this runtime does not know.
    #[error("the model has format version {0}, which this runtime cannot read; update the runtime")]
    Version(u32),
    /// The file is not as long as it says.
    #[error("the model should have {expected} bytes but has {found}; copy it again")]
    Length {
        /// Bytes that the file declares.
        expected: usize,
        /// Bytes given.
        found: usize,
    },
    /// The checksum does not match the contents.
    #[error("the model is damaged (wrong checksum); copy it again")]
    Checksum,
    /// The checksum is right, but the contents break the format or its limits.
    #[error("the model is invalid ({0}); export it again")]
    Invalid(&'static str),
    /// The model's first byte is not on a four-byte boundary.
    #[error("the model must start at an address that is a multiple of 4")]
    Misaligned,
    /// A buffer of the caller's has the wrong size.
    #[error("`{name}` needs {needed} values but has {found}")]
    Buffer {
        /// Which buffer.
        name: &'static str,
        /// Values needed.
        needed: usize,
        /// Values given.
        found: usize,
    },
    /// A [`Grid`](crate::Grid) has a size of zero, or one too large to address.
    #[error("sensors, window and step must be positive and fit in memory")]
    Grid,
    /// The sensor is not one of the model's.
    #[error("the model has no such sensor")]
    UnknownSensor,
    /// The reading belongs to a step that is closed.
    #[error("the reading's step is already closed")]
    Late,
    /// The reading belongs to a step that is not open yet.
    #[error("the reading's step is not open yet")]
    Early,
    /// The sensor already has a reading in this step or, in a [`Gatherer`](crate::Gatherer), at this time.
    #[error("the sensor already has a reading in this step")]
    Repeated,
    /// The window holds an infinity or a NaN, or its readings overflow inside the model.
    #[error("the forecast is not finite; check the readings for impossible values")]
    NotFinite,
    /// The probe window did not give the forecast that is stored with it.
    #[error("the self-test gave a wrong forecast; try another kernel, or export the model again")]
    SelfTest,
    /// The bytes are not a whole saved [`Memory`](crate::Memory).
    #[error(
        "the saved memory is cut or damaged; restore an older copy, or start from the model's own"
    )]
    DamagedMemory,
    /// The saved memory has a format version that this runtime does not know.
    #[error(
        "the saved memory has format version {0}, which this runtime cannot read; update the runtime"
    )]
    MemoryVersion(u32),
    /// The memory was made for other sensors, another step or horizon, or another rule for zeros.
    #[error("the memory does not fit this model; start from the model's own")]
    MemoryShape,
    /// A chance was asked of a forecast that has no bounds.
    #[error(
        "the model has no intervals, so it gives no chances; train one with the default recipe"
    )]
    NoIntervals,
    /// A route has no pieces or a length that is not above 0, or a departure lies past the horizon.
    #[error("a route needs pieces with lengths above 0, and a departure within the horizon")]
    Route,
    /// A starter was asked for a step, in seconds, that is not one of [`STARTER_STEPS`](crate::STARTER_STEPS).
    #[error(
        "a starter forecasts steps from one minute to one hour, and this one is {0} seconds; \
         choose such a step, or train a model of your own"
    )]
    StarterStep(u32),
    /// A model that has its own sensors was given others.
    #[error("the model has its own sensors and step; only a starter takes others")]
    NotAStarter,
}

impl Error {
    /// Succeeds when a buffer has exactly the size that is needed.
    pub(crate) fn check_size(name: &'static str, needed: usize, found: usize) -> Result<(), Self> {
        if needed == found {
            Ok(())
        } else {
            Err(Self::Buffer {
                name,
                needed,
                found,
            })
        }
    }

    /// Succeeds when a buffer has the size that is needed, or more.
    pub(crate) fn check_room(name: &'static str, needed: usize, found: usize) -> Result<(), Self> {
        Self::check_size(name, needed, found.min(needed))
    }
}
