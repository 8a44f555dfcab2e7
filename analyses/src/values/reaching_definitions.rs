//! Reaching definitions: which assignment reaches each block, and where that takes a block parameter.

use crate::containers::lists::Lists;
use crate::control_flow::frontiers::Frontiers;
use crate::{Cfg, Dominators};
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, entity_impl};
use rewright_ir::{Block, Set, Value};

/// Something that is assigned more than once, and is to be put in SSA form.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(u32);
entity_impl!(Variable, "variable");

/// A block in which a variable is assigned, or at which its assignments meet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(u32);
entity_impl!(Site, "site");

/// What a variable holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reaching {
    Nothing,
    Assigned(Value),
    /// The parameter that one of [`Definitions::merges`] calls for.
    Merged(Site),
}

#[derive(Clone, Copy)]
struct SiteData {
    variable: Variable,
    block: Block,
    merges: bool,
    assigned: Option<Value>,
}

pub struct Definitions<'a> {
    dominators: &'a Dominators,
    sites: PrimaryMap<Site, SiteData>,
    /// The nearest dominating site of the blocks from each preorder number on.
    nearest: Lists<Variable, (u32, Option<Site>)>,
    merges: Lists<Block, (Site, Variable)>,
}

impl<'a> Definitions<'a> {
    /// `assigned` lists the last value that each block gives to a variable, and `read` the blocks
    /// that read one before they assign it. There are `count` variables.
    pub fn new(
        cfg: &Cfg,
        dominators: &'a Dominators,
        count: usize,
        assigned: &[(Variable, (Block, Value))],
        read: &[(Variable, Block)],
    ) -> Definitions<'a> {
        let _timer = crate::clock::start("reaching");
        let (assignments, readers) = (Lists::new(count, assigned), Lists::new(count, read));
        let mut frontiers = Frontiers::new(cfg, dominators);
        let (mut sites, mut nearest) = (PrimaryMap::new(), Vec::new());
        for variable in
            (0..count).map(Variable::new).filter(|&variable| !readers[variable].is_empty())
        {
            let assignments = &assignments[variable];
            let joins = match *assignments {
                [(only, _)]
                    if readers[variable]
                        .iter()
                        .all(|&reader| reader != only && dominators.dominates(only, reader)) =>
                {
                    Vec::new()
                }
                _ => candidate_merges(cfg, &mut frontiers, assignments, &readers[variable]),
            };
            let site = |block, assigned: Option<Value>| SiteData {
                variable,
                block,
                merges: assigned.is_none(),
                assigned,
            };
            let mut own: Vec<_> = joins.into_iter().map(|join| site(join, None)).collect();
            own.extend(assignments.iter().map(|&(block, value)| site(block, Some(value))));
            index_sites(dominators, own, &mut sites, &mut nearest);
        }
        let nearest = Lists::new(count, &nearest);
        let mut definitions =
            Definitions { dominators, sites, nearest, merges: Lists::new(0, &[]) };
        definitions.merges = Lists::new(cfg.block_count(), &definitions.live_merges(cfg, read));
        definitions
    }

    fn live_merges(&self, cfg: &Cfg, read: &[(Variable, Block)]) -> Vec<(Block, (Site, Variable))> {
        let mut live = EntitySet::new();
        let mut pending: Vec<Reaching> =
            read.iter().map(|&(variable, block)| self.entering(variable, block)).collect();
        while let Some(reaching) = pending.pop() {
            if let Reaching::Merged(site) = reaching
                && live.insert(site)
            {
                let SiteData { variable, block, .. } = self.sites[site];
                pending
                    .extend(cfg.predecessors(block).iter().map(|&it| self.leaving(variable, it)));
            }
        }
        live.iter()
            .map(|site| (self.sites[site].block, (site, self.sites[site].variable)))
            .collect()
    }

    /// The parameters that `block` must gain.
    pub fn merges(&self, block: Block) -> &[(Site, Variable)] {
        &self.merges[block]
    }

    pub fn entering(&self, variable: Variable, block: Block) -> Reaching {
        match self.site(variable, block) {
            Some(site) if self.sites[site].block == block && self.sites[site].merges => {
                Reaching::Merged(site)
            }
            _ => self
                .dominators
                .immediate(block)
                .map_or(Reaching::Nothing, |above| self.leaving(variable, above)),
        }
    }

    pub fn leaving(&self, variable: Variable, block: Block) -> Reaching {
        let Some(site) = self.site(variable, block) else { return Reaching::Nothing };
        self.sites[site].assigned.map_or(Reaching::Merged(site), Reaching::Assigned)
    }

    fn site(&self, variable: Variable, block: Block) -> Option<Site> {
        let (nearest, place) = (&self.nearest[variable], self.dominators.preorder(block));
        nearest[..nearest.partition_point(|entry| entry.0 <= place)].last()?.1
    }
}

/// Joins that include all where a variable's assignments meet and are read later. The iterated
/// frontier is the sharper answer, but a short-lived variable in a long function may have a vast
/// one, so the joins that it is live into are taken if those are much quicker to find.
fn candidate_merges(
    cfg: &Cfg,
    frontiers: &mut Frontiers<'_>,
    assignments: &[(Block, Value)],
    readers: &[Block],
) -> Vec<Block> {
    let assigning: Vec<Block> = assignments.iter().map(|assignment| assignment.0).collect();
    let mut budget = 32;
    loop {
        let joins = frontiers.iterated(&assigning, 8 * budget);
        if let Some(joins) = joins.or_else(|| live_joins(cfg, &assigning, readers, budget)) {
            return joins;
        }
        budget *= 4;
    }
}

/// The joins from which a reader can be reached with no assignment between, unless finding them
/// takes more than `budget` edges.
fn live_joins(
    cfg: &Cfg,
    assigning: &[Block],
    readers: &[Block],
    mut budget: usize,
) -> Option<Vec<Block>> {
    let mut settled: Set<Block> = assigning.iter().chain(readers).copied().collect();
    let (mut pending, mut joins) = (readers.to_vec(), Vec::new());
    while let Some(block) = pending.pop() {
        let predecessors = cfg.predecessors(block);
        budget = budget.checked_sub(predecessors.len())?;
        joins.extend((predecessors.len() > 1).then_some(block));
        pending.extend(predecessors.iter().filter(|&&before| settled.insert(before)));
    }
    Some(joins)
}

/// Adds the sites of one variable, and records where each becomes the nearest.
fn index_sites(
    dominators: &Dominators,
    mut own: Vec<SiteData>,
    sites: &mut PrimaryMap<Site, SiteData>,
    nearest: &mut Vec<(Variable, (u32, Option<Site>))>,
) {
    let Some(&SiteData { variable, .. }) = own.first() else { return };
    own.sort_unstable_by_key(|site| (dominators.preorder(site.block), site.merges));
    own.dedup_by(|merge, kept| {
        kept.merges |= merge.block == kept.block;
        merge.block == kept.block
    });
    let mut open: Vec<(u32, Site)> = Vec::new();
    for data in own.into_iter().map(Some).chain([None]) {
        let subtree = data.map_or(u32::MAX..u32::MAX, |data| dominators.subtree(data.block));
        while let Some((end, _)) = open.pop_if(|outer| outer.0 <= subtree.start) {
            nearest.push((variable, (end, open.last().map(|outer| outer.1))));
        }
        if let Some(site) = data.map(|data| sites.push(data)) {
            nearest.push((variable, (subtree.start, Some(site))));
            open.push((subtree.end, site));
        }
    }
}
