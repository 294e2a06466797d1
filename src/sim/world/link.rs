//! The link layer: frames go on the air, are acknowledged, and are resent until they arrive or the limit is met.

use super::{Event, World};
use crate::scenario::NodeId;
use crate::sim::clock::{NEVER, Tick};
use crate::sim::lanes::{Lane, Port};
use crate::sim::node::Mail;
use crate::sim::protocol::{Frame, Input, Receipt};
use crate::sim::trace;
use serde_json::json;

/// The link layer's state for one lane.
#[derive(Debug)]
pub(super) struct Interface {
    node: NodeId,
    port: u32,
    /// Since when the node has had a frame for it.
    offered: Option<Tick>,
    /// When a held packet is to be offered, and when the agenda will next ask about that.
    held_until: Tick,
    alarm: Tick,
    /// The frame that is on the air or is to be resent, and how often it has been resent.
    frame: Option<Frame>,
    resends: u32,
    resend_limit: u32,
    first_sent: Tick,
    last_collided: bool,
    /// How many transmissions in a row have collided.
    collision_streak: u32,
    /// How long the frame's payload and header are on the air this time.
    frame_time: Tick,
}

impl Interface {
    pub fn new(lane: &Lane, resend_limit: u32) -> Self {
        Self {
            node: lane.node,
            port: lane.port as u32,
            offered: None,
            held_until: NEVER,
            alarm: NEVER,
            frame: None,
            resends: 0,
            resend_limit,
            first_sent: 0,
            last_collided: false,
            collision_streak: 0,
            frame_time: 0,
        }
    }

    pub fn frame(&self) -> Option<&Frame> {
        self.frame.as_ref()
    }
}

impl World {
    /// Bytes that name one packet of an XOR, or a generation.
    const LABEL_BYTES: usize = 4;
    /// Broadcasts have no retry limit, so senders that jam each other for good give up after this many collisions in a row.
    const HOPELESS_STREAK: u32 = 2000;

    /// A port has had a frame since then, will have one then, or has none.
    #[inline]
    pub fn offer(&mut self, node: NodeId, port: Port, since: Option<Tick>) {
        self.offer_lane(self.first_lane[node] + port, since);
    }

    #[inline]
    fn offer_lane(&mut self, lane: usize, since: Option<Tick>) {
        let (interface, ready) = (&mut self.interfaces[lane], since.filter(|&since| since <= self.now));
        interface.held_until = since.filter(|_| ready.is_none()).unwrap_or(NEVER);
        // Most holds are cut short by a partner. So an alarm stays set, and is moved on when it rings too early.
        if interface.held_until < interface.alarm {
            interface.alarm = interface.held_until;
            self.agenda.add(interface.alarm, Event::HoldEnds { lane }.number());
        }
        if std::mem::replace(&mut interface.offered, ready) != ready {
            let awaits_resend = interface.frame.is_some() && !self.medium.is_sending(lane);
            self.mac.offer(lane, ready.or(awaits_resend.then_some(interface.first_sent)));
        }
    }

    pub(super) fn end_hold(&mut self, lane: usize) {
        let interface = &mut self.interfaces[lane];
        if interface.alarm == self.now {
            interface.alarm = NEVER;
            let until = interface.held_until;
            if until != NEVER {
                self.offer_lane(lane, Some(until));
            }
        }
    }

    pub(super) fn hand_out_grants(&mut self) -> bool {
        self.mac.grant(self.now, &mut self.granted);
        let any = !self.granted.is_empty();
        while let Some(lane) = self.granted.pop() {
            let (node, port) = (self.interfaces[lane].node, self.interfaces[lane].port as Port);
            let is_alive = self.check_life(node);
            if self.interfaces[lane].frame.is_none() {
                self.post(node, Mail::Grant(port));
                continue;
            }
            self.mac.offer(lane, self.interfaces[lane].offered);
            match self.interfaces[lane].frame.take_if(|_| !is_alive) {
                None => self.start_transmission(lane),
                Some(frame) => {
                    self.give_up(lane, &frame);
                    self.mac.finish(lane, self.now, false);
                }
            }
        }
        any
    }

    /// A node's answer to a grant.
    pub fn transmit(&mut self, node: NodeId, port: Port, frame: Option<Frame>) {
        let lane = self.first_lane[node] + port;
        let Some(frame) = frame else {
            self.offer(node, port, None);
            return self.mac.finish(lane, self.now, false);
        };
        self.meters.count_frame(lane, node, &frame);
        #[cfg(test)]
        let frame = crate::sim::tests::damage_in_turn(&mut self.damage, frame);
        self.medium.address(lane, if let Frame::Xor(xor) = &frame { Some(xor.receivers) } else { None });
        let interface = &mut self.interfaces[lane];
        (interface.frame, interface.resends, interface.first_sent) = (Some(frame), 0, self.now);
        self.start_transmission(lane);
        self.look_far_ahead(lane);
    }

