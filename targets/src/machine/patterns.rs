//! The patterns of instruction selection, derived from the forms' transfers.

use super::cost::Cost;
use super::form::{Form, FormId, Mode, ModeData, Role, Transfer, Variable};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rewright_ir::{Diagnostic, Operator, Type};
use rewright_rewriting::extract::Goal;
use rewright_terms::{Matcher, PatternIndex, Shapes, Term, TermKind, TypeRef, Typing, Var, Verb};
use smallvec::SmallVec;
use std::borrow::Cow;

/// The most constants, symbols and labels that one form may have.
pub const MAX_LITERALS: usize = 4;

const TYPES: usize = Type::ALL.len() + 1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PatternId(u32);
entity_impl!(PatternId, "pattern");

/// One thing that a form can compute.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The form whose variables the pattern binds.
    pub form: FormId,
    pub goal: Goal,
    /// If the form only sets the flags, the alternative that then tests them.
    pub condition: Option<FormId>,
    /// The register that gets the value.
    pub result: Option<Var>,
    /// The variables that stand for registers or modes, with what is needed of each.
    pub operands: SmallVec<[(Var, Goal); 3]>,
    /// The variables that stand for constants, symbols or labels.
    pub literals: SmallVec<[Var; MAX_LITERALS]>,
    /// The operands that the instruction destroys.
    pub overwritten: SmallVec<[Var; 2]>,
    /// Whether the pattern holds a load or a division.
    pub may_fault: bool,
    /// The operand that the instruction only extends, if that is all it does, and how.
    pub extends: Option<(Var, Operator)>,
    /// Whether the instruction has other results, which the same operands decide.
    pub is_joint: bool,
    pub cost: Cost,
    pub matcher: Matcher,
}

#[derive(Debug, Default)]
pub struct Patterns {
    pub all: PrimaryMap<PatternId, Pattern>,
    by_goal: Vec<[PatternIndex<PatternId>; TYPES]>,
    loads: [Option<FormId>; TYPES],
}

impl Mode {
    pub fn goal(self) -> Goal {
        Goal(Goal::FIRST_FREE.0 + self.index() as u16)
    }
}

impl Pattern {
    /// What the matcher was made from.
    pub fn term<'f>(&self, forms: &'f PrimaryMap<FormId, Form>) -> Option<Cow<'f, Term>> {
        let transfers = &forms[self.form].transfers;
        if let Some(Transfer::Condition(operator)) =
            self.condition.map(|it| &forms[it].transfers[0])
        {
            return combine(&transfers[0], *operator).map(Cow::Owned);
        }
        transfers.iter().find_map(|transfer| match transfer {
            Transfer::Assign(var, term) if self.result == Some(*var) => Some(Cow::Borrowed(term)),
            Transfer::Yield(term) | Transfer::Effect(term) if self.result.is_none() => {
                Some(Cow::Borrowed(term))
            }
            _ => None,
        })
    }
}

impl Patterns {
    pub(crate) fn derive(
        modes: &PrimaryMap<Mode, ModeData>,
        forms: &PrimaryMap<FormId, Form>,
    ) -> Result<Patterns, Diagnostic> {
        let mut patterns = Patterns::default();
        patterns.by_goal.resize_with(usize::from(modes.next_key().goal().0), Default::default);
        // Modes come first, each after those it uses, so that what they can match is known.
        let setters: Vec<(FormId, &Form)> = forms
            .iter()
            .filter(|(_, form)| matches!(form.transfers[..], [Transfer::Flags(..)]))
            .collect();
        for (mode, data) in modes.iter() {
            for &id in &data.alternatives {
                match &forms[id].transfers[..] {
                    [Transfer::Yield(value)] => {
                        patterns.add(forms, mode.goal(), id, value, None, None)?
                    }
                    &[Transfer::Condition(operator)] => {
                        for &(setter, form) in &setters {
                            if let Some(test) = combine(&form.transfers[0], operator) {
                                patterns.add(forms, mode.goal(), setter, &test, None, Some(id))?;
                            }
                        }
                    }
                    _ => {}
                }
            }
        }
        for (id, form) in forms.iter().filter(|(_, form)| !form.traits.steps) {
            // An instruction can be used for one of its effects if the others can be ignored.
            let harmless = |transfer: &&Transfer| {
                matches!(transfer, Transfer::Assign(..) | Transfer::Flags(..))
            };
            let harmful = form.transfers.len() - form.transfers.iter().filter(harmless).count();
            for transfer in &form.transfers {
                match transfer {
                    _ if !form
                        .transfers
                        .iter()
                        .all(|other| other.faults_only_with(&[transfer])) => {}
                    Transfer::Assign(var, value) if harmful == 0 && !is_register(form, value) => {
                        patterns.add(forms, Goal::VALUE, id, value, Some(*var), None)?;
                    }
                    Transfer::Effect(effect) if harmful == 1 => {
                        patterns.add(forms, Goal::EFFECT, id, effect, None, None)?
                    }
                    _ => {}
                }
            }
        }
        Ok(patterns)
    }

