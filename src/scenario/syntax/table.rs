//! Tables of numbers as spreadsheets and instruments save them.

use std::path::Path;

use super::keys::choices;
use crate::util::text::{self, short};
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// A name for each column, or none.
    pub header: Vec<String>,
    pub rows: Vec<Vec<f64>>,
    /// The line of each row.
    lines: Vec<usize>,
    file: String,
}

impl Table {
    /// A table of `time` and of these columns.
    pub fn new<'a>(
        columns: impl IntoIterator<Item = &'a str>,
        rows: impl Iterator<Item = (f64, &'a [f64])>,
    ) -> Self {
        let header = ["time"]
            .into_iter()
            .chain(columns)
            .map(String::from)
            .collect();
        let rows: Vec<_> = rows
            .map(|(time, values)| [&[time], values].concat())
            .collect();
        Self {
            header,
            lines: (2..rows.len() + 2).collect(),
            rows,
            file: String::new(),
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(
            &text::decode(&text::read_bytes(path)?),
            &path.display().to_string(),
        )
    }

    /// Text above the first row of numbers is a title or a header. Below it, text is an error.
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let blank = |line: &str| {
            line.trim_matches(|c: char| c.is_whitespace() || ",;\"\u{1a}".contains(c))
                .is_empty()
        };
        let lines = (1..)
            .zip(text.lines())
            .map(|(number, line)| (number, line.trim_start_matches('\u{feff}')));
        let lines: Vec<(usize, &str)> = lines.filter(|(_, line)| !blank(line)).collect();
        let is_comment =
            |line: &str| line.trim_start().starts_with(['#', '%']) || line.starts_with("//");
        let last = lines.iter().rfind(|(_, line)| starts_with_number(line));
        let delimiter = delimiter(last.map_or("", |(_, line)| line));
        let mut table = Self {
            file: file.into(),
            ..Self::default()
        };
        let mut cells: Vec<(usize, Vec<String>)> = Vec::new();
        for (index, &(number, line)) in lines.iter().enumerate() {
            let row = split(line, delimiter);
            let below = || {
                lines
                    .get(index + 1)
                    .map(|(_, line)| split(line, delimiter))
                    .unwrap_or_default()
            };
            if cells.is_empty()
                && !is_row(&row)
                && (is_comment(line) || !lacks_only_its_time(&row, &below()))
            {
                let names = split(line.trim_start_matches(['#', '%']), delimiter);
                table.header = if names.len() >= table.header.len() {
                    names
                } else {
                    table.header
                };
            } else if !is_comment(line) {
                cells.push((number, row));
            }
        }
        table.fill(&cells)?;
        Ok(table)
    }

    fn fill(&mut self, cells: &[(usize, Vec<String>)]) -> Result<()> {
        let Some((_, first)) = cells.first() else {
            return Err(Error::input("the table has no rows of numbers").located(&self.file));
        };
        let decimal_comma = self.has_decimal_commas(cells)?;
        for (line, row) in cells {
            if row.len() != first.len() {
                let error = self.error(
                    *line,
                    format!(
                        "this row has {} value(s), but the first has {}",
                        row.len(),
                        first.len()
                    ),
                );
                return Err(error.help(
                    "fill every cell; with decimal commas, separate the columns by semicolons",
                ));
            }
            let number = |cell: &String| {
                let value = if decimal_comma {
                    number(&cell.replace(',', "."))
                } else {
                    number(cell)
                };
                value.ok_or_else(|| {
                    self.error(*line, format!("{cell:?} is not a finite number"))
                        .help("below its header, a table holds only numbers")
                })
            };
            self.rows
                .push(row.iter().map(number).collect::<Result<_>>()?);
            self.lines.push(*line);
        }
        if self.header.len() != first.len() {
            self.header.clear();
        }
        Ok(())
    }

