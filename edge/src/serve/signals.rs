//! The request to stop.

use anyhow::Result;

/// Resolves when the service is asked to stop.
#[cfg(unix)]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    const FILE_TOO_LARGE: i32 = 25;

    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    // These would end the process. A write past a size limit should fail as on a full disk.
    for kind in [SignalKind::hangup(), SignalKind::from_raw(FILE_TOO_LARGE)] {
        drop(signal(kind)?);
    }
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Resolves when the service is asked to stop.
#[cfg(not(unix))]
pub fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

/// That is as safe as a kill: every acknowledged reading has been written.
pub fn exit_when_stdin_closes() {
    std::thread::spawn(|| {
        std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).ok();
        std::process::exit(0);
    });
}
