//! Tensors as the runtime reads them.

use fcgaga_runtime::Precision;
use fcgaga_runtime::format::{self, ALIGN, CHECKSUM, GROUP, LANES, MAGIC, PANEL, padded};
use half::f16;

use crate::error::Error;
use crate::fcg::dense::Dense;
use crate::fcg::quantiser::Column;

/// A file that grows by one tensor at a time.
#[derive(Clone)]
pub struct Packer {
    bytes: Vec<u8>,
    /// Whether the header says that the model is int8 throughout.
    pub throughout: bool,
}

impl Packer {
    /// A file with its header, and with room for its length and its checksum.
    pub fn new(version: u32, header: &[u8], throughout: bool) -> Self {
        let mut bytes = [MAGIC, version.to_le_bytes()].concat();
        bytes.resize(CHECKSUM.end, 0);
        bytes.extend(header);
        Self { bytes, throughout }
    }

    /// How the small matrices are stored: the forecasts, and the time gates' effects.
    pub fn small_precision(&self) -> Precision {
        if self.throughout {
            Precision::Int8
        } else {
            Precision::F32
        }
    }

    /// Fills in the length and the checksum.
    pub fn seal(self) -> Result<Vec<u8>, Error> {
        let mut file = self.bytes;
        format::seal(&mut file).map_err(|_| fcgaga_networks::Error::Limit {
            what: "the file's size in bytes",
            found: file.len(),
            most: u32::MAX as usize,
        })?;
        Ok(file)
    }

    pub fn tensor<T: bytemuck::Pod>(&mut self, values: &[T]) {
        let start = self.bytes.len().next_multiple_of(ALIGN);
        self.bytes.resize(start, 0);
        self.bytes.extend_from_slice(bytemuck::cast_slice(values));
    }

    /// A matrix with rows of `width`, each padded to whole strips.
    pub fn padded_rows(&mut self, values: &[f32], width: usize) {
        let mut rows = Vec::new();
        for row in values.chunks(width) {
            rows.extend(row);
            rows.resize(padded(rows.len()), 0.0_f32);
        }
        self.tensor(&rows);
    }

    /// A matrix, its scales if it is quantised, and its bias.
    pub fn dense(&mut self, precision: Precision, dense: &Dense) -> Result<(), Error> {
        let outputs = padded(dense.rows.iter().map(Vec::len).max().unwrap_or(0));
        let mut bias = dense.bias.clone();
        bias.resize(outputs, 0.0);
        match precision {
            Precision::Int8 => {
                let quantise = if self.throughout {
                    Column::bounded
                } else {
                    Column::nearest
                };
                let columns = Vec::from_iter((0..outputs).map(|output| quantise(dense, output)));
                self.tensor(&bytes_in_storage_order(&columns, dense.rows.len()));
                self.tensor(&Vec::from_iter(columns.iter().map(|column| column.scale)));
                for (output, bias) in bias.iter_mut().enumerate() {
                    *bias += columns[output].typical_loss(dense, output);
                }
            }
            Precision::F16 => self.tensor(&half_bits(&in_storage_order(dense, outputs))?),
            _ => self.tensor(&in_storage_order(dense, outputs)),
        }
        self.tensor(&bias);
        Ok(())
    }
}

/// Visits each word of each output in the order of storage: `[panel][word][output in the panel]`.
/// A word is one float, or the bytes of [`GROUP`] inputs.
fn for_each_word(outputs: usize, words: usize, mut visit: impl FnMut(usize, usize)) {
    let panel = PANEL * LANES;
    for first in (0..outputs).step_by(panel) {
        for word in 0..words {
            for output in first..outputs.min(first + panel) {
                visit(word, output);
            }
        }
    }
}

fn in_storage_order(dense: &Dense, outputs: usize) -> Vec<f32> {
    let mut weights = Vec::new();
    for_each_word(outputs, dense.rows.len(), |input, output| {
        weights.push(dense.weight(input, output));
    });
    weights
}

fn half_bits(weights: &[f32]) -> Result<Vec<u16>, Error> {
    let mut bits = Vec::new();
    for &weight in weights {
        let half = f16::from_f32(weight);
        if half.is_infinite() {
            return Err(Error::BeyondF16(weight));
        }
        bits.push(half.to_bits());
    }
    Ok(bits)
}

/// The inputs of a word lie a strip apart.
fn bytes_in_storage_order(columns: &[Column], inputs: usize) -> Vec<i8> {
    let words = inputs.div_ceil(GROUP * LANES) * LANES;
    let mut bytes = Vec::new();
    for_each_word(columns.len(), words, |word, output| {
        let first_input = word / LANES * GROUP * LANES + word % LANES;
        for place in 0..GROUP {
            bytes.push(columns[output].bytes[first_input + place * LANES]);
        }
    });
    bytes
}
