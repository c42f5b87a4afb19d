//! Loading and running `.fcg` files, whole and damaged.

mod common;

use common::{
    GATED_F16, GATED_F32, GATED_INT8, MIXING_INT8, REMEMBERING_INT8, STARTER_INT8, THROUGHOUT_INT8,
    fixtures,
};
use fcgaga_runtime::format::{CHECKSUM, checksum};
use fcgaga_runtime::{
    Error, Kernel, MemoryShape, Model, Precision, Protocol, Threads, Window, Zeros,
};

fn forecast(model: &Model, kernel: Kernel, scratch: &mut [f32]) -> Result<Vec<f32>, Error> {
    let mut out = vec![f32::NAN; model.forecast_len()];
    model.forecast(kernel, &model.probe(), scratch, &mut out)?;
    Ok(out)
}

/// Loads and self-tests a copy of `bytes` that starts `offset` bytes into aligned memory.
fn open(bytes: &[u8], offset: usize) -> Result<(), Error> {
    let mut memory = vec![0_u32; bytes.len() / 4 + 2];
    let copy = &mut bytemuck::cast_slice_mut(&mut memory)[offset..][..bytes.len()];
    copy.copy_from_slice(bytes);
    let model = Model::load(copy)?;
    let mut scratch = vec![0.0; model.min_scratch_len()];
    let mut out = vec![0.0; model.forecast_len()];
    model.self_test(Kernel::best(), &mut scratch, &mut out)
}

/// Gives a changed file its right length and checksum.
fn reseal(mut bytes: Vec<u8>) -> Vec<u8> {
    let length = bytes.len() as u32;
    bytes[8..12].copy_from_slice(&length.to_le_bytes());
    let sum = checksum(&bytes);
    bytes[CHECKSUM].copy_from_slice(&sum.to_le_bytes());
    bytes
}

#[test]
fn version_1_files_open_whole() {
    for (file, precision) in [
        (GATED_INT8, Precision::Int8),
        (GATED_F16, Precision::F16),
        (GATED_F32, Precision::F32),
        (MIXING_INT8, Precision::Int8),
    ] {
        assert_eq!(open(file, 0), Ok(()));
        let model = Model::load(file).unwrap();
        let grid = model.grid();
        assert_eq!(
            Vec::from_iter(model.sensor_ids()),
            ["007", "north", "south", "east", "west", "ramp", "Süd"]
        );
        assert_eq!(grid.window, 6);
        assert_eq!(grid.step_seconds, 300);
        assert_eq!(grid.zeros, Zeros::Missing);
        assert_eq!(model.horizon(), 4);
        assert_eq!(model.precision(), precision);
        assert_eq!(model.time_zone(), Some("Europe/Berlin"));
        assert_eq!(model.protocol(), Protocol::Shares);
    }
}

#[test]
fn a_starter_opens_and_takes_a_network() {
    assert_eq!(open(STARTER_INT8, 0), Ok(()));
    let starter = Model::load(STARTER_INT8).unwrap();
    assert!(starter.is_starter() && starter.stored_memory().is_none());
    assert_eq!(starter.sensor_ids().count(), 0);
    let model = starter.for_network(40, 3600, Zeros::Real).unwrap();
    assert_eq!(model.forecast_len(), 40 * 3 * 12);
    assert_eq!(model.memory_shape().unwrap().step_seconds, 3600);
    let mut scratch = vec![0.0; model.min_scratch_len()];
    let mut out = vec![0.0; model.forecast_len()];
    assert_eq!(
        model.self_test(Kernel::best(), &mut scratch, &mut out),
        Ok(())
    );

    assert_eq!(
        starter.for_network(0, 60, Zeros::Real).err(),
        Some(Error::Grid)
    );
    assert_eq!(
        starter.for_network(65_536, 60, Zeros::Real).err(),
        Some(Error::Grid)
    );
    let trained = Model::load(REMEMBERING_INT8).unwrap();
    assert_eq!(
        trained.for_network(7, 300, Zeros::Real).err(),
        Some(Error::NotAStarter)
    );
}

#[test]
fn a_version_2_file_opens_whole() {
    assert_eq!(open(REMEMBERING_INT8, 0), Ok(()));
    let model = Model::load(REMEMBERING_INT8).unwrap();
    let shape = MemoryShape {
        sensors: 7,
        horizon: 4,
        step_seconds: 300,
        zeros: Zeros::Missing,
        finds_neighbours: false,
    };
    assert_eq!(model.memory_shape(), Some(shape));
    let last_step = model.stored_memory().unwrap().time().unwrap();
    // 2024-03-02T09:15
    assert_eq!(last_step.seconds, 1_709_370_900);
    assert_eq!(model.bands(), 3);
    assert_eq!(model.with_quantiles().bands(), 11);
    assert_eq!(model.with_holidays(&[19_800]).holidays(), [19_800]);
}

