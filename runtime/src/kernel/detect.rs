//! Which instruction sets this CPU has.

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
use super::neon;
#[cfg(target_arch = "x86_64")]
use super::x86;

/// An instruction set that this CPU has. Only detection makes one, so holding it proves that its
/// instructions can run.
///
/// ```
/// use fcgaga_runtime::Kernel;
///
/// assert_eq!(Kernel::available().next(), Some(Kernel::best()));
/// assert!(Kernel::by_name("portable").is_some());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(pub(super) Set);

/// The instruction sets of this architecture. Each that needs detection holds the proof of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512Vnni(x86::Avx512<true>),
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512<false>),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    NeonDot(neon::Neon<true>),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Neon(neon::Neon<false>),
    #[cfg(arm_dsp)]
    Dsp,
    Portable,
}

/// A kernel that this CPU may or may not have.
pub(super) struct Candidate {
    pub name: &'static str,
    pub detect: fn() -> Option<Set>,
}

/// Every kernel of this architecture, fastest first.
pub(super) const CANDIDATES: &[Candidate] = &[
    #[cfg(target_arch = "x86_64")]
    Candidate {
        name: "avx512-vnni",
        detect: || x86::Avx512::detect().map(Set::Avx512Vnni),
    },
    #[cfg(target_arch = "x86_64")]
    Candidate {
        name: "avx512",
        detect: || x86::Avx512::detect().map(Set::Avx512),
    },
    #[cfg(target_arch = "x86_64")]
    Candidate {
        name: "avx2",
        detect: || x86::Avx2::detect().map(Set::Avx2),
    },
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Candidate {
        name: "neon-dot",
        detect: || neon::Neon::detect().map(Set::NeonDot),
    },
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    Candidate {
        name: "neon",
        detect: || neon::Neon::detect().map(Set::Neon),
    },
    #[cfg(arm_dsp)]
    Candidate {
        name: "dsp",
        detect: || Some(Set::Dsp),
    },
    Candidate {
        name: "portable",
        detect: || Some(Set::Portable),
    },
];

impl Kernel {
    /// Plain Rust, which runs everywhere and is the reference for the others.
    pub const PORTABLE: Self = Self(Set::Portable);

    /// The kernels that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        CANDIDATES
            .iter()
            .filter_map(|candidate| (candidate.detect)().map(Self))
    }

    /// The fastest kernel that this CPU can run.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::PORTABLE)
    }

    /// The kernel of this name, if this CPU can run it.
    pub fn by_name(name: &str) -> Option<Self> {
        Self::available().find(|kernel| kernel.name() == name)
    }

    /// Whether int8 arithmetic is so fast that reading the weights takes longer.
    pub(crate) fn outruns_the_cache(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx512Vnni(_) => true,
            _ => false,
        }
    }

    /// Whether weights that are bounded in runs make it faster.
    pub(crate) fn adds_in_16_bits(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(_) => true,
            #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
            Set::Neon(_) => true,
            _ => false,
        }
    }

    /// The name that [`Self::by_name`] takes.
    pub fn name(self) -> &'static str {
        let is_this = |candidate: &&Candidate| (candidate.detect)() == Some(self.0);
        let found = CANDIDATES.iter().find(is_this);
        found.map_or("portable", |candidate| candidate.name)
    }
}
