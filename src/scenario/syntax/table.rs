//! Tables of numbers: a whole one, or the two columns of a load.

use std::path::Path;

use super::keys::choices;
use super::sheet::{Row, Sheet, is_error_value, is_number, number};
use crate::util::limits::check_file_size;
use crate::util::text::{self, short};
use crate::{Error, Result};

/// Each cell is held as a string, and then as a number.
const BYTES_PER_BYTE: f64 = 12.0;

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// A name for each column, or none.
    pub header: Vec<String>,
    pub rows: Vec<Vec<f64>>,
    /// The line of each row.
    lines: Vec<usize>,
    file: String,
}

/// A column as the user names it.
pub enum Column {
    /// From 1, empty columns counted.
    Number(usize),
    Name(String),
}

impl Table {
    /// A table of `time` and of these columns.
    pub fn new<'a>(
        columns: impl IntoIterator<Item = &'a str>,
        rows: impl Iterator<Item = (f64, &'a [f64])>,
    ) -> Self {
        let mut header = vec!["time".to_string()];
        header.extend(columns.into_iter().map(String::from));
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
        Self::whole(&read_sheet(path)?)
    }

    pub fn parse(text: &str, file: &str) -> Result<Self> {
        Self::whole(&Sheet::parse(text, file)?)
    }

    /// Every column that is not empty.
    fn whole(sheet: &Sheet) -> Result<Self> {
        let expected = sheet.rows[0].filled().count();
        for row in &sheet.rows {
            let found = row.filled().count();
            if found != expected {
                let message =
                    format!("this row has {found} value(s), but the first has {expected}");
                let help = "fill every cell, or choose the columns with `time` and `column`; with decimal commas, separate the columns by semicolons";
                return Err(sheet.error(row.line, message).help(help));
            }
        }
        Self::of_columns(sheet, &sheet.filled_columns())
    }

    /// Some columns. A row that has a value in none of them is passed over.
    fn of_columns(sheet: &Sheet, columns: &[usize]) -> Result<Self> {
        let decimal_comma = has_decimal_commas(sheet, columns)?;
        let mut table = Self {
            header: header(sheet, columns),
            file: sheet.file.clone(),
            ..Self::default()
        };
        for row in &sheet.rows {
            if columns.iter().all(|&column| row.cell(column).is_empty()) {
                continue;
            }
            let values = columns
                .iter()
                .map(|&column| value(row.cell(column), decimal_comma));
            let values = values.collect::<Result<_>>();
            let place = || format!("{}:{}", sheet.file, row.line);
            table
                .rows
                .push(values.map_err(|error| error.located(place()))?);
            table.lines.push(row.line);
        }
        Ok(table)
    }

    /// An error at the line of a row.
    pub fn error(&self, row: usize, message: impl Into<String>) -> Error {
        Error::input(message).located(format!("{}:{}", self.file, self.lines[row]))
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
        let column = match named {
            Some(column) => column,
            None if width == 2 => 1,
            None => return Err(self.not_two_columns(width, name)),
        };
        if self.header.get(column).is_some_and(|name| is_time(name)) && !is_time(&self.header[0]) {
            let error = self.error(0, "the time must be the first column");
            return Err(error.help("or choose the columns of a load with `time` and `column`"));
        }
        self.in_order_of_time(column)
    }

    fn not_two_columns(&self, width: usize, name: Option<&str>) -> Error {
        let names: Vec<&str> = self.header.iter().skip(1).map(String::as_str).collect();
        let help = match name {
            Some(name) => format!("none is named {name:?}: {}", choices(name, &names)),
            None => "choose them with `time` and `column`; with decimal commas, separate them by semicolons".into(),
        };
        let message = format!("expected two columns, the time and a value, but found {width}");
        self.error(0, message).help(help)
    }

    fn in_order_of_time(&self, column: usize) -> Result<Vec<[f64; 2]>> {
        let rows: Vec<[f64; 2]> = self.rows.iter().map(|row| [row[0], row[column]]).collect();
        match first_disorder(&rows) {
            Some((row, message)) => Err(self.error(row, message)),
            None => Ok(rows),
        }
    }
}

