//! Everything between the nodes: the clock, the sources, the link layer and the inboxes.

use super::clock::{Agenda, Clock, Tick};
use super::lanes::{Lane, Port};
use super::ledger::Ledger;
use super::mac::Mac;
use super::medium::Medium;
use super::meters::Meters;
use super::node::Mail;
use super::protocol::{Action, Channel, Frame, Input};
use super::traffic::{Source, Stream};
use crate::scenario::NodeId;
use std::collections::VecDeque;
use std::task::{Context, Poll, Waker};

/// At one instant, transmissions end first, so that a packet that arrives just in time is still coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    TransmissionEnds { lane: u32 },
    PacketIsMade { stream: u32 },
    Timer { node: NodeId, channel: Channel, token: u32 },
}

/// The link layer's state for one lane.
#[derive(Debug, Default)]
struct Interface {
    /// Since when the node has had a frame for it.
    offered: Option<Tick>,
    /// The frame that is on the air or is to be resent, and how often it has been resent.
    frame: Option<Frame>,
    resends: u32,
    first_sent: Tick,
}

#[derive(Default)]
struct Inbox {
    mail: VecDeque<Mail>,
    waker: Option<Waker>,
}

/// The parts that a world is made of.
pub(super) struct Parts {
    pub clock: Clock,
    pub lanes: Vec<Lane>,
    pub streams: Vec<Stream>,
    /// Each stream's source, and the protocol that carries it.
    pub sources: Vec<(Source, Channel)>,
    pub mac: Box<dyn Mac>,
    pub medium: Medium,
    pub meters: Meters,
    pub retry_limit: u32,
    /// Called now and then with the packets offered so far; it says whether to go on.
    pub watcher: Box<dyn FnMut(u64) -> bool>,
}

pub(super) struct World {
    now: Tick,
    clock: Clock,
    agenda: Agenda<Event>,
    pub lanes: Vec<Lane>,
    first_lane: Vec<usize>,
    interfaces: Vec<Interface>,
    pub streams: Vec<Stream>,
    sources: Vec<(Source, Channel)>,
    mac: Box<dyn Mac>,
    pub medium: Medium,
    pub meters: Meters,
    pub ledger: Ledger,
    retry_limit: u32,
    inboxes: Vec<Inbox>,
    /// The nodes that have mail, in the order it came.
    with_mail: VecDeque<NodeId>,
    granted: Vec<usize>,
    reached: Vec<NodeId>,
    watcher: Box<dyn FnMut(u64) -> bool>,
    events: u64,
    stopped: bool,
    /// Flips a bit in the transmission of this number.
    #[cfg(test)]
    pub damage: Option<u64>,
}

impl World {
    const EVENTS_PER_LOOK: u64 = 1 << 10;

    pub fn new(nodes: usize, parts: Parts) -> Self {
        let Parts { clock, lanes, streams, sources, mac, medium, meters, retry_limit, watcher } = parts;
        let mut first_lane = vec![0; nodes];
        lanes.iter().enumerate().for_each(|(index, lane)| first_lane[lane.node] = index - lane.port);
        let mut world = Self {
            now: 0,
            clock,
            agenda: Agenda::new(),
            first_lane,
            interfaces: lanes.iter().map(|_| Interface::default()).collect(),
            lanes,
            ledger: Ledger::new(&streams),
            streams,
            sources,
            mac,
            medium,
            meters,
            retry_limit,
            inboxes: (0..nodes).map(|_| Inbox::default()).collect(),
            with_mail: VecDeque::new(),
            granted: Vec::new(),
            reached: Vec::new(),
            watcher,
            events: 0,
            stopped: false,
            #[cfg(test)]
            damage: None,
        };
        (0..world.sources.len() as u32).for_each(|stream| world.plan_next_packet(stream));
        world
    }

    pub fn now(&self) -> Tick {
        self.now
    }

    /// The next mail for `node`, or `None` once the run is over. If another node is next, wakes it.
    pub fn poll_inbox(&mut self, node: NodeId, context: &Context) -> Poll<Option<Mail>> {
        while !self.stopped {
            let Some(&next) = self.with_mail.front() else {
                self.advance();
                continue;
            };
            if next != node {
                self.inboxes[node].waker.get_or_insert_with(|| context.waker().clone());
                // A task that has not started yet has no waker, and will find its mail when it does.
                self.inboxes[next].waker.iter().for_each(Waker::wake_by_ref);
                return Poll::Pending;
            }
            let mail = self.inboxes[node].mail.pop_front();
            if self.inboxes[node].mail.is_empty() {
                self.with_mail.pop_front();
            }
            return Poll::Ready(mail);
        }
        Poll::Ready(None)
    }

    pub fn stop(&mut self) {
        if !std::mem::replace(&mut self.stopped, true) {
            self.inboxes.iter_mut().filter_map(|inbox| inbox.waker.take()).for_each(Waker::wake);
        }
    }

    fn post(&mut self, node: NodeId, mail: Mail) {
        if self.inboxes[node].mail.is_empty() {
            self.with_mail.push_back(node);
        }
        self.inboxes[node].mail.push_back(mail);
    }

