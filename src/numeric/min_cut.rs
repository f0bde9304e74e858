//! Exact two-label problems on a grid with eight neighbours, by the max-flow of Boykov and Kolmogorov (2004).
//!
//! Search trees grow from the source and from the sink until they touch. Flow is pushed along that path, and the
//! nodes that it cuts off look for new parents, so the trees are never rebuilt.

use std::collections::VecDeque;

use ndarray::Array2;

/// The steps to four of the neighbours, as (rows, columns). The other four are their opposites.
pub(crate) const STEPS: [(usize, isize); 4] = [(0, 1), (1, 0), (1, 1), (1, -1)];

const TERMINAL: u8 = 8;
const ORPHAN: u8 = 9;

#[derive(Clone, Copy, Default, PartialEq)]
enum Tree {
    #[default]
    Free,
    Source,
    Sink,
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// What can still flow to each neighbour. Direction `d ^ 4` is the opposite of `d`.
    capacity: [f64; 8],
    /// What can still flow from the source, or if negative to the sink.
    excess: f64,
    tree: Tree,
    /// The direction of the parent, or `TERMINAL` or `ORPHAN`.
    parent: u8,
    is_active: bool,
    /// The distance to the terminal, as it was known at the time `checked`.
    depth: u32,
    checked: u32,
}

struct Network {
    /// The grid with a border of nodes that are linked to nothing.
    nodes: Vec<Node>,
    offsets: [isize; 8],
    active: VecDeque<usize>,
    orphans: VecDeque<usize>,
    time: u32,
}

/// The set that minimises the `costs` of its cells plus `link(cell, neighbour, step)` for each pair that it
/// separates. Links must not be negative. Of several best sets it returns the smallest.
pub(crate) fn minimise(
    costs: &Array2<f64>,
    link: impl Fn((usize, usize), (usize, usize), usize) -> f64,
) -> Array2<bool> {
    let (rows, cols) = costs.dim();
    let index = |(row, col): (usize, usize)| (row + 1) * (cols + 2) + col + 1;
    let forward = STEPS.map(|(down, across)| (down * (cols + 2)) as isize + across);
    let offsets = std::array::from_fn(|direction| {
        if direction < 4 {
            forward[direction]
        } else {
            -forward[direction - 4]
        }
    });
    let nodes = vec![Node::default(); (rows + 2) * (cols + 2)];
    let mut network = Network {
        nodes,
        offsets,
        active: VecDeque::new(),
        orphans: VecDeque::new(),
        time: 0,
    };
    for (cell, &cost) in costs.indexed_iter() {
        for (step, other) in neighbours(cell, costs.dim()) {
            let weight = link(cell, other, step);
            network.nodes[index(cell)].capacity[step] = weight;
            network.nodes[index(other)].capacity[step ^ 4] = weight;
        }
        if cost != 0.0 {
            let node = &mut network.nodes[index(cell)];
            (node.excess, node.parent, node.depth) = (-cost, TERMINAL, 1);
            node.tree = if cost < 0.0 { Tree::Source } else { Tree::Sink };
            network.activate(index(cell));
        }
    }
    network.saturate();
    Array2::from_shape_fn((rows, cols), |cell| {
        network.nodes[index(cell)].tree == Tree::Source
    })
}

/// The neighbours along `STEPS` that are on the grid, each with its step's position.
pub(crate) fn neighbours(
    (row, col): (usize, usize),
    (rows, cols): (usize, usize),
) -> impl Iterator<Item = (usize, (usize, usize))> {
    let cells = STEPS
        .into_iter()
        .map(move |(down, across)| (row + down, col.wrapping_add_signed(across)));
    cells
        .enumerate()
        .filter(move |(_, (row, col))| *row < rows && *col < cols)
}

impl Network {
    fn neighbour(&self, node: usize, direction: usize) -> usize {
        node.wrapping_add_signed(self.offsets[direction])
    }

    /// What can flow between a node and a neighbour, in the way that `tree` would grow from the node.
    fn outward(&self, tree: Tree, node: usize, direction: usize) -> f64 {
        if tree == Tree::Source {
            self.nodes[node].capacity[direction]
        } else {
            self.nodes[self.neighbour(node, direction)].capacity[direction ^ 4]
        }
    }

    fn activate(&mut self, node: usize) {
        if !std::mem::replace(&mut self.nodes[node].is_active, true) {
            self.active.push_back(node);
        }
    }

    fn saturate(&mut self) {
        while let Some(node) = self.active.pop_front() {
            self.nodes[node].is_active = false;
            while let Some((from, direction)) = self.grow(node) {
                self.time += 1;
                self.augment(from, direction);
                while let Some(orphan) = self.orphans.pop_front() {
                    self.adopt(orphan);
                }
            }
        }
    }

    /// Takes in the node's free neighbours, and returns an edge from the source's tree to the sink's if it meets one.
    fn grow(&mut self, node: usize) -> Option<(usize, usize)> {
        let Node {
            tree,
            depth,
            checked,
            ..
        } = self.nodes[node];
        for direction in 0..8 {
            if tree == Tree::Free || self.outward(tree, node, direction) <= 0.0 {
                continue;
            }
            let index = self.neighbour(node, direction);
            let other = &mut self.nodes[index];
            let is_free = other.tree == Tree::Free;
            if !is_free && other.tree != tree {
                return Some(if tree == Tree::Source {
                    (node, direction)
                } else {
                    (index, direction ^ 4)
                });
            }
            if is_free || (other.checked <= checked && other.depth > depth + 1) {
                (other.tree, other.parent, other.depth, other.checked) =
                    (tree, direction as u8 ^ 4, depth + 1, checked);
            }
            if is_free {
                self.activate(index);
            }
        }
        None
    }

