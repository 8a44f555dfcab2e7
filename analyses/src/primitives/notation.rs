//! Terms, labels and points, as a clause would write them.

use super::terms::{Head, Node, Position, Term, Terms};
use cranelift_entity::EntityRef;
use rewright_datalog::Datum;
use rewright_ir::text::{op_name, print_value};
use rewright_ir::{Block, Function, Globals, Op, Type, Value};
use std::cell::Cell;

/// Terms share their parts, so the whole text of one may be exponentially long.
const MOST_NODES: u32 = 40;

pub struct Notation<'a> {
    terms: &'a Terms,
    function: &'a Function,
    globals: &'a Globals,
    written: Cell<u32>,
}

impl<'a> Notation<'a> {
    pub fn new(terms: &'a Terms, function: &'a Function, globals: &'a Globals) -> Notation<'a> {
        Notation { terms, function, globals, written: Cell::new(0) }
    }

    pub fn term(&self, datum: Datum) -> String {
        match self.terms.term(datum) {
            Some(Term::Value(value)) => self.value(value),
            Some(Term::Node(node)) => self.node(&node),
            None => "top()".to_owned(),
        }
    }

    pub fn label(&self, datum: Datum) -> String {
        u32::try_from(datum)
            .map_or_else(|_| self.term(datum), |it| Block::from_bits(it).to_string())
    }

    pub fn point(&self, datum: Datum) -> String {
        match self.terms.position(datum) {
            Some(Position::Start) => "start()".to_owned(),
            Some(Position::Entering(block)) => format!("entering({block})"),
            Some(Position::Before(value)) => format!("before({})", self.value(value)),
            Some(Position::After(value)) => format!("after({})", self.value(value)),
            Some(Position::Leaving(label)) => format!("leaving({})", self.label(label)),
            Some(Position::Along(label, edge)) => format!("along({}, {edge})", self.label(label)),
            None => "top()".to_owned(),
        }
    }

    fn value(&self, value: Value) -> String {
        match value.index() < self.function.values.len() && self.function[value].op.is_leaf() {
            true => print_value(self.function, self.globals, value),
            false => value.to_string(),
        }
    }

    fn node(&self, node: &Node) -> String {
        if self.written.replace(self.written.get() + 1) >= MOST_NODES {
            return "…".to_owned();
        }
        let (parts, ty) = (node.parts(), node.ty);
        let terms = || parts.iter().map(|&it| self.term(it)).collect::<Vec<_>>().join(", ");
        let label = |at: usize| self.label(parts[at]);
        match node.head {
            Head::Number(number) => number.to_string(),
            Head::Float(bits) => format!("{:?}", f64::from_bits(bits)),
            Head::Op { op: Op::Symbol(symbol), .. } => format!("@{}", self.globals.name(symbol)),
            Head::Op { op, .. } => {
                let is_implied = |&part: &Datum| self.type_of(part) == ty;
                let is_plain = matches!(op, Op::Pure(it) if it.is_comparison() || parts.iter().any(is_implied));
                format!("{}{}({})", op_name(op), suffix(ty, !is_plain), terms())
            }
            Head::Reinterpret => format!("reinterpret({}, \"{ty}\")", terms()),
            Head::Call | Head::WithArgument => {
                format!("call{}({})", suffix(ty, true), self.call(node))
            }
            Head::At(point) => format!("at({}, {})", self.point(point), terms()),
            Head::Then => format!("then({})", terms()),
            Head::When => format!("when({})", terms()),
            Head::Variable(number) => format!("variable({}, {number}, \"{ty}\")", terms()),
            Head::Parameter(block) => format!("new_parameter({block}, {}, \"{ty}\")", terms()),
            Head::Jump => format!("jump({})", label(0)),
            Head::Branch => format!("branch({}, {}, {})", self.term(parts[0]), label(1), label(2)),
            Head::Return => format!("return({})", terms()),
            Head::Trap => "trap()".to_owned(),
            Head::Unreachable => "unreachable()".to_owned(),
            Head::Clone(block, number) => format!("clone({block}, {number})"),
            Head::Landing(block) => format!("landing({block})"),
            Head::NewBlock(number) => format!("new_block({}, {number})", terms()),
            Head::Edge(block, index) => format!("edge({block}, {index})"),
            Head::Seldom => format!("seldom({})", label(0)),
            Head::Start => "start()".to_owned(),
            Head::Leaving => format!("leaving({})", label(0)),
            Head::Along(edge) => format!("along({}, {edge})", label(0)),
        }
    }

    /// The target and the arguments.
    fn call(&self, node: &Node) -> String {
        let (mut node, mut arguments) = (node, Vec::new());
        while let (&[_, argument], Some(call)) = (node.parts(), self.terms.node(node.parts()[0])) {
            arguments.push(argument);
            node = call;
        }
        arguments.push(node.parts()[0]);
        arguments.iter().rev().map(|&it| self.term(it)).collect::<Vec<_>>().join(", ")
    }

    fn type_of(&self, datum: Datum) -> Type {
        match self.terms.term(datum) {
            Some(Term::Value(value)) => {
                self.function.values.get(value).map_or(Type::Void, |it| it.ty)
            }
            Some(Term::Node(node)) => node.ty,
            None => Type::Void,
        }
    }
}

fn suffix(ty: Type, is_wanted: bool) -> String {
    if is_wanted && ty != Type::Void { format!(".{ty}") } else { String::new() }
}
