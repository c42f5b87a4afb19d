//! The layers, one after another.

use super::contexts::Contexts;
use super::input::Input;
use super::layer::Layer;
use super::network::Network;
use super::origin::Origin;
use super::output;
use crate::error::Error;
use crate::format::{Cursor, Header, MixingHeader};
use crate::kernel::{Finish, Rows, RowsMut};
use crate::pass::{Output, Pass, Work};
use crate::scratch::Tile;
use crate::threads::Threads;

/// Checks that the file holds every layer, and moves past them.
pub(crate) fn verify(
    cursor: &mut Cursor,
    header: &Header,
    sizes: MixingHeader,
    sensors: usize,
) -> Result<(), Error> {
    let network = Network::read(cursor, header, sizes, sensors)?;
    network.check_neighbours()?;
    for index in 0..header.layers.len() {
        Layer::read(cursor, header, &network, index)?;
    }
    Ok(())
}

/// `shared` holds two tables of messages, and then the contexts if they are kept. Each layer reads
/// one table and writes the other, and adds its forecast to the start of each row of `out`.
pub(crate) fn forecast(
    pass: &Pass<impl Threads>,
    sizes: MixingHeader,
    mut cursor: Cursor,
    shared: &mut [f32],
    memory: &mut [f32],
    out: &mut [f32],
) -> Result<(), Error> {
    let header = pass.header;
    let network = Network::read(&mut cursor, header, sizes, pass.sensors)?;
    let origin = Origin::new(network.shape, pass.window, pass.recall)?;
    let (messages, contexts) = shared.split_at_mut(pass.plan.messages);
    let (mut before, mut after) = messages.split_at_mut(messages.len() / 2);
    let contexts = &mut contexts[..pass.plan.contexts];
    let contexts =
        (!contexts.is_empty()).then(|| Contexts::build(pass, &network, &origin, contexts, memory));
    for index in 0..header.layers.len() {
        let layer = Layer::read(&mut cursor, header, &network, index)?;
        let input = Input {
            network: &network,
            layer: &layer,
            origin: &origin,
            contexts,
            messages: before.as_chunks().0,
        };
        let work = Work {
            prepare: &|tile| input.prepare(tile),
            fill: &|output, tile| run_tile(&input, output, tile),
        };
        pass.run_with_messages(work, out, after, memory);
        core::mem::swap(&mut before, &mut after);
    }
    Ok(())
}

/// Runs one layer for the sensors of one tile.
fn run_tile(input: &Input, output: Output, tile: &mut Tile) {
    let layer = input.layer;
    let count = output.sensors.len();
    input.write(&output, tile);
    match &layer.skip {
        Some(skip) => {
            let own = Rows::new(tile.z, tile.plan.z, count);
            let forecast = RowsMut::new(tile.forecast, tile.plan.steps);
            tile.multiplier.dense(skip, own, forecast, Finish::SET);
            layer.blocks.add_to_forecast(count, tile);
        }
        None => layer.blocks.run(count, tile),
    }
    output::write(input, output, tile);
}
