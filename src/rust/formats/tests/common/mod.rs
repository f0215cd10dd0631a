//! Finds the test files and the tables that describe them, for the tests of the readers.

use std::path::{Path, PathBuf};

/// Returns the path of a file that `dev/reference/write.py` made.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../../tests/testthat/fixtures/weather")
        .join(name)
}

/// Reads the rows of a tab-separated table beside the fixtures, without its header.
pub fn table(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(fixture(name)).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

/// Returns a path that no other test or process uses.
pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", std::process::id()))
}
