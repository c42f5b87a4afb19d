//! A layer's residual blocks, with Z in the runtime's order.

use fcgaga_runtime::Precision;
use fcgaga_runtime::format::{own_precision, padded};

use crate::error::Error;
use crate::fcg::block::Block;
use crate::fcg::pack::Packer;

/// How the runtime holds Z. For each of its columns, there is the network's column, unless it is
/// padding.
pub struct Layout {
    /// The first part, which the first block may read in a higher precision.
    pub own: Vec<Option<usize>>,
    /// The second part: the gate, or the time gate's state and the messages.
    pub shared: Vec<Option<usize>>,
    /// Whether the layer mixes.
    pub mixes: bool,
}

impl Layout {
    /// Both parts, with the first padded to whole strips.
    fn columns(&self) -> Vec<Option<usize>> {
        let mut columns = self.own.clone();
        columns.resize(padded(self.own.len()), None);
        columns.extend(&self.shared);
        columns
    }
}

pub fn write(
    out: &mut Packer,
    blocks: &[Block],
    layout: &Layout,
    precision: Precision,
) -> Result<(), Error> {
    let columns = layout.columns();
    // The runtime adds the backcast to Z.
    let negated = |z: &[f32]| {
        let value = |column: &Option<usize>| column.map_or(0.0, |column| -z[column]);
        columns.iter().map(value).collect()
    };
    for (index, block) in blocks.iter().enumerate() {
        let widths = block.hidden.iter().map(|dense| dense.bias.len() as u16);
        out.tensor(&Vec::from_iter(widths));

        let of_own = block.hidden[0].select_inputs(&layout.own);
        if index == 0 && out.throughout {
            out.dense(Precision::Int8, &of_own.balanced())?;
        } else {
            out.dense(own_precision(precision, layout.mixes, index), &of_own)?;
        }
        let mut of_shared = block.hidden[0].select_inputs(&layout.shared);
        of_shared.bias.clear();
        out.dense(precision, &of_shared)?;

        for dense in &block.hidden[1..] {
            out.dense(precision, dense)?;
        }
        out.dense(out.small_precision(), &block.forecast)?;
        if let Some(backcast) = &block.backcast {
            out.dense(precision, &backcast.map_outputs(negated))?;
        }
    }
    Ok(())
}
