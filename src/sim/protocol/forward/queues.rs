//! A forwarder's queues, and which of them may send, alone or XORed.

use crate::scenario::{LinkId, NodeId};
use crate::sim::clock::Tick;
use crate::sim::lanes::Port;
use crate::sim::protocol::{Action, Effects, Packet};
use std::collections::VecDeque;

/// Deals packets out to several targets in set shares.
#[derive(Debug, Default)]
pub(super) struct Splitter(Vec<Share>);

#[derive(Debug)]
struct Share {
    target: usize,
    part: f64,
    /// The listeners that must have overheard a packet for it to go there.
    needs: u64,
    owed: f64,
}

impl Splitter {
    /// A target that was starved does not make up for more packets than this.
    const MOST_OWED: f64 = 64.0;

    /// The parts add up to 1, and at least one target needs no listener.
    pub fn add(&mut self, target: usize, part: f64, needs: u64) {
        self.0.push(Share { target, part, needs, owed: 0.0 });
    }

    #[inline]
    pub fn pick(&mut self, overheard: u64) -> usize {
        if let [only] = &self.0[..] {
            return only.target;
        }
        self.0.iter_mut().for_each(|share| {
            share.owed = (share.owed + share.part).clamp(-Self::MOST_OWED, Self::MOST_OWED)
        });
        // An overheard packet is scarce, so a target that needs it and is owed one comes first.
        let rank = |share: &Share| (share.needs != 0 && share.owed > 0.0, share.owed);
        let able = self.0.iter_mut().filter(|share| share.needs & !overheard == 0);
        able.max_by(|a, b| rank(a).0.cmp(&rank(b).0).then(a.owed.total_cmp(&b.owed))).map_or(0, |share| {
            share.owed -= 1.0;
            share.target
        })
    }
}

#[derive(Debug)]
struct Queue {
    port: Port,
    link: LinkId,
    packets: VecDeque<(Tick, Box<Packet>)>,
    /// How long a packet waits for partners, and the mix that it waits for.
    hold: Tick,
    mix: Option<usize>,
    /// The hold once every queue of the mix has had a packet, and whether this one has.
    later_hold: Tick,
    has_begun: bool,
    timer_is_set: bool,
    /// The nodes that keep copies of these packets.
    keepers: Vec<NodeId>,
}

impl Queue {
    /// When the first packet stops waiting for partners.
    fn due(&self) -> Option<Tick> {
        self.packets.front().map(|head| head.0.saturating_add(self.hold))
    }
}

/// An XOR of one packet from each of these queues, with the next hop of each, in the order of its lane's links.
#[derive(Debug)]
struct Mix {
    port: Port,
    members: Vec<(usize, NodeId)>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Sender {
    Queue(usize),
    Mix(usize),
}

#[derive(Debug)]
pub(super) struct Queues {
    pub room: usize,
    queues: Vec<Queue>,
    mixes: Vec<Mix>,
    senders_by_port: Vec<Vec<Sender>>,
    pub backlog: u64,
}

impl Queues {
    pub fn new(room: usize) -> Self {
        Self { room, queues: Vec::new(), mixes: Vec::new(), senders_by_port: Vec::new(), backlog: 0 }
    }

    fn add_sender(&mut self, port: Port, sender: Sender) {
        self.senders_by_port.resize_with(self.senders_by_port.len().max(port + 1), Vec::new);
        self.senders_by_port[port].push(sender);
    }

    /// A queue for `port`, whose first link is `link`.
    pub fn add_queue(
        &mut self,
        port: Port,
        link: LinkId,
        [hold, later_hold]: [Tick; 2],
        keepers: Vec<NodeId>,
    ) -> usize {
        self.add_sender(port, Sender::Queue(self.queues.len()));
        self.queues.push(Queue {
            port,
            link,
            packets: VecDeque::new(),
            hold,
            mix: None,
            later_hold,
            has_begun: false,
            timer_is_set: false,
            keepers,
        });
        self.queues.len() - 1
    }

    pub fn add_mix(&mut self, port: Port, members: Vec<(usize, NodeId)>) {
        members.iter().for_each(|member| self.queues[member.0].mix = Some(self.mixes.len()));
        self.add_sender(port, Sender::Mix(self.mixes.len()));
        self.mixes.push(Mix { port, members });
    }

    pub fn link(&self, queue: usize) -> LinkId {
        self.queues[queue].link
    }

    pub fn keepers(&self, queue: usize) -> &[NodeId] {
        &self.queues[queue].keepers
    }

