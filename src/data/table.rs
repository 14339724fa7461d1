//! Picks columns of a table, or finds that the table is one row of values.

use super::cells::{Cells, Delimiter};
use super::heading::{Head, Line, Row, counts_from_zero};
use super::survey::{self, Extreme, Survey, for_each_row, is_blank};
use super::whole::Arrangement;
use super::{ColumnSink, Content, Entry, Layout, Text, column_index, list, on_line};
use crate::support::error::{Result, counted, quoted, refuse};

const MARKS: &str = "add --decimal-comma if 0,5 means a half, or remove thousands marks";

/// Gives `use_table` the table in a text, unless that has no values.
fn with_table<T: Default>(
    text: &Text,
    layout: &Layout,
    content: Content,
    use_table: impl FnOnce(&Table) -> Result<T>,
) -> Result<T> {
    let delimiter = match layout.delimiter {
        Some(Delimiter::Comma) if layout.decimal_comma => {
            refuse!(
                "a comma cannot be both the delimiter and the decimal mark: drop one of the flags"
            )
        }
        Some(delimiter) => delimiter,
        None => survey::delimiter(text, layout, content)?,
    };
    let head = Head::read(text, layout, content, delimiter)?;
    let Some(first) = &head.first else { return Ok(T::default()) };
    let survey = Survey::of(text, first, delimiter, content)?;
    use_table(&Table { layout, delimiter, head: &head, first, survey })
}

pub(super) fn arrangement(text: &Text, layout: &Layout) -> Result<Arrangement> {
    with_table(text, layout, Content::Numbers, |table| {
        let heading = table.heading().filter(|row| !row.is_comment && !row.counts_columns());
        Ok(Arrangement {
            row_shape: if table.is_one_row() {
                Vec::new()
            } else {
                vec![table.all_columns()?.len()]
            },
            heading: heading.map(|row| row.number),
            ..Arrangement::default()
        })
    })
}

pub(super) fn read(
    text: &Text,
    layout: &Layout,
    content: Content,
    sink: &mut ColumnSink,
) -> Result<Vec<String>> {
    with_table(text, layout, content, |table| read_table(text, table, sink))
}

fn read_table(text: &Text, table: &Table, sink: &mut ColumnSink) -> Result<Vec<String>> {
    let Table { layout, first, .. } = table;
    let above = table.rows_above().find(|row| !row.is_comment && row.width() > 0);
    let mut notes = Vec::from_iter(
        above.map(|row| format!("the text up to line {} was taken for a heading", row.number)),
    );
    if table.is_one_row() {
        list::read_row(&first.text, layout, &mut |entry| sink(0, entry))
            .map_err(on_line(first.number))?;
    } else {
        let columns = match &layout.columns[..] {
            [] if layout.is_whole => table.all_columns()?,
            [] => vec![table.column(None)?],
            names => names.iter().map(|name| table.column(Some(name))).collect::<Result<_>>()?,
        };
        let blank = table.read_columns(text, &columns, sink)?;
        notes.extend(blank.map(|line| format!("blank lines were skipped, from line {line}")));
    }
    Ok(notes)
}

pub(super) fn are_headings(text: &Text, layout: &Layout) -> Result<Vec<bool>> {
    let delimiter =
        layout.delimiter.map_or_else(|| survey::delimiter(text, layout, Content::Numbers), Ok)?;
    let head = Head::read(text, layout, Content::Numbers, delimiter)?;
    let width = head.first.as_ref().map_or(0, |first| Cells::new(&first.text, delimiter).count());
    layout.columns.iter().map(|name| Ok(head.find(name, width)?.is_some())).collect()
}

struct Table<'a> {
    layout: &'a Layout,
    delimiter: Delimiter,
    head: &'a Head,
    first: &'a Line,
    survey: Survey,
}

impl<'a> Table<'a> {
    fn rows_above(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        self.head.rows(self.survey.widest.cells)
    }