    /// Whether commas are decimal marks. Refuses a table in which they may as well group thousands.
    fn has_decimal_commas(&self, cells: &[(usize, Vec<String>)]) -> Result<bool> {
        let with = |mark| {
            cells
                .iter()
                .flat_map(|(line, row)| row.iter().map(|c| (*line, c)))
                .filter(move |c| c.1.contains(mark))
        };
        let Some((line, cell)) = with(',').next() else {
            return Ok(false);
        };
        let may_group = |cell: &str| {
            let (whole, rest) = cell
                .trim_start_matches('-')
                .split_once(',')
                .unwrap_or_default();
            (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && rest.len() == 3
                && rest.parse::<u16>().is_ok()
        };
        if with('.').next().is_some() || with(',').all(|(_, cell)| may_group(cell)) {
            let error = self.error(
                line,
                format!("{cell:?} is ambiguous: its comma may mark decimals or thousands"),
            );
            return Err(
                error.help("save the table with one decimal mark and no thousands separators")
            );
        }
        Ok(true)
    }

    fn error(&self, line: usize, message: String) -> Error {
        Error::input(message).located(format!("{}:{line}", self.file))
    }

    pub fn column(&self, index: usize) -> Vec<f64> {
        self.rows.iter().map(|row| row[index]).collect()
    }

    /// Rows of time, which is the first column, and of the column of this name or the only other one.
    pub fn series(&self, name: Option<&str>) -> Result<Vec<[f64; 2]>> {
        let width = self.rows.first().map_or(0, Vec::len);
        let named = self
            .header
            .iter()
            .position(|column| Some(column.as_str()) == name);
        let Some(column) = named.or((width == 2).then_some(1)) else {
            let names: Vec<&str> = self.header.iter().skip(1).map(String::as_str).collect();
            let help = name.map_or(
                "keep only those two; with decimal commas, separate them by semicolons".into(),
                |name| format!("none is named {name:?}: {}", choices(name, &names)),
            );
            let message = format!("expected two columns, the time and a value, but found {width}");
            return Err(self.error(self.lines[0], message).help(help));
        };
        let is_time = |name: &String| {
            name.to_lowercase()
                .split(|c: char| !c.is_alphabetic())
                .next()
                .is_some_and(|word| ["t", "time"].contains(&word))
        };
        if self.header.get(column).is_some_and(is_time) && !is_time(&self.header[0]) {
            return Err(self.error(self.lines[0], "the time must be the first column".into()));
        }
        let rows: Vec<[f64; 2]> = self.rows.iter().map(|row| [row[0], row[column]]).collect();
        first_disorder(&rows).map_or(Ok(rows), |(row, message)| {
            Err(self.error(self.lines[row], message))
        })
    }
}

/// The first row whose time is before that of the row above. Two rows of one time make a jump.
pub fn first_disorder(rows: &[[f64; 2]]) -> Option<(usize, String)> {
    let row = rows.windows(2).position(|pair| pair[1][0] < pair[0][0])? + 1;
    Some((
        row,
        format!(
            "the times are out of order: {} comes after {}",
            short(rows[row][0]),
            short(rows[row - 1][0])
        ),
    ))
}

/// A number, but not a date or a range that would pass for one with a Fortran exponent.
fn number(cell: &str) -> Option<f64> {
    let bare_exponent = cell
        .rfind(['+', '-'])
        .filter(|&sign| sign > 0 && !cell.contains(char::is_alphabetic));
    text::number(cell).filter(|_| bare_exponent.is_none_or(|sign| cell.len() - sign == 4))
}

fn starts_with_number(line: &str) -> bool {
    let rest = line.trim_start_matches(|c: char| c.is_whitespace() || ",;|\"+-−.".contains(c));
    rest.starts_with(|c: char| c.is_ascii_digit())
}

/// Whether cells are data, damaged or not, and so no title or header.
fn is_row(cells: &[String]) -> bool {
    cells
        .first()
        .is_some_and(|cell| number(&cell.replace(',', ".")).is_some())
        || (cells.len() > 1
            && cells
                .iter()
                .all(|cell| starts_with_number(cell) && !cell.contains(' ')))
}

/// Whether cells would be a row like the one below, but for the first. To drop them as a header would change the table.
fn lacks_only_its_time(cells: &[String], below: &[String]) -> bool {
    let is_number = |cell: &String| number(&cell.replace(',', ".")).is_some();
    cells.len() > 1
        && cells.len() == below.len()
        && cells[1..].iter().all(is_number)
        && is_row(below)
}

/// The delimiter of a row of numbers; a space stands for any white space.
fn delimiter(row: &str) -> char {
    let row = row.trim();
    let words: Vec<&str> = row.split_whitespace().collect();
    let spaced = words.len() > 1
        && !words
            .iter()
            .any(|word| word.starts_with(',') || word.ends_with(','));
    [';', '|']
        .into_iter()
        .find(|&mark| row.contains(mark))
        .unwrap_or(match (spaced, row.contains('\t')) {
            (true, true) => '\t',
            (true, false) => ' ',
            _ => ',',
        })
}

/// The cells of a line, without quotes and without the empty cells at either end.
fn split(line: &str, delimiter: char) -> Vec<String> {
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut quoted = false;
    let mut previous = delimiter;
    for c in line.chars() {
        if c == '"' {
            cell.extend((!quoted && previous == '"').then_some('"'));
            quoted = !quoted;
        } else if !quoted && (c == delimiter || (delimiter == ' ' && c.is_whitespace())) {
            cells.push(std::mem::take(&mut cell));
        } else {
            cell.push(c);
        }
        previous = c;
    }
    let cells = cells
        .into_iter()
        .chain([cell])
        .map(|cell| cell.trim().to_string())
        .skip_while(String::is_empty);
    let mut cells: Vec<String> = cells
        .filter(|cell| !cell.is_empty() || !delimiter.is_whitespace())
        .collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(text: &str) -> Result<Vec<[f64; 2]>> {
        Table::parse(text, "f")?.series(None)
    }

    #[test]
    fn every_form_gives_the_same_rows() {
        let forms = [
            "0,0\n0.5,1.25",
            "Shot 3, gauge 2\n\nt,f\n0, 0\n,\n0.5, 1.25,\n",
            "sep=;\nZeit;Kraft\n0;0\n0,5;1,25\n;\n",
            "2024 test\nt\tf\n0\t0\n0,5\t1,25",
            "# t f\n  0.0   0.0\n# peak\n  5.0D-1  1.25E+00\n",
            "\"t\",\"f\"\n\"0\",\"0\"\n\"0,5\",\"1,25\"",
        ];
        for text in forms {
            assert_eq!(series(text).unwrap(), [[0.0, 0.0], [0.5, 1.25]], "{text}");
        }
    }

    #[test]
    fn doubtful_tables_name_their_line() {
        let cases = [
            ("0;0\n1;1,250", "f:2: \"1,250\" is ambiguous"),
            ("0.5;0\n1;1,25", "f:2: \"1,25\" is ambiguous"),
            ("0,0,0,0\n0,5,1,25", "f:1: expected two columns"),
            ("t,f\n0,n/a\n1,1", "f:2: \"n/a\" is not"),
            ("t,f\nO,0\n1,1", "f:2: \"O\" is not"),
            ("0 s,0\n0.5,1\n1,1", "f:1: \"0 s\" is not"),
            ("0,0\n1\n2,1", "f:2: this row has 1"),
            ("0,0\n2,1\n1,1", "f:3: the times are out of order"),
            ("force,time\n0,0\n1,1", "f:2: the time must be the first"),
            ("t,f\n", "f: the table has no rows"),
        ];
        for (text, start) in cases {
            let message = series(text).unwrap_err().to_string();
            assert!(message.starts_with(start), "{message}");
        }
    }
}
