//! Runs a network's forward pass so that it leaves an ONNX graph.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use fcgaga_networks::{Arrays, Input, MemoryTensors, Shape, Source, Tensor};
use fcgaga_series::{MemoryInputs, Signature};
use tract_onnx::pb::GraphProto;
use tract_onnx::pb::tensor_proto::DataType;

use crate::onnx::graph::{Graph, OUTPUTS, QUANTILES};
use crate::onnx::node::Node;
use crate::onnx::sensor_axis::free_sensors;
use crate::weights::Weights;

/// The graph of a model's forecast.
pub fn record(weights: &Weights) -> GraphProto {
    let mut graph = record_for(weights, &weights.signature().with_stand_in_network());
    if weights.signature().is_starter() {
        free_sensors(&mut graph);
    }
    graph
}

fn record_for(weights: &Weights, signature: &Signature) -> GraphProto {
    let mut graph = Graph::new(weights.design().name());
    graph.keeps_leading_sizes = signature.finds_neighbours;
    // A tensor that no node reads is in the file too, so that the model can be read back whole.
    for (name, array) in weights.arrays() {
        graph.initializer(name, &array.shape, &array.values);
    }
    let recorder = Recorder {
        weights,
        signature,
        graph: Rc::new(RefCell::new(graph)),
        inputs: RefCell::default(),
    };
    let network = weights.design().network();
    let quantiles = network.quantiles(&recorder);
    let bands = match &quantiles {
        Some(all) => first_bands(all, signature.horizon),
        None => network.forecast(&recorder),
    };

    let mut graph = recorder.graph.borrow_mut();
    for &input in recorder.inputs.borrow().keys() {
        graph.input(input, &input.sizes(signature));
    }
    if let Some(all) = quantiles {
        graph.rename(&all.value::<Node>().name, QUANTILES);
        declare_memory(&mut graph, signature);
    }
    let sizes = [signature.sensors.len(), signature.horizon];
    for (band, name) in bands.iter().zip(OUTPUTS) {
        let meaning = match name {
            "forecast" => "in the units of the readings",
            _ => "a bound of the 80% interval",
        };
        graph.output(&band.value::<Node>().name, name, &sizes, meaning);
    }
    graph.finish()
}

fn first_bands(quantiles: &Tensor, horizon: usize) -> Vec<Tensor> {
    let band = |index: usize| quantiles.columns(index * horizon..(index + 1) * horizon);
    (0..OUTPUTS.len()).map(band).collect()
}

fn declare_memory(graph: &mut Graph, signature: &Signature) {
    let stored = MemoryInputs::new(signature, None);
    let meaning = "each sensor's profiles and traits; by default those that training left";
    graph.optional_input(
        MemoryInputs::TABLE,
        &MemoryInputs::table_shape(signature),
        &stored.table,
        meaning,
    );
    let meaning = "1 for each step of the window and the horizon that lies in a holiday";
    graph.optional_input(
        MemoryInputs::HOLIDAYS,
        &[stored.holidays.len()],
        &stored.holidays,
        meaning,
    );
}

struct Recorder<'a> {
    weights: &'a Weights,
    signature: &'a Signature,
    graph: Rc<RefCell<Graph>>,
    /// The inputs that the network has read, each with the name of its values as floats.
    inputs: RefCell<BTreeMap<Input, String>>,
}

impl Recorder<'_> {
    fn tensor(&self, shape: Shape, name: String) -> Tensor {
        let graph = self.graph.clone();
        Tensor::new(shape, Node { graph, name })
    }

    fn as_floats(&self, input: Input) -> String {
        if input.is_integer() {
            self.graph.borrow_mut().cast(input.name(), DataType::Float)
        } else {
            input.name().into()
        }
    }
}

impl Source for Recorder<'_> {
    fn signature(&self) -> &Signature {
        self.signature
    }

    fn arrays(&self) -> &Arrays {
        self.weights.arrays()
    }

    fn input(&self, input: Input) -> Tensor {
        let mut inputs = self.inputs.borrow_mut();
        let name = inputs.entry(input).or_insert_with(|| self.as_floats(input));
        let shape = Shape::batch_of(&input.sizes(self.signature()));
        self.tensor(shape, name.clone())
    }

    fn memory(&self) -> MemoryTensors {
        let table = Shape::fixed(&MemoryInputs::table_shape(self.signature()));
        let holidays = Shape::fixed(&[self.signature().live_shape().places()]);
        MemoryTensors {
            table: self.tensor(table, MemoryInputs::TABLE.into()),
            holidays: self.tensor(holidays, MemoryInputs::HOLIDAYS.into()),
        }
    }

    fn weight(&self, name: &str) -> Tensor {
        self.tensor(Shape::fixed(&self.arrays()[name].shape), name.into())
    }

    fn constant(&self, shape: Shape, values: Vec<f32>) -> Tensor {
        let sizes = Vec::from_iter(shape.iter().map(|size| size.fixed()));
        let name = self.graph.borrow_mut().constant(&sizes, &values);
        self.tensor(shape, name)
    }
}
