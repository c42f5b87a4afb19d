//! ONNX files. The learned tensors are initialisers under their own names, so they can be read back.
//! What depends only on them is left to the engines' constant folding, so the file holds each once.

mod gated;
mod graph;
mod layer;
mod mixing;

use prost::Message;
use tract_onnx::pb::{ModelProto, OperatorSetIdProto, StringStringEntryProto, tensor_proto::DataType};

use crate::metadata::{self, Metadata};
use crate::{Array, Arrays, Error, Weights};

const OPSET: i64 = 17;
/// The version of the container that goes with [`OPSET`].
const IR_VERSION: i64 = 8;

impl Weights {
    /// The model as an ONNX file.
    pub fn to_onnx(&self) -> Vec<u8> {
        let model = ModelProto {
            ir_version: IR_VERSION,
            opset_import: vec![OperatorSetIdProto { domain: String::new(), version: OPSET }],
            producer_name: "fcgaga".into(),
            producer_version: env!("CARGO_PKG_VERSION").into(),
            graph: Some(
                self.architecture().mixing.map_or_else(|| gated::build(self), |mixing| mixing::build(self, mixing)),
            ),
            metadata_props: vec![StringStringEntryProto { key: metadata::KEY.into(), value: Metadata::json(self) }],
            ..ModelProto::default()
        };
        model.encode_to_vec()
    }

    /// Reads the weights from a file that [`Self::to_onnx`] wrote.
    pub fn from_onnx(file: &[u8]) -> Result<Self, Error> {
        let unreadable = |cause: String| Error::Unreadable { format: "ONNX", cause };
        let model = ModelProto::decode(file).map_err(|error| unreadable(error.to_string()))?;
        let graph = model.graph.ok_or_else(|| unreadable("it has no graph".into()))?;
        let entry = model.metadata_props.iter().find(|entry| entry.key == metadata::KEY);
        let metadata = Metadata::parse(&entry.ok_or_else(|| Error::Metadata("there is none".into()))?.value)?;
        let mut arrays = Arrays::new();
        for tensor in graph
            .initializer
            .into_iter()
            .filter(|tensor| tensor.name.starts_with("layers.") || tensor.name.starts_with("data."))
        {
            if tensor.data_type != DataType::Float as i32 {
                return Err(Error::NotF32(tensor.name));
            }
            let shape = tensor.dims.iter().map(|&size| size.try_into().unwrap_or(0)).collect();
            let mut array = Array::from_le_bytes(shape, &tensor.raw_data);
            array.values.extend(tensor.float_data);
            arrays.insert(tensor.name, array);
        }
        metadata.into_weights(arrays)
    }
}
