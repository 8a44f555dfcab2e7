//! What a run of a program shows, and whether another run shows the same.

use rewright_ir::interpret::Fault;
use rewright_ir::{Diagnostic, Set};

/// How much of a line of output a message quotes.
const QUOTED_BYTES: usize = 120;

#[derive(Clone, Debug)]
pub struct Behaviour {
    /// With what went to the stream of errors.
    pub output: Vec<u8>,
    pub ending: Ending,
    pub steps: u64,
}

#[derive(Clone, Debug)]
pub enum Ending {
    Exit(i32),
    Fault(Diagnostic),
    Limit(Diagnostic),
    /// It needs what the interpreter lacks.
    Unsupported(Diagnostic),
}

/// The parts of a behaviour that a correct step may change.
#[derive(Default)]
pub struct Doubts {
    lines: Set<usize>,
    /// Nothing is certain from this line on.
    from: Option<usize>,
    status: bool,
}

impl Ending {
    pub fn new(ended: Result<i32, Diagnostic>, is_at_limit: bool) -> Ending {
        match ended {
            Ok(status) => Ending::Exit(status),
            Err(error) if error.remedy == Fault::unsupported("").remedy => {
                Ending::Unsupported(error)
            }
            Err(error) if is_at_limit => Ending::Limit(error),
            Err(error) => Ending::Fault(error),
        }
    }

    pub fn error(&self) -> Option<&Diagnostic> {
        match self {
            Ending::Exit(_) => None,
            Ending::Fault(error) | Ending::Limit(error) | Ending::Unsupported(error) => Some(error),
        }
    }

    /// Whether the program would have gone on.
    pub fn is_cut_short(&self) -> bool {
        matches!(self, Ending::Limit(_) | Ending::Unsupported(_))
    }
}

impl Behaviour {
    fn lines(&self) -> Vec<&[u8]> {
        self.output.split_inclusive(|&byte| byte == b'\n').collect()
    }

    /// How `found` departs from this. What a run would have done after its end is not known.
    pub fn difference(&self, found: &Behaviour, doubts: &Doubts) -> Option<String> {
        let (old, new) = (self.lines(), found.lines());
        let mut is_shorter = false;
        for at in (0..old.len().max(new.len())).filter(|at| !doubts.lines.contains(at)) {
            let [was, is] = [&old, &new].map(|lines| lines.get(at).copied().unwrap_or_default());
            if doubts.from.is_some_and(|from| at >= from) {
                return None;
            } else if was == is {
                continue;
            } else if self.ending.error().is_some() && is.starts_with(was) {
                return None;
            } else if found.ending.error().is_some() && was.starts_with(is) {
                is_shorter = true;
                break;
            }
            return Some(format!(
                "line {} of its output is {}, and was {}",
                at + 1,
                quote(is),
                quote(was)
            ));
        }
        let ends = matches!(self.ending, Ending::Exit(_)) && doubts.from.is_none();
        match (&self.ending, &found.ending) {
            (Ending::Exit(was), Ending::Exit(is)) if was != is && ends && !doubts.status => {
                Some(format!("it exits with {is}, and did with {was}"))
            }
            (_, Ending::Fault(fault)) if ends || is_shorter => {
                Some(format!("it now stops at a fault, {}", fault.cause))
            }
            (_, Ending::Limit(_)) if ends => Some(format!(
                "it has not ended after {} instructions, and did after {}",
                found.steps, self.steps
            )),
            _ => None,
        }
    }
}

impl Doubts {
    /// Adds all in which two runs differ that are equally right.
    pub fn add(&mut self, one: &Behaviour, other: &Behaviour) {
        let (old, new) = (one.lines(), other.lines());
        let mut differing = (0..old.len().max(new.len())).filter(|&at| old.get(at) != new.get(at));
        match (&one.ending, &other.ending) {
            (Ending::Exit(was), Ending::Exit(is)) if old.len() == new.len() => {
                self.lines.extend(differing);
                self.status |= was != is;
            }
            _ => {
                let first = differing.next().unwrap_or(old.len());
                self.from = Some(self.from.map_or(first, |from| from.min(first)));
            }
        }
    }
}

fn quote(line: &[u8]) -> String {
    match line.len() {
        0 => "missing".to_owned(),
        1..=QUOTED_BYTES => format!("\"{}\"", line.escape_ascii()),
        _ => format!("\"{}…\"", line[..QUOTED_BYTES].escape_ascii()),
    }
}
