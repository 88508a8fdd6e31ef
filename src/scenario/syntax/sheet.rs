//! The cells of a table as spreadsheets and instruments save it: its delimiter, its header and its rows, still as text.

use crate::util::text;
use crate::{Error, Result};

/// In the order in which they win a tie. A space stands for any white space.
const DELIMITERS: [char; 5] = [';', '|', '\t', ' ', ','];
/// The delimiter is judged by at most this many of the last lines that have a digit.
const SAMPLED_LINES: usize = 100;
const MOST_LINES_IN_A_CELL: usize = 10;

pub struct Row {
    pub line: usize,
    /// Empty cells keep their places, except at the end.
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells
            .iter()
            .map(String::as_str)
            .filter(|cell| !cell.is_empty())
    }

    fn first(&self) -> &str {
        self.filled().next().unwrap_or_default()
    }

    pub fn number_count(&self) -> usize {
        self.filled().filter(|cell| is_number(cell)).count()
    }
}

pub struct Sheet {
    pub file: String,
    pub delimiter: char,
    /// The lines of text above the data: titles, names and units.
    pub headings: Vec<Row>,
    /// At least one.
    pub rows: Vec<Row>,
}

impl Sheet {
    /// Text above the first row of numbers is a heading. Below it, every line but a comment is a row.
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        let is_blank = |line: &str| {
            line.chars()
                .all(|c| c.is_whitespace() || ",;\"\u{1a}\u{feff}".contains(c))
        };
        let mut lines = records(text);
        lines.retain(|(_, line)| !is_blank(line));
        let delimiter = find_delimiter(lines.iter().map(|&(_, line)| line));
        let row_of = |&(line, text): &(usize, &str)| Row {
            line,
            cells: split(text, delimiter),
        };
        // The last line with several numbers shows whether rows start with text, such as a date.
        let last_row = lines
            .iter()
            .rev()
            .map(row_of)
            .find(|row| row.number_count() > 1);
        let starts_with_text =
            last_row.is_some_and(|row| !is_number(row.first()) && !row.first().starts_with('#'));

        let mut sheet = Self {
            file: file.into(),
            delimiter,
            headings: Vec::new(),
            rows: Vec::new(),
        };
        for (index, entry @ &(line, text)) in lines.iter().enumerate() {
            let row = row_of(entry);
            let is_comment = is_comment(&row);
            if !sheet.rows.is_empty() {
                if !is_comment {
                    sheet.rows.push(row);
                }
                continue;
            }
            let below = lines.get(index + 1).map(row_of);
            if !is_comment && is_first_row(&row, below.as_ref(), starts_with_text) {
                sheet.rows.push(row);
            } else {
                let cells = split(text.trim_start_matches(['#', '%']), delimiter);
                sheet.headings.push(Row { line, cells });
            }
        }
        if sheet.rows.is_empty() {
            return Err(Error::input("the table has no rows of numbers").located(file));
        }
        if delimiter == '\t' {
            sheet.drop_alignment();
        }
        Ok(sheet)
    }

    /// Runs of tabs that only line up the columns give rows of different lengths, but of equally many values.
    fn drop_alignment(&mut self) {
        let values = self.rows[0].filled().count();
        let all = || self.headings.last().into_iter().chain(&self.rows);
        let is_ragged = all().any(|row| row.cells.len() != self.rows[0].cells.len());
        let fits_names = self
            .headings
            .last()
            .is_none_or(|names| [1, values].contains(&names.filled().count()));
        if is_ragged && fits_names && self.rows.iter().all(|row| row.filled().count() == values) {
            for row in self.headings.iter_mut().chain(&mut self.rows) {
                row.cells.retain(|cell| !cell.is_empty());
            }
        }
    }

    /// The columns in which some row has a value.
    pub fn filled_columns(&self) -> Vec<usize> {
        let mut is_filled = Vec::new();
        for row in &self.rows {
            is_filled.resize(is_filled.len().max(row.cells.len()), false);
            for (column, cell) in row.cells.iter().enumerate() {
                is_filled[column] |= !cell.is_empty();
            }
        }
        (0..is_filled.len())
            .filter(|&column| is_filled[column])
            .collect()
    }

    pub fn error(&self, line: usize, message: impl Into<String>) -> Error {
        Error::input(message).located(format!("{}:{line}", self.file))
    }
}

/// The lines of a text with their numbers. A cell in quotes may go on over a few lines, which then count as one.
fn records(text: &str) -> Vec<(usize, &str)> {
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let mut records = Vec::new();
    let mut index = 0;
    let mut start = 0;
    while index < lines.len() {
        let mut count = 1;
        if opens_a_cell(lines[index]) {
            let mut following = lines[index + 1..].iter().take(MOST_LINES_IN_A_CELL);
            // The first quote that follows must end a cell, or the open one was a mistake, and must swallow no rows.
            if let Some(offset) = following.position(|line| has_odd_quotes(line))
                && closes_a_cell(lines[index + 1 + offset])
            {
                count += offset + 1;
            }
        }
        let length: usize = lines[index..index + count]
            .iter()
            .map(|line| line.len())
            .sum();
        let record = &text[start..start + length];
        records.push((index + 1, record.trim_matches(['\n', '\u{feff}', '\u{1a}'])));
        index += count;
        start += length;
    }
    records
}

fn has_odd_quotes(line: &str) -> bool {
    line.matches('"').count() % 2 == 1
}

