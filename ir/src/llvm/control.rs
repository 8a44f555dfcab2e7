//! Terminators, and phis as block parameters.

use super::body::Body;
use super::fault::{Fault, Locate, Result, require};
use super::integers::Sign;
use super::lexer::{Kind, Lexer};
use super::literals::literal;
use super::operands::Typed;
use super::types::TypeId;
use crate::{
    Block, Edge, Exit, Extension, Map, Op, Operator, Scalar, Set, Span, Terminator, Type, Value,
    Values,
};
use cranelift_entity::SecondaryMap;

/// An edge is unlikely if another is taken more than this many times as often.
const UNLIKELY_RATIO: u64 = 64;

/// How many operators may stand between `llvm.expect` and the branch that it is for.
const PREDICTION_DEPTH: u32 = 6;

/// A phi whose operands are read once all blocks are, so that each can be computed in its own.
pub struct Phi<'a> {
    block: Block,
    ty: TypeId,
    span: Span,
    operands: Lexer<'a>,
}

/// What the phis of a block take from one predecessor.
#[derive(Default)]
struct Incoming {
    args: Values,
    /// How many of the phis have given theirs.
    phis: usize,
}

impl<'a> Body<'_, 'a> {
    pub fn terminator(&mut self, opcode: &str) -> Result<()> {
        let mut terminator = match opcode {
            "br" => self.branch()?,
            "ret" => self.ret()?,
            "switch" => self.switch()?,
            "indirectbr" => self.indirect()?,
            _ => Terminator::default(),
        };
        self.read_attachments()?;
        self.mark_unlikely(&mut terminator)?;
        self.build.terminate(terminator);
        Ok(())
    }

    fn edge(&mut self) -> Result<Edge> {
        self.lexer.expect_word("label")?;
        let name = self.lexer.expect_kind(Kind::Local, "a block")?;
        let (target, _) = self.locals.label(name, &mut self.build.function)?;
        require(target != self.build.function.entry(), "nothing may jump to the entry")
            .at(name.span)?;
        Ok(Edge::new(target, &[]))
    }

    fn next_edge(&mut self) -> Result<Edge> {
        self.lexer.expect(b',')?;
        self.edge()
    }

    fn branch(&mut self) -> Result<Terminator> {
        if self.lexer.word() == "label" {
            return Ok(Terminator::jump(self.edge()?));
        }
        let condition = self.typed_as(TypeId::I1)?.value();
        Ok(Terminator::branch(condition, self.next_edge()?, self.next_edge()?))
    }

    fn ret(&mut self) -> Result<Terminator> {
        let ty = self.ty()?;
        self.unit.types.check(ty, self.result)?;
        let mut results = Values::new();
        if ty != TypeId::VOID {
            let value = self.operand(ty)?;
            let result = self.build.function.signature.results.first();
            self.send(
                &value,
                result.map_or(Extension::None, |result| result.extension),
                &mut results,
            )?;
        }
        Ok(Terminator::ret(&results))
    }

    fn switch(&mut self) -> Result<Terminator> {
        let operand = self.typed()?;
        let held = self.unit.types.held(operand.ty)?;
        require(self.unit.types.is_int(operand.ty), "a switch must be on an integer")?;
        let mut terminator = Terminator::jump(self.next_edge()?);
        let (mut cases, mut seen) = (Vec::new(), Set::default());
        self.lexer.expect(b'[')?;
        while !self.lexer.eat(b']') {
            let span = self.lexer.token.span;
            let ty = self.ty()?;
            self.unit.types.check(ty, operand.ty).at(span)?;
            let case = literal(&mut self.lexer, &self.unit.types, ty)?;
            let case = case.ok_or_else(|| self.lexer.expected("a number"))?;
            require(seen.insert(case), "the case is listed twice").at(span)?;
            cases.push(case);
            terminator.edges.push(self.next_edge()?);
        }
        let mut value =
            self.build.extend(operand.value(), held, held.ty.max(Type::I8), Sign::Unsigned);
        if held.ty == Type::I128 {
            value = self.case_number(value, &mut cases);
        }
        terminator.args.push(value);
        terminator.exit = Exit::Switch(cases.into_iter().map(|case| case as u64).collect());
        Ok(terminator)
    }

    /// Replaces cases that are too wide for a switch by their numbers, from 1.
    fn case_number(&mut self, value: Value, cases: &mut [u128]) -> Value {
        let mut found = self.build.constant(Type::I32, 0);
        for (number, case) in (1..).zip(cases) {
            let matches = self.build.with(Operator::Eq, value, std::mem::replace(case, number));
            let number = self.build.constant(Type::I32, number);
            found = self.build.select(matches, number, found);
        }
        found
    }

    fn indirect(&mut self) -> Result<Terminator> {
        let mut terminator = Terminator::default();
        let address = self.pointer()?;
        self.lexer.expect(b',')?;
        self.lexer.expect(b'[')?;
        let (mut labels, mut seen) = (Vec::new(), Set::default());
        while self.lexer.list_continues(labels.len(), b']')? {
            let mut name = self.lexer;
            name.advance();
            let edge = self.edge()?;
            if seen.insert(edge.target) {
                labels.push(self.unit.label(
                    self.build.globals,
                    self.build.function.symbol,
                    name.token,
                ));
                terminator.edges.push(edge);
            }
        }
        if !labels.is_empty() {
            terminator.args.push(address);
            terminator.exit = Exit::Indirect(labels);
        }
        Ok(terminator)
    }

    fn mark_unlikely(&mut self, terminator: &mut Terminator) -> Result<()> {
        if let Some(node) = self.attachments.weights {
            let weights = self.unit.metadata.weights(node)?;
            let most = weights.iter().copied().max().unwrap_or(0);
            if weights.len() == terminator.edges.len() {
                for (edge, weight) in terminator.edges.iter_mut().zip(weights) {
                    edge.unlikely = weight.saturating_mul(UNLIKELY_RATIO) < most;
                }
            }
        } else if !self.expected.is_empty()
            && let [operand] = terminator.args[..]
            && let Some(value) = self.predict(operand, PREDICTION_DEPTH)
        {
            let value = value.unsigned() as u64;
            let likely = match &terminator.exit {
                Exit::Switch(cases) => {
                    cases.iter().position(|&case| case == value).map_or(0, |at| at + 1)
                }
                Exit::Branch => usize::from(value == 0),
                _ => return Ok(()),
            };
            terminator
                .edges
                .iter_mut()
                .enumerate()
                .for_each(|(at, edge)| edge.unlikely = at != likely);
        }
        Ok(())
    }

    /// What `value` is likely to be, if it follows from one expectation and constants.
    fn predict(&self, value: Value, depth: u32) -> Option<Scalar> {
        if let Some(&expected) = self.expected.get(&value) {
            return Some(expected);
        }
        let data = &self.build.function[value];
        let Op::Pure(operator) = data.op else { return None };
        let mut operands = vec![self.predict(data.args[0], depth.checked_sub(1)?)?];
        for &arg in &data.args[1..] {
            operands.push(self.build.function.as_constant(arg)?);
        }
        operator.apply(data.ty, &operands).ok()
    }

    pub fn phi(&mut self, span: Span) -> Result<Typed> {
        self.flags()?;
        let (ty, block) = (self.ty()?, self.build.block);
        require(ty != TypeId::VOID, "a phi cannot be void")?;
        self.phis.push(Phi { block, ty, span, operands: self.lexer });
        while self.lexer.is(b'[') {
            self.lexer.skip_brackets()?;
            self.lexer.eat(b',');
        }
        let parts = self.unit.types.parts(ty)?;
        let params = parts.iter().map(|part| self.build.function.add_param(block, part.held.ty));
        Ok(Typed { ty, parts: params.collect() })
    }

    /// Puts the operands of the phis on the edges.
    pub fn connect_phis(&mut self) -> Result<()> {
        self.locals.check_defined()?;
        let phis = std::mem::take(&mut self.phis);
        let mut incoming: Map<(Block, Block), Incoming> = Map::default();
        let mut spans: SecondaryMap<Block, Vec<Span>> = SecondaryMap::new();
        for phi in phis {
            self.phi_operands(&phi, spans[phi.block].len(), &mut incoming).at(phi.span)?;
            spans[phi.block].push(phi.span);
        }
        for (block, data) in self.build.function.blocks.iter_mut() {
            for edge in
                data.terminator.edges.iter_mut().filter(|edge| !spans[edge.target].is_empty())
            {
                let given = incoming.entry((block, edge.target)).or_default();
                if let Some(&span) = spans[edge.target].get(given.phis) {
                    return Err(
                        Fault::malformed("the phi has no value for some predecessor").at(span)
                    );
                }
                edge.args = given.args.clone();
            }
        }
        Ok(())
    }

    /// Reads the operands of a phi that has `earlier` ones before it in its block.
    fn phi_operands(
        &mut self,
        phi: &Phi<'a>,
        earlier: usize,
        incoming: &mut Map<(Block, Block), Incoming>,
    ) -> Result<()> {
        self.lexer = phi.operands;
        while self.lexer.eat(b'[') {
            let from = self.predecessor()?;
            self.build.block = from;
            let first_value = self.build.function.values.len();
            let value = self.operand(phi.ty)?;
            self.set_locations(first_value, self.build.function[from].terminator.location);
            self.lexer.expect(b',')?;
            self.lexer.expect_kind(Kind::Local, "a block")?;
            self.lexer.expect(b']')?;
            self.lexer.eat(b',');
            // A predecessor is listed once for each of its edges.
            let given = incoming.entry((from, phi.block)).or_default();
            if given.phis == earlier {
                given.args.extend(value.parts);
                given.phis += 1;
            }
        }
        Ok(())
    }

    /// Looks past a phi's next operand for the block that it comes from.
    fn predecessor(&mut self) -> Result<Block> {
        let mut ahead = self.lexer;
        let mut last = ahead.token;
        while !matches!(ahead.token.kind, Kind::Mark(b']') | Kind::End) {
            match ahead.token.kind {
                Kind::Mark(b'(' | b'[' | b'{') => ahead.skip_brackets()?,
                _ => last = ahead.take(),
            }
        }
        require(last.kind == Kind::Local, "expected a value and a block").at(last.span)?;
        Ok(self.locals.label(last, &mut self.build.function)?.1)
    }
}
