//! What holds for all of a table's rows.

use super::cells::{
    Cell, Cells, Delimiter, has_open_quote, is_digits, is_number_with_commas,
    is_number_with_spaces, trimmed, unquoted, unsigned, without_comment,
};
use super::heading::Line;
use super::{Content, Layout, Text};
use crate::exact::Decimal;
use crate::support::error::Result;

/// The delimiter that the most lines with a value have.
pub(super) fn delimiter(text: &Text, layout: &Layout, content: Content) -> Result<Delimiter> {
    let (mut counts, mut rows) = ([0usize; 4], 0);
    let mut lines = text.lines();
    while let Some((number, line)) = lines.next_unless(has_open_quote)? {
        let line = without_comment(line);
        let has_value = || line.split([';', '\t', ',', ' ']).any(|word| content.is_like(word));
        if layout.heading_lines.is_some_and(|count| number <= count) || !has_value() {
            continue;
        }
        rows += 1;
        if !line.contains([';', '\t', ',', ' ']) {
            continue;
        }
        for (count, delimiter) in counts.iter_mut().zip(Delimiter::ALL) {
            let is_fraction = || line.contains(" /") || line.contains("/ ");
            let line = match delimiter {
                Delimiter::Comma if layout.decimal_comma => continue,
                Delimiter::Space if layout.columns.is_empty() && is_fraction() => continue,
                Delimiter::Space => trimmed(line),
                _ => line,
            };
            *count += usize::from(unquoted(line).any(|(_, byte)| delimiter.is(byte)));
        }
    }
    let best = (0..3).rev().max_by_key(|&index| counts[index]).filter(|&index| counts[index] > 0);
    let spaces = counts[3];
    // A title has spaces too, so they count only where columns are expected or every row has some.
    let is_spaced = spaces > 2 * best.map_or(0, |best| counts[best])
        && (spaces == rows || !layout.columns.is_empty() && 2 * spaces > rows);
    Ok(match best {
        _ if is_spaced => Delimiter::Space,
        Some(best) => Delimiter::ALL[best],
        None if layout.decimal_comma => Delimiter::Semicolon,
        None => Delimiter::Comma,
    })
}

/// Calls `visit` on each line from `first` on, with its comment removed.
pub(super) fn for_each_row(
    text: &Text,
    first: usize,
    mut visit: impl FnMut(usize, &str) -> Result<()>,
) -> Result<()> {
    let mut lines = text.lines();
    while let Some((number, line)) = lines.next_unless(has_open_quote)? {
        let row = without_comment(line);
        if number >= first && !(row.len() < line.len() && trimmed(row).is_empty()) {
            visit(number, row)?;
        }
    }
    Ok(())
}

/// Whether a row has no cell at all, or only empty ones with no quotes.
pub(super) fn is_blank(mut cells: Cells) -> bool {
    cells.all(|cell| cell.text.is_empty() && !cell.is_quoted)
}

/// A count of cells, and the first line that has it.
#[derive(Clone, Copy)]
pub(super) struct Extreme {
    pub cells: usize,
    pub line: usize,
}

pub(super) struct Survey {
    pub rows: usize,
    /// The fewest cells, and the most up to a row's last filled one.
    pub narrowest: Extreme,
    pub widest: Extreme,
    /// The first filled column of the first row, and the first line that fills another.
    pub first_column: usize,
    pub second_column: Option<usize>,
    /// Whether each row's first cell is quoted and its last is not, as R writes row names.
    pub has_quoted_labels: bool,
    /// Where the longest first cell ends.
    pub labels_end: usize,
    /// If each row is also numbers with marks inside, parted by spaces: how many.
    pub marked_numbers: Option<usize>,
    /// Whether some row has a number with marks inside, among other cells.
    pub has_marked_pair: bool,
    /// The first row's cells that are no values, and stand over only values.
    pub text_over_values: Vec<usize>,
    /// Whether a row after the first has a whole number written with no point.
    pub has_later_integer: bool,
}

