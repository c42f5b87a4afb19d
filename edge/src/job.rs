//! What `forecast` and `bench` share: a model, its data, a kernel and threads.

use std::path::PathBuf;

use anyhow::{Context, Result};
use fcgaga_cli::Heartbeat;
use fcgaga_engines::{EdgeEngine, ModelFile};
use fcgaga_reader::{ReadOptions, read_series};
use fcgaga_runtime::Kernel;
use fcgaga_series::{Series, Signature};

#[derive(clap::Args)]
pub struct Job {
    /// A .fcg file, or `starter` for the built-in model that needs no training
    pub model: PathBuf,
    /// CSV files, or a folder of them. The sensors may be in any order
    #[arg(required = true)]
    data: Vec<PathBuf>,
    /// One of the kernels that `check` lists [default: the fastest]
    #[arg(long, value_name = "NAME")]
    kernel: Option<String>,
    /// Threads that share the sensors of a forecast
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    pub threads: u8,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Job {
    /// The kernel that was asked for, or else the fastest.
    pub fn kernel(&self) -> Result<Kernel> {
        let Some(name) = &self.kernel else {
            return Ok(Kernel::best());
        };
        let names: Vec<_> = Kernel::available().map(Kernel::name).collect();
        Kernel::by_name(name).with_context(|| {
            format!(
                "this CPU has no kernel {name:?}; choose from {}",
                names.join(", ")
            )
        })
    }

    /// Reads the model and the data, and calls `work` on a pool of the chosen number of threads.
    pub fn run(
        &self,
        work: impl FnOnce(&mut EdgeEngine, &Series) -> Result<()> + Send,
    ) -> Result<()> {
        let kernel = self.kernel()?;
        let threads = usize::from(self.threads);
        let file = ModelFile::read(&self.model)?;
        let heartbeat = Heartbeat::new("reading the data");
        let series = read_series(&self.data, &self.reading, &Signature::from(&file.model()?))?;
        drop(heartbeat);
        series.table().print_notes();
        let file = file.for_network(series.signature())?;
        let mut engine = EdgeEngine::new(file.model()?, kernel, threads);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?;
        pool.install(|| work(&mut engine, &series))
    }
}
