//! Ending the program, its environment, and `rand`.

use super::{Body, Call, Fault, NOTHING, Reply};
use std::collections::VecDeque;

pub(super) fn find(name: &str) -> Option<Body> {
    Some(match name {
        "exit" => |call| Ok(Reply::Exit(call.int()?)),
        "_exit" | "_Exit" => |call| {
            call.libc.exit_handlers.clear();
            Ok(Reply::Exit(call.int()?))
        },
        "atexit" => |call| {
            let function = call.word()?;
            call.libc.at_exit(function);
            call.give_int(0)
        },
        "abort" => |_| Err(Fault::new("the program called `abort`", "see what leads to the call")),
        "__assert_fail" => |call| Err(failed_assertion(call)?),
        "getenv" => |call| call.give_word(0),
        "__errno_location" => |call| call.errno().and_then(|address| call.give_word(address)),
        "rand" => |call| {
            let greatest = (call.libc.int().mask() / 2) as u32;
            let number = call.libc.random.next() & greatest;
            call.give_int(number as i32)
        },
        "srand" => |call| {
            call.libc.random = Random::new(call.int()?);
            NOTHING
        },
        _ => return None,
    })
}

fn failed_assertion(call: &mut Call<'_, '_>) -> Result<Fault, Fault> {
    let (test, file, line) = (call.string()?, call.string()?, call.int()?);
    let (test, file) = (String::from_utf8_lossy(&test), String::from_utf8_lossy(&file));
    Ok(Fault::new(format!("the assertion `{test}` at {file}:{line} fails"), "see why it is false"))
}

/// The additive generator that glibc has, so that a program prints the same here as when compiled.
pub(super) struct Random(VecDeque<u32>);

impl Random {
    pub fn new(seed: i32) -> Random {
        let first = i64::from(if seed == 0 { 1 } else { seed });
        let seeds =
            std::iter::successors(Some(first), |last| Some((last * 16807).rem_euclid(0x7fff_ffff)));
        let mut random = Random(seeds.take(31).map(|seed| seed as u32).collect());
        random.0.rotate_left(3);
        (0..310).for_each(|_| _ = random.next());
        random
    }

    fn next(&mut self) -> u32 {
        let sum = self.0[0].wrapping_add(self.0[28]);
        self.0.pop_front();
        self.0.push_back(sum);
        sum >> 1
    }
}
