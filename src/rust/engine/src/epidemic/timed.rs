//! Observed contacts, each with its times.

use super::layers::FixedGraph;
use std::sync::Arc;

/// A tie is there from `onset` until just before `terminus`. One of no length holds its instant.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub ends: (u32, u32),
    pub onset: f64,
    pub terminus: f64,
    pub weight: f64,
}

pub struct Contacts {
    pub(super) nodes: usize,
    /// In order of onset.
    all: Vec<Contact>,
}

impl Contacts {
    pub fn new(nodes: usize, mut all: Vec<Contact>) -> Self {
        all.sort_by(|one, other| one.onset.total_cmp(&other.onset));
        Contacts { nodes, all }
    }
}

/// The contacts of one step.
#[derive(Clone)]
pub struct Snapshot {
    contacts: Arc<Contacts>,
    /// How many have begun.
    begun: usize,
    present: Vec<Contact>,
    pub graph: Arc<FixedGraph>,
}

impl Snapshot {
    pub fn new(contacts: &Arc<Contacts>, step: usize) -> Self {
        let graph = Arc::new(FixedGraph::new(contacts.nodes, &[], &[]));
        let mut first = Snapshot { contacts: contacts.clone(), begun: 0, present: vec![], graph };
        first.show(step);
        first
    }

    /// Moves on to a later step.
    pub fn show(&mut self, step: usize) {
        let (now, waiting) = (step as f64, &self.contacts.all[self.begun..]);
        let fresh = waiting.partition_point(|contact| contact.onset <= now);
        let before = self.present.len();
        self.present.extend(&waiting[..fresh]);
        self.begun += fresh;
        self.present.retain(|contact| contact.onset == now || now < contact.terminus);
        if fresh > 0 || self.present.len() < before {
            let (edges, mut weights): (Vec<_>, Vec<_>) =
                self.present.iter().map(|contact| (contact.ends, contact.weight)).unzip();
            if weights.iter().all(|&weight| weight == 1.0) {
                weights.clear();
            }
            self.graph = Arc::new(FixedGraph::new(self.contacts.nodes, &edges, &weights));
        }
    }
}
