//! Keeps the broker's topics equal to the forecast that is served. A slow broker misses steps.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::connection::Failure;
use super::outbox::Outbox;
use crate::serve::config::Publish;
use crate::serve::forecasting::forecast::{Dating, Forecast, Style};
use crate::serve::health::Finding;
use crate::serve::link::Link;
use crate::serve::view::{Served, View};

/// What is escaped where a sensor's id or a route's name is a level of a topic.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
/// How long a revised forecast waits for further late readings. For each next revision from the
/// same origin, the wait is four times as long.
const FIRST_REVISION_WAIT: Duration = Duration::from_secs(1);
const NETWORK_TOPIC: &str = "forecast";
const NEW_SENSORS_TOPIC: &str = "new_sensors";
const ROUTES_TOPIC: &str = "routes";

pub struct Publisher {
    settings: Publish,
    /// The forecast that the broker has.
    published: Option<Arc<Forecast>>,
    /// Since when a revision of it has been served.
    revised_since: Option<Instant>,
    revision_wait: Duration,
}

/// A sensor that the trained model lacks stands apart from that model's.
fn sensor_topic(id: &str, is_new: bool) -> String {
    let parent = if is_new {
        NEW_SENSORS_TOPIC
    } else {
        NETWORK_TOPIC
    };
    format!("{parent}/{}", utf8_percent_encode(id, ESCAPED))
}

fn route_topic(name: &str) -> String {
    format!("{ROUTES_TOPIC}/{}", utf8_percent_encode(name, ESCAPED))
}

impl Publisher {
    pub fn new(settings: &Publish) -> Self {
        Self {
            settings: settings.clone(),
            published: None,
            revised_since: None,
            revision_wait: FIRST_REVISION_WAIT,
        }
    }

    /// Publishes until the connection fails.
    pub async fn run(&mut self, outbox: &Outbox<'_>, link: &Link) -> Result<Infallible, Failure> {
        let mut views = link.view.clone();
        outbox.publish("status", "online".into()).await?;
        // The broker may have lost what it had.
        let mut is_first = true;
        loop {
            let view = views.borrow_and_update().clone();
            let served = view.fresh().ok();
            if std::mem::take(&mut is_first) || self.is_due(served) {
                self.withdraw_gone_sensors(&view, outbox).await?;
                match served {
                    Some(served) => self.publish(served, &view, outbox, link).await?,
                    None => self.withdraw_all(&view, outbox).await?,
                }
                self.published = served.map(|served| Arc::clone(&served.forecast));
                self.revised_since = None;
            }
            views.changed().await.map_err(Failure::other)?;
        }
    }

    fn is_due(&mut self, served: Option<&Served>) -> bool {
        let (Some(served), Some(old)) = (served, &self.published) else {
            return served.is_some() != self.published.is_some();
        };
        let new = &served.forecast;
        if Arc::ptr_eq(new, old) {
            return false;
        }
        let is_same_model = Arc::ptr_eq(&new.signature, &old.signature);
        if new.time == old.time && is_same_model {
            let differs =
                new.values != old.values || new.stale != old.stale || new.routes != old.routes;
            return differs && self.settings.revisions && self.has_revision_waited();
        }
        self.revision_wait = FIRST_REVISION_WAIT;
        let steps = (new.time - old.time) / i64::from(new.signature.step_seconds);
        !is_same_model || !(0..self.settings.every_steps.into()).contains(&steps)
    }

    fn has_revision_waited(&mut self) -> bool {
        let since = self.revised_since.get_or_insert_with(Instant::now);
        let has_waited = since.elapsed() >= self.revision_wait;
        if has_waited {
            self.revision_wait *= 4;
        }
        has_waited
    }

    fn style(&self, ids: &[String]) -> Style {
        let places: HashMap<&String, usize> = ids.iter().zip(0..).collect();
        let place = |id: &String| places.get(id).copied();
        let chosen = self.settings.sensors.as_ref();
        Style {
            only: chosen.map(|chosen| chosen.iter().filter_map(place).collect()),
            decimals: self.settings.decimals,
            omits_bounds: !self.settings.bounds,
            ..Style::default()
        }
    }

    /// The sensors that get a topic of their own.
    fn own_topics(&self, ids: &[String]) -> Vec<usize> {
        if self.settings.each_sensor {
            self.style(ids).sensors(ids.len())
        } else {
            Vec::new()
        }
    }

