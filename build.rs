//! Tells `src/linalg` whether it is being optimised, which no built-in `cfg` does, and keeps the
//! Python module small.

use std::env;
use std::path::PathBuf;
use std::process::Command;

/// Unoptimised, Polars has thousands of functions that are the same to the byte.
const FOLD_IDENTICAL_CODE: &str = "-Wl,--icf=all";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimized)");
    if env::var("OPT_LEVEL").is_ok_and(|level| level != "0") {
        println!("cargo::rustc-cfg=optimized");
    }
    if env::var_os("CARGO_FEATURE_PYTHON").is_some()
        && links_with(FOLD_IDENTICAL_CODE) == Some(true)
    {
        println!("cargo::rustc-link-arg={FOLD_IDENTICAL_CODE}");
    }
}

/// Whether this build's linker takes the argument, which only trying it tells.
fn links_with(argument: &str) -> Option<bool> {
    let source = PathBuf::from(env::var_os("OUT_DIR")?).join("probe.rs");
    std::fs::write(&source, "fn main() {}").ok()?;
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc.arg(&source).arg("--out-dir").arg(source.parent()?);
    rustc.args(["--target", &env::var("TARGET").ok()?, &format!("-Clink-arg={argument}")]);
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
    Some(rustc.output().ok()?.status.success())
}
