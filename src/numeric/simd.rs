//! Chooses the instruction set for the vector kernels, once, when the program runs.

use std::sync::OnceLock;

use pulp::Arch;

/// The environment variable that names a narrower instruction set: `scalar` or `avx2`.
pub(crate) const VARIABLE: &str = "ISOPLETH_SIMD";

/// The widest instruction set that this CPU has, or the one that the user asked for.
pub(crate) fn arch() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    *CHOSEN.get_or_init(|| match requested() {
        Some((_, arch)) => arch,
        None => Arch::new(),
    })
}

/// The name of the instruction set that the user asked for, if this CPU has it.
pub(crate) fn forced() -> Option<&'static str> {
    requested().map(|(name, _)| name)
}

/// The instruction sets that this CPU can run, by name, from the narrowest to the widest.
pub(crate) fn available() -> Vec<(&'static str, Arch)> {
    let mut sets = vec![("scalar", Arch::Scalar)];
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        sets.push(("avx2", Arch::V3(avx2)));
    }
    sets.push(("widest", Arch::new()));
    sets
}

/// The entry of [`available`] that the environment variable names, if any.
fn requested() -> Option<(&'static str, Arch)> {
    let requested = std::env::var(VARIABLE).ok()?;
    available().into_iter().find(|(name, _)| *name == requested)
}
