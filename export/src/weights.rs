//! A trained model in no particular file format.

use fcgaga_networks::fc_gaga::Architecture;
use fcgaga_networks::{Array, Arrays, Design, Parameter};
use fcgaga_runtime::Memory;
use fcgaga_runtime::context::PROFILE_UNIT;
use fcgaga_series::{Signature, Unit};

use crate::error::Error;

/// A model whose tensors are known to be complete, finite and of the right shapes.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    design: Design,
    signature: Signature,
    arrays: Arrays,
}

impl Weights {
    /// Checks `arrays` against the tensors that the design has.
    pub fn new(
        design: impl Into<Design>,
        mut signature: Signature,
        arrays: Arrays,
    ) -> Result<Self, Error> {
        let design = design.into();
        signature.remembers = design.network().remembers();
        signature.finds_neighbours = design.is_of_starter();
        design.check(&signature.with_stand_in_network())?;
        check_memory(&signature)?;
        let parameters = design.parameters(&signature, &arrays);
        for parameter in &parameters {
            check_tensor(parameter, &arrays)?;
        }
        check_neighbours(&arrays, signature.sensors.len())?;
        for name in arrays.keys() {
            if parameters.iter().all(|parameter| parameter.name != *name) {
                return Err(Error::Unexpected(name.clone()));
            }
        }
        Ok(Self {
            design,
            signature,
            arrays,
        })
    }

    /// The model's settings.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The settings, for code that only FC-GAGA reaches.
    pub fn architecture(&self) -> &Architecture {
        self.design.fc_gaga().expect("the model is FC-GAGA")
    }

    /// Fails for any other network, which `file` cannot hold.
    pub(crate) fn require_fc_gaga(&self, file: &'static str) -> Result<(), Error> {
        let model = self.design.name();
        match self.design.fc_gaga() {
            Some(_) => Ok(()),
            None => Err(Error::OnlyFcGaga { file, model }),
        }
    }

    /// Every tensor's name, shape and role.
    pub fn parameters(&self) -> Vec<Parameter> {
        self.design.parameters(&self.signature, &self.arrays)
    }

    /// The number of learned values.
    pub fn count(&self) -> usize {
        let tensors = self.arrays.iter();
        let learned = tensors.filter(|(name, _)| !name.starts_with("data."));
        learned.map(|(_, array)| array.values.len()).sum()
    }

    /// The same model, with other values in one tensor if it has that.
    pub fn with(&self, name: &str, values: Vec<f32>) -> Result<Self, Error> {
        let mut arrays = self.arrays.clone();
        if let Some(array) = arrays.get_mut(name) {
            array.values = values;
        }
        Self::new(self.design.clone(), self.signature.clone(), arrays)
    }

    /// The same model, with this as its stored memory.
    pub fn with_memory(&self, memory: Memory<Vec<u32>>) -> Result<Self, Error> {
        let mut signature = self.signature.clone();
        signature.memory = Some(memory.into());
        Self::new(self.design.clone(), signature, self.arrays.clone())
    }

    /// The same model, with this unit in place of its own, if one is given.
    pub fn with_unit(mut self, unit: Option<Unit>) -> Self {
        self.signature.unit = unit.or(self.signature.unit);
        self
    }

    /// A starter, for the network of `signature`. Any other model stays as it is.
    pub fn for_network(self, signature: &Signature) -> Result<Self, Error> {
        if !self.signature.is_starter() {
            return Ok(self);
        }
        Self::new(self.design, signature.clone(), self.arrays)
    }

    /// Weights of a starter's design, without the network that they were for.
    pub fn into_starter(self) -> Result<Self, Error> {
        let signature = Signature::of_starter(self.signature.window, self.signature.horizon);
        Self::new(self.design, signature, self.arrays)
    }

    /// What the model reads and writes.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The tensors, by name.
    pub fn arrays(&self) -> &Arrays {
        &self.arrays
    }

    /// The tensors, without the rest.
    pub fn into_arrays(self) -> Arrays {
        self.arrays
    }

    /// The values of a `data.` tensor, or none where the model has no such tensor.
    pub fn data(&self, name: &str) -> &[f32] {
        let array = self.arrays.get(&format!("data.{name}"));
        array.map_or(&[], |array| &array.values)
    }

    /// `data.profile` as the runtime holds it.
    pub fn profile(&self) -> Vec<i16> {
        let in_units = |value: &f32| (value / PROFILE_UNIT).round() as i16;
        self.data("profile").iter().map(in_units).collect()
    }

    /// A tensor that the layer is known to have.
    pub(crate) fn get(&self, layer: usize, name: &str) -> &Array {
        &self.arrays[&format!("layers.{layer}.{name}")]
    }
}

fn check_tensor(parameter: &Parameter, arrays: &Arrays) -> Result<(), Error> {
    let name = parameter.name.clone();
    let Some(array) = arrays.get(&name) else {
        return Err(Error::Missing(name));
    };
    if array.shape != parameter.shape {
        return Err(Error::Shape {
            name,
            expected: parameter.shape.clone(),
            found: array.shape.clone(),
        });
    }
    if array.values.len() != parameter.count() {
        return Err(Error::NotF32(name));
    }
    if !array.values.iter().all(|value| value.is_finite()) {
        return Err(Error::NotFinite(name));
    }
    Ok(())
}

/// The stored memory and the holidays may come from a file's metadata.
pub(crate) fn check_memory(signature: &Signature) -> Result<(), Error> {
    let fits =
        |memory: &Memory<_>| signature.remembers && memory.shape() == signature.memory_shape();
    if !signature.memory.as_deref().is_none_or(fits) {
        return Err(Error::Metadata(
            "its `memory` is that of another model".into(),
        ));
    }
    if !signature.holidays.is_sorted() {
        return Err(Error::Metadata("its `holidays` are out of order".into()));
    }
    Ok(())
}

fn check_neighbours(arrays: &Arrays, sensors: usize) -> Result<(), Error> {
    let is_sensor = |index: &f32| index.fract() == 0.0 && (0.0..sensors as f32).contains(index);
    match arrays.get("data.neighbours") {
        Some(array) if !array.values.iter().all(is_sensor) => Err(Error::NoSuchNeighbour),
        _ => Ok(()),
    }
}

/// The floats in the little-endian bytes of a file.
pub(crate) fn floats_from_bytes(bytes: &[u8]) -> Vec<f32> {
    let words = bytes.as_chunks().0.iter();
    words.map(|&word| f32::from_le_bytes(word)).collect()
}
