//! Fetches into the cache what the next events will need. None of this changes what happens.

use super::World;
use crate::scenario::NodeId;
use crate::sim::footprint::{Footprint, Lines, fetch_line};
use crate::sim::protocol::Frame;
use std::ops::Range;

/// What the end of each lane's transmission touches. It stays empty in a small network.
#[derive(Default)]
pub(super) struct Lookahead {
    /// The footprints of the tasks that have started, until all have.
    tasks: Vec<(NodeId, Footprint)>,
    addresses: Vec<usize>,
    by_lane: Vec<Range<u32>>,
    /// The addresses that are yet to be fetched.
    due: Range<usize>,
}

impl Lookahead {
    #[inline]
    fn of(&self, lane: usize) -> Range<usize> {
        self.by_lane.get(lane).map_or(0..0, |own| own.start as usize..own.end as usize)
    }

    /// Goes on with the addresses that are due. The processor stalls if it is asked for many more at once.
    #[inline]
    pub fn fetch_some(&mut self) {
        if !self.due.is_empty() {
            self.fetch_until(self.due.end.min(self.due.start + 16));
        }
    }

    fn fetch_until(&mut self, end: usize) {
        self.addresses[self.due.start..end].iter().copied().for_each(fetch_line);
        self.due.start = end;
    }
}

impl World {
    /// With fewer lanes, the nodes stay in the cache of their own accord.
    const CACHED_LANES: usize = 1500;

    /// Notes where a task's own state is.
    pub fn note_footprint(&mut self, node: NodeId, own: Footprint) {
        self.ahead.tasks.push((node, own));
        if self.ahead.tasks.len() == self.task_count && self.lanes.len() > Self::CACHED_LANES {
            self.gather_footprints();
        }
    }

    fn gather_footprints(&mut self) {
        let mut nodes = vec![Footprint::default(); self.stations.len()];
        for (node, mut footprint) in std::mem::take(&mut self.ahead.tasks) {
            footprint.add(&self.stations[node]);
            self.energy.add_footprint(node, &mut footprint);
            self.meters.add_footprint(node, &mut footprint);
            nodes[node] = footprint;
        }
        for (index, lane) in self.lanes.iter().enumerate() {
            let footprint = &mut nodes[lane.node];
            footprint.add(&self.interfaces[index]);
            self.holds.add_footprint(index, footprint);
            if self.mac.expects(index) {
                footprint.add(&self.meters.frames[index]);
                self.medium.add_footprint(index, footprint);
                self.mac.add_footprint(index, footprint);
            }
        }
        for lane in 0..self.lanes.len() {
            let mut footprint = Footprint::default();
            footprint.add(&self.interfaces[lane]);
            self.medium.add_footprint(lane, &mut footprint);
            self.mac.add_footprint(lane, &mut footprint);
            self.medium.receivers(lane).for_each(|receiver| footprint.merge(&nodes[receiver]));
            let Lookahead { addresses, by_lane, .. } = &mut self.ahead;
            by_lane.push(addresses.len() as u32..(addresses.len() + footprint.addresses().len()) as u32);
            addresses.extend(footprint.addresses());
        }
    }

    /// Takes each of the next few transmissions to end one step further. Each step reads what the last one fetched.
    #[inline]
    pub(super) fn look_ahead(&mut self) {
        if !self.ahead.by_lane.is_empty() {
            self.step_lookahead();
        }
    }

    #[inline(never)]
    fn step_lookahead(&mut self) {
        let ahead = &mut self.ahead;
        ahead.fetch_until(ahead.due.end);
        self.endings.upcoming(4).into_iter().for_each(|lane| Lines::of(&ahead.by_lane[lane]).fetch());
        self.endings
            .upcoming(3)
            .into_iter()
            .for_each(|lane| Lines::of(&ahead.addresses[ahead.of(lane)]).fetch());
        ahead.due = self.endings.upcoming(2).map_or(0..0, |lane| ahead.of(lane));
        match self.endings.upcoming(1).and_then(|lane| self.interfaces[lane].frame()) {
            Some(Frame::Xor(frame)) => Lines::of(&**frame).fetch(),
            Some(Frame::Plain(packet)) => Lines::of(&**packet).fetch(),
            _ => {}
        }
        match self.endings.upcoming(0).and_then(|lane| self.interfaces[lane].frame()) {
            Some(Frame::Xor(frame)) => frame.parts.iter().for_each(|part| part.kept.fetch()),
            Some(Frame::Plain(packet)) => Lines::at(&*packet.payload, 1).fetch(),
            _ => {}
        }
    }
}
