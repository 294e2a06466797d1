//! The channel. It counts every transmission and checks it against those on the air, whatever the MAC believes.

use super::bits::{Bits, SparseBits};
use super::clock::{Clock, Tick};
use super::fading::Fading;
use super::lanes::Lane;
use super::reception::{Signals, Way, disturbances};
use crate::error::Result;
use crate::radio::Radio;
use crate::scenario::{LinkId, NodeId, Scenario};
use rustc_hash::FxHashMap;

/// A link that some lane uses.
struct Path {
    link: LinkId,
    sender: NodeId,
    receiver: NodeId,
    duration: Tick,
    cost: f64,
    is_wired: bool,
    has_failed: bool,
    fading: Option<Box<Fading>>,
    spoilt_by: SparseBits,
    spoils: SparseBits,
    /// How many lanes are sending over it.
    users: u32,
    /// When a transmission last spoilt what was on it, counted in transmissions.
    spoilt_at: u64,
}

/// One receiver of a lane.
#[derive(Debug, Clone, Copy)]
struct Leg {
    path: usize,
    /// The current frame has yet to reach it.
    pending: bool,
}

struct Sending {
    legs: Vec<Leg>,
    listeners: Vec<usize>,
    /// The number of its transmission while it is on the air.
    on_air: Option<u64>,
}

/// What putting a frame's payload on the air takes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Airing {
    pub duration: Tick,
    pub cost: f64,
}

/// How a transmission ended.
#[derive(Debug, Default)]
pub(super) struct Outcome {
    /// The receivers that got it, each with the cost of its link.
    pub reached: Vec<(NodeId, f64)>,
    /// One bit for each listener that got it.
    pub overheard: u64,
    pub collided: bool,
    /// Whether every receiver now has the frame.
    pub is_complete: bool,
}

pub(super) struct Medium {
    paths: Vec<Path>,
    /// The paths that are being sent over, and those together with the ones that are being overheard.
    on_air: Bits,
    exposed: Bits,
    lanes: Vec<Sending>,
    transmissions: u64,
    /// With SINR reception: the model, and the lanes that radiate.
    signals: Option<(Signals, Vec<usize>)>,
}

impl Medium {
    pub fn new(scenario: &Scenario, radio: &Radio, lanes: &[Lane], clock: Clock) -> Result<Self> {
        let (mut ways, mut path_of_way): (Vec<Way>, FxHashMap<Way, usize>) = Default::default();
        let mut path = |way: Way| {
            let index = *path_of_way.entry(way).or_insert(ways.len());
            ways.extend((index == ways.len()).then_some(way));
            index
        };
        let sending = |lane: &Lane| Sending {
            legs: lane.links.iter().map(|&link| Leg { path: path((link, false)), pending: false }).collect(),
            listeners: lane.listeners.iter().map(|&link| path((link, true))).collect(),
            on_air: None,
        };
        let lanes: Vec<Sending> = lanes.iter().map(sending).collect();
        let path = |(&(id, is_overheard), (spoilt_by, spoils)): (&Way, (SparseBits, SparseBits))| {
            let link = scenario.links[id];
            Path {
                link: id,
                sender: link.from,
                receiver: link.to,
                duration: clock.ticks(1.0 / link.capacity),
                cost: link.cost,
                is_wired: link.wired,
                has_failed: false,
                fading: Fading::new(scenario, id, is_overheard).map(Box::new),
                spoilt_by,
                spoils,
                users: 0,
                spoilt_at: 0,
            }
        };
        let paths: Vec<Path> = ways.iter().zip(disturbances(scenario, radio, &ways)).map(path).collect();
        let (none, signals) =
            (Bits::new(paths.len()), Signals::new(scenario)?.map(|signals| (signals, Vec::new())));
        Ok(Self { on_air: none.clone(), exposed: none, paths, lanes, transmissions: 0, signals })
    }

    /// Enough resends for a lane's frames to be all but sure to get past its links' loss.
    pub fn ample_resends(&self, lane: usize) -> u32 {
        let fadings = self.lanes[lane].legs.iter().filter_map(|leg| self.paths[leg.path].fading.as_ref());
        fadings.map(|fading| fading.ample_resends()).max().unwrap_or(0)
    }

    /// Readies a lane for a new frame: to the receivers whose bits are set, or to all.
    pub fn address(&mut self, lane: usize, receivers: Option<u64>) {
        let legs = self.lanes[lane].legs.iter_mut().enumerate();
        legs.for_each(|(index, leg)| leg.pending = receivers.is_none_or(|bits| bits >> index & 1 == 1));
    }

