//! The tables of an SQLite file. The file has their columns only as the text of `CREATE TABLE`.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::ControlFlow;

use super::sqlite::{Database, Record, RecordVisitor, Value};
use crate::error::{Result, require};
use crate::io::row_source::Cell;
use crate::io::text::{self, excerpt};

/// The words that start a constraint on the whole table, in place of a column.
const CONSTRAINTS: [&str; 5] = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];

/// A word, a quoted name or text, or a sign.
struct Token {
    text: String,
    is_quoted: bool,
    /// The number of brackets round it.
    depth: usize,
}

impl Token {
    fn is(&self, keyword: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(keyword)
    }
}

/// The tokens of a statement, without its brackets and comments.
fn tokens(mut sql: &str) -> Vec<Token> {
    let is_in_word =
        |sign: char| sign.is_alphanumeric() || !sign.is_ascii() || "_$.".contains(sign);
    let mut tokens = Vec::new();
    let mut depth: usize = 0;
    while let Some(first) = sql.chars().next() {
        let mut rest = &sql[first.len_utf8()..];
        let is_quoted = "\"'`[".contains(first);
        let mut text = None;
        match first {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            '-' if rest.starts_with('-') => (_, rest) = rest.split_once('\n').unwrap_or_default(),
            '/' if rest.starts_with('*') => (_, rest) = rest.split_once("*/").unwrap_or_default(),
            _ if is_quoted => text = Some(take_quoted(&mut rest, first)),
            _ if first.is_ascii_whitespace() => {}
            _ => {
                if first == '-' || is_in_word(first) {
                    rest = rest.trim_start_matches(is_in_word);
                }
                text = Some(sql[..sql.len() - rest.len()].to_owned());
            }
        }
        tokens.extend(text.map(|text| Token {
            text,
            is_quoted,
            depth,
        }));
        sql = rest;
    }
    tokens
}

/// Takes the text up to the quote that closes `opening`. A doubled quote stands for itself.
fn take_quoted(rest: &mut &str, opening: char) -> String {
    let closing = if opening == '[' { ']' } else { opening };
    let mut text = String::new();
    loop {
        let (piece, after) = rest.split_once(closing).unwrap_or((rest, ""));
        text += piece;
        *rest = after.strip_prefix(closing).unwrap_or(after);
        if rest.len() == after.len() {
            return text;
        }
        text.push(closing);
    }
}

#[derive(Clone)]
struct Column {
    /// Whether it is the integer primary key, which is stored as the row's identifier.
    is_row_id: bool,
    /// Whether it was declared to hold floats of 32 bits, which are stored with 64.
    is_single: bool,
    /// The value of the rows that are older than the column.
    default: String,
}

#[derive(Clone)]
pub(super) struct Table {
    pub name: String,
    pub column_names: Vec<String>,
    columns: Vec<Column>,
    /// The first page of its rows. A view, a virtual table or one without identifiers has none.
    root: Option<u64>,
    database: Database,
}

impl Table {
    /// All the tables and views of a database.
    pub fn list(database: &Database) -> Result<Vec<Self>> {
        let mut tables = Vec::new();
        database.visit_records(Database::SCHEMA_PAGE, &mut |record| {
            let [kind, name, _, root, sql] = std::array::from_fn(|index| {
                record.get(index).map_or(Cell::MISSING, to_cell).into_text()
            });
            if kind == "table" || kind == "view" {
                tables.push(Self::parse(name, root.parse().ok(), &sql, database));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(tables)
    }

    fn parse(name: String, root: Option<u64>, sql: &str, database: &Database) -> Self {
        let mut tokens = tokens(sql);
        let has_row_ids = !tokens
            .iter()
            .any(|token| token.depth == 0 && token.is("WITHOUT"));
        tokens.retain(|token| token.depth > 0);
        let mut table = Self {
            name,
            column_names: Vec::new(),
            columns: Vec::new(),
            root: root.filter(|&root| root > 0 && has_row_ids),
            database: database.clone(),
        };
        let definitions: Vec<&[Token]> = tokens
            .split(|token| token.depth == 1 && token.is(","))
            .collect();
        let key = definitions
            .iter()
            .find_map(|definition| primary_key(definition));
        for definition in definitions {
            let Some((name, rest)) = definition.split_first() else {
                continue;
            };
            let position = |word| {
                rest.iter()
                    .position(|token| token.depth == 1 && token.is(word))
            };
            let is_computed = position("AS").is_some() && position("STORED").is_none();
            if is_computed || CONSTRAINTS.iter().any(|word| name.is(word)) {
                continue;
            }
            let default = position("DEFAULT").and_then(|index| rest.get(index + 1));
            let default = default.filter(|token| !token.is("NULL"));
            table.column_names.push(name.text.clone());
            table.columns.push(Column {
                is_row_id: position("INTEGER") == Some(0)
                    && key.is_some_and(|key| key.eq_ignore_ascii_case(&name.text)),
                is_single: position("FLOAT") == Some(0),
                default: default.map(|token| token.text.clone()).unwrap_or_default(),
            });
        }
        table
    }

    pub fn require_plain(&self) -> Result<()> {
        require!(
            self.root.is_some(),
            "`{0}` is a view or a special table, which is not read; copy it to a plain one, as \
             with `ogr2ogr new.gpkg FILE {0}`",
            excerpt(&self.name)
        );
        Ok(())
    }

    pub fn visit_records(&self, visit: &mut RecordVisitor) -> Result<()> {
        self.require_plain()?;
        self.database
            .visit_records(self.root.unwrap_or_default(), visit)
    }

    pub fn cell<'a>(&'a self, record: &'a Record, index: usize) -> Cell<'a> {
        let column = &self.columns[index];
        match record.get(index) {
            Some(Value::Null) if column.is_row_id => Cell::integer(record.row_id.into()),
            Some(Value::Real(value)) if column.is_single && f64::from(value as f32) == value => {
                Cell::single(value as f32)
            }
            Some(value) => to_cell(value),
            None => Cell::Text(Cow::Borrowed(&column.default)),
        }
    }

    /// The rows of a small table, each as its texts by their columns' names in small letters.
    pub fn entries(&self) -> Result<Vec<HashMap<String, String>>> {
        let mut entries = Vec::new();
        self.visit_records(&mut |record| {
            let names = self.column_names.iter().enumerate();
            let cells = names
                .map(|(index, name)| (name.to_lowercase(), self.cell(record, index).into_text()));
            entries.push(cells.collect());
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(entries)
    }
}

/// The name of the primary key, if this definition makes one column that.
fn primary_key(definition: &[Token]) -> Option<&str> {
    let primary = definition.iter().position(|token| token.is("PRIMARY"))?;
    if !CONSTRAINTS.iter().any(|word| definition[0].is(word)) {
        return Some(&definition[0].text);
    }
    let columns = definition.get(primary + 2..)?;
    let is_single = !columns.iter().any(|token| token.is(","));
    Some(&columns.first().filter(|_| is_single)?.text)
}

fn to_cell(value: Value<'_>) -> Cell<'_> {
    match value {
        Value::Null | Value::Blob(_) => Cell::MISSING,
        Value::Integer(value) => Cell::integer(value.into()),
        Value::Real(value) => Cell::Number(value),
        Value::Text(bytes) => Cell::Text(text::decode_piece(bytes.trim_ascii())),
    }
}
