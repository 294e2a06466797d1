//! Forwarding along routes and trees, with XOR at the relays that the plan names.

mod tables;

pub(in crate::sim) use tables::forwarders;

use super::{Action, Effects, Feedback, Frame, Header, Input, Packet, Protocol, XorFrame};
use crate::coding::xor;
use crate::scenario::NodeId;
use crate::sim::clock::Tick;
use crate::sim::lanes::Port;
use crate::sim::ledger::Loss;
use crate::sim::traffic::PacketId;
use bytes::Bytes;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::rc::Rc;

/// What this node does with the packets of one route or tree.
#[derive(Debug, Default)]
struct Stop {
    deliver: bool,
    /// Keep a copy, to undo an XOR that the next hop makes with it.
    keep: bool,
    queues: Vec<usize>,
}

/// Packets for one port. Each turn that is coded has a queue of its own.
#[derive(Debug, Default)]
struct Queue {
    port: Port,
    packets: VecDeque<(Tick, Packet)>,
    /// How long a packet waits for partners.
    hold: Tick,
    timer_is_set: bool,
    mixes: Vec<usize>,
    /// The nodes that keep copies of these packets, and those they have yet to be told to forget.
    keepers: Vec<NodeId>,
    unreleased: Vec<PacketId>,
}

/// An XOR of one packet from each of these queues, with the next hop of each.
#[derive(Debug)]
struct Mix {
    port: Port,
    members: Vec<(usize, NodeId)>,
}

#[derive(Debug, Clone, Copy)]
enum Sender {
    Queue(usize),
    Mix(usize),
}

/// One of the branches among which a source here shares a stream's packets.
#[derive(Debug)]
struct Share {
    branch: u32,
    part: f64,
    owed: f64,
}

#[derive(Debug)]
pub(in crate::sim) struct Forwarder {
    node: NodeId,
    room: usize,
    shares: FxHashMap<u32, Vec<Share>>,
    stop_of_branch: FxHashMap<u32, usize>,
    stops: Vec<Stop>,
    queues: Vec<Queue>,
    mixes: Vec<Mix>,
    senders_by_port: Vec<Vec<Sender>>,
    copies: FxHashMap<PacketId, Bytes>,
    backlog: u64,
}

impl Forwarder {
    const RELEASE_BATCH: usize = 16;

    fn originate(&mut self, id: PacketId, effects: &mut Effects) {
        let Some(shares) = self.shares.get_mut(&id.stream) else { return };
        shares.iter_mut().for_each(|share| share.owed += share.part);
        let Some(share) = shares.iter_mut().max_by(|a, b| a.owed.total_cmp(&b.owed)) else { return };
        share.owed -= 1.0;
        let header = Header { id, branch: share.branch, hops: 0 };
        self.accept(Packet { header, payload: effects.payloads.make(id) }, effects);
    }

    fn accept(&mut self, packet: Packet, effects: &mut Effects) {
        let Header { id, branch, hops } = packet.header;
        let Some(&stop) = self.stop_of_branch.get(&branch) else { return };
        if self.stops[stop].deliver {
            effects.deliver(id, &packet.payload, Some(hops));
        }
        if self.stops[stop].keep {
            self.copies.insert(id, packet.payload.clone());
        }
        let Some(last) = self.stops[stop].queues.len().checked_sub(1) else { return };
        for index in 0..last {
            self.enqueue(self.stops[stop].queues[index], packet.clone(), effects);
        }
        self.enqueue(self.stops[stop].queues[last], packet, effects);
    }

    fn enqueue(&mut self, queue: usize, packet: Packet, effects: &mut Effects) {
        if self.queues[queue].packets.len() >= self.room {
            self.release(queue, packet.header.id, effects);
            return self.give_up(packet.header, Loss::QueueFull, effects);
        }
        self.backlog += 1;
        self.queues[queue].packets.push_back((effects.now, packet));
        if self.queues[queue].packets.len() == 1 {
            self.head_changed(queue, effects);
        }
    }

    fn give_up(&mut self, header: Header, cause: Loss, effects: &mut Effects) {
        self.copies.remove(&header.id);
        effects.push(Action::Drop(header.id, cause));
    }

    /// Marks every port whose readiness depends on this queue, and sets its hold timer.
    fn head_changed(&mut self, index: usize, effects: &mut Effects) {
        effects.push(Action::Touch(self.queues[index].port));
        for mix in self.queues[index].mixes.iter().map(|&mix| &self.mixes[mix]) {
            effects.push(Action::Touch(mix.port));
            let partners = mix.members.iter().filter(|member| member.0 != index);
            partners.for_each(|member| effects.push(Action::Touch(self.queues[member.0].port)));
        }
        let queue = &mut self.queues[index];
        if let Some(due) = queue.due().filter(|&due| due > effects.now && !queue.timer_is_set) {
            queue.timer_is_set = true;
            effects.push(Action::Timer(due, index as u32));
        }
    }

