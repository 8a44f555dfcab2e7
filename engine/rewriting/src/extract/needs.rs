//! Walking the dominator tree to find each need and the tiles that are valid where it arises.

use super::local::{Local, Progress};
use super::{Candidate, Cover, Goal, Need, NeedData, Offer, Position, Tiler, Uncovered};
use crate::egraph::{Flow, Graph};
use cranelift_entity::packed_option::PackedOption;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use egg::Id;
use rewright_ir::{AccessKind, Block, Function, Map, Op, Type, Value};
use smallvec::SmallVec;
use std::ops::Range;

/// How deep a term may go before it reaches values that the source has.
const MAX_DEPTH: usize = 64;

/// After this many attempts at one place, a need that fails is not tried again there.
const PATIENCE: u32 = 500;

/// How many offers may be weighed in any function, and how many more for each place in it.
const BASE_OFFERS: usize = 20_000;
const OFFERS_PER_PLACE: usize = 48;

/// What it costs to use a value that the source had finished with: enough only to break a tie.
const LENGTHENING_COST: f32 = 0.02;

/// Estimates add up along paths, so they grow exponentially where values are shared. One beyond this
/// is taken as paid, to keep the rest precise.
const MAX_ESTIMATE: f64 = 1e9;

/// An instruction with several results, and the classes of its operands.
type Joint = (u32, SmallVec<[Id; 3]>);

/// An offer whose operands can be met.
struct Valid {
    offer: usize,
    /// Where the needs that meet them are in [`Gatherer::met`].
    needs: Range<usize>,
    /// The need for which its instruction has been chosen already, if that has several results.
    other_result: PackedOption<Need>,
}

/// How much a need matters. Once the budget is spent, this decides whether it is still looked into.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Urgency {
    /// The source has it, or its user has found no other way.
    Required,
    /// A required need could use it. It may still be a mode, or a value that is rematerialized.
    Direct,
    /// It may only be a mode or a leaf.
    Remote,
}

enum Visit {
    Enter(Block),
    /// Forget the anchors made since this many were known.
    Leave(usize),
}

struct Gatherer<'a, T: Tiler> {
    function: &'a Function,
    flow: &'a Flow,
    tiler: &'a T,
    cover: Cover<T::Tile>,
    roots: Vec<Need>,
    position: Position<'a>,
    block: Block,
    /// How often the source uses each class.
    uses: Vec<u32>,
    /// The anchored or given need of each class, if one dominates the position.
    anchored: Vec<PackedOption<Need>>,
    anchored_classes: Vec<Id>,
    local: Local,
    /// The outermost local need that has been asked for while under way, since this was last reset.
    circled: usize,
    /// How each rematerialized class was met before, and at what weight. It is the same everywhere.
    precedents: Map<(Id, Goal), (Need, f32)>,
    depth: usize,
    attempts: u32,
    spare_offers: usize,
    /// How often a need has been turned down for lack of budget.
    refusals: u64,
    /// Three stacks, with a frame for each need that is under way.
    offers: Vec<Offer<T::Tile>>,
    valid: Vec<Valid>,
    met: Vec<Need>,
    /// For an instruction that could not be computed, the first one that it rests on that could not.
    failures: Map<Value, Value>,
    /// The last anchored need whose first choice is each instruction with several results.
    joints: Map<Joint, Need>,
}

