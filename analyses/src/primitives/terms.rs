//! The terms, labels and points that steps make. Equal ones have one datum.

use cranelift_entity::EntityRef;
use rewright_datalog::Datum;
use rewright_ir::{Block, Map, NoWrap, Op, Type, Value};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

/// Every node's datum has this bit, and so lies above all values and blocks.
const MADE: Datum = 1 << 62;

/// Added to `after(v)` this gives `before(v)`, and to `entering(b)`, `leaving(b)`.
pub const OTHER_SIDE: Datum = 1 << 40;

/// How far down two terms are compared by their parts.
const COMPARED: u32 = 8;

/// What a node is. Its parts are listed in brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Number(i64),
    /// The bits of an `f64`.
    Float(u64),
    /// A leaf, or an instruction on its parts.
    Op {
        op: Op,
        no_wrap: NoWrap,
        is_indexed: bool,
    },
    /// `[term]`
    Reinterpret,
    /// `[target]`
    Call,
    /// `[call, argument]`
    WithArgument,
    /// `[term]`
    At(Datum),
    /// `[first, second]`
    Then,
    /// `[condition, term]`
    When,
    /// `[key]`
    Variable(i64),
    /// `[key]`
    Parameter(Block),
    /// `[label]`
    Jump,
    /// `[condition, label, label]`
    Branch,
    /// `[results...]`
    Return,
    Trap,
    Unreachable,
    Clone(Block, i64),
    Landing(Block),
    /// `[key]`
    NewBlock(i64),
    Edge(Block, u32),
    /// `[label]`
    Seldom,
    Start,
    /// `[label]`
    Leaving,
    /// `[label]`
    Along(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub head: Head,
    /// Void if it has no value, or if its use is to decide.
    pub ty: Type,
    parts: [Datum; 3],
    count: u8,
    /// The last value among its parts and theirs, other than constants and addresses.
    pub(super) latest: Option<Value>,
}

/// What a `Term` column holds.
#[derive(Clone, Copy, Debug)]
pub enum Term {
    Value(Value),
    Node(Node),
}

/// What a `Point` column holds. A label is a datum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Start,
    Entering(Block),
    Before(Value),
    After(Value),
    Leaving(Datum),
    Along(Datum, u32),
}

/// A node's datum is a hash of it, so that it does not depend on the order of evaluation.
#[derive(Debug, Default)]
pub struct Terms(Map<Datum, Node>);

/// A linear hash would let nested hashes cancel out.
pub(super) struct Mixer(u64);

impl Default for Mixer {
    fn default() -> Mixer {
        Mixer(0x243f_6a88_85a3_08d3)
    }
}

impl Hasher for Mixer {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let word = chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
            self.write_u64(word);
        }
    }

    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }
}

impl Node {
    pub(super) fn new(head: Head, ty: Type, parts: &[Datum], latest: Option<Value>) -> Node {
        let (count, parts) = (parts.len() as u8, [0, 1, 2].map(|at| *parts.get(at).unwrap_or(&0)));
        Node { head, ty, parts, count, latest }
    }

    pub fn parts(&self) -> &[Datum] {
        &self.parts[..self.count.into()]
    }
}

impl Terms {
    pub(super) fn intern(&mut self, node: Node) -> Datum {
        let mut mixer = Mixer::default();
        (node.head, node.ty).hash(&mut mixer);
        node.parts().iter().for_each(|&part| mixer.write_u64(part as u64));
        loop {
            let datum = (mixer.finish() >> 2) as Datum | MADE;
            if *self.0.entry(datum).or_insert(node) == node {
                return datum;
            }
            mixer.write_u64(1);
        }
    }

    #[inline]
    pub fn node(&self, datum: Datum) -> Option<&Node> {
        (datum >= MADE).then(|| self.0.get(&datum))?
    }

    /// None for `top()`.
    #[inline]
    pub fn term(&self, datum: Datum) -> Option<Term> {
        let value = u32::try_from(datum).ok().map(|it| Term::Value(Value::from_bits(it)));
        value.or_else(|| self.node(datum).copied().map(Term::Node))
    }

    pub fn position(&self, point: Datum) -> Option<Position> {
        let (number, is_block) = ((point % OTHER_SIDE / 2) as usize, point & 1 == 1);
        Some(match self.node(point) {
            Some(Node { head: Head::Start, .. }) => Position::Start,
            Some(&Node { head: Head::Along(edge), parts, .. }) => Position::Along(parts[0], edge),
            Some(leaving) => Position::Leaving(leaving.parts[0]),
            None if point < 0 => return None,
            None if point < OTHER_SIDE && is_block => Position::Entering(Block::new(number)),
            None if point < OTHER_SIDE => Position::After(Value::new(number)),
            None if is_block => Position::Leaving(number as Datum),
            None => Position::Before(Value::new(number)),
        })
    }

    /// An order in which the terms that one clause makes follow their numbers.
    pub fn compare(&self, a: Datum, b: Datum) -> Ordering {
        self.compare_within(a, b, COMPARED)
    }

    fn compare_within(&self, a: Datum, b: Datum, depth: u32) -> Ordering {
        let Some((x, y)) = self.node(a).zip(self.node(b)).filter(|_| a != b) else {
            return a.cmp(&b);
        };
        let number = |node: &Node| match node.head {
            Head::Number(number) | Head::Variable(number) => Some(number),
            _ => None,
        };
        let parts = x.parts().iter().zip(y.parts()).filter(|_| depth > 0);
        let mut orders = parts.map(|(&a, &b)| self.compare_within(a, b, depth - 1));
        // Comparing keys of the same shape throughout keeps the order total.
        let by_parts = || orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal);
        x.count.cmp(&y.count).then_with(by_parts).then(number(x).cmp(&number(y))).then(a.cmp(&b))
    }
}
