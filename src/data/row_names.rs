//! Where a user finds a row. Rows are numbered on from one file to the next.

/// The most rows that are named for one reason, which is enough to find the fault in the file.
const MOST_NAMED_ROWS: usize = 5;

#[derive(Debug, Clone)]
struct File {
    name: String,
    /// What its rows' numbers count, such as "line" or "feature".
    noun: &'static str,
    /// The number of the last row before it.
    offset: u32,
}

#[derive(Debug, Clone, Default)]
pub(super) struct RowNames {
    files: Vec<File>,
    /// Whether a row's name includes its file's.
    pub names_files: bool,
}

impl RowNames {
    pub fn add_file(&mut self, name: String, noun: &'static str, offset: u32) {
        self.files.push(File { name, noun, offset });
    }

    /// Such as "line 7".
    pub fn one(&self, row: u32) -> String {
        self.list(&[row], 1)
    }

    /// Names the first few of `count` rows, as in "lines 7, 12" or "line 7 of a.csv; line 2 of b.csv".
    pub fn list(&self, rows: &[u32], count: usize) -> String {
        let named = &rows[..rows.len().min(MOST_NAMED_ROWS)];
        let mut parts = Vec::new();
        for group in named.chunk_by(|&a, &b| self.file_of(a).offset == self.file_of(b).offset) {
            let file = self.file_of(group[0]);
            let numbers: Vec<String> = group
                .iter()
                .map(|row| (row - file.offset).to_string())
                .collect();
            let plural = if group.len() == 1 { "" } else { "s" };
            let mut part = format!("{}{plural} {}", file.noun, numbers.join(", "));
            if self.names_files {
                part += &format!(" of {}", file.name);
            }
            parts.push(part);
        }
        let more = if count > named.len() { ", …" } else { "" };
        parts.join("; ") + more
    }

    fn file_of(&self, row: u32) -> &File {
        let earlier = self.files.partition_point(|file| file.offset < row);
        &self.files[earlier.saturating_sub(1)]
    }
}

/// A count of rows, and the numbers of enough of them to name.
#[derive(Debug, Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) struct Tally {
    pub count: usize,
    pub first_rows: Vec<u32>,
}

impl Tally {
    pub fn add(&mut self, row: u32) {
        self.count += 1;
        if self.first_rows.len() < MOST_NAMED_ROWS {
            self.first_rows.push(row);
        }
    }

    pub fn of(rows: &[u32]) -> Self {
        Self {
            count: rows.len(),
            first_rows: rows.iter().copied().take(MOST_NAMED_ROWS).collect(),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.first_rows.extend(&other.first_rows);
        self.first_rows.sort_unstable();
        self.first_rows.truncate(MOST_NAMED_ROWS);
    }
}
