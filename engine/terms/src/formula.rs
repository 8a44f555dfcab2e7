//! Evaluating static terms: guards, the constants of replacements, and the holes of templates.

use crate::{FunctionGuard, Term, TermKind, Var, Verb};
use rewright_datalog::Question;
use rewright_ir::{Globals, KnownBits, Linkage, Operator, Scalar, Shape, Symbol, Type};
use rewright_syntax::Infix;
use std::borrow::Cow;

/// A function that guards and replacements can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    /// `pow2(k)`: exactly one bit of `k` is set.
    Pow2,
    /// `log2(k)`: the position of the highest set bit.
    Log2,
    /// `signed(k, n)`: `k` fits in `n` bits with a sign. `signed(k)` is `k` as a number.
    Signed,
    /// `unsigned(k, n)`: `k` fits in `n` bits without a sign. `unsigned(k)` is that reading of `k`.
    Unsigned,
    /// `zeros(x)`: a mask of the bits of `x` that are known to be 0.
    Zeros,
    /// `ones(x)`: a mask of the bits of `x` that are known to be 1.
    Ones,
    /// `sign_bits(x)`: how many top bits of `x` are known to be alike.
    SignBits,
    /// `depth(x)`: in how many nested loops `x` varies.
    Depth,
    /// `used_once(x)`: only one operand in the function is `x`.
    UsedOnce,
    /// `constant(x)`: `x` is a constant.
    IsConstant,
    /// `local(s)`: the symbol is at a fixed distance from the code.
    Local,
    /// `thread(s)`: the symbol is thread-local.
    Thread,
    /// `preemptible(s)`: the dynamic linker decides what the symbol is.
    Preemptible,
    /// `alignment(s)`: the symbol's address is a multiple of this.
    Alignment,
    /// `shared()`: the code may end up in a shared library.
    Shared,
}

pub(super) const BUILTINS: [(Builtin, &str); 15] = [
    (Builtin::Pow2, "pow2"),
    (Builtin::Log2, "log2"),
    (Builtin::Signed, "signed"),
    (Builtin::Unsigned, "unsigned"),
    (Builtin::Zeros, "zeros"),
    (Builtin::Ones, "ones"),
    (Builtin::SignBits, "sign_bits"),
    (Builtin::Depth, "depth"),
    (Builtin::UsedOnce, "used_once"),
    (Builtin::IsConstant, "constant"),
    (Builtin::Local, "local"),
    (Builtin::Thread, "thread"),
    (Builtin::Preemptible, "preemptible"),
    (Builtin::Alignment, "alignment"),
    (Builtin::Shared, "shared"),
];

impl Builtin {
    pub fn name(self) -> &'static str {
        BUILTINS[self as usize].1
    }
}

/// What a match has bound the variables to.
pub trait Environment {
    fn types(&self) -> &[Type];
    fn globals(&self) -> &Globals;
    fn constant(&self, var: Var) -> Option<Scalar>;
    fn symbol(&self, var: Var) -> Option<Symbol>;

    /// The plain number that a guard has bound `var` to.
    fn number(&self, _var: Var) -> Option<i128> {
        None
    }

    fn known_bits(&self, _var: Var) -> Option<KnownBits> {
        None
    }

    fn loop_depth(&self, _var: Var) -> u32 {
        0
    }

    fn is_used_once(&self, _var: Var) -> bool {
        false
    }

    /// The constant bytes from the address `var` to the end of its object.
    fn bytes(&self, _var: Var) -> Option<Cow<'_, [u8]>> {
        None
    }

    fn function_is(&self, _guard: &FunctionGuard) -> bool {
        false
    }

    /// Whether a relation holds of `operands`, if that is known.
    fn answer(&self, _question: &Question, _operands: &[Term]) -> Option<bool> {
        None
    }
}

impl Term {
    /// The value of a static term, unless some part of it is undefined.
    #[inline(always)]
    pub fn evaluate(&self, env: &impl Environment) -> Option<Scalar> {
        // Half of all terms are these leaves, for which a call would be most of the work.
        match self.kind {
            TermKind::Var(var) => env.constant(var),
            TermKind::Integer(number) => {
                Some(Scalar::from_signed(self.ty.resolve(env.types()), number))
            }
            _ => self.compute(env),
        }
    }

