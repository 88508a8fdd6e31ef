//! The CSV files that grow by a sample at a time.

use super::csv::{self, Log};
use super::folder::Folder;
use super::growth::{self, GROWTH};
use crate::Result;
use crate::analysis::{FractureRow, GrowthRow, Method, Sample};
use crate::output::record::Record;

pub const HISTORY: &str = "history.csv";
pub const ENERGY: &str = "energy.csv";
pub const FRACTURE: &str = "fracture.csv";

const FRACTURE_HEADER: &str =
    "time,crack,front,point,s,x,y,z,method,inner,outer,g,g_irwin,k1,k2,k3\n";

pub struct Tables {
    history: Log,
    energy: Log,
    /// Each is made with its first row.
    fracture: Option<Log>,
    growth: Option<Log>,
}

impl Tables {
    /// Writes the files whole, with the samples that a resumed run already has.
    pub fn create(folder: &mut Folder, record: &Record) -> Result<Self> {
        let mut history = header(record.columns.iter().map(String::as_str));
        let mut energy = header(record.energy_names());
        let mut fracture = String::new();
        for sample in &record.samples {
            history += &numbers_line(sample.time, &sample.history);
            energy += &numbers_line(sample.time, &sample.energies());
            fracture += &fracture_lines(record, sample);
        }
        let mut tables = Self {
            history: Log::create(folder, HISTORY, &history)?,
            energy: Log::create(folder, ENERGY, &energy)?,
            fracture: None,
            growth: None,
        };
        if !fracture.is_empty() {
            fracture.insert_str(0, FRACTURE_HEADER);
            tables.fracture = Some(Log::create(folder, FRACTURE, &fracture)?);
        }
        Ok(tables)
    }

    /// Adds a sample's lines, which wait for [`Self::flush`].
    pub fn push(&mut self, folder: &mut Folder, record: &Record, sample: &Sample) -> Result<()> {
        if self.fracture.is_none() && !sample.fracture.is_empty() {
            self.fracture = Some(Log::create(folder, FRACTURE, FRACTURE_HEADER)?);
        }
        self.history.pending += &numbers_line(sample.time, &sample.history);
        self.energy.pending += &numbers_line(sample.time, &sample.energies());
        if let Some(log) = &mut self.fracture {
            log.pending += &fracture_lines(record, sample);
        }
        Ok(())
    }

    pub fn push_growth(
        &mut self,
        folder: &mut Folder,
        record: &Record,
        rows: &[GrowthRow],
    ) -> Result<()> {
        let log = match &mut self.growth {
            Some(log) => log,
            None => self
                .growth
                .insert(Log::create(folder, GROWTH, growth::HEADER)?),
        };
        log.pending
            .extend(rows.iter().map(|row| growth::line(record, row)));
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.history.flush()?;
        self.energy.flush()?;
        for log in self.fracture.iter_mut().chain(&mut self.growth) {
            log.flush()?;
        }
        Ok(())
    }
}

fn header<'a>(columns: impl IntoIterator<Item = &'a str>) -> String {
    csv::line(["time"].into_iter().chain(columns).map(csv::text))
}

fn numbers_line(time: f64, values: &[f64]) -> String {
    csv::line([time].iter().chain(values).copied().map(csv::number))
}

fn fracture_lines(record: &Record, sample: &Sample) -> String {
    let rows = sample.fracture.iter();
    rows.map(|row| fracture_line(sample.time, &record.cracks[row.crack], row))
        .collect()
}

fn fracture_line(time: f64, crack: &str, row: &FractureRow) -> String {
    let method = match row.method {
        Method::Theta => "theta",
        Method::Opening => "opening",
    };
    let mut cells = vec![
        csv::number(time),
        csv::text(crack),
        row.front.to_string(),
        row.point.to_string(),
    ];
    cells.extend([row.s, row.at.x, row.at.y, row.at.z].map(csv::number));
    cells.push(method.into());
    cells.extend([row.inner, row.outer, row.g, row.g_irwin].map(csv::number));
    cells.extend(row.k.map(csv::number));
    csv::line(cells)
}
