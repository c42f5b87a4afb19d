//! The sensors' axis in a starter's file, which has no fixed size.

use fcgaga_networks::Input;
use fcgaga_series::MemoryInputs;
use tract_onnx::pb::tensor_shape_proto::{Dimension, dimension};
use tract_onnx::pb::{GraphProto, ValueInfoProto, type_proto};

use crate::onnx::graph::OUTPUTS;

/// Frees the axis in every input and output that has it.
pub fn free_sensors(graph: &mut GraphProto) {
    for value in graph.input.iter_mut().chain(&mut graph.output) {
        // The memory that is there by default has one column, which serves all sensors.
        let name = match value.name.as_str() {
            MemoryInputs::TABLE => "sensors_or_1",
            _ => "sensors",
        };
        if let Some(axis) = sensor_axis(value) {
            axis.value = Some(dimension::Value::DimParam(name.into()));
        }
    }
}

/// Gives the axis a size, wherever it has none.
pub fn fix_free_sensors(graph: &mut GraphProto, sensors: usize) {
    for value in graph.input.iter_mut().chain(&mut graph.output) {
        let is_free =
            |axis: &&mut Dimension| matches!(axis.value, Some(dimension::Value::DimParam(_)));
        if let Some(axis) = sensor_axis(value).filter(is_free) {
            axis.value = Some(dimension::Value::DimValue(sensors as i64));
        }
    }
}

/// In all values that have it, it is the second axis.
fn sensor_axis(value: &mut ValueInfoProto) -> Option<&mut Dimension> {
    let inputs = [
        Input::History.name(),
        Input::Observed.name(),
        MemoryInputs::TABLE,
    ];
    let name = value.name.as_str();
    if !inputs.contains(&name) && !OUTPUTS.contains(&name) {
        return None;
    }
    let type_proto::Value::TensorType(tensor) = value.r#type.as_mut()?.value.as_mut()?;
    tensor.shape.as_mut()?.dim.get_mut(1)
}
