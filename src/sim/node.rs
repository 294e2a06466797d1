//! A node: its protocol, and the tokio task that drives it.
//!
//! Only one task can run at any moment. When it has no mail it advances the world until some node has, and
//! wakes that node. So a run does not depend on tokio's scheduling, and a node that is its own successor
//! carries on without a switch.

use super::footprint::Address;
use super::lanes::Port;
use super::protocol::{Action, Channel, Effects, Input, Protocol};
use super::traffic::Payloads;
use super::world::World;
use crate::scenario::NodeId;
use std::cell::RefCell;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{Poll, ready};

/// What a node is told.
#[derive(Debug)]
pub(super) enum Mail {
    For(Channel, Input),
    /// The MAC lets this port send now.
    Grant(Port),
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

/// Starts a node's task, which lasts until the run is over.
pub(super) fn spawn(
    node: NodeId,
    mut protocol: impl Protocol + 'static,
    world: &Rc<RefCell<World>>,
    payloads: &Rc<Payloads>,
) -> tokio::task::JoinHandle<()> {
    let (world, payloads) = (StopOnExit(Rc::clone(world)), Rc::clone(payloads));
    let mut has_started = false;
    tokio::task::spawn_local(poll_fn(move |context| {
        let (own, world) = (&world, &mut *world.0.borrow_mut());
        if !std::mem::replace(&mut has_started, true) {
            world.note_footprint(node, |footprint| {
                footprint.add_bytes(Address::of(context.waker().data()), 1);
                footprint.add(own);
                footprint.add(&payloads);
                footprint.add(&has_started);
                protocol.add_footprint(footprint);
            });
        }
        while let Some(mail) = ready!(world.poll_mail(node, context)) {
            read(mail, &mut protocol, Effects::new(node, world, &payloads));
        }
        Poll::Ready(())
    }))
}

#[inline(always)]
fn read(mail: Mail, protocol: &mut impl Protocol, mut effects: Effects) {
    match mail {
        Mail::For(channel, input) => {
            effects.channel = channel;
            protocol.handle(input, &mut effects);
        }
        Mail::Grant(port) => {
            let frame = protocol.take(port, &mut effects);
            effects.transmit(port, frame);
            effects.push(Action::Touch(port));
        }
    }
    effects.finish(protocol);
}
