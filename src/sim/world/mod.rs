//! Everything between the nodes: the clock, the sources, the inboxes, and who is still alive.

mod link;

use super::clock::{Agenda, Clock, Tick};
use super::energy::Energy;
use super::lanes::Lane;
use super::ledger::Ledger;
use super::mac::Mac;
use super::medium::{Medium, Outcome};
use super::meters::Meters;
use super::node::Mail;
use super::protocol::{Action, Channel, Input};
use super::trace::{self, Trace};
use super::traffic::{Source, Stream};
use crate::scenario::{LinkId, NodeId, Scenario};
use link::Interface;
use serde_json::json;
use std::collections::VecDeque;
use std::task::{Context, Poll, Waker};

/// At one instant, transmissions end first, so that a packet that arrives just in time is still coded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    TransmissionEnds { lane: u32 },
    NodeFails(NodeId),
    LinkFails(LinkId),
    PacketIsMade { stream: u32 },
    Timer { node: NodeId, channel: Channel, token: u32 },
}

#[derive(Default)]
struct Inbox {
    mail: VecDeque<Mail>,
    waker: Option<Waker>,
}

/// Called now and then; it says whether to go on.
pub(super) type Watcher = Box<dyn FnMut(&World) -> bool>;

/// The parts that a world is made of.
pub(super) struct Parts {
    pub clock: Clock,
    /// The time for which the sources send.
    pub duration: f64,
    pub lanes: Vec<Lane>,
    pub streams: Vec<Stream>,
    /// Each stream's source, and the protocol that carries it.
    pub sources: Vec<(Source, Channel)>,
    pub mac: Box<dyn Mac>,
    pub medium: Medium,
    pub meters: Meters,
    pub trace: Option<Trace>,
    pub events_per_look: u64,
}

pub(super) struct World {
    now: Tick,
    pub clock: Clock,
    pub duration: f64,
    agenda: Agenda<Event>,
    pub lanes: Vec<Lane>,
    first_lane: Vec<usize>,
    interfaces: Vec<Interface>,
    pub streams: Vec<Stream>,
    sources: Vec<(Source, Channel)>,
    mac: Box<dyn Mac>,
    medium: Medium,
    pub energy: Energy,
    pub meters: Meters,
    pub ledger: Ledger,
    pub trace: Option<Trace>,
    inboxes: Vec<Inbox>,
    /// The nodes that have mail, in the order it came.
    with_mail: VecDeque<NodeId>,
    granted: Vec<usize>,
    outcome: Outcome,
    watcher: Option<Watcher>,
    events_per_look: u64,
    events_until_look: u64,
    stopped: bool,
    /// Flips a bit in the transmission of this number.
    #[cfg(test)]
    pub damage: Option<u64>,
}

impl World {
    /// Resends that every frame gets unless the settings say otherwise, as in 802.11.
    const USUAL_RESENDS: u32 = 7;

    pub fn new(scenario: &Scenario, parts: Parts, watcher: Watcher) -> Self {
        let Parts { clock, duration, lanes, streams, sources, mac, medium, meters, trace, events_per_look } =
            parts;
        let mut first_lane = vec![0; scenario.nodes.len()];
        lanes.iter().enumerate().for_each(|(index, lane)| first_lane[lane.node] = index - lane.port);
        let interface = |lane: usize| {
            let mut interface = Interface::default();
            interface.resend_limit =
                scenario.settings.retries.unwrap_or(Self::USUAL_RESENDS + medium.ample_resends(lane));
            interface
        };
        let mut world = Self {
            now: 0,
            clock,
            duration,
            agenda: Agenda::new(),
            first_lane,
            interfaces: (0..lanes.len()).map(interface).collect(),
            lanes,
            ledger: Ledger::new(&streams),
            streams,
            sources,
            mac,
            medium,
            energy: Energy::new(scenario, clock, duration),
            meters,
            trace,
            inboxes: scenario.nodes.iter().map(|_| Inbox::default()).collect(),
            with_mail: VecDeque::new(),
            granted: Vec::new(),
            outcome: Outcome::default(),
            watcher: Some(watcher),
            events_per_look,
            events_until_look: 1,
            stopped: false,
            #[cfg(test)]
            damage: None,
        };
        (0..world.sources.len() as u32).for_each(|stream| world.plan_next_packet(stream));
        let nodes = scenario
            .nodes
            .iter()
            .enumerate()
            .map(|(index, node)| (node.fails_at, Event::NodeFails(NodeId::new(index))));
        let failures = nodes
            .chain(scenario.link_ids().map(|link| (scenario.links[link].fails_at, Event::LinkFails(link))));
        for (time, event) in
            failures.filter_map(|(time, event)| Some((time.filter(|&time| time <= duration)?, event)))
        {
            world.agenda.add(clock.ticks(time), event);
        }
        world
    }

    pub fn now(&self) -> Tick {
        self.now
    }

