//! Small scans for the tests.

use crate::common::Sandbox;

/// Writes a `.npy` file of so many voxels along x, y and z, and gives its path.
pub fn scan(
    sandbox: &Sandbox,
    [nx, ny, nz]: [usize; 3],
    label: impl Fn([usize; 3]) -> u8,
) -> String {
    let header =
        format!("{{'descr': '|u1', 'fortran_order': False, 'shape': ({nz}, {ny}, {nx}), }}");
    let mut bytes = b"\x93NUMPY\x01\x00\x76\x00".to_vec();
    bytes.extend(format!("{header:117}\n").bytes());
    bytes.extend((0..nx * ny * nz).map(|i| label([i % nx, i / nx % ny, i / (nx * ny)])));
    sandbox.write("scan.npy", bytes);
    sandbox.path("scan.npy").to_string_lossy().into()
}
