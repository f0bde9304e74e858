//! `isopleth fit`.

use std::path::{Path, PathBuf};

use clap::Args;
use toml::{Table, Value};

use super::console::{Console, print_progress, print_result};
use super::data::{DataFlags, print_data};
use super::shared::{WorkFlags, with_threads};
use super::values;
use crate::error::{Error, Result, require};
use crate::estimator::Estimator;
use crate::experiment::Scale;
use crate::io::document::convert;
use crate::registry::Registry;
use crate::report::MapWriter;
use crate::report::number::brief;
use crate::run::DensityMap;

#[derive(Args)]
pub(super) struct Fit {
    /// The folder for density.npy, density.tif, regions.geojson, map.png, fit.json, spec.toml, and any interval's bounds and uncertainty.png
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The estimator; `isopleth methods` lists them
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: String,
    /// Fixes one of the method's settings
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = values::setting)]
    settings: Vec<(String, Value)>,
    #[command(flatten)]
    data: DataFlags,
    /// Outlines the densest regions that hold these shares of the estimate's mass [default: the method's own, or 0.25,0.5,0.75]
    #[arg(long, value_name = "SHARE,...", value_delimiter = ',')]
    shares: Option<Vec<f64>>,
    /// The colour scale of the pictures: linear or log [default: log if the peaks pass ten times the mean]
    #[arg(long, value_name = "SCALE", value_parser = |text: &str| convert::<Scale>(text))]
    scale: Option<Scale>,
    #[command(flatten)]
    work: WorkFlags,
}

impl Fit {
    pub fn execute(&self, registry: &Registry, console: &Console) -> Result<()> {
        with_threads(self.work.threads, || self.map_points(registry, console))
    }

    /// Everything that can be refused is checked before the slow part, which is the fit.
    fn map_points(&self, registry: &Registry, console: &Console) -> Result<()> {
        let writer = self.writer()?;
        let estimator = self.estimator(registry)?;
        // An error in loading starts with the key of a spec, such as `points`. Here there is no spec.
        let data = self.data.request()?.load().map_err(Error::without_keys)?;
        let problem = data.problem()?;
        estimator.check(&problem)?;
        estimator.check_memory(&problem)?;
        writer.prepare(&data)?;
        print_data(&data, &problem, console);
        console.warn(data.report().warnings());

        let map = DensityMap::fit_problem(data, problem, &estimator)?;
        print_method(&map);
        console.warn(&map.warnings());
        let warnings = writer.write(&map)?;
        console.warn(&warnings);
        print_progress(format_args!(
            "fitted in {:.2} s; wrote {}",
            map.fit().seconds(),
            self.out.display()
        ));
        Ok(())
    }

    fn writer(&self) -> Result<MapWriter> {
        let mut writer = MapWriter::new(&self.out);
        if let Some(shares) = &self.shares {
            writer = writer.with_shares(shares)?;
        }
        if let Some(scale) = self.scale {
            writer = writer.with_scale(scale);
        }
        Ok(writer)
    }

    fn estimator(&self, registry: &Registry) -> Result<Estimator> {
        let mut settings = Table::new();
        for (key, value) in &self.settings {
            let earlier = settings.insert(key.clone(), value.clone());
            require!(earlier.is_none(), "--set gives `{key}` twice; remove one");
        }
        let method = registry.methods.get(&self.method)?;
        for key in settings.keys() {
            let owners = registry.methods.with_setting(key);
            require!(
                owners.is_empty() || owners.contains(&method.name),
                "`{}` has no setting `{key}`; remove it, or give --method with one of {}",
                method.name,
                owners.join(", ")
            );
        }
        let estimator = method.configure(settings, Path::new(""))?;
        estimator.check_consent(&self.method, self.work.allow_external)?;
        Ok(estimator)
    }
}

fn print_method(map: &DensityMap) {
    let mut line = format!("method   {}", map.estimator().method());
    for (key, value) in map.fit().selected_settings() {
        line += &format!(", {key} = {}", brief(value));
    }
    print_result(line);
}
