//! A dense layer, read in place.

use crate::error::Error;
use crate::format::{Cursor, GROUP, LANES, MAX_HEADS, Precision, padded, signed_width};
use crate::kernel::{
    self, Finish, Int8Block, Kernel, Lanes, Order, Product, Rows, RowsMut, TILE_ROWS, Words,
};

/// `[panel][word of inputs][strip of outputs in the panel]`
#[derive(Clone, Copy)]
enum Weights<'a> {
    F32(&'a [Lanes]),
    F16(&'a [[u16; LANES]]),
    Int8 {
        blocks: &'a [Int8Block],
        scales: &'a [Lanes],
        /// Whether the inputs may be negative.
        signed: bool,
    },
    /// Not in panels, but `[input][strip of outputs]`.
    Messages(&'a [Lanes]),
}

/// The weights and the bias of a dense layer. A layer's are many, and lie on a microcontroller's stack.
#[derive(Clone, Copy)]
pub(crate) struct Matrix<'a> {
    inputs: usize,
    weights: Weights<'a>,
    /// A strip for each strip of outputs that is wanted.
    bias: &'a [Lanes],
}

impl<'a> Matrix<'a> {
    pub fn read(
        cursor: &mut Cursor<'a>,
        precision: Precision,
        inputs: usize,
        outputs: usize,
    ) -> Result<Self, Error> {
        let strips = outputs.div_ceil(LANES);
        let weights = match precision {
            Precision::F32 => Weights::F32(cursor.take(strips * inputs)?),
            Precision::F16 => Weights::F16(cursor.take(strips * inputs)?),
            Precision::Int8 => Weights::Int8 {
                blocks: cursor.take(strips * int8_depth(inputs))?,
                scales: cursor.take(strips)?,
                signed: false,
            },
        };
        let bias = cursor.take(strips)?;
        Ok(Self {
            inputs,
            weights,
            bias,
        })
    }

    /// An int8 matrix whose inputs may be negative.
    pub fn read_signed(
        cursor: &mut Cursor<'a>,
        inputs: usize,
        outputs: usize,
    ) -> Result<Self, Error> {
        let mut matrix = Self::read(cursor, Precision::Int8, signed_width(inputs), outputs)?;
        matrix.inputs = inputs;
        if let Weights::Int8 { signed, .. } = &mut matrix.weights {
            *signed = true;
        }
        Ok(matrix)
    }

    /// The matrix whose rows are messages with a strip for each head. A product blends them.
    pub fn of_messages(messages: &'a [Lanes], heads: usize) -> Self {
        static NO_BIAS: [Lanes; MAX_HEADS] = [[0.0; LANES]; MAX_HEADS];
        Self {
            inputs: messages.len() / heads,
            weights: Weights::Messages(messages),
            bias: &NO_BIAS[..heads],
        }
    }

    /// An int8 matrix, without the strips after its first `outputs`. Any other stays as it is.
    pub fn first_outputs(&self, outputs: usize) -> Self {
        let Weights::Int8 { .. } = self.weights else {
            return *self;
        };
        Self {
            bias: &self.bias[..outputs.div_ceil(LANES)],
            ..*self
        }
    }

    fn is_signed(&self) -> bool {
        matches!(self.weights, Weights::Int8 { signed: true, .. })
    }

    fn order(&self) -> Order {
        match self.weights {
            Weights::F32(_) | Weights::F16(_) => Order::Panels(self.bias.len()),
            Weights::Int8 { scales, .. } => Order::Panels(scales.len()),
            Weights::Messages(_) => Order::Rows(self.bias.len()),
        }
    }

    /// Words in a quantised row of its inputs.
    fn int8_depth(&self) -> usize {
        if self.is_signed() {
            int8_depth(signed_width(self.inputs))
        } else {
            int8_depth(self.inputs)
        }
    }
}

/// Words in a quantised row of this many values.
pub(crate) const fn int8_depth(inputs: usize) -> usize {
    inputs.div_ceil(GROUP * LANES) * LANES
}

/// What the inputs of a product are like.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Density {
    /// Few are zero.
    Dense,
    /// Most are zero. It pays to find those that are zero in all rows, and to skip them.
    Sparse,
}

/// The kernel and the working memory of one thread's products.
pub(crate) struct Multiplier<'a> {
    pub kernel: Kernel,
    /// Whether a multiply and an add may round once. Not in an int8 model, whose forecast is the
    /// same on every kernel.
    pub fused: bool,
    /// Whether the model is int8 throughout, and so has weights that are bounded in runs.
    pub throughout: bool,
    /// Quantised activations.
    pub words: &'a mut [Words],
    /// The scale of each quantised row.
    pub scales: &'a mut [f32],
    /// Places of the inputs, or words, that are not zero.
    pub open: &'a mut [u32],
}

