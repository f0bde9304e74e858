//! Coordinate systems, as codes and as text, agree with PROJ.
