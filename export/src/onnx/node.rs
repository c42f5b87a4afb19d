//! Each operation of a network as ONNX nodes.
//!
//! Every operator here must be one that old boards have: `tests/tools/test_old_boards.py` has
//! the list.

use std::cell::RefCell;
use std::rc::Rc;

use fcgaga_networks::{Binary, Op, Shape, Size, Tensor, Unary, Value};
use tract_onnx::pb::tensor_proto::DataType;

use crate::onnx::graph::{Graph, int, int_list};

/// In a `Reshape`: the input's size at the same place.
const KEEP_SIZE: i64 = 0;
/// In a `Reshape`: whatever the other sizes leave.
const INFER_SIZE: i64 = -1;

/// A value of the graph that is being recorded.
pub struct Node {
    pub graph: Rc<RefCell<Graph>>,
    pub name: String,
}

impl Value for Node {
    fn apply(&self, op: Op, inputs: &[&Tensor], shape: &Shape) -> Rc<dyn Value> {
        let names = Vec::from_iter(inputs.iter().map(|input| &*input.value::<Self>().name));
        let graph = &mut self.graph.borrow_mut();
        Rc::new(Self {
            graph: self.graph.clone(),
            name: add_nodes(graph, op, &names, inputs[0].shape(), shape),
        })
    }
}

/// Returns the name of the result. `from` is the shape of the first input, and `to` the result's.
fn add_nodes(graph: &mut Graph, op: Op, inputs: &[&str], from: &Shape, to: &Shape) -> String {
    let x = inputs[0];
    let last_axis = from.len().saturating_sub(1);
    let on_axis = |axis: usize| vec![int("axis", axis as i64)];
    match op {
        Op::Unary(op) => graph.op(unary_operator(op), inputs),
        Op::Binary(op) => graph.op(binary_operator(op), inputs),
        Op::Scalar(op, number) => {
            let number = graph.number(number);
            graph.op(binary_operator(op), &[x, &number])
        }
        Op::IfZero => {
            let zero = graph.number(0.0_f32);
            let is_zero = graph.op("Equal", &[x, &zero]);
            graph.op("Where", &[&is_zero, inputs[1], inputs[2]])
        }
        Op::MatMul => graph.op("MatMul", inputs),
        Op::Softmax => graph.op_with("Softmax", inputs, on_axis(last_axis)),
        Op::RowMax => graph.op_with("ReduceMax", inputs, vec![int_list("axes", &[last_axis])]),
        Op::SumKeeping(axis) => {
            let axes = graph.integers(&[axis as i64]);
            graph.op("ReduceSum", &[x, &axes])
        }
        Op::Sum(axis) => {
            let axes = graph.integers(&[axis as i64]);
            graph.op_with("ReduceSum", &[x, &axes], vec![int("keepdims", 0)])
        }
        Op::Total => graph.op_with("ReduceSum", inputs, vec![int("keepdims", 0)]),
        Op::Reshape => {
            let mut sizes = reshape_sizes(from, to);
            if graph.keeps_leading_sizes {
                let same = from
                    .iter()
                    .zip(to.iter())
                    .take_while(|(old, new)| old == new);
                sizes[..same.count()].fill(KEEP_SIZE);
            }
            let sizes = graph.integers(&sizes);
            graph.op("Reshape", &[x, &sizes])
        }
        Op::Expand => {
            let sizes = Vec::from_iter(to.iter().map(|size| size.fixed() as i64));
            let sizes = graph.integers(&sizes);
            graph.op("Expand", &[x, &sizes])
        }
        Op::ExpandLike => {
            let sizes = graph.op("Shape", &[inputs[1]]);
            graph.op("Expand", &[x, &sizes])
        }
        Op::Permute(axes) => graph.op_with("Transpose", inputs, vec![int_list("perm", axes)]),
        Op::Slice(axis, range) => {
            let starts = graph.integers(&[range.start as i64]);
            let ends = graph.integers(&[range.end as i64]);
            let axes = graph.integers(&[axis as i64]);
            graph.op("Slice", &[x, &starts, &ends, &axes])
        }
        Op::Gather(axis, places) => {
            let places = Vec::from_iter(places.iter().copied().map(i64::from));
            let places = graph.integers(&places);
            graph.op_with("Gather", &[x, &places], on_axis(axis))
        }
        Op::Lookup => {
            let rows = graph.cast(inputs[1], DataType::Int64);
            graph.op("Gather", &[x, &rows])
        }
        Op::Concat(axis) => graph.op_with("Concat", inputs, on_axis(axis)),
        Op::Detach => x.into(),
    }
}

fn reshape_sizes(from: &Shape, to: &Shape) -> Vec<i64> {
    let size = |(axis, &size): (usize, &Size)| match size {
        Size::Fixed(size) => size as i64,
        Size::PerWindow(_) if from.get(axis) == Some(&size) => KEEP_SIZE,
        Size::PerWindow(_) => INFER_SIZE,
    };
    to.iter().enumerate().map(size).collect()
}

fn unary_operator(op: Unary) -> &'static str {
    match op {
        Unary::Abs => "Abs",
        Unary::Cos => "Cos",
        Unary::Exp => "Exp",
        Unary::Floor => "Floor",
        Unary::Relu => "Relu",
        Unary::Sigmoid => "Sigmoid",
        Unary::Sin => "Sin",
        Unary::Sqrt => "Sqrt",
        Unary::Tanh => "Tanh",
    }
}

fn binary_operator(op: Binary) -> &'static str {
    match op {
        Binary::Add => "Add",
        Binary::Sub => "Sub",
        Binary::Mul => "Mul",
        Binary::Div => "Div",
        Binary::Max => "Max",
        Binary::Min => "Min",
    }
}
