//! The mean over replicates, with its standard error.

#[derive(Debug, Clone, Copy)]
pub(crate) struct Mean {
    pub value: f64,
    /// The standard error, which one value does not give.
    pub se: Option<f64>,
    pub count: usize,
}

impl Mean {
    /// `None` if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let count = values.len();
        // Measured from the first, equal values give exactly themselves, with an error of 0.
        let first = *values.first()?;
        let offsets: f64 = values.iter().map(|each| each - first).sum();
        let value = first + offsets / count as f64;
        let squares: f64 = values.iter().map(|each| (each - value).powi(2)).sum();
        let se = (count > 1).then(|| (squares / (count * (count - 1)) as f64).sqrt());
        Some(Self { value, se, count })
    }
}