    pub fn members(&self, mix: usize) -> &[(usize, NodeId)] {
        &self.mixes[mix].members
    }

    pub fn is_full(&self, queue: usize) -> bool {
        self.queues[queue].packets.len() >= self.room
    }

    #[inline]
    pub fn push(&mut self, queue: usize, packet: Box<Packet>, effects: &mut Effects) {
        self.backlog += 1;
        self.queues[queue].packets.push_back((effects.now, packet));
        if self.queues[queue].packets.len() == 1 {
            if !self.queues[queue].has_begun {
                self.begin(queue);
            }
            self.head_changed(queue, effects);
        }
    }

    #[cold]
    fn begin(&mut self, queue: usize) {
        self.queues[queue].has_begun = true;
        let members = self.queues[queue].mix.map_or(&[][..], |mix| &self.mixes[mix].members);
        if members.iter().all(|member| self.queues[member.0].has_begun) {
            members.iter().for_each(|member| self.queues[member.0].hold = self.queues[member.0].later_hold);
        }
    }

    /// The first packet, ready for its next hop.
    #[inline]
    pub fn pop(&mut self, queue: usize, ready_since: Tick, effects: &mut Effects) -> Option<Box<Packet>> {
        let (arrived, mut packet) = self.queues[queue].packets.pop_front()?;
        self.backlog -= 1;
        (packet.header.hops, packet.header.overheard) = (packet.header.hops + 1, 0);
        if self.queues[queue].mix.is_some() {
            effects.push(Action::Held(ready_since.saturating_sub(arrived).min(self.queues[queue].hold)));
        }
        self.head_changed(queue, effects);
        Some(packet)
    }

    /// Empties every queue.
    pub fn clear(&mut self, effects: &mut Effects) -> Vec<(usize, Box<Packet>)> {
        self.backlog = 0;
        (0..self.senders_by_port.len()).for_each(|port| effects.push(Action::Touch(port)));
        self.queues
            .iter_mut()
            .enumerate()
            .flat_map(|(index, queue)| queue.packets.drain(..).map(move |entry| (index, entry.1)))
            .collect()
    }

    /// A queue's hold timer has run out.
    pub fn ring(&mut self, queue: usize, effects: &mut Effects) {
        self.queues[queue].timer_is_set = false;
        self.head_changed(queue, effects);
    }

    /// Marks every port whose readiness depends on this queue, and sets its hold timer.
    #[inline]
    fn head_changed(&mut self, index: usize, effects: &mut Effects) {
        let Some(mix) = self.queues[index].mix.map(|mix| &self.mixes[mix]) else {
            return effects.push(Action::Touch(self.queues[index].port));
        };
        effects.push(Action::Touch(mix.port));
        mix.members.iter().for_each(|member| effects.push(Action::Touch(self.queues[member.0].port)));
        let queue = &mut self.queues[index];
        if let Some(due) = queue.due().filter(|&due| due > effects.now && !queue.timer_is_set) {
            queue.timer_is_set = true;
            effects.push(Action::Timer(due, index as u32));
        }
    }

    /// Since when a mix can be sent: once all of its packets are here, or two are and one can wait no longer.
    #[inline]
    fn mix_ready_since(&self, mix: usize, now: Tick) -> Option<Tick> {
        let (members, mut present, mut latest, mut due) = (&self.mixes[mix].members, 0, 0, Tick::MAX);
        for queue in members.iter().map(|member| &self.queues[member.0]) {
            if let Some(&(arrived, _)) = queue.packets.front() {
                (present, latest, due) =
                    (present + 1, latest.max(arrived), due.min(arrived.saturating_add(queue.hold)));
            }
        }
        if present == members.len() {
            Some(latest)
        } else {
            (present > 1 && due <= now).then_some(latest.max(due))
        }
    }

    #[inline(always)]
    pub fn oldest_sender(&self, port: Port, now: Tick) -> Option<(Tick, Sender)> {
        let mut oldest: Option<(Tick, Sender)> = None;
        for &sender in self.senders_by_port.get(port)? {
            let since = match sender {
                Sender::Mix(mix) => self.mix_ready_since(mix, now),
                Sender::Queue(queue) => {
                    let queue = &self.queues[queue];
                    queue.due().filter(|&due| {
                        due <= now && queue.mix.is_none_or(|mix| self.mix_ready_since(mix, now).is_none())
                    })
                }
            };
            if let Some(since) = since.filter(|&since| oldest.is_none_or(|oldest| since < oldest.0)) {
                oldest = Some((since, sender));
            }
        }
        oldest
    }
}
