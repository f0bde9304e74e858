//! Tables and figures for a journal, rates of convergence, and times.
