//! What libgcc's functions compute, as its manual states it.

use super::{Builder, Side};
use crate::circuit::Wire;
use rewright_ir::Operator::{self, *};
use rewright_ir::Type;
use rewright_terms::Term;

/// The name of each operator's function. `A` is the mode of the operands and `R` that of the result.
const OPERATIONS: [(&str, Operator); 15] = [
    ("__divA3", SDiv),
    ("__udivA3", UDiv),
    ("__modA3", SRem),
    ("__umodA3", URem),
    ("__mulA3", Mul),
    ("__addA3", FAdd),
    ("__subA3", FSub),
    ("__mulA3", FMul),
    ("__divA3", FDiv),
    ("__floatAR", SiToFp),
    ("__floatunAR", UiToFp),
    ("__fixAR", FpToSi),
    ("__fixunsAR", FpToUi),
    ("__extendAR2", FpExt),
    ("__truncAR2", FpTrunc),
];

/// Each comparison's function, and how its result compares with zero exactly when that holds.
const COMPARISONS: [(&str, Operator, Operator); 7] = [
    ("__eqA2", FOeq, Eq),
    ("__neA2", FUne, Ne),
    ("__ltA2", FOlt, Slt),
    ("__leA2", FOle, Sle),
    ("__gtA2", FOgt, Sgt),
    ("__geA2", FOge, Sge),
    ("__unordA2", FUno, Ne),
];

const ROOTS: [(&str, Type); 4] =
    [("sqrtf", Type::F32), ("sqrt", Type::F64), ("sqrtl", Type::F80), ("sqrtf128", Type::F128)];

fn mode(ty: Type) -> &'static str {
    match ty {
        Type::I32 => "si",
        Type::I64 => "di",
        Type::I128 => "ti",
        Type::F32 => "sf",
        Type::F64 => "df",
        Type::F80 => "xf",
        Type::F128 => "tf",
        _ => "?",
    }
}

impl Builder<'_> {
    pub(super) fn library_call(&mut self, term: &Term, function: &str) -> Wire {
        let ty = self.ty(term);
        let operands: Vec<Wire> = term.args.iter().map(|arg| self.value(arg)).collect();
        let types: Vec<Type> = operands.iter().map(|&operand| self.circuit.ty(operand)).collect();
        let is = |name: &str, operator: Operator, result: Type| {
            operator.accepts(result, &types)
                && name.replace('A', mode(types[0])).replace('R', mode(ty)) == function
        };
        let is_item = self.rule.pattern.items().iter().any(|it| std::ptr::eq(it.bare(), term));
        let comes_or_goes = self.rule.is_ordered && (is_item || self.side == Side::Replacement);
        // These may set `errno`.
        if comes_or_goes && ROOTS.iter().any(|root| root.0 == function) {
            self.assume_effects(function);
        }
        let roots = ROOTS.iter().filter(|root| root.1 == ty).map(|root| (root.0, Sqrt));
        if let Some((_, operator)) =
            OPERATIONS.into_iter().chain(roots).find(|known| is(known.0, known.1, ty))
        {
            return self.operation(term, operator, &operands);
        }
        let gives_int = matches!(ty, Type::I16 | Type::I32);
        match COMPARISONS.iter().find(|known| gives_int && is(known.0, known.1, Type::I1)) {
            Some(&(_, comparison, test)) => {
                let result = self.circuit.input(ty);
                let holds = self.circuit.apply(comparison, Type::I1, &operands);
                let says_so = self.circuit.with(test, result, 0);
                let agrees = self.circuit.binary(Eq, holds, says_so);
                self.require(agrees);
                self.named.push((format!("the result of {function}"), result));
                result
            }
            None => {
                if comes_or_goes {
                    self.assume_effects(function);
                }
                self.memories.has_unknown_reach |= self.side == Side::Pattern;
                self.assume(function, ty.max(Type::I1))
            }
        }
    }

    fn assume_effects(&mut self, function: &str) {
        let shows = self.assume(function, Type::I1);
        self.unknown_effects.push(shows);
    }
}
