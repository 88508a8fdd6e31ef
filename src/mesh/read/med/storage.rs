//! The HDF5 beneath a MED file, read with errors that a user can act on, and within the file's own size.

use hdf5::types::FixedAscii;
use hdf5::{Dataset, Group, H5Type, Location};

use crate::util::text;
use crate::{Error, Result};

/// The bytes of a group's name.
const NAME_LENGTH: usize = 80;
/// Even compressed, a file holds no more values than this for each of its bytes.
const MOST_VALUES_PER_BYTE: f64 = 4.0;

pub fn corrupt(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the MED file is truncated or corrupt: {cause}")).help("export it again")
}

fn cannot_open(parent: &Group, name: &str) -> Error {
    corrupt(format!("cannot open {name} in {}", parent.name()))
}

pub fn group(parent: &Group, name: &str) -> Result<Group> {
    parent.group(name).map_err(|_| cannot_open(parent, name))
}

pub fn children(parent: &Group) -> Result<Vec<(String, Group)>> {
    let mut children = Vec::new();
    for name in parent.member_names().map_err(corrupt)? {
        let child = group(parent, &name)?;
        children.push((name, child));
    }
    Ok(children)
}

/// The subgroups of an entry that may be absent.
pub fn subgroups(parent: &Group, name: &str) -> Result<Vec<(String, Group)>> {
    if parent.link_exists(name) {
        children(&group(parent, name)?)
    } else {
        Ok(Vec::new())
    }
}

pub fn attribute(owner: &Location, name: &str) -> Option<i64> {
    owner.attr(name).ok()?.read_scalar().ok()
}

/// An attribute of text; empty if it is absent.
pub fn text_attribute(owner: &Location, name: &str) -> String {
    let value = owner
        .attr(name)
        .and_then(|text| text.read_scalar::<FixedAscii<NAME_LENGTH>>());
    value.map_or(String::new(), |text| text::decode(text.as_bytes()).into())
}

/// Reads the datasets of a file of so many bytes.
#[derive(Clone, Copy)]
pub struct Storage {
    pub file_bytes: u64,
}

impl Storage {
    /// A dataset, unless it claims more values than the file can hold.
    pub fn dataset(self, parent: &Group, name: &str) -> Result<Dataset> {
        let data = parent
            .dataset(name)
            .map_err(|_| cannot_open(parent, name))?;
        let count: f64 = data.shape().iter().map(|&length| length as f64).product();
        if count > MOST_VALUES_PER_BYTE * self.file_bytes as f64 {
            return Err(corrupt(format!(
                "{} claims {count} values in a file of {} bytes",
                data.name(),
                self.file_bytes
            )));
        }
        Ok(data)
    }

    pub fn values<T: H5Type>(self, parent: &Group, name: &str) -> Result<Vec<T>> {
        self.dataset(parent, name)?.read_raw().map_err(corrupt)
    }

    /// One value for each of `count` items; none if the entry is absent.
    pub fn column(self, parent: &Group, name: &str, count: usize) -> Result<Vec<i64>> {
        if !parent.link_exists(name) {
            return Ok(Vec::new());
        }
        let values = self.values(parent, name)?;
        if !values.is_empty() && values.len() != count {
            return Err(corrupt(format!(
                "{}/{name} has {} values for {count} items",
                parent.name(),
                values.len()
            )));
        }
        Ok(values)
    }

    /// Names of a fixed length, padded with spaces or zeros.
    pub fn names(self, parent: &Group, name: &str) -> Result<Vec<String>> {
        let bytes = characters(&self.dataset(parent, name)?).map_err(corrupt)?;
        let mut names = Vec::new();
        for padded in bytes.chunks(NAME_LENGTH) {
            let name = padded.split(|&byte| byte == 0).next().unwrap_or(padded);
            names.push(text::decode(name).trim().to_string());
        }
        Ok(names)
    }
}

/// Text, which one version stores as rows of bytes, another as bytes, and another as strings of one letter.
fn characters(data: &Dataset) -> hdf5::Result<Vec<u8>> {
    let rows = data.read_raw::<[i8; NAME_LENGTH]>();
    if let Ok(bytes) = rows.map(Vec::into_flattened).or_else(|_| data.read_raw()) {
        return Ok(bytes.into_iter().map(i8::cast_unsigned).collect());
    }
    let letters = data.read_raw::<FixedAscii<1>>()?;
    let byte = |letter: &FixedAscii<1>| letter.as_bytes().first().copied().unwrap_or(0);
    Ok(letters.iter().map(byte).collect())
}
