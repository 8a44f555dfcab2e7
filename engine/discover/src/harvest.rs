//! Gathering the cuts of programs, with where each occurs.

use crate::cut::{Cut, Dag, MAX_OPERATORS, Node, Usage, cuts, is_searchable, is_word};
use crate::trees;
use rewright_analyses::Constants;
use rewright_ir::{Exit, Function, Globals, KnownBits, Map, Op, Operator, Value};
use rewright_learn::{Tree, Widths};
use rewright_rewriting::egraph::Flow;
use std::cmp::Reverse;

/// Weights are whole numbers of these parts of one execution, so that their sums are exact.
pub const WEIGHT_UNIT: f32 = 100.0;

#[derive(Debug, Default)]
pub struct Harvest {
    cuts: Map<Cut, Vec<Site>>,
    /// How many values have been cut.
    values: u32,
}

/// One occurrence of a cut.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Site {
    /// The number of its root among all values of the harvest.
    pub value: u32,
    /// How often it is estimated to run in one call of its function.
    pub weight: u32,
    /// A bit for each of the cut's [`trees::applications`] that has a user outside it.
    pub shared: u8,
}

/// The cuts that differ only in their widths and constants, and in what is known of their leaves.
#[derive(Debug, Hash)]
pub struct Topic {
    pub shape: String,
    /// The heaviest first.
    pub(crate) cuts: Vec<(Cut, Vec<Site>)>,
}

struct Body<'a> {
    function: &'a Function,
    constants: Constants<'a>,
    /// In how many loops each value is defined.
    depths: Map<Value, u32>,
}

impl Dag for Body<'_> {
    type Id = Value;

    fn node(&self, id: Value) -> Node<Value> {
        let data = &self.function[id];
        let has_words = || data.args.iter().all(|&arg| is_word(self.function[arg].ty));
        match data.op {
            Op::Pure(operator) if is_searchable(operator) && is_word(data.ty) && has_words() => {
                Node::Apply(operator, data.ty, data.args[..].into())
            }
            _ => self.function.as_constant(id).map_or(Node::Opaque, Node::Constant),
        }
    }

    fn known_bits(&self, id: Value) -> KnownBits {
        match self.function[id].op {
            Op::Undef => KnownBits::unknown(self.function[id].ty),
            _ => self.constants.known_bits(self.function, id),
        }
    }

    fn is_invariant(&self, id: Value, root: Value) -> bool {
        self.depths.get(&id).copied().unwrap_or(0) < self.depths[&root]
    }
}

/// What each use of each value takes it for.
fn uses(function: &Function) -> Map<Value, Vec<Usage>> {
    let mut uses: Map<Value, Vec<Usage>> = Map::default();
    for block in function.blocks.values() {
        for data in block.insts.iter().map(|&inst| &function[inst]) {
            for (index, &arg) in data.args.iter().enumerate() {
                let usage = match (index, data.op) {
                    (0, Op::Load(_) | Op::Store(_)) => Usage::Address,
                    (0, Op::Pure(Operator::Select)) => Usage::Condition,
                    _ => Usage::Value,
                };
                uses.entry(arg).or_default().push(usage);
            }
        }
        for (index, arg) in block.terminator.uses().enumerate() {
            let is_condition = index == 0 && block.terminator.exit == Exit::Branch;
            let usage = if is_condition { Usage::Condition } else { Usage::Value };
            uses.entry(arg).or_default().push(usage);
        }
    }
    uses
}

impl Harvest {
    /// Adds the cuts of a compact function.
    pub fn add_function(&mut self, function: &Function, globals: &Globals) {
        let (flow, uses) = (Flow::new(function, globals), uses(function));
        let mut depths = Map::default();
        for (block, data) in &function.blocks {
            let values = data.params.iter().chain(&data.insts);
            depths.extend(values.map(|&value| (value, flow.loops.depth(block))));
        }
        let body = Body { function, constants: Constants::new(function, globals), depths };
        for (block, root) in function.insts() {
            let (Node::Apply(..), Some(usages)) = (body.node(root), uses.get(&root)) else {
                continue;
            };
            let is_uniform = usages.iter().all(|&usage| usage == usages[0]);
            let weight = (flow.weight(block) * WEIGHT_UNIT).round() as u32;
            for placed in cuts(&body, root, if is_uniform { usages[0] } else { Usage::Value }) {
                let mut interior: Vec<Value> = placed.interior.iter().map(|it| it.0).collect();
                interior.sort_unstable();
                interior.dedup();
                let is_shared = |value: Value| {
                    let operands = interior.iter().flat_map(|&user| &function[user].args);
                    value != root
                        && operands.filter(|&&it| it == value).count() < uses[&value].len()
                };
                let has_outer_user = |tree: &Tree| {
                    placed.interior.iter().any(|(value, part)| part == tree && is_shared(*value))
                };
                let parts = trees::applications([&placed.cut.tree]).into_iter().enumerate();
                let shared =
                    parts.filter(|part| has_outer_user(part.1)).map(|part| 1 << part.0).sum();
                let site = Site { value: self.values, weight, shared };
                self.cuts.entry(placed.cut).or_default().push(site);
            }
            self.values += 1;
        }
    }

    /// Adds a cut that is in no program, as if it ran once.
    pub(crate) fn add_term(&mut self, cut: Cut) {
        let site = Site { value: self.values, weight: WEIGHT_UNIT as u32, shared: 0 };
        self.cuts.entry(cut).or_insert_with(|| vec![site]);
        self.values += 1;
    }

    pub fn absorb(&mut self, other: Harvest) {
        for (cut, sites) in other.cuts {
            let renumbered = |site: Site| Site { value: self.values + site.value, ..site };
            self.cuts.entry(cut).or_default().extend(sites.into_iter().map(renumbered));
        }
        self.values += other.values;
    }

    /// How many distinct cuts there are.
    pub fn cut_count(&self) -> usize {
        self.cuts.len()
    }

    /// The topics, the most promising first: an operator less counts as four times the weight.
    pub fn topics(self) -> Vec<Topic> {
        let weight = |sites: &[Site]| sites.iter().map(|site| u64::from(site.weight)).sum::<u64>();
        let mut shapes: Map<String, Vec<(Cut, Vec<Site>)>> = Map::default();
        for (cut, sites) in self.cuts {
            shapes.entry(shape(&cut)).or_default().push((cut, sites));
        }
        let mut topics: Vec<Topic> =
            shapes.into_iter().map(|(shape, cuts)| Topic { shape, cuts }).collect();
        for Topic { cuts, .. } in &mut topics {
            cuts.sort_by_cached_key(|(cut, sites)| {
                (Reverse(weight(sites)), sites[0].value, cut.tree.clone(), sites[0].shared)
            });
        }
        topics.sort_by_cached_key(|Topic { shape, cuts }| {
            let operators = trees::applications([&cuts[0].0.tree]).len();
            let weight = cuts.iter().map(|cut| weight(&cut.1)).sum::<u64>();
            (Reverse(weight << (2 * (MAX_OPERATORS - operators))), shape.clone())
        });
        topics
    }
}

/// The name of the cut's topic.
pub fn shape(cut: &Cut) -> String {
    cut.example(Tree::Value(0)).pattern_shape(Widths::Any)
}
