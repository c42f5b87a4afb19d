//! Passes the linker scripts, and the paths of the models that go into flash.

use std::env;
use std::path::PathBuf;

fn main() {
    let folder = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    let model = folder.join(env::var_os("FCGAGA_MODEL").unwrap_or("../models/metr-la.fcg".into()));
    println!("cargo::rustc-env=MODEL_PATH={}", model.display());
    let starter = folder.join("../models/starter.fcg");
    println!("cargo::rustc-env=STARTER_PATH={}", starter.display());
    println!("cargo::rerun-if-env-changed=FCGAGA_MODEL");
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", folder.display());
    println!("cargo::rustc-link-arg-bins=-Tlink.x");
}
