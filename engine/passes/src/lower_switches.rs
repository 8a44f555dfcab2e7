//! Switch lowering: a tree of comparisons whose leaves are jump tables, bit tests and ranges.

use crate::step::{MachineFacts, Runner, Setting, Settings, Step};
use rewright_edits::Builder;
use rewright_ir::{
    Access, Block, Chunk, Data, Definition, Edge, Exit, Function, Globals, Linkage, Location, Map,
    Module, Op, Operator, Scalar, Set, Symbol, SymbolData, Terminator, Type, Value, Values,
};

pub const LOWER_SWITCHES: Step =
    Step { name: "lower-switches", settings: &[TABLE, DENSITY], runner: Runner::Module(run) };

/// The fewest ranges of cases that make a jump table.
const TABLE: Setting = Setting { name: "table", default: 5 };
/// The most entries that a table may have for each range of cases.
const DENSITY: Setting = Setting { name: "density", default: 8 };

/// At most this many clusters are tested one after another, and not by halving.
const MAX_IN_A_ROW: usize = 3;
/// A bit test pays once it replaces this many comparisons.
const RANGES_PER_MASK: usize = 3;
const MAX_MASKS: usize = 2;
/// How many sparse ranges a table looks past for denser ones.
const LOOKAHEAD: usize = 64;

/// Consecutive cases that go the same way.
#[derive(Clone, Copy)]
struct Range {
    low: i128,
    high: i128,
    target: Block,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Compare,
    Bits,
    Table,
}

struct Lowering<'a> {
    function: &'a mut Function,
    globals: &'a mut Globals,
    settings: &'a Settings,
    machine: &'a MachineFacts,
    value: Value,
    default: Block,
    /// Whether the default is never taken.
    is_exhaustive: bool,
    location: Location,
    /// The blocks that stand for unlikely edges.
    unlikely: Set<Block>,
}

fn run(module: &mut Module, settings: &Settings, machine: &MachineFacts) -> bool {
    let mut changed = false;
    for function in &mut module.functions {
        for block in function.blocks.keys() {
            if matches!(function[block].terminator.exit, Exit::Switch(_)) {
                lower(function, block, &mut module.globals, settings, machine);
                changed = true;
            }
        }
    }
    changed
}

fn lower(
    function: &mut Function,
    block: Block,
    globals: &mut Globals,
    settings: &Settings,
    machine: &MachineFacts,
) {
    let Terminator { exit: Exit::Switch(cases), args, edges, location } =
        std::mem::take(&mut function[block].terminator)
    else {
        return;
    };
    let fallback = &function[edges[0].target];
    let is_exhaustive = edges[0].target != block
        && fallback.insts.is_empty()
        && fallback.terminator.exit == Exit::Unreachable;
    // Each distinct edge gets a block, which any number of tests can then lead to.
    let mut blocks: Map<(Block, Values), Block> = Map::default();
    let mut unlikely = Set::default();
    let mut block_for = |edge: &Edge| {
        *blocks.entry((edge.target, edge.args.clone())).or_insert_with(|| {
            let middle = function.add_block();
            function[middle].terminator =
                Terminator { location, ..Terminator::jump(Edge::new(edge.target, &edge.args)) };
            unlikely.extend(edge.unlikely.then_some(middle));
            middle
        })
    };
    let targets: Vec<Block> = edges.iter().map(&mut block_for).collect();
    let ty = function[args[0]].ty;
    let case = |(&bits, &target): (&u64, &Block)| {
        let number = Scalar::new(ty, bits.into()).signed();
        Range { low: number, high: number, target }
    };
    let mut ranges: Vec<Range> = cases
        .iter()
        .zip(&targets[1..])
        .map(case)
        .filter(|range| range.target != targets[0])
        .collect();
    ranges.sort_by_key(|range| range.low);
    ranges.dedup_by(|next, range| {
        let joins = next.target == range.target && next.low == range.high + 1;
        range.high = if joins { next.high } else { range.high };
        joins
    });
    let mut lowering = Lowering {
        function,
        globals,
        settings,
        machine,
        value: args[0],
        default: targets[0],
        is_exhaustive,
        location,
        unlikely,
    };
    let clusters = lowering.clusters(&ranges);
    lowering.tree(block, &clusters);
}

