//! The validated network and its traffic.

mod draft;
pub(crate) mod fingerprint;
pub(crate) mod formats;
mod ids;
pub(crate) mod settings;

pub(crate) use draft::Draft;
pub(crate) use ids::{LinkId, NodeId};
pub use settings::Settings;

use crate::error::{Error, Result, quoted};
use crate::graph::Digraph;
use rustc_hash::FxHashMap;
use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn distance(self, other: Point) -> f64 {
        let (dx, dy) = (self.x - other.x, self.y - other.y);
        (dx * dx + dy * dy).sqrt()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Node {
    pub name: String,
    pub position: Option<Point>,
    /// Energy per unit of time while sending; the default cost of its links follows from it.
    pub power: f64,
}

/// One direction of a connection. No two links have the same ends.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Link {
    pub from: NodeId,
    pub to: NodeId,
    /// Transmissions per unit of time.
    pub capacity: f64,
    /// Energy per transmission.
    pub cost: f64,
    /// The chance that a transmission does not arrive.
    pub loss: f64,
    /// A wired link neither interferes nor broadcasts.
    pub wired: bool,
}

impl Link {
    /// The expected transmissions for one packet to arrive.
    pub fn attempts(&self) -> f64 {
        1.0 / (1.0 - self.loss)
    }

    /// The expected energy for one packet to arrive.
    pub fn packet_cost(&self) -> f64 {
        self.cost * self.attempts()
    }

    /// The expected time on the air for one packet to arrive.
    pub fn packet_time(&self) -> f64 {
        self.attempts() / self.capacity
    }

    /// The most packets that arrive per unit of time.
    pub fn goodput(&self) -> f64 {
        self.capacity * (1.0 - self.loss)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Demand {
    pub from: NodeId,
    pub to: NodeId,
    pub rate: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Session {
    pub source: NodeId,
    pub sinks: Vec<NodeId>,
    pub rate: f64,
}

/// Which wireless links cannot be used at once.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Interference {
    /// Those whose nearest ends are joined by a path of at most this many nodes.
    Distance(u32),
    /// Those that share one of these cliques.
    Cliques(Vec<Vec<LinkId>>),
}

/// A network, the traffic on it, and the settings to plan and simulate it with.
#[derive(Debug, Clone)]
pub struct Scenario {
    pub(crate) name: String,
    pub(crate) nodes: Vec<Node>,
    pub(crate) links: Vec<Link>,
    pub(crate) unicast: Vec<Demand>,
    pub(crate) multicast: Vec<Session>,
    pub(crate) interference: Interference,
    pub(crate) settings: Settings,
    /// Arc i is link i.
    pub(crate) graph: Digraph,
    notes: Vec<String>,
    link_by_ends: FxHashMap<(NodeId, NodeId), LinkId>,
}

impl Scenario {
    /// Reads a file in any supported format. `settings` override those in the file.
    pub fn load(path: impl AsRef<Path>, settings: &Settings) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&path.to_string_lossy(), &formats::read_file(path)?, settings)
    }

    /// Reads the contents of a file. `file_name` picks the format and appears in errors; it is not opened.
    pub fn parse(file_name: &str, contents: &[u8], settings: &Settings) -> Result<Self> {
        formats::parse(file_name, contents, settings).map_err(|error| error.in_file(file_name))
    }

    /// The name in the file, or else the file's own.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What was assumed or left out while reading.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn with_settings(&self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self.clone() }
    }

    pub(crate) fn link_between(&self, from: NodeId, to: NodeId) -> Option<LinkId> {
        self.link_by_ends.get(&(from, to)).copied()
    }

    pub(crate) fn reverse(&self, link: LinkId) -> Option<LinkId> {
        self.link_between(self.links[link].to, self.links[link].from)
    }

    pub(crate) fn link_ids(&self) -> impl Iterator<Item = LinkId> + use<> {
        (0..self.links.len()).map(LinkId::new)
    }

    pub(crate) fn links_from(&self, node: NodeId) -> impl Iterator<Item = LinkId> {
        self.graph.outgoing(node.index()).iter().map(|&arc| LinkId::new(arc))
    }

    pub(crate) fn links_into(&self, node: NodeId) -> impl Iterator<Item = LinkId> {
        self.graph.incoming(node.index()).iter().map(|&arc| LinkId::new(arc))
    }

    pub(crate) fn has_wireless_links(&self) -> bool {
        self.links.iter().any(|link| !link.wired)
    }

    /// A link as it appears in messages.
    pub(crate) fn describe(&self, link: LinkId) -> String {
        let Link { from, to, .. } = self.links[link];
        format!("{} → {}", quoted(&self.nodes[from].name), quoted(&self.nodes[to].name))
    }

    fn add_link(&mut self, link: Link) -> Result<LinkId> {
        if let Some(twin) = self.link_between(link.from, link.to) {
            return Err(Error::input(format!("the link {} is given twice", self.describe(twin))).help(
                "a link runs both ways unless it has `directed = true`; merge parallel links into one",
            ));
        }
        let id = LinkId::new(self.graph.add_arc(link.from.index(), link.to.index()));
        self.link_by_ends.insert((link.from, link.to), id);
        self.links.push(link);
        Ok(id)
    }

    fn add_node(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId::new(self.graph.add_node())
    }
}

#[cfg(test)]
impl Scenario {
    pub(crate) fn from_toml(text: &str) -> Self {
        Self::parse("test.toml", text.as_bytes(), &Settings::default()).unwrap()
    }
}