    fn push(&mut self, from: usize, direction: usize, flow: f64) {
        let to = self.neighbour(from, direction);
        self.nodes[from].capacity[direction] -= flow;
        self.nodes[to].capacity[direction ^ 4] += flow;
    }

    fn augment(&mut self, from: usize, direction: usize) {
        let ends = [
            (Tree::Source, from),
            (Tree::Sink, self.neighbour(from, direction)),
        ];
        let mut flow = self.nodes[from].capacity[direction];
        for (tree, mut node) in ends {
            while let up @ 0..8 = usize::from(self.nodes[node].parent) {
                node = self.neighbour(node, up);
                flow = flow.min(self.outward(tree, node, up ^ 4));
            }
            flow = flow.min(self.nodes[node].excess.abs());
        }
        self.push(from, direction, flow);
        for (tree, mut node) in ends {
            while let up @ 0..8 = usize::from(self.nodes[node].parent) {
                let parent = self.neighbour(node, up);
                if tree == Tree::Source {
                    self.push(parent, up ^ 4, flow)
                } else {
                    self.push(node, up, flow)
                }
                if self.outward(tree, parent, up ^ 4) <= 0.0 {
                    self.orphan(node);
                }
                node = parent;
            }
            self.nodes[node].excess -= flow.copysign(self.nodes[node].excess);
            if self.nodes[node].excess == 0.0 {
                self.orphan(node);
            }
        }
    }

    fn orphan(&mut self, node: usize) {
        self.nodes[node].parent = ORPHAN;
        self.orphans.push_back(node);
    }

    /// A node's distance to its terminal, unless an orphan lies on the way.
    fn depth(&mut self, start: usize) -> Option<u32> {
        let (mut node, mut depth) = (start, 0);
        depth += loop {
            match self.nodes[node] {
                Node { parent: ORPHAN, .. } => return None,
                Node {
                    parent: TERMINAL, ..
                } => break 1,
                Node { checked, depth, .. } if checked == self.time => break depth,
                Node { parent, .. } => {
                    (node, depth) = (self.neighbour(node, parent.into()), depth + 1)
                }
            }
        };
        let (mut on_way, mut left) = (start, depth);
        loop {
            (self.nodes[on_way].checked, self.nodes[on_way].depth) = (self.time, left);
            if on_way == node {
                return Some(depth);
            }
            (on_way, left) = (
                self.neighbour(on_way, self.nodes[on_way].parent.into()),
                left - 1,
            );
        }
    }

    fn adopt(&mut self, node: usize) {
        let tree = self.nodes[node].tree;
        let could_feed = |network: &Self, direction: usize| {
            network.outward(tree, network.neighbour(node, direction), direction ^ 4) > 0.0
        };
        let mut best: Option<(u32, usize)> = None;
        for direction in 0..8 {
            let other = self.neighbour(node, direction);
            if self.nodes[other].tree == tree && could_feed(self, direction) {
                best = best
                    .into_iter()
                    .chain(self.depth(other).map(|depth| (depth, direction)))
                    .min();
            }
        }
        if let Some((depth, direction)) = best {
            let node = &mut self.nodes[node];
            (node.parent, node.depth, node.checked) = (direction as u8, depth + 1, self.time);
            return;
        }
        for direction in 0..8 {
            let other = self.neighbour(node, direction);
            if self.nodes[other].tree == tree {
                if could_feed(self, direction) {
                    self.activate(other);
                }
                if usize::from(self.nodes[other].parent) == direction ^ 4 {
                    self.orphan(other);
                }
            }
        }
        self.nodes[node].tree = Tree::Free;
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::Seed;

    #[test]
    fn the_cut_is_as_cheap_as_the_best_of_all_sets() {
        let mut random = Seed::new(2).generator();
        for trial in 0..400 {
            let shape = [(3, 4), (1, 9), (6, 2), (1, 1)][trial % 4];
            // Whole numbers bring ties and zeros, and fractions bring rounding.
            let mut draw = |low: f64, high: f64| {
                Some(random.random_range(low..high))
                    .map(|x| if trial % 3 == 0 { x.round() } else { x })
                    .unwrap()
            };
            let costs = Array2::from_shape_fn(shape, |_| draw(-5.0, 5.0));
            let links = Array2::from_shape_fn(shape, |_| {
                [0; 4].map(|_| draw(-0.5, 0.5 + (trial % 5) as f64 / 2.0).max(0.0))
            });
            let energy = |set: &dyn Fn((usize, usize)) -> bool| -> f64 {
                let cut = |cell| {
                    neighbours(cell, shape)
                        .filter(|(_, other)| set(cell) != set(*other))
                        .map(|(step, _)| links[cell][step])
                        .sum::<f64>()
                };
                costs
                    .indexed_iter()
                    .map(|(cell, cost)| f64::from(set(cell)) * cost + cut(cell))
                    .sum()
            };
            let best = (0..1 << costs.len())
                .map(|bits: u32| energy(&|(row, col)| bits >> (row * shape.1 + col) & 1 == 1))
                .fold(0.0, f64::min);
            let found = minimise(&costs, |cell, _, step| links[cell][step]);
            assert!(
                (energy(&|cell| found[cell]) - best).abs() < 1e-9,
                "trial {trial}"
            );
        }
    }
}