    fn compute(&self, env: &impl Environment) -> Option<Scalar> {
        let ty = self.ty.resolve(env.types());
        let number = match self.kind {
            TermKind::Float(number) => return Scalar::from_float(ty, number).ok(),
            TermKind::Apply(Verb::Pure(operator)) if let [a, b] = &self.args[..] => {
                let (a, b) = (a.evaluate(env)?, b.evaluate(env)?);
                let (x, y) = (a.unsigned(), b.unsigned());
                return Some(match operator {
                    Operator::And => Scalar::new(ty, x & y),
                    Operator::Or => Scalar::new(ty, x | y),
                    Operator::Xor => Scalar::new(ty, x ^ y),
                    Operator::Eq => Scalar::from_bool(x == y),
                    _ => operator.apply(ty, &[a, b]).ok()?,
                });
            }
            TermKind::Apply(Verb::Pure(operator)) => {
                let mut operands = [Scalar::default(); 3];
                for (operand, arg) in operands.iter_mut().zip(&self.args) {
                    *operand = arg.evaluate(env)?;
                }
                if operator.shape() == Shape::Convert && operands[0].ty() == ty {
                    return Some(operands[0]);
                }
                return operator.apply(ty, &operands[..self.args.len()]).ok();
            }
            TermKind::Number(var) => env.number(var)?,
            TermKind::Bits(of) => of.resolve(env.types()).bits().into(),
            TermKind::Builtin(builtin) => self.builtin(builtin, env)?,
            TermKind::Relation(ref question) => env.answer(question, &self.args)?.into(),
            TermKind::OfString(function) => function.evaluate(&self.args, env)?,
            TermKind::Function(ref guard) => env.function_is(guard).into(),
            TermKind::Host(ref host) => {
                let operands = self.args.iter().map(|arg| arg.number(env));
                (host.body)(&operands.collect::<Option<Vec<i128>>>()?)?
            }
            TermKind::Infix(infix) => match (infix, self.args[0].number(env)?) {
                (Infix::And, 0) => 0,
                (Infix::Or, left) if left != 0 => 1,
                (_, left) => infix.apply(left, self.args[1].number(env)?)?,
            },
            _ => return None,
        };
        Some(Scalar::from_signed(ty, number))
    }

    /// The value as a plain number: an integer is read as signed, but a truth value as 0 or 1.
    pub fn number(&self, env: &impl Environment) -> Option<i128> {
        let value = self.evaluate(env)?;
        Some(if value.ty() == Type::I1 { value.unsigned() as i128 } else { value.signed() })
    }

    /// Whether a guard holds.
    pub fn holds(&self, env: &impl Environment) -> bool {
        self.number(env).is_some_and(|number| number != 0)
    }

    fn builtin(&self, builtin: Builtin, env: &impl Environment) -> Option<i128> {
        let bits = || Some(self.args[0].evaluate(env)?.unsigned());
        let width = || u32::try_from(self.args[1].number(env)?).ok();
        let var = || match self.args[0].kind {
            TermKind::Var(var) => Some(var),
            _ => None,
        };
        let symbol = || Some(&env.globals().symbols[env.symbol(var()?)?]);
        Some(match builtin {
            Builtin::Pow2 => bits()?.is_power_of_two().into(),
            Builtin::Log2 => bits()?.checked_ilog2()?.into(),
            Builtin::Signed if self.args.len() == 1 => self.args[0].evaluate(env)?.signed(),
            Builtin::Signed => {
                let rest = self.args[0].number(env)? >> width()?.checked_sub(1)?.min(127);
                (rest == 0 || rest == -1).into()
            }
            Builtin::Unsigned if self.args.len() == 1 => i128::try_from(bits()?).ok()?,
            Builtin::Unsigned => (bits()?.checked_shr(width()?).unwrap_or(0) == 0).into(),
            Builtin::Zeros => env.known_bits(var()?)?.zeros.into(),
            Builtin::Ones => env.known_bits(var()?)?.ones.into(),
            Builtin::SignBits => env.known_bits(var()?)?.sign_bits.into(),
            Builtin::Depth => env.loop_depth(var()?).into(),
            Builtin::UsedOnce => env.is_used_once(var()?).into(),
            Builtin::IsConstant => env.constant(var()?).is_some().into(),
            Builtin::Local => {
                let symbol = symbol()?;
                let may_be_null =
                    symbol.linkage == Linkage::Weak && symbol.definition == Default::default();
                (!symbol.preemptible && !symbol.thread_local && !may_be_null).into()
            }
            Builtin::Thread => symbol()?.thread_local.into(),
            Builtin::Preemptible => symbol()?.preemptible.into(),
            Builtin::Alignment => symbol()?.align.max(1).into(),
            Builtin::Shared => env.globals().shared.into(),
        })
    }
}
