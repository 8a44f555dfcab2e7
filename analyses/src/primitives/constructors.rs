//! The constructors of `primitives.rules`, and the primitives that take terms apart.

use super::cells::{Encode, Point};
use super::subject::Subject;
use super::terms::{Head, Node, OTHER_SIDE, Term};
use rewright_datalog::{Datum, TOP};
use rewright_ir::{Access, Block, NoWrap, Op, Operator, Shape, Symbol, Type, Value};

type Made = Option<Datum>;

fn plain(op: Op) -> Head {
    Head::Op { op, no_wrap: NoWrap::default(), is_indexed: false }
}

impl Subject<'_> {
    fn intern(&self, node: Node) -> Made {
        Some(self.indexes.terms.borrow_mut().intern(node))
    }

    fn node(&self, term: Datum) -> Option<Node> {
        self.indexes.terms.borrow().node(term).copied()
    }

    /// The type of a term, and its [latest](Node::latest) value.
    #[inline]
    fn describe(&self, term: Datum) -> Option<(Type, Option<Value>)> {
        Some(match self.indexes.terms.borrow().term(term)? {
            Term::Value(value) => {
                let data = self.function.values.get(value)?;
                (data.ty, Some(value).filter(|_| !data.op.is_leaf()))
            }
            Term::Node(node) => (node.ty, node.latest),
        })
    }

    /// `ty` gives its type from those of its parts.
    #[inline]
    fn make(&self, head: Head, parts: &[Datum], ty: impl FnOnce([Type; 3]) -> Type) -> Made {
        let (mut types, mut latest) = ([Type::Void; 3], None);
        for (&part, ty) in parts.iter().zip(&mut types) {
            let own = self.describe(part)?;
            (*ty, latest) = (own.0, latest.max(own.1));
        }
        self.intern(Node::new(head, ty(types), parts, latest))
    }

    /// A node that has no value.
    fn make_void(&self, head: Head, parts: &[Datum]) -> Made {
        (!parts.contains(&TOP)).then(|| self.intern(Node::new(head, Type::Void, parts, None)))?
    }

    pub fn make_number(&self, number: i64) -> Made {
        self.make_void(Head::Number(number), &[])
    }

    pub fn make_float(&self, bits: i64) -> Made {
        self.make_void(Head::Float(bits as u64), &[])
    }

    pub fn make_address(&self, symbol: Symbol) -> Made {
        self.make(plain(Op::Symbol(symbol)), &[], |_| self.globals.layout.pointer)
    }

    pub fn make_undef(&self) -> Made {
        self.make_void(plain(Op::Undef), &[])
    }

    fn apply(&self, opcode: usize, parts: &[Datum]) -> Made {
        let operator = Op::operator_with(opcode).filter(|it| it.arity() == parts.len())?;
        self.make(plain(Op::Pure(operator)), parts, |[a, b, c]| match operator.shape() {
            Shape::IntCompare | Shape::FloatCompare => Type::I1,
            Shape::Convert => Type::Void,
            Shape::Select => b.max(c),
            Shape::Pair => Type::int(2 * a.max(b).bits()).unwrap_or(Type::Void),
            _ => a.max(b),
        })
    }

    pub fn apply_1(&self, opcode: usize, a: Datum) -> Made {
        self.apply(opcode, &[a])
    }

    pub fn apply_2(&self, opcode: usize, a: Datum, b: Datum) -> Made {
        self.apply(opcode, &[a, b])
    }

    pub fn apply_3(&self, opcode: usize, a: Datum, b: Datum, c: Datum) -> Made {
        self.apply(opcode, &[a, b, c])
    }

    /// What a term or a pure instruction does, on as many other operands.
    #[inline]
    fn redo(&self, model: Datum, parts: &[Datum]) -> Made {
        let (head, ty, count) = match self.indexes.terms.borrow().term(model)? {
            Term::Value(value) => {
                let data = self.function.values.get(value).filter(|_| self.pure(value))?;
                let head = Head::Op {
                    op: data.op,
                    no_wrap: NoWrap::default(),
                    is_indexed: data.is_indexed,
                };
                (head, data.ty, data.args.len())
            }
            Term::Node(node @ Node { head: Head::Op { .. }, .. }) => {
                (node.head, node.ty, node.parts().len())
            }
            Term::Node(_) => return None,
        };
        (count == parts.len()).then(|| self.make(head, parts, |_| ty))?
    }

    pub fn redo_1(&self, model: Datum, a: Datum) -> Made {
        self.redo(model, &[a])
    }

    pub fn redo_2(&self, model: Datum, a: Datum, b: Datum) -> Made {
        self.redo(model, &[a, b])
    }

    pub fn redo_3(&self, model: Datum, a: Datum, b: Datum, c: Datum) -> Made {
        self.redo(model, &[a, b, c])
    }

    pub fn make_reinterpret(&self, term: Datum, ty: Type) -> Made {
        if self.describe(term)?.0 == ty {
            Some(term)
        } else {
            self.make(Head::Reinterpret, &[term], |_| ty)
        }
    }

    fn make_access(&self, op: fn(Access) -> Op, parts: &[Datum]) -> Made {
        self.make(plain(op(Access::aligned(1))), parts, |_| Type::Void)
    }

    pub fn make_load(&self, address: Datum) -> Made {
        self.make_access(Op::Load, &[address])
    }

    pub fn make_store(&self, address: Datum, value: Datum) -> Made {
        self.make_access(Op::Store, &[address, value])
    }

    pub fn make_memcpy(&self, to: Datum, from: Datum, length: Datum) -> Made {
        self.make_access(Op::MemCopy, &[to, from, length])
    }

    pub fn make_memmove(&self, to: Datum, from: Datum, length: Datum) -> Made {
        self.make_access(Op::MemMove, &[to, from, length])
    }

    pub fn make_memset(&self, to: Datum, byte: Datum, length: Datum) -> Made {
        self.make_access(Op::MemSet, &[to, byte, length])
    }

    pub fn make_call(&self, target: Datum) -> Made {
        self.make_void(Head::Call, &[target])
    }

    pub fn with_argument(&self, call: Datum, argument: Datum) -> Made {
        let ty =
            self.node(call).filter(|it| matches!(it.head, Head::Call | Head::WithArgument))?.ty;
        self.make(Head::WithArgument, &[call, argument], |_| ty)
    }

    /// A term that has another type already is left for the verifier to refuse.
    pub fn make_typed(&self, term: Datum, ty: Type) -> Made {
        self.amend(term, |node| node.ty = if node.ty == Type::Void { ty } else { node.ty })
    }

    fn amend(&self, term: Datum, change: impl FnOnce(&mut Node)) -> Made {
        let Some(mut node) = self.node(term) else { return Some(term).filter(|&it| it != TOP) };
        change(&mut node);
        self.intern(node)
    }

    fn amend_access(&self, term: Datum, change: impl FnOnce(&mut Access)) -> Made {
        self.amend(term, |node| {
            if let Head::Op {
                op: Op::Load(it) | Op::Store(it) | Op::MemCopy(it) | Op::MemMove(it) | Op::MemSet(it),
                ..
            } = &mut node.head
            {
                change(it);
            }
        })
    }

    /// To the greatest power of two that divides `bytes`.
    pub fn make_aligned(&self, term: Datum, bytes: i64) -> Made {
        self.amend_access(term, |access| access.align_log2 = bytes.trailing_zeros().min(30) as u8)
    }

    pub fn make_tagged(&self, term: Datum, model: Value) -> Made {
        let tag = self.manner(model).and_then(|it| it.tag.expand());
        self.amend_access(term, |access| access.tag = tag.into())
    }

    pub fn make_nsw(&self, term: Datum) -> Made {
        use Operator::{Add, Mul, Shl, Sub};
        self.amend(term, |node| {
            if let Head::Op { op: Op::Pure(Add | Sub | Mul | Shl), no_wrap, .. } = &mut node.head {
                no_wrap.signed = true;
            }
        })
    }

    pub fn make_at(&self, point: Datum, term: Datum) -> Made {
        (point != TOP).then(|| self.make(Head::At(point), &[term], |types| types[0]))?
    }

    pub fn make_then(&self, first: Datum, second: Datum) -> Made {
        self.make(Head::Then, &[first, second], |types| types[1])
    }

    pub fn make_when(&self, condition: Datum, term: Datum) -> Made {
        self.make_void(Head::When, &[condition, term])
    }

    pub fn make_variable(&self, key: Datum, number: i64, ty: Type) -> Made {
        self.intern(Node::new(Head::Variable(number), ty, &[key], None))
    }

    pub fn make_parameter(&self, block: Block, key: Datum, ty: Type) -> Made {
        self.intern(Node::new(Head::Parameter(block), ty, &[key], None))
    }

    pub fn make_jump(&self, label: Datum) -> Made {
        self.make_void(Head::Jump, &[label])
    }

    pub fn make_branch(&self, condition: Datum, then: Datum, otherwise: Datum) -> Made {
        self.make_void(Head::Branch, &[condition, then, otherwise])
    }

    pub fn return_0(&self) -> Made {
        self.make_void(Head::Return, &[])
    }

    pub fn return_1(&self, result: Datum) -> Made {
        self.make_void(Head::Return, &[result])
    }

    pub fn make_trap(&self) -> Made {
        self.make_void(Head::Trap, &[])
    }

    pub fn make_unreachable(&self) -> Made {
        self.make_void(Head::Unreachable, &[])
    }

    pub fn make_clone(&self, block: Block, number: i64) -> Made {
        self.make_void(Head::Clone(block, number), &[])
    }

    pub fn make_landing(&self, block: Block) -> Made {
        self.make_void(Head::Landing(block), &[])
    }

    pub fn make_block(&self, key: Datum, number: i64) -> Made {
        self.make_void(Head::NewBlock(number), &[key])
    }

    pub fn make_edge(&self, block: Block, index: u32) -> Made {
        self.successor(block, index as usize)?;
        self.make_void(Head::Edge(block, index), &[])
    }

    pub fn make_seldom(&self, label: Datum) -> Made {
        self.make_void(Head::Seldom, &[label])
    }

    pub fn make_start(&self) -> Made {
        self.make_void(Head::Start, &[])
    }

    #[inline]
    pub fn make_before(&self, value: Value) -> Made {
        Some(Point::After(value).datum() + OTHER_SIDE)
    }

    pub fn make_leaving(&self, label: Datum) -> Made {
        match u32::try_from(label) {
            Ok(block) => Some(Point::Entering(Block::from_bits(block)).datum() + OTHER_SIDE),
            Err(_) => self.make_void(Head::Leaving, &[label]),
        }
    }

    pub fn make_along(&self, label: Datum, index: u32) -> Made {
        self.make_void(Head::Along(index), &[label])
    }

    /// Of an operation only: a value of the program has none.
    pub fn subterm(&self, term: Datum, index: usize) -> Made {
        self.node(term).filter(|it| matches!(it.head, Head::Op { .. }))?.parts().get(index).copied()
    }

    pub fn latest(&self, term: Datum) -> Option<Value> {
        self.describe(term)?.1
    }
}
