//! A small builder of ONNX graphs. A value is known by its name.

use std::collections::{HashMap, HashSet};

use fcgaga_networks::Input;
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::tensor_shape_proto::{Dimension, dimension};
use tract_onnx::pb::{
    AttributeProto, GraphProto, NodeProto, TensorProto, TensorShapeProto, TypeProto,
    ValueInfoProto, type_proto,
};

/// The graph's outputs, in the order of the bands.
pub const OUTPUTS: [&str; 3] = ["forecast", "lower", "upper"];

/// In a model with a memory, the value that holds all quantiles. It is no output, since a program
/// may expect just the three.
pub const QUANTILES: &str = "quantiles";

/// A type of value that an initializer can hold.
pub trait Element: bytemuck::Pod {
    const TYPE: DataType;
}

impl Element for f32 {
    const TYPE: DataType = DataType::Float;
}

impl Element for i64 {
    const TYPE: DataType = DataType::Int64;
}

impl Element for u8 {
    const TYPE: DataType = DataType::Uint8;
}

/// The type in which a file takes an input.
pub fn data_type(input: Input) -> DataType {
    if input.is_integer() {
        DataType::Int64
    } else {
        DataType::Float
    }
}

#[derive(PartialEq, Eq, Hash)]
struct Contents {
    data_type: DataType,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

/// A graph that grows by one node at a time.
pub struct Graph {
    /// Whether a reshape takes its leading sizes from its input, where they stay the same. The
    /// graph then holds no number of sensors.
    pub keeps_leading_sizes: bool,
    proto: GraphProto,
    /// Starts the names of new nodes and constants.
    prefix: &'static str,
    /// The name of each constant, so that equal ones are stored once.
    constants: HashMap<Contents, String>,
}

impl Graph {
    pub fn new(name: &str) -> Self {
        let proto = GraphProto {
            name: name.into(),
            ..GraphProto::default()
        };
        Self::resume(proto, "")
    }

    /// Goes on with a graph. `prefix` keeps the new names apart from the old.
    pub fn resume(proto: GraphProto, prefix: &'static str) -> Self {
        Self {
            keeps_leading_sizes: false,
            proto,
            prefix,
            constants: HashMap::new(),
        }
    }

    /// Declares an input with a free batch axis before `sizes`.
    pub fn input(&mut self, input: Input, sizes: &[usize]) {
        let info = value_info(input.name(), data_type(input), sizes, input.meaning());
        self.proto.input.push(info);
    }

    /// Declares an input that holds `values` unless the caller gives others. It has no batch axis.
    pub fn optional_input(&mut self, name: &str, sizes: &[usize], values: &[f32], meaning: &str) {
        self.initializer(name, sizes, values);
        let axes = sizes
            .iter()
            .map(|&size| dimension::Value::DimValue(size as i64));
        self.proto
            .input
            .push(declare(name, DataType::Float, axes.collect(), meaning));
    }

    /// Makes a node's value the output `name`, with a free batch axis before `sizes`.
    pub fn output(&mut self, value: &str, name: &str, sizes: &[usize], meaning: &str) {
        self.rename(value, name);
        let info = value_info(name, DataType::Float, sizes, meaning);
        self.proto.output.push(info);
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        for node in &mut self.proto.node {
            for name in node.input.iter_mut().chain(&mut node.output) {
                if name == old {
                    *name = new.into();
                }
            }
        }
    }

    /// Stores a tensor under its own name.
    pub fn initializer<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) {
        self.proto.initializer.push(TensorProto {
            name: name.into(),
            dims: shape.iter().map(|&size| size as i64).collect(),
            data_type: T::TYPE as i32,
            raw_data: bytemuck::cast_slice(values).into(),
            ..TensorProto::default()
        });
    }

    /// Stores a tensor that is none of the model's own. A colon in its name marks it so.
    pub fn constant<T: Element>(&mut self, shape: &[usize], values: &[T]) -> String {
        let contents = Contents {
            data_type: T::TYPE,
            shape: shape.into(),
            bytes: bytemuck::cast_slice(values).into(),
        };
        if let Some(name) = self.constants.get(&contents) {
            return name.clone();
        }
        let name = format!("{}constant:{}", self.prefix, self.constants.len());
        self.initializer(&name, shape, values);
        self.constants.insert(contents, name.clone());
        name
    }