impl Multiplier<'_> {
    /// Rows of the gate to multiply together. Each has its own open words, so more rows mean more
    /// arithmetic, but fewer reads of the weights. Only the fastest arithmetic gains from that.
    pub fn sparse_rows(&self) -> usize {
        if !self.fused && self.kernel.outruns_the_cache() {
            TILE_ROWS
        } else {
            1
        }
    }

    /// Combines `x · matrix + bias` with the rows of `out`. An int8 matrix takes no negative input,
    /// unless it is signed.
    pub fn dense(&mut self, matrix: &Matrix, x: Rows, out: RowsMut, finish: Finish) {
        self.product(matrix, x, Density::Dense, out, finish);
    }

    /// As [`Self::dense`], for the inputs of the last product. In a model that is int8 throughout,
    /// that product has left them quantised.
    pub fn dense_again(&mut self, matrix: &Matrix, x: Rows, out: RowsMut, finish: Finish) {
        if !self.throughout {
            self.quantise(matrix, x);
        }
        self.multiply(matrix, x, Density::Dense, out, finish);
    }

    /// As [`Self::dense`], for inputs that may be sparse.
    pub fn product(
        &mut self,
        matrix: &Matrix,
        x: Rows,
        density: Density,
        out: RowsMut,
        finish: Finish,
    ) {
        self.quantise(matrix, x);
        self.multiply(matrix, x, density, out, finish);
    }

    /// Leaves the inputs of an int8 matrix in `words` and `scales`.
    fn quantise(&mut self, matrix: &Matrix, x: Rows) {
        let Weights::Int8 { .. } = matrix.weights else {
            return;
        };
        let strips = matrix.inputs.div_ceil(LANES);
        let words = &mut self.words[..x.count * matrix.int8_depth() / LANES];
        if matrix.is_signed() {
            kernel::quantise_signed(self.kernel, x, strips, words, self.scales);
        } else {
            kernel::quantise(self.kernel, x, strips, words, self.scales);
        }
    }

    /// As the inputs of an int8 matrix in `row` of the next [`Self::multiply`], takes `values`, of
    /// which the `largest` is known.
    pub fn quantise_row(&mut self, matrix: &Matrix, row: usize, values: &[Lanes], largest: f32) {
        if let Weights::Int8 { .. } = matrix.weights {
            let values = &values[..matrix.inputs.div_ceil(LANES)];
            let len = matrix.int8_depth() / LANES;
            let words = &mut self.words[row * len..][..len];
            self.scales[row] = kernel::quantise_row(self.kernel, values, largest, words);
        }
    }

    /// As [`Self::product`], where the inputs of an int8 matrix have been quantised.
    pub fn multiply(
        &mut self,
        matrix: &Matrix,
        x: Rows,
        density: Density,
        out: RowsMut,
        finish: Finish,
    ) {
        let kernel = self.kernel;
        let mut product = Product {
            inputs: bytemuck::cast_slice(x.values),
            input_stride: x.stride,
            depth: matrix.inputs,
            rows: x.count,
            open: None,
            order: matrix.order(),
            bias: matrix.bias,
            out: out.values,
            stride: out.stride,
            finish,
        };
        if let Weights::Int8 { .. } = matrix.weights {
            product.inputs = self.words.as_flattened();
            product.input_stride = matrix.int8_depth();
            product.depth = matrix.int8_depth();
        }
        // The list has room for the gate and for a hidden state, but not for every embedding.
        if density == Density::Sparse && padded(product.depth) <= self.open.len() {
            product.open = Some(open_words(kernel, &product, self.open));
        }
        match matrix.weights {
            Weights::F32(weights) | Weights::Messages(weights) if self.fused => {
                kernel::product_f32_fused(kernel, product, weights)
            }
            Weights::F32(weights) | Weights::Messages(weights) => {
                kernel::product_f32(kernel, product, weights)
            }
            Weights::F16(weights) => kernel::product_f16(kernel, product, weights),
            Weights::Int8 { blocks, scales, .. } if self.throughout && kernel.adds_in_16_bits() => {
                kernel::product_int8_bounded(kernel, product, blocks, scales, self.scales);
            }
            Weights::Int8 { blocks, scales, .. } => {
                kernel::product_int8(kernel, product, blocks, scales, self.scales);
            }
        }
    }
}

/// Lists, in `memory`, the words of a product's inputs that are not zero in some row.
fn open_words<'a>(kernel: Kernel, product: &Product, memory: &'a mut [u32]) -> &'a [u32] {
    let open = &mut memory[..padded(product.depth)];
    let strips = product.inputs.as_chunks().0;
    let stride = product.input_stride / LANES;
    let mut count = kernel::find_open(kernel, strips, stride, product.rows, open);
    // Only a damaged model puts values in a row's padding.
    while count > 0 && open[count - 1] as usize >= product.depth {
        count -= 1;
    }
    &open[..count]
}
