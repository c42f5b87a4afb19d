//! Safetensors: the way in for weights trained elsewhere, and the container of checkpoints.

use std::collections::HashMap;

use fcgaga_networks::{Array, Arrays};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensorError, SafeTensors};

use crate::error::Error;
use crate::metadata::{self, Metadata};
use crate::weights::{Weights, floats_from_bytes};

/// The format allows a header of 100 MB, which the stored memory of a very large network would pass.
const MAX_TEXT_IN_HEADER: usize = 64 << 20;

/// A safetensors file of `arrays`, with `text` in its metadata under `key`. A very long text is a
/// tensor of bytes with that name.
pub fn write_arrays<'a>(
    arrays: impl IntoIterator<Item = (String, &'a Array)>,
    key: &str,
    text: String,
) -> Vec<u8> {
    let mut views = Vec::new();
    for (name, array) in arrays {
        let bytes = bytemuck::cast_slice(&array.values);
        let view = TensorView::new(Dtype::F32, array.shape.clone(), bytes);
        views.push((name, view.expect("an array's shape fits its values")));
    }
    let mut metadata = HashMap::new();
    if text.len() <= MAX_TEXT_IN_HEADER {
        metadata.insert(key.into(), text.clone());
    } else {
        let view = TensorView::new(Dtype::U8, vec![text.len()], text.as_bytes());
        views.push((key.into(), view.expect("the shape is the text's length")));
    }
    safetensors::serialize(views, Some(metadata)).expect("the header is small")
}

/// The tensors of a safetensors file, and the metadata under `key`.
pub fn read_arrays(file: &[u8], key: &str) -> Result<(Arrays, Option<String>), Error> {
    let unreadable = |error: SafeTensorError| Error::Unreadable {
        format: "safetensors",
        cause: error.to_string(),
    };
    let (_, header) = SafeTensors::read_metadata(file).map_err(unreadable)?;
    let tensors = SafeTensors::deserialize(file).map_err(unreadable)?;
    let mut arrays = Arrays::new();
    let texts = header.metadata().as_ref();
    let mut text = texts.and_then(|texts| texts.get(key).cloned());
    for (name, view) in tensors.tensors() {
        if name == key && view.dtype() == Dtype::U8 {
            text = Some(String::from_utf8_lossy(view.data()).into_owned());
            continue;
        }
        if view.dtype() != Dtype::F32 {
            return Err(Error::NotF32(name));
        }
        let values = floats_from_bytes(view.data());
        arrays.insert(name, Array::new(view.shape(), values));
    }
    Ok((arrays, text))
}

impl Weights {
    /// Reads a safetensors file, with or without our metadata.
    pub fn from_safetensors(file: &[u8]) -> Result<Self, Error> {
        let (arrays, json) = read_arrays(file, metadata::KEY)?;
        Metadata::parse(json.as_deref())?.into_weights(arrays)
    }

    /// The model as a safetensors file.
    pub fn to_safetensors(&self) -> Vec<u8> {
        let json = Metadata::json(self.signature(), Some(self.design()));
        let arrays = self.arrays().iter();
        let named = arrays.map(|(name, array)| (name.clone(), array));
        write_arrays(named, metadata::KEY, json)
    }
}
