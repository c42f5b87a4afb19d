//! What an ONNX file reads and writes, wherever it was made.

use std::borrow::Cow;

use fcgaga_networks::{Input, check_signature};
use fcgaga_runtime::context::plausible;
use fcgaga_series::{MemoryInputs, Signature};
use prost::Message;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::tensor_shape_proto::{Dimension, dimension};
use tract_onnx::pb::{GraphProto, ValueInfoProto, type_proto};

use crate::error::Error;
use crate::metadata::Metadata;
use crate::onnx::file::{OnnxFile, decode_model};
use crate::onnx::graph::{OUTPUTS, QUANTILES, data_type, value_info};
use crate::onnx::sensor_axis::fix_free_sensors;
use crate::weights::{Weights, check_memory};

const MEMORY_INPUTS: [&str; 2] = [MemoryInputs::TABLE, MemoryInputs::HOLIDAYS];

/// A file's inputs and outputs, checked to be ours.
#[derive(Clone, Debug)]
pub struct Interface {
    /// What the model reads and writes.
    pub signature: Signature,
    /// Whether the file is a starter, and the signature's network only stands in. Any other can take its place.
    pub is_starter: bool,
    /// 3 where it has intervals, otherwise 1.
    pub bands: usize,
    /// As `Model::plausible` in the runtime.
    pub plausible: Option<[f32; 2]>,
    /// The inputs that come from a batch's windows, in the file's order.
    pub inputs: Vec<Input>,
    /// Whether it takes only one window at a time.
    pub is_single: bool,
}

impl Interface {
    /// `data` gives the sensors, the step and the rule for zeros, where the file's metadata does not.
    /// Without it, a starter gets one sensor and a step of five minutes.
    pub fn read(bytes: &[u8], data: Option<&Signature>) -> Result<Self, Error> {
        let file = OnnxFile::decode(bytes)?;
        let mut metadata = Metadata::parse(file.metadata.as_deref())?;
        let mut declared_inputs = required_inputs(&file.graph);
        let declared_outputs = Vec::from_iter(file.graph.output.iter().map(Declared::from));

        let history = find(&declared_inputs, Input::History.name(), "input")?;
        let forecast = find(&declared_outputs, OUTPUTS[0], "output")?;
        metadata.fill_steps(history.last_size(), forecast.last_size());
        if let Some(data) = data {
            metadata.fill_from_data(data);
        }
        let signature = metadata.into_signature()?;
        let is_starter = signature.is_starter();
        let signature = signature.with_stand_in_network();
        check_signature(&signature)?;
        check_memory(&signature)?;

        if signature.remembers {
            // Our engines always give these, so they need no defaults.
            declared_inputs.retain(|declared| !MEMORY_INPUTS.contains(&declared.name.as_str()));
        }
        let mut inputs = Vec::new();
        for declared in &declared_inputs {
            let input = known_input(&declared.name, &signature)?;
            declared.check(data_type(input), &input.sizes(&signature), &signature)?;
            inputs.push(input);
        }
        let bands = bands(&declared_outputs);
        let sizes = [signature.sensors.len(), signature.horizon];
        for band in &bands {
            band.check(DataType::Float, &sizes, &signature)?;
        }
        let mut used = declared_inputs.iter().chain(bands.iter().copied());
        Ok(Self {
            signature,
            is_starter,
            bands: bands.len(),
            plausible: plausible_readings(file),
            inputs,
            is_single: used.any(Declared::has_fixed_batch),
        })
    }

    /// The signature that the file states, which for a starter has no network.
    pub fn own_signature(&self) -> Signature {
        if self.is_starter {
            Signature::of_starter(self.signature.window, self.signature.horizon)
        } else {
            self.signature.clone()
        }
    }

    /// The file as our engines run it. Where the model has a memory, that must then be given, and
    /// the quantiles are a further output.
    pub fn for_engine<'a>(&self, bytes: &'a [u8]) -> Result<Cow<'a, [u8]>, Error> {
        if !self.signature.remembers {
            return Ok(bytes.into());
        }
        let mut model = decode_model(bytes)?;
        let graph = model.graph.get_or_insert_default();
        graph
            .initializer
            .retain(|tensor| !MEMORY_INPUTS.contains(&tensor.name.as_str()));
        fix_free_sensors(graph, self.signature.sensors.len());
        let width = fcgaga_runtime::QUANTILES.len() * self.signature.horizon;
        let sizes = [self.signature.sensors.len(), width];
        graph.output.retain(|output| output.name != QUANTILES);
        graph
            .output
            .push(value_info(QUANTILES, DataType::Float, &sizes, ""));
        Ok(model.encode_to_vec().into())
    }
}

