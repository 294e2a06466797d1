//! The channel. It counts every transmission and checks it against those on the air, whatever the MAC believes.

use super::bits::{Bits, SparseBits};
use super::clock::{Clock, Tick};
use super::lanes::Lane;
use crate::radio::Radio;
use crate::random::{Purpose, Random, stream};
use crate::scenario::{LinkId, NodeId, Scenario};
use rand::RngExt;
use rustc_hash::FxHashMap;

/// A link that some lane uses.
struct Path {
    receiver: NodeId,
    duration: Tick,
    cost: f64,
    loss: f64,
    random: Random,
    /// The links that may not be on the air with this one, itself included.
    conflicts: SparseBits,
    /// The lanes that are sending over it.
    users: Vec<usize>,
}

/// One receiver of a lane.
#[derive(Debug, Clone, Copy)]
struct Leg {
    path: usize,
    /// The current frame has yet to reach it.
    pending: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LaneMeter {
    pub transmissions: u64,
    pub energy: f64,
    pub airtime: Tick,
    pub collisions: u64,
}

struct Sending {
    legs: Vec<Leg>,
    on_air: bool,
    collided: bool,
}

pub(super) struct Medium {
    paths: Vec<Path>,
    on_air: Bits,
    lanes: Vec<Sending>,
    pub meters: Vec<LaneMeter>,
}

impl Medium {
    pub fn new(scenario: &Scenario, radio: &Radio, lanes: &[Lane], clock: Clock) -> Self {
        let (mut links, mut path_of_link): (Vec<LinkId>, FxHashMap<LinkId, usize>) = Default::default();
        let mut leg = |&link: &LinkId| {
            let path = *path_of_link.entry(link).or_insert(links.len());
            links.extend((path == links.len()).then_some(link));
            Leg { path, pending: false }
        };
        let lanes: Vec<Sending> = lanes
            .iter()
            .map(|lane| Sending {
                legs: lane.links.iter().map(&mut leg).collect(),
                on_air: false,
                collided: false,
            })
            .collect();
        let conflicts = radio.conflicts_among(&links.iter().map(std::slice::from_ref).collect::<Vec<_>>());
        let path = |(index, (&id, mut others)): (usize, (&LinkId, Vec<usize>))| {
            let link = scenario.links[id];
            others.insert(others.partition_point(|&other| other < index), index);
            Path {
                receiver: link.to,
                duration: clock.ticks(1.0 / link.capacity),
                cost: link.cost,
                loss: link.loss,
                random: stream(scenario.settings.seed(), Purpose::Loss, id.index()),
                conflicts: SparseBits::new(&others),
                users: Vec::new(),
            }
        };
        let paths: Vec<Path> = links.iter().zip(conflicts).enumerate().map(path).collect();
        Self { on_air: Bits::new(paths.len()), paths, meters: vec![LaneMeter::default(); lanes.len()], lanes }
    }

    /// Puts a lane on the air, to all its receivers if the frame is new, and returns for how long.
    pub fn start(&mut self, lane: usize, is_new: bool) -> Tick {
        let (mut duration, mut cost, mut rivals) = (0, 0.0_f64, Vec::new());
        self.lanes[lane].legs.iter_mut().for_each(|leg| leg.pending |= is_new);
        for path in self.lanes[lane].legs.iter().filter(|leg| leg.pending).map(|leg| &self.paths[leg.path]) {
            (duration, cost) = (duration.max(path.duration), cost.max(path.cost));
            path.conflicts.for_each_in(&self.on_air, |other| rivals.extend(&self.paths[other].users));
        }
        (self.lanes[lane].on_air, self.lanes[lane].collided) = (true, !rivals.is_empty());
        rivals.into_iter().for_each(|rival: usize| self.lanes[rival].collided = true);
        for leg in self.lanes[lane].legs.iter().filter(|leg| leg.pending) {
            self.paths[leg.path].users.push(lane);
            self.on_air.set(leg.path, true);
        }
        let meter = &mut self.meters[lane];
        meter.transmissions += 1;
        meter.energy += cost;
        meter.airtime = meter.airtime.saturating_add(duration);
        duration
    }

    /// Takes a lane off the air, appends the receivers that got its frame, and says whether all now have it.
    pub fn finish(&mut self, lane: usize, reached: &mut Vec<NodeId>) -> bool {
        let Sending { legs, on_air, collided } = &mut self.lanes[lane];
        *on_air = false;
        self.meters[lane].collisions += u64::from(*collided);
        for leg in legs.iter_mut().filter(|leg| leg.pending) {
            let path = &mut self.paths[leg.path];
            path.users.retain(|&user| user != lane);
            self.on_air.set(leg.path, !path.users.is_empty());
            leg.pending = *collided || (path.loss > 0.0 && path.random.random_bool(path.loss));
            reached.extend((!leg.pending).then_some(path.receiver));
        }
        legs.iter().all(|leg| !leg.pending)
    }

    pub fn is_sending(&self, lane: usize) -> bool {
        self.lanes[lane].on_air
    }

    /// The receivers that a lane's frame has not reached.
    pub fn unreached(&self, lane: usize) -> Vec<NodeId> {
        self.lanes[lane]
            .legs
            .iter()
            .filter(|leg| leg.pending)
            .map(|leg| self.paths[leg.path].receiver)
            .collect()
    }
}
