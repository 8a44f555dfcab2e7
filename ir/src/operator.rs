//! The pure operators: their names, shapes and algebraic properties.

use crate::Type;
use std::fmt;

/// How an operator's operand and result types relate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    IntUnary,
    IntBinary,
    IntCompare,
    FloatUnary,
    FloatBinary,
    FloatCompare,
    /// One operand, of a type other than the result's.
    Convert,
    /// A condition and two values.
    Select,
    /// A low and a high half.
    Pair,
}

macro_rules! operators {
    ($($shape:ident { $($(#[$doc:meta])* $variant:ident $name:literal)* })*) => {
        /// An operator whose result depends on its operands alone. [`Operator::apply`] gives the
        /// meaning of each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Operator {
            $($($(#[$doc])* $variant,)*)*
        }

        impl Operator {
            pub const ALL: &'static [Operator] = &[$($(Operator::$variant,)*)*];

            pub fn name(self) -> &'static str {
                match self {
                    $($(Operator::$variant => $name,)*)*
                }
            }

            pub fn from_name(name: &str) -> Option<Operator> {
                match name {
                    $($($name => Some(Operator::$variant),)*)*
                    _ => None,
                }
            }

            pub fn shape(self) -> Shape {
                match self {
                    $($(Operator::$variant => Shape::$shape,)*)*
                }
            }
        }
    };
}

operators! {
    IntBinary {
        Add "add" Sub "sub" Mul "mul" SDiv "sdiv" UDiv "udiv" SRem "srem" URem "urem"
        And "and" Or "or" Xor "xor" Shl "shl" LShr "lshr" AShr "ashr" RotL "rotl" RotR "rotr"
        /// The upper half of the signed double-width product.
        SMulH "smulh"
        /// The upper half of the unsigned double-width product.
        UMulH "umulh"
        SMin "smin" SMax "smax" UMin "umin" UMax "umax"
    }
    IntUnary { Abs "abs" Ctlz "ctlz" Cttz "cttz" Ctpop "ctpop" Bswap "bswap" }
    IntCompare {
        Eq "eq" Ne "ne" Slt "slt" Sle "sle" Sgt "sgt" Sge "sge"
        Ult "ult" Ule "ule" Ugt "ugt" Uge "uge"
    }
    FloatBinary { FAdd "fadd" FSub "fsub" FMul "fmul" FDiv "fdiv" CopySign "copysign" }
    FloatUnary { FNeg "fneg" FAbs "fabs" Sqrt "sqrt" }
    FloatCompare {
        FOeq "foeq" FOne "fone" FOlt "folt" FOle "fole" FOgt "fogt" FOge "foge" FOrd "ford"
        FUeq "fueq" FUne "fune" FUlt "fult" FUle "fule" FUgt "fugt" FUge "fuge" FUno "funo"
    }
    Convert {
        Trunc "trunc" ZExt "zext" SExt "sext" FpTrunc "fptrunc" FpExt "fpext"
        FpToSi "fptosi" FpToUi "fptoui" SiToFp "sitofp" UiToFp "uitofp" Bitcast "bitcast"
    }
    Select { Select "select" }
    Pair {
        /// The integer of twice the width whose low half is the first operand.
        Pair "pair"
    }
}

/// Each comparison beside the one that holds exactly when it does not.
const NEGATIONS: [(Operator, Operator); 12] = {
    use Operator::*;
    [
        (Eq, Ne),
        (Slt, Sge),
        (Sgt, Sle),
        (Ult, Uge),
        (Ugt, Ule),
        (FOeq, FUne),
        (FOne, FUeq),
        (FOlt, FUge),
        (FOle, FUgt),
        (FOgt, FUle),
        (FOge, FUlt),
        (FOrd, FUno),
    ]
};

/// Each ordering beside the one that says the same of exchanged operands.
const MIRRORS: [(Operator, Operator); 8] = {
    use Operator::*;
    [
        (Slt, Sgt),
        (Sle, Sge),
        (Ult, Ugt),
        (Ule, Uge),
        (FOlt, FOgt),
        (FOle, FOge),
        (FUlt, FUgt),
        (FUle, FUge),
    ]
};

impl Operator {
    pub fn arity(self) -> usize {
        match self.shape() {
            Shape::IntUnary | Shape::FloatUnary | Shape::Convert => 1,
            Shape::Select => 3,
            _ => 2,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self.shape(), Shape::IntCompare | Shape::FloatCompare)
    }

    /// Whether the operator faults on some operands, and so must not be run speculatively.
    pub fn is_division(self) -> bool {
        matches!(self, Operator::SDiv | Operator::UDiv | Operator::SRem | Operator::URem)
    }

    /// The operator that gives the same result from exchanged operands: this one if it commutes,
    /// the mirror image of an ordering, and otherwise none.
    pub fn swapped(self) -> Option<Operator> {
        use Operator::*;
        match self {
            Add | Mul | And | Or | Xor | SMulH | UMulH | SMin | SMax | UMin | UMax | Eq | Ne
            | FAdd | FMul | FOeq | FOne | FOrd | FUeq | FUne | FUno => Some(self),
            _ if self.is_comparison() => self.partner(&MIRRORS),
            _ => None,
        }
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Option<Operator> {
        self.partner(&NEGATIONS)
    }

    fn partner(self, pairs: &[(Operator, Operator)]) -> Option<Operator> {
        let &(left, right) = pairs.iter().find(|pair| pair.0 == self || pair.1 == self)?;
        Some(if left == self { right } else { left })
    }

    /// Whether the operator can give a `result` from `operands`.
    pub fn accepts(self, result: Type, operands: &[Type]) -> bool {
        match (self.shape(), operands) {
            (Shape::IntUnary, &[a]) => a == result && a.is_int(),
            (Shape::IntBinary, &[a, b]) => a == result && a == b && a.is_int(),
            (Shape::IntCompare, &[a, b]) => result == Type::I1 && a == b && a.is_int(),
            (Shape::FloatUnary, &[a]) => a == result && a.is_float(),
            (Shape::FloatBinary, &[a, b]) => a == result && a == b && a.is_float(),
            (Shape::FloatCompare, &[a, b]) => result == Type::I1 && a == b && a.is_float(),
            (Shape::Convert, &[from]) => self.converts(from, result),
            (Shape::Select, &[c, a, b]) => {
                c == Type::I1 && a == result && a == b && a != Type::Void
            }
            (Shape::Pair, &[a, b]) => a == b && result.half() == Some(a),
            _ => false,
        }
    }

    fn converts(self, from: Type, to: Type) -> bool {
        let ints = from.is_int() && to.is_int();
        let floats = from.is_float() && to.is_float();
        match self {
            Operator::Trunc => ints && from > to,
            Operator::ZExt | Operator::SExt => ints && from < to,
            Operator::FpTrunc => floats && from > to,
            Operator::FpExt => floats && from < to,
            Operator::FpToSi | Operator::FpToUi => from.is_float() && to.is_int(),
            Operator::SiToFp | Operator::UiToFp => from.is_int() && to.is_float(),
            _ => from != to && from.bits() == to.bits(),
        }
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}