    /// Puts a lane on the air, to the receivers that still lack its frame.
    pub fn start(&mut self, lane: usize) -> Airing {
        self.transmissions += 1;
        let Self { paths, on_air, exposed, lanes, transmissions: number, .. } = self;
        let mut airing = Airing { duration: 0, cost: 0.0 };
        let sending = &mut lanes[lane];
        let addressed = || sending.legs.iter().filter(|leg| leg.pending).map(|leg| leg.path);
        // All its paths are checked before any goes on the air, so that a broadcast does not spoil itself.
        for index in addressed() {
            let path = &mut paths[index];
            (airing.duration, airing.cost) = (airing.duration.max(path.duration), airing.cost.max(path.cost));
            if path.spoilt_by.meets(on_air) {
                path.spoilt_at = *number;
            }
            if path.spoils.meets(exposed) {
                let mut victims = Vec::new();
                path.spoils.for_each_in(exposed, |victim| victims.push(victim));
                victims.into_iter().for_each(|victim| paths[victim].spoilt_at = *number);
            }
        }
        for &index in &sending.listeners {
            if paths[index].spoilt_by.meets(on_air) {
                paths[index].spoilt_at = *number;
            }
            paths[index].users += 1;
            exposed.set(index, true);
        }
        for index in addressed() {
            paths[index].users += 1;
            on_air.set(index, true);
            exposed.set(index, true);
        }
        sending.on_air = Some(*number);
        if self.signals.is_some() {
            self.radiate(lane);
        }
        airing
    }

    /// With SINR reception, adds a sender, and spoils each reception that can no longer bear the interference.
    fn radiate(&mut self, lane: usize) {
        let sender = |paths: &[Path], lane: usize| paths[self.lanes[lane].legs[0].path].sender;
        let Some((signals, radiating)) =
            self.signals.as_mut().filter(|_| !self.paths[self.lanes[lane].legs[0].path].is_wired)
        else {
            return;
        };
        radiating.push(lane);
        for &own in &*radiating {
            let Sending { legs, listeners, .. } = &self.lanes[own];
            for index in
                legs.iter().filter(|leg| leg.pending).map(|leg| leg.path).chain(listeners.iter().copied())
            {
                let Path { sender: from, receiver: to, .. } = self.paths[index];
                let others = radiating.iter().filter(|&&other| other != own);
                if others.map(|&other| signals.strength(sender(&self.paths, other), to)).sum::<f64>()
                    > signals.tolerance(from, to)
                {
                    self.paths[index].spoilt_at = self.transmissions;
                }
            }
        }
    }

    /// Takes a lane off the air.
    pub fn finish(&mut self, lane: usize, outcome: &mut Outcome) {
        let Sending { legs, listeners, on_air } = &mut self.lanes[lane];
        let number = on_air.take().unwrap_or(0);
        (outcome.overheard, outcome.collided, outcome.is_complete) = (0, false, true);
        // Says whether the reception was spoilt, and whether it succeeded.
        let mut leave = |index: usize| {
            let path = &mut self.paths[index];
            path.users -= 1;
            if path.users == 0 {
                self.on_air.set(index, false);
                self.exposed.set(index, false);
            }
            let (is_spoilt, is_lost) =
                (path.spoilt_at >= number, path.fading.as_mut().is_some_and(|fading| fading.loses()));
            (is_spoilt, (!is_spoilt && !is_lost && !path.has_failed).then_some((path.receiver, path.cost)))
        };
        for leg in legs.iter_mut().filter(|leg| leg.pending) {
            let (is_spoilt, reception) = leave(leg.path);
            leg.pending = reception.is_none();
            (outcome.collided, outcome.is_complete) =
                (outcome.collided || is_spoilt, outcome.is_complete && !leg.pending);
            outcome.reached.extend(reception);
        }
        for (bit, &index) in listeners.iter().enumerate() {
            outcome.overheard |= u64::from(leave(index).1.is_some()) << bit;
        }
        self.signals.iter_mut().for_each(|(_, radiating)| radiating.retain(|&other| other != lane));
    }

    pub fn is_sending(&self, lane: usize) -> bool {
        self.lanes[lane].on_air.is_some()
    }

    /// The receivers that a lane's frame has not reached, each with whether its link has failed for good.
    pub fn unreached(&self, lane: usize) -> impl Iterator<Item = (NodeId, bool)> {
        let paths = self.lanes[lane].legs.iter().filter(|leg| leg.pending).map(|leg| &self.paths[leg.path]);
        paths.map(|path| (path.receiver, path.has_failed))
    }

    pub fn listeners(&self, lane: usize) -> impl Iterator<Item = NodeId> {
        self.lanes[lane].listeners.iter().map(|&index| self.paths[index].receiver)
    }

    /// From now on nothing arrives over the links that `fails` picks by their id and their receiver.
    pub fn fail(&mut self, fails: impl Fn(LinkId, NodeId) -> bool) {
        self.paths.iter_mut().for_each(|path| path.has_failed |= fails(path.link, path.receiver));
    }
}
