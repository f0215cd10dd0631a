//! Lists which slices a verification will need, and when.
//!
//! A *slice* is one 2-D array of a file. A *step* is the making of one case's layers, and steps are
//! taken in order.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The file and the position at which a slice is stored.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub path: PathBuf,
    /// The slice's position in the file's list of slices.
    pub index: usize,
}

/// A step's use of one slice.
#[derive(Clone, Copy)]
pub struct Need {
    pub step: usize,
    /// The position of the slice's file among the schedule's paths.
    pub file: usize,
    pub index: usize,
}

/// All the needs of a verification. With an empty schedule, nothing is read ahead or kept.
#[derive(Default)]
pub struct Schedule {
    paths: Vec<PathBuf>,
    needs: Vec<Need>,
    files: HashMap<PathBuf, FileNeeds>,
    /// The first step that is still to come.
    pub(crate) next_step: usize,
}

/// The needs of one file's slices.
#[derive(Default)]
struct FileNeeds {
    last_step: usize,
    /// The steps that need each slice, in order, by the slice's index.
    steps: HashMap<usize, Vec<usize>>,
}

impl Schedule {
    /// Makes a schedule of some `needs`, which must be in order of their steps.
    pub fn new(paths: Vec<PathBuf>, needs: Vec<Need>) -> Self {
        let mut files = HashMap::<_, FileNeeds>::new();
        for need in &needs {
            let file = files.entry(paths[need.file].clone()).or_default();
            file.last_step = need.step;
            file.steps.entry(need.index).or_default().push(need.step);
        }
        Self { paths, needs, files, next_step: 0 }
    }

    /// Returns the next step that needs a slice, if any does.
    pub(crate) fn next_need(&self, address: &Address) -> Option<usize> {
        let steps = self.files.get(&address.path)?.steps.get(&address.index)?;
        steps.get(steps.partition_point(|&step| step < self.next_step)).copied()
    }

    /// Returns whether any step that is still to come needs a slice of a file.
    pub(crate) fn needs_file(&self, path: &Path) -> bool {
        self.files.get(path).is_some_and(|file| file.last_step >= self.next_step)
    }

    /// Returns the slice of each need that is still to come, in order.
    pub(crate) fn coming(&self) -> impl Iterator<Item = Address> + '_ {
        let address =
            |need: &Need| Address { path: self.paths[need.file].clone(), index: need.index };
        let past = self.needs.partition_point(|need| need.step < self.next_step);
        self.needs[past..].iter().map(address)
    }
}
