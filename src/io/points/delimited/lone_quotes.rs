//! Text with tabs or bars is often written with no quoting at all, so a cell may start with a quote
//! that never closes. A parser would take all the rows below for that one cell.

use std::collections::BTreeMap;
use std::io::{self, BufRead, Cursor, Read};

/// The delimiters that are rare enough within cells for writers to leave out quoting.
const UNQUOTED_DELIMITERS: [u8; 2] = *b"\t|";

/// A stream of lines from which such quotes have been taken.
struct LoneQuotes<R> {
    source: R,
    delimiter: u8,
    /// The number of cells in a whole line.
    width: usize,
    /// The line that is being given out, and the one after it.
    line: Cursor<Vec<u8>>,
    next_line: Vec<u8>,
    /// Whether a proper quote is open at the end of `line`.
    is_quote_open: bool,
}

/// The stream without its lone quotes. `start` is its first lines.
pub(super) fn remove<'a>(source: impl Read + 'a, delimiter: u8, start: &str) -> Box<dyn Read + 'a> {
    if !UNQUOTED_DELIMITERS.contains(&delimiter) {
        return Box::new(source);
    }
    let mut line_counts: BTreeMap<usize, usize> = BTreeMap::new();
    for line in start.lines() {
        *line_counts
            .entry(cell_count(line.as_bytes(), delimiter))
            .or_default() += 1;
    }
    let commonest = line_counts.into_iter().max_by_key(|&(_, lines)| lines);
    match commonest {
        Some((width, _)) if width > 1 => Box::new(LoneQuotes {
            source: io::BufReader::new(source),
            delimiter,
            width,
            line: Cursor::default(),
            next_line: Vec::new(),
            is_quote_open: false,
        }),
        _ => Box::new(source),
    }
}

fn cell_count(line: &[u8], delimiter: u8) -> usize {
    1 + line.iter().filter(|&&byte| byte == delimiter).count()
}

/// How a line reads if its quotes are taken seriously.
struct Quoting {
    cells: usize,
    is_open_at_end: bool,
}

impl Quoting {
    fn of(line: &[u8], delimiter: u8, mut is_open: bool) -> Self {
        let mut cells = 1;
        // A quote opens at the start of a cell, or again just after one that closed.
        let mut can_open = !is_open;
        for &byte in line {
            if is_open {
                is_open = byte != b'"';
                can_open = !is_open;
            } else {
                is_open = can_open && byte == b'"';
                can_open = byte == delimiter;
                cells += usize::from(byte == delimiter);
            }
        }
        Self {
            cells,
            is_open_at_end: is_open,
        }
    }
}

impl<R: BufRead> LoneQuotes<R> {
    fn advance(&mut self) -> io::Result<()> {
        if self.next_line.is_empty() {
            self.source.read_until(b'\n', &mut self.next_line)?;
        }
        let mut line = std::mem::take(self.line.get_mut());
        std::mem::swap(&mut line, &mut self.next_line);
        self.next_line.clear();
        self.source.read_until(b'\n', &mut self.next_line)?;

        if line.contains(&b'"') {
            let quoting = Quoting::of(&line, self.delimiter, self.is_quote_open);
            if !self.is_quote_open && self.has_lone_quote(&line, &quoting) {
                line.retain(|&byte| byte != b'"');
            } else {
                self.is_quote_open = quoting.is_open_at_end;
            }
        }
        self.line = Cursor::new(line);
        Ok(())
    }

    /// Whether a line is a whole row as it stands, and its quotes would spoil that.
    fn has_lone_quote(&self, line: &[u8], quoting: &Quoting) -> bool {
        let is_whole = |line: &[u8]| cell_count(line, self.delimiter) == self.width;
        // A proper quote in the last cell leaves the line whole too, but not the next one.
        let ends_here = self.next_line.is_empty() || is_whole(&self.next_line);
        is_whole(line) && (quoting.cells != self.width || (quoting.is_open_at_end && ends_here))
    }
}

impl<R: BufRead> Read for LoneQuotes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.fill_buf()?.is_empty() {
            self.advance()?;
        }
        self.line.read(buffer)
    }
}
