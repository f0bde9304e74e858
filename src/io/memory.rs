//! How much more memory this process can take.
//!
//! Linux tells of three bounds, and the least holds: what the system has available, what the
//! process's control groups allow, and its own resource limits. Other systems tell of none in a way
//! that needs no `unsafe` code, so there the user's variable is the only bound.

use std::fs;
use std::path::Path;

use super::file::MEGABYTE;
use crate::error::{Error, Result};

/// The environment variable that gives the megabytes which fits may take, in place of what is found.
pub(crate) const VARIABLE: &str = "ISOPLETH_MEMORY_MB";
const KILOBYTE: u64 = 1024;

/// The names that one version of control groups gives to its files.
struct GroupFiles {
    /// What `/proc/self/cgroup` calls the hierarchy.
    controller: &'static str,
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the kernel drops to make room.
    cached: [&'static str; 2],
}

const GROUP_VERSIONS: [GroupFiles; 2] = [
    GroupFiles {
        controller: "memory",
        mount: "sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
    },
    GroupFiles {
        controller: "",
        mount: "sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        cached: ["active_file", "inactive_file"],
    },
];

/// Each line of `/proc/self/limits` on memory, with the line of `/proc/self/status` that it bounds.
const RESOURCE_LIMITS: [(&str, &str); 2] = [
    ("Max address space", "VmSize:"),
    ("Max data size", "VmData:"),
];

/// The bytes that can still be taken, or `None` if no bound is known.
pub(crate) fn available() -> Result<Option<u64>> {
    let Some(text) = std::env::var_os(VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(least_bound(Path::new("/")));
    };
    let text = text.to_string_lossy();
    let megabytes: u64 = text.trim().parse().map_err(|_| {
        Error::input(format!(
            "{VARIABLE} is `{text}`; give a whole number of megabytes, such as 4000"
        ))
    })?;
    Ok(Some(megabytes.saturating_mul(MEGABYTE)))
}

/// `root` is the folder that holds `proc` and `sys`.
fn least_bound(root: &Path) -> Option<u64> {
    let mut bounds = vec![room_in_system(root)];
    for files in &GROUP_VERSIONS {
        bounds.push(files.room(root));
    }
    for (limit, usage) in RESOURCE_LIMITS {
        bounds.push(room_under_limit(root, limit, usage));
    }
    bounds.into_iter().flatten().min()
}

/// Free swap counts, since a fit that uses it is slow but finishes.
fn room_in_system(root: &Path) -> Option<u64> {
    let report = read(&root.join("proc/meminfo"));
    let memory = number_after("MemAvailable:", &report)?;
    let swap = number_after("SwapFree:", &report).unwrap_or(0);
    Some((memory + swap) * KILOBYTE)
}

fn room_under_limit(root: &Path, limit: &str, usage: &str) -> Option<u64> {
    let limit = number_after(limit, &read(&root.join("proc/self/limits")))?;
    let usage = number_after(usage, &read(&root.join("proc/self/status")))?;
    Some(limit.saturating_sub(usage * KILOBYTE))
}

impl GroupFiles {
    /// The least room in the process's group and in those above it. Slurm limits a group further
    /// up, and a container sees its own group at the top.
    fn room(&self, root: &Path) -> Option<u64> {
        let memberships = read(&root.join("proc/self/cgroup"));
        let group = memberships.lines().find_map(|line| self.group_in(line))?;
        let mount = root.join(self.mount);
        Path::new(group.trim_start_matches('/'))
            .ancestors()
            .filter_map(|group| self.room_in(&mount.join(group)))
            .min()
    }

    /// The group in a line such as `4:memory:/slurm/job`, if the line is about this hierarchy.
    fn group_in<'a>(&self, line: &'a str) -> Option<&'a str> {
        let (_, rest) = line.split_once(':')?;
        let (controllers, group) = rest.split_once(':')?;
        let is_ours = controllers.split(',').any(|name| name == self.controller);
        is_ours.then_some(group)
    }

    fn room_in(&self, folder: &Path) -> Option<u64> {
        let limit: u64 = read(&folder.join(self.limit)).trim().parse().ok()?;
        let usage: u64 = read(&folder.join(self.usage)).trim().parse().ok()?;
        let statistics = read(&folder.join("memory.stat"));
        let cached = self
            .cached
            .iter()
            .filter_map(|name| number_after(name, &statistics))
            .sum();
        Some(limit.saturating_sub(usage.saturating_sub(cached)))
    }
}

/// A file that is missing gives no text, and so no bound.
fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The first word after `label` on the line that starts with it. `None` for a word such as
/// "unlimited".
fn number_after(label: &str, text: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MEMINFO: (&str, &str) = (
        "proc/meminfo",
        "MemTotal:  9000 kB\nMemFree:  10 kB\nMemAvailable:  700 kB\nSwapFree:  300 kB\n",
    );

    fn bound_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        least_bound(root.path())
    }

    #[test]
    fn the_system_offers_its_available_memory_and_free_swap() {
        assert_eq!(bound_with(&[]), None);
        assert_eq!(bound_with(&[MEMINFO]), Some(1_024_000));
    }

    #[test]
    fn a_group_further_up_bounds_the_process_and_its_cached_files_count_as_free() {
        let bound = bound_with(&[
            MEMINFO,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/step/memory.current", "100\n"),
            ("sys/fs/cgroup/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/job/memory.current", "4000\n"),
            (
                "sys/fs/cgroup/job/memory.stat",
                "anon 3500\ninactive_file 300\nactive_file 200\n",
            ),
        ]);
        assert_eq!(bound, Some(1500));
    }

    #[test]
    fn a_container_finds_its_group_at_the_top_of_the_first_version() {
        let bound = bound_with(&[
            MEMINFO,
            ("proc/self/cgroup", "5:pids:/a\n4:cpu,memory:/docker/b\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "5000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "1000\n"),
        ]);
        assert_eq!(bound, Some(4000));
    }

    #[test]
    fn the_soft_limit_on_the_address_space_counts_what_is_already_mapped() {
        let limits = "Max data size  unlimited  unlimited  bytes\n\
                      Max address space  50000  unlimited  bytes\n";
        let bound = bound_with(&[
            MEMINFO,
            ("proc/self/limits", limits),
            ("proc/self/status", "VmSize:\t 10 kB\nVmData:\t 5 kB\n"),
        ]);
        assert_eq!(bound, Some(50_000 - 10_240));
    }
}
