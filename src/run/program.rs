//! The running program's own file, which names its build and is copied for Slurm.

use std::path::PathBuf;
use std::sync::OnceLock;

use crate::io::file;
use crate::numeric::simd;

/// 64 bits, which two builds on one machine will not share by chance.
const NAME_DIGITS: usize = 16;

/// The program's file. On Linux it can still be opened after a rebuild has replaced it.
pub(super) fn program_path() -> PathBuf {
    let link = PathBuf::from("/proc/self/exe");
    if link.exists() {
        link
    } else {
        std::env::current_exe().unwrap_or_default()
    }
}

/// A short name for this very build, with any forced instruction set, if its file can be read.
pub(crate) fn build_name() -> Option<&'static str> {
    static NAME: OnceLock<Option<String>> = OnceLock::new();
    NAME.get_or_init(hash_program).as_deref()
}

fn hash_program() -> Option<String> {
    let contents = file::fingerprint(&program_path())?;
    let instruction_set = simd::forced().unwrap_or_default();
    let hash = blake3::keyed_hash(contents.as_bytes(), instruction_set.as_bytes());
    Some(hash.to_hex()[..NAME_DIGITS].to_owned())
}
