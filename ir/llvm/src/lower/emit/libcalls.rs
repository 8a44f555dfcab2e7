//! Library calls: the maths library, and other functions that stand for an intrinsic.

use super::builder::Builder;
use rewright_ir::{
    Definition, Extension, IS_CONSTANT, MemoryUse, Signature, Symbol, Type, Value, Values,
};

/// Functions that never set `errno`, so that a call to one touches no memory, whoever makes it.
#[rustfmt::skip]
const WITHOUT_ERRNO: &[&str] = &[
    "floor", "ceil", "trunc", "round", "roundeven", "rint", "nearbyint", "fma", "fmin", "fmax",
    "fminimum", "fmaximum", "fminimum_num", "fmaximum_num",
];

/// The variant of the maths function `name` that takes a `ty`. Where `long double` is the x87
/// format, `fp128` has functions of its own.
fn variant(name: &str, ty: Type, has_f80: bool) -> String {
    let (suffix, mode) = match ty {
        Type::F32 => ("f", "sf"),
        Type::F64 => ("", "df"),
        Type::F80 => ("l", "xf"),
        _ => (if has_f80 { "f128" } else { "l" }, "tf"),
    };
    if name == "powi" { format!("__powi{mode}2") } else { format!("{name}{suffix}") }
}

/// Calls the variant of the maths function `name` that takes the type of `args[0]`.
pub fn math(
    build: &mut Builder<'_>,
    name: &str,
    has_f80: bool,
    result: Type,
    args: &[Value],
) -> Value {
    let own = build.globals.symbols.get(build.function.symbol);
    let knows_library = !own.is_some_and(|own| own.behaviour.no_builtins);
    let variant = variant(name, build.ty(args[0]), has_f80);
    // C becomes these intrinsics only under `-fno-math-errno`, which holds if only they name the function.
    let is_only_intrinsic =
        !["frexp", "fmod"].contains(&name) && build.globals.find(&variant).is_none();
    let ignores_errno = WITHOUT_ERRNO.contains(&name) || is_only_intrinsic;
    let symbol = build.globals.declare(&variant);
    let data = &mut build.globals.symbols[symbol];
    if knows_library && data.definition == Definition::External && ignores_errno {
        (data.behaviour.memory, data.behaviour.always_returns) = (MemoryUse::None, true);
    }
    call(build, symbol, &[result], args)
}

/// `__builtin_constant_p`, as a call that a later step answers.
pub fn is_constant(build: &mut Builder<'_>, operand: Value) -> Value {
    let symbol = build.globals.declare(IS_CONSTANT);
    let behaviour = &mut build.globals.symbols[symbol].behaviour;
    (behaviour.memory, behaviour.always_returns) = (MemoryUse::None, true);
    call(build, symbol, &[Type::I1], &[operand])
}

pub fn call(build: &mut Builder<'_>, symbol: Symbol, results: &[Type], args: &[Value]) -> Value {
    let params: Vec<Type> = args.iter().map(|&arg| build.ty(arg)).collect();
    let mut signature = Signature::plain(&params, results);
    for param in
        signature.params.iter_mut().filter(|param| param.ty.is_int() && param.ty < build.pointer)
    {
        param.extension = Extension::Sign;
    }
    let mut values = Values::from_slice(args);
    values.insert(0, build.address(symbol));
    build.call(signature, &values)
}
