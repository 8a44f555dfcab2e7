//! Writing the instructions of a term.

use super::editor::{Editor, Outcome, Pseudo, Rank, Spot, fault};
use cranelift_entity::EntityRef;
use rewright_analyses::{Head, Node, Term, Variable};
use rewright_datalog::Datum;
use rewright_ir::text::op_name;
use rewright_ir::{Exit, Op, Operator, Scalar, Shape, Signature, Terminator, Type, Value, Values};

/// Terms are written recursively.
const MOST_DEPTH: u32 = 1000;

const GIVE_TYPE: &str = "pin it with a suffix, as in `load.i32(p)`, or with `typed(t, type(v))`";

/// Writes the terms of one edit at one spot. Equal parts are written once.
pub struct Writer<'e, 'a> {
    editor: &'e mut Editor<'a>,
    at: (Spot, Rank),
    written: Vec<(Datum, Type, Option<Value>)>,
    depth: u32,
}

impl<'a> Editor<'a> {
    pub fn writer(&mut self, spot: Spot, rank: Rank) -> Writer<'_, 'a> {
        Writer { editor: self, at: (spot, rank), written: Vec::new(), depth: 0 }
    }

    pub fn variable(&mut self, term: Datum) -> Outcome<(Variable, Type)> {
        let Some(&Node { head: Head::Variable(_), ty, .. }) = self.terms.node(term) else {
            return fault("only a variable can be assigned", "write `variable(key, 0, \"i32\")`");
        };
        Ok((*self.variable_ids.entry(term).or_insert_with(|| self.variables.declare(ty)), ty))
    }

    /// One that the program has, or a new one.
    pub fn parameter(&mut self, term: Datum) -> Outcome<Value> {
        match self.terms.term(term) {
            Some(Term::Value(value)) if self.function[value].op == Op::Param => Ok(value),
            Some(Term::Node(Node { head: Head::Parameter(block), ty, .. })) => {
                Ok(*self.placed.entry(term).or_insert_with(|| {
                    let param = self.function.create(Op::Param, ty, &[]);
                    self.new_params.push((block, param));
                    param
                }))
            }
            _ => {
                fault("this is no parameter", "take one from `block_parameter`, or `new_parameter`")
            }
        }
    }
}

impl Writer<'_, '_> {
    /// A term that must be of type `ty`, unless that is void.
    pub fn value(&mut self, term: Datum, ty: Type) -> Outcome<Value> {
        let value = self.term(term, ty)?;
        match value.map(|value| (value, self.editor.function[value].ty)) {
            Some((_, Type::Void)) | None => fault("this term has no value", GIVE_TYPE),
            Some((_, found)) if ty != Type::Void && found != ty => fault(
                format!("a term is of type {found}, but {ty} is needed"),
                "convert it, or add a condition on the type",
            ),
            Some((value, _)) => Ok(value),
        }
    }

    /// `wanted` is the type of a term that has none of its own.
    pub fn term(&mut self, term: Datum, wanted: Type) -> Outcome<Option<Value>> {
        let node = match self.editor.terms.term(term) {
            Some(Term::Value(value)) if value.index() < self.editor.values => {
                return Ok(Some(value));
            }
            Some(Term::Node(node)) => node,
            _ => return fault("`top()` is no term", "add a condition that rules it out"),
        };
        let ty = if node.ty == Type::Void { wanted } else { node.ty };
        if let Head::Variable(_) = node.head {
            let variable = self.editor.variable(term)?.0;
            return Ok(Some(self.editor.pseudo(self.at, Pseudo::Read(variable), ty, &[])));
        } else if let Some(known) = self.written.iter().find(|it| (it.0, it.1) == (term, ty)) {
            return Ok(known.2);
        } else if self.depth == MOST_DEPTH {
            let cause = format!("this term is more than {MOST_DEPTH} deep");
            return fault(cause, "build it in several rounds, or through variables");
        }
        self.depth += 1;
        let value = self.node(term, &node, ty)?;
        self.depth -= 1;
        self.written.push((term, ty, value));
        self.editor.check_budget().map(|()| value)
    }

