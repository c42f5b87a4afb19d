//! Receives PeMS datagrams.

use std::sync::Arc;

use ipnet::IpNet;
use tokio::net::UdpSocket;

use super::{MAX_LINE_BYTES, Message, pems};
use crate::serve::config::Measure;
use crate::serve::link::Link;
use crate::serve::tally::Reason;

/// Datagrams that go to the worker as one message.
const BATCH: usize = 1024;
/// All stations send at the same moment. The kernel may grant less.
const BUFFER_BYTES: usize = 4 << 20;

pub async fn receive(socket: UdpSocket, allow: Vec<IpNet>, measure: Measure, link: Arc<Link>) {
    socket2::SockRef::from(&socket).set_recv_buffer_size(BUFFER_BYTES).ok();
    let mut buffer = [0; MAX_LINE_BYTES + 1];
    while socket.readable().await.is_ok() {
        let mut message = Message::default();
        for _ in 0..BATCH {
            let Ok((len, sender)) = socket.try_recv_from(&mut buffer) else { break };
            if !allow.is_empty() && !allow.iter().any(|network| network.contains(&sender.ip().to_canonical())) {
                link.tally.lose(Reason::Forbidden, 1);
            } else if len > MAX_LINE_BYTES {
                link.tally.lose(Reason::TooLong, 1);
            } else {
                for line in buffer[..len].trim_ascii().split(|&byte| byte == b'\n') {
                    match pems::parse(line, measure) {
                        Ok(reading) => message.readings.push(reading),
                        Err(reason) => link.tally.lose(reason, 1),
                    }
                }
            }
        }
        if !message.readings.is_empty() {
            link.offer(message);
        }
        // A flood must leave time for the other feeds.
        tokio::task::yield_now().await;
    }
}