#[test]
fn the_interval_does_not_depend_on_the_other_quantiles_being_asked_for() {
    for file in [REMEMBERING_INT8, THROUGHOUT_INT8] {
        assert_eq!(open(file, 0), Ok(()));
        let model = Model::load(file).unwrap();
        let mut scratch = vec![f32::NAN; model.scratch_len(1)];
        let three = forecast(&model, Kernel::best(), &mut scratch).unwrap();
        let all = forecast(&model.with_quantiles(), Kernel::best(), &mut scratch).unwrap();
        let rows = all.chunks(11 * model.horizon());
        for (three, all) in three.chunks(3 * model.horizon()).zip(rows) {
            assert_eq!(three, &all[..three.len()]);
        }
    }
}

#[test]
fn a_damaged_stored_memory_is_refused_under_a_valid_checksum() {
    let memory_start = REMEMBERING_INT8
        .windows(4)
        .position(|bytes| bytes == b"\x89FCM");
    let mut bytes = REMEMBERING_INT8.to_vec();
    bytes[memory_start.unwrap() + 100] ^= 1;
    assert!(matches!(open(&reseal(bytes), 0), Err(Error::Invalid(_))));
}

/// Firmware is built with buffers of these sizes, so they must never grow.
#[test]
fn stored_files_need_no_larger_buffers_than_before() {
    let gated = Model::load(GATED_INT8).unwrap();
    assert_eq!(gated.min_scratch_len(), 576);
    assert_eq!(gated.scratch_len(1), 3024);
    let mixing = Model::load(MIXING_INT8).unwrap();
    assert_eq!(mixing.min_scratch_len(), 528);
    assert_eq!(mixing.scratch_len(1), 2464);
    let remembering = Model::load(REMEMBERING_INT8).unwrap();
    assert_eq!(remembering.min_scratch_len(), 560);
    assert_eq!(remembering.scratch_len(1), 2848);
    assert_eq!(remembering.memory_shape().unwrap().memory_len(), 3438);
}

#[test]
fn the_header_is_as_specified() {
    let ids = "007\nnorth\nsouth\neast\nwest\nramp\nSüd".as_bytes();
    let header = [
        &[0, ids.len() as u8],
        ids,
        &[0xac, 0x02, 1, 13],
        b"Europe/Berlin",
        &[0, 0, 6, 4, 4, 16, 2, 2, 3, 1, 0, 2, 0, 1, 1, 0],
    ]
    .concat();
    let file = GATED_INT8;
    assert_eq!(file[..8], *b"\x89FCG\x01\0\0\0");
    assert_eq!(file[8..12], (file.len() as u32).to_le_bytes());
    assert_eq!(file[16..][..header.len()], header);
}

struct Scoped(usize);

impl Threads for Scoped {
    fn count(&self) -> usize {
        self.0
    }

    fn join(&self, a: impl FnOnce() + Send, b: impl FnOnce() + Send) {
        std::thread::scope(|scope| {
            scope.spawn(a);
            b();
        });
    }
}

/// Scratch memory of many sizes, which is dirty and aligned in any way.
fn check_scratch_sizes(model: &Model, kernel: Kernel, expected: &[f32]) {
    for len in (model.min_scratch_len()..model.scratch_len(1) + 50).step_by(137) {
        let offset = len % 16;
        let mut memory = vec![f32::NAN; offset + len];
        let found = forecast(model, kernel, &mut memory[offset..]).unwrap();
        assert_eq!(found, expected);
    }
}

fn check_thread_counts(model: &Model, kernel: Kernel, expected: &[f32]) {
    for threads in [2, 3, 9] {
        let mut scratch = vec![f32::NAN; model.scratch_len(threads)];
        let mut out = vec![0.0; expected.len()];
        let result = model.forecast_on(
            &Scoped(threads),
            kernel,
            &model.probe(),
            &mut scratch,
            &mut out,
        );
        assert_eq!(result, Ok(()));
        assert_eq!(out, expected);
    }
}

#[test]
fn int8_gives_the_same_bits_on_every_kernel_scratch_size_and_thread_count() {
    for file in [GATED_INT8, MIXING_INT8, REMEMBERING_INT8, THROUGHOUT_INT8] {
        let model = Model::load(file).unwrap().with_quantiles();
        let mut scratch = vec![0.0; model.scratch_len(1)];
        let expected = forecast(&model, Kernel::PORTABLE, &mut scratch).unwrap();
        for kernel in Kernel::available() {
            check_scratch_sizes(&model, kernel, &expected);
            check_thread_counts(&model, kernel, &expected);
        }
    }
}

