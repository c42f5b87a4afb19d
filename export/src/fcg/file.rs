//! The file's parts in their order.

use fcgaga_networks::fc_gaga::Edges;
use fcgaga_runtime::Precision;
use fcgaga_runtime::format::{Extension, GraphKind, Header, LayerHeader, MEMORY_VERSION, VERSION};
use fcgaga_series::Unit;

use crate::error::Error;
use crate::fcg::pack::Packer;
use crate::fcg::{gated, mixing, probe, time_gate};
use crate::weights::Weights;

impl Weights {
    /// The model as a `.fcg` file.
    pub fn to_fcg(&self, precision: Precision) -> Result<Vec<u8>, Error> {
        self.require_fc_gaga("a .fcg file")?;
        let model = self.architecture();
        let remembers = self.signature().remembers;
        let is_extended = remembers || self.signature().unit.is_some();
        let version = if is_extended { MEMORY_VERSION } else { VERSION };
        let header = header(self, precision, version);
        let mut out = Packer::new(version, &header, is_int8_throughout(self, precision));
        if remembers {
            mixing::write_memory(&mut out, self.signature());
        }
        if model.mixing.is_some() {
            mixing::write_data(&mut out, self);
        }
        for layer in 0..model.layers.len() {
            time_gate::write(&mut out, self, layer)?;
            match model.mixing {
                Some(settings) => mixing::write_layer(&mut out, self, settings, layer, precision)?,
                None => gated::write_layer(&mut out, self, layer, precision)?,
            }
        }
        probe::write(&mut out, self)?;
        out.seal()
    }
}

/// A model without a memory is written as the first release wrote it. A starter's own inputs span
/// too wide a range for a byte.
fn is_int8_throughout(weights: &Weights, precision: Precision) -> bool {
    let mixing = weights.architecture().mixing;
    precision == Precision::Int8 && mixing.is_some_and(|mixing| mixing.memory && !mixing.starter)
}

fn header(weights: &Weights, precision: Precision, version: u32) -> Vec<u8> {
    let model = weights.architecture();
    let signature = weights.signature();
    let layer = |index: usize| LayerHeader {
        time_gate: model.time_gate(index),
        graph: match model.layers[index] {
            Edges::Attention => GraphKind::Soft,
            Edges::Mixing => GraphKind::Mixing,
            _ => GraphKind::Hard,
        },
    };
    let header = Header {
        precision,
        ids: &signature.sensors.join("\n"),
        step_seconds: signature.step_seconds,
        time_zone: signature.time_zone.as_deref(),
        zeros: signature.zeros,
        protocol: signature.protocol,
        window: signature.window,
        horizon: signature.horizon,
        embedding: model.embedding,
        hidden: model.hidden,
        blocks: model.blocks,
        block_depth: model.block_depth,
        layers: (0..model.layers.len()).map(layer).collect(),
        mixing: model.mixing.map(|mixing| mixing.sizes(signature)),
        extension: Extension {
            unit: signature.unit.as_ref().map(Unit::name),
            no_memory: !signature.remembers,
            int8_throughout: is_int8_throughout(weights, precision),
        },
    };
    let bytes = match version {
        VERSION => postcard::to_allocvec(&header),
        _ => postcard::to_allocvec(&(&header, header.extension)),
    };
    bytes.expect("a header is plain data")
}
