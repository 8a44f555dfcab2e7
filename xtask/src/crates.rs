//! Fetching crates for the C sources that they carry.

use crate::process;
use anyhow::{Context, Result};
use serde::Deserialize;
use std::fs;
use std::path::PathBuf;

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    manifest_path: PathBuf,
}

/// The directory in which cargo has unpacked exactly this version of a crate.
pub fn fetch(name: &str, version: &str) -> Result<PathBuf> {
    let directory = tempfile::tempdir()?;
    let manifest = directory.path().join("Cargo.toml");
    let text = format!(
        "[package]\nname = 'sources'\nedition = '2024'\n[lib]\npath = 'lib.rs'\n[workspace]\n\
         [dependencies]\n{name} = {{ version = '={version}', default-features = false }}\n"
    );
    fs::write(&manifest, text)?;
    let metadata = |flags: &[&str]| {
        let arguments = ["metadata", "--format-version=1", "--manifest-path"];
        process::output(process::cargo().args(arguments).arg(&manifest).args(flags))
    };
    let listing = metadata(&["--offline"]).or_else(|_| metadata(&[]))?;
    let Metadata { packages } = serde_json::from_str(&listing)?;
    let package = packages.into_iter().find(|package| package.name == name);
    Ok(package
        .with_context(|| format!("cargo did not fetch {name}"))?
        .manifest_path
        .with_file_name(""))
}
