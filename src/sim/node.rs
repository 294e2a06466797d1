//! A node: its protocols, and the tokio task that drives them.
//!
//! Only one task can run at any moment. When its inbox is empty it advances the world until some node has
//! mail, and wakes that node. So a run does not depend on tokio's scheduling, and a node that is its own
//! successor carries on without a switch.

use super::lanes::Port;
use super::protocol::{Action, Channel, Effects, Frame, Input, Protocol};
use super::traffic::Payloads;
use super::world::World;
use crate::scenario::NodeId;
use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;

/// What arrives in a node's inbox.
#[derive(Debug)]
pub(super) enum Mail {
    For(Channel, Input),
    /// The MAC lets this port send now.
    Grant(Port),
    Death,
}

pub(super) type Protocols = Vec<(Channel, Box<dyn Protocol>)>;

pub(super) struct Node {
    pub id: NodeId,
    pub protocols: Protocols,
}

/// Ends the run if a task panics, so that the others do not wait for it for ever.
struct StopOnExit(Rc<RefCell<World>>);

impl Drop for StopOnExit {
    fn drop(&mut self) {
        if let Ok(mut world) = self.0.try_borrow_mut() {
            world.stop();
        }
    }
}

impl Node {
    pub async fn run(mut self, world: Rc<RefCell<World>>, payloads: Rc<Payloads>) {
        let _guard = StopOnExit(Rc::clone(&world));
        let mut actions = Vec::new();
        while poll_fn(|context| world.borrow_mut().poll_inbox(self.id, context)).await {
            self.read(&mut world.borrow_mut(), &payloads, &mut actions);
        }
    }

    fn read(&mut self, world: &mut World, payloads: &Payloads, actions: &mut Vec<Action>) {
        let mut effects = Effects { now: world.now(), payloads, actions };
        match world.take_mail(self.id) {
            Some(Mail::For(channel, input)) => {
                if let Some((_, protocol)) = self.protocols.iter_mut().find(|entry| entry.0 == channel) {
                    protocol.handle(input, &mut effects);
                }
                self.carry_out(channel, world, effects.actions);
            }
            Some(Mail::Grant(port)) => {
                let frame = self.take_oldest(port, &mut effects);
                let channel = frame.as_ref().map_or(0, Frame::channel);
                world.transmit(self.id, port, frame);
                self.carry_out(channel, world, effects.actions);
            }
            Some(Mail::Death) => {
                for index in 0..self.protocols.len() {
                    self.protocols[index].1.handle(Input::Died, &mut effects);
                    self.carry_out(self.protocols[index].0, world, effects.actions);
                }
            }
            None => {}
        }
    }

    fn carry_out(&self, channel: Channel, world: &mut World, actions: &mut Vec<Action>) {
        // An XOR touches the same few ports several times, and one look at each is enough.
        let (now, mut seen_ports) = (world.now(), 0_u64);
        for action in actions.drain(..) {
            let Action::Touch(port) = action else {
                world.act(self.id, channel, action);
                continue;
            };
            let bit = 1_u64.unbounded_shl(port as u32);
            if seen_ports & bit == 0 {
                seen_ports |= bit;
                let since = match &self.protocols[..] {
                    [(_, only)] => only.ready_since(port, now),
                    several => several.iter().filter_map(|entry| entry.1.ready_since(port, now)).min(),
                };
                world.offer(self.id, port, since);
            }
        }
        let backlog = match &self.protocols[..] {
            [(_, only)] => only.backlog(),
            several => several.iter().map(|entry| entry.1.backlog()).sum(),
        };
        world.meters.note_backlog(self.id, now, backlog);
    }

    fn take_oldest(&mut self, port: Port, effects: &mut Effects) -> Option<Frame> {
        let protocol = match &mut self.protocols[..] {
            [(_, only)] => only,
            several => {
                let ready = several
                    .iter_mut()
                    .filter_map(|(_, protocol)| Some((protocol.ready_since(port, effects.now)?, protocol)));
                ready.min_by_key(|entry| entry.0)?.1
            }
        };
        protocol.take(port, effects)
    }
}