    fn node(&mut self, term: Datum, node: &Node, ty: Type) -> Outcome<Option<Value>> {
        let editor = &mut *self.editor;
        Ok(Some(match (node.head, node.parts()) {
            (Head::Number(number), _) if ty.is_int() => {
                editor.write(self.at, |builder| builder.int(ty, number as u128))
            }
            (Head::Number(number), _) => self.float(number as f64, ty)?,
            (Head::Float(bits), _) => self.float(f64::from_bits(bits), ty)?,
            (Head::Op { op, no_wrap, is_indexed }, parts) => {
                let first = editor.function.values.len();
                let (value, is_own) = self.operation(op, ty, parts)?;
                let data = &mut self.editor.function[value];
                if is_own && value.index() >= first && data.op == op {
                    (data.no_wrap, data.is_indexed) = (no_wrap, is_indexed);
                }
                value
            }
            (Head::Reinterpret, &[inner]) => {
                let is_number = editor.terms.node(inner).is_some_and(|it| it.ty == Type::Void);
                let value = self.value(inner, if is_number { Type::I64 } else { Type::Void })?;
                if [ty, self.editor.function[value].ty].contains(&Type::F80) {
                    return fault(
                        "no integer has the bits of an f80",
                        "add a condition on the type",
                    );
                }
                self.editor.write(self.at, |builder| builder.reinterpret(value, ty))
            }
            (Head::Call | Head::WithArgument, _) => self.call(node, ty)?,
            (Head::At(point), &[inner]) => match editor.placed.get(&term) {
                Some(&value) => value,
                None => {
                    let spot = editor.spot(point)?;
                    let mut writer =
                        Writer { depth: self.depth, ..editor.writer(spot, Rank::Computed) };
                    let value = writer.value(inner, ty)?;
                    editor.placed.insert(term, value);
                    value
                }
            },
            (Head::Then, &[first, second]) => {
                self.term(first, Type::Void)?;
                return self.term(second, ty);
            }
            (Head::Parameter(_), _) => editor.parameter(term)?,
            _ => return self.control(node).map(|()| None),
        }))
    }

    fn float(&mut self, number: f64, ty: Type) -> Outcome<Value> {
        let bits = match ty {
            Type::F32 => (number as f32).to_bits().into(),
            Type::F64 => number.to_bits(),
            _ => return fault(format!("a number in this term cannot be of type {ty}"), GIVE_TYPE),
        };
        Ok(self.editor.function.constant(Scalar::new(ty, bits.into())))
    }

    fn type_of(&self, term: Datum) -> Type {
        match self.editor.terms.term(term) {
            Some(Term::Value(value)) => self.editor.function[value].ty,
            Some(Term::Node(node)) => node.ty,
            None => Type::Void,
        }
    }

    /// The value, and whether that is not just an operand.
    fn operation(&mut self, op: Op, ty: Type, parts: &[Datum]) -> Outcome<(Value, bool)> {
        let (pointer, any) = (self.editor.globals.layout.pointer, Type::Void);
        if ty == any && matches!(op, Op::Pure(_) | Op::Load(_) | Op::Undef) {
            return fault(format!("nothing decides the type of this `{}`", op_name(op)), GIVE_TYPE);
        }
        let types = match op {
            Op::Pure(operator) if self.changes_nothing(operator, parts) => {
                return Ok((self.value(parts[0], ty)?, false));
            }
            Op::Pure(operator) => match operator.shape() {
                Shape::IntCompare | Shape::FloatCompare => {
                    [self.type_of(parts[0]).max(self.type_of(parts[1])); 3]
                }
                Shape::Convert => [any; 3],
                Shape::Select => [Type::I1, ty, ty],
                Shape::Pair => [ty.half().unwrap_or(any); 3],
                _ => [ty; 3],
            },
            Op::Store(_) => [pointer, any, any],
            Op::MemSet(_) => [pointer, Type::I8, pointer],
            _ if op.is_leaf() => return Ok((self.editor.function.leaf(op, ty), false)),
            _ => [pointer; 3],
        };
        let args = parts.iter().zip(types).map(|(&part, ty)| self.value(part, ty));
        let args: Values = args.collect::<Outcome<_>>()?;
        let Op::Pure(operator) = op else {
            let ty = if let Op::Load(_) = op { ty } else { Type::Void };
            return Ok((self.editor.write(self.at, |builder| builder.emit(op, ty, &args)), true));
        };
        let types = [0, 1, 2].map(|at| args.get(at).map_or(any, |&it| self.editor.function[it].ty));
        if !operator.accepts(ty, &types[..args.len()]) {
            let cause = format!("`{operator}` cannot give {ty} from {}", types[args.len() - 1]);
            return fault(cause, "convert its operands, or add a condition on the type");
        }
        let value = self.editor.write(self.at, |builder| builder.compute(operator, ty, &args));
        Ok((value, !args.contains(&value)))
    }

