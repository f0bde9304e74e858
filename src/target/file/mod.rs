//! The TOML form of a target.
//!
//! The `Wire` structs mirror the file's tables. Their `build` methods check them, and make the
//! parts of a [`Target`].

mod layer;
mod parameters;

use std::path::Path;

use serde::Deserialize;
use toml::{Table, Value};

use super::{Component, Target};
use crate::error::{Result, require, require_within};
use crate::io::builtin::{self, BuiltinKind};
use crate::io::document::{Document, convert};
use crate::space::{Crs, Extent};
use layer::{Context, WireLayer};
use parameters::Parameters;

/// Shares such as 0.1, 0.2 and 0.7 may miss 1 by this much, through rounding.
const SHARE_TOLERANCE: f64 = 1e-9;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireTarget {
    extent: Option<Extent>,
    /// The system of all coordinates, into which polygon files are converted.
    crs: Option<Crs>,
    /// These are substituted before the rest is read. The key is listed here so that it is allowed,
    /// and is suggested for a misspelling.
    #[serde(rename = "parameters")]
    _parameters: Option<Table>,
    /// The layers of one more component, which takes the share that the others leave.
    #[serde(default)]
    layer: Vec<WireLayer>,
    #[serde(default)]
    component: Vec<WireComponent>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WireComponent {
    share: f64,
    layer: Vec<WireLayer>,
}

impl Target {
    /// Reads a target's TOML file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path.as_ref(), &Table::new())
    }

    /// Reads a target with other values for some of its parameters.
    pub(crate) fn read_with(path: &Path, values: &Table) -> Result<Self> {
        let document = Document::read(&builtin::locate(Path::new(""), path, BuiltinKind::Target)?)?;
        let mut parameters = document.interpret(|table| Parameters::declared_in(&table))?;
        // An unknown name is the fault of the caller's document, so this file is not quoted for it.
        parameters.set(values)?;
        document.interpret(|table| Self::build(table, document.folder(), &parameters))
    }

    /// Builds a target from its keys, with other values for some of its parameters. Paths among the
    /// keys start from `folder`.
    pub(crate) fn from_table(table: Table, folder: &Path, values: &Table) -> Result<Self> {
        let mut parameters = Parameters::declared_in(&table)?;
        parameters.set(values)?;
        Self::build(table, folder, &parameters)
    }

    fn build(table: Table, folder: &Path, parameters: &Parameters) -> Result<Self> {
        let mut root = Value::Table(table);
        parameters.substitute(&mut root)?;
        convert::<WireTarget>(root)?.build(folder)
    }
}

impl WireTarget {
    fn build(self, folder: &Path) -> Result<Target> {
        require!(
            !self.crs.as_ref().is_some_and(Crs::is_geographic),
            at "crs",
            "a density per square degree is not even on the ground; give a projected system"
        );
        let extent = self.extent.unwrap_or(Extent::UNIT);
        let context = Context {
            extent,
            crs: self.crs.as_ref(),
            folder,
        };

        let mut components = Vec::new();
        for (index, wire) in self.component.into_iter().enumerate() {
            let component = wire.build(&context);
            components.push(component.map_err(|error| error.at_entry("component", index))?);
        }

        let taken: f64 = components.iter().map(|component| component.share).sum();
        require!(
            taken < 1.0 + SHARE_TOLERANCE,
            at "component",
            "the shares add up to {taken}; they may not pass 1"
        );
        if self.layer.is_empty() && !components.is_empty() {
            require!(
                taken > 1.0 - SHARE_TOLERANCE,
                at "component",
                "the shares add up to {taken}; make that 1, or add a [[layer]] to take the rest"
            );
        } else {
            let rest = WireComponent {
                share: (1.0 - taken).max(0.0),
                layer: self.layer,
            };
            components.push(rest.build(&context)?);
        }
        Ok(Target {
            extent,
            crs: self.crs,
            components,
        })
    }
}

impl WireComponent {
    fn build(self, context: &Context) -> Result<Component> {
        require_within("share", self.share, 0.0..=1.0)?;
        let mut layers = Vec::new();
        for (index, wire) in self.layer.into_iter().enumerate() {
            let layer = wire.build(context);
            layers.push(layer.map_err(|error| error.at_entry("layer", index))?);
        }
        require!(
            layers.iter().any(|layer| layer.level > 0.0),
            at "layer",
            "there is no mass; give a `layer` a level above 0"
        );
        Ok(Component {
            share: self.share,
            layers,
        })
    }
}