fn read_sheet(path: &Path) -> Result<Sheet> {
    check_file_size(path, BYTES_PER_BYTE)?;
    let bytes = text::read_bytes(path)?;
    Sheet::parse(&text::decode(&bytes), &path.display().to_string())
}

/// A load's rows of time and factor. Once a column is chosen, the others may hold anything.
pub fn load_series(
    path: &Path,
    time: Option<&Column>,
    factor: Option<&Column>,
) -> Result<Vec<[f64; 2]>> {
    let sheet = read_sheet(path)?;
    if time.is_none() && factor.is_none() {
        return Table::whole(&sheet)?.series(None);
    }
    check_commas_separate(&sheet)?;
    let time = match time {
        Some(time) => find_column(&sheet, time)?,
        None => default_time(&sheet)?,
    };
    let factor = match factor {
        Some(factor) => find_column(&sheet, factor)?,
        None => only_other_column(&sheet, time)?,
    };
    if time == factor {
        let error = Error::input(format!(
            "the time and the factor are both column {}",
            time + 1
        ));
        return Err(error
            .located(&sheet.file)
            .help("give `time` and `column`; their numbers count from 1"));
    }
    Table::of_columns(&sheet, &[time, factor])?.in_order_of_time(1)
}

fn find_column(sheet: &Sheet, column: &Column) -> Result<usize> {
    let index = match column {
        Column::Number(number) => number - 1,
        Column::Name(name) => named_column(sheet, name)?,
    };
    let filled = sheet.filled_columns();
    if filled.contains(&index) {
        return Ok(index);
    }
    let numbers: Vec<String> = filled
        .iter()
        .map(|column| (column + 1).to_string())
        .collect();
    let error = sheet.error(
        sheet.rows[0].line,
        format!("column {} has no values", index + 1),
    );
    Err(error.help(format!("choose from {}", numbers.join(", "))))
}

/// The column under a name, in the lowest heading that has it. Its case counts only where that tells two apart.
fn named_column(sheet: &Sheet, name: &str) -> Result<usize> {
    let name = name.trim();
    for heading in sheet.headings.iter().rev() {
        let mut found: Vec<usize> = (0..heading.cells.len()).collect();
        found.retain(|&column| heading.cell(column).to_lowercase() == name.to_lowercase());
        if found.len() > 1 {
            found.retain(|&column| heading.cell(column) == name);
        } else if found.is_empty() {
            continue;
        }
        // Names with spaces in them do not line up with columns that spaces separate.
        let lines_up = sheet.delimiter != ' ' || heading.cells.len() == sheet.rows[0].cells.len();
        return match found[..] {
            [column] if lines_up => Ok(column),
            _ => {
                let error = sheet.error(
                    heading.line,
                    format!("{name:?} does not head one single column"),
                );
                Err(error.help("give the column's number, from 1"))
            }
        };
    }
    let names: Vec<&str> = sheet.headings.iter().flat_map(Row::filled).collect();
    let error = Error::input(format!("no column is named {name:?}")).located(&sheet.file);
    Err(error.help(format!(
        "{}, or give its number, from 1",
        choices(name, &names)
    )))
}

/// The one column that is headed `time` or `t`; or else the first, unless it looks like an index without a name.
fn default_time(sheet: &Sheet) -> Result<usize> {
    let filled = sheet.filled_columns();
    let names = header(sheet, &filled);
    let times: Vec<usize> = (0..names.len())
        .filter(|&index| is_time(&names[index]))
        .collect();
    match times[..] {
        [index] => Ok(filled[index]),
        [] | [0, ..] if names.first().is_none_or(|name| !name.is_empty()) => Ok(filled[0]),
        _ => Err(Error::input("it is not clear which column is the time")
            .located(&sheet.file)
            .help("give `time`")),
    }
}

fn only_other_column(sheet: &Sheet, time: usize) -> Result<usize> {
    let mut others = sheet.filled_columns();
    others.retain(|&column| column != time);
    if let [column] = others[..] {
        return Ok(column);
    }
    let message = format!("the table has {} columns besides the time", others.len());
    Err(Error::input(message)
        .located(&sheet.file)
        .help("choose the factor with `column`"))
}

