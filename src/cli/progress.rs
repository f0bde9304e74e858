//! The progress bar of `run` and `check`, which is drawn only on a terminal.

use indicatif::{ProgressBar, ProgressStyle};

use super::console::print_progress;
use crate::run::Progress;

/// Dropping it clears the bar.
pub(super) struct Bar(ProgressBar);

impl Bar {
    pub fn new(experiment_name: &str) -> Self {
        let template = "{prefix} {wide_bar} {pos}/{len} {msg}, {eta} left";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::no_length()
            .with_style(style)
            .with_prefix(experiment_name.to_owned());
        Self(bar)
    }

    pub fn update(&self, progress: Progress) {
        match progress {
            Progress::Submitted { array, tasks } => {
                print_progress(format_args!(
                    "submitted Slurm array {array} of {tasks} tasks; Ctrl-C cancels it"
                ));
                self.start("tasks", tasks);
            }
            Progress::Tasks { done, .. } => self.0.set_position(done as u64),
            Progress::Fits { done: 0, total } => self.start("fits", total),
            Progress::Fits { .. } => self.0.inc(1),
        }
    }

    fn start(&self, unit: &'static str, total: usize) {
        self.0.set_length(total as u64);
        self.0.set_message(unit);
        self.0.reset();
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
