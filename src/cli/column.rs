//! Finds a column of numbers in a file as a person or a spreadsheet saved it.
//!
//! Whatever could be read in two ways is refused, with the flag that settles it.

use crate::error::{Error, Result, quoted, refuse};
use crate::exact::Number;

#[derive(clap::Args, Debug)]
pub(super) struct ColumnFlags {
    /// The column to read, by number from 1 or by heading, if there are several
    #[arg(long, value_name = "N|HEADING")]
    column: Option<String>,
    /// Commas in numbers are decimal marks, as in 0,5
    #[arg(long)]
    decimal_comma: bool,
}

/// A line's number and its cells.
type Row = (usize, Vec<String>);

pub(super) struct Column {
    pub numbers: Vec<Number>,
    /// The lines that were taken for titles and headings.
    pub skipped: Vec<usize>,
}

impl ColumnFlags {
    pub fn read(&self, text: &str) -> Result<Column> {
        let rows = self.rows(text)?;
        let has_number = |row: &Row| row.1.iter().any(|cell| looks_numeric(cell));
        let Some(first) = rows.iter().position(has_number) else {
            refuse!("it has no numbers: give one to a line, like 0.25 or -1e-3");
        };
        let (headings, body) = rows.split_at(first);
        let column = self.choose(headings, body)?;
        let number = |(line, cells): &Row| {
            let Some(cell) = cells.get(column).filter(|cell| !cell.is_empty()) else {
                refuse!(
                    "line {line} has nothing in column {}: fill it in, or remove the line",
                    column + 1
                );
            };
            let cell = match (self.decimal_comma, cell.contains(','), cell.contains('.')) {
                (true, _, false) => cell.replace(',', "."),
                (false, false, _) => cell.clone(),
                (true, ..) => refuse!(
                    "line {line}: {} has a point: remove thousands marks, or drop --decimal-comma",
                    quoted(cell)
                ),
                (false, ..) => refuse!(
                    "line {line}: {} has a comma: add --decimal-comma, or remove thousands marks",
                    quoted(cell)
                ),
            };
            cell.parse().map_err(|error| Error::Input(format!("line {line}: {error}")))
        };
        Ok(Column {
            numbers: body.iter().map(number).collect::<Result<_>>()?,
            skipped: headings.iter().map(|row| row.0).collect(),
        })
    }

    /// The rows that have any text, less comments.
    fn rows(&self, text: &str) -> Result<Vec<Row>> {
        let lines: Vec<&str> = text.lines().map(without_comment).collect();
        let data =
            || lines.iter().filter(|line| line.contains(|letter: char| letter.is_ascii_digit()));
        let marks =
            [b';', b'\t', b','].into_iter().filter(|&mark| mark != b',' || !self.decimal_comma);
        let delimiter = marks
            .into_iter()
            .find(|&mark| data().next_back().is_some_and(|line| line.contains(char::from(mark))));
        let joined = lines.join("\n");
        let mut reader = csv::ReaderBuilder::new();
        reader
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter.unwrap_or(if self.decimal_comma { b';' } else { b',' }));
        let mut rows = Vec::new();
        let (mut line, mut counted) = (1, 0);
        for record in reader.from_reader(joined.as_bytes()).records() {
            let record = record.map_err(|error| {
                Error::Input(format!("it is not CSV ({error}): give one number to a line"))
            })?;
            // The reader gives a record's place as that of the blank lines before it.
            let start = record.position().map_or(0, |position| position.byte() as usize);
            let start = joined.len() - joined[start..].trim_start_matches('\n').len();
            line += joined[counted..start].matches('\n').count();
            counted = start;
            let is_spaced = delimiter.is_none()
                && self.column.is_some()
                && data().next_back().is_some_and(|line| line.trim().contains(' '));
            let cells: Vec<String> = match is_spaced {
                true => record.iter().flat_map(str::split_whitespace).map(cleaned).collect(),
                false => record.iter().map(cleaned).collect(),
            };
            if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push((line, cells));
            }
        }
        Ok(rows)
    }

    fn choose(&self, headings: &[Row], body: &[Row]) -> Result<usize> {
        if let Some(wanted) = &self.column {
            let by_heading = headings.iter().rev().find_map(|row| {
                row.1.iter().position(|cell| cell.eq_ignore_ascii_case(wanted.trim()))
            });
            let Some(column) = by_heading.or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1))
            else {
                refuse!(
                    "no column is headed {}: give --column a heading in the file, or a number from 1",
                    quoted(wanted)
                );
            };
            return Ok(column);
        }
        let filled = |row: &Row| {
            (0..row.1.len()).filter(|&column| !row.1[column].is_empty()).collect::<Vec<_>>()
        };
        let column = filled(&body[0])[0];
        if let Some((line, _)) = body.iter().find(|row| filled(row) != [column]) {
            refuse!(
                "line {line} has a second column: pick one with --column, or add --decimal-comma if 0,5 means a half"
            );
        }
        Ok(column)
    }
}

/// A spreadsheet's error, such as #N/A, is no comment: dropping it would shift the later values.
fn without_comment(line: &str) -> &str {
    const ERRORS: [&str; 8] =
        ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "####"];
    let hash =
        line.find('#').filter(|&at| !ERRORS.iter().any(|error| line[at..].starts_with(error)));
    &line[..hash.into_iter().chain(line.find("//")).min().unwrap_or(line.len())]
}

/// A cell without its spaces, invisible marks, and the quotes that make it text in a spreadsheet.
fn cleaned(cell: &str) -> String {
    let is_blank = |letter: char| letter.is_whitespace() || "\u{feff}\u{200b}".contains(letter);
    cell.trim_matches(is_blank)
        .trim_start_matches('\'')
        .trim_matches('"')
        .trim_matches(is_blank)
        .to_owned()
}

/// Whether a cell is meant as a number, even a mistyped one, and so must not pass for a heading.
fn looks_numeric(cell: &str) -> bool {
    let from_digits = cell.trim_start_matches(|letter: char| !letter.is_alphanumeric());
    from_digits.starts_with(char::is_numeric)
        || cell.starts_with('#')
        || cell.parse::<Number>().is_ok()
}