/// Refuses rows such as `0,5,1,25` under two names, whose commas are decimal marks too.
fn check_commas_separate(sheet: &Sheet) -> Result<()> {
    let names = sheet
        .headings
        .last()
        .map_or(0, |heading| heading.cells.len());
    let has_points = sheet
        .rows
        .iter()
        .flat_map(Row::filled)
        .any(|cell| cell.contains('.'));
    if sheet.delimiter != ',' || names < 2 || has_points {
        return Ok(());
    }
    let Some(row) = sheet.rows.iter().find(|row| row.number_count() > names) else {
        return Ok(());
    };
    let message = format!(
        "this row has {} numbers, but the header has {names} names",
        row.number_count()
    );
    Err(sheet
        .error(row.line, message)
        .help("with decimal commas, separate the columns by semicolons"))
}

/// The names of some columns, from the lowest heading that spans all the data; none if there is no such heading.
fn header(sheet: &Sheet, columns: &[usize]) -> Vec<String> {
    let width = sheet.rows.iter().map(|row| row.cells.len()).max();
    let spans = |heading: &&Row| match sheet.delimiter {
        ' ' => Some(heading.cells.len()) == width,
        _ => Some(heading.cells.len()) >= width,
    };
    let mut spanning = sheet.headings.iter().rev().filter(spans);
    // A line of units may follow that of the names.
    let names_time = |heading: &&Row| heading.filled().any(is_time);
    match spanning
        .clone()
        .find(names_time)
        .or_else(|| spanning.next())
    {
        Some(heading) => columns
            .iter()
            .map(|&column| heading.cell(column).into())
            .collect(),
        None => Vec::new(),
    }
}

fn is_time(name: &str) -> bool {
    let first_word = name.split(|c: char| !c.is_alphabetic()).next();
    matches!(
        first_word.unwrap_or_default().to_lowercase().as_str(),
        "t" | "time"
    )
}

fn value(cell: &str, decimal_comma: bool) -> Result<f64> {
    let value = if decimal_comma {
        number(&cell.replace(',', "."))
    } else {
        number(cell)
    };
    let help = if is_error_value(cell) {
        "a formula failed where the table was made: mend it, or delete the row"
    } else {
        "below its header, a table holds only numbers"
    };
    value.ok_or_else(|| Error::input(format!("{cell:?} is not a finite number")).help(help))
}

/// Whether commas are decimal marks. Refuses a table in which they may as well group thousands.
fn has_decimal_commas(sheet: &Sheet, columns: &[usize]) -> Result<bool> {
    let mut first_comma = None;
    let mut has_points = false;
    let mut all_may_group = true;
    for row in &sheet.rows {
        for cell in columns.iter().map(|&column| row.cell(column)) {
            has_points |= cell.contains('.');
            if cell.contains(',') && is_number(&cell.replace([',', '.'], "")) {
                first_comma.get_or_insert((row.line, cell));
                all_may_group &= may_group_thousands(cell);
            }
        }
    }
    let Some((line, cell)) = first_comma else {
        return Ok(false);
    };
    if has_points || all_may_group {
        let message = format!("{cell:?} is ambiguous: its comma may mark decimals or thousands");
        let help = "save the table with one decimal mark and no thousands separators";
        return Err(sheet.error(line, message).help(help));
    }
    Ok(true)
}

fn may_group_thousands(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['-', '+', '−']);
    let (thousands, rest) = digits.split_once(',').unwrap_or_default();
    let leads = (1..=3).contains(&thousands.len()) && !thousands.starts_with('0');
    leads && rest.len() == 3 && rest.parse::<u16>().is_ok()
}

/// The first row whose time is before that of the row above, with a message. Two rows of one time make a jump.
pub fn first_disorder(rows: &[[f64; 2]]) -> Option<(usize, String)> {
    let row = (1..rows.len()).find(|&row| rows[row][0] < rows[row - 1][0])?;
    let [time, before] = [row, row - 1].map(|row| short(rows[row][0]));
    Some((
        row,
        format!("the times are out of order: {time} comes after {before}"),
    ))
}