    /// The last line above the values that has any text, with comments only where they fit.
    fn heading(&self) -> Option<Row<'a>> {
        let mut rows = self.rows_above().filter(|row| row.width() > 0);
        self.rows_above().find(|row| row.width() > 0 && !row.is_comment).or_else(|| rows.next())
    }

    /// Whether the first cell of each row is a label that `heading` has no cell for, as in R and pandas.
    fn is_labelled(&self, heading: &Row) -> bool {
        let is_indented =
            self.delimiter == Delimiter::Space && heading.cells[0].start > self.survey.labels_end;
        let is_from_r =
            self.survey.has_quoted_labels && heading.width() + 1 == self.survey.widest.cells;
        !heading.is_comment && (is_indented || is_from_r)
    }

    fn is_one_row(&self) -> bool {
        let names_columns = |heading: Row| {
            heading.width() == self.survey.widest.cells || self.is_labelled(&heading)
        };
        self.layout.columns.is_empty()
            && self.survey.rows == 1
            && self.survey.second_column.is_some()
            && !self.heading().is_some_and(names_columns)
    }

    /// The index of each column of values. The rows' labels that pandas and R write are left out.
    fn all_columns(&self) -> Result<Vec<usize>> {
        let Survey { narrowest, widest, second_column, .. } = self.survey;
        if second_column.is_none() {
            return Ok(vec![self.column(None)?]);
        }
        if narrowest.cells < widest.cells {
            refuse!(
                "line {} has {}, and line {} has {}: give every row the same length, or {MARKS}",
                narrowest.line,
                counted(narrowest.cells as u64, "cell"),
                widest.line,
                widest.cells
            );
        }
        let heading = self.heading().filter(|row| !row.is_comment);
        let has_blank_corner =
            |row: &Row| row.width() == widest.cells && row.cells[0].text.is_empty();
        let has_labels =
            heading.as_ref().is_some_and(|row| self.is_labelled(row) || has_blank_corner(row));
        // The checks that a column passes hold for those after it, apart from a lost value.
        let columns = Vec::from_iter(usize::from(has_labels)..widest.cells);
        self.numbered(columns[0])?;
        if self.layout.heading_lines.is_none() {
            let names_all = heading.filter(|row| has_labels || row.width() == widest.cells);
            if names_all.as_ref().is_none_or(Row::is_all_missing) {
                self.head.check_no_value_is_lost(None, columns[0], widest.cells, widest.cells)?;
            }
            self.check_first_row()?;
        }
        Ok(columns)
    }

    /// The index of the column with this heading or number, or else of the only one.
    fn column(&self, name: Option<&str>) -> Result<usize> {
        let Survey { widest, first_column, second_column, .. } = self.survey;
        let (column, heading) = match (name, name.and_then(column_index)) {
            (None, _) => match second_column {
                Some(line) => {
                    refuse!("line {line} has a second column: pick one with --column, or {MARKS}")
                }
                None => (first_column, None),
            },
            (Some(name), index) => match (self.head.find(name.trim(), widest.cells)?, index) {
                (Some((heading, cell)), None) => {
                    (self.under(&heading, cell)?, Some(heading.number))
                }
                (Some((heading, cell)), Some(index))
                    if cell != index && self.layout.delimiter.is_none() =>
                {
                    refuse!(
                        "--column {name} may be column {name}, or column {}, which line {} heads {name}: \
                     add --delimiter to count by position",
                        cell + 1,
                        heading.number
                    )
                }
                (_, Some(index)) => (self.numbered(index)?, None),
                (None, None) => refuse!(
                    "no column is headed {} above line {}: give --column a heading in the file, or a \
                     number from 1, or add --heading-lines",
                    quoted(name),
                    self.first.number
                ),
            },
        };
        if self.layout.heading_lines.is_none() {
            let filled =
                Cells::new(&self.first.text, self.delimiter).filter(|cell| !cell.text.is_empty());
            self.head.check_no_value_is_lost(heading, column, widest.cells, filled.count())?;
            if heading.is_none() {
                self.check_first_row()?;
            }
        }
        Ok(column)
    }

    /// The column under cell `index` of `heading`.
    fn under(&self, heading: &Row, index: usize) -> Result<usize> {
        let labels = usize::from(self.is_labelled(heading) && self.survey.marked_numbers.is_none());
        let Survey { narrowest, widest, .. } = self.survey;
        let (width, line) = (heading.width() + labels, heading.number);
        if widest.cells > width {
            refuse!(
                "line {} has {} cells, and so is wider than the heading on line {line}: {MARKS}, or give \
                 every column a heading",
                widest.line,
                widest.cells
            );
        }
        // Where cells are lined up by eye, any of them may be the one that is missing.
        if narrowest.cells < width && matches!(self.delimiter, Delimiter::Space | Delimiter::Tab) {
            refuse!(
                "line {} has fewer cells than the heading on line {line}: fill in each, or give --column \
                 a number and add --delimiter",
                narrowest.line
            );
        }
        Ok(index + labels)
    }

    /// Refuses a column's number where the cells could be counted in another way.
    fn numbered(&self, index: usize) -> Result<usize> {
        if self.layout.delimiter.is_some() {
            return Ok(index);
        }
        const SETTLE: &str = "if these are the columns, add --delimiter";
        let Survey { narrowest, widest: Extreme { cells: width, line }, marked_numbers, .. } =
            self.survey;
        let heading = self.heading();
        if index == 0
            && heading.as_ref().is_some_and(|row| row.width() + 1 == width && self.is_labelled(row))
        {
            refuse!("column 1 holds the rows' labels: give --column a heading; {SETTLE}");
        }
        let headed = heading.map_or(0, |row| row.width() + usize::from(self.is_labelled(&row)));
        let is_by_eye = self.delimiter == Delimiter::Space;
        if narrowest.cells < width
            && (is_by_eye || self.delimiter == Delimiter::Comma && headed < width)
        {
            refuse!(
                "lines {} and {line} differ in their number of cells: {MARKS}; {SETTLE}",
                narrowest.line
            );
        }
        let is_too_wide = (2..width).contains(&headed) && self.survey.has_marked_pair;
        let is_joined = headed != width && marked_numbers.is_some_and(|count| index < count);
        if is_too_wide || is_joined {
            refuse!(
                "line {line} may have {width} cells, or fewer with marks inside numbers: {MARKS}; {SETTLE}"
            );
        }
        Ok(index)
    }

    /// Refuses a first row that may be a heading with numbers in it.
    fn check_first_row(&self) -> Result<()> {
        let Survey { rows, widest, has_later_integer, .. } = self.survey;
        let texts = Cells::new(&self.first.text, self.delimiter).map(|cell| cell.text);
        let is_numbered = widest.cells > 1 && !has_later_integer && counts_from_zero(texts);
        let is_headed =
            self.heading().is_some_and(|row| row.width() == widest.cells && !row.is_comment);
        let is_mixed = !self.survey.text_over_values.is_empty() && !self.layout.columns.is_empty();
        if rows > 1 && !is_headed && (is_numbered || is_mixed) {
            let line = self.first.number;
            refuse!(
                "line {line} may be a heading or a row of values: add --heading-lines {line} if it is a \
                 heading, or --heading-lines {} if not",
                line - 1
            );
        }
        Ok(())
    }

    /// Gives the first blank line between two values, if there is one.
    fn read_columns(
        &self,
        text: &Text,
        columns: &[usize],
        sink: &mut ColumnSink,
    ) -> Result<Option<usize>> {
        let nothing = |line, column: usize| {
            refuse!(
                "line {line} has nothing in column {}: fill it in, or remove the line",
                column + 1
            )
        };
        let last = columns.iter().copied().max().unwrap_or(0);
        let (mut blank, mut empty_row, mut skipped) = (None, None, None);
        for_each_row(text, self.first.number, |line, row| {
            let cells = Cells::new(row, self.delimiter);
            let texts =
                Vec::from_iter(cells.clone().take(last.saturating_add(1)).map(|cell| cell.text));
            let is_empty = |&column: &usize| texts.get(column).is_none_or(|text| text.is_empty());
            let Some(unfilled) = columns.iter().copied().find(is_empty) else {
                skipped = skipped.or(blank);
                empty_row.map_or(Ok(()), |line| nothing(line, columns[0]))?;
                let mut entries =
                    columns.iter().map(|&column| Entry::Text(texts[column])).enumerate();
                return entries
                    .try_for_each(|(taker, entry)| sink(taker, entry))
                    .map_err(on_line(line));
            };
            if !is_blank(cells.clone()) {
                return nothing(line, unfilled);
            }
            // Empty rows at the end are what spreadsheets write. Between values, they are missing ones.
            if cells.count() > 1 && self.survey.second_column.is_some() {
                empty_row.get_or_insert(line);
            }
            blank.get_or_insert(line);
            Ok(())
        })?;
        Ok(skipped)
    }
}
