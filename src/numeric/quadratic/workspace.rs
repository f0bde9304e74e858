//! The working memory of the interior-point method.
//!
//! On a large grid, having the system map fresh memory takes longer than a pass over it. So a solve
//! allocates no vector of its own, and folds hand their memory on to one another.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::conjugate_gradients::NewtonSystem;
use super::mesh::Mesh;
use super::multigrid::CycleMemory;

/// The vectors of one solve. None carries anything over to the next.
pub(super) struct Workspace {
    /// The dual variables.
    pub s: Vec<f64>,
    pub system: NewtonSystem,
    pub cycle: CycleMemory,
}

/// Workspaces for meshes of one shape. Clones share them, so there are only as many as solves have
/// run at once.
#[derive(Clone, Default)]
pub(crate) struct WorkspacePool(Arc<Mutex<Vec<Workspace>>>);

impl WorkspacePool {
    pub(super) fn take(&self, mesh: &Mesh) -> Workspace {
        let idle = self.idle().pop();
        idle.unwrap_or_else(|| Workspace {
            s: vec![0.0; mesh.indicator.len()],
            system: NewtonSystem::new(mesh.indicator.len()),
            cycle: CycleMemory::new(mesh),
        })
    }

    pub(super) fn put_back(&self, workspace: Workspace) {
        self.idle().push(workspace);
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Workspace>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
