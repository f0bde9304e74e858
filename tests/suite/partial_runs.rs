//! Running a part of a spec, and saving its estimates.