    fn start_transmission(&mut self, lane: usize) {
        let (node, airing, interface) =
            (self.interfaces[lane].node, self.medium.start(lane), &mut self.interfaces[lane]);
        let (energy, mut duration) = (&mut self.energy, airing.duration);
        let spent = &mut energy.purses[node].spent;
        *match interface.resends {
            0 => &mut spent.first_attempts,
            _ if interface.last_collided => &mut spent.collisions,
            _ => &mut spent.resends,
        } += airing.cost;
        interface.frame_time = duration;
        if energy.is_detailed {
            let labels = match &interface.frame {
                Some(Frame::Xor(xor)) => Self::LABEL_BYTES * xor.parts.len(),
                Some(Frame::Coded(coded)) => Self::LABEL_BYTES + coded.packet.coefficients().len(),
                _ => 0,
            };
            let header = if energy.header > 0.0 { energy.header + labels as f64 * energy.byte } else { 0.0 };
            spent.overhead += airing.cost * header;
            interface.frame_time = (duration as f64 * (1.0 + header)) as Tick;
            // The channel stays reserved while each receiver in turn acknowledges.
            duration = (duration as f64
                * (1.0 + header + energy.ack * self.medium.unreached(lane).count() as f64))
                as Tick;
        }
        energy.purses[node].sending = energy.purses[node].sending.saturating_add(interface.frame_time);
        self.meters.count_transmission(node, self.now);
        self.endings.add(self.now.saturating_add(duration), lane);
        if let Some((trace, frame)) = self.trace.as_mut().zip(interface.frame.as_ref()) {
            let mut details = trace::frame(frame);
            (details["to"], details["resend"]) =
                (trace.names(self.medium.unreached(lane).map(|entry| entry.0)), json!(interface.resends));
            details["duration"] = json!(self.clock.time(duration));
            trace.write(self.clock.time(self.now), "send", node, details);
        }
    }

    pub(super) fn end_transmission(&mut self, lane: usize) {
        let (Some(mut frame), sender) = (self.interfaces[lane].frame.take(), self.interfaces[lane].node)
        else {
            return;
        };
        if self.energy.is_detailed {
            self.charge_receivers(lane);
        }
        let (channel, mut outcome) = (frame.channel(), std::mem::take(&mut self.outcome));
        self.medium.finish(lane, &mut outcome);
        self.meters.last_activity = self.now;
        self.meters.nodes[sender].collisions += u64::from(outcome.collided);
        if let Some(trace) = &mut self.trace {
            let (reached, missed) = (
                trace.names(outcome.reached.iter().map(|entry| entry.0)),
                trace.names(self.medium.unreached(lane).map(|entry| entry.0)),
            );
            trace.write(
                self.clock.time(self.now),
                "sent",
                sender,
                json!({ "reached": reached, "missed": missed, "collided": outcome.collided }),
            );
        }
        let interface = &mut self.interfaces[lane];
        interface.collision_streak =
            if outcome.collided { interface.collision_streak.saturating_add(1) } else { 0 };
        let is_jammed = interface.collision_streak > Self::HOPELESS_STREAK;
        let will_resend =
            !outcome.is_complete && frame.is_resent() && interface.resends < interface.resend_limit;
        if will_resend {
            (interface.frame, interface.resends, interface.last_collided) =
                (Some(frame.clone()), interface.resends + 1, outcome.collided);
            self.mac.offer(lane, interface.offered.or(Some(interface.first_sent)));
        } else if !outcome.is_complete && frame.is_resent() {
            self.give_up(lane, &frame);
        }
        self.mac.finish(lane, self.now, will_resend || (outcome.collided && !frame.is_resent()));
        if let (Frame::Plain(packet), Some(&(relay, _)), 1..) =
            (&mut frame, outcome.reached.first(), outcome.overheard)
        {
            packet.header.overheard = outcome.overheard;
            let listeners =
                self.medium.listeners(lane).enumerate().filter(|entry| outcome.overheard >> entry.0 & 1 == 1);
            for (_, listener) in listeners.collect::<Vec<_>>() {
                self.post(listener, Mail::For(channel, Input::Overheard(packet.clone(), relay)));
            }
        }
        // The receivers have the frame before its sender hears that they do.
        let report = (!frame.is_resent()).then(|| {
            let gone = self
                .medium
                .unreached(lane)
                .filter(|entry| entry.1 || is_jammed)
                .map(|entry| entry.0)
                .collect();
            Input::Sent(Box::new(Receipt {
                port: self.interfaces[lane].port as Port,
                reached: outcome.reached.iter().map(|entry| entry.0).collect(),
                gone,
            }))
        });
        if let Some((&last, others)) = outcome.reached.split_last() {
            others.iter().for_each(|&reception| self.hand_over(reception, frame.clone()));
            self.hand_over(last, frame);
        }
        outcome.reached.clear();
        report.into_iter().for_each(|report| self.post(sender, Mail::For(channel, report)));
        self.outcome = outcome;
    }

    #[inline(always)]
    fn hand_over(&mut self, (receiver, cost): (NodeId, f64), frame: Frame) {
        self.meters.nodes[receiver].received += 1;
        if self.energy.is_detailed {
            self.energy.purses[receiver].spent.overhead += cost * self.energy.ack;
        }
        self.post(receiver, Mail::For(frame.channel(), Input::Received(frame)));
    }

    fn charge_receivers(&mut self, lane: usize) {
        let receivers: Vec<NodeId> =
            self.medium.unreached(lane).map(|entry| entry.0).chain(self.medium.listeners(lane)).collect();
        for receiver in receivers {
            if self.check_life(receiver) {
                let purse = &mut self.energy.purses[receiver];
                purse.receiving = purse.receiving.saturating_add(self.interfaces[lane].frame_time);
                self.meters.nodes[receiver].last_active = self.now;
            }
        }
    }

    fn give_up(&mut self, lane: usize, frame: &Frame) {
        let sender = self.interfaces[lane].node;
        for (receiver, is_gone) in self.medium.unreached(lane).collect::<Vec<_>>() {
            let for_good = is_gone || self.energy.purses[sender].died.is_some();
            self.post(
                sender,
                Mail::For(frame.channel(), Input::Lost { frame: frame.clone(), receiver, for_good }),
            );
        }
    }
}
