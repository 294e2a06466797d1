//! Forwarding along routes and trees, with XOR at the relays that the plan names.

mod queues;
mod tables;

pub(in crate::sim) use tables::forwarders;

use super::{Action, Effects, Feedback, Frame, Header, Input, Packet, Protocol, XorFrame};
use crate::coding::xor;
use crate::scenario::NodeId;
use crate::sim::clock::Tick;
use crate::sim::lanes::Port;
use crate::sim::ledger::Loss;
use crate::sim::tally::Rest;
use crate::sim::traffic::PacketId;
use queues::{Queues, Sender, Splitter};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// What this node does with the packets of one route or tree.
#[derive(Debug, Default)]
struct Stop {
    deliver: bool,
    /// Keep a copy, to undo an XOR that this next hop makes with it.
    keep_for: Option<NodeId>,
    /// Each picks one queue.
    splitters: Vec<usize>,
}

#[derive(Debug)]
pub(in crate::sim) struct Forwarder {
    node: NodeId,
    is_dead: bool,
    /// For each stream that starts here, its branches.
    sources: FxHashMap<u32, Splitter>,
    stop_of_branch: FxHashMap<u32, usize>,
    stops: Vec<Stop>,
    splitters: Vec<Splitter>,
    queues: Queues,
    /// The (branch, relay) whose packets this node keeps when it overhears them.
    overhears: Vec<(u32, NodeId)>,
    /// By packet, and by the relay that may XOR it.
    copies: FxHashMap<(PacketId, NodeId), Rc<[u8]>>,
    /// For each neighbour, the copies that it has yet to be told to forget.
    unreleased: FxHashMap<NodeId, Vec<PacketId>>,
}

impl Forwarder {
    const RELEASE_BATCH: usize = 16;

    fn originate(&mut self, id: PacketId, effects: &mut Effects) {
        let Some(branch) = self.sources.get_mut(&id.stream).map(|branches| branches.pick(0) as u32) else {
            return;
        };
        effects.push(Action::Originate(branch));
        let (header, payload) = (Header { id, branch, hops: 0, overheard: 0 }, effects.payloads.make(id));
        self.accept(Box::new(Packet { header, payload }), effects);
    }

    fn accept(&mut self, packet: Box<Packet>, effects: &mut Effects) {
        let Header { id, branch, hops, .. } = packet.header;
        let Some(&stop) = self.stop_of_branch.get(&branch) else { return };
        if self.stops[stop].deliver {
            effects.deliver(id, &packet.payload, Some(hops));
        }
        if let Some(relay) = self.stops[stop].keep_for {
            self.copies.insert((id, relay), packet.payload.clone());
        }
        let Some(last) = self.stops[stop].splitters.len().checked_sub(1) else { return };
        for index in 0..last {
            self.enqueue(self.stops[stop].splitters[index], packet.clone(), effects);
        }
        self.enqueue(self.stops[stop].splitters[last], packet, effects);
    }

    #[inline(always)]
    fn enqueue(&mut self, splitter: usize, packet: Box<Packet>, effects: &mut Effects) {
        let queue = self.splitters[splitter].pick(packet.header.overheard);
        if self.is_dead || self.queues.is_full(queue) {
            let cause = if self.is_dead { Loss::Failure } else { Loss::QueueFull };
            self.discard(queue, packet.header, cause, effects);
        } else {
            self.queues.push(queue, packet, effects);
        }
    }

    /// Gives up a packet that was meant for `queue`.
    fn discard(&mut self, queue: usize, header: Header, cause: Loss, effects: &mut Effects) {
        self.release(queue, header.id, &[], effects);
        if let Some(relay) =
            self.stop_of_branch.get(&header.branch).and_then(|&stop| self.stops[stop].keep_for)
        {
            self.copies.remove(&(header.id, relay));
        }
        give_up(header, (self.node, Some(self.queues.link(queue))), cause, effects);
    }

    /// Lets those who keep a copy of a packet, but for the receivers of its XOR, forget it.
    fn release(&mut self, queue: usize, id: PacketId, parts: &[(Header, NodeId)], effects: &mut Effects) {
        for &keeper in
            self.queues.keepers(queue).iter().filter(|&&keeper| parts.iter().all(|part| part.1 != keeper))
        {
            let batch = self.unreleased.entry(keeper).or_default();
            batch.push(id);
            if batch.len() == Self::RELEASE_BATCH {
                effects
                    .push(Action::Feedback(keeper, Feedback::Release(self.node, batch.drain(..).collect())));
            }
        }
    }

