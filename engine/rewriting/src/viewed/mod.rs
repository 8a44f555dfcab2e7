//! Recognizing views. Cases are tried at a value when a pattern first asks, and add nothing to the
//! program.

mod rebuild;
mod terms;

pub(crate) use rebuild::Rebuilt;

use crate::applied::Applied;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use egg::Id;
use rewright_ir::{Map, Scalar};
use rewright_ruleset::{Conversion, RuleId, RuleIndex};
use rewright_terms::{Match, Spelling, SpellingId, TermKind, Terms, ViewId};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::ops::{ControlFlow, Range};

/// How many spellings one value keeps for one view: those that take in the most.
const MAX_SPELLINGS: usize = 24;

/// How many are gathered before that choice.
const MAX_GATHERED: usize = 96;

/// How deeply cases may rest on other cases.
const MAX_DEPTH: u32 = 10;

/// How many applications and spellings one case may visit at one node.
const MAX_VISITS: u64 = 1024;

/// The [`Id`]s from this one on are of constants that cases have computed.
const FIRST_COMPUTED: usize = 1 << 31;

const NONE: Range<SpellingId> = SpellingId::FIRST..SpellingId::FIRST;

/// Terms, with the views that the cases of some rules find in them. They must not change meanwhile.
pub struct Viewed<'a, T> {
    terms: &'a T,
    rules: &'a RuleIndex<'a>,
    memo: RefCell<Memo>,
    depth: Cell<u32>,
    /// Whether each spelling is to remember what it matched.
    is_traced: bool,
}

#[derive(Default)]
struct Memo {
    /// While a value is being recognized, this has what is known so far, which ends circles.
    found: Map<(ViewId, Id), Range<SpellingId>>,
    spellings: PrimaryMap<SpellingId, Spelling>,
    applied: SecondaryMap<SpellingId, Vec<Applied>>,
    constants: Vec<Scalar>,
    constant_ids: Map<Scalar, Id>,
    /// A case for each spelling that has been found.
    matched: Vec<RuleId>,
}

type Gathered = SmallVec<[(Spelling, Vec<Applied>); 4]>;

