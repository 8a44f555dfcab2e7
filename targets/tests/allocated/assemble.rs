//! Making allocated code from register transfers, so that a test says exactly what a step is given.

use cranelift_entity::{EntityRef, PrimaryMap};
use rewright_ir::{Block, Globals, Location, Operator, Source, Type};
use rewright_syntax::{Expr, ExprKind, Parser};
use rewright_targets::code::{
    Body, Call, Code, CodeBlock, Exit, Frame, Item, Passed, Unwind, Virtual,
};
use rewright_targets::machine::Register;
use rewright_targets::transfer::{Effect, Rtl};
use rewright_targets::{Aim, Dead, Machine};
use rewright_terms::Verb;

/// The bytes above the stack pointer that are slots. As many again are spills.
const SLOTS: u32 = 64;

pub struct Assembler<'a> {
    pub machine: &'a Machine,
    pub globals: &'a mut Globals,
}

/// `b2` is the third block.
fn block(name: &str) -> Block {
    Block::new(name[1..].parse().expect("a block is called b1, b2 and so on"))
}

impl Assembler<'_> {
    /// Each exit starts the next block.
    pub fn code(&mut self, lines: &[&str]) -> Code {
        let (mut blocks, mut items) = (PrimaryMap::new(), Vec::new());
        for line in lines.iter().filter(|line| !line.ends_with(':')) {
            if let Some(exit) = self.statement(line, &mut items) {
                let items = std::mem::take(&mut items);
                blocks.push(CodeBlock { items, exit, frequency: 1.0, ..CodeBlock::default() });
            }
        }
        Code {
            symbol: self.globals.declare("f"),
            location: Location::default(),
            order: blocks.keys().collect(),
            blocks,
            virtuals: [self.machine.layout.pointer].into_iter().collect(),
            is_allocated: true,
            frame: Frame { locals: SLOTS, spills: SLOTS, ..Frame::default() },
            unwinding: Default::default(),
            merged: Vec::new(),
        }
    }

    fn statement(&mut self, line: &str, items: &mut Vec<Item>) -> Option<Exit> {
        let source = Source::new("case", line.to_owned());
        let parser = &mut Parser::new(&source).unwrap();
        if parser.eat("return") {
            return Some(Exit::Return(self.passed(parser)));
        } else if parser.eat("jump") {
            return Some(Exit::Jump(block(parser.take().text), Vec::new()));
        } else if parser.eat("note") {
            let note = Unwind::Base(self.machine.convention.stack, SLOTS);
            items.push(Item::new(Body::Unwind(note), Location::default()));
            return None;
        }
        let (is_volatile, keeps_flags) = (parser.eat("volatile"), parser.eat("quietly"));
        let mut effects = vec![self.effect(parser, None)];
        while parser.eat(";") {
            effects.push(self.effect(parser, Some(Vec::new())));
        }
        let dead = Dead { flags: !keeps_flags, ..Dead::default() };
        let inst = self.machine.recognize_where(&effects, dead, Aim::Size, self.globals);
        let inst = inst.unwrap_or_else(|| panic!("no instruction is `{line}`"));
        let body = match effects[0] {
            Effect::Branch(_) => {
                let [taken, otherwise] = [(); 2].map(|()| block(parser.take().text));
                return Some(Exit::Branch { inst, taken, otherwise, probability: 0.5 });
            }
            Effect::Goto(_) => return Some(Exit::Leave(inst, self.passed(parser))),
            Effect::Call(_) => {
                let (arguments, results) = (self.passed(parser), Vec::new());
                Body::Call(Box::new(Call {
                    inst,
                    arguments,
                    results,
                    returns_twice: false,
                    is_last: false,
                }))
            }
            _ => Body::Inst(inst),
        };
        items.push(Item { body, location: Location::default(), is_volatile });
        None
    }

    fn register(&self, name: &str) -> Register {
        self.machine.registers.find(name).unwrap_or_else(|| panic!("`{name}` is no register"))
    }

    fn passed(&self, parser: &mut Parser<'_>) -> Vec<Passed> {
        let names = std::iter::from_fn(|| (!parser.at_end()).then(|| parser.take().text));
        names.map(|name| Passed { register: self.register(name), value: Virtual::new(0) }).collect()
    }

    /// `asked` is what a comparison must decide, if not everything.
    fn effect(&mut self, parser: &mut Parser<'_>, asked: Option<Vec<Operator>>) -> Effect {
        let pointer = self.machine.layout.pointer;
        if parser.text_ahead(1) == "<-" {
            let [to, _] = [(); 2].map(|()| parser.take().text);
            return Effect::Set(self.register(to), self.value(&parser.expr().unwrap(), pointer));
        }
        let expr = parser.expr().unwrap();
        let ty = expr.suffix.map_or(pointer, |suffix| Type::from_name(suffix.text).unwrap());
        let mut arg = |at: usize, ty: Type| self.value(&expr.args[at], ty);
        match expr.kind {
            ExprKind::Call(name) => match name.text {
                "store" => Effect::Store(arg(0, pointer), arg(1, ty)),
                "compare" => Effect::Compare(arg(0, ty), arg(1, ty), asked),
                "br" => Effect::Branch(arg(0, Type::I1)),
                "call" => Effect::Call(arg(0, pointer)),
                "goto" => Effect::Goto(arg(0, pointer)),
                other => panic!("`{other}` is no effect"),
            },
            _ => Effect::Fence,
        }
    }

    /// It has the type `ty`, unless a suffix says otherwise.
    fn value(&mut self, expr: &Expr<'_>, ty: Type) -> Rtl {
        let ty = expr.suffix.map_or(ty, |suffix| Type::from_name(suffix.text).unwrap());
        match expr.kind {
            ExprKind::Name(name) => Rtl::Register(self.register(name), ty),
            ExprKind::Integer(number) => Rtl::int(ty, number as i64),
            ExprKind::Symbol(name) => Rtl::Symbol(self.globals.declare(name)),
            ExprKind::Call(name) => match Verb::from_name(name.text).unwrap() {
                Verb::Load => Rtl::load(ty, self.value(&expr.args[0], self.machine.layout.pointer)),
                Verb::Pure(test) if expr.args[0].kind == ExprKind::Name("flags") => {
                    Rtl::Condition(test)
                }
                verb => {
                    Rtl::Apply(verb, ty, expr.args.iter().map(|arg| self.value(arg, ty)).collect())
                }
            },
            other => panic!("{other:?} is no value"),
        }
    }
}
