//! The tests of behaviour, one subject to a file. They share one binary, which links once.

mod architecture;
mod auto;
mod bad_specs;
mod cell_shape;
mod check_command;
mod common;
mod contract;
mod coordinates;
mod damaged_files;
mod docs;
#[cfg(unix)]
mod external;
mod fit_command;
mod geography;
mod library;
mod memory;
mod metrics;
mod named_parts;
mod placing;
mod point_cells;
mod point_files;
mod polygons;
mod properties;
mod rasters;
mod reproducibility;
mod resume;
mod row_accounting;
mod run_command;
mod samplers;
mod segmentation;
mod selection;
mod smoothers;
mod starting_out;
mod statistics;
mod tables;
mod tv_oracles;
