//! Slurm's quirks, and what an interruption leaves behind.
