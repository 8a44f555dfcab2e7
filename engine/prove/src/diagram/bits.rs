//! Reduced ordered binary decision diagrams, with a budget that counts steps. The libraries for
//! them limit only their nodes, and one operation can take exponential time within that.

use cranelift_entity::{PrimaryMap, entity_impl};
use rewright_ir::Map;

/// A function of the variables. Equal functions are the same `Bit`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Bit(u32);
entity_impl!(Bit, "bit");

pub const ZERO: Bit = Bit(0);
pub const ONE: Bit = Bit(1);

/// The budget is spent.
#[derive(Debug)]
pub struct TooLarge;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    /// The place of its variable in the order. Constants come last.
    level: u32,
    /// The function where that variable is 0, and where it is 1.
    arms: [Bit; 2],
}

pub struct Bits {
    nodes: PrimaryMap<Bit, Node>,
    unique: Map<Node, Bit>,
    known: Map<[Bit; 3], Bit>,
    steps: usize,
}

impl Bits {
    pub fn new(steps: usize) -> Bits {
        let nodes = [ZERO, ONE].map(|it| Node { level: u32::MAX, arms: [it; 2] });
        Bits {
            nodes: nodes.into_iter().collect(),
            unique: Map::default(),
            known: Map::default(),
            steps,
        }
    }

    pub fn variable(&mut self, level: u32) -> Bit {
        self.node(Node { level, arms: [ZERO, ONE] })
    }

    pub fn spend(&mut self) -> Result<(), TooLarge> {
        self.steps.checked_sub(1).map(|left| self.steps = left).ok_or(TooLarge)
    }

    fn node(&mut self, node: Node) -> Bit {
        match node.arms {
            [low, high] if low == high => low,
            _ => *self.unique.entry(node).or_insert_with(|| self.nodes.push(node)),
        }
    }

    /// `then` where `condition` holds, and `otherwise` elsewhere.
    pub fn choose(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Result<Bit, TooLarge> {
        let then = if then == condition { ONE } else { then };
        let otherwise = if otherwise == condition { ZERO } else { otherwise };
        let operands = [condition, then, otherwise];
        match operands {
            [ONE, result, _] | [ZERO, _, result] | [result, ONE, ZERO] => return Ok(result),
            _ if then == otherwise => return Ok(then),
            _ if let Some(&result) = self.known.get(&operands) => return Ok(result),
            _ => self.spend()?,
        }
        let [a, b, c] = operands.map(|it| self.nodes[it]);
        let level = a.level.min(b.level).min(c.level);
        let mut arms = [ZERO; 2];
        for (side, arm) in arms.iter_mut().enumerate() {
            let within =
                |node: Node, whole: Bit| if node.level == level { node.arms[side] } else { whole };
            *arm = self.choose(within(a, condition), within(b, then), within(c, otherwise))?;
        }
        let result = self.node(Node { level, arms });
        self.known.insert(operands, result);
        Ok(result)
    }

    pub fn not(&mut self, a: Bit) -> Result<Bit, TooLarge> {
        self.choose(a, ZERO, ONE)
    }

    pub fn and(&mut self, a: Bit, b: Bit) -> Result<Bit, TooLarge> {
        self.choose(a, b, ZERO)
    }

    pub fn or(&mut self, a: Bit, b: Bit) -> Result<Bit, TooLarge> {
        self.choose(a, ONE, b)
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Result<Bit, TooLarge> {
        if a == b {
            return Ok(ZERO);
        }
        let inverse = self.not(b)?;
        self.choose(a, inverse, b)
    }
}
