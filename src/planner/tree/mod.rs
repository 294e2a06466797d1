//! Steiner trees.

mod dynamic;
mod growth;
mod steiner;

pub(super) use steiner::{Steiner, arcs_of};