impl<'a, T: Terms> Viewed<'a, T> {
    pub fn new(terms: &'a T, rules: &'a RuleIndex<'a>, is_traced: bool) -> Viewed<'a, T> {
        Viewed { terms, rules, memo: RefCell::default(), depth: Cell::new(0), is_traced }
    }

    /// The case behind each spelling that has been found.
    pub fn into_cases(self) -> Vec<RuleId> {
        self.memo.into_inner().matched
    }

    /// All that `found` matched, within its views too, each before its operands.
    pub(crate) fn applied(&self, found: &Match<'_, Self>) -> Vec<Applied> {
        let mut all = Applied::all(found);
        found.spellings().for_each(|it| all.extend(&self.memo.borrow().applied[it]));
        all
    }

    fn intern(&self, value: Scalar) -> Id {
        let Memo { constants, constant_ids, .. } = &mut *self.memo.borrow_mut();
        *constant_ids.entry(value).or_insert_with(|| {
            constants.push(value);
            Id::from(FIRST_COMPUTED + constants.len() - 1)
        })
    }

    fn recognize(&self, view: ViewId, id: Id) -> Range<SpellingId> {
        let (cases, shapes) = (&self.rules.cases[view], self.shapes(id));
        if !shapes.meets(cases.shapes) || self.depth.get() == MAX_DEPTH {
            return NONE;
        }
        if let Some(known) = self.memo.borrow().found.get(&(view, id)) {
            return known.clone();
        }
        let mut candidates: SmallVec<[(RuleId, [Id; 3]); 8]> = SmallVec::new();
        candidates.extend(cases.patterns.at_leaf(shapes).map(|case| (case, [id; 3])));
        for (verb, operands) in self.applications(id) {
            let _ = cases.patterns.at_application(self, verb, operands, |case, operands| {
                candidates.push((case, operands));
                ControlFlow::Continue(())
            });
        }
        if candidates.is_empty() && !cases.converts_others {
            return NONE;
        }
        self.memo.borrow_mut().found.insert((view, id), NONE);
        self.depth.update(|depth| depth + 1);
        let mut gathered = Gathered::new();
        for (case, operands) in candidates {
            let (matcher, visits) = (&self.rules.set.rules[case].matcher, &mut { MAX_VISITS });
            let _ = matcher.search_within(self, id, operands, visits, &mut |found| {
                self.gather(case, found, &mut gathered)
            });
        }
        if !cases.conversions.is_empty() {
            self.convert(view, id, &mut gathered);
        }
        self.depth.update(|depth| depth - 1);
        if gathered.len() > MAX_SPELLINGS {
            gathered.sort_by(|a, b| b.0.extent.cost.total_cmp(&a.0.extent.cost));
            gathered.truncate(MAX_SPELLINGS);
        }
        if gathered.is_empty() { NONE } else { self.publish(view, id, &gathered) }
    }

    /// Adds what follows from other views of `id`, and from the spellings so far, until that is all.
    fn convert(&self, view: ViewId, id: Id, gathered: &mut Gathered) {
        let conversions = &self.rules.cases[view].conversions;
        let try_case = |case: RuleId, spelling: SpellingId, gathered: &mut Gathered| {
            let (matcher, visits) = (&self.rules.set.rules[case].matcher, &mut { MAX_VISITS });
            let _ = matcher.search_spelling(self, id, spelling, visits, &mut |found| {
                self.gather(case, found, gathered)
            });
        };
        let close = |from: usize, gathered: &mut Gathered| {
            let mut next = from;
            while next < gathered.len().min(MAX_SPELLINGS) {
                let spelling = self.store(&gathered[next..=next]).start;
                let shapes = self.shapes(gathered[next].0.operands[0]);
                let own = conversions.iter().filter(|it| it.from == view && it.needs.meets(shapes));
                own.for_each(|it| try_case(it.case, spelling, gathered));
                next += 1;
            }
        };
        close(0, gathered);
        let count = gathered.len();
        if count > 0 && self.rules.cases[view].converts_others {
            self.publish(view, id, gathered);
        }
        for &Conversion { from, case, .. } in conversions.iter().filter(|it| it.from != view) {
            each(self.recognize(from, id)).for_each(|it| try_case(case, it, gathered));
        }
        close(count, gathered);
    }

    fn gather(&self, case: RuleId, found: Match<'_, Self>, all: &mut Gathered) -> ControlFlow<()> {
        let Some((spelling, applied)) = self.spell(case, found) else {
            return ControlFlow::Continue(());
        };
        match all.iter_mut().find(|known| known.0.operands == spelling.operands) {
            Some(known) if spelling.extent < known.0.extent => *known = (spelling, applied),
            Some(_) => {}
            None => {
                all.push((spelling, applied));
                self.memo.borrow_mut().matched.push(case);
            }
        }
        if all.len() < MAX_GATHERED { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn spell(&self, case: RuleId, mut found: Match<'_, Self>) -> Option<(Spelling, Vec<Applied>)> {
        let case = &self.rules.set.rules[case];
        let holds = found.complete_types(&case.typing)
            && case.guards.iter().all(|guard| guard.holds(&found));
        let declared = &case.replacement.view().filter(|_| holds)?.operands;
        let mut spelling =
            Spelling { operands: Default::default(), extent: found.extent(&self.rules.set.costs) };
        for (at, (arg, operand)) in case.replacement.args.iter().zip(declared).enumerate() {
            spelling.operands[at] = match arg.kind {
                TermKind::Var(var) if !operand.is_constant => {
                    found.get(var).filter(|it| !spelling.operands[..at].contains(it))?
                }
                _ => self.intern(arg.evaluate(&found)?),
            };
        }
        Some((spelling, if self.is_traced { self.applied(&found) } else { Vec::new() }))
    }

    fn store(&self, gathered: &[(Spelling, Vec<Applied>)]) -> Range<SpellingId> {
        let memo = &mut *self.memo.borrow_mut();
        let start = memo.spellings.next_key();
        for (spelling, applied) in gathered {
            let id = memo.spellings.push(*spelling);
            if self.is_traced {
                memo.applied[id].clone_from(applied);
            }
        }
        start..memo.spellings.next_key()
    }

    fn publish(&self, view: ViewId, id: Id, gathered: &Gathered) -> Range<SpellingId> {
        let range = self.store(gathered);
        self.memo.borrow_mut().found.insert((view, id), range.clone());
        range
    }
}

fn is_computed(id: Id) -> bool {
    usize::from(id) >= FIRST_COMPUTED
}

fn each(range: Range<SpellingId>) -> impl Iterator<Item = SpellingId> {
    (range.start.as_u32()..range.end.as_u32()).map(SpellingId::from_u32)
}