#[test]
fn a_batch_gives_each_window_its_own_forecast_and_marks_one_that_fails() {
    let model = Model::load(MIXING_INT8).unwrap();
    let len = model.forecast_len();
    let kernel = Kernel::best();
    let histories = [30.0, 40.0, f32::NAN, 50.0, 60.0].map(|reading| [reading; 42]);
    let windows = histories.each_ref().map(|history| Window {
        history,
        ..model.probe()
    });
    for count in [1, 2, 3, 9] {
        let threads = &Scoped(count);
        let mut scratch = vec![0.0; count * model.min_scratch_len()];
        let mut out = vec![0.0; windows.len() * len];
        let result = model.forecast_batch(threads, kernel, &windows, &mut scratch, &mut out);
        assert_eq!(result, Err(Error::NotFinite));
        for (window, found) in windows.iter().zip(out.chunks(len)) {
            let mut alone = vec![0.0; len];
            match model.forecast(kernel, window, &mut scratch, &mut alone) {
                Ok(()) => assert_eq!(found, alone),
                Err(_) => assert!(found.iter().all(|value| value.is_nan())),
            }
        }
        let result = model.forecast_batch(threads, kernel, &windows, &mut scratch[1..], &mut out);
        assert_eq!(wrong_buffer(result), Some("scratch"));
    }
}

/// The name of the buffer for whose size a call was refused.
fn wrong_buffer<T>(result: Result<T, Error>) -> Option<&'static str> {
    match result {
        Err(Error::Buffer { name, .. }) => Some(name),
        _ => None,
    }
}

#[test]
fn wrong_buffers_and_impossible_readings_are_errors() {
    let model = Model::load(GATED_INT8).unwrap();
    let mut scratch = vec![0.0; model.min_scratch_len()];
    let result = forecast(&model, Kernel::best(), &mut scratch[1..]);
    assert_eq!(wrong_buffer(result), Some("scratch"));

    let mut run = |history: &[f32], out_len: usize| {
        let window = Window {
            history,
            ..model.probe()
        };
        let mut out = vec![0.0; out_len];
        model.forecast(Kernel::best(), &window, &mut scratch, &mut out)
    };
    assert_eq!(run(&[0.0; 42], 28), Ok(()));
    assert_eq!(run(&[f32::NAN; 42], 28), Err(Error::NotFinite));
    assert_eq!(wrong_buffer(run(&[1.0; 41], 28)), Some("history"));
    assert_eq!(wrong_buffer(run(&[1.0; 42], 29)), Some("out"));
}

#[test]
fn a_damaged_file_is_refused_with_its_reason() {
    let file = GATED_INT8;
    let changed = |at: usize, byte| [&file[..at], &[byte], &file[at + 1..]].concat();
    assert_eq!(open(&[], 0), Err(Error::NotAModel));
    assert_eq!(open(&changed(0, b'P'), 0), Err(Error::NotAModel));
    assert_eq!(open(&changed(4, 200), 0), Err(Error::Version(200)));
    assert_eq!(
        open(&file[..1000], 0),
        Err(Error::Length {
            expected: file.len(),
            found: 1000
        })
    );
    assert_eq!(open(file, 1), Err(Error::Misaligned));
    for at in (12..file.len()).step_by(97) {
        assert_eq!(open(&changed(at, !file[at]), 0), Err(Error::Checksum));
    }
    assert!(matches!(
        open(&reseal(file[..1000].into()), 0),
        Err(Error::Invalid(_))
    ));
    assert!(matches!(
        open(&reseal([file, &[0; 4]].concat()), 0),
        Err(Error::Invalid(_))
    ));
    assert_eq!(
        open(&reseal(changed(file.len() - 1, 0)), 0),
        Err(Error::SelfTest)
    );
}

#[test]
fn no_damage_under_a_valid_checksum_causes_a_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    let files = [&fixtures()[..], &[STARTER_INT8]].concat();
    for round in 0..3000 {
        let mut bytes = files[round / 3 % files.len()].to_vec();
        // Two rounds in three damage the header.
        let end = if round % 3 > 0 { 90 } else { bytes.len() };
        for _ in 0..random.usize(1..5) {
            let choices = [0, 1, 0x7f, 0xff, random.u8(..)];
            let byte = choices[random.usize(..choices.len())];
            bytes[random.usize(16..end)] = byte;
        }
        refused += usize::from(open(&reseal(bytes), 0).is_err());
    }
    assert!(refused > 1000, "{refused}");
}