    /// Whether `node` has mail, rather than the run being over. If another node is next, wakes it.
    pub fn poll_inbox(&mut self, node: NodeId, context: &Context) -> Poll<bool> {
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
            return Poll::Ready(true);
        }
        Poll::Ready(false)
    }

    /// The next mail of the node whose turn it is.
    #[inline(always)]
    pub fn take_mail(&mut self, node: NodeId) -> Option<Mail> {
        let inbox = &mut self.inboxes[node].mail;
        if inbox.len() == 1 {
            self.with_mail.pop_front();
        }
        inbox.pop_front()
    }

    pub fn stop(&mut self) {
        if !std::mem::replace(&mut self.stopped, true) {
            self.inboxes.iter_mut().filter_map(|inbox| inbox.waker.take()).for_each(Waker::wake);
        }
    }

    #[inline(always)]
    fn post(&mut self, node: NodeId, mail: Mail) {
        if self.inboxes[node].mail.is_empty() {
            self.with_mail.push_back(node);
        }
        self.inboxes[node].mail.push_back(mail);
    }

    /// Does the next thing: an event at this instant, else the MAC's grants, else whatever comes first after.
    fn advance(&mut self) {
        let next_event = self.agenda.next_time();
        if next_event != Some(self.now) && self.hand_out_grants() {
            return;
        }
        if let Some(alarm) =
            self.mac.next_alarm().filter(|&alarm| next_event.is_none_or(|event| alarm < event))
        {
            self.now = alarm;
            return;
        }
        let Some((now, event)) = self.may_go_on().then(|| self.agenda.pop()).flatten() else {
            return self.end();
        };
        self.now = now;
        match event {
            Event::TransmissionEnds { lane } => self.end_transmission(lane as usize),
            Event::NodeFails(node) if self.check_life(node) => self.kill(node, now),
            Event::NodeFails(_) => {}
            Event::LinkFails(link) => self.medium.fail(|other, _| other == link),
            Event::PacketIsMade { stream } => {
                let (id, source) = (self.ledger.offer(stream, now), self.streams[stream as usize].source);
                self.note("made", source, || trace::packet(id));
                self.post(source, Mail::For(self.sources[stream as usize].1, Input::Made(id)));
                self.plan_next_packet(stream);
            }
            Event::Timer { node, channel, token } => self.post(node, Mail::For(channel, Input::Timer(token))),
        }
    }

    fn may_go_on(&mut self) -> bool {
        self.events_until_look -= 1;
        let Some(mut watcher) = self.watcher.take_if(|_| self.events_until_look == 0) else { return true };
        let carry_on = watcher(self) && self.trace.as_ref().is_none_or(|trace| trace.failure.is_none());
        (self.watcher, self.events_until_look) = (Some(watcher), self.events_per_look);
        carry_on
    }

    /// Notes the batteries that idling alone has emptied, and stops.
    fn end(&mut self) {
        self.now = self.now.max(self.clock.ticks(self.duration));
        (0..self.inboxes.len()).for_each(|node| _ = self.check_life(NodeId::new(node)));
        self.stop();
    }

    fn plan_next_packet(&mut self, stream: u32) {
        if let Some(at) = self.sources[stream as usize].0.next(self.clock) {
            self.agenda.add(at, Event::PacketIsMade { stream });
        }
    }

    /// Whether a node lives, after a look at its battery.
    #[inline]
    fn check_life(&mut self, node: NodeId) -> bool {
        if let Some(time) = self
            .energy
            .is_detailed
            .then(|| self.energy.exhausted(node, self.meters.nodes[node].last_active, self.now))
            .flatten()
        {
            self.kill(node, time);
        }
        self.energy.purses[node].died.is_none()
    }

    fn kill(&mut self, node: NodeId, time: Tick) {
        self.energy.purses[node].died = Some(time);
        self.medium.fail(|_, receiver| receiver == node);
        self.trace.iter_mut().for_each(|trace| trace.write(self.clock.time(time), "died", node, json!({})));
        if self.meters.nodes[node].has_task {
            self.post(node, Mail::Death);
        }
    }

    #[inline]
    fn note(&mut self, event: &str, node: NodeId, details: impl FnOnce() -> serde_json::Value) {
        if let Some(trace) = &mut self.trace {
            trace.write(self.clock.time(self.now), event, node, details());
        }
    }

    /// Carries out what a protocol asked for.
    #[inline]
    pub fn act(&mut self, node: NodeId, channel: Channel, action: Action) {
        match action {
            Action::Touch(_) => {}
            Action::Timer(at, token) => self.agenda.add(at, Event::Timer { node, channel, token }),
            Action::Feedback(to, feedback) => {
                let purse = &mut self.energy.purses[node];
                purse.spent.overhead +=
                    if feedback.rides_on_acknowledgement() || to == node { 0.0 } else { purse.message_cost };
                self.post(to, Mail::For(channel, Input::Feedback(feedback)));
            }
            Action::Deliver { id, intact: false, .. } => {
                self.note("corrupt", node, || trace::packet(id));
                self.ledger.spoil(id);
            }
            Action::Deliver { id, hops, .. } => {
                self.note("delivered", node, || trace::packet(id));
                let arrival = self.ledger.arrive(id).map(|(made_at, is_last)| (self.now - made_at, is_last));
                self.meters.count_delivery(node, arrival, hops);
            }
            Action::Drop(id, cause) => {
                self.note(
                    "dropped",
                    node,
                    || json!({ "flow": id.stream, "sequence": id.sequence, "cause": cause }),
                );
                self.meters.nodes[node].dropped += 1;
                self.ledger.drop(id, cause);
            }
            Action::Abandon(rest) => *self.meters.tally.abandoned.entry((node, rest)).or_default() += 1,
            Action::Originate(branch) => self.meters.tally.originated[branch as usize] += 1,
            Action::Held(ticks) => self.meters.hold.record(ticks),
            Action::Computed(packets) => {
                self.energy.purses[node].spent.coding += packets as f64 * self.energy.coding_cost
            }
            Action::NotInnovative(link) => {
                self.meters.nodes[node].not_innovative += 1;
                *self.meters.tally.not_innovative.entry((channel, link)).or_default() += 1;
            }
        }
    }
}
