//! The discrete problem: degrees of freedom, enrichment, supports, loads and probes.

mod meshing;
