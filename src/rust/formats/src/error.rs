//! The crate's one error type, and the wording of its common messages.

use std::fmt::Display;

/// The reason why a file or a slice cannot be used. The text follows the file's name in a sentence.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(pub String);

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn damaged(cause: impl Display) -> Self {
        Self(format!("is damaged or cut short ({cause})"))
    }

    /// Returns the error for an undamaged file that cannot be scored. `what` starts with "is" or
    /// "holds".
    pub(crate) fn foreign(what: impl Display) -> Self {
        Self(format!(
            "{what}, which is not read here. If another package can make a map of it, use \
             `reader`: see ?as_field"
        ))
    }

    pub(crate) fn cut_short(length: u64, needed: u64) -> Self {
        Self(format!("is cut short, at {length} of {needed} bytes"))
    }

    pub(crate) fn out_of_memory(bytes: usize) -> Self {
        Self(format!("needs {} MiB more memory than there is", bytes >> 20))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self(format!("cannot be opened ({error})"))
    }
}

/// Converts the errors of the decoding libraries. They do not tell damage from a feature that the
/// library lacks, so the message keeps their words.
macro_rules! from_library {
    ($($error:ty),*) => {$(
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self(format!(
                    "is damaged or cut short, or uses a feature that cannot be decoded ({error})"
                ))
            }
        }
    )*};
}
from_library!(grib_core::Error, hdf5_reader::error::Error, netcdf_reader::Error);
