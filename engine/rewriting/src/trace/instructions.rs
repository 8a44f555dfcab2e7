//! How near the patterns of an instruction came to matching.

use super::lineage::{Lineage, id_of};
use super::miss::{MATCHED, Reason, mismatch, quote};
use super::spell::Speller;
use crate::applied::Applied;
use crate::egraph::Graph;
use rewright_ir::{Location, Source};
use rewright_terms::{Matcher, Term};
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// One pattern of an instruction.
pub struct Sought<'a> {
    pub term: Cow<'a, Term>,
    /// That of `term`, and then those of its other spellings.
    pub matchers: Vec<&'a Matcher>,
    pub guards: &'a [Term],
    pub source: &'a Source,
}

#[derive(Clone, Debug)]
pub struct InstructionMiss {
    pub location: Location,
    /// The term at which the pattern was tried.
    pub subject: String,
    pub reason: Reason,
    /// Greater for a nearer miss.
    pub progress: u32,
}

/// The nearest that any of `patterns` comes at each location.
pub(super) fn nearest(
    speller: &Speller<'_, Graph<'_>>,
    lineage: &Lineage,
    patterns: &[Sought<'_>],
) -> Vec<InstructionMiss> {
    let graph = speller.terms;
    let mut misses: BTreeMap<u32, InstructionMiss> = BTreeMap::new();
    for class in graph.classes().filter(|_| !patterns.is_empty()) {
        for node in graph.useful_nodes(class) {
            let Some(verb) = node.verb() else { continue };
            let (root, location) =
                (Applied { verb, class, operands: node.operands }, lineage.location(id_of(node)));
            let attempts = patterns.iter().flat_map(|pattern| attempts(speller, pattern, root));
            let Some((progress, reason, matched)) = attempts.min_by_key(|it| Reverse(it.0)) else {
                continue;
            };
            if misses.get(&location.as_u32()).is_none_or(|best| best.progress < progress) {
                let subject = speller.matched(&matched);
                misses.insert(
                    location.as_u32(),
                    InstructionMiss { location, subject, reason, progress },
                );
            }
        }
    }
    misses.into_values().collect()
}

fn attempts(
    speller: &Speller<'_, Graph<'_>>,
    pattern: &Sought<'_>,
    root: Applied,
) -> Vec<(u32, Reason, Vec<Applied>)> {
    let (graph, [a, b, c], mut all) = (speller.terms, root.operands, Vec::new());
    for (index, matcher) in pattern.matchers.iter().enumerate() {
        let orders = [(Some(root.verb), [a, b, c]), (root.verb.swapped(), [b, a, c])];
        for (_, operands) in orders.into_iter().filter(|it| it.0.is_some() && it.0 == matcher.root)
        {
            let _ = matcher.search(graph, root.class, operands, &mut |found| {
                let (hurdles, reason) = match pattern.guards.iter().find(|it| !it.holds(&found)) {
                    Some(guard) => {
                        let guard = quote(pattern.source, guard);
                        (0, Reason::Guard { guard, bindings: String::new() })
                    }
                    None => (1, Reason::Matches { replacement: String::new() }),
                };
                all.push((MATCHED + hurdles, reason, Applied::all(&found)));
                ControlFlow::Continue(())
            });
            // Only the pattern as it is written can be quoted.
            if index == 0
                && let Some((progress, reason)) = mismatch(
                    speller,
                    (matcher, &pattern.term, pattern.source),
                    root.class,
                    operands,
                )
            {
                all.push((progress, reason, vec![root]));
            }
        }
    }
    all
}