    fn changes_nothing(&self, operator: Operator, parts: &[Datum]) -> bool {
        use Operator::*;
        let last = self.editor.terms.node(parts[parts.len() - 1]).map(|node| node.head);
        matches!(
            (operator, last),
            (Add | Sub | Shl | LShr | AShr, Some(Head::Number(0))) | (Mul, Some(Head::Number(1)))
        )
    }

    /// A bare number is passed as C would pass it.
    fn call(&mut self, node: &Node, ty: Type) -> Outcome<Value> {
        let (terms, mut node, mut parts) = (self.editor.terms, node, Vec::new());
        while let (&[_, argument], Some(call)) = (node.parts(), terms.node(node.parts()[0])) {
            parts.push(argument);
            node = call;
        }
        let mut args: Values =
            [self.value(node.parts()[0], self.editor.globals.layout.pointer)?][..].into();
        for &part in parts.iter().rev() {
            let ty = match terms.node(part).map(|node| (node.head, node.ty)) {
                Some((Head::Number(_), Type::Void)) => Type::I32,
                Some((Head::Float(_), Type::Void)) => Type::F64,
                _ => Type::Void,
            };
            args.push(self.value(part, ty)?);
        }
        let function = &mut *self.editor.function;
        let types: Vec<Type> = args[1..].iter().map(|&arg| function[arg].ty).collect();
        let results = if ty == Type::Void { &[][..] } else { &[ty] };
        let call = function.calls.push(Signature::plain(&types, results));
        Ok(self.editor.write(self.at, |builder| builder.emit(Op::Call(call), ty, &args)))
    }

    fn control(&mut self, node: &Node) -> Outcome<()> {
        let spot = self.at.0;
        self.editor.has_pseudo_control = true;
        let terminator = match (node.head, node.parts()) {
            (Head::When, &[condition, inner]) => {
                let (condition, known) = (self.value(condition, Type::I1)?, self.written.len());
                self.editor.pseudo(self.at, Pseudo::When, Type::Void, &[condition]);
                self.term(inner, Type::Void)?;
                self.editor.pseudo(self.at, Pseudo::EndWhen, Type::Void, &[]);
                self.written.truncate(known);
                return Ok(());
            }
            (Head::Jump, &[label]) => Terminator::jump(self.editor.edge(spot, label)?),
            (Head::Branch, &[condition, then, otherwise]) => Terminator::branch(
                self.value(condition, Type::I1)?,
                self.editor.edge(spot, then)?,
                self.editor.edge(spot, otherwise)?,
            ),
            (Head::Return, results) => {
                let ty = self.editor.function.signature.call_type();
                let results = results.iter().map(|&result| self.value(result, ty));
                Terminator::ret(&results.collect::<Outcome<Values>>()?)
            }
            (Head::Trap, _) => Terminator { exit: Exit::Trap, ..Terminator::default() },
            _ => Terminator::default(),
        };
        let (location, ending) = (self.editor.location(spot), self.editor.endings.len() as u32);
        self.editor.endings.push((spot, Terminator { location, ..terminator }));
        self.editor.pseudo(self.at, Pseudo::End(ending), Type::Void, &[]);
        Ok(())
    }
}
