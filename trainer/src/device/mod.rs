//! Opens the devices that a user names.

mod backends;
mod cuda;
mod probe;

use std::fmt;

use crate::cpu::Kernel;
use crate::error::Error;
use crate::hardware::Hardware;
#[cfg(feature = "remote")]
pub use backends::serve_cpu;
use backends::{Named, Software};
use cuda::Installation;
use probe::{probe, without_panic};

const CHOICES: &str = "auto, cpu, cpu-tf32, cuda, cuda:0,1, wgpu or a ws:// URL";

/// The devices that `--device` names. There is more than one only for CUDA.
#[derive(Clone, Debug)]
pub struct Devices {
    description: String,
    pub(crate) all: Vec<Hardware>,
    passed_over: Vec<String>,
}

impl Devices {
    /// Opens `auto`, `cpu`, `cpu-tf32`, `cuda`, `cuda:0,1`, `wgpu` or a `ws://` URL, and tries a
    /// small computation on each GPU. Only `auto` ever falls back.
    pub fn open(name: &str) -> Result<Self, Error> {
        let fail = |problem| Error::Device {
            name: name.into(),
            problem,
        };
        let gpu = match name {
            "auto" => return Ok(Self::auto()),
            "cpu" => return Ok(Self::cpu()),
            "cpu-tf32" => return Ok(Self::one("cpu, rounding to TF32", Hardware::cpu_tf32())),
            "cuda" => Self::cuda("0"),
            "wgpu" => Self::gpu(|| backends::wgpu(Software::Allowed)),
            _ if let Some(indices) = name.strip_prefix("cuda:") => Self::cuda(indices),
            _ if name.starts_with("ws://") || name.starts_with("wss://") => {
                Self::gpu(|| backends::remote(name))
            }
            _ => return Err(fail(format!("unknown; choose {CHOICES}"))),
        };
        gpu.map_err(|problem| fail(format!("{problem}, or pass --device cpu")))
    }

    /// One device, which messages call `description`.
    pub fn one(description: &str, hardware: Hardware) -> Self {
        Self {
            description: description.into(),
            all: vec![hardware],
            passed_over: Vec::new(),
        }
    }

    /// The device on which a trained model is run.
    pub fn first(&self) -> &Hardware {
        &self.all[0]
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// For each kind of device that `auto` would rather have taken, why it did not.
    pub fn passed_over(&self) -> &[String] {
        &self.passed_over
    }

    fn auto() -> Self {
        if !cfg!(any(feature = "cuda", feature = "wgpu-untuned")) {
            let reason = "any GPU: this program was built without `--features cuda` or `wgpu`";
            return Self::cpu().instead_of(vec![reason.into()]);
        }
        let no_cuda = match Self::cuda("0") {
            Ok(cuda) => return cuda,
            Err(problem) => format!("cuda: {problem}"),
        };
        match Self::gpu(|| backends::wgpu(Software::Refused)) {
            Ok(wgpu) => wgpu.instead_of(vec![no_cuda]),
            Err(problem) => Self::cpu().instead_of(vec![no_cuda, format!("wgpu: {problem}")]),
        }
    }

    fn instead_of(mut self, passed_over: Vec<String>) -> Self {
        self.passed_over = passed_over;
        self
    }

    fn cpu() -> Self {
        let mut kernels = Kernel::all().into_iter();
        let best = kernels.find_map(|(name, kernel)| kernel.and(Some(name)));
        let threads = rayon::current_num_threads();
        let description = format!("cpu ({}, threads: {threads})", best.unwrap_or_default());
        Self::one(&description, Hardware::cpu())
    }

    fn gpu(open: impl FnOnce() -> Result<Named, String>) -> Result<Self, String> {
        let found = without_panic(open)?;
        probe(&found.device)?;
        Ok(Self::one(&found.name, Hardware::plain(found.device)))
    }

    fn cuda(indices: &str) -> Result<Self, String> {
        let cards = without_panic(backends::cuda_cards)?;
        let chosen = cuda::choose_cards(indices, cards.len())?;
        Installation::of_this_machine().check(chosen.len())?;
        let mut all = Vec::new();
        for index in chosen {
            probe(&cards[index])?;
            all.push(Hardware::plain(cards[index].clone()));
        }
        Ok(Self {
            description: format!("cuda:{indices}"),
            all,
            passed_over: Vec::new(),
        })
    }
}

impl fmt::Display for Devices {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.description)
    }
}
