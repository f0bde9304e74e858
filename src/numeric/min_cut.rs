//! Finds the set S of cells, on a grid with eight neighbours, that minimises
//!
//! ```text
//! (sum of the costs of the cells in S) + (sum of the links between S and the other cells).
//! ```
//!
//! That is a minimum cut, which is found exactly by the max-flow method of Boykov and Kolmogorov
//! (2004). Search trees grow from the source and from the sink until they touch. Flow is pushed
//! along that path, and the nodes that it cuts off look for new parents, so the trees are never
//! rebuilt.

use std::collections::VecDeque;

use ndarray::Array2;

use crate::numeric::control::stop_if_cancelled;

/// A row and a column.
pub(super) type Cell = (usize, usize);

/// The steps to four of the neighbours, as (rows, columns). The other four are their opposites.
const STEPS: [(usize, isize); 4] = [(0, 1), (1, 0), (1, 1), (1, -1)];
/// Directions 0 to 3 are `STEPS`, and 4 to 7 are their opposites in the same order.
const DIRECTIONS: usize = 8;

/// The parent of a tree's root, which is linked to the source or the sink itself.
const TERMINAL: u8 = 8;
/// The parent of a node whose link to its parent has just been saturated.
const ORPHAN: u8 = 9;

/// Two cells that share a side or a corner.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: Cell,
    pub to: Cell,
    /// The position in `STEPS` of the step between them.
    step: usize,
}

impl Edge {
    pub fn is_diagonal(self) -> bool {
        self.step >= 2
    }
}

/// The edges from a cell to later cells on the grid. Over all cells, this gives each edge once.
pub(super) fn edges_from(from: Cell, (rows, cols): (usize, usize)) -> impl Iterator<Item = Edge> {
    let (row, col) = from;
    STEPS
        .into_iter()
        .enumerate()
        .filter_map(move |(step, (down, across))| {
            let to_row = row + down;
            // A step off the left side wraps round to a column beyond the right side.
            let to_col = col.wrapping_add_signed(across);
            let to = (to_row, to_col);
            (to_row < rows && to_col < cols).then_some(Edge { from, to, step })
        })
}

/// The set with the least sum of costs and of links that it cuts. Links must not be negative. Of
/// several best sets it returns the smallest.
pub(super) fn minimise(costs: &Array2<f64>, link: impl Fn(Edge) -> f64) -> Array2<bool> {
    let mut network = Network::new(costs.dim());
    for (cell, &cost) in costs.indexed_iter() {
        for edge in edges_from(cell, costs.dim()) {
            network.link_cells(edge, link(edge));
        }
        if cost != 0.0 {
            network.link_to_terminal(cell, cost);
        }
    }
    network.maximise_flow();
    // The source's tree now holds just the nodes that more flow could reach.
    Array2::from_shape_fn(costs.dim(), |cell| {
        network.nodes[network.node_of(cell)].tree == Tree::Source
    })
}