/// The inputs that no initializer fills.
fn required_inputs(graph: &GraphProto) -> Vec<Declared> {
    let is_filled = |name: &str| graph.initializer.iter().any(|tensor| tensor.name == name);
    let required = graph.input.iter().filter(|input| !is_filled(&input.name));
    required.map(Declared::from).collect()
}

fn find<'a>(all: &'a [Declared], name: &str, kind: &str) -> Result<&'a Declared, Error> {
    let found = all.iter().find(|declared| declared.name == name);
    found.ok_or_else(|| {
        let names = Vec::from_iter(all.iter().map(|declared| format!("{:?}", declared.name)));
        let names = names.join(", ");
        Error::Foreign(format!("it has no {kind} called `{name}`, but {names}"))
    })
}

/// The input of that name, if a model with this signature can have it.
fn known_input(name: &str, signature: &Signature) -> Result<Input, Error> {
    let named = Input::ALL.into_iter().find(|input| input.name() == name);
    let possible = named.filter(|input| !input.sizes(signature).contains(&0));
    possible.ok_or_else(|| Error::Foreign(format!("it asks for an unknown input, {name:?}")))
}

/// The forecast, and its bounds if both are there.
fn bands(outputs: &[Declared]) -> Vec<&Declared> {
    let output = |name: &&str| outputs.iter().find(|output| output.name == *name);
    let mut bands = Vec::from_iter(OUTPUTS.iter().filter_map(output));
    if bands.len() < OUTPUTS.len() {
        bands.truncate(1);
    }
    bands
}

/// Only a mixing model whose weights can be read back knows them.
fn plausible_readings(file: OnnxFile) -> Option<[f32; 2]> {
    let weights = Weights::from_onnx_file(file).ok()?;
    weights
        .design()
        .fc_gaga()?
        .mixing
        .filter(|mixing| !mixing.starter)?;
    let centres = weights.data("centre").iter().copied();
    let spreads = weights.data("spread").iter().copied();
    Some(plausible(weights.data("floor")[0], centres.zip(spreads)))
}

/// An input or an output, as the file declares it.
struct Declared {
    name: String,
    data_type: Option<i32>,
    /// Absent where the file gives no shape. A free axis has no size.
    sizes: Option<Vec<Option<usize>>>,
}

impl From<&ValueInfoProto> for Declared {
    fn from(value: &ValueInfoProto) -> Self {
        let kind = value.r#type.as_ref().and_then(|kind| kind.value.as_ref());
        let tensor = kind.map(|type_proto::Value::TensorType(tensor)| tensor);
        let shape = tensor.and_then(|tensor| tensor.shape.as_ref());
        let size = |axis: &Dimension| match axis.value {
            Some(dimension::Value::DimValue(size @ 1..)) => Some(size as usize),
            _ => None,
        };
        Self {
            name: value.name.clone(),
            data_type: tensor.map(|tensor| tensor.elem_type),
            sizes: shape.map(|shape| shape.dim.iter().map(size).collect()),
        }
    }
}

impl Declared {
    fn last_size(&self) -> Option<usize> {
        *self.sizes.as_ref()?.last()?
    }

    fn has_fixed_batch(&self) -> bool {
        matches!(self.sizes.as_deref(), Some([Some(_), ..]))
    }

    /// `expected` has the sizes after the batch axis, which must be free or 1.
    fn check(
        &self,
        kind: DataType,
        expected: &[usize],
        signature: &Signature,
    ) -> Result<(), Error> {
        let name = &self.name;
        if self.data_type != Some(kind as i32) {
            let word = match kind {
                DataType::Int64 => "int64",
                _ => "float32",
            };
            return Err(Error::Foreign(format!("`{name}` must be {word}")));
        }
        let Some(sizes) = &self.sizes else {
            return Ok(());
        };
        let of_one_window = [&[1], expected].concat();
        let fits =
            |(size, wanted): (&Option<usize>, &usize)| size.is_none_or(|size| size == *wanted);
        if sizes.len() == of_one_window.len() && sizes.iter().zip(&of_one_window).all(fits) {
            return Ok(());
        }
        let word = |size: &Option<usize>| size.map_or("free".into(), |size| size.to_string());
        let found = Vec::from_iter(sizes.iter().map(word)).join(", ");
        let expected = Vec::from_iter(expected.iter().map(usize::to_string)).join(", ");
        let sensors = signature.sensors.len();
        Err(Error::Foreign(format!(
            "`{name}` has shape [{found}], and for {sensors} sensors it must be [batch, {expected}]"
        )))
    }
}
