//! A target or real points, on a grid, at one or more sample sizes.

use std::path::PathBuf;

use super::bootstrap::Bootstrap;
use super::label::Label;
use super::sampling::{HeldOut, Sample, Source, Streams};
use super::site::SharedSite;
use crate::data::{Data, LoadReport, Partition, Site, SiteFiles, Split, SplitUnit};
use crate::error::{Error, Result, require, require_within};
use crate::estimator::Estimator;
use crate::io::file;
use crate::metric::{MetricEntry, Needs};
use crate::numeric::random::Seed;
use crate::space::{Crs, Grid, MAX_POINTS};
use crate::target::{Target, Truth};

/// What an experiment's estimators are fitted to: samples of a target, or real events.
pub struct DataSet {
    pub(crate) label: Label,
    pub(crate) site: SharedSite,
    /// In ascending order.
    pub(crate) sizes: Vec<usize>,
    /// The most replicates that are worth running on it.
    pub(crate) most_replicates: usize,
    /// The names of the only metrics that score it, if not all of the experiment's do.
    pub(crate) own_metrics: Option<Vec<String>>,
    /// What figures write along x and y.
    pub(crate) axes: [String; 2],
    pub(crate) report: LoadReport,
    /// The files that it was read from, with the hashes of their contents.
    pub(crate) files: Vec<(PathBuf, blake3::Hash)>,
    source: Source,
}

impl DataSet {
    /// Samples of these sizes from a known density, estimated on a grid.
    pub fn from_target(name: &str, target: Target, grid: Grid, sizes: &[usize]) -> Result<Self> {
        Self::of_target(Label::plain(name)?, target, grid, &SiteFiles::default())?.with_sizes(sizes)
    }

    /// Real events, of which each replicate holds out `test_share` at random, and fits the rest.
    /// The copies of a location stay on one side.
    pub fn from_random_split(name: &str, data: Data, test_share: f64) -> Result<Self> {
        let unit = SplitUnit::Location;
        Self::of_data(
            Label::plain(name)?,
            data,
            &Split::AtRandom { test_share, unit },
        )
    }

    /// Real events, of which those at the positions `test` are held out, and the rest are fitted.
    /// Positions count [`Data::events`] from 0.
    pub fn from_fixed_split(name: &str, data: Data, test: &[usize]) -> Result<Self> {
        let count = data.events().len();
        let mut is_test = vec![false; count];
        for &position in test {
            require!(
                position < count,
                "there are {count} events, so none at position {position}; count from 0"
            );
            is_test[position] = true;
        }
        let (test, train): (Vec<usize>, Vec<usize>) = (0..count).partition(|&event| is_test[event]);
        require!(
            !train.is_empty() && !test.is_empty(),
            "the split leaves one side empty; hold out some of the events, but not all"
        );
        let partition = Partition::Fixed {
            train,
            validation: None,
            test: Some(test),
        };
        Ok(Self::of_partition(Label::plain(name)?, data, partition))
    }

    /// Fits samples of these sizes. Real events are drawn from those that are not held out, all of
    /// which are fitted unless this is called.
    pub fn with_sizes(mut self, sizes: &[usize]) -> Result<Self> {
        require!(!sizes.is_empty(), at "sizes", "`sizes` is empty; give at least one");
        for &size in sizes {
            require_within("sizes", size, 1..=MAX_POINTS)?;
            if let Some(available) = self.available() {
                require!(
                    size <= available,
                    at "sizes",
                    "there are {available} points to train on, not {size}; give a smaller size, \
                     or \"all\""
                );
            }
        }
        self.sizes = sizes.to_vec();
        self.sizes.sort_unstable();
        self.sizes.dedup();
        Ok(self)
    }

    /// A target, with no sizes yet, on the site that the files describe.
    pub(crate) fn of_target(
        label: Label,
        target: Target,
        grid: Grid,
        files: &SiteFiles,
    ) -> Result<Self> {
        let site = Site::read(files, grid, target.crs.clone())?;
        let truth = target.truth(&site.window);
        let truth = truth.map_err(|error| error.at("target"))?;
        Ok(Self {
            label,
            sizes: Vec::new(),
            most_replicates: usize::MAX,
            own_metrics: None,
            axes: axis_labels(site.crs.as_ref(), &["x".into(), "y".into()]),
            site: site.into(),
            report: LoadReport::default(),
            files: file::fingerprints(files.paths()),
            source: Source::Target { target, truth },
        })
    }

