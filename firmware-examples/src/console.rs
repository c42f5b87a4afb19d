//! The forecaster, which answers lines of text.

use core::fmt::{self, Write};

use fcgaga_runtime::{Error, Kernel, Time};

use crate::memory::MemoryKind;
use crate::request::{Line, Refusal, Request};
use crate::workspace::Workspace;

/// A model that answers lines of text.
pub struct Console<'a, M> {
    workspace: Workspace<'a>,
    memory: M,
    started: bool,
    line: Line,
}

/// What a request that succeeded has to print.
enum Answer {
    Nothing,
    /// The workspace's output.
    Forecast {
        origin: Time,
    },
}

impl<'a, M: MemoryKind> Console<'a, M> {
    /// A console that waits for `start`.
    pub fn new(workspace: Workspace<'a>, memory: M) -> Self {
        Self {
            workspace,
            memory,
            started: false,
            line: Line::default(),
        }
    }

    /// The memory, to save it.
    pub fn memory_mut(&mut self) -> &mut M {
        &mut self.memory
    }

    /// Takes one byte. At the end of a line it answers, and the answer ends with `ok` or `error: …`.
    pub fn receive(&mut self, byte: u8, reply: &mut impl Write) -> fmt::Result {
        if byte != b'\n' && byte != b'\r' {
            self.line.push(byte);
            return Ok(());
        }
        let line = core::mem::take(&mut self.line);
        if line.is_empty() {
            return Ok(());
        }
        match line.parse().and_then(|request| self.run(request)) {
            Ok(Answer::Nothing) => {}
            Ok(Answer::Forecast { origin }) => self.print_forecast(origin, reply)?,
            Err(refusal) => return writeln!(reply, "error: {refusal}"),
        }
        writeln!(reply, "ok")
    }

    fn run(&mut self, request: Request) -> Result<Answer, Refusal> {
        match request {
            Request::Start(time) => self.start(time),
            Request::Rewind(time) => {
                self.start(time);
                self.memory.rewind(self.steps_after(time, -1));
            }
            Request::Reading { id, time, value } => self.record(id, time, value)?,
            Request::Forecast(time) => return self.forecast(time),
        }
        Ok(Answer::Nothing)
    }

    fn start(&mut self, time: Time) {
        self.workspace.history.restart(time);
        self.started = true;
    }

    fn advance(&mut self, time: Time) -> Result<(), Refusal> {
        if !self.started {
            return Err(Refusal::NotStarted);
        }
        Ok(self.memory.advance(&mut self.workspace, time)?)
    }

    fn record(&mut self, id: &str, time: Time, value: f32) -> Result<(), Refusal> {
        let sensor = self.row_of(id).ok_or(Error::UnknownSensor)?;
        self.advance(time)?;
        Ok(self.workspace.history.push(sensor, time, value)?)
    }

    /// A starter has no ids, so its sensors are called by their rows.
    fn row_of(&self, id: &str) -> Option<usize> {
        let model = &self.workspace.model;
        if !model.is_starter() {
            return model.sensor_index(id);
        }
        id.parse().ok().filter(|&row| row < model.grid().sensors)
    }

    fn forecast(&mut self, time: Time) -> Result<Answer, Refusal> {
        self.advance(time)?;
        let Workspace {
            model,
            history,
            scratch,
            out,
        } = &mut self.workspace;
        let window = history.window().ok_or(Refusal::NoWindow)?;
        let origin = history.origin().ok_or(Refusal::NoWindow)?;
        if self.memory.is_ahead_of(history) {
            return Err(Refusal::MemoryAhead);
        }
        let model = self.memory.give_to(model)?;
        model.forecast(Kernel::best(), &window, scratch, out)?;
        Ok(Answer::Forecast { origin })
    }

    fn print_forecast(&self, origin: Time, reply: &mut impl Write) -> fmt::Result {
        let model = &self.workspace.model;
        let horizon = model.horizon();
        let rows = self.workspace.out.chunks(model.bands() * horizon);
        let mut ids = model.sensor_ids();
        for (row, bands) in rows.enumerate() {
            let id = ids.next();
            for ahead in 0..horizon {
                let time = self.steps_after(origin, ahead as i64 + 1);
                match id {
                    Some(id) => write!(reply, "{id},{}", time.seconds)?,
                    None => write!(reply, "{row},{}", time.seconds)?,
                }
                for band in bands.chunks(horizon) {
                    write!(reply, ",{}", band[ahead])?;
                }
                writeln!(reply)?;
            }
        }
        Ok(())
    }

    fn steps_after(&self, time: Time, steps: i64) -> Time {
        let step_seconds = i64::from(self.workspace.model.grid().step_seconds);
        Time {
            seconds: time.seconds.saturating_add(steps * step_seconds),
            ..time
        }
    }
}
