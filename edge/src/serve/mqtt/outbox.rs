//! Publishes within a broker's limits, and notes what the broker refuses.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::Semaphore;

use super::connection::{Failure, Limits, Sender};
use crate::serve::health::Finding;
use crate::serve::link::Link;

/// Most publications that are not acknowledged yet. Brokers commonly allow 20.
const WINDOW: usize = 16;
/// The most that a packet takes besides its topic and its payload.
const PACKET_OVERHEAD_BYTES: usize = 10;
const CHECK: &str = "publishing";

/// A publication that the broker has not answered yet.
struct Unanswered {
    topic: String,
    packet_bytes: usize,
}

#[derive(Default)]
struct Answers {
    /// Oldest first, which is the order of the answers.
    awaited: VecDeque<Unanswered>,
    /// The reason for each topic whose last publication was refused.
    refused: BTreeMap<String, String>,
    /// The size of the largest packet that the broker has answered.
    largest_answered: usize,
}

pub struct Outbox<'a> {
    sender: &'a Sender,
    prefix: &'a str,
    pub limits: Limits,
    room: Semaphore,
    answers: Mutex<Answers>,
}

impl<'a> Outbox<'a> {
    pub fn new(sender: &'a Sender, prefix: &'a str, limits: Limits) -> Self {
        Self {
            sender,
            prefix,
            limits,
            room: Semaphore::new(WINDOW),
            answers: Mutex::default(),
        }
    }

    fn answers(&self) -> MutexGuard<'_, Answers> {
        self.answers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Publishes under the prefix. Returns whether the broker takes a packet of that size.
    pub async fn publish(&self, name: &str, payload: Vec<u8>) -> Result<bool, Failure> {
        self.send(name, payload, self.limits).await
    }

    /// The same for news, which the broker is not to retain.
    pub async fn announce(&self, name: &str, payload: Vec<u8>) -> Result<bool, Failure> {
        let limits = Limits {
            retains: false,
            ..self.limits
        };
        self.send(name, payload, limits).await
    }

    /// Returns once the broker has answered all that was published.
    pub async fn await_answers(&self) -> Result<(), Failure> {
        let all_room = self.room.acquire_many(WINDOW as u32).await;
        all_room.map(drop).map_err(Failure::other)
    }

    async fn send(&self, name: &str, payload: Vec<u8>, limits: Limits) -> Result<bool, Failure> {
        let topic = format!("{}/{name}", self.prefix);
        let packet_bytes = topic.len() + payload.len() + PACKET_OVERHEAD_BYTES;
        if self
            .limits
            .max_packet_bytes
            .is_some_and(|max| packet_bytes > max)
        {
            return Ok(false);
        }
        if self.limits.acknowledges {
            self.room.acquire().await.map_err(Failure::other)?.forget();
            let topic = topic.clone();
            self.answers().awaited.push_back(Unanswered {
                topic,
                packet_bytes,
            });
        }
        self.sender.publish(topic, payload, limits).await?;
        Ok(true)
    }

    /// Removes a retained message.
    pub async fn withdraw(&self, name: &str) -> Result<(), Failure> {
        if self.limits.retains {
            self.publish(name, Vec::new()).await?;
        }
        Ok(())
    }

    /// Takes the broker's answer to the oldest publication.
    pub fn hear_answer(&self, refusal: Option<String>, link: &Link) {
        let mut answers = self.answers();
        let Some(Unanswered {
            topic,
            packet_bytes,
        }) = answers.awaited.pop_front()
        else {
            return;
        };
        self.room.add_permits(1);
        answers.largest_answered = answers.largest_answered.max(packet_bytes);
        match refusal {
            Some(reason) => answers.refused.insert(topic, reason),
            None => answers.refused.remove(&topic),
        };
        match answers.refused.first_key_value() {
            None => link.clear(CHECK),
            Some((topic, reason)) => {
                let text = format!(
                    "the MQTT broker refuses what is published to {topic} ({reason}), so nobody receives it; \
                     let this user write to {}/# in the broker's ACL",
                    self.prefix
                );
                link.report(Finding::problem(CHECK, text));
            }
        }
    }

    /// The size of the largest unanswered packet, if the broker has answered none as large. When a
    /// connection fails, that one may be why.
    pub fn suspect_bytes(&self) -> Option<usize> {
        let answers = self.answers();
        let largest = answers.awaited.iter().map(|one| one.packet_bytes).max()?;
        (largest > answers.largest_answered).then_some(largest)
    }
}