    /// Real events, all of whose training part is fitted.
    pub(crate) fn of_data(label: Label, mut data: Data, split: &Split) -> Result<Self> {
        let partition = split.apply(&data.events, &mut data.report);
        let partition = partition.map_err(|error| error.at("split"))?;
        Ok(Self::of_partition(label, data, partition))
    }

    fn of_partition(label: Label, data: Data, partition: Partition) -> Self {
        let axes = data.axis_labels();
        let source = Source::of_events(data.events, partition);
        Self {
            label,
            site: data.site.into(),
            sizes: Vec::from_iter(source.available()),
            most_replicates: usize::MAX,
            own_metrics: None,
            axes,
            report: data.report,
            files: file::fingerprints(data.request.paths()),
            source,
        }
    }

    /// The number of points there are to train on, or `None` for a target.
    pub(crate) fn available(&self) -> Option<usize> {
        self.source.available()
    }

    pub(crate) fn truth(&self) -> Option<&Truth> {
        self.source.truth()
    }

    /// Whether it has what a metric needs.
    pub(crate) fn offers(&self, needs: Needs) -> bool {
        self.source.offers(needs)
    }

    /// Whether one of the experiment's metrics scores it.
    pub(crate) fn is_scored_by(&self, metric: &MetricEntry) -> bool {
        let own_metrics = self.own_metrics.as_deref();
        let is_wanted =
            own_metrics.is_none_or(|names| names.iter().any(|name| name == metric.name));
        is_wanted && self.offers(metric.needs)
    }

    /// Checks that each of its own metrics is among the experiment's, and can score it.
    pub(super) fn check_own_metrics(&self, metrics: &[MetricEntry]) -> Result<()> {
        let Some(own_metrics) = &self.own_metrics else {
            return Ok(());
        };
        let data_name = &self.label.name;
        require!(
            !own_metrics.is_empty(),
            "`{data_name}` has an empty list of `metrics`; name one, or leave the key out"
        );
        for name in own_metrics {
            let Some(metric) = metrics.iter().find(|metric| metric.name == name) else {
                return Err(Error::input(format!(
                    "`{data_name}` lists `{name}`, which is not among the spec's `metrics`; add it \
                     there too"
                )));
            };
            require!(
                self.offers(metric.needs),
                "`{data_name}` lists `{name}`, which needs {}; remove it",
                metric.needs.describe()
            );
        }
        Ok(())
    }

    /// How far the replicates of one size share their points; see [`Source::overlap`].
    pub(crate) fn overlap(&self, n: usize) -> Option<f64> {
        self.source.overlap(n)
    }

    /// The bootstrap of the test events, where it has to stand in for replicates that differ.
    pub(crate) fn bootstrap(&self, root: Seed, n: usize) -> Option<Bootstrap> {
        let seed = root.derive("bootstrap").derive(&self.label.name);
        Bootstrap::of(self.source.fixed_test(n)?, seed)
    }

    /// Whether it is split at random, with repeated locations that stay on one side.
    pub(crate) fn joins_copies(&self) -> bool {
        self.source.joins_copies()
    }

    /// Checks that it has what an estimator needs, such as covariates.
    pub(crate) fn check_for(&self, estimator: &Estimator) -> Result<()> {
        let outcome = estimator.check(&self.site.probe()?);
        outcome.map_err(|error: Error| {
            error
                .context(format!("on `{}`", self.label.name))
                .at("method")
        })
    }

    pub(crate) fn sample(&self, root: Seed, n: usize, replicate: usize) -> Result<Sample> {
        self.source
            .sample(&self.site, n, &self.streams(root, replicate))
    }

    pub(crate) fn held_out(&self, root: Seed, replicate: usize) -> HeldOut {
        self.source.held_out(&self.streams(root, replicate))
    }

    fn streams(&self, root: Seed, replicate: usize) -> Streams<'_> {
        Streams {
            root,
            data_name: &self.label.name,
            replicate,
        }
    }
}

impl Data {
    /// What a map of these events writes along x and y.
    pub(crate) fn axis_labels(&self) -> [String; 2] {
        axis_labels(self.crs(), &self.axis_names)
    }
}

/// The directions and the unit of a known system, or else the coordinates' own names.
fn axis_labels(crs: Option<&Crs>, names: &[String; 2]) -> [String; 2] {
    match crs {
        Some(crs) => crs
            .axis_names()
            .map(|axis| format!("{axis} ({})", crs.unit())),
        None => names.clone(),
    }
}
