//! What a rule's form allows, and what it says of how the rule must be applied.

use rewright_ir::{Diagnostic, Source, Type};
use rewright_terms::{Term, TermKind, TypeRef, Verb};

fn is_effect(term: &Term) -> bool {
    match term.kind {
        TermKind::Apply(_) | TermKind::Library(_) => term.ty == TypeRef::Fixed(Type::Void),
        _ => matches!(term.kind, TermKind::Unused | TermKind::Nothing | TermKind::Then),
    }
}

fn is_write_or_call(term: &Term) -> bool {
    term.verb().is_some_and(|verb| verb.writes() || verb == Verb::Call)
}

/// The operands of each item of `side`, and all that is within them.
fn operands(side: &Term) -> impl Iterator<Item = &Term> {
    side.items().into_iter().flat_map(|item| &item.bare().args).flat_map(Term::walk)
}

/// Checks that effects stand only where they can, and are replaced in kind.
pub(super) fn check_effects(
    source: &Source,
    pattern: &Term,
    replacement: &Term,
) -> Result<(), Diagnostic> {
    let is_exit = matches!(replacement.verb(), Some(Verb::Branch | Verb::Jump));
    let is_single = replacement.kind != TermKind::Then;
    let fits = match pattern.verb() {
        Some(Verb::Branch) => is_exit && is_single,
        Some(Verb::Pure(_) | Verb::Load | Verb::Phi) => is_single,
        None if pattern.view().is_some() => is_single,
        _ if !pattern.items().into_iter().all(is_write_or_call) => {
            let remedy =
                "start it with an operator, a load, a store, a fill, a copy, a call, a phi or a br";
            return Err(source.error(pattern.span, "a rule cannot rewrite this", remedy));
        }
        _ if pattern.ty == TypeRef::Fixed(Type::Void) => {
            is_write_or_call(replacement) || replacement.bare().kind == TermKind::Nothing
        }
        _ => true,
    };
    if !fits {
        let remedy = "replace a value by a value, a br by a br or a jump, and a store by stores, fills, copies, calls or `nothing`";
        return Err(source.error(replacement.span, "this cannot replace the pattern", remedy));
    }
    let is_foreign = |term: &&Term| {
        matches!(term.kind, TermKind::Apply(Verb::Goto | Verb::Call | Verb::CompareSwap))
    };
    let added = operands(replacement).find(|term| is_effect(term));
    if let Some(term) = added.or_else(|| replacement.walk().find(is_foreign)) {
        let remedy = "use a variable of the pattern here";
        return Err(source.error(term.span, "a replacement cannot add an effect", remedy));
    }
    match operands(pattern).find(|term| is_effect(term) && term.verb() == Some(Verb::Call)) {
        Some(call) => {
            let remedy = "match a store, a fill or a copy here";
            Err(source.error(call.span, "what a call leaves in memory is not known", remedy))
        }
        None => Ok(()),
    }
}

/// Checks that all of a rule's `phi`s can be of one block, and that their arms can run on its edges.
pub(super) fn check_joins(
    source: &Source,
    pattern: &Term,
    replacement: &Term,
) -> Result<(), Diagnostic> {
    let is_phi = |term: &&Term| term.kind == TermKind::Apply(Verb::Phi);
    let edges = pattern.walk().find(is_phi).map(|first| first.args.len());
    for (side, is_new) in [(pattern, false), (replacement, true)] {
        for phi in side.walk().filter(is_phi) {
            if edges != Some(phi.args.len()) {
                let remedy = "match a `phi` in the pattern, and give each as many operands as that";
                let cause = "all the `phi`s of a rule are parameters of one block";
                return Err(source.error(phi.span, cause, remedy));
            }
            let is_tied = |term: &&Term| match term.kind {
                TermKind::Apply(Verb::Pure(operator)) => {
                    is_new && operator.is_division() && !term.is_static
                }
                TermKind::Apply(_) | TermKind::Library(_) => true,
                TermKind::NoWrap(_) | TermKind::Text(_) | TermKind::Prefix => is_new,
                _ => false,
            };
            if let Some(term) = phi.args.iter().flat_map(Term::walk).find(is_tied) {
                let remedy = "use variables, constants and operators that cannot fault";
                return Err(source.error(term.span, "this cannot stand in a `phi`", remedy));
            }
        }
    }
    Ok(())
}

pub(super) fn is_same(old: &Term, new: &Term) -> bool {
    let (old, new) = (old.bare(), new.bare());
    (&old.kind, old.ty) == (&new.kind, new.ty)
        && old.args.iter().zip(&new.args).all(|(old, new)| is_same(old, new))
}

/// Whether the replacement has a load that no single load of the pattern stands for. Extraction
/// would never choose it, so it has to be put in place of them.
pub(super) fn makes_new_load(pattern: &Term, replacement: &Term) -> bool {
    fn loads(side: &Term) -> impl Iterator<Item = &Term> {
        side.walk().filter(|term| term.kind == TermKind::Apply(Verb::Load))
    }
    let stands_for = |old: &Term, new: &Term| {
        let address = &old.args[0];
        let is_named = matches!((&address.kind, &new.args[0].kind), (TermKind::Bind(a), TermKind::Var(b)) if a == b);
        match is_named || is_same(address, &new.args[0]) {
            true => old.ty == new.ty || loads(pattern).count() == 1,
            false => old.ty == new.ty && std::ptr::eq(old, pattern.bare()),
        }
    };
    loads(replacement).any(|new| !loads(pattern).any(|old| stands_for(old, new)))
}