    /// Does the next thing: an event at this instant, else the MAC's grants, else the next instant's event.
    fn advance(&mut self) {
        if self.agenda.next_time() != Some(self.now) && self.hand_out_grants() {
            return;
        }
        self.events += 1;
        let carry_on =
            !self.events.is_multiple_of(Self::EVENTS_PER_LOOK) || (self.watcher)(self.ledger.offered);
        let Some((now, event)) = self.agenda.pop().filter(|_| carry_on) else { return self.stop() };
        self.now = now;
        match event {
            Event::TransmissionEnds { lane } => self.end_transmission(lane as usize),
            Event::PacketIsMade { stream } => {
                let id = self.ledger.offer(stream, now);
                self.post(
                    self.streams[stream as usize].source,
                    Mail::For(self.sources[stream as usize].1, Input::Made(id)),
                );
                self.plan_next_packet(stream);
            }
            Event::Timer { node, channel, token } => self.post(node, Mail::For(channel, Input::Timer(token))),
        }
    }

    fn plan_next_packet(&mut self, stream: u32) {
        if let Some(at) = self.sources[stream as usize].0.next(self.clock) {
            self.agenda.add(at, Event::PacketIsMade { stream });
        }
    }

    fn hand_out_grants(&mut self) -> bool {
        self.mac.grant(self.now, &mut self.granted);
        let any = !self.granted.is_empty();
        while let Some(lane) = self.granted.pop() {
            if self.interfaces[lane].frame.is_some() {
                self.mac.offer(lane, self.interfaces[lane].offered);
                self.start_transmission(lane, false);
            } else {
                self.post(self.lanes[lane].node, Mail::Grant(self.lanes[lane].port));
            }
        }
        any
    }

    /// A node's answer to a grant.
    pub fn transmit(&mut self, node: NodeId, port: Port, frame: Option<Frame>) {
        let lane = self.first_lane[node] + port;
        let Some(frame) = frame else {
            self.offer(node, port, None);
            return self.mac.finish(lane);
        };
        self.meters.count_frame(node, &frame);
        #[cfg(test)]
        let frame = super::tests::damage_in_turn(&mut self.damage, frame);
        let interface = &mut self.interfaces[lane];
        (interface.frame, interface.resends, interface.first_sent) = (Some(frame), 0, self.now);
        self.start_transmission(lane, true);
    }

    fn start_transmission(&mut self, lane: usize, is_new: bool) {
        let ends = self.now.saturating_add(self.medium.start(lane, is_new));
        self.agenda.add(ends, Event::TransmissionEnds { lane: lane as u32 });
    }

    fn end_transmission(&mut self, lane: usize) {
        let Some(frame) = self.interfaces[lane].frame.take() else { return };
        let (channel, all_have_it) = (frame.channel(), self.medium.finish(lane, &mut self.reached));
        self.meters.last_activity = self.now;
        if !all_have_it {
            self.resend_or_give_up(lane, &frame);
        }
        self.mac.finish(lane);
        while let Some(receiver) = self.reached.pop() {
            self.meters.nodes[receiver].received += 1;
            if self.reached.is_empty() {
                return self.post(receiver, Mail::For(channel, Input::Received(frame)));
            }
            self.post(receiver, Mail::For(channel, Input::Received(frame.clone())));
        }
    }

    fn resend_or_give_up(&mut self, lane: usize, frame: &Frame) {
        let interface = &mut self.interfaces[lane];
        if interface.resends < self.retry_limit {
            interface.resends += 1;
            interface.frame = Some(frame.clone());
            return self.mac.offer(lane, interface.offered.or(Some(interface.first_sent)));
        }
        for receiver in self.medium.unreached(lane) {
            self.post(
                self.lanes[lane].node,
                Mail::For(frame.channel(), Input::Lost(frame.clone(), receiver)),
            );
        }
    }

    pub fn offer(&mut self, node: NodeId, port: Port, since: Option<Tick>) {
        let lane = self.first_lane[node] + port;
        let interface = &mut self.interfaces[lane];
        if std::mem::replace(&mut interface.offered, since) != since {
            let awaits_resend = interface.frame.is_some() && !self.medium.is_sending(lane);
            self.mac.offer(lane, since.or(awaits_resend.then_some(interface.first_sent)));
        }
    }

    /// Carries out what a protocol asked for.
    pub fn act(&mut self, node: NodeId, channel: Channel, action: Action) {
        match action {
            Action::Touch(_) => {}
            Action::Timer(at, token) => self.agenda.add(at, Event::Timer { node, channel, token }),
            Action::Feedback(to, feedback) => self.post(to, Mail::For(channel, Input::Feedback(feedback))),
            Action::Deliver { id, intact: false, .. } => self.ledger.spoil(id),
            Action::Deliver { id, hops, .. } => {
                let arrival = self.ledger.arrive(id).map(|(made_at, is_last)| (self.now - made_at, is_last));
                self.meters.count_delivery(node, arrival, hops);
            }
            Action::Drop(id, cause) => {
                self.meters.nodes[node].dropped += 1;
                self.ledger.drop(id, cause);
            }
            Action::Held(ticks) => self.meters.count_hold(ticks),
            Action::NotInnovative => self.meters.nodes[node].not_innovative += 1,
        }
    }
}
