//! Forecasts a site's own detectors from the first hour, with the starter and no training.
#![no_std]
#![no_main]

use fcgaga_firmware::board::{fail, serve};
use fcgaga_firmware::console::Console;
use fcgaga_firmware::memory::Live;
use fcgaga_firmware::model_file;
use fcgaga_firmware::workspace::Workspace;
use fcgaga_runtime::{Model, Zeros};

/// The site: its sensors are called 0 to 15.
const SENSORS: usize = 16;
const STEP_SECONDS: u32 = 300;
/// For counts, take `Zeros::Real`.
const ZEROS: Zeros = Zeros::Missing;

/// 32 KiB for the history, the forecast and the scratch memory.
const BUFFERS_LEN: usize = 8 * 1024;
/// 3 KiB for each sensor.
const MEMORY_LEN: usize = SENSORS * 768;

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut BUFFERS: [f32; BUFFERS_LEN] = [0.0; BUFFERS_LEN];
    static mut MEMORY: [u32; MEMORY_LEN] = [0; MEMORY_LEN];

    let starter = Model::load(model_file!("STARTER_PATH")).unwrap_or_else(|error| fail(error));
    let model = starter.for_network(SENSORS, STEP_SECONDS, ZEROS);
    let workspace = model.and_then(|model| Workspace::with_model(model, BUFFERS));
    let workspace = workspace.unwrap_or_else(|error| fail(error));
    match Live::new(&workspace, MEMORY) {
        Ok(Some(memory)) => serve(Console::new(workspace, memory)),
        Ok(None) => fail("the model reads no memory"),
        Err(error) => fail(error),
    }
}
