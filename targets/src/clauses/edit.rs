//! The edits that a step has derived: read from its facts, checked, and put in order.

use super::compose::{Instruction, mirror};
use super::data::{BlockNumber, Decode, EditKind, InstructionId, Kind, Line};
use super::facts::Facts;
use super::listing::Listing;
use crate::code::{Inst, Virtual};
use crate::machine::{Register, Transfer, verb_of};
use rewright_datalog::{Datum, Host, Pass, TOP};
use rewright_ir::{Block, Diagnostic};
use rewright_terms::Verb;
use smallvec::SmallVec;

/// A line, in terms that outlast the snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct At {
    pub line: Line,
    pub block: Block,
    /// Among the block's items, or just after them for its exit.
    pub index: usize,
}

#[derive(Debug)]
pub enum Change {
    Delete,
    MoveBefore(At),
    /// Another line does its work. Each of its results has a stand-in, and some tests are mirrored.
    Replace {
        by: At,
        results: SmallVec<[(Virtual, Virtual); 2]>,
        mirrored: Vec<(At, Inst)>,
    },
    RepeatBefore(At),
    /// All of the group, which is in order, become one instruction here.
    Merge {
        group: SmallVec<[At; 3]>,
        new: Instruction,
    },
    /// This copy goes, and from `origin` on its destination stands for its source.
    Coalesce {
        origin: At,
        to: Register,
        from: Register,
    },
    Rewrite(Instruction),
    Rename {
        old: Register,
        new: Register,
    },
    TailCall,
    /// These two are at the exit of their block.
    Jump(Block),
    Bypass(Block),
}

#[derive(Debug)]
pub struct Edit {
    pub kind: EditKind,
    /// The line of its clause.
    pub clause: u32,
    pub at: At,
    pub change: Change,
}

/// What one round of a step asks for.
#[derive(Default)]
pub struct Derived {
    pub edits: Vec<Edit>,
    /// Another round, if this one changes something.
    pub again: bool,
    /// Another phase, if this is the last round of its own.
    pub next_phase: bool,
}

/// What is wrong with an edit, and the remedy.
type Mistake = (&'static str, &'static str);

const NOTHING: Mistake = ("it is given `top()`", "rule that out with `x != top()`");
const TOO_EARLY: Mistake = ("registers are not yet allocated", "move the step below `allocate`");
const TOO_LATE: Mistake = ("registers are allocated already", "move the step above `allocate`");
const NO_INSTRUCTION: Mistake =
    ("that is no plain instruction", "add a condition like `kind(i, \"instruction\")`");

impl Edit {
    /// Edits apply by kind, and then in the order of the code.
    fn rank(&self) -> (u8, Line) {
        match &self.change {
            // Users go first, so that the code is whole after any number of these.
            Change::Delete => (0, Line::from_bits(!self.at.line.as_u32())),
            Change::MoveBefore(_) => (1, self.at.line),
            Change::Replace { .. } => (2, self.at.line),
            Change::RepeatBefore(_) => (3, self.at.line),
            Change::Merge { group, .. } => (4, group[group.len() - 1].line),
            Change::Coalesce { .. } => (4, self.at.line),
            Change::Rewrite(_) => (5, self.at.line),
            Change::Rename { .. } => (6, self.at.line),
            Change::TailCall => (7, self.at.line),
            Change::Jump(_) => (8, self.at.line),
            Change::Bypass(_) => (9, self.at.line),
        }
    }
}

/// Derives the edits of `step`.
pub fn derive(facts: &Facts<'_>, step: &Pass) -> Result<Derived, Diagnostic> {
    let (reader, mut derived) =
        (Reader { facts, listing: facts.subject.listing }, Derived::default());
    for &(kind, relation) in &step.edits {
        let (kind, rows) = (EditKind::ALL[kind], facts.rows(relation));
        facts.store.failure().map_or(Ok(()), |error| Err(error.clone()))?;
        match kind {
            EditKind::Again => derived.again = !rows.is_empty(),
            EditKind::NextPhase => derived.next_phase = !rows.is_empty(),
            _ => {}
        }
        for row in rows.iter().filter(|row| row.len() > 1) {
            let clause = row[0] as u32;
            let (at, change) = reader.read(kind, &row[1..]).map_err(|(cause, remedy)| {
                let (name, function) = (&step.name, Host::subject(facts));
                let cause = format!("step `{name}` cannot make this edit in {function}: {cause}");
                Diagnostic::at_line(&step.file, clause, cause, remedy)
            })?;
            derived.edits.push(Edit { kind, clause, at, change });
        }
    }
    derived.edits.sort_by_key(Edit::rank);
    Ok(derived)
}

