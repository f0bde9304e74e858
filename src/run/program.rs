//! The running program's own file, which names its build and is copied for Slurm.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{fs, io};

use crate::io::file;
use crate::numeric::simd;

/// 64 bits, which two builds on one machine will not share by chance.
const NAME_DIGITS: usize = 16;

static BUILD_NAME: OnceLock<Option<String>> = OnceLock::new();
/// The words that start the command line, if another program has loaded this code.
static HOST_COMMAND: OnceLock<Vec<String>> = OnceLock::new();

/// Says that this code runs as a shared library inside another program, such as an interpreter.
/// Call it once, before anything else.
///
/// The cache is then keyed by the file `library`, and not by that program. Slurm's tasks start the
/// command line by the words of `command`, such as `python -m isopleth`.
pub fn declare_shared_library(library: &Path, command: &[String]) {
    // It is read at once, since an upgrade may replace the file while this code still runs.
    BUILD_NAME.get_or_init(|| hash_program(library));
    HOST_COMMAND.get_or_init(|| command.to_vec());
}

/// Writes a file that runs the command line: a copy of the program, or a script that starts its host.
pub(super) fn copy_program(destination: &Path) -> io::Result<()> {
    let Some(command) = HOST_COMMAND.get() else {
        return fs::copy(program_path(), destination).map(drop);
    };
    let mut script = "#!/bin/sh\nexec".to_owned();
    for word in command {
        script += &format!(" '{}'", word.replace('\'', r"'\''"));
    }
    fs::write(destination, script + " \"$@\"\n")?;
    #[cfg(unix)]
    fs::set_permissions(
        destination,
        std::os::unix::fs::PermissionsExt::from_mode(0o700),
    )?;
    Ok(())
}

/// The program's file. On Linux it can still be opened after a rebuild has replaced it.
fn program_path() -> PathBuf {
    let link = PathBuf::from("/proc/self/exe");
    if link.exists() {
        link
    } else {
        std::env::current_exe().unwrap_or_default()
    }
}

/// A short name for this very build, with any forced instruction set, if its file can be read.
pub(crate) fn build_name() -> Option<&'static str> {
    BUILD_NAME
        .get_or_init(|| hash_program(&program_path()))
        .as_deref()
}

fn hash_program(path: &Path) -> Option<String> {
    let contents = file::fingerprint(path)?;
    let instruction_set = simd::forced().unwrap_or_default();
    let hash = blake3::keyed_hash(contents.as_bytes(), instruction_set.as_bytes());
    Some(hash.to_hex()[..NAME_DIGITS].to_owned())
}