    fn release(&mut self, queue: usize, id: PacketId, effects: &mut Effects) {
        let Queue { keepers, unreleased, .. } = &mut self.queues[queue];
        if keepers.is_empty() {
            return;
        }
        unreleased.push(id);
        if unreleased.len() == Self::RELEASE_BATCH {
            keepers.iter().for_each(|&keeper| {
                effects.push(Action::Feedback(keeper, Feedback::Release(unreleased.clone())))
            });
            unreleased.clear();
        }
    }

    fn decode(&mut self, frame: &XorFrame, effects: &mut Effects) {
        let Some(&(header, _)) = frame.parts.iter().find(|part| part.1 == self.node) else { return };
        let mut payload = frame.payload.clone();
        for (other, _) in frame.parts.iter().filter(|part| part.1 != self.node) {
            let Some(copy) = self.copies.remove(&other.id) else {
                return self.give_up(header, Loss::Undecodable, effects);
            };
            payload = xor(payload.len(), [&payload[..], &copy[..]]);
        }
        self.accept(Packet { header, payload }, effects);
    }

    fn lost(&mut self, frame: &Frame, receiver: NodeId, effects: &mut Effects) {
        match frame {
            Frame::Plain(packet) => self.give_up(packet.header, Loss::RetryLimit, effects),
            Frame::Xor(frame) => {
                let (own, others): (Vec<&(Header, NodeId)>, Vec<_>) =
                    frame.parts.iter().partition(|part| part.1 == receiver);
                own.iter().for_each(|part| self.give_up(part.0, Loss::RetryLimit, effects));
                let unused = others.iter().map(|part| part.0.id).collect();
                effects.push(Action::Feedback(receiver, Feedback::Release(unused)));
            }
            Frame::Coded(_) => {}
        }
    }

    /// When the last of a mix's packets arrived, if all have.
    fn mix_ready_since(&self, mix: usize) -> Option<Tick> {
        let mut heads = self.mixes[mix].members.iter().map(|member| self.queues[member.0].packets.front());
        heads.try_fold(0, |latest, head| Some(head?.0.max(latest)))
    }

    fn oldest_sender(&self, port: Port, now: Tick) -> Option<(Tick, Sender)> {
        let since = |sender: Sender| match sender {
            Sender::Mix(mix) => self.mix_ready_since(mix),
            Sender::Queue(queue) => {
                let has_partners =
                    || self.queues[queue].mixes.iter().any(|&mix| self.mix_ready_since(mix).is_some());
                self.queues[queue].due().filter(|&due| due <= now && !has_partners())
            }
        };
        let senders = self.senders_by_port.get(port)?.iter();
        senders.filter_map(|&sender| Some((since(sender)?, sender))).min_by_key(|entry| entry.0)
    }

    fn dequeue(&mut self, queue: usize, ready_since: Tick, effects: &mut Effects) -> Option<Packet> {
        let (arrived, mut packet) = self.queues[queue].packets.pop_front()?;
        self.backlog -= 1;
        packet.header.hops += 1;
        if !self.queues[queue].mixes.is_empty() {
            effects.push(Action::Held((ready_since - arrived).min(self.queues[queue].hold)));
        }
        self.head_changed(queue, effects);
        Some(packet)
    }
}

impl Queue {
    /// When the first packet stops waiting for partners.
    fn due(&self) -> Option<Tick> {
        self.packets.front().map(|head| head.0.saturating_add(self.hold))
    }
}

impl Protocol for Forwarder {
    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Made(id) => self.originate(id, effects),
            Input::Received(Frame::Plain(packet)) => self.accept(packet, effects),
            Input::Received(Frame::Xor(frame)) => self.decode(&frame, effects),
            Input::Lost(frame, receiver) => self.lost(&frame, receiver, effects),
            Input::Timer(queue) => {
                self.queues[queue as usize].timer_is_set = false;
                self.head_changed(queue as usize, effects);
            }
            Input::Feedback(Feedback::Release(ids)) => ids.iter().for_each(|id| drop(self.copies.remove(id))),
            Input::Received(Frame::Coded(_)) | Input::Feedback(_) => {}
        }
    }

    fn ready_since(&self, port: Port, now: Tick) -> Option<Tick> {
        self.oldest_sender(port, now).map(|entry| entry.0)
    }

    fn take(&mut self, port: Port, effects: &mut Effects) -> Option<Frame> {
        match self.oldest_sender(port, effects.now)? {
            (since, Sender::Queue(queue)) => {
                let packet = self.dequeue(queue, since, effects)?;
                self.release(queue, packet.header.id, effects);
                Some(Frame::Plain(packet))
            }
            (since, Sender::Mix(mix)) => {
                let (mut parts, mut payloads) = (Vec::new(), Vec::new());
                for member in 0..self.mixes[mix].members.len() {
                    let (queue, next_hop) = self.mixes[mix].members[member];
                    let Packet { header, payload } = self.dequeue(queue, since, effects)?;
                    parts.push((header, next_hop));
                    payloads.push(payload);
                }
                let payload = xor(effects.payloads.length(), payloads.iter().map(|payload| &payload[..]));
                Some(Frame::Xor(Rc::new(XorFrame { parts, payload })))
            }
        }
    }

    fn backlog(&self) -> u64 {
        self.backlog
    }
}
