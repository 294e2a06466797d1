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

pub(super) struct Node {
    pub id: NodeId,
    pub protocols: Vec<(Channel, Box<dyn Protocol>)>,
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
        while let Some(mail) = poll_fn(|context| world.borrow_mut().poll_inbox(self.id, context)).await {
            self.read(mail, &mut world.borrow_mut(), &payloads, &mut actions);
        }
    }

    fn read(&mut self, mail: Mail, world: &mut World, payloads: &Payloads, actions: &mut Vec<Action>) {
        if let Mail::Death = mail {
            let channels: Vec<Channel> = self.protocols.iter().map(|entry| entry.0).collect();
            return channels
                .into_iter()
                .for_each(|channel| self.read(Mail::For(channel, Input::Died), world, payloads, actions));
        }
        let now = world.now();
        let mut effects = Effects { now, payloads, actions };
        let channel = match mail {
            Mail::For(channel, input) => {
                if let Some((_, protocol)) = self.protocols.iter_mut().find(|entry| entry.0 == channel) {
                    protocol.handle(input, &mut effects);
                }
                channel
            }
            Mail::Death => return,
            Mail::Grant(port) => {
                let frame = self.take_oldest(port, &mut effects);
                let channel = frame.as_ref().map_or(0, Frame::channel);
                world.transmit(self.id, port, frame);
                channel
            }
        };
        for action in actions.drain(..) {
            match action {
                Action::Touch(port) => {
                    let since = self
                        .protocols
                        .iter()
                        .filter_map(|(_, protocol)| protocol.ready_since(port, now))
                        .min();
                    world.offer(self.id, port, since);
                }
                other => world.act(self.id, channel, other),
            }
        }
        world.meters.note_backlog(
            self.id,
            now,
            self.protocols.iter().map(|(_, protocol)| protocol.backlog()).sum(),
        );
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
