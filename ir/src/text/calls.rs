//! Reading signatures and calls.

use super::Parsed;
use super::body::{Body, Operand};
use super::cursor::{Cursor, ROUND};
use super::lexer::Token;
use super::words::PARAM_MARKS;
use crate::{Definition, Group, Op, Param, Passing, Signature, Type, Value, ValueData};

/// C's variadic functions, with their numbers of fixed parameters. Calling one as if it were not
/// variadic would go wrong silently.
const VARIADIC: [(&str, usize); 8] = [
    ("printf", 1),
    ("fprintf", 2),
    ("dprintf", 2),
    ("sprintf", 2),
    ("snprintf", 3),
    ("scanf", 1),
    ("fscanf", 2),
    ("sscanf", 2),
];

impl Cursor<'_> {
    /// A signature, and the names of the parameters that have one.
    pub fn signature(&mut self) -> Parsed<(Signature, Vec<Option<Token>>)> {
        let mut signature = Signature::default();
        let mut names = Vec::new();
        self.list(ROUND, |cursor| {
            if signature.fixed.is_some() {
                return Err(cursor.expected("`)`", "put `...` last"));
            } else if cursor.eat("...") {
                signature.fixed = Some(names.len());
                return Ok(());
            }
            let named = cursor.text(cursor.ahead(1)) == ":";
            names.push(named.then(|| cursor.name("a parameter's name")).transpose()?);
            cursor.eat(":");
            signature.params.push(cursor.param()?);
            Ok(())
        })?;
        signature.results = self.results()?.unwrap_or_default();
        Ok((signature, names))
    }

    fn results(&mut self) -> Parsed<Option<Vec<Param>>> {
        if !self.eat("->") {
            return Ok(None);
        }
        Ok(Some(if self.at("(") { self.list(ROUND, Self::param)? } else { vec![self.param()?] }))
    }

    fn param(&mut self) -> Parsed<Param> {
        let ty = self.ty()?;
        Ok(Param { ty, ..self.param_marks()? })
    }

    /// The result has no type yet.
    fn param_marks(&mut self) -> Parsed<Param> {
        let mut param = Param::default();
        let mut seen = Vec::new();
        loop {
            if self.eat("byval") {
                let (size, align) = self.with_align("write `byval(SIZE align N)`")?;
                param.passing = Passing::ByValue { size, align };
            } else if self.eat("group") {
                let token = self.peek();
                let (parts, align) = self.with_align("write `group(PARTS align N)`")?;
                let (1.., Ok(align)) = (parts, u8::try_from(align)) else {
                    let remedy = "give it a part or more, and an alignment of at most 128";
                    return self.fail(token, "this group is out of range", remedy);
                };
                param.group = Some(Group { parts, align });
            } else if !self.eat_mark(PARAM_MARKS, &mut param, &mut seen)? {
                return Ok(param);
            }
        }
    }

    fn with_align<T: TryFrom<u128>>(&mut self, form: &str) -> Parsed<(T, u32)> {
        self.expect("(", form)?;
        let count = self.count()?;
        let align = self.eat_align()?.ok_or_else(|| self.expected("`align`", form))?;
        self.expect(")", form)?;
        Ok((count, align))
    }
}

impl<'a> Body<'_, 'a> {
    /// A call that states its results spells out its whole signature. Any other takes the callee's.
    pub fn call(&mut self, word: Token, suffix: Option<Type>) -> Parsed<ValueData> {
        let callee = self.value(Some(self.pointer()))?;
        let (operands, mut signature) = self.arguments()?;
        let stated = self.cursor().results()?;
        let prototype = match self.function[callee].op {
            Op::Symbol(symbol) => self.reader.prototypes.get(&symbol).cloned(),
            _ => None,
        };
        let declared = prototype.iter().flat_map(|prototype| &prototype.params);
        let types: Vec<Type> = declared.map(|param| param.ty).collect();
        let mut args = self.resolve_all(&operands, &types)?;
        for (param, &arg) in signature.params.iter_mut().zip(&args) {
            param.ty = self.function[arg].ty;
        }
        match (stated, prototype) {
            (None, Some(prototype)) => signature = self.conform(word, signature, prototype)?,
            (stated, _) => {
                signature.results = stated.unwrap_or(suffix.map(Param::new).into_iter().collect());
                signature.fixed = signature.fixed.or(self.fixed_in_c(callee));
            }
        }
        args.insert(0, callee);
        let ty = suffix.unwrap_or(signature.call_type());
        Ok(ValueData::new(Op::Call(self.function.calls.push(signature)), ty, &args))
    }

    /// The operands, and a signature that has their marks but no types.
    fn arguments(&mut self) -> Parsed<(Vec<Operand<'a>>, Signature)> {
        let (mut operands, mut signature) = (Vec::new(), Signature::default());
        let mut first = true;
        while self.cursor().list_continues(ROUND, std::mem::take(&mut first))? {
            if signature.fixed.is_none() && self.cursor().eat("...") {
                signature.fixed = Some(operands.len());
            } else {
                operands.push(self.operand()?);
                signature.params.push(self.cursor().param_marks()?);
            }
        }
        Ok((operands, signature))
    }

    fn conform(&self, word: Token, written: Signature, mut callee: Signature) -> Parsed<Signature> {
        let cursor = &self.reader.cursor;
        let (given, needed) = (written.params.len(), callee.params.len());
        if given < needed || given > needed && callee.fixed.is_none() {
            let cause = format!("the callee takes {needed} arguments, not {given}");
            return cursor.fail(word, cause, "pass one for each parameter");
        }
        for (index, (given, needed)) in written.params.iter().zip(&callee.params).enumerate() {
            if given.ty != needed.ty {
                let cause = format!("argument {} is {}, not {}", index + 1, given.ty, needed.ty);
                return cursor.fail(word, cause, "convert it");
            } else if given != needed && *given != Param::new(given.ty) {
                let cause = format!("argument {} has other marks than its parameter", index + 1);
                return cursor.fail(word, cause, "remove them: the call takes the callee's");
            }
        }
        callee.params.extend(&written.params[needed..]);
        Ok(callee)
    }

    fn fixed_in_c(&self, callee: Value) -> Option<usize> {
        let Op::Symbol(symbol) = self.function[callee].op else { return None };
        let data = &self.reader.globals.symbols[symbol];
        let known = VARIADIC.iter().find(|known| known.0 == data.name)?;
        (data.definition == Definition::External).then_some(known.1)
    }
}
