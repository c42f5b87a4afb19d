//! Tells the broker of each alert that is raised or cleared, and keeps the list of those that stand.

use std::convert::Infallible;
use std::sync::Arc;

use super::connection::Failure;
use super::outbox::Outbox;
use crate::serve::alerts::board::{Board, Event};
use crate::serve::health::Finding;
use crate::serve::link::Link;

const LIST_TOPIC: &str = "alerts";
const EVENT_TOPIC: &str = "alerts/events";
/// Events that are sent before the broker's answers are awaited. A kill loses at most so many.
const BATCH: usize = 16;

/// Publishes until the connection fails.
pub async fn run(outbox: &Outbox<'_>, link: &Link) -> Result<Infallible, Failure> {
    let mut views = link.view.clone();
    let mut listed = None;
    loop {
        let board = Arc::clone(&views.borrow_and_update().alerts);
        if board.is_in_use() && listed != Some(board.sequence()) {
            publish_list(&board, outbox, link).await?;
            announce_events(&board, outbox).await?;
            listed = Some(board.sequence());
        }
        views.changed().await.map_err(Failure::other)?;
    }
}

async fn publish_list(board: &Board, outbox: &Outbox<'_>, link: &Link) -> Result<(), Failure> {
    const CHECK: &str = "alert_list";
    if outbox.publish(LIST_TOPIC, board.short_json()).await? {
        link.clear(CHECK);
        return Ok(());
    }
    let text = "the list of alerts is too large for the MQTT broker, so only their events are \
                published; raise its limit, or name fewer sensors in the rules";
    link.report(Finding::warning(CHECK, text));
    outbox.withdraw(LIST_TOPIC).await
}

async fn announce_events(board: &Board, outbox: &Outbox<'_>) -> Result<(), Failure> {
    let confirmed = board.sent.confirmed();
    let is_new = |event: &&Event| event.sequence > confirmed;
    let new = Vec::from_iter(board.events.iter().filter(is_new));
    for batch in new.chunks(BATCH) {
        let last = batch[batch.len() - 1].sequence;
        // A link that has died unnoticed shows here, before these events count as sent.
        outbox.await_answers().await?;
        let sent = Arc::clone(&board.sent);
        // If this fails, so has storing the alerts, and health says so.
        tokio::task::spawn_blocking(move || sent.store(last))
            .await
            .ok();
        for event in batch {
            let json = serde_json::to_vec(event).expect("plain data is always JSON");
            outbox.announce(EVENT_TOPIC, json).await?;
        }
        outbox.await_answers().await?;
        board.sent.confirm(last);
    }
    Ok(())
}