fn width(ranges: &[Range]) -> i128 {
    ranges[ranges.len() - 1].high - ranges[0].low + 1
}

/// The distinct targets, in order of first appearance.
fn targets(ranges: &[Range]) -> Vec<Block> {
    let mut seen = Set::default();
    ranges.iter().map(|range| range.target).filter(|&target| seen.insert(target)).collect()
}

impl Lowering<'_> {
    fn clusters<'r>(&self, mut ranges: &'r [Range]) -> Vec<(Method, &'r [Range])> {
        let (fewest, density) = (
            self.settings.get(TABLE).max(2) as usize,
            i128::from(self.settings.get(DENSITY).min(1000)),
        );
        let word = i128::from(self.globals.layout.pointer.bits());
        let mut clusters = Vec::new();
        while !ranges.is_empty() {
            let mut dense = 1;
            for count in 2..=ranges.len() {
                if width(&ranges[..count]) <= density * count as i128 {
                    dense = count;
                } else if count > dense + LOOKAHEAD {
                    break;
                }
            }
            let fits_masks = |&count: &usize| {
                width(&ranges[..count]) <= word && targets(&ranges[..count]).len() <= MAX_MASKS
            };
            let masked = (1..=ranges.len()).take_while(fits_masks).count();
            let (method, count) = match () {
                () if masked >= dense
                    && masked >= RANGES_PER_MASK * targets(&ranges[..masked]).len().max(1) =>
                {
                    (Method::Bits, masked)
                }
                () if dense >= fewest => (Method::Table, dense),
                () => (Method::Compare, 1),
            };
            clusters.push((method, &ranges[..count]));
            ranges = &ranges[count..];
        }
        clusters
    }

    fn tree(&mut self, mut block: Block, clusters: &[(Method, &[Range])]) {
        if clusters.len() > MAX_IN_A_ROW {
            let (lower, upper) = clusters.split_at(clusters.len() / 2);
            let is_lower = self.with_constant(block, Operator::Slt, self.value, upper[0].1[0].low);
            let halves = [self.function.add_block(), self.function.add_block()];
            self.branch(block, is_lower, halves[0], halves[1]);
            self.tree(halves[0], lower);
            return self.tree(halves[1], upper);
        }
        for (index, &(method, ranges)) in clusters.iter().enumerate() {
            let offset = self.with_constant(block, Operator::Add, self.value, -ranges[0].low);
            let is_last = index + 1 == clusters.len();
            let inside = if method == Method::Compare {
                ranges[0].target
            } else {
                self.function.add_block()
            };
            let next = if is_last { self.default } else { self.function.add_block() };
            let within = match width(ranges) {
                _ if self.is_exhaustive && is_last => self.function.int(Type::I1, 1),
                1 => self.with_constant(block, Operator::Eq, self.value, ranges[0].low),
                width => self.with_constant(block, Operator::Ule, offset, width - 1),
            };
            self.branch(block, within, inside, next);
            match method {
                Method::Compare => {}
                Method::Bits => self.test_bits(inside, offset, ranges),
                Method::Table => self.jump_through_table(inside, offset, ranges),
            }
            block = next;
        }
        if clusters.is_empty() {
            self.jump(block, self.default);
        }
    }

    fn test_bits(&mut self, mut block: Block, offset: Value, ranges: &[Range]) {
        let (pointer, index) = (self.globals.layout.pointer, self.widen(block, offset));
        for target in targets(ranges) {
            let cases = ranges
                .iter()
                .filter(|range| range.target == target)
                .flat_map(|range| range.low..=range.high);
            let mask = cases.fold(0u128, |mask, case| mask | 1 << (case - ranges[0].low));
            let mask = self.function.constant(Scalar::new(pointer, mask));
            let shifted = self.append(block, Op::Pure(Operator::LShr), pointer, &[mask, index]);
            let bit = self.with_constant(block, Operator::And, shifted, 1);
            let is_set = self.with_constant(block, Operator::Ne, bit, 0);
            let next = self.function.add_block();
            self.branch(block, is_set, target, next);
            block = next;
        }
        self.jump(block, self.default);
    }

    fn jump_through_table(&mut self, block: Block, offset: Value, ranges: &[Range]) {
        let pointer = self.globals.layout.pointer;
        let mut entries = vec![self.default; width(ranges) as usize];
        for range in ranges {
            entries[(range.low - ranges[0].low) as usize..=(range.high - ranges[0].low) as usize]
                .fill(range.target);
        }
        let mut blocks = targets(ranges);
        blocks.extend(entries.contains(&self.default).then_some(self.default));
        let labels: Vec<Symbol> = blocks
            .iter()
            .map(|_| self.define(Definition::Label { function: self.function.symbol }))
            .collect();
        let label_of: Map<Block, Symbol> =
            blocks.iter().copied().zip(labels.iter().copied()).collect();
        let (table, relative) = (self.define(Definition::External), self.machine.jump_table);
        let chunk = |entry: &Block| match relative {
            Some(ty) => Chunk::Difference { ty, plus: label_of[entry], minus: table, offset: 0 },
            None => Chunk::Address { symbol: label_of[entry], offset: 0 },
        };
        let ty = relative.unwrap_or(pointer);
        self.globals.symbols[table].definition =
            Definition::Data(Data { read_only: true, chunks: entries.iter().map(chunk).collect() });
        self.globals.symbols[table].align = ty.bytes();

        let (base, index) =
            (self.function.leaf(Op::Symbol(table), pointer), self.widen(block, offset));
        let scaled = self.with_constant(block, Operator::Shl, index, ty.bytes().ilog2().into());
        let place = self.append(block, Op::Pure(Operator::Add), pointer, &[base, scaled]);
        let mut address = self.append(block, Op::Load(Access::aligned(ty.bytes())), ty, &[place]);
        if ty < pointer {
            address = self.append(block, Op::Pure(Operator::SExt), pointer, &[address]);
        }
        if relative.is_some() {
            address = self.append(block, Op::Pure(Operator::Add), pointer, &[address, base]);
        }
        let edges = blocks.iter().map(|&target| self.edge(target)).collect();
        self.function[block].terminator = Terminator {
            exit: Exit::Indirect(labels),
            args: [address][..].into(),
            edges,
            location: self.location,
        };
    }

    /// A new internal symbol, with a name that no source can spell.
    fn define(&mut self, definition: Definition) -> Symbol {
        let names = (self.globals.symbols.len()..).map(|number| format!(".switch.{number}"));
        let name =
            names.into_iter().find(|name| self.globals.find(name).is_none()).unwrap_or_default();
        let symbol = self.globals.declare(&name);
        self.globals.symbols[symbol] =
            SymbolData { name, definition, linkage: Linkage::Internal, ..SymbolData::default() };
        symbol
    }

    fn widen(&mut self, block: Block, offset: Value) -> Value {
        let mut builder = Builder { location: self.location, ..Builder::new(self.function) };
        let index = builder.reinterpret(offset, self.globals.layout.pointer);
        builder.function[block].insts.append(&mut builder.insts);
        index
    }

    fn with_constant(
        &mut self,
        block: Block,
        operator: Operator,
        value: Value,
        number: i128,
    ) -> Value {
        if (operator, number) == (Operator::Add, 0) {
            return value;
        }
        let ty = self.function[value].ty;
        let constant = self.function.constant(Scalar::from_signed(ty, number));
        self.append(
            block,
            Op::Pure(operator),
            if operator.is_comparison() { Type::I1 } else { ty },
            &[value, constant],
        )
    }

    fn append(&mut self, block: Block, op: Op, ty: Type, args: &[Value]) -> Value {
        let value = self.function.append(block, op, ty, args);
        self.function[value].location = self.location;
        value
    }

    fn edge(&self, target: Block) -> Edge {
        Edge { unlikely: self.unlikely.contains(&target), ..Edge::new(target, &[]) }
    }

    fn branch(&mut self, block: Block, condition: Value, then: Block, otherwise: Block) {
        self.function[block].terminator = Terminator {
            location: self.location,
            ..Terminator::branch(condition, self.edge(then), self.edge(otherwise))
        };
    }

    fn jump(&mut self, block: Block, target: Block) {
        self.function[block].terminator =
            Terminator { location: self.location, ..Terminator::jump(self.edge(target)) };
    }
}
