//! Lowering calls, and the dispatch to intrinsics and inline assembly.

use super::context::Context;
use super::value::{ArgumentValue, TypedValue};
use super::{abi, aggregates, inline_assembly, intrinsics, operands};
use crate::error::{Error, Locate, Result, require};
use crate::syntax::{
    Argument, Call, Callee, Lexeme, Operand, TypeId, TypeKind, hint_inlining,
    unsupported_convention,
};
use rewright_ir::{Inlining, Linkage, Op, Signature, Symbol, Values};

pub fn lower<'a>(cx: &mut Context<'_, 'a>, call: &Call<'a>) -> Result<TypedValue> {
    let result = match *cx.types.kind(call.stated_type) {
        TypeKind::Function { result, .. } => result,
        _ => call.stated_type,
    };
    match &call.callee {
        Callee::Function { address, private_convention } => {
            function(cx, call, address, *private_convention, result)
        }
        Callee::Intrinsic(intrinsic, span) => arguments(cx, call, None)
            .and_then(|arguments| intrinsics::lower(cx, *intrinsic, result, arguments))
            .at(*span),
        Callee::Hint(span) => aggregates::zero(cx, result).at(*span),
        Callee::Assembly(assembly) => inline_assembly::check_is_empty(assembly)
            .and_then(|()| arguments(cx, call, None))
            .and_then(|arguments| inline_assembly::lower(cx, assembly, result, &arguments))
            .at(assembly.span),
    }
}

fn function<'a>(
    cx: &mut Context<'_, 'a>,
    call: &Call<'a>,
    address: &Operand<'a>,
    private_convention: Option<Lexeme<'a>>,
    result: TypeId,
) -> Result<TypedValue> {
    let mut values = operands::lower(cx, address)?.parts;
    let callee = match cx.build.function[values[0]].op {
        Op::Symbol(symbol) => Some(symbol),
        _ => None,
    };
    let is_internal =
        |symbol: Symbol| cx.build.globals.symbols[symbol].linkage == Linkage::Internal;
    if let Some(convention) = private_convention
        && !callee.is_some_and(is_internal)
    {
        return Err(unsupported_convention(convention));
    }
    let arguments = arguments(cx, call, callee)?;
    let mut signature = pass(cx, call.stated_type, &arguments, &mut values)?;
    abi::flatten_result(cx.types, result, call.result_attributes, &mut signature.results)?;
    let later: Vec<_> = signature.results.iter().skip(1).map(|result| result.ty).collect();
    let first = cx.build.call(signature, &values);
    values.clear();
    values.push(first);
    for (ty, index) in later.into_iter().zip(1..) {
        values.push(cx.build.emit(Op::Result(index), ty, &[first]));
    }
    abi::receive(cx, result, &mut values.into_iter())
}

/// Lowers the arguments, and moves the call's attributes to its `callee`, where the IR keeps them.
fn arguments<'a>(
    cx: &mut Context<'_, 'a>,
    call: &Call<'a>,
    callee: Option<Symbol>,
) -> Result<Vec<ArgumentValue>> {
    let mut arguments = Vec::with_capacity(call.arguments.len());
    for Argument { value, attributes } in &call.arguments {
        arguments
            .push(ArgumentValue { value: operands::lower(cx, value)?, attributes: *attributes });
    }
    if let Some(callee) = callee {
        // The caller's own mark forbids as much, unless it can be lost by inlining.
        let symbols = &mut cx.build.globals.symbols;
        let is_forbidden = symbols.get(cx.build.function.symbol).is_some_and(|caller| {
            caller.behaviour.no_builtins && caller.behaviour.inlining != Inlining::Always
        });
        let behaviour = &mut symbols[callee].behaviour;
        behaviour.no_builtins |= call.attributes.no_builtins && !is_forbidden;
        behaviour.returns_twice |= call.attributes.returns_twice;
        if call.attributes.inlining == Inlining::Always {
            hint_inlining(behaviour);
        }
    } else if call.attributes.returns_twice {
        let what = "an indirect call that returns twice";
        return Err(Error::unsupported(what, "call the function by name"));
    }
    Ok(arguments)
}

/// Appends the arguments to `values`. `stated` is the callee's type, or just its result's.
fn pass(
    cx: &mut Context<'_, '_>,
    stated: TypeId,
    arguments: &[ArgumentValue],
    values: &mut Values,
) -> Result<Signature> {
    let mut named = None;
    if let TypeKind::Function { params, variadic, .. } = cx.types.kind(stated) {
        let fits = params.len() == arguments.len() || *variadic && params.len() < arguments.len();
        require(fits, "the number of arguments does not fit the function's type")?;
        for (&param, argument) in params.iter().zip(arguments) {
            cx.types.check(argument.value.ty, param)?;
        }
        named = variadic.then_some(params.len());
    }
    let mut signature = Signature::default();
    for ArgumentValue { value, attributes } in arguments {
        abi::flatten_argument(cx.types, value.ty, *attributes, &mut signature.params)?;
        abi::send(cx, value, attributes.extension, values)?;
    }
    let parts =
        |count: usize| arguments[..count].iter().map(|argument| argument.value.parts.len()).sum();
    signature.fixed = named.map(parts);
    Ok(signature)
}
