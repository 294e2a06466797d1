//! Fetches into the cache what the next events will need. None of this changes what happens.

use super::World;
use crate::scenario::NodeId;
use crate::sim::footprint::{self, Address, Footprint};
use crate::sim::protocol::Frame;

impl World {
    /// With fewer lanes, the nodes stay in the cache of their own accord.
    pub(super) const CACHED_LANES: usize = 1000;

    /// Notes where a node's state is: that of its task, which `own` adds, and that of its lanes.
    pub fn note_footprint(&mut self, node: NodeId, own: impl FnOnce(&mut Footprint)) {
        let Some(footprint) = self.footprints.get_mut(node.index()) else { return };
        own(footprint);
        footprint.add(&self.wakers[node]);
        footprint.add(&self.first_lane[node]);
        self.energy.add_footprint(node, footprint);
        self.meters.add_footprint(node, footprint);
        for lane in
            (self.first_lane[node]..self.lanes.len()).take_while(|&lane| self.lanes[lane].node == node)
        {
            footprint.add(&self.interfaces[lane]);
            footprint.add(&self.meters.frames[lane]);
            self.medium.add_footprint(lane, footprint);
            self.mac.add_footprint(lane, footprint);
        }
    }

    fn receivers_footprints(&self, lane: usize) -> impl Iterator<Item = &Footprint> {
        self.medium.receivers(lane).filter_map(|node| self.footprints.get(node.index()))
    }

    /// A transmission has started.
    #[inline]
    pub(super) fn look_far_ahead(&self, lane: usize) {
        if !self.footprints.is_empty() {
            self.receivers_footprints(lane).for_each(Footprint::prepare);
        }
    }

    /// Readies the receivers of the transmission that ends next.
    #[inline]
    pub(super) fn look_ahead(&self) {
        let Some(lane) = self.endings.next_event() else { return };
        if !self.footprints.is_empty() {
            self.receivers_footprints(lane).for_each(Footprint::fetch);
        }
        match self.interfaces[lane].frame() {
            Some(Frame::Xor(frame)) => {
                let copies = frame.parts.iter().map(|part| part.kept.address);
                copies
                    .filter(|&copy| copy != Address::NOWHERE)
                    .for_each(|copy| copy.fetch(frame.payload.len()));
            }
            Some(Frame::Plain(packet)) => footprint::fetch(&**packet),
            _ => {}
        }
    }
}