/// The needs of `function`, with a first choice for each, and those that the skeleton itself has.
pub(super) fn gather<'a, T: Tiler>(
    function: &'a Function,
    graph: &'a Graph<'a>,
    flow: &'a Flow,
    tiler: &'a T,
) -> Result<(Cover<T::Tile>, Vec<Need>), Uncovered> {
    let size = function.values.len();
    let cover = Cover {
        needs: PrimaryMap::with_capacity(4 * size),
        candidates: Vec::with_capacity(8 * size),
        operands: Vec::with_capacity(12 * size),
        values: rewright_ir::table(size),
        inst_needs: rewright_ir::table(size),
        exit_needs: rewright_ir::table(function.blocks.len()),
        is_curtailed: false,
    };
    let position = Position {
        graph,
        inst: None,
        ordinal: 0,
        loop_depth: 0,
        last_uses: vec![0; graph.size()],
        loads: Map::default(),
        division: None,
    };
    let mut gatherer = Gatherer {
        function,
        flow,
        tiler,
        cover,
        roots: Vec::new(),
        position,
        block: function.entry(),
        uses: vec![0; graph.size()],
        anchored: vec![None.into(); graph.size()],
        anchored_classes: Vec::new(),
        local: Local::new(graph.size()),
        circled: usize::MAX,
        precedents: Map::default(),
        depth: 0,
        attempts: 0,
        spare_offers: BASE_OFFERS,
        refusals: 0,
        offers: Vec::new(),
        valid: Vec::new(),
        met: Vec::new(),
        failures: Map::default(),
        joints: Map::default(),
    };
    let first_ordinals = gatherer.count_uses();
    let mut visits = vec![Visit::Enter(function.entry())];
    while let Some(visit) = visits.pop() {
        match visit {
            Visit::Enter(block) => {
                visits.push(Visit::Leave(gatherer.anchored_classes.len()));
                visits.extend(
                    flow.dominators.children(block).iter().rev().copied().map(Visit::Enter),
                );
                gatherer.position.ordinal = first_ordinals[block];
                gatherer.visit_block(block)?;
            }
            Visit::Leave(count) => {
                for class in gatherer.anchored_classes.drain(count..) {
                    gatherer.anchored[usize::from(class)] = None.into();
                }
            }
        }
    }
    gatherer.cover.is_curtailed = gatherer.refusals > 0;
    Ok((gatherer.cover, gatherer.roots))
}

