//! A table of text, which each format escapes and lays out in its own way.

pub(in crate::report) struct Table {
    pub title: String,
    /// The words that name its file and its label. They do not change with its title.
    pub name: String,
    /// The sentences that say how to read it, where it stands without the run's legend.
    pub notes: Vec<String>,
    /// How many columns on the left say what a row is about.
    pub naming_columns: usize,
    pub header: Vec<String>,
    /// Each has as many cells as the header.
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with no rows yet.
    pub fn new(title: &str, header: &[&str]) -> Self {
        Self {
            title: title.to_owned(),
            name: title.to_owned(),
            notes: Vec::new(),
            naming_columns: 1,
            header: header.iter().map(|&name| name.to_owned()).collect(),
            rows: Vec::new(),
        }
    }

    /// A table with no rows is left out of a report.
    pub fn unless_empty(self) -> Option<Self> {
        (!self.rows.is_empty()).then_some(self)
    }
}
