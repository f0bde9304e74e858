//! Holds the program to what users of release 0.1.0 rely on. `README.md` says what is frozen.

mod api;
mod compare;
mod corrections;
#[cfg(unix)]
mod external;
mod fit_folders;
mod flags;
mod keys;
mod results;
mod stored;