fn opposite(direction: usize) -> usize {
    direction ^ 4
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Tree {
    #[default]
    Free,
    Source,
    Sink,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// What can still flow to the neighbour in each direction.
    capacity: [f64; DIRECTIONS],
    /// What can still flow from the source, or if negative to the sink.
    terminal_capacity: f64,
    tree: Tree,
    /// The direction of the parent, or `TERMINAL` or `ORPHAN`.
    parent: u8,
    /// Whether it waits in the queue of nodes from which a tree may grow.
    is_active: bool,
    /// The distance to the terminal, as it was at `depth_stamp`.
    depth: u32,
    depth_stamp: u32,
}

/// A link from a node of the source's tree to a node of the sink's, which completes a path.
#[derive(Clone, Copy)]
struct Bridge {
    source_end: usize,
    direction: usize,
}

/// A neighbour that an orphan could take as its parent.
#[derive(Clone, Copy)]
struct Parent {
    direction: usize,
    depth: u32,
}

struct Network {
    /// The grid in row order, inside a border of unlinked nodes that saves tests for its edges.
    nodes: Vec<Node>,
    nodes_per_row: usize,
    /// How far along `nodes` the neighbour in each direction is.
    offsets: [isize; DIRECTIONS],
    active: VecDeque<usize>,
    orphans: VecDeque<usize>,
    /// The number of paths found so far.
    time: u32,
}

impl Network {
    fn new((rows, cols): (usize, usize)) -> Self {
        let nodes_per_row = cols + 2;
        let mut offsets = [0; DIRECTIONS];
        for (direction, (down, across)) in STEPS.into_iter().enumerate() {
            let offset = (down * nodes_per_row) as isize + across;
            offsets[direction] = offset;
            offsets[opposite(direction)] = -offset;
        }
        Self {
            nodes: vec![Node::default(); (rows + 2) * nodes_per_row],
            nodes_per_row,
            offsets,
            active: VecDeque::new(),
            orphans: VecDeque::new(),
            time: 0,
        }
    }

    fn node_of(&self, (row, col): Cell) -> usize {
        (row + 1) * self.nodes_per_row + col + 1
    }

    fn link_cells(&mut self, edge: Edge, capacity: f64) {
        let from = self.node_of(edge.from);
        let to = self.node_of(edge.to);
        self.nodes[from].capacity[edge.step] = capacity;
        self.nodes[to].capacity[opposite(edge.step)] = capacity;
    }

    /// Makes the cell a root: of the source's tree if it gains by being in the set, and otherwise
    /// of the sink's.
    fn link_to_terminal(&mut self, cell: Cell, cost: f64) {
        let index = self.node_of(cell);
        let node = &mut self.nodes[index];
        node.terminal_capacity = -cost;
        node.tree = if cost < 0.0 { Tree::Source } else { Tree::Sink };
        node.parent = TERMINAL;
        node.depth = 1;
        self.activate(index);
    }

    fn neighbour(&self, node: usize, direction: usize) -> usize {
        node.wrapping_add_signed(self.offsets[direction])
    }

    /// The direction of the parent, or `None` for a root or an orphan.
    fn parent_direction(&self, node: usize) -> Option<usize> {
        let direction = usize::from(self.nodes[node].parent);
        (direction < DIRECTIONS).then_some(direction)
    }

    /// What can flow between a node of `tree` and a child in `direction`. Flow runs from parent to
    /// child in the source's tree, and from child to parent in the sink's.
    fn capacity_to_child(&self, tree: Tree, node: usize, direction: usize) -> f64 {
        if tree == Tree::Source {
            self.nodes[node].capacity[direction]
        } else {
            self.nodes[self.neighbour(node, direction)].capacity[opposite(direction)]
        }
    }

    /// What can flow between a node of `tree` and a parent in `direction`.
    fn capacity_to_parent(&self, tree: Tree, node: usize, direction: usize) -> f64 {
        self.capacity_to_child(tree, self.neighbour(node, direction), opposite(direction))
    }

    fn activate(&mut self, node: usize) {
        if !self.nodes[node].is_active {
            self.nodes[node].is_active = true;
            self.active.push_back(node);
        }
    }

    fn make_orphan(&mut self, node: usize) {
        self.nodes[node].parent = ORPHAN;
        self.orphans.push_back(node);
    }

    fn maximise_flow(&mut self) {
        while let Some(node) = self.active.pop_front() {
            stop_if_cancelled();
            self.nodes[node].is_active = false;
            while let Some(bridge) = self.grow(node) {
                self.time += 1;
                self.augment(bridge);
                while let Some(orphan) = self.orphans.pop_front() {
                    self.adopt(orphan);
                }
            }
        }
    }

    /// Takes the node's free neighbours into its tree, until it meets the other tree.
    fn grow(&mut self, node: usize) -> Option<Bridge> {
        let tree = self.nodes[node].tree;
        // A node may have lost its tree while it waited in the queue.
        if tree == Tree::Free {
            return None;
        }
        let child_depth = self.nodes[node].depth + 1;
        let depth_stamp = self.nodes[node].depth_stamp;
        for direction in 0..DIRECTIONS {
            if self.capacity_to_child(tree, node, direction) <= 0.0 {
                continue;
            }
            let index = self.neighbour(node, direction);
            let other = &mut self.nodes[index];
            let is_free = other.tree == Tree::Free;
            if !is_free && other.tree != tree {
                return Some(self.bridge(node, direction));
            }
            // A node of the same tree takes this one as its parent if its path is the longer, and
            // was measured no more recently. That makes no cycle: towards the terminal stamps never
            // fall, and depths fall wherever stamps are equal, so it cannot be an ancestor.
            let is_shortcut = other.depth_stamp <= depth_stamp && other.depth > child_depth;
            if is_free || is_shortcut {
                other.tree = tree;
                other.parent = opposite(direction) as u8;
                other.depth = child_depth;
                other.depth_stamp = depth_stamp;
            }
            if is_free {
                self.activate(index);
            }
        }
        None
    }

    /// The link between a node of either tree and its neighbour in the other.
    fn bridge(&self, node: usize, direction: usize) -> Bridge {
        if self.nodes[node].tree == Tree::Source {
            Bridge {
                source_end: node,
                direction,
            }
        } else {
            Bridge {
                source_end: self.neighbour(node, direction),
                direction: opposite(direction),
            }
        }
    }

    /// Pushes as much flow as can pass from the source, over the bridge, to the sink.
    fn augment(&mut self, bridge: Bridge) {
        let source_end = bridge.source_end;
        let sink_end = self.neighbour(source_end, bridge.direction);
        let flow = self.nodes[source_end].capacity[bridge.direction]
            .min(self.bottleneck(Tree::Source, source_end))
            .min(self.bottleneck(Tree::Sink, sink_end));
        self.push(source_end, bridge.direction, flow);
        self.push_along_tree(Tree::Source, source_end, flow);
        self.push_along_tree(Tree::Sink, sink_end, flow);
    }

    /// The least capacity on the path between a node and its terminal.
    fn bottleneck(&self, tree: Tree, mut node: usize) -> f64 {
        let mut least = f64::INFINITY;
        while let Some(direction) = self.parent_direction(node) {
            least = least.min(self.capacity_to_parent(tree, node, direction));
            node = self.neighbour(node, direction);
        }
        least.min(self.nodes[node].terminal_capacity.abs())
    }

    fn push(&mut self, from: usize, direction: usize, flow: f64) {
        let to = self.neighbour(from, direction);
        self.nodes[from].capacity[direction] -= flow;
        self.nodes[to].capacity[opposite(direction)] += flow;
    }

    /// Pushes flow along the path between a node and its terminal. Each node whose link to its
    /// parent is saturated becomes an orphan.
    fn push_along_tree(&mut self, tree: Tree, mut node: usize, flow: f64) {
        while let Some(direction) = self.parent_direction(node) {
            let parent = self.neighbour(node, direction);
            if tree == Tree::Source {
                self.push(parent, opposite(direction), flow);
            } else {
                self.push(node, direction, flow);
            }
            if self.capacity_to_parent(tree, node, direction) <= 0.0 {
                self.make_orphan(node);
            }
            node = parent;
        }
        let root = &mut self.nodes[node];
        root.terminal_capacity -= flow.copysign(root.terminal_capacity);
        if root.terminal_capacity == 0.0 {
            self.make_orphan(node);
        }
    }

    /// Finds an orphan a new parent in its own tree, or else frees it.
    fn adopt(&mut self, orphan: usize) {
        if let Some(parent) = self.best_parent(orphan) {
            let node = &mut self.nodes[orphan];
            node.parent = parent.direction as u8;
            node.depth = parent.depth + 1;
            node.depth_stamp = self.time;
        } else {
            self.free(orphan);
        }
    }

    /// Of the neighbours that can join an orphan to its terminal, the one nearest to the terminal.
    fn best_parent(&mut self, orphan: usize) -> Option<Parent> {
        let tree = self.nodes[orphan].tree;
        let mut best: Option<Parent> = None;
        for direction in 0..DIRECTIONS {
            let other = self.neighbour(orphan, direction);
            if self.nodes[other].tree == tree
                && self.capacity_to_parent(tree, orphan, direction) > 0.0
                && let Some(depth) = self.current_depth(other)
                && best.is_none_or(|best| depth < best.depth)
            {
                best = Some(Parent { direction, depth });
            }
        }
        best
    }

    /// Takes an orphan out of its tree. Its children become orphans, and the neighbours that could
    /// take it in again become active.
    fn free(&mut self, orphan: usize) {
        let tree = self.nodes[orphan].tree;
        for direction in 0..DIRECTIONS {
            let other = self.neighbour(orphan, direction);
            if self.nodes[other].tree != tree {
                continue;
            }
            if self.capacity_to_parent(tree, orphan, direction) > 0.0 {
                self.activate(other);
            }
            if self.parent_direction(other) == Some(opposite(direction)) {
                self.make_orphan(other);
            }
        }
        self.nodes[orphan].tree = Tree::Free;
    }

    /// A node's distance to its terminal, or `None` if an orphan lies on the way.
    fn current_depth(&mut self, start: usize) -> Option<u32> {
        // Climb to the first ancestor whose depth is known at this time.
        let mut ancestor = start;
        let mut steps = 0;
        let ancestor_depth = loop {
            let node = &self.nodes[ancestor];
            match node.parent {
                ORPHAN => return None,
                TERMINAL => break 1,
                _ if node.depth_stamp == self.time => break node.depth,
                direction => ancestor = self.neighbour(ancestor, direction.into()),
            }
            steps += 1;
        };
        let depth = ancestor_depth + steps;
        self.record_depths(start, depth, ancestor);
        Some(depth)
    }

    /// Notes the depths from a node up to its `ancestor`, so that later climbs can stop early.
    fn record_depths(&mut self, mut node: usize, mut depth: u32, ancestor: usize) {
        loop {
            self.nodes[node].depth = depth;
            self.nodes[node].depth_stamp = self.time;
            if node == ancestor {
                return;
            }
            node = self.neighbour(node, self.nodes[node].parent.into());
            depth -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Seed, uniform};

    struct Instance {
        costs: Array2<f64>,
        /// For each cell, its link along each of `STEPS`.
        links: Array2<[f64; 4]>,
    }

    impl Instance {
        /// Costs from -5 to 5, and links up to `strongest_link` of which some are 0.
        fn random(shape: (usize, usize), strongest_link: f64, seed: u64) -> Self {
            let mut generator = Seed::new(seed).generator();
            let costs =
                Array2::from_shape_simple_fn(shape, || 10.0 * uniform(&mut generator) - 5.0);
            let links = Array2::from_shape_simple_fn(shape, || {
                STEPS.map(|_| ((strongest_link + 0.5) * uniform(&mut generator) - 0.5).max(0.0))
            });
            Self { costs, links }
        }

        /// Whole numbers bring ties and zeros, and have no rounding errors.
        fn rounded(self) -> Self {
            Self {
                costs: self.costs.round(),
                links: self.links.mapv(|links| links.map(f64::round)),
            }
        }

        fn link(&self, edge: Edge) -> f64 {
            self.links[edge.from][edge.step]
        }

        fn solve(&self) -> Array2<bool> {
            minimise(&self.costs, |edge| self.link(edge))
        }

        fn energy(&self, set: &Array2<bool>) -> f64 {
            let mut energy = 0.0;
            for (cell, &is_inside) in set.indexed_iter() {
                energy += f64::from(is_inside) * self.costs[cell];
                for edge in edges_from(cell, set.dim()) {
                    energy += f64::from(is_inside != set[edge.to]) * self.link(edge);
                }
            }
            energy
        }

        /// A subset comes before its supersets, so of several best sets this keeps the smallest.
        fn brute_force(&self) -> Array2<bool> {
            let (rows, cols) = self.costs.dim();
            let sets = (0..1u32 << (rows * cols)).map(|bits| {
                Array2::from_shape_fn((rows, cols), |(row, col)| {
                    (bits >> (row * cols + col)) & 1 == 1
                })
            });
            let scored = sets.map(|set| (self.energy(&set), set));
            let (_, best) = scored.min_by(|(a, _), (b, _)| a.total_cmp(b)).unwrap();
            best
        }
    }

    fn small_instances() -> impl Iterator<Item = Instance> {
        (0..200).map(|seed| {
            let shape = [(3, 4), (1, 9), (6, 2), (1, 1)][seed as usize % 4];
            let strongest_link = 0.5 + (seed % 5) as f64 / 2.0;
            Instance::random(shape, strongest_link, seed)
        })
    }

    #[test]
    fn the_cut_is_as_cheap_as_the_best_of_all_sets() {
        for instance in small_instances() {
            let least = instance.energy(&instance.brute_force());
            assert!((instance.energy(&instance.solve()) - least).abs() < 1e-9);
        }
    }

    #[test]
    fn of_equally_cheap_sets_the_smallest_is_returned() {
        for instance in small_instances().map(Instance::rounded) {
            assert_eq!(instance.solve(), instance.brute_force());
        }
    }

    /// Trees grow deep only on a grid too large for brute force. There, the problem with its costs
    /// negated is solved by the complement of the same set, and by another sequence of paths.
    #[test]
    fn negating_the_costs_of_a_large_grid_gives_the_complement() {
        for seed in 0..30 {
            let mut instance = Instance::random((30, 40), 1.5 + (seed % 3) as f64 / 2.0, seed);
            let set = instance.solve();
            instance.costs *= -1.0;
            assert_eq!(instance.solve(), !set, "seed {seed}");
        }
    }
}