fn require(holds: bool, mistake: Mistake) -> Result<(), Mistake> {
    if holds { Ok(()) } else { Err(mistake) }
}

struct Reader<'a> {
    facts: &'a Facts<'a>,
    listing: &'a Listing<'a>,
}

impl Reader<'_> {
    fn get<T: Decode>(&self, datum: Datum) -> Result<T, Mistake> {
        T::decode(datum, self.listing.bounds()).ok_or(NOTHING)
    }

    fn locate(&self, line: Line) -> At {
        let block = self.listing.block(self.listing.entry(line).block);
        At { line, block, index: self.listing.index(line) }
    }

    fn kind(&self, at: At) -> Kind {
        self.listing.entry(at.line).kind
    }

    /// A line that can be taken out of its block.
    fn item(&self, datum: Datum) -> Result<At, Mistake> {
        let at = self.locate(self.get(datum)?);
        let is_item = matches!(
            self.kind(at),
            Kind::Instruction | Kind::Call | Kind::Undefined | Kind::Incoming
        );
        require(is_item, NO_INSTRUCTION).map(|()| at)
    }

    fn read(&self, kind: EditKind, row: &[Datum]) -> Result<(At, Change), Mistake> {
        let line = |column: usize| self.get(row[column]).map(|line| self.locate(line));
        let is_allocated = self.listing.code.is_allocated;
        match kind {
            EditKind::Delete | EditKind::Replace | EditKind::MoveBefore => {}
            EditKind::RepeatBefore | EditKind::TailCall => require(!is_allocated, TOO_LATE)?,
            _ => require(is_allocated, TOO_EARLY)?,
        }
        Ok(match kind {
            EditKind::Delete => (self.item(row[0])?, Change::Delete),
            EditKind::Replace => self.replace(self.item(row[0])?, line(1)?, None)?,
            EditKind::ReplaceMirrored => {
                self.replace(self.item(row[0])?, line(1)?, Some(line(2)?))?
            }
            EditKind::MoveBefore => {
                let mistake =
                    ("nothing can come before the parameters arrive", "name the next line");
                require(self.kind(line(1)?) != Kind::Enter, mistake)?;
                (self.item(row[0])?, Change::MoveBefore(line(1)?))
            }
            EditKind::RepeatBefore => {
                require(self.kind(self.item(row[0])?) != Kind::Call, NO_INSTRUCTION)?;
                require(self.kind(line(1)?) == Kind::Instruction, NO_INSTRUCTION)?;
                (line(0)?, Change::RepeatBefore(line(1)?))
            }
            EditKind::TailCall => {
                let at = line(0)?;
                let is_last = at.index + 1 == self.listing.code.blocks[at.block].items.len();
                let mistake = (
                    "that is no call at the end of a block",
                    "add `kind(c, \"call\"), last(_, next(c))`",
                );
                require(is_last && self.kind(at) == Kind::Call, mistake)
                    .map(|()| (at, Change::TailCall))?
            }
            EditKind::Merge => self.merge(line(0)?, row[1], row[2])?,
            EditKind::Rewrite => (line(0)?, Change::Rewrite(self.instruction(line(0)?, row[1])?)),
            EditKind::Coalesce => self.coalesce(line(0)?, line(1)?)?,
            EditKind::Rename => {
                let (old, new): (Register, Register) = (self.get(row[1])?, self.get(row[2])?);
                self.require_alike(old, new)
                    .and(line(0))
                    .map(|at| (at, Change::Rename { old, new }))?
            }
            EditKind::Again | EditKind::NextPhase => unreachable!("these have no columns"),
            EditKind::Jump | EditKind::Bypass => {
                let (from, to): (BlockNumber, BlockNumber) = (self.get(row[0])?, self.get(row[1])?);
                let change = if kind == EditKind::Jump { Change::Jump } else { Change::Bypass };
                let exit = Line::from_bits(self.listing.span(from).end - 1);
                (self.locate(exit), change(self.listing.block(to)))
            }
        })
    }

    fn require_alike(&self, a: Register, b: Register) -> Result<(), Mistake> {
        let registers = &self.listing.target.machine.registers;
        let mistake =
            ("the registers are of different classes", "take them from `copy(i, to, from)`");
        require(registers[a].class == registers[b].class, mistake)
    }

    fn replace(&self, at: At, by: At, last_test: Option<At>) -> Result<(At, Change), Mistake> {
        let (subject, machine) = (&self.facts.subject, self.listing.target.machine);
        let classes = |at: At| subject.defines(at.line).map(|value| subject.class(value));
        let mistake = ("the two have different results", "replace an instruction by one like it");
        require(at != by && classes(at).eq(classes(by)), mistake)?;
        let after =
            last_test.map_or(0, |last| i64::from(last.line.as_u32()) - i64::from(at.line.as_u32()));
        let tests = subject.below(at.line, after).filter(|&line| subject.tests(line) != Some(0));
        let mirrored =
            tests.map(|line| Some((self.locate(line), mirror(self.listing.inst(line)?, machine)?)));
        let mistake = ("a test of the flags has no mirror image", "check each with `can_mirror`");
        let mirrored = mirrored.collect::<Option<_>>().ok_or(mistake)?;
        let results = subject.defines(at.line).zip(subject.defines(by.line)).collect();
        Ok((at, Change::Replace { by, results, mirrored }))
    }

    /// One that can stand at `home`.
    fn instruction(&self, home: At, datum: Datum) -> Result<Instruction, Mistake> {
        let new = self.facts.subject.arena.instructions.borrow()
            [self.get::<InstructionId>(datum)?]
        .clone();
        let transfers = new
            .inst
            .iter()
            .flat_map(|inst| &self.listing.target.machine.forms[inst.form].transfers);
        let control = transfers.into_iter().find_map(|transfer| match transfer {
            Transfer::Effect(term) => verb_of(term).filter(|&verb| verb != Verb::Store),
            _ => None,
        });
        let suits = matches!(
            (self.kind(home), control),
            (Kind::Instruction, None)
                | (Kind::Branch, Some(Verb::Branch))
                | (Kind::Goto | Kind::Leave, Some(Verb::Goto))
        );
        let mistake = (
            "the new instruction passes control on in another way",
            "put it where one of its own kind stands",
        );
        require(suits, mistake).map(|()| new)
    }

    fn merge(&self, home: At, others: Datum, new: Datum) -> Result<(At, Change), Mistake> {
        require(others != TOP, NOTHING)?;
        let mut group: SmallVec<[At; 3]> = [home].into_iter().collect();
        for other in self.facts.store.sets.each(others) {
            let other = self.locate(self.get(other)?);
            require(other == home || self.kind(other) == Kind::Instruction, NO_INSTRUCTION)?;
            require(
                other.block == home.block,
                ("they are in different blocks", "find them with `window` or `link`"),
            )?;
            group.extend((other != home).then_some(other));
        }
        group.sort_unstable();
        Ok((home, Change::Merge { group, new: self.instruction(home, new)? }))
    }

    fn coalesce(&self, origin: At, copy: At) -> Result<(At, Change), Mistake> {
        let registers = self
            .facts
            .subject
            .moves(copy.line)
            .and_then(|(to, from)| to.register().zip(from.register()));
        let mistake =
            ("the second is no copy below the first in its block", "find it with `copy(i, _, _)`");
        let ((to, _), (from, _)) =
            registers.filter(|_| origin.block == copy.block && origin < copy).ok_or(mistake)?;
        self.require_alike(to, from).map(|()| (copy, Change::Coalesce { origin, to, from }))
    }
}
