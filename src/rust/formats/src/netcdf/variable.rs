//! The description of a NetCDF variable, and access to attributes as text or numbers.

use netcdf_reader::{NcAttribute, NcType};

pub struct Variable {
    /// The variable's name with its groups, as in `model/rain`.
    pub path: String,
    pub name: String,
    /// The path by which netcdf-reader knows the variable. It differs from `path` by a mark if the
    /// variable has a dimension's name but is not that dimension's axis.
    pub key: String,
    pub dimensions: Vec<String>,
    pub shape: Vec<u64>,
    pub kind: NcType,
    pub attributes: Attributes,
}

pub struct Attributes(pub Vec<NcAttribute>);

impl Variable {
    pub fn size(&self) -> u64 {
        self.shape.iter().fold(1, |size, &side| size.saturating_mul(side))
    }

    pub fn is_numeric(&self) -> bool {
        self.kind.is_primitive() && !matches!(self.kind, NcType::Char | NcType::String)
    }

    pub fn units(&self) -> String {
        self.attributes.text("units").unwrap_or_default()
    }
}

impl Attributes {
    pub fn get(&self, name: &str) -> Option<&NcAttribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    /// Returns the trimmed text of an attribute, or `None` if it is absent or empty.
    pub fn text(&self, name: &str) -> Option<String> {
        let text = self.get(name)?.value.as_string()?;
        Some(text.trim_matches(['\0', ' ']).to_owned()).filter(|text| !text.is_empty())
    }

    /// Returns the numbers of an attribute, or none if it is absent. Some producers write their
    /// numbers as text, which is parsed.
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        let written = || {
            let text = self.text(name)?;
            let words = text.split([' ', ',']).filter(|word| !word.is_empty());
            words.map(|word| word.trim_end_matches('f').parse().ok()).collect()
        };
        self.get(name)
            .and_then(|attribute| attribute.value.as_f64_vec())
            .or_else(written)
            .unwrap_or_default()
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied()
    }
}
