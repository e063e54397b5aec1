//! What Linux says of this process's memory. Elsewhere the files are absent and nothing is known.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The least that the machine or any control group above this process has free, and words for which.
pub fn free_memory() -> Option<(f64, &'static str)> {
    let machine = kilobytes("/proc/meminfo", "MemAvailable:")?;
    let text = |path| read_to_string(path).unwrap_or_default();
    let job = free_in_groups(&text("/proc/self/cgroup"), &text("/proc/self/mountinfo"));
    Some(if job < machine { (job, " in this job or container") } else { (machine, "") })
}

/// What `ulimit -v` and `ulimit -d` leave.
pub fn free_address_space() -> Option<f64> {
    let limits = read_to_string("/proc/self/limits").ok()?;
    let left = |(limit, used)| Some(field(&limits, limit)? - kilobytes("/proc/self/status", used)?);
    let kinds = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
    kinds.into_iter().filter_map(left).reduce(f64::min)
}

pub fn resident_bytes() -> Option<f64> {
    kilobytes("/proc/self/status", "VmRSS:")
}

fn kilobytes(path: &str, label: &str) -> Option<f64> {
    Some(1024.0 * field(&read_to_string(path).ok()?, label)?)
}

/// The number after `label` at the start of a line. "max" and "unlimited" give none.
fn field(text: &str, label: &str) -> Option<f64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The names that one version of control groups gives to its files.
struct Version {
    limit: &'static str,
    usage: &'static str,
    /// Lines of `memory.stat` that count cached files, which the system drops before it kills.
    cache: [&'static str; 2],
}

const V1: Version = Version {
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache: ["total_inactive_file ", "total_active_file "],
};
const V2: Version = Version {
    limit: "memory.max",
    usage: "memory.current",
    cache: ["inactive_file ", "active_file "],
};

/// Slurm puts the limit on a job's group and the process in a step's, some levels below it.
fn free_in_groups(memberships: &str, mounts: &str) -> f64 {
    let mut least = f64::INFINITY;
    for (version, top, own) in mounts.lines().filter_map(|mount| own_group(memberships, mount)) {
        let groups = own.ancestors().take_while(|group| group.starts_with(top));
        least = groups.filter_map(|group| free_in(group, version)).fold(least, f64::min);
    }
    least
}

/// For a line of `mountinfo` that mounts memory groups: its folder, and that of this process.
fn own_group<'a>(
    memberships: &str,
    mount: &'a str,
) -> Option<(&'static Version, &'a Path, PathBuf)> {
    let (place, system) = mount.split_once(" - ")?;
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let is_v1 = match system.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => false,
        ["cgroup", _, options] if has_memory(options) => true,
        _ => return None,
    };
    let mut words = place.split(' ').skip(3);
    let (root, top) = (words.next()?, Path::new(words.next()?));
    let path = memberships.lines().find_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        (if is_v1 { has_memory(controllers) } else { controllers.is_empty() }).then_some(path)
    })?;
    // A container mounts its own group as the top.
    let below = Path::new(path).strip_prefix(root).unwrap_or(Path::new(""));
    Some((if is_v1 { &V1 } else { &V2 }, top, top.join(below)))
}

fn free_in(group: &Path, version: &Version) -> Option<f64> {
    let text = |name| read_to_string(group.join(name)).unwrap_or_default();
    // Version 1 writes "no limit" as a number near 2^63.
    let limit = field(&text(version.limit), "").filter(|&limit| limit < 1e18)?;
    let stat = text("memory.stat");
    let cache: f64 = version.cache.iter().filter_map(|label| field(&stat, label)).sum();
    Some(limit - (field(&text(version.usage), "").unwrap_or(0.0) - cache).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is free under a mock tree of groups, given as paths and contents.
    fn free(name: &str, memberships: &str, mount: (&str, &str), files: &[(&str, &str)]) -> f64 {
        let top = std::env::temp_dir().join(format!("epiox-{name}-{}", std::process::id()));
        for (path, content) in files {
            std::fs::create_dir_all(top.join(path).parent().unwrap()).unwrap();
            std::fs::write(top.join(path), content).unwrap();
        }
        let mounts = format!("40 36 0:36 {} {} rw - {}", mount.0, top.display(), mount.1);
        let free = free_in_groups(memberships, &mounts);
        std::fs::remove_dir_all(top).unwrap();
        free
    }

    #[test]
    fn a_job_is_limited_by_a_group_above_its_own() {
        let files = [
            ("slurm/job/memory.max", "700\n"),
            ("slurm/job/memory.current", "300\n"),
            ("slurm/job/memory.stat", "anon 200\ninactive_file 60\nactive_file 40\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/other/memory.max", "10\n"),
        ];
        assert_eq!(free("v2", "0::/slurm/job/step\n", ("/", "cgroup2 none rw"), &files), 500.0);
    }

    #[test]
    fn a_container_sees_its_group_at_the_top() {
        let files = [
            ("memory.limit_in_bytes", "900\n"),
            ("memory.usage_in_bytes", "100\n"),
            ("task/memory.limit_in_bytes", "9223372036854771712\n"),
        ];
        let mount = ("/docker/a", "cgroup cgroup rw,memory");
        assert_eq!(free("v1", "5:cpu:/\n4:memory:/docker/a/task\n0::/\n", mount, &files), 800.0);
    }
}
