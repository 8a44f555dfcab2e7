//! The end of tail-call optimization: a call that `tail-calls` has marked becomes a jump, once it
//! has its registers.

use crate::code::{Body, Call, CodeBlock, Exit, Inst};
use crate::machine::RegisterSet;
use crate::recognize::Dead;
use crate::target::Target;
use crate::transfer::{Effect, Rtl};

/// Turns the marked call that ends an allocated block into a jump, if the machine has one.
pub(super) fn convert(block: &mut CodeBlock, target: &Target<'_>) {
    let Some(item) = block.items.last_mut() else { return };
    let Body::Call(call) = &item.body else { return };
    if let Some((fetch, jump)) = call.is_last.then(|| jump_for(call, target)).flatten() {
        block.exit = Exit::Leave(jump, call.arguments.clone());
        block.exit_location = item.location;
        match fetch {
            Some(fetch) => item.body = Body::Inst(fetch),
            None => drop(block.items.pop()),
        }
    }
}

/// The jump, and what first puts the callee's address where the epilogue will leave it alone.
fn jump_for(call: &Call, target: &Target<'_>) -> Option<(Option<Inst>, Inst)> {
    let Target { machine, globals, aim, .. } = *target;
    let (convention, pointer) = (&machine.convention, machine.layout.pointer);
    let [Effect::Call(callee)] = &call.inst.effects(machine)[..] else { return None };
    let dead = Dead { registers: convention.scratch.into_iter().collect(), flags: true };
    let recognize = |effect: Effect| machine.recognize_where(&[effect], dead, aim, globals);
    let lasting = machine.allocatable().without(convention.preserved);
    if !callee.any(&|part| matches!(part, Rtl::Register(read, _) if !lasting.contains(*read))) {
        return Some((None, recognize(Effect::Goto(callee.clone()))?));
    }
    let arguments: RegisterSet = call.arguments.iter().map(|passed| passed.register).collect();
    let carrier =
        lasting.without(arguments).iter().find(|&free| machine.registers.holds(free, pointer))?;
    let fetch = recognize(Effect::Set(carrier, callee.clone()))?;
    Some((Some(fetch), recognize(Effect::Goto(Rtl::Register(carrier, pointer)))?))
}
