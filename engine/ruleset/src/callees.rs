//! The functions that rules call or ask about, as one module has them.

use crate::{Provenance, Rule, RuleSet};
use rewright_ir::{Function, Globals, Map, MemoryUse, Module, Op, Set, Signature, Symbol};
use rewright_terms::{Callee, FunctionGuard, Term, TermKind};

#[derive(Clone, Debug, Default)]
pub struct Callees {
    /// That of the definition, or else of the module's first call.
    pub signatures: Map<Symbol, Signature>,
    /// Those whose definitions have no call.
    pub leaves: Set<Symbol>,
    /// The functions that patterns call, and that neither the module nor a replacement names.
    absent: Set<String>,
}

/// What a call may do to memory, and whether it may fail to return.
type Effects = (MemoryUse, bool);

impl Rule {
    fn made_calls(&self) -> impl Iterator<Item = &Callee> {
        self.is_of_instructions
            .then(|| self.replacement.walk())
            .into_iter()
            .flatten()
            .filter_map(Term::callee)
    }

    fn asked_leaves(&self) -> impl Iterator<Item = &str> {
        self.guards.iter().flat_map(Term::walk).filter_map(|term| match &term.kind {
            TermKind::Function(FunctionGuard::CallsNothing(name)) => Some(name.as_str()),
            _ => None,
        })
    }
}

impl RuleSet {
    /// The functions that replacements call.
    pub fn library_functions(&self) -> impl Iterator<Item = &str> {
        self.rules.values().flat_map(Rule::made_calls).map(|callee| callee.name.as_str())
    }

    /// Declares those in `module`, since functions are rewritten in parallel and cannot add symbols.
    pub fn declare_callees(&self, module: &mut Module) -> Callees {
        let Module { globals, functions } = module;
        let directed = || self.rules.values().filter(|rule| rule.is_of_instructions);
        // The calls that stand for operators follow the convention of libgcc, whatever the module has.
        let of_source = directed().filter(|it| it.is_ordered || it.provenance == Provenance::User);
        let made = of_source.flat_map(Rule::made_calls).map(|callee| callee.name.as_str());
        let names = made.chain(directed().flat_map(Rule::asked_leaves));
        let mut callees =
            Callees::new(&names.filter_map(|it| globals.find(it)).collect(), functions);
        let inherited = self.inherited_effects(globals);
        for name in self.library_functions() {
            let symbol = globals.declare(name);
            if let Some(&(memory, may_not_return)) = inherited.get(name) {
                let behaviour = &mut globals.symbols[symbol].behaviour;
                (behaviour.memory, behaviour.always_returns) = (memory, !may_not_return);
            }
        }
        let matched = directed().flat_map(Rule::matched_calls);
        callees.absent =
            matched.filter(|it| globals.find(it).is_none()).map(str::to_owned).collect();
        callees
    }

    /// A builtin that only rules bring in does no more than the calls that it stands for.
    fn inherited_effects(&self, globals: &Globals) -> Map<&str, Effects> {
        let has_leaves = |rule: &&Rule| rule.asked_leaves().all(|name| globals.defines(name));
        let rules = self.rules.values().filter(|it| it.is_of_instructions).filter(has_leaves);
        let mut new: Vec<(&Rule, &Callee)> =
            rules.flat_map(|rule| rule.made_calls().map(move |made| (rule, made))).collect();
        new.retain(|(_, made)| globals.find(&made.name).is_none());
        let (mut all, mut has_changed) = (Map::<&str, Effects>::default(), true);
        while std::mem::take(&mut has_changed) {
            for &(rule, made) in &new {
                let is_heir = made.is_builtin && rule.replacement.kind != TermKind::Then;
                let effects = match rule.pattern.callee().filter(|_| is_heir) {
                    None => (MemoryUse::Writes, true),
                    Some(old) if let Some(symbol) = globals.find(&old.name) => {
                        let behaviour = globals.symbols[symbol].behaviour;
                        (behaviour.memory, !behaviour.always_returns)
                    }
                    Some(old) if let Some(&effects) = all.get(old.name.as_str()) => effects,
                    Some(_) => continue,
                };
                let known = all.get(made.name.as_str()).copied().unwrap_or(effects);
                let joined = (known.0.max(effects.0), known.1 || effects.1);
                has_changed |= all.insert(&made.name, joined) != Some(joined);
            }
        }
        all
    }
}

impl Callees {
    /// False only if the module will never have a call of a function that some pattern calls.
    pub fn may_call(&self, name: &str) -> bool {
        !self.absent.contains(name)
    }

    fn new(wanted: &Set<Symbol>, functions: &[Function]) -> Callees {
        let mut callees = Callees::default();
        for function in functions.iter().filter(|_| !wanted.is_empty()) {
            let mut is_leaf = true;
            for (_, inst) in function.insts() {
                let Op::Call(call) = function[inst].op else { continue };
                is_leaf = false;
                if let Some(callee) = function.callee(inst).filter(|it| wanted.contains(it)) {
                    callees
                        .signatures
                        .entry(callee)
                        .or_insert_with(|| function.calls[call].clone());
                }
            }
            if wanted.contains(&function.symbol) {
                callees.signatures.insert(function.symbol, function.signature.clone());
                callees.leaves.extend(is_leaf.then_some(function.symbol));
            }
        }
        callees
    }
}
