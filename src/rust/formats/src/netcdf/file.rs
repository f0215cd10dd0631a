//! Opens a NetCDF file, and gathers the variables of all its groups into one list.

use super::coding::coding;
use super::variable::{Attributes, Variable};
use crate::error::{Error, Result};
use crate::limits::{check_slice_count, ensure_room, MAX_CELLS, MAX_CHUNK_BYTES};
use crate::source::Source;
use netcdf_reader::{NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcVariable};

/// An open NetCDF file, with its variables and its global attributes.
pub struct Contents {
    pub file: NcFile,
    pub variables: Vec<Variable>,
    pub global: Attributes,
}

impl Contents {
    pub fn open(source: &Source) -> Result<Self> {
        let options = NcOpenOptions {
            // The slices that share a chunk are decoded together, so no chunk is worth keeping.
            chunk_cache_bytes: 0,
            max_chunk_bytes: MAX_CHUNK_BYTES,
            max_read_bytes: 8 * MAX_CELLS,
            metadata_mode: NcMetadataMode::Strict,
            ..NcOpenOptions::default()
        };
        let file = NcFile::from_storage_with_options(source.storage.clone(), options)?;
        let root = file.root_group()?;
        let mut variables = Vec::new();
        gather(root, "", &mut variables);
        let global = Attributes(root.attributes.clone());
        Ok(Self { file, variables, global })
    }

    /// Finds the variable that `user` means by `name`: the nearest of that name in the user's group
    /// or in a group above.
    pub fn find(&self, name: &str, user: &Variable) -> Option<&Variable> {
        let name = name.trim_start_matches("../");
        let ends = user.path.rmatch_indices('/').map(|(place, _)| place + 1).chain([0]);
        ends.map(|end| format!("{}{}", &user.path[..end], name.trim_start_matches('/')))
            .find_map(|path| self.variables.iter().find(|variable| variable.path == path))
    }

    /// Returns the variables that the `attribute` of `user` names.
    pub fn named_by(&self, attribute: &str, user: &Variable) -> Vec<&Variable> {
        let names = user.attributes.text(attribute).unwrap_or_default();
        let names = names.split([' ', ',', ':']).filter(|name| !name.is_empty());
        names.filter_map(|name| self.find(name, user)).collect()
    }

    /// Reads all the values of a coordinate, unpacked, with NaN for missing ones.
    pub fn numbers(&self, variable: &Variable) -> Result<Vec<f64>> {
        check_slice_count(variable.size() / 2)?;
        let stored = self.file.read_variable_as_f64(&variable.key)?;
        let coding = coding(variable);
        Ok(stored.iter().map(|&stored| coding.value(stored)).collect())
    }

    pub fn strings(&self, variable: &Variable) -> Result<Vec<String>> {
        check_slice_count(variable.size() / 32)?;
        ensure_room(32 * variable.size() as usize)?;
        Ok(self.file.read_variable_as_strings(&variable.key)?)
    }

    /// Fails if a classic (not HDF5) file is shorter than its header says. The library would read
    /// zeros past its end, which pass for dry weather.
    pub fn check_classic_length(&self, source: &Source) -> Result<()> {
        let variables = self.file.variables()?;
        let bytes = |variable: &NcVariable| {
            let sides = variable.dimensions.iter().filter(|side| !side.is_unlimited);
            sides.fold(variable.dtype.size().unwrap_or(1) as u64, |bytes, side| {
                bytes.saturating_mul(side.size)
            })
        };
        // A record holds one step, along the unlimited dimension, of each variable that has it.
        let records = || variables.iter().filter(|variable| variable.is_record_var);
        let padding = if records().count() > 1 { 4 } else { 1 };
        let record = records().fold(0u64, |sum, variable| {
            sum.saturating_add(bytes(variable).div_ceil(padding).saturating_mul(padding))
        });
        let end = |variable: &NcVariable| {
            let count = if variable.is_record_var { variable.dimensions[0].size } else { 1 };
            let before =
                variable.data_offset.saturating_add(record.saturating_mul(count.checked_sub(1)?));
            Some(before.saturating_add(bytes(variable)))
        };
        match variables.iter().filter_map(end).max() {
            Some(needed) if needed > source.len() => Err(Error::cut_short(source.len(), needed)),
            _ => Ok(()),
        }
    }
}

/// Returns the names of a variable's dimensions. NASA's GPM files leave their dimensions unnamed,
/// and list them in an attribute.
fn dimension_names(variable: &NcVariable) -> Vec<String> {
    let names: Vec<_> = variable.dimensions.iter().map(|side| side.name.clone()).collect();
    if !names.contains(&String::new()) {
        return names;
    }
    let listed = Attributes(variable.attributes.clone()).text("DimensionNames");
    let listed = listed.unwrap_or_else(|| variable.name.clone());
    let listed: Vec<_> = listed.split(',').map(|name| name.trim().to_owned()).collect();
    if listed.len() == names.len() {
        listed
    } else {
        names
    }
}

/// Adds the variables of a `group` and of its subgroups. `prefix` is the group's path.
fn gather(group: &NcGroup, prefix: &str, variables: &mut Vec<Variable>) {
    let name = |variable: &NcVariable| variable.name.replacen("_nc4_non_coord_", "", 1);
    variables.extend(group.variables.iter().map(|variable| Variable {
        path: format!("{prefix}{}", name(variable)),
        name: name(variable),
        key: format!("{prefix}{}", variable.name),
        dimensions: dimension_names(variable),
        shape: variable.shape(),
        kind: variable.dtype.clone(),
        attributes: Attributes(variable.attributes.clone()),
    }));
    for child in &group.groups {
        gather(child, &format!("{prefix}{}/", child.name), variables);
    }
}
