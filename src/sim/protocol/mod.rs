//! Protocols are state machines without I/O: an input goes in, and effects come out.

pub(super) mod coded;
pub(super) mod forward;

use super::clock::Tick;
use super::lanes::Port;
use super::ledger::Loss;
use super::traffic::{PacketId, Payloads};
use crate::coding::CodedPacket;
use crate::scenario::NodeId;
use bytes::Bytes;
use std::rc::Rc;

/// Which of a node's protocols a frame is for: [`FORWARDING`], or a coded subgraph's number plus one.
pub(super) type Channel = u32;
pub(super) const FORWARDING: Channel = 0;

/// The header of an uncoded packet.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    pub id: PacketId,
    /// The route or tree that it follows.
    pub branch: u32,
    pub hops: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Packet {
    pub header: Header,
    pub payload: Bytes,
}

#[derive(Debug, Clone)]
pub(super) struct XorFrame {
    /// The packets in it, each with its next hop.
    pub parts: Vec<(Header, NodeId)>,
    pub payload: Bytes,
}

#[derive(Debug, Clone)]
pub(super) struct CodedFrame {
    pub channel: Channel,
    pub generation: u64,
    /// The arc of the subgraph that it crosses.
    pub arc: usize,
    /// Set on a repair packet: the sink that asked for it, and the source that answered.
    pub repair: Option<(u32, u32)>,
    pub packet: CodedPacket,
}

/// What goes on the air. Clones share the payload, so a broadcast copies nothing.
#[derive(Debug, Clone)]
pub(super) enum Frame {
    Plain(Packet),
    Xor(Rc<XorFrame>),
    Coded(Rc<CodedFrame>),
}

impl Frame {
    pub fn channel(&self) -> Channel {
        match self {
            Self::Plain(_) | Self::Xor(_) => FORWARDING,
            Self::Coded(frame) => frame.channel,
        }
    }
}

/// A short control message. It is instant and reliable, and carries no payload.
#[derive(Debug, Clone)]
pub(super) enum Feedback {
    /// These packets will not be part of an XOR, so their copies can go.
    Release(Vec<PacketId>),
    /// A sink has decoded a generation.
    Decoded { generation: u64 },
    /// A sink needs one source packet of a generation, uncoded.
    Repair { generation: u64, index: u32, sink: u32 },
}

#[derive(Debug, Clone)]
pub(super) enum Input {
    /// The application here made a packet.
    Made(PacketId),
    Received(Frame),
    /// A frame from here never reached this receiver.
    Lost(Frame, NodeId),
    Timer(u32),
    Feedback(Feedback),
}

#[derive(Debug)]
pub(super) enum Action {
    /// What is ready on this port may have changed.
    Touch(Port),
    Timer(Tick, u32),
    Feedback(NodeId, Feedback),
    Deliver {
        id: PacketId,
        intact: bool,
        hops: Option<u32>,
    },
    Drop(PacketId, Loss),
    /// A packet waited this long for a partner.
    Held(Tick),
    NotInnovative,
}

/// A protocol's view of the world: the time, the application, and a list of things to do.
pub(super) struct Effects<'a> {
    pub now: Tick,
    pub payloads: &'a Payloads,
    pub actions: &'a mut Vec<Action>,
}

impl Effects<'_> {
    #[inline]
    pub fn push(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// Hands a packet to the application, which checks every byte.
    pub fn deliver(&mut self, id: PacketId, payload: &[u8], hops: Option<u32>) {
        self.push(Action::Deliver { id, intact: self.payloads.is_intact(id, payload), hops });
    }
}

pub(super) trait Protocol {
    fn handle(&mut self, input: Input, effects: &mut Effects);

    /// Since when a frame has been ready for `port`, if one is.
    fn ready_since(&self, port: Port, now: Tick) -> Option<Tick>;

    /// Makes the frame that is ready for `port`. Coding this late uses all that arrived in the meantime.
    fn take(&mut self, port: Port, effects: &mut Effects) -> Option<Frame>;

    /// Packets that wait to be sent.
    fn backlog(&self) -> u64;
}
