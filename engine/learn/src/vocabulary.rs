//! The formulas and guards that learned rules are made of. Most will not fit a given rule's types or
//! its example, and are sifted out.

use crate::example::{Draft, Tree, constant_name, literal, value_name};
use rewright_ir::{KnownBits, Operator, Scalar, Shape, Type};
use rewright_terms::Verb;

// In these, `$a` and `$b` stand for constants, `$x` for a value and `$T` for a type.

const FORMULAS: &[&str] = &[
    "$a",
    "-$a",
    "~$a",
    "$a + 1",
    "$a - 1",
    "log2($a)",
    "lshr(-1, $a)",
    "shl(-1, $a)",
    "shl(1, $a)",
    "bits($T) - 1",
    "bits($T) - $a",
    "bits($T) - log2($a)",
    "(1 << bits($T)) - 1",
    "add($a, $b)",
    "sub($a, $b)",
    "mul($a, $b)",
    "and($a, $b)",
    "or($a, $b)",
    "xor($a, $b)",
    "shl($a, $b)",
    "lshr($a, $b)",
    "ashr($a, $b)",
    "(1 << $a) - 1",
    "$a - $b - 1",
];

const GUARDS: &[&str] = &[
    "$a == $b",
    "$a != $b",
    "$a != 0",
    // Before the signed bounds, since the prover does better with it.
    "ult($a, bits($T))",
    "$a >= 0",
    "$a > 0",
    "$a > 1",
    "$a < 0",
    "pow2($a)",
    "bits($T) > 1",
    "unsigned($a, bits($T))",
    "signed($a, bits($T))",
    "$a == bits($T) - 1",
    "$a == bits($a) - bits($T)",
    "eq(trunc.$T($a), -1)",
    "$a <= $b",
    "$a < $b",
    "ule($a, $b)",
    "ult($a, $b)",
    "pow2(xor($a, $b))",
    "$a + $b == 0",
    "$a + 1 == $b",
    "$a + $b < bits($a)",
    "$a + $b == bits($a)",
    "eq(or($a, $b), -1)",
    "ule($a, lshr(-1, $b))",
    "eq(lshr(shl($a, $b), $b), $a)",
    "eq(shl(xor($a, -1), $b), 0)",
    "slt(zeros($x), 0)",
    "ne(ones($x), 0)",
    "eq(or(zeros($x), $a), -1)",
    "eq(and(zeros($x), $a), $a)",
    "eq(and(ones($x), $a), $a)",
    "(zeros($x) & $a | ones($x) & ~$a) != 0",
    "(~zeros($x) & $a - 1) == 0",
    "ult(xor(zeros($x), -1), $a)",
    "ule(xor(zeros($x), -1), $a)",
    "eq(lshr(xor(zeros($x), -1), $a), 0)",
    "eq(shl(xor(zeros($x), -1), $a), 0)",
    "eq(trunc.$T(zeros($x)), -1)",
    "unsigned(xor(zeros($x), -1), bits($T))",
    "sign_bits($x) > bits($x) - bits($T)",
    "sign_bits($x) > $a",
];

pub fn says_something(known: KnownBits) -> bool {
    known != KnownBits::unknown(known.ty)
}

/// The guard that ties a constant of the pattern to the value that was seen.
pub fn pin(index: usize, value: Scalar) -> String {
    let name = constant_name(index);
    match Type::int(value.ty().bits()).filter(|_| value.ty().is_float()) {
        Some(ty) => format!("eq(bitcast.{ty}({name}), {:#x})", value.unsigned()),
        None => format!("{name} == {}", literal(value)),
    }
}

/// Guards to try, of which the earlier is taken where two do as well.
pub fn guards(draft: &Draft<'_>) -> Vec<String> {
    let constants = draft.example.pattern.constants();
    let names: Vec<String> = (0..constants.len()).map(|at| constant_name(at).to_owned()).collect();
    let pins = constants.iter().enumerate().map(|(index, &value)| pin(index, value));
    pins.chain(GUARDS.iter().flat_map(|template| fill(template, &names, draft))).collect()
}

/// Formulas to try for a constant of the replacement that was seen to be `value`, simplest first.
pub fn formulas(draft: &Draft<'_>, value: Scalar) -> Vec<String> {
    let (mut plain, mut converted) = (Vec::new(), Vec::new());
    for (index, constant) in draft.example.pattern.constants().into_iter().enumerate() {
        let name = constant_name(index);
        plain.push(name.to_owned());
        converted.extend(match constant.ty().cmp(&value.ty()) {
            std::cmp::Ordering::Less => vec![format!("zext({name})"), format!("sext({name})")],
            std::cmp::Ordering::Equal => vec![name.to_owned()],
            std::cmp::Ordering::Greater => vec![format!("trunc({name})")],
        });
    }
    // The pattern's own operators are the likeliest way from its constants to the new one.
    let own = draft.example.pattern.verbs().flat_map(|verb| match verb {
        Verb::Pure(operator) if operator.shape() == Shape::Select => Vec::new(),
        _ if verb.arity() == 1 => fill(&format!("{}($a)", verb.name()), &plain, draft),
        _ => fill(&format!("{}($a, $b)", verb.name()), &plain, draft),
    });
    let known = FORMULAS.iter().flat_map(|template| fill(template, &converted, draft));
    let mut seen = rewright_ir::Set::default();
    let all = [literal(value)]
        .into_iter()
        .chain(converted.clone())
        .chain(own)
        .chain(known)
        .chain(at_zero(&draft.example.pattern, &mut plain.iter()));
    all.filter(|formula| seen.insert(formula.clone())).collect()
}

/// What the pattern gives where its values are 0, unless that is 0. It is what gathers at the root
/// when constants move outward.
fn at_zero(tree: &Tree, names: &mut std::slice::Iter<'_, String>) -> Option<String> {
    use Operator::*;
    let Tree::Apply(Verb::Pure(operator), _, operands) = tree else {
        return tree.constants().iter().filter_map(|_| names.next()).last().cloned();
    };
    let operands: Vec<Option<String>> = operands.iter().map(|it| at_zero(it, names)).collect();
    match (operator, &operands[..]) {
        (Add | Or | Xor | Sub, [one, None]) | (Add | Or | Xor, [None, one]) => one.clone(),
        (Sub, [None, Some(right)]) => Some(format!("sub(0, {right})")),
        _ => {
            let operands: Vec<String> = operands.into_iter().collect::<Option<_>>()?;
            Some(format!("{operator}({})", operands.join(", ")))
        }
    }
}

/// Every way to fill the holes of `template`.
fn fill(template: &str, constants: &[String], draft: &Draft<'_>) -> Vec<String> {
    let known =
        draft.example.values.iter().enumerate().filter(|(_, known)| says_something(**known));
    let values: Vec<&str> = known.map(|(index, _)| value_name(index)).collect();
    let mut texts = Vec::new();
    if template.contains("$b") {
        for a in constants {
            let others = constants.iter().filter(|&b| b != a);
            texts.extend(others.map(|b| template.replace("$a", a).replace("$b", b)));
        }
    } else {
        texts.push(template.to_owned());
    }
    let constants = constants.iter().map(String::as_str).collect();
    for (hole, names) in [("$a", constants), ("$x", values), ("$T", draft.type_names())] {
        if texts.first().is_some_and(|text| text.contains(hole)) {
            let filled = |text: &String| -> Vec<String> {
                names.iter().map(|name: &&str| text.replace(hole, name)).collect()
            };
            texts = texts.iter().flat_map(filled).collect();
        }
    }
    texts
}