    fn decode(&mut self, frame: &XorFrame, effects: &mut Effects) {
        let Some(&(header, _)) = frame.parts.iter().find(|part| part.1 == self.node) else { return };
        let mut payload = None;
        for (other, _) in frame.parts.iter().filter(|part| part.1 != self.node) {
            let Some(copy) = self.copies.remove(&(other.id, frame.relay)) else {
                return give_up(header, (self.node, None), Loss::Undecodable, effects);
            };
            payload = Some(xor(copy.len(), [&payload.as_ref().unwrap_or(&frame.payload)[..], &copy[..]]));
        }
        let payload = payload.unwrap_or_else(|| Rc::clone(&frame.payload));
        effects.push(Action::Computed(frame.parts.len() - 1));
        self.accept(Box::new(Packet { header, payload }), effects);
    }

    fn lost(&mut self, frame: &Frame, receiver: NodeId, cause: Loss, effects: &mut Effects) {
        let header = match frame {
            Frame::Plain(packet) => Some(packet.header),
            Frame::Xor(frame) => {
                let unused =
                    frame.parts.iter().filter(|part| part.1 != receiver).map(|part| part.0.id).collect();
                effects.push(Action::Feedback(receiver, Feedback::Release(self.node, unused)));
                frame.parts.iter().find(|part| part.1 == receiver).map(|part| part.0)
            }
            Frame::Coded(_) => None,
        };
        if let Some(header) = header {
            self.copies.remove(&(header.id, receiver));
            give_up(header, (receiver, None), cause, effects);
        }
    }

    fn die(&mut self, effects: &mut Effects) {
        self.is_dead = true;
        for (queue, packet) in self.queues.clear(effects) {
            self.discard(queue, packet.header, Loss::Failure, effects);
        }
    }

    /// XORs the first packet of each of a mix's queues that has one.
    fn mix(&mut self, mix: usize, since: Tick, effects: &mut Effects) -> Frame {
        let count = self.queues.members(mix).len();
        let (mut parts, mut taken, mut receivers) = (Vec::with_capacity(count), Vec::with_capacity(count), 0);
        for index in 0..count {
            let (queue, next_hop) = self.queues.members(mix)[index];
            if let Some(Packet { header, payload }) =
                self.queues.pop(queue, since, effects).map(|packet| *packet)
            {
                parts.push((header, next_hop));
                taken.push((queue, payload));
                receivers |= 1 << index;
            }
        }
        taken
            .iter()
            .zip(&parts)
            .for_each(|((queue, _), (header, _))| self.release(*queue, header.id, &parts, effects));
        effects.push(Action::Computed(parts.len() - 1));
        let payload = xor(effects.payloads.length(), taken.iter().map(|entry| &entry.1[..]));
        Frame::Xor(Rc::new(XorFrame { relay: self.node, receivers, parts, payload }))
    }
}

fn give_up(
    header: Header,
    (from, over): (NodeId, Option<crate::scenario::LinkId>),
    cause: Loss,
    effects: &mut Effects,
) {
    effects.push(Action::Drop(header.id, cause));
    effects.push(Action::Abandon(Rest { branch: header.branch, from, over }));
}

impl Protocol for Forwarder {
    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Made(id) => self.originate(id, effects),
            Input::Received(Frame::Plain(packet)) => self.accept(packet, effects),
            Input::Received(Frame::Xor(frame)) => self.decode(&frame, effects),
            Input::Overheard(packet, relay) if self.overhears.contains(&(packet.header.branch, relay)) => {
                self.copies.insert((packet.header.id, relay), packet.payload);
            }
            Input::Lost { frame, receiver, for_good } => {
                self.lost(&frame, receiver, if for_good { Loss::Failure } else { Loss::RetryLimit }, effects);
            }
            Input::Timer(queue) => self.queues.ring(queue as usize, effects),
            Input::Feedback(Feedback::Release(relay, ids)) => {
                ids.iter().for_each(|&id| _ = self.copies.remove(&(id, relay)))
            }
            Input::Died => self.die(effects),
            _ => {}
        }
    }

    fn ready_since(&self, port: Port, now: Tick) -> Option<Tick> {
        self.queues.oldest_sender(port, now).map(|entry| entry.0)
    }

    fn take(&mut self, port: Port, effects: &mut Effects) -> Option<Frame> {
        match self.queues.oldest_sender(port, effects.now)? {
            (since, Sender::Queue(queue)) => {
                let packet = self.queues.pop(queue, since, effects)?;
                self.release(queue, packet.header.id, &[], effects);
                Some(Frame::Plain(packet))
            }
            (since, Sender::Mix(mix)) => Some(self.mix(mix, since, effects)),
        }
    }

    fn backlog(&self) -> u64 {
        self.queues.backlog
    }
}
