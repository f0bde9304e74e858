//! Reads the committed results of a shipped experiment.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::common::{CsvRow, number_in, project};

/// One metric's scores in one experiment.
pub struct Scores {
    runs: Vec<CsvRow>,
    summary: Vec<CsvRow>,
    differences: Vec<CsvRow>,
}

/// One data set at one size.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    scores: &'a Scores,
    pub data: &'a str,
    pub n: &'a str,
}

impl Scores {
    pub fn read(experiment: &str, metric: &str) -> Self {
        let rows = |file: &str| -> Vec<CsvRow> {
            let path = project(&format!("results/{experiment}/{file}.csv"));
            let mut reader = csv::Reader::from_path(path).unwrap();
            let rows = reader.deserialize::<CsvRow>().map(Result::unwrap);
            rows.filter(|row| row["metric"] == metric).collect()
        };
        Self {
            runs: rows("runs"),
            summary: rows("summary"),
            differences: rows("differences"),
        }
    }

    /// Every data set at every size, in the order of the spec.
    pub fn columns(&self) -> Vec<Column<'_>> {
        let mut columns = Vec::new();
        for row in &self.summary {
            columns.push(Column {
                scores: self,
                data: &row["data"],
                n: &row["n"],
            });
        }
        columns.dedup_by_key(|column| (column.data, column.n));
        columns
    }

    /// One data set at each of its sizes.
    #[track_caller]
    pub fn sizes(&self, data: &str) -> Vec<Column<'_>> {
        let mut columns = self.columns();
        columns.retain(|column| column.data == data);
        assert!(!columns.is_empty(), "there are no scores on {data}");
        columns
    }

    /// An estimator's mean at each size of a data set.
    #[track_caller]
    pub fn means(&self, data: &str, estimator: &str) -> Vec<f64> {
        let columns = self.sizes(data);
        columns.iter().map(|each| each.mean(estimator)).collect()
    }

    /// An estimator's mean on a data set that has only one size.
    #[track_caller]
    pub fn mean(&self, data: &str, estimator: &str) -> f64 {
        let means = self.means(data, estimator);
        assert_eq!(means.len(), 1, "sizes of {data}");
        means[0]
    }
}

impl<'a> Column<'a> {
    fn rows(self, table: &'a [CsvRow]) -> impl Iterator<Item = &'a CsvRow> {
        let is_here = move |row: &&CsvRow| row["data"] == self.data && row["n"] == self.n;
        table.iter().filter(is_here)
    }

    #[track_caller]
    fn row(self, table: &'a [CsvRow], estimator: &str) -> &'a CsvRow {
        let found = self.rows(table).find(|row| row["estimator"] == estimator);
        found.unwrap_or_else(|| panic!("{estimator} has no row on {} at {}", self.data, self.n))
    }

    pub fn estimators(self) -> Vec<&'a str> {
        let rows = self.rows(&self.scores.summary);
        rows.map(|row| row["estimator"].as_str()).collect()
    }

    #[track_caller]
    pub fn mean(self, estimator: &str) -> f64 {
        number_in(self.row(&self.scores.summary, estimator), "mean")
    }

    #[track_caller]
    pub fn replicates(self, estimator: &str) -> f64 {
        number_in(self.row(&self.scores.summary, estimator), "replicates")
    }

    #[track_caller]
    pub fn ratio(self, estimator: &str, other: &str) -> f64 {
        self.mean(estimator) / self.mean(other)
    }

    #[track_caller]
    pub fn gain(self, estimator: &str, other: &str) -> f64 {
        self.mean(estimator) - self.mean(other)
    }

    /// The stored difference from the baseline, and the two ends of its interval.
    #[track_caller]
    pub fn against_baseline(self, estimator: &str) -> [f64; 3] {
        let row = self.row(&self.scores.differences, estimator);
        ["difference", "low", "high"].map(|column| number_in(row, column))
    }

    /// Whether Student's paired 95% interval puts the one below the other. It needs independent
    /// replicates, as those of a target are.
    pub fn is_below(self, estimator: &str, other: &str) -> bool {
        let pairs = self.values(estimator).into_iter().zip(self.values(other));
        let differences: ndarray::Array1<f64> = pairs.map(|(one, other)| one - other).collect();
        let count = differences.len() as f64;
        let student = StudentsT::new(0.0, 1.0, count - 1.0).unwrap();
        let margin = student.inverse_cdf(0.975) * differences.std(1.0) / count.sqrt();
        differences.mean().unwrap() + margin < 0.0
    }

    fn values(self, estimator: &str) -> Vec<f64> {
        let rows = self.rows(&self.scores.runs);
        rows.filter(|row| row["estimator"] == estimator)
            .map(|row| number_in(row, "value"))
            .collect()
    }
}

/// The least and the greatest of some values.
pub fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    [values[0], values[values.len() - 1]]
}
