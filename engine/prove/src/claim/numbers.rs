//! Formulas, as [`Term::evaluate`] reads them. A plain number is a signed integer of whatever type is
//! wide enough to keep it exact.

use super::{Builder, STRINGS};
use crate::circuit::{Kind, Wire};
use rewright_datalog::Question;
use rewright_ir::Operator::{self, *};
use rewright_ir::{Scalar, Type};
use rewright_syntax::Infix;
use rewright_terms::{Binding, Builtin, Term, TermKind, Var};

impl Builder<'_> {
    pub(super) fn holds(&mut self, guard: &Term) -> Wire {
        let number = self.number(guard);
        self.circuit.with(Ne, number, 0)
    }

    fn number(&mut self, term: &Term) -> Wire {
        let is_plain = matches!(
            term.kind,
            TermKind::Integer(_)
                | TermKind::Number(_)
                | TermKind::Bits(_)
                | TermKind::Infix(_)
                | TermKind::Builtin(_)
        );
        let wire = if is_plain && self.ty(term) == Type::I128 {
            self.exact(term)
        } else {
            self.value(term)
        };
        self.as_number(wire)
    }

    /// A truth value as 0 or 1, and a constant at the narrowest type.
    fn as_number(&mut self, wire: Wire) -> Wire {
        match (self.circuit.ty(wire), self.circuit.as_constant(wire)) {
            (Type::I1, _) => self.circuit.resize(ZExt, wire, Type::I8),
            (_, Some(value)) => self.literal(value.signed()),
            _ => self.circuit.bits(wire),
        }
    }

    fn literal(&mut self, number: i128) -> Wire {
        let fits = |ty: &Type| Scalar::from_signed(*ty, number).signed() == number;
        let ty = [Type::I8, Type::I16, Type::I32, Type::I64].into_iter().find(fits);
        self.circuit.int(ty.unwrap_or(Type::I128), number)
    }

    /// The number that `term` computes, before it is cut down to its type.
    pub(super) fn exact(&mut self, term: &Term) -> Wire {
        let wire = match term.kind {
            TermKind::Integer(number) => self.literal(number),
            TermKind::Number(var) => self.bound_number(var),
            TermKind::Bits(of) => self.literal(of.resolve(self.types).bits().into()),
            TermKind::Infix(infix) => self.infix(infix, &term.args[0], &term.args[1]),
            TermKind::Builtin(builtin) => self.builtin(builtin, term),
            TermKind::Relation(ref question) => self.relation(question, &term.args),
            TermKind::OfString(_) => self.assume(STRINGS, Type::I64),
            TermKind::Function(_) => self.circuit.input(Type::I1),
            _ => {
                let rule = self.rule;
                self.assume(rule.source.slice(term.span), self.ty(term).max(Type::I1))
            }
        };
        self.as_number(wire)
    }

    /// A number that a guard binds is any that a column can hold, until the guard says more.
    fn bound_number(&mut self, var: Var) -> Wire {
        *self.values.entry(var).or_insert_with(|| {
            let wire = self.circuit.input(Type::I64);
            self.named.push((self.rule.variables[var].0.clone(), wire));
            wire
        })
    }

    /// A fact may be missing even where it is true, but it is never there where it is false.
    fn relation(&mut self, question: &Question, operands: &[Term]) -> Wire {
        let Some(meaning) = super::relations::meaning(question, operands) else {
            return self.assume(&question.name, Type::I1);
        };
        let mut conditions = vec![self.circuit.input(Type::I1)];
        conditions.extend(meaning.iter().map(|condition| self.holds(condition)));
        self.circuit.all(&conditions)
    }

    fn infix(&mut self, infix: Infix, left: &Term, right: &Term) -> Wire {
        let operator = match infix {
            Infix::And => return self.short_circuit(And, left, right),
            Infix::Or => return self.short_circuit(Or, left, right),
            Infix::Equal => Eq,
            Infix::NotEqual => Ne,
            Infix::Less => Slt,
            Infix::LessOrEqual => Sle,
            Infix::Greater => Sgt,
            Infix::GreaterOrEqual => Sge,
            Infix::BitOr => Or,
            Infix::BitXor => Xor,
            Infix::BitAnd => And,
            Infix::ShiftLeft => Shl,
            Infix::ShiftRight => AShr,
            Infix::Plus => Add,
            Infix::Minus => Sub,
            Infix::Times => Mul,
            Infix::Divide => SDiv,
            Infix::Remainder => SRem,
        };
        let (a, b) = (self.number(left), self.number(right));
        self.arithmetic(operator, a, b)
    }

    fn short_circuit(&mut self, operator: Operator, left: &Term, right: &Term) -> Wire {
        let (outer, a) = (self.reached, self.holds(left));
        let goes_on = if operator == And { a } else { self.circuit.not(a) };
        self.reached = self.circuit.all(&[outer, goes_on]);
        let b = self.holds(right);
        self.reached = outer;
        self.circuit.binary(operator, a, b)
    }

    /// How many bits, with a sign, hold the number on `wire`.
    fn size(&self, wire: Wire) -> u32 {
        let gate = &self.circuit.gates[wire];
        match gate.kind {
            Kind::Constant(value) => 129 - (value.signed() ^ value.signed() >> 127).leading_zeros(),
            Kind::Apply(SExt) => self.size(gate.operands[0]),
            Kind::Apply(ZExt) => self.circuit.ty(gate.operands[0]).bits() + 1,
            _ => self.sizes.get(&wire).copied().unwrap_or(gate.ty.bits()),
        }
    }

    fn arithmetic(&mut self, operator: Operator, a: Wire, b: Wire) -> Wire {
        let size = match operator {
            Shl | AShr => u32::MAX,
            Mul => self.size(a) + self.size(b),
            Add | Sub | SDiv | SRem => self.size(a).max(self.size(b)) + 1,
            _ => self.size(a).max(self.size(b)),
        };
        let ty = Type::int(size.clamp(8, 128).next_power_of_two()).unwrap_or(Type::I128);
        let [a, b] = [a, b].map(|wire| self.circuit.resize(SExt, wire, ty));
        if matches!(operator, Shl | AShr) {
            let in_range = self.circuit.with(Ult, b, 127);
            self.require(in_range);
        }
        let undefined = match operator {
            SDiv | SRem => self.division_fault(operator, a, b),
            Add | Sub | Mul | Shl if size > 128 => {
                super::overflow(&mut self.circuit, operator, true, a, b)
            }
            _ => self.circuit.truth(false),
        };
        let defined = self.circuit.not(undefined);
        self.require(defined);
        let result = self.circuit.binary(operator, a, b);
        self.sizes.insert(result, size.min(self.circuit.ty(result).bits()));
        result
    }

    fn builtin(&mut self, builtin: Builtin, term: &Term) -> Wire {
        match (builtin, &term.args[..]) {
            (Builtin::Pow2, [of]) => {
                let bits = self.bits_of(of);
                let less = self.circuit.with(Add, bits, -1);
                let others = self.circuit.binary(And, bits, less);
                let tests = [self.circuit.with(Ne, bits, 0), self.circuit.with(Eq, others, 0)];
                self.circuit.all(&tests)
            }
            (Builtin::Log2, [of]) => {
                let bits = self.bits_of(of);
                let defined = self.circuit.with(Ne, bits, 0);
                self.require(defined);
                let ty = self.circuit.ty(bits);
                let zeros = self.circuit.apply(Ctlz, ty, &[bits]);
                let position = self.circuit.with(Xor, zeros, i128::from(ty.bits()) - 1);
                self.circuit.resize(ZExt, position, Type::I8)
            }
            (Builtin::Signed, [of]) => {
                let bits = self.bits_of(of);
                self.circuit.resize(SExt, bits, self.circuit.ty(bits).max(Type::I8))
            }
            (Builtin::Unsigned, [of]) => {
                let bits = self.bits_of(of);
                let wider = Type::int(2 * self.circuit.ty(bits).bits().max(4));
                let number = self.circuit.resize(ZExt, bits, wider.unwrap_or(Type::I128));
                let defined = self.circuit.with(Sge, number, 0);
                self.require(defined);
                number
            }
            (Builtin::Signed | Builtin::Unsigned, [of, width]) => {
                self.fits(builtin == Builtin::Signed, of, width)
            }
            _ => self.fact(builtin, term),
        }
    }

    fn bits_of(&mut self, term: &Term) -> Wire {
        let value = self.value(term);
        self.circuit.bits(value)
    }

    fn fits(&mut self, is_signed: bool, of: &Term, width: &Term) -> Wire {
        let (number, extension) =
            if is_signed { (self.number(of), SExt) } else { (self.bits_of(of), ZExt) };
        let width = self.number(width);
        let circuit = &mut self.circuit;
        let (number, width) = (
            circuit.resize(extension, number, Type::I128),
            circuit.resize(SExt, width, Type::I128),
        );
        let bounds =
            [circuit.with(Sge, width, is_signed.into()), circuit.with(Sle, width, u32::MAX.into())];
        let defined = circuit.all(&bounds);
        let sign =
            if is_signed { circuit.with(AShr, number, 127) } else { circuit.int(Type::I128, 0) };
        let (magnitude, places) =
            (circuit.binary(Xor, number, sign), circuit.with(Sub, width, is_signed.into()));
        let beyond = circuit.binary(LShr, magnitude, places);
        let ways = [circuit.with(Uge, places, 128), circuit.with(Eq, beyond, 0)];
        let fits = circuit.any(&ways);
        self.require(defined);
        fits
    }

    /// What an analysis may say of a variable: anything that is true of it.
    pub(super) fn fact(&mut self, builtin: Builtin, term: &Term) -> Wire {
        let subject = term.args.first();
        let var = subject
            .and_then(|arg| if let TermKind::Var(var) = arg.kind { Some(var) } else { None });
        if let Some(&wire) = self.facts.get(&(builtin.name(), var)) {
            return wire;
        }
        let is_constant = var.is_some_and(|var| self.rule.variables[var].1 == Binding::Constant);
        let value = subject.filter(|arg| self.ty(arg) != Type::Void).map(|arg| self.value(arg));
        let wire = match (builtin, value) {
            (
                Builtin::Zeros | Builtin::Ones | Builtin::SignBits | Builtin::Alignment,
                Some(value),
            ) => self.known_bits(builtin, value),
            (Builtin::IsConstant, _) if is_constant => self.circuit.truth(true),
            (Builtin::Depth | Builtin::SignBits, _) => {
                let depth = self.circuit.input(Type::I32);
                self.circuit.resize(ZExt, depth, Type::I64)
            }
            _ => self.circuit.input(Type::I1),
        };
        let name = var.map_or("", |var| &self.rule.variables[var].0);
        self.named.push((format!("{}({name})", builtin.name()), wire));
        self.facts.insert((builtin.name(), var), wire);
        wire
    }

    fn known_bits(&mut self, builtin: Builtin, value: Wire) -> Wire {
        let circuit = &mut self.circuit;
        let ty = circuit.ty(value);
        if !ty.is_int() || ty == Type::I128 {
            return circuit.int(Type::I128, (builtin == Builtin::SignBits).into());
        }
        // The input says how much of the truth is known.
        let known = circuit.input(if matches!(builtin, Builtin::Zeros | Builtin::Ones) {
            ty
        } else {
            Type::I8
        });
        match builtin {
            Builtin::Ones => circuit.binary(And, value, known),
            Builtin::Zeros => {
                let zeros = circuit.not(value);
                circuit.binary(And, zeros, known)
            }
            Builtin::SignBits => {
                let sign = circuit.with(AShr, value, -1);
                let unlike_sign = circuit.binary(Xor, value, sign);
                let count = circuit.apply(Ctlz, ty, &[unlike_sign]);
                let (count, known) =
                    (circuit.resize(ZExt, count, Type::I8), circuit.with(UMax, known, 1));
                circuit.binary(UMin, count, known)
            }
            _ => {
                let count = circuit.apply(Cttz, ty, &[value]);
                let [count, known] =
                    [count, known].map(|wire| circuit.resize(ZExt, wire, Type::I64));
                let (one, known) = (circuit.int(Type::I64, 1), circuit.with(UMin, known, 31));
                let count = circuit.binary(UMin, count, known);
                circuit.binary(Shl, one, count)
            }
        }
    }
}
