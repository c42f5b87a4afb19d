//! A memory that finds neighbours.

use fcgaga_runtime::memory::Traits;
use fcgaga_runtime::{Memory, MemoryShape, Time, Zeros};

type Owned = Memory<Vec<u32>>;

const STEP: i64 = 300;

fn empty(sensors: usize) -> Owned {
    let shape = MemoryShape {
        sensors,
        horizon: 12,
        step_seconds: STEP as u32,
        zeros: Zeros::Missing,
        finds_neighbours: true,
    };
    Memory::new(shape, vec![0; shape.memory_len()]).unwrap()
}

fn time(step: usize) -> Time {
    Time {
        seconds: 1_704_067_200 + step as i64 * STEP,
        offset: 0,
    }
}

/// A number from -1 to 1 that looks random.
fn noise(source: usize, step: usize) -> f32 {
    let mut bits = (source as u64) << 32 | step as u64;
    for _ in 0..2 {
        bits = (bits ^ bits >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }
    (bits >> 40) as f32 / (1 << 23) as f32 - 1.0
}

/// Sensor `n` lies on road `n % roads`. A road's sensors share its traffic, and have some noise of their own.
fn reading(sensor: usize, roads: usize, step: usize) -> f32 {
    50.0 + 10.0 * noise(sensor % roads, step) + 3.0 * noise(sensor + 100_000, step)
}

fn after(steps: usize, sensors: usize, reading: impl Fn(usize, usize) -> f32) -> Owned {
    let mut memory = empty(sensors);
    for step in 0..steps {
        let row = Vec::from_iter((0..sensors).map(|sensor| reading(sensor, step)));
        memory.update(time(step), &row, &[]).unwrap();
    }
    memory
}

/// The rows of a sensor's neighbours that move closely with it.
fn close_neighbours(memory: &Owned, sensor: usize) -> Vec<usize> {
    let recall = memory.recall();
    let close = recall
        .neighbours(sensor)
        .filter(|&(_, correlation)| correlation > 0.6);
    let mut rows = Vec::from_iter(close.map(|(row, _)| row));
    rows.sort_unstable();
    rows
}

#[test]
fn within_a_day_each_sensor_has_found_the_others_on_its_road() {
    let memory = after(288, 60, |sensor, step| reading(sensor, 15, step));
    for sensor in 0..60 {
        let on_its_road = (sensor % 15..60)
            .step_by(15)
            .filter(|&other| other != sensor);
        assert_eq!(
            close_neighbours(&memory, sensor),
            Vec::from_iter(on_its_road)
        );
    }
}

#[test]
fn a_large_network_is_searched_block_by_block() {
    // Each sensor's one partner lies 600 rows away, often in the other block.
    let memory = after(300, 1200, |sensor, step| reading(sensor, 600, step));
    for sensor in 0..1200 {
        assert_eq!(close_neighbours(&memory, sensor), [(sensor + 600) % 1200]);
    }
}

#[test]
fn a_sensor_learns_that_its_traffic_arrives_from_a_neighbour() {
    // A slow wave passes sensor 0, and three steps later sensor 1.
    let wave = |step: usize| (0..12).map(|back| noise(7, step + back)).sum::<f32>();
    let speed = |sensor: usize, step: usize| 50.0 + 3.0 * wave(step + 3 - 3 * sensor);
    let mut memory = after(3000, 2, speed);
    let mut missed = 0.0;
    let mut changed = 0.0;
    for step in 3000..3200 {
        memory
            .update(time(step), &[speed(0, step), speed(1, step)], &[])
            .unwrap();
        let change = speed(1, step + 3) - speed(1, step);
        missed += (change - memory.recall().nearby(1).distances[1]).abs();
        changed += change.abs();
    }
    assert!(missed < 0.6 * changed, "{missed} of {changed}");
}

#[test]
fn the_order_of_the_sensors_does_not_matter() {
    let forwards = after(300, 20, |sensor, step| reading(sensor, 4, step));
    let backwards = after(300, 20, |sensor, step| reading(19 - sensor, 4, step));
    for sensor in 0..20 {
        let one = forwards.recall().nearby(sensor);
        assert_eq!(
            one.values(),
            backwards.recall().nearby(19 - sensor).values()
        );
    }
}

#[test]
fn steps_that_are_left_out_count_as_silent() {
    let is_silent = |step: usize| (100..140).contains(&step) || step.is_multiple_of(17);
    let with_gaps = after(200, 6, |sensor, step| {
        if is_silent(step) {
            f32::NAN
        } else {
            reading(sensor, 2, step)
        }
    });
    let mut skipping = empty(6);
    for step in (0..200).filter(|&step| !is_silent(step)) {
        let row = [0, 1, 2, 3, 4, 5].map(|sensor| reading(sensor, 2, step));
        skipping.update(time(step), &row, &[]).unwrap();
    }
    assert_eq!(skipping, with_gaps);
}

#[test]
fn neighbours_are_carried_over_to_their_new_rows() {
    let old = after(150, 700, |sensor, step| reading(sensor, 350, step));
    // The order is turned round, sensor 0 has gone, and a new one has the last row.
    let mut new = empty(700);
    new.carry_over(&old, |row| (row < 699).then(|| 699 - row))
        .unwrap();
    assert_eq!(close_neighbours(&new, 0), [350]);
    assert_eq!(close_neighbours(&new, 600), [250]);
    assert_eq!(close_neighbours(&old, 350), [0]);
    assert_eq!(close_neighbours(&new, 349), []);
    assert_eq!(new.recall().neighbours(699).count(), 0);
}

#[test]
fn it_is_carried_over_to_and_from_a_memory_without_neighbours() {
    let with = after(50, 4, |sensor, step| reading(sensor, 2, step));
    let shape = MemoryShape {
        finds_neighbours: false,
        ..with.shape()
    };
    let mut without = Memory::new(shape, vec![0; shape.memory_len()]).unwrap();
    without.carry_over(&with, Some).unwrap();
    assert_eq!(
        Memory::restore(without.save(), [0; 4096]).unwrap().shape(),
        shape
    );
    let mut again = empty(4);
    again.carry_over(&without, Some).unwrap();
    assert_eq!(
        Memory::restore(again.save(), [0; 4096]).unwrap().shape(),
        with.shape()
    );
    assert_eq!(
        again.recall().traits(3).level,
        with.recall().traits(3).level
    );
}

#[test]
fn wild_readings_leave_it_finite() {
    let wild = [
        1e30,
        1e-38,
        -1e30,
        f32::MAX,
        f32::INFINITY,
        1e-45,
        5.0,
        f32::NAN,
    ];
    let memory = after(600, 8, |sensor, step| {
        wild[(step / (1 + sensor * 9) + sensor) % 8] * noise(sensor, step)
    });
    for sensor in 0..8 {
        let nearby = memory.recall().nearby(sensor);
        assert!(
            nearby.values().iter().all(|value| value.is_finite()),
            "{nearby:?}"
        );
    }
}

#[test]
fn no_memory_is_the_same_as_an_empty_one() {
    let memory = empty(1);
    assert_eq!(memory.recall().traits(0), Traits::UNKNOWN);
    assert!(
        memory
            .recall()
            .nearby(0)
            .values()
            .iter()
            .all(|&value| value == 0.0)
    );
}

#[test]
fn its_size_and_its_bits_are_the_same_on_every_cpu() {
    let mut memory = after(300, 5, |sensor, step| reading(sensor, 2, step));
    assert_eq!(
        (empty(2).shape().memory_len() - empty(1).shape().memory_len()) * 4,
        2976
    );
    let checksum = u32::from_le_bytes(memory.save()[12..16].try_into().unwrap());
    assert_eq!(checksum, 1_989_120_579);
}