impl<T: Tiler> Gatherer<'_, T> {
    /// Notes how often and how late each class is used, and gives the ordinal before each block.
    fn count_uses(&mut self) -> SecondaryMap<Block, u32> {
        let graph = self.position.graph;
        let mut first_ordinals = rewright_ir::table(self.function.blocks.len());
        let mut counted = vec![None; graph.size()];
        let mut ordinal = 0;
        let mut note = |value: Value, ordinal: u32, block: Block, counts: bool| {
            let class = usize::from(graph.class(value));
            self.uses[class] += u32::from(counts);
            // A use after the value's loop does not keep it alive on the way round.
            if self.flow.loops.depth(block) >= graph.facts(Id::from(class)).depth {
                self.position.last_uses[class] = ordinal;
            }
        };
        for (block, data) in self.function.blocks.iter() {
            first_ordinals[block] = ordinal;
            for &inst in &data.insts {
                ordinal += 1;
                // An instruction that repeats one above it will vanish, and its uses with it.
                let repeats = floats(self.function[inst].op) && {
                    let earlier = counted[usize::from(graph.class(inst))].replace(block);
                    earlier.is_some_and(|earlier| self.flow.dominators.dominates(earlier, block))
                };
                self.function[inst]
                    .args
                    .iter()
                    .for_each(|&arg| note(arg, ordinal, block, !repeats));
            }
            ordinal += 1;
            data.terminator.uses().for_each(|arg| note(arg, ordinal, block, true));
        }
        first_ordinals
    }

    fn visit_block(&mut self, block: Block) -> Result<(), Uncovered> {
        let (function, graph) = (self.function, self.position.graph);
        self.block = block;
        self.position.loop_depth = self.flow.loops.depth(block);
        self.forget_loads();
        for &param in &function[block].params {
            self.give(param);
        }
        for &inst in &function[block].insts {
            self.advance(Some(inst));
            self.visit_inst(inst)?;
        }
        self.advance(None);
        let terminator = &function[block].terminator;
        let uses: SmallVec<[Value; 8]> = terminator.uses().collect();
        let covered = if graph.exit(block).is_some() { terminator.args.len() } else { 0 };
        self.cover.exit_needs[block] = self.require(None, graph.exit(block), &uses, covered)?;
        Ok(())
    }

    fn advance(&mut self, inst: Option<Value>) {
        self.position.inst = inst;
        self.position.ordinal += 1;
        self.position.division = None;
        self.local.clear();
        self.attempts = 0;
        self.spare_offers += OFFERS_PER_PLACE;
    }

    fn forget_loads(&mut self) {
        // Clearing costs as much as the table has ever held.
        self.position.loads.clear();
        self.position.loads.shrink_to(64);
    }

    fn visit_inst(&mut self, inst: Value) -> Result<(), Uncovered> {
        let (data, graph) = (&self.function[inst], self.position.graph);
        match data.op {
            Op::Load(_) => {
                let key = (graph.operand(self.function, data.args[0]), graph.memory(inst));
                let widest = self.position.loads.entry(key).or_insert((inst, 0));
                if data.ty.bytes() >= widest.1 {
                    *widest = (inst, data.ty.bytes());
                }
            }
            Op::Pure(operator) if operator.is_division() => {
                let operands = [0, 1].map(|index| graph.operand(self.function, data.args[index]));
                self.position.division = Some((operator, operands));
            }
            _ => {}
        }
        if floats(data.op) {
            self.anchor(inst);
            return Ok(());
        }
        let covered = match (graph.effect(inst), data.op) {
            (Some(_), Op::Call(_)) => 1,
            (Some(_), _) | (_, Op::Result(_)) => data.args.len(),
            (None, _) => 0,
        };
        self.cover.inst_needs[inst] =
            self.require(Some(inst), graph.effect(inst), &data.args, covered)?;
        if data.ty != Type::Void {
            self.give(inst);
        }
        if data.op.has_effect() {
            self.forget_loads();
        }
        Ok(())
    }

    /// Meets the needs of a skeleton instruction, whose effect stands for its first `covered` uses.
    fn require(
        &mut self,
        inst: Option<Value>,
        effect: Option<Id>,
        uses: &[Value],
        covered: usize,
    ) -> Result<(u32, u32), Uncovered> {
        let graph = self.position.graph;
        let wanted = effect.map(|class| (class, Goal::EFFECT)).into_iter();
        let wanted =
            wanted.chain(uses[covered..].iter().map(|&arg| (graph.class(arg), Goal::VALUE)));
        let needs: Option<SmallVec<[Need; 8]>> =
            wanted.map(|(class, goal)| self.need(class, goal, Urgency::Required)).collect();
        let Some(needs) = needs else {
            return Err(Uncovered { block: self.block, inst: self.culprit(uses).or(inst) });
        };
        self.roots.extend_from_slice(&needs);
        let start = self.cover.operands.len() as u32;
        self.cover.operands.extend(needs);
        Ok((start, self.cover.operands.len() as u32))
    }

    fn culprit(&self, uses: &[Value]) -> Option<Value> {
        uses.iter().find_map(|arg| self.failures.get(arg)).copied()
    }

    fn give(&mut self, value: Value) {
        let class = self.position.graph.class(value);
        if self.position.graph.leaf(class).is_none() {
            let data = NeedData {
                class,
                anchor: value.into(),
                candidates: 0..0,
                chosen: 0,
                users: 0,
                estimate: 0.0,
            };
            let need = self.cover.needs.push(data);
            self.keep(class, need);
        }
    }

    fn anchor(&mut self, inst: Value) {
        let class = self.position.graph.class(inst);
        if self.anchored[usize::from(class)].is_some()
            || self.tiler.rematerializes(self.position.graph, class)
        {
            return;
        }
        self.local.begin(class, Goal::VALUE);
        match self.create(class, Goal::VALUE, Some(inst), Urgency::Required) {
            Some(need) => {
                self.cover.values[inst] = need.into();
                self.keep(class, need);
            }
            None => {
                let culprit = self.culprit(&self.function[inst].args).unwrap_or(inst);
                self.failures.insert(inst, culprit);
            }
        }
    }

    fn keep(&mut self, class: Id, need: Need) {
        if self.anchored[usize::from(class)].is_none() {
            self.anchored[usize::from(class)] = need.into();
            self.anchored_classes.push(class);
        }
    }

    fn need(&mut self, class: Id, goal: Goal, urgency: Urgency) -> Option<Need> {
        if let (Goal::VALUE, Some(need)) = (goal, self.anchored[usize::from(class)].expand()) {
            return Some(need);
        }
        match self.local.find(class, goal) {
            Some((_, Progress::Done(need))) => return need,
            Some((index, Progress::UnderWay)) => {
                self.circled = self.circled.min(index);
                return None;
            }
            Some((_, Progress::Curtailed)) if urgency != Urgency::Required => return self.refuse(),
            _ if self.depth == MAX_DEPTH => {
                self.circled = 0;
                return None;
            }
            _ => {}
        }
        let graph = self.position.graph;
        let is_ground = self.tiler.rematerializes(graph, class);
        let weight =
            |gatherer: &Self| gatherer.tiler.weight(graph, gatherer.flow, gatherer.block, class);
        let is_always_affordable = || match urgency {
            _ if goal != Goal::VALUE => true,
            Urgency::Required => true,
            Urgency::Direct => is_ground,
            Urgency::Remote => graph.leaf(class).is_some(),
        };
        if self.spare_offers == 0 && !is_always_affordable() {
            return self.refuse();
        }
        let index = self.local.begin(class, goal);
        if let Some(&(precedent, then)) =
            is_ground.then(|| self.precedents.get(&(class, goal))).flatten()
        {
            let need = self.cover.repeat(precedent, weight(self) / then);
            self.local.end(index, Progress::Done(Some(need)));
            return Some(need);
        }
        let circled_before = std::mem::replace(&mut self.circled, usize::MAX);
        let refusals_before = self.refusals;
        let need = self.create(class, goal, None, urgency);
        // What was kept from using a need that is still under way may fare better for another user.
        let (is_final, is_complete) = (self.circled >= index, self.refusals == refusals_before);
        self.circled = self.circled.min(circled_before);
        let progress = match need {
            None if !is_complete && urgency != Urgency::Required => Progress::Curtailed,
            None if !is_final && self.attempts < PATIENCE => Progress::Open,
            _ => Progress::Done(need),
        };
        self.local.end(index, progress);
        if let Some(need) = need
            && is_final
            && is_complete
            && is_ground
            && self.cover.stands_alone(need)
        {
            self.precedents.insert((class, goal), (need, weight(self)));
        }
        need
    }

    fn refuse(&mut self) -> Option<Need> {
        self.refusals += 1;
        None
    }

    /// Adds the offer to the valid ones if its operands can be met, and says whether they can.
    fn try_offer(&mut self, offer: usize, urgency: Urgency) -> bool {
        let (start, count) = (self.met.len(), self.offers[offer].operands.len());
        for index in 0..count {
            let (class, goal) = self.offers[offer].operands[index];
            let Some(need) = self.need(class, goal, urgency) else {
                self.met.truncate(start);
                return false;
            };
            self.met.push(need);
        }
        self.valid.push(Valid { offer, needs: start..start + count, other_result: None.into() });
        true
    }

    /// Finds the valid `offers` for a need. If it is required, there is one whatever the budget.
    fn try_offers(&mut self, offers: Range<usize>, goal: Goal, urgency: Urgency) {
        let of_operands = match urgency {
            Urgency::Required => Urgency::Direct,
            _ if goal == Goal::VALUE => Urgency::Remote,
            of_mode => of_mode,
        };
        let (refusals_before, mut is_met) = (self.refusals, false);
        for offer in offers.clone() {
            is_met |= self.try_offer(offer, of_operands);
        }
        if !is_met && urgency == Urgency::Required && self.refusals > refusals_before {
            // The oldest classes are the nearest to the source.
            let mut offers: Vec<usize> = offers.collect();
            offers.sort_by_key(|&index| self.offers[index].operands.iter().map(|one| one.0).max());
            _ = offers.into_iter().any(|offer| self.try_offer(offer, urgency));
        }
    }

    fn create(
        &mut self,
        class: Id,
        goal: Goal,
        anchor: Option<Value>,
        urgency: Urgency,
    ) -> Option<Need> {
        self.attempts += 1;
        let (first_offer, first_valid, first_met) =
            (self.offers.len(), self.valid.len(), self.met.len());
        self.tiler.offer(&self.position, class, goal, &mut self.offers);
        let offers = first_offer..self.offers.len();
        self.spare_offers = self.spare_offers.saturating_sub(offers.len().max(1));
        self.depth += 1;
        self.try_offers(offers, goal, urgency);
        self.depth -= 1;
        let mut joints: Vec<(usize, Joint)> = Vec::new();
        for index in first_valid..self.valid.len() {
            let Some(joint) = self.joint(&self.valid[index]) else { continue };
            match self.joints.get(&joint).copied().filter(|&need| self.dominates(need)) {
                Some(other_result) => {
                    self.offers[self.valid[index].offer].cost = 0.0;
                    self.valid[index].other_result = other_result.into();
                }
                None => joints.push((index - first_valid, joint)),
            }
        }
        let need =
            (self.valid.len() > first_valid).then(|| self.record(class, anchor, first_valid));
        if let Some(need) = need.filter(|_| anchor.is_some() && !joints.is_empty()) {
            let NeedData { chosen, candidates, .. } = &self.cover.needs[need];
            let chosen =
                joints.into_iter().find(|joint| joint.0 as u32 == chosen - candidates.start);
            self.joints.extend(chosen.map(|joint| (joint.1, need)));
        }
        self.offers.truncate(first_offer);
        self.valid.truncate(first_valid);
        self.met.truncate(first_met);
        need
    }

    fn joint(&self, valid: &Valid) -> Option<Joint> {
        let instruction = self.tiler.joint(&self.offers[valid.offer].tile)?;
        let operands = self.met[valid.needs.clone()].iter();
        Some((instruction, operands.map(|&need| self.cover.class(need)).collect()))
    }

    fn dominates(&self, need: Need) -> bool {
        self.anchored[usize::from(self.cover.class(need))].expand() == Some(need)
    }

    fn record(&mut self, class: Id, anchor: Option<Value>, first_valid: usize) -> Need {
        let weight = self.tiler.weight(self.position.graph, self.flow, self.block, class);
        let sharers = if anchor.is_some() { self.uses[usize::from(class)].max(1) } else { 1 };
        let cover = &mut self.cover;
        let first = cover.candidates.len() as u32;
        let (mut chosen, mut least) = (first, f64::INFINITY);
        for valid in &self.valid[first_valid..] {
            let (start, mut lengthened, mut below) = (cover.operands.len() as u32, 0.0, 0.0);
            for need in
                self.met[valid.needs.clone()].iter().copied().chain(valid.other_result.expand())
            {
                let operand = &cover.needs[need];
                if operand.anchor.is_some() && self.position.is_finished_with(operand.class) {
                    lengthened += 1.0;
                }
                below += operand.estimate;
                cover.operands.push(need);
            }
            let Offer { tile, cost, .. } = self.offers[valid.offer];
            let cost = weight * (cost + LENGTHENING_COST * lengthened);
            let total = f64::from(cost) + below;
            if total < least - f64::from(weight) * 1e-4 {
                (chosen, least) = (cover.candidates.len() as u32, total);
            }
            cover.candidates.push(Candidate {
                tile,
                cost,
                operands: start..cover.operands.len() as u32,
            });
        }
        // Sharers split only the tile's own cost. Its operands count in full, as they would for a
        // user that absorbs the tile, so that they cancel out when the two are compared.
        let own = f64::from(cover.candidates[chosen as usize].cost);
        let estimate = least - own + own / f64::from(sharers);
        cover.needs.push(NeedData {
            class,
            anchor: anchor.into(),
            candidates: first..cover.candidates.len() as u32,
            chosen,
            users: 0,
            estimate: if estimate > MAX_ESTIMATE { 0.0 } else { estimate },
        })
    }
}

/// Whether an instruction lives in the graph, and not in the skeleton.
pub fn floats(op: Op) -> bool {
    match op {
        Op::Load(access) => access.kind == AccessKind::Plain,
        _ => matches!(op, Op::Pure(_)),
    }
}
