//! Finds `fcgaga-edge`, which is a program of its own.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::progress::note;

/// The one beside this program, or else one on the `PATH`.
pub fn find() -> Result<PathBuf> {
    build_under_cargo()?;
    let name = format!("fcgaga-edge{}", env::consts::EXE_SUFFIX);
    let mut candidates = vec![env::current_exe()?.with_file_name(&name)];
    let path = env::var_os("PATH").unwrap_or_default();
    candidates.extend(env::split_paths(&path).map(|folder| folder.join(&name)));
    candidates.into_iter().find(|file| file.is_file()).context(
        "--serve needs the program fcgaga-edge, beside this one or on the PATH; \
         `deploy/install` installs both",
    )
}

/// `cargo run` builds this program alone.
fn build_under_cargo() -> Result<()> {
    let is_own_package =
        env::var("CARGO_PKG_NAME").is_ok_and(|name| name == env!("CARGO_PKG_NAME"));
    let Some(cargo) = env::var_os("CARGO").filter(|_| is_own_package) else {
        return Ok(());
    };
    let Some(folder) = env::var_os("CARGO_MANIFEST_DIR") else {
        return Ok(());
    };
    note("Building fcgaga-edge, the program of the roadside box");
    let mut build = Command::new(cargo);
    build.args(["build", "--bin", "fcgaga-edge", "--manifest-path"]);
    build.arg(Path::new(&folder).join("Cargo.toml"));
    // Some build scripts watch these, and would compile their crates again.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            build.env_remove(&name);
        }
    }
    if !cfg!(debug_assertions) {
        build.arg("--release");
    }
    let status = build.status().context("cannot run cargo")?;
    ensure!(status.success(), "cargo could not build fcgaga-edge");
    Ok(())
}
