//! Rasters as GIS programs write them.
