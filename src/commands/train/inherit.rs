//! Moves what an FC-GAGA model has learned into one that has other sensors.

use anyhow::Result;
use fcgaga_export::{Array, Arrays, Weights};

use super::join::old_rows;

/// For each place on an axis of the new tensor, its place in the old one.
type Sources = Vec<Option<usize>>;

/// How the sensors of two models match.
struct Heir<'a> {
    old: &'a Weights,
    /// For each new sensor, its old row.
    rows: Sources,
}

/// `untrained`, with all that `init` has learned and measured of the sensors that both have.
pub fn inherit(untrained: Weights, init: &Weights) -> Result<Weights> {
    let design = untrained.design().clone();
    let signature = untrained.signature().clone();
    let heir = Heir {
        old: init,
        rows: old_rows(&init.signature().sensors, &signature.sensors),
    };
    let mut arrays = untrained.into_arrays();
    for (name, array) in &mut arrays {
        if !holds_neighbours(name) {
            heir.copy(name, array);
        }
    }
    heir.keep_neighbours(&mut arrays);
    Ok(Weights::new(design, signature, arrays)?)
}

fn holds_neighbours(name: &str) -> bool {
    name == "data.neighbours" || name.ends_with(".mixing")
}

impl Heir<'_> {
    fn copy(&self, name: &str, new: &mut Array) {
        let old = &self.old.arrays()[name];
        let same = |axis: usize| Vec::from_iter((0..old.shape[axis]).map(Some));
        let is_gated = self.old.architecture().mixing.is_none();
        let own_name = name.rsplit('.').next().unwrap_or(name);
        match own_name {
            "centre" | "spread" | "ratio" => copy_cells(old, new, &[Some(0)], &self.rows),
            "embedding" | "source_embedding" | "from_hubs" | "profile" => {
                copy_cells(old, new, &self.rows, &same(1));
            }
            "to_hubs" => copy_cells(old, new, &same(0), &self.rows),
            "edges" => copy_cells(old, new, &self.rows, &self.rows),
            _ if is_gated && name.ends_with("hidden.0.weight") => {
                // A new sensor is not heard until training finds a use for it.
                new.values.fill(0.0);
                copy_cells(old, new, &self.z_sources(old.shape[0]), &same(1));
            }
            _ if is_gated && name.ends_with("backcast.weight") => {
                copy_cells(old, new, &same(0), &self.z_sources(old.shape[1]));
            }
            _ if is_gated && name.ends_with("backcast.bias") => {
                copy_cells(old, new, &[Some(0)], &self.z_sources(old.shape[0]));
            }
            _ => new.values.clone_from(&old.values),
        }
    }

    /// In a gated layer, Z has the sensor's own steps, each sensor's gated steps, and the embedding.
    fn z_sources(&self, old_width: usize) -> Sources {
        let embedding_start = old_width - self.old.architecture().embedding;
        let steps = embedding_start / (self.old.signature().sensors.len() + 1);
        let mut sources = Vec::from_iter((0..steps).map(Some));
        for row in &self.rows {
            sources.extend((0..steps).map(|step| row.map(|row| (row + 1) * steps + step)));
        }
        sources.extend((embedding_start..old_width).map(Some));
        sources
    }

    /// A sensor that stays keeps its neighbours that stay, with their weights. Its other places go to
    /// the neighbours that were found in the new data, with its lowest weight.
    fn keep_neighbours(&self, arrays: &mut Arrays) {
        let Some(mut neighbours) = arrays.remove("data.neighbours") else {
            return;
        };
        let mut new_rows = vec![None; self.old.signature().sensors.len()];
        for (sensor, row) in self.rows.iter().enumerate() {
            if let Some(row) = *row {
                new_rows[row] = Some(sensor as f32);
            }
        }
        let old_neighbours = self.old.arrays()["data.neighbours"].rows();
        let count = neighbours.shape[1];
        for (sensor, found) in neighbours.values.chunks_mut(count).enumerate() {
            let Some(row) = self.rows[sensor] else {
                continue;
            };
            let moved = old_neighbours[row]
                .iter()
                .map(|&old| new_rows[old as usize]);
            let ranks = merge_neighbours(found, &Vec::from_iter(moved));
            for (name, logits) in arrays.iter_mut().filter(|(name, _)| holds_neighbours(name)) {
                let heads = logits.shape[0] / self.rows.len();
                let old = &self.old.arrays()[name];
                for head in 0..heads {
                    let old = &old.values[(row * heads + head) * old.shape[1]..][..old.shape[1]];
                    let new = &mut logits.values[(sensor * heads + head) * count..][..count];
                    copy_logits(old, new, &ranks);
                }
            }
        }
        arrays.insert("data.neighbours".into(), neighbours);
    }
}

/// Puts the `old` neighbours that still exist first in `found`, and returns each place's old rank.
fn merge_neighbours(found: &mut [f32], old: &[Option<f32>]) -> Sources {
    let mut merged = Vec::new();
    for (rank, neighbour) in old.iter().enumerate() {
        merged.extend(neighbour.map(|neighbour| (neighbour, Some(rank))));
    }
    let others = found
        .iter()
        .filter(|&&neighbour| !old.contains(&Some(neighbour)));
    merged.extend(others.map(|&neighbour| (neighbour, None)));
    let mut ranks = vec![None; found.len()];
    for (place, (neighbour, rank)) in merged.into_iter().take(found.len()).enumerate() {
        found[place] = neighbour;
        ranks[place] = rank;
    }
    ranks
}

fn copy_logits(old: &[f32], new: &mut [f32], ranks: &Sources) {
    let lowest = old.iter().copied().fold(f32::MAX, f32::min);
    for (logit, rank) in new.iter_mut().zip(ranks) {
        *logit = rank.map_or(lowest, |rank| old[rank]);
    }
}

/// Copies the cells whose row and column both have a source. A vector is one row.
fn copy_cells(old: &Array, new: &mut Array, rows: &[Option<usize>], columns: &[Option<usize>]) {
    let old_width = old.shape[old.shape.len() - 1];
    for (new_row, row) in new.values.chunks_mut(columns.len()).zip(rows) {
        let Some(row) = row else { continue };
        for (cell, column) in new_row.iter_mut().zip(columns) {
            if let Some(column) = column {
                *cell = old.values[row * old_width + column];
            }
        }
    }
}