    fn add(
        &mut self,
        forms: &PrimaryMap<FormId, Form>,
        goal: Goal,
        id: FormId,
        term: &Term,
        result: Option<Var>,
        condition: Option<FormId>,
    ) -> Result<(), Diagnostic> {
        let form = &forms[id];
        let matcher = self.matcher(form, goal, term);
        let mut pattern = Pattern {
            form: id,
            goal,
            condition,
            result,
            operands: SmallVec::new(),
            literals: SmallVec::new(),
            overwritten: SmallVec::new(),
            may_fault: may_fault(term),
            is_joint: false,
            extends: form.extension().filter(|_| result.is_some()).map(|it| (it.1, it.2)),
            cost: condition.map_or(form.cost, |condition| form.cost + forms[condition].cost),
            matcher: matcher.ok_or_else(|| {
                form.error("this transfer is too large", "move parts of it into modes")
            })?,
        };
        for (var, variable) in form.variables.iter() {
            match variable.role {
                Role::Register { read: false, .. }
                | Role::Temporary
                | Role::Flags
                | Role::Memory => {}
                // Another transfer has an operand that this one does not decide.
                _ if !pattern.matcher.binds(var) => return Ok(()),
                Role::Register { written, .. } => {
                    pattern.operands.push((var, Goal::VALUE));
                    pattern
                        .overwritten
                        .extend((written && !form.template.is_empty()).then_some(var));
                }
                Role::Mode(mode) => pattern.operands.push((var, mode.goal())),
                Role::Constant | Role::Symbol | Role::Label => pattern.literals.push(var),
            }
        }
        let results = form.transfers.iter().filter(|it| matches!(it, Transfer::Assign(..))).count();
        pattern.is_joint = results > 1 && pattern.literals.is_empty();
        if pattern.literals.len() > MAX_LITERALS {
            return Err(form.error(
                &format!("this has more than {MAX_LITERALS} constants, symbols and labels"),
                "move some into modes",
            ));
        }
        if result.is_some()
            && form.template.is_empty()
            && !matches!(pattern.operands[..], [(var, _)] if Some(var) == result)
        {
            return Err(form.error(
                "an instruction with no text must leave its one operand in place",
                "write it like `d <- trunc(d)`",
            ));
        }
        if result.is_some() && term.kind == TermKind::Apply(Verb::Load) {
            self.loads[term.fixed_type() as usize].get_or_insert(id);
        }
        let index = &mut self.by_goal[usize::from(goal.0)][term.fixed_type() as usize];
        index.insert(self.all.next_key(), &pattern.matcher);
        self.all.push(pattern);
        Ok(())
    }

    /// Compiles a term about the variables of `form`, unless it is too large.
    pub(crate) fn matcher(&self, form: &Form, goal: Goal, term: &Term) -> Option<Matcher> {
        let shapes: SmallVec<[Shapes; 8]> =
            form.variables.values().map(|&variable| self.shapes(variable, goal)).collect();
        Matcher::new(term, &shapes, &Typing::default())
    }

    fn shapes(&self, variable: Variable, goal: Goal) -> Shapes {
        match variable.role {
            Role::Constant => Shapes::CONSTANT,
            Role::Symbol => Shapes::SYMBOL,
            // What sets the flags for a condition may use a later mode, which has no patterns yet.
            Role::Mode(mode) if (Goal::FIRST_FREE.0..=mode.goal().0).contains(&goal.0) => {
                Shapes::ANYTHING
            }
            Role::Mode(mode) => self.index(mode.goal(), variable.ty).shapes(),
            _ => Shapes::ANYTHING,
        }
    }

    pub fn index(&self, goal: Goal, ty: Type) -> &PatternIndex<PatternId> {
        &self.by_goal[usize::from(goal.0)][ty as usize]
    }

    /// The first instruction that loads this type into a register.
    pub fn plain_load(&self, ty: Type) -> Option<FormId> {
        self.loads[ty as usize]
    }

    pub fn has_root(&self, verb: Verb) -> bool {
        self.all.values().any(|pattern| pattern.matcher.root == Some(verb))
    }
}

pub(super) fn is_register(form: &Form, term: &Term) -> bool {
    matches!(term.kind, TermKind::Var(var) if matches!(form.variables[var].role, Role::Register { .. }))
}

fn may_fault(term: &Term) -> bool {
    match term.kind {
        TermKind::Apply(Verb::Load) => true,
        TermKind::Apply(Verb::Pure(operator)) if operator.is_division() => true,
        _ => term.args.iter().any(may_fault),
    }
}

/// Davidson's combination of an instruction that sets the flags with a test of them.
pub(super) fn combine(setter: &Transfer, operator: Operator) -> Option<Term> {
    let Transfer::Flags(left, right, only) = setter else { return None };
    let decided = only.as_ref().is_none_or(|only| only.contains(&operator));
    if !decided || !operator.accepts(Type::I1, &[left.fixed_type(), right.fixed_type()]) {
        return None;
    }
    // A truth value differs from zero exactly when it holds.
    if (operator, left.fixed_type(), &right.kind) == (Operator::Ne, Type::I1, &TermKind::Integer(0))
    {
        return Some(left.clone());
    }
    let (kind, args) = (TermKind::Apply(Verb::Pure(operator)), vec![left.clone(), right.clone()]);
    Some(Term { kind, ty: TypeRef::Fixed(Type::I1), args, is_static: false, span: left.span })
}
