//! The work on one connection: hands readings to the worker, acknowledges them once they are
//! stored, and publishes. Each of these runs until the connection fails.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use percent_encoding::percent_decode_str;
use tokio::sync::mpsc;

use super::announcer;
use super::connection::{Delivery, Failure, Fault, Incoming, Receiver, Sender, Version};
use super::outbox::Outbox;
use super::publisher::Publisher;
use crate::serve::feeds::gzip::unpack;
use crate::serve::feeds::json::JsonReader;
use crate::serve::feeds::message::{MAX_MESSAGE_BYTES, Message};
use crate::serve::health::Finding;
use crate::serve::link::{Answer, Link};
use crate::serve::log::log;
use crate::serve::tally::{Reason, Refusal};

/// Most messages that wait for their acknowledgement. Brokers send far fewer ahead.
const MAX_WAITING: usize = 1 << 16;
/// The time within which the service expects to hear its own status.
const ECHO_PATIENCE: Duration = Duration::from_secs(10);

/// A message whose readings are being stored.
struct Unacknowledged {
    id: u16,
    stored: Answer,
}

pub struct Session<'a> {
    pub version: Version,
    pub sender: &'a Sender,
    pub outbox: Outbox<'a>,
    pub prefix: &'a str,
    pub json: &'a JsonReader,
    pub link: &'a Link,
    /// Whether the broker has granted the readings.
    pub is_subscribed: AtomicBool,
    /// Whether the service's own status has come back.
    pub has_echo: AtomicBool,
}

impl Session<'_> {
    /// Returns why the connection failed.
    pub async fn run(&self, receiver: &mut Receiver, publisher: &mut Publisher) -> Failure {
        if let Err(failure) = self.subscribe().await {
            return failure;
        }
        let (waiting, unacknowledged) = mpsc::channel(MAX_WAITING);
        let Err(failure) = tokio::select! {
            ended = self.receive(receiver, waiting) => ended,
            ended = self.acknowledge(unacknowledged) => ended,
            ended = publisher.run(&self.outbox, self.link) => ended,
            ended = announcer::run(&self.outbox, self.link) => ended,
            ended = self.await_echo() => ended,
        };
        if failure.fault == Fault::TooLargeToReceive {
            // These were read together with that packet. The session is given up, so they will not come again.
            for incoming in receiver.leftovers() {
                if let Incoming::Delivery(delivery) = incoming {
                    drop(self.submit(delivery).await);
                }
            }
        }
        failure
    }

    async fn subscribe(&self) -> Result<(), Failure> {
        self.subscribe_to_readings(true).await?;
        if self.version == Version::Three {
            self.sender.subscribe(self.status_topic(), false).await?;
        }
        Ok(())
    }

    async fn subscribe_to_readings(&self, is_acknowledged: bool) -> Result<(), Failure> {
        let filter = format!("{}/readings/#", self.prefix);
        self.sender.subscribe(filter, is_acknowledged).await
    }

    fn status_topic(&self) -> String {
        format!("{}/status", self.prefix)
    }

    async fn receive(
        &self,
        receiver: &mut Receiver,
        waiting: mpsc::Sender<Unacknowledged>,
    ) -> Result<Infallible, Failure> {
        loop {
            match receiver.next().await? {
                Incoming::Subscribed { is_granted } => self.hear_grant(is_granted)?,
                Incoming::Acknowledged { refusal } => self.outbox.hear_answer(refusal, self.link),
                Incoming::Delivery(delivery) => {
                    let id = delivery.id;
                    let stored = self.submit(delivery).await;
                    if let Some(id) = id {
                        let sent = waiting.try_send(Unacknowledged { id, stored });
                        sent.map_err(Failure::other)?;
                    }
                }
                Incoming::Other => {}
            }
        }
    }

    /// The first answer is the one for the readings.
    fn hear_grant(&self, is_granted: bool) -> Result<(), Failure> {
        if self.is_subscribed.load(Ordering::Relaxed) {
            return Ok(());
        }
        let prefix = self.prefix;
        if !is_granted {
            return Err(Failure::other(format!(
                "this user may not read {prefix}/readings"
            )));
        }
        self.is_subscribed.store(true, Ordering::Relaxed);
        self.link.set_broker_connected();
        log(format_args!(
            "reading {prefix}/readings from the MQTT broker"
        ));
        Ok(())
    }

    /// Hands a message's readings to the worker.
    async fn submit(&self, delivery: Delivery) -> Answer {
        let mut message = Message::default();
        if delivery.topic == self.status_topic() {
            self.hear_status(&delivery);
        } else {
            match self.parse(&delivery) {
                Ok(parsed) => message = parsed,
                Err(refusal) => self.link.tally.refuse(refusal),
            }
        }
        self.link.submit(message).await
    }

    fn parse(&self, delivery: &Delivery) -> Result<Message, Refusal> {
        if delivery.payload.len() > MAX_MESSAGE_BYTES {
            return Err(Reason::TooLong.because("an MQTT message is over 2 MiB; send it in parts"));
        }
        let text = unpack(&delivery.payload)?;
        let below_prefix = delivery.topic.strip_prefix(self.prefix);
        let level = below_prefix.and_then(|rest| rest.strip_prefix("/readings/"));
        let sensor = level.map(|level| percent_decode_str(level).decode_utf8_lossy());
        let message = self.json.parse(&text, sensor.as_deref(), &self.link.tally);
        if delivery.is_retained && message.readings.iter().any(|sent| sent.time.is_none()) {
            let cause =
                "a retained reading has no time, and may be old; publish it without retaining";
            return Err(Reason::BadTime.because(cause));
        }
        Ok(message)
    }

    /// Acknowledges messages in order, each once its readings are stored.
    async fn acknowledge(
        &self,
        mut unacknowledged: mpsc::Receiver<Unacknowledged>,
    ) -> Result<Infallible, Failure> {
        while let Some(message) = unacknowledged.recv().await {
            let outcome = message.stored.await.map_err(Failure::other)?;
            if outcome.is_err() {
                self.wait_for_storage().await?;
            }
            self.sender.acknowledge(message.id).await?;
        }
        std::future::pending().await
    }

    /// A broker stops sending when acknowledgements stop. Forecasts must go on without them.
    async fn wait_for_storage(&self) -> Result<(), Failure> {
        self.subscribe_to_readings(false).await?;
        let mut views = self.link.view.clone();
        let recovered = views.wait_for(|view| view.can_store).await.map(drop);
        recovered.map_err(Failure::other)?;
        self.subscribe_to_readings(true).await
    }

    fn hear_status(&self, delivery: &Delivery) {
        if !delivery.is_retained && delivery.payload == "online" {
            self.has_echo.store(true, Ordering::Relaxed);
            self.link.clear("echo");
        }
    }

    /// In MQTT 3.1.1, a broker acknowledges even what it discards.
    async fn await_echo(&self) -> Result<Infallible, Failure> {
        tokio::time::sleep(ECHO_PATIENCE).await;
        if self.version == Version::Three && !self.has_echo.load(Ordering::Relaxed) {
            let text = format!(
                "the service does not hear its own status, so the MQTT broker may discard all that it \
                 publishes; let this user write to {}/# and read {} in the broker's ACL",
                self.prefix,
                self.status_topic()
            );
            self.link.report(Finding::warning("echo", text));
        } else {
            self.link.clear("echo");
        }
        std::future::pending().await
    }
}