impl Survey {
    pub fn of(text: &Text, first: &Line, delimiter: Delimiter, content: Content) -> Result<Self> {
        const MAX_COMPARED: usize = 1024;
        let first_cells = || Cells::new(&first.text, delimiter).enumerate();
        let texts = first_cells()
            .filter(|(_, cell)| !content.is_clearly(cell.text))
            .map(|(index, _)| index);
        let mut survey = Self {
            rows: 0,
            narrowest: Extreme { cells: usize::MAX, line: 0 },
            widest: Extreme { cells: 0, line: 0 },
            first_column: first_cells().position(|(_, cell)| !cell.text.is_empty()).unwrap_or(0),
            second_column: None,
            has_quoted_labels: true,
            labels_end: 0,
            marked_numbers: Some(usize::MAX),
            has_marked_pair: false,
            text_over_values: texts.take_while(|&index| index < MAX_COMPARED).collect(),
            has_later_integer: false,
        };
        for_each_row(text, first.number, |line, row| {
            if !is_blank(Cells::new(row, delimiter)) {
                survey.add(line, row, delimiter, content);
            }
            Ok(())
        })?;
        survey.marked_numbers = survey.marked_numbers.filter(|_| survey.has_marked_pair);
        Ok(survey)
    }

    fn add(&mut self, line: usize, row: &str, delimiter: Delimiter, content: Content) {
        let is_marked = |text: &str| match delimiter {
            Delimiter::Comma => is_number_with_commas(text),
            Delimiter::Space => is_number_with_spaces(text),
            Delimiter::Semicolon | Delimiter::Tab => false,
        };
        let (mut count, mut width, mut before) = (0, 0, None::<Cell>);
        for (index, cell) in Cells::new(row, delimiter).enumerate() {
            count += 1;
            if !cell.text.is_empty() {
                width = count;
                self.second_column =
                    self.second_column.or((index != self.first_column).then_some(line));
            }
            match before.replace(cell) {
                Some(before) if !self.has_marked_pair && content == Content::Numbers => {
                    let pair = trimmed(&row[before.start..cell.end]);
                    self.has_marked_pair = is_marked(pair)
                        || delimiter == Delimiter::Comma && pair.split(' ').any(is_marked);
                }
                Some(_) => {}
                None => {
                    self.has_quoted_labels &= cell.is_quoted;
                    self.labels_end = self.labels_end.max(cell.end);
                }
            }
            if self.rows > 0 {
                self.has_later_integer = self.has_later_integer || is_digits(unsigned(cell.text));
                if let Ok(at) = self.text_over_values.binary_search(&index)
                    && !content.is_like(cell.text)
                {
                    self.text_over_values.remove(at);
                }
            }
        }
        self.has_quoted_labels &= before.is_some_and(|last| !last.is_quoted);
        self.text_over_values.retain(|&index| index < count);
        self.marked_numbers = self.marked_numbers.and_then(|fewest| {
            let is_number = |word: &str| Decimal::parse(word).is_some() || is_marked(word);
            let mut words = row.split_whitespace();
            match delimiter {
                Delimiter::Space => is_number(trimmed(row)).then_some(1),
                _ => words.try_fold(0, |count, word| is_number(word).then_some(count + 1)),
            }
            .map(|count| fewest.min(count))
        });
        if count < self.narrowest.cells {
            self.narrowest = Extreme { cells: count, line };
        }
        if width > self.widest.cells {
            self.widest = Extreme { cells: width, line };
        }
        self.rows += 1;
    }
}

impl Content {
    /// Whether a cell of the first row is a value, and not a heading such as `dec` that is also hex.
    fn is_clearly(self, cell: &str) -> bool {
        let is_name = |width: u32| {
            cell.len() < width.div_ceil(4) as usize && cell.chars().all(char::is_alphabetic)
        };
        self.is_like(cell) && !matches!(self, Self::Words(width) if is_name(width))
    }
}