    /// The topics of the sensors that there are now.
    fn sensor_topics(&self, view: &View) -> HashSet<String> {
        let ids = &view.signature.sensors;
        let own = view.latest.own_sensors().len();
        let sensors = self.own_topics(ids).into_iter();
        sensors
            .map(|sensor| sensor_topic(&ids[sensor], sensor >= own))
            .collect()
    }

    async fn publish(
        &self,
        served: &Served,
        view: &View,
        outbox: &Outbox<'_>,
        link: &Link,
    ) -> Result<(), Failure> {
        let forecast = &served.forecast;
        let ids = &forecast.signature.sensors;
        let style = self.style(ids);
        let dating = view.dating(served, self.settings.every_steps.into());
        let mut left_out = Vec::new();
        if self.settings.network
            && !outbox
                .publish(NETWORK_TOPIC, forecast.json(Some(&dating), &style))
                .await?
        {
            left_out.push(NETWORK_TOPIC.to_owned());
        }
        for sensor in self.own_topics(ids) {
            let topic = sensor_topic(&ids[sensor], forecast.is_new(sensor));
            if !outbox
                .publish(&topic, forecast.sensor_json(sensor, &dating, &style))
                .await?
            {
                left_out.push(topic);
            }
        }
        left_out.extend(publish_routes(forecast, &dating, &style, outbox).await?);
        for topic in &left_out {
            outbox.withdraw(topic).await?;
        }
        report_left_out(&left_out, outbox, link);
        self.report_unknown_sensors(ids, link);
        Ok(())
    }

    async fn withdraw_all(&self, view: &View, outbox: &Outbox<'_>) -> Result<(), Failure> {
        outbox.withdraw(NETWORK_TOPIC).await?;
        for topic in self.sensor_topics(view) {
            outbox.withdraw(&topic).await?;
        }
        if !view.routes.is_empty() {
            outbox.withdraw(ROUTES_TOPIC).await?;
        }
        for route in view.routes.iter() {
            outbox.withdraw(&route_topic(&route.name)).await?;
        }
        Ok(())
    }

    /// Removes the topics of the sensors that have gone, or that a new model has taken over.
    async fn withdraw_gone_sensors(&self, view: &View, outbox: &Outbox<'_>) -> Result<(), Failure> {
        let old = self.published.as_ref();
        let Some(old) = old.filter(|old| !Arc::ptr_eq(&old.signature, &view.signature)) else {
            return Ok(());
        };
        let kept = self.sensor_topics(view);
        let ids = &old.signature.sensors;
        for sensor in self.own_topics(ids) {
            let topic = sensor_topic(&ids[sensor], old.is_new(sensor));
            if !kept.contains(&topic) {
                outbox.withdraw(&topic).await?;
            }
        }
        Ok(())
    }

    fn report_unknown_sensors(&self, ids: &[String], link: &Link) {
        const CHECK: &str = "published_sensors";
        let known: HashSet<&String> = ids.iter().collect();
        let mut chosen = self.settings.sensors.iter().flatten();
        match chosen.find(|id| !known.contains(id)) {
            Some(id) => {
                let text = format!("`sensors` under [publish] names {id:?}, which the model lacks");
                link.report(Finding::warning(CHECK, text));
            }
            None => link.clear(CHECK),
        }
    }
}

/// Returns the topics that were too large for the broker.
async fn publish_routes(
    forecast: &Forecast,
    dating: &Dating,
    style: &Style,
    outbox: &Outbox<'_>,
) -> Result<Vec<String>, Failure> {
    let mut left_out = Vec::new();
    if forecast.routes.is_empty() {
        return Ok(left_out);
    }
    let all = forecast.routes_json(Some(dating), style);
    if !outbox.publish(ROUTES_TOPIC, all).await? {
        left_out.push(ROUTES_TOPIC.to_owned());
    }
    for route in &forecast.routes {
        let topic = route_topic(&route.name);
        let json = forecast.route_json(route, dating, style);
        if !outbox.publish(&topic, json).await? {
            left_out.push(topic);
        }
    }
    Ok(left_out)
}

fn report_left_out(topics: &[String], outbox: &Outbox, link: &Link) {
    const CHECK: &str = "packet_size";
    let (Some(first), Some(max_bytes)) = (topics.first(), outbox.limits.max_packet_bytes) else {
        return link.clear(CHECK);
    };
    let others = match topics.len() - 1 {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    let text = format!(
        "left out the MQTT topic {first:?}{others}: too large for the broker, to which at most \
         {max_bytes} bytes are sent; raise its limit, or set `decimals` or `sensors` under [publish]"
    );
    link.report(Finding::warning(CHECK, text));
}
