//! What rewriting calls as it goes. Each hook returns at once unless a trace is being kept.

use super::spell::Speller;
use super::{Application, Applied, Describe, Site, Tracer, Tracing, decisions, miss};
use crate::egraph::{Flow, Graph};
use crate::extract::Cover;
use egg::Id;
use rewright_ir::{Function, Location};
use rewright_ruleset::{Plan, RuleId, RuleIndex};
use rewright_terms::Terms;
use std::time::Instant;

impl Tracer {
    #[inline]
    pub(super) fn recording(&mut self) -> Option<&mut Tracing> {
        self.0.as_deref_mut().filter(|tracing| tracing.wish.applications)
    }

    #[inline]
    pub(crate) fn is_recording(&self) -> bool {
        self.0.as_ref().is_some_and(|tracing| tracing.wish.applications)
    }

    /// Whether the near misses of some rule are wanted.
    #[inline]
    pub(crate) fn suspects_any(&self) -> bool {
        self.0.as_ref().is_some_and(|tracing| !tracing.wish.suspects.is_empty())
    }

    /// The time, if rules are being timed.
    #[inline]
    pub fn clock(&self) -> Option<Instant> {
        self.0.as_ref().filter(|tracing| tracing.wish.times).map(|_| Instant::now())
    }

    /// Puts the time since [`Tracer::clock`] down to `rule`.
    #[inline]
    pub fn charge(&mut self, rule: RuleId, start: Option<Instant>) {
        if let (Some(start), Some(tracing)) = (start, &mut self.0) {
            *tracing.trace.times.entry(rule).or_default() += start.elapsed();
        }
    }

    /// A pattern has matched, and its guards are about to be tried.
    #[inline]
    pub(crate) fn sighted(&mut self, applied: impl FnOnce() -> Vec<Applied>) {
        if let Some(tracing) = self.recording() {
            tracing.sighted = applied();
        }
    }

    /// Whether the match whose turn it is may be applied.
    #[inline]
    pub(crate) fn admits(&mut self, rule: RuleId) -> bool {
        let Some(tracing) = &mut self.0 else { return true };
        tracing.lineage.advance();
        let Some(gate) = &tracing.wish.gate else { return true };
        if gate.withheld.contains(&rule) {
            return false;
        }
        tracing.ordinal = gate.number(rule);
        tracing.ordinal.is_none_or(|ordinal| ordinal <= gate.limit)
    }

    /// The match whose turn it is has no budget left.
    #[inline]
    pub(crate) fn skipped(&mut self) {
        if let Some(tracing) = &mut self.0 {
            tracing.lineage.advance();
        }
    }

    /// `graph` has just been made from `function`.
    #[inline]
    pub fn entered(&mut self, function: &Function, graph: &Graph<'_>) {
        if let Some(tracing) = self.recording() {
            tracing.lineage.enter(function, graph);
        }
    }

    /// The match last sighted will have its turn once the search is over.
    #[inline]
    pub(crate) fn queued(&mut self, graph: &Graph<'_>) {
        if let Some(tracing) = self.recording() {
            tracing.lineage.queue(graph, std::mem::take(&mut tracing.sighted));
        }
    }

    /// The match whose turn it is has given the class `built`, which has yet to be joined.
    #[inline]
    pub(crate) fn built(&mut self, graph: &Graph<'_>, rule: RuleId, plan: &Plan<'_>, built: Id) {
        if let Some(Tracing { trace, lineage, ordinal, .. }) = self.recording() {
            let made = lineage.record(graph, rule, plan, built, trace.applications.next_key());
            trace.applications.extend(made.map(|made| Application { ordinal: *ordinal, ..made }));
        }
    }

    /// Saturation is over.
    #[inline]
    pub(crate) fn saturated(&mut self, graph: &Graph<'_>, rules: &RuleIndex<'_>) {
        if let Some(tracing) = self.recording() {
            miss::in_graph(tracing, graph, rules);
        }
    }

    /// Greedy rewriting is about to look for a rule that matches `root`.
    #[inline]
    pub(crate) fn reached<T: Terms>(
        &mut self,
        terms: &T,
        rules: &RuleIndex<'_>,
        root: Applied,
        location: Location,
        (site, obstacle): (&dyn Fn(Id) -> Option<Site>, miss::Obstacle<'_>),
    ) {
        if let Some(Tracing { wish, trace, .. }) = self.recording() {
            let speller = Speller { terms, site };
            for &rule in &wish.suspects {
                miss::keep(
                    trace,
                    miss::nearest(&speller, rules.set, rule, root, location, obstacle),
                );
            }
        }
    }

    /// The match last sighted is about to be replaced by `plan`.
    #[inline]
    pub(crate) fn replaced<T: Terms>(
        &mut self,
        terms: &T,
        rule: RuleId,
        plan: &Plan<'_>,
        location: Location,
        site: &dyn Fn(Id) -> Option<Site>,
    ) {
        let Some(Tracing { trace, sighted, ordinal, .. }) = self.recording() else { return };
        let speller = Speller { terms, site };
        let inputs = sighted[1..].iter().filter_map(|inner| site(inner.class));
        let application = trace.applications.push(Application {
            rule,
            location,
            before: speller.matched(sighted),
            after: speller.plan(plan),
            class: None,
            ordinal: *ordinal,
            premises: Vec::new(),
            inputs: inputs.map(|site| site.location).collect(),
        });
        trace.uses.push((location, application));
    }

    /// Extraction has chosen `cover`, which is left as it is. This gives the rules that it chose.
    #[inline]
    pub(crate) fn extracted<D: Describe>(
        &mut self,
        function: &Function,
        graph: &Graph<'_>,
        flow: &Flow,
        tiler: &D,
        cover: &mut Cover<D::Tile>,
    ) -> Vec<RuleId> {
        let tracing = self.recording().filter(|tracing| tracing.wish.decisions);
        let review = |tracing| decisions::review(tracing, function, graph, flow, tiler, cover);
        tracing.map(review).into_iter().flatten().collect()
    }
}
