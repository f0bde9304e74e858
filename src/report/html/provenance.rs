//! What a reader needs to repeat a run: the program, the machine and the input files.

use std::collections::BTreeSet;
use std::env;

use crate::experiment::Experiment;
use crate::numeric::simd;
use crate::report::tables::Table;
use crate::run::{Results, build_name};

pub(super) fn tables(results: &Results) -> Vec<Table> {
    let mut tables = vec![this_run(results)];
    tables.extend(input_files(results.experiment()));
    tables
}

fn this_run(results: &Results) -> Table {
    let version = env!("CARGO_PKG_VERSION");
    let build = build_name().unwrap_or("unknown");
    let processor = processor_name().unwrap_or_else(|| env::consts::ARCH.to_owned());
    let instruction_set = simd::forced().unwrap_or("the widest available");
    let cached = format!("{} of {}", results.cached(), results.fit_count());
    let facts = [
        ("Program", format!("isopleth {version}, build {build}")),
        ("Command", command_line()),
        ("Written", format!("{:.0}", jiff::Timestamp::now())),
        ("System", format!("{} on {processor}", env::consts::OS)),
        ("Threads", rayon::current_num_threads().to_string()),
        ("Instruction set", instruction_set.to_owned()),
        ("Fits from the cache", cached),
    ];
    let mut table = Table::new("This run", &["Fact", "Value"]);
    for (name, value) in facts {
        table.rows.push(vec![name.to_owned(), value]);
    }
    table
}

fn command_line() -> String {
    let words: Vec<String> = env::args_os()
        .map(|word| word.to_string_lossy().into_owned())
        .collect();
    words.join(" ")
}

/// The processor's model, which Linux tells.
fn processor_name() -> Option<String> {
    let info = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = info.lines().find(|line| line.starts_with("model name"))?;
    let (_, name) = line.split_once(':')?;
    Some(name.trim().to_owned())
}

/// Each file of the data sets and of external estimators, once, in order of path.
fn input_files(experiment: &Experiment) -> Option<Table> {
    let data_files = experiment.data.iter().flat_map(|set| &set.files);
    let scripts = experiment
        .all_estimators()
        .flat_map(|(_, estimator)| estimator.files());
    let rows: BTreeSet<Vec<String>> = data_files
        .chain(scripts)
        .map(|(path, hash)| vec![path.display().to_string(), hash.to_string()])
        .collect();
    let mut table = Table::new("Input files", &["File", "BLAKE3 hash"]);
    table.rows.extend(rows);
    table.unless_empty()
}
