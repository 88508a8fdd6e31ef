//! Arrays that the kernels stream through.

use memmap2::MmapMut;
use pulp::bytemuck;

/// The widest vector, in numbers. A line's first vector is aligned to it.
pub const LANES: usize = 8;

/// The bytes of a huge page.
const HUGE: usize = 2 << 20;

/// Numbers that start on a cache line. Long arrays lie in huge pages, which stream much faster.
pub enum Aligned {
    Heap { buffer: Vec<f64>, start: usize },
    Mapped { pages: MmapMut, len: usize },
}

impl Default for Aligned {
    fn default() -> Self {
        Self::Heap {
            buffer: Vec::new(),
            start: 0,
        }
    }
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let bytes = len * size_of::<f64>();
        if let Some(Ok(pages)) =
            (2 * bytes >= HUGE).then(|| MmapMut::map_anon(bytes.next_multiple_of(HUGE)))
        {
            // This is only advice, so a refusal does no harm.
            #[cfg(target_os = "linux")]
            pages.advise(memmap2::Advice::HugePage).ok();
            return Self::Mapped { pages, len };
        }
        let mut buffer = vec![0.0; len + LANES];
        let start = buffer.as_ptr().align_offset(8 * LANES) % LANES;
        buffer.truncate(start + len);
        Self::Heap { buffer, start }
    }

    pub fn copy_of(values: &[f64]) -> Self {
        let mut copy = Self::zeros(values.len());
        copy.values_mut().copy_from_slice(values);
        copy
    }

    pub fn values(&self) -> &[f64] {
        match self {
            Self::Heap { buffer, start } => &buffer[*start..],
            Self::Mapped { pages, len } => &bytemuck::cast_slice(pages)[..*len],
        }
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Heap { buffer, start } => &mut buffer[*start..],
            Self::Mapped { pages, len } => &mut bytemuck::cast_slice_mut(pages)[..*len],
        }
    }
}
