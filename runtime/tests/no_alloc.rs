//! Nothing is allocated from loading a model to its forecast.
#![allow(unsafe_code)] // An allocator cannot be written without it.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use fcgaga_runtime::{Distribution, History, Kernel, Memory, Model, Time, Zeros};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

fn at(seconds: i64) -> Time {
    Time { seconds, offset: 0 }
}

/// Goes from a file and single readings to a forecast, on every kernel.
fn load_and_forecast(file: &[u8]) {
    let mut memory = [0.0; 256];
    let mut scratch = [0.0; 8192];
    let mut out = [0.0; 128];
    let model = Model::load(file).unwrap();
    let out = &mut out[..model.forecast_len()];
    let mut history = History::new(model.grid(), at(0), &mut memory).unwrap();
    for step in 0..20 {
        let time = at(step * i64::from(model.grid().step_seconds));
        for id in model.sensor_ids() {
            let sensor = model.sensor_index(id).unwrap();
            history.push(sensor, time, 60.0 - step as f32).unwrap();
        }
    }
    let window = history.window().unwrap();
    for kernel in Kernel::available() {
        model.self_test(kernel, &mut scratch, out).unwrap();
        model.forecast(kernel, &window, &mut scratch, out).unwrap();
        assert!(out.iter().all(|&value| value != 0.0));
    }
}

/// Keeps a live memory, saves and restores it, and asks for a chance.
fn remember_and_forecast(model: &Model) {
    let kernel = Kernel::best();
    let mut history_buffer = [0.0; 256];
    let mut scratch = [0.0; 8192];
    let mut out = [0.0; 512];
    let model = model.with_quantiles();
    let out = &mut out[..model.forecast_len()];
    let mut history = History::new(model.grid(), at(0), &mut history_buffer).unwrap();
    let mut memory = Memory::new(model.memory_shape().unwrap(), [0; 4096]).unwrap();
    for step in 1..40 {
        let time = at(step * i64::from(model.grid().step_seconds));
        model
            .advance(kernel, &mut history, &mut memory, time, &mut scratch, out)
            .unwrap();
        history.push(0, time, 60.0 - step as f32).unwrap();
    }
    let restored = Memory::restore(memory.save(), [0; 4096]).unwrap();
    let model = model.with_memory(&restored).unwrap();
    let window = history.window().unwrap();
    model.forecast(kernel, &window, &mut scratch, out).unwrap();
    let bands = &out[..model.bands() * model.horizon()];
    let distribution = Distribution::new(bands, model.horizon(), 0).unwrap();
    assert!(distribution.chance_below(1000.0) > 0.99);
}

#[test]
fn nothing_is_allocated_by_a_live_memory() {
    let model = Model::load(common::REMEMBERING_INT8).unwrap();
    assert_eq!(allocations(|| remember_and_forecast(&model)), 0);
}

#[test]
fn nothing_is_allocated_by_a_starter() {
    let work = || {
        let starter = Model::load(common::STARTER_INT8).unwrap();
        remember_and_forecast(&starter.for_network(3, 60, Zeros::Missing).unwrap());
    };
    assert_eq!(allocations(work), 0);
}

#[test]
fn the_counter_sees_an_allocation() {
    assert_eq!(allocations(|| drop(black_box(Box::new(1)))), 1);
}

#[test]
fn nothing_is_allocated_from_load_to_forecast() {
    for file in common::fixtures() {
        assert_eq!(allocations(|| load_and_forecast(file)), 0);
    }
}
