//! A sweep: shortest paths once round the spine, from any set of starts at once.
//!
//! Every cycle crosses the *cut*, from the last vertex of the anticlockwise order to the first,
//! exactly once. Opened there, the graph has no cycles, so one pass that relaxes each edge in order
//! finds all shortest paths. A *start* is a node at which a path can cross the cut. A cycle is a
//! path from a start to the same start, one turn later.

/// The parent of the first node of a path.
pub(super) const NO_PARENT: usize = usize::MAX;

/// A start, and the cost with which paths leave it.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub start: usize,
    pub label: f64,
}

/// The end of the shortest path, from any source, that reaches a start one turn later.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Arrival {
    /// It includes the source's label, and is infinite if there is no path.
    pub cost: f64,
    /// The node before the start.
    pub parent: usize,
}

/// What a sweep finds.
pub(super) struct ShortestPaths {
    /// One for each start.
    pub arrivals: Vec<Arrival>,
    /// The node before each node on its shortest path.
    pub parents: Vec<usize>,
}

impl ShortestPaths {
    /// The nodes of the path that arrives at `start`, from the one before it back to the source.
    /// There must be such a path.
    pub fn trace_back(&self, start: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.arrivals[start].parent), |&node| {
            Some(self.parents[node]).filter(|&parent| parent != NO_PARENT)
        })
    }
}

/// A graph whose paths are the allowed boundaries. Its first nodes are the starts.
pub(super) trait Sweep {
    fn start_count(&self) -> usize;

    /// The polygon's vertex that a path has reached at this node.
    fn vertex_at(&self, node: usize) -> usize;

    /// The shortest paths from `sources`, where each unit of weight enclosed earns `reward`.
    fn sweep(&self, sources: &[Source], reward: f64) -> ShortestPaths;
}
