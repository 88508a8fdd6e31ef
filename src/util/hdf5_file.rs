//! HDF5 files opened without the library's locks.
//!
//! Those fail on NFS and Lustre, keep a viewer from reading during a run, and keep a run from going on while a viewer
//! has the file open. The `hdf5` crate cannot turn them off, which is the reason for `unsafe` here. The variable
//! `HDF5_USE_FILE_LOCKING` still has the last word.

use std::ffi::CString;
use std::path::Path;

use hdf5::plist::FileAccess;
use hdf5::{File, Result, h5check};
use hdf5_sys::h5f::{H5F_ACC_RDONLY, H5F_ACC_RDWR, H5F_ACC_TRUNC, H5Fcreate, H5Fopen};
use hdf5_sys::h5p::{H5P_DEFAULT, H5Pset_file_locking};

#[derive(Clone, Copy)]
enum Mode {
    Read,
    Update,
    Create,
}

pub fn open(path: &Path) -> Result<File> {
    unlocked(path, Mode::Read)
}

pub fn open_to_update(path: &Path) -> Result<File> {
    unlocked(path, Mode::Update)
}

pub fn create(path: &Path) -> Result<File> {
    unlocked(path, Mode::Create)
}

fn unlocked(path: &Path, mode: Mode) -> Result<File> {
    let name =
        CString::new(path.as_os_str().as_encoded_bytes()).map_err(|error| error.to_string())?;
    let access = FileAccess::try_new()?;
    // SAFETY: the library's lock is held, the name and the property list outlive the calls, and the new identifier
    // has no other owner.
    hdf5::sync::sync(|| unsafe {
        h5check(H5Pset_file_locking(access.id(), false.into(), true.into()))?;
        let id = match mode {
            Mode::Read => H5Fopen(name.as_ptr(), H5F_ACC_RDONLY, access.id()),
            Mode::Update => H5Fopen(name.as_ptr(), H5F_ACC_RDWR, access.id()),
            Mode::Create => H5Fcreate(name.as_ptr(), H5F_ACC_TRUNC, H5P_DEFAULT, access.id()),
        };
        hdf5::from_id(h5check(id)?)
    })
}
