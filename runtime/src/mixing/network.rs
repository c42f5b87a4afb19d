//! What training measured in the data, which all layers share.

use crate::context::{self, Norms, Usual};
use crate::context_shape::ContextShape;
use crate::error::Error;
use crate::format::{Cursor, Header, MixingHeader};

/// The tensors before the first layer, in the order in which the file holds them.
pub(super) struct Network<'a> {
    pub sensors: usize,
    pub sizes: MixingHeader,
    pub horizon: usize,
    pub shape: ContextShape,
    /// Whether the gaps between the quantiles are `[rings, 2, horizon]`, and not `[horizon, rings, 2]`.
    pub has_gaps_by_ring: bool,
    /// No output lies below this.
    pub floor: f32,
    /// `[sensors]`
    pub norms: &'a [Norms],
    /// `[sensors, 7 · knots]`
    profile: &'a [i16],
    /// `[sensors, neighbours]`
    neighbours: &'a [u16],
}

impl<'a> Network<'a> {
    pub fn read(
        cursor: &mut Cursor<'a>,
        header: &Header,
        sizes: MixingHeader,
        sensors: usize,
    ) -> Result<Self, Error> {
        // Training has measured nothing of a starter's sensors.
        let measured = if sizes.starter { 0 } else { sensors };
        Ok(Self {
            sensors,
            sizes,
            horizon: header.horizon,
            shape: ContextShape::new(header, sizes, sensors),
            has_gaps_by_ring: header.extension.int8_throughout,
            floor: cursor.take(1)?[0],
            norms: cursor.take(measured)?,
            profile: cursor.take(measured * 7 * sizes.knots)?,
            neighbours: cursor.take(measured * sizes.neighbours)?,
        })
    }

    pub fn check_neighbours(&self) -> Result<(), Error> {
        let is_sensor = |&neighbour: &u16| usize::from(neighbour) < self.sensors;
        if self.neighbours.iter().all(is_sensor) {
            Ok(())
        } else {
            Err(Error::Invalid("a neighbour is no sensor"))
        }
    }

    pub fn neighbours(&self, sensor: usize) -> &'a [u16] {
        let count = self.sizes.neighbours;
        &self.neighbours[sensor * count..][..count]
    }

    pub fn usual(&self, sensor: usize) -> Usual<'a> {
        let norms = self.norms[sensor];
        let week = 7 * self.sizes.knots;
        Usual {
            centre: norms.centre,
            spread: norms.spread,
            ratio: norms.ratio,
            profile: &self.profile[sensor * week..][..week],
        }
    }
}

/// The least and the greatest reading that could be real. `cursor` stands after the header.
pub(crate) fn plausible(
    mut cursor: Cursor,
    header: &Header,
    sizes: MixingHeader,
    sensors: usize,
) -> Option<[f32; 2]> {
    if sizes.starter {
        return None;
    }
    let network = Network::read(&mut cursor, header, sizes, sensors).ok()?;
    let scales = network
        .norms
        .iter()
        .map(|norms| (norms.centre, norms.spread));
    Some(context::plausible(network.floor, scales))
}