/// Whether a line's last quote is the start of a cell, and not a sign for inches or a ditto mark.
fn opens_a_cell(line: &str) -> bool {
    let Some((before, after)) = line.rsplit_once('"') else {
        return false;
    };
    let starts_a_cell = before.is_empty() || before.ends_with(DELIMITERS);
    has_odd_quotes(line) && starts_a_cell && !after.trim().is_empty()
}

fn closes_a_cell(line: &str) -> bool {
    let (before, after) = line.split_once('"').unwrap_or_default();
    !before.ends_with(DELIMITERS) && (after.trim().is_empty() || after.starts_with(DELIMITERS))
}

/// A number, but not a date or a range that would pass for one with a Fortran exponent, which has three digits.
pub fn number(cell: &str) -> Option<f64> {
    if let Some(sign) = cell.rfind(['+', '-'])
        && sign > 0
        && !cell.contains(char::is_alphabetic)
        && cell.len() - sign != "-100".len()
    {
        return None;
    }
    text::number(cell)
}

/// Whether a cell is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    !cell.starts_with(',') && !cell.ends_with(',') && number(&cell.replace(',', ".")).is_some()
}

/// Whether a cell is what a spreadsheet or a program writes for a value that it could not compute: `#DIV/0!`,
/// `#NAME?`, `#N/A`, their translations, `Err:502` or `NaN`.
pub fn is_error_value(cell: &str) -> bool {
    let upper = cell.to_uppercase();
    let is_code = cell == upper && cell.starts_with('#') && !cell.contains(char::is_whitespace);
    let not_available = ["#N/A", "#NV", "#N/D", "#N/B", "#I/T", "#Н/Д"];
    (is_code && cell.ends_with(['!', '?']))
        || not_available.contains(&upper.as_str())
        || upper.starts_with("ERR:")
        || upper == "NAN"
}

fn is_comment(row: &Row) -> bool {
    let first = row.cell(0);
    if first.starts_with('%') || first.starts_with("//") {
        return true;
    }
    let Some(rest) = first.strip_prefix('#') else {
        return false;
    };
    // An error in a language that is not listed, or `####` for a narrow column, stands alone before numbers.
    let is_word = !rest.is_empty() && rest.chars().all(|c| c.is_uppercase() || "#/_.".contains(c));
    let stands_for_a_value =
        is_word && row.number_count() > 0 && row.number_count() + 1 == row.filled().count();
    !is_error_value(first) && !stands_for_a_value
}

/// Whether a line that could be a heading is data, damaged or not. To drop it would change the table.
fn is_first_row(row: &Row, below: Option<&Row>, starts_with_text: bool) -> bool {
    if is_numbered_header(row, below) {
        return false;
    }
    if is_plain_row(row) || (starts_with_text && row.number_count() > 1) {
        return true;
    }
    // It may lack nothing but its first value.
    let values = row.filled().count();
    let Some(below) = below else { return false };
    values > 1
        && row.number_count() + 1 == values
        && below.filled().count() == values
        && is_plain_row(below)
}

fn is_plain_row(row: &Row) -> bool {
    let starts_with_digit = |cell: &str| {
        let digits = cell.trim_start_matches(['+', '-', '−', '.']);
        digits.starts_with(|c: char| c.is_ascii_digit()) && !cell.contains(' ')
    };
    is_number(row.first())
        || is_error_value(row.first())
        || (row.filled().count() > 1 && row.filled().all(starts_with_digit))
}

/// pandas heads an index with nothing, and columns without names with 0, 1, 2 …
fn is_numbered_header(row: &Row, below: Option<&Row>) -> bool {
    let mut names = row.cells.iter().skip(1).enumerate();
    let counts_up = names.all(|(index, cell)| *cell == index.to_string());
    row.cell(0).is_empty() && counts_up && below.is_some_and(|below| !below.cell(0).is_empty())
}

/// The delimiter that gives the most numbers.
fn find_delimiter<'a>(lines: impl DoubleEndedIterator<Item = &'a str>) -> char {
    let is_comment = |line: &str| {
        let first = line
            .trim_start()
            .split(DELIMITERS)
            .next()
            .unwrap_or_default();
        first.starts_with(['#', '%', '/']) && !is_error_value(first)
    };
    let may_be_data =
        |line: &&str| line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line);
    let mut sample: Vec<&str> = lines
        .rev()
        .filter(may_be_data)
        .take(2 * SAMPLED_LINES)
        .collect();
    // The first lines may be titles.
    sample.truncate(sample.len().div_ceil(2));
    let score = |&delimiter: &char| {
        let rows = sample.iter().map(|line| Row {
            line: 0,
            cells: split(line, delimiter),
        });
        // A line that is not split at all is no evidence.
        let split_rows = rows.filter(|row| row.cells.len() > 1);
        split_rows.map(|row| row.number_count()).sum::<usize>()
    };
    DELIMITERS
        .into_iter()
        .rev()
        .max_by_key(score)
        .unwrap_or(',')
}

/// The cells of a line, without quotes and without the empty cells at its end.
fn split(line: &str, delimiter: char) -> Vec<String> {
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut quoted = false;
    let mut previous = delimiter;
    for c in line.chars() {
        if c == '"' {
            // Within quotes, two stand for one.
            if !quoted && previous == '"' {
                cell.push('"');
            }
            quoted = !quoted;
        } else if !quoted && (c == delimiter || (delimiter == ' ' && c.is_whitespace())) {
            cells.push(cell.trim().to_string());
            cell.clear();
        } else {
            cell.push(c);
        }
        previous = c;
    }
    cells.push(cell.trim().to_string());
    if delimiter == ' ' {
        cells.retain(|cell| !cell.is_empty());
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}