    pub fn number<T: Element>(&mut self, value: T) -> String {
        self.constant(&[], &[value])
    }

    pub fn integers(&mut self, values: &[i64]) -> String {
        self.constant(&[values.len()], values)
    }

    pub fn push(&mut self, node: NodeProto) {
        self.proto.node.push(node);
    }

    /// Adds a node, and returns the name of its value.
    pub fn op(&mut self, op: &str, inputs: &[&str]) -> String {
        self.op_with(op, inputs, Vec::new())
    }

    pub fn op_with(&mut self, op: &str, inputs: &[&str], attribute: Vec<AttributeProto>) -> String {
        let number = self.proto.node.len();
        let name = format!("{}{}_{number}", self.prefix, op.to_lowercase());
        self.push(NodeProto {
            name: name.clone(),
            op_type: op.into(),
            input: inputs.iter().map(|&input| input.into()).collect(),
            output: vec![name.clone()],
            attribute,
            ..NodeProto::default()
        });
        name
    }

    pub fn cast(&mut self, x: &str, to: DataType) -> String {
        self.op_with("Cast", &[x], vec![int("to", to as i64)])
    }

    /// The graph, without the nodes and constants on which no output depends.
    pub fn finish(&mut self) -> GraphProto {
        let mut proto = std::mem::take(&mut self.proto);
        let needed = needed_values(&proto);
        proto.node.retain(|node| needed.contains(&node.output[0]));
        let is_unread = |tensor: &TensorProto| !needed.contains(&tensor.name);
        let is_spare = |tensor: &TensorProto| is_unread(tensor) && tensor.name.contains(':');
        proto.initializer.retain(|tensor| !is_spare(tensor));
        for tensor in proto.initializer.iter().filter(|tensor| is_unread(tensor)) {
            proto.node.push(idle_reader(&tensor.name));
        }
        proto
    }
}

/// The outputs, and all values on which they depend.
fn needed_values(proto: &GraphProto) -> HashSet<String> {
    let outputs = proto.output.iter().map(|output| output.name.clone());
    let mut needed: HashSet<String> = outputs.collect();
    for node in proto.node.iter().rev() {
        if needed.contains(&node.output[0]) {
            needed.extend(node.input.iter().cloned());
        }
    }
    needed
}

/// A node whose value nothing uses. Without it, ONNX Runtime warns of a tensor that is in the file
/// only to be read back.
fn idle_reader(tensor: &str) -> NodeProto {
    let name = format!("shape_of_{tensor}");
    NodeProto {
        name: name.clone(),
        op_type: "Shape".into(),
        input: vec![tensor.into()],
        output: vec![name],
        ..NodeProto::default()
    }
}

pub fn int(name: &str, value: i64) -> AttributeProto {
    AttributeProto {
        name: name.into(),
        r#type: AttributeType::Int as i32,
        i: value,
        ..AttributeProto::default()
    }
}

pub fn int_list(name: &str, values: &[usize]) -> AttributeProto {
    AttributeProto {
        name: name.into(),
        r#type: AttributeType::Ints as i32,
        ints: values.iter().map(|&value| value as i64).collect(),
        ..AttributeProto::default()
    }
}

/// A value with a free batch axis before `sizes`.
pub fn value_info(
    name: &str,
    data_type: DataType,
    sizes: &[usize],
    meaning: &str,
) -> ValueInfoProto {
    let mut axes = vec![dimension::Value::DimParam("batch".into())];
    for &size in sizes {
        axes.push(dimension::Value::DimValue(size as i64));
    }
    declare(name, data_type, axes, meaning)
}

fn declare(
    name: &str,
    data_type: DataType,
    axes: Vec<dimension::Value>,
    meaning: &str,
) -> ValueInfoProto {
    let axis = |value| Dimension {
        value: Some(value),
        ..Dimension::default()
    };
    let axes = axes.into_iter().map(axis).collect();
    let tensor = type_proto::Tensor {
        elem_type: data_type as i32,
        shape: Some(TensorShapeProto { dim: axes }),
    };
    ValueInfoProto {
        name: name.into(),
        r#type: Some(TypeProto {
            value: Some(type_proto::Value::TensorType(tensor)),
            ..TypeProto::default()
        }),
        doc_string: meaning.into(),
    }
}
