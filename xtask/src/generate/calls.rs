//! Random signatures in C, for calls between two compilers' code in both directions.

use fastrand::Rng;
use std::fmt::Write;

const FUNCTIONS: usize = 3 * KINDS.len();

/// A C type, and the paths from a variable to its scalars.
struct Kind {
    name: &'static str,
    scalars: &'static [&'static str],
}

const fn kind(name: &'static str, scalars: &'static [&'static str]) -> Kind {
    Kind { name, scalars }
}

const ALONE: &[&str] = &["$"];
const ONE: &[&str] = &["$.a"];
const TWO: &[&str] = &["$.a", "$.b"];
const THREE: &[&str] = &["$.a", "$.b", "$.c"];
const ARRAY: &[&str] = &["$.a[0]", "$.a[1]", "$.a[2]", "$.a[3]"];
const COMPLEX: &[&str] = &["__real__ $", "__imag__ $"];

/// How many of the first kinds C promotes, so that they cannot be variadic arguments.
const PROMOTED: usize = 6;

const KINDS: &[Kind] = &[
    kind("_Bool", ALONE),
    kind("signed char", ALONE),
    kind("unsigned char", ALONE),
    kind("short", ALONE),
    kind("unsigned short", ALONE),
    kind("float", ALONE),
    kind("int", ALONE),
    kind("unsigned", ALONE),
    kind("long", ALONE),
    kind("double", ALONE),
    kind("long double", ALONE),
    kind("__int128", ALONE),
    kind("_Complex float", COMPLEX),
    kind("_Complex double", COMPLEX),
    kind("_Complex long double", COMPLEX),
    kind("struct { char a, b, c; }", THREE),
    kind("struct { int a, b, c; }", THREE),
    kind("struct { long a, b; }", TWO),
    kind("struct { long a, b, c; }", THREE),
    kind("struct { long a[4], rest[40]; }", ARRAY),
    kind("struct { float a; }", ONE),
    kind("struct { float a, b; }", TWO),
    kind("struct { float a, b, c; }", THREE),
    kind("struct { float a[4]; }", ARRAY),
    kind("struct { double a, b; }", TWO),
    kind("struct { double a[4]; }", ARRAY),
    kind("struct { float a; double b; }", TWO),
    kind("struct { float a; int b; }", TWO),
    kind("struct { short a; double b; }", TWO),
    kind("struct { long double a; }", ONE),
    kind("struct { long double a, b; }", TWO),
    kind("struct { __int128 a; }", ONE),
    kind("struct __attribute__((packed)) { char a; long b; }", TWO),
    kind("union { double a; long b; }", ONE),
];

/// The kinds that use up one class of registers, so that the others arrive at its boundary.
const FILLERS: [usize; 2] = [8, 9];

/// Each side defines every function, and calls the other side's.
const PRELUDE: &str = r#"
#include <stdarg.h>
#include <stdio.h>
#define JOIN(a, b) a##b
#define NAME(a, b) JOIN(a, b)
#define VALUE(x, n) (__typeof__(x))(sizeof(x) == 16 ? ((__int128)(n) << 62) + (n) : -(n))
#define SET(x, n) x = VALUE(x, n);
#define CHECK(x, n) if (x != VALUE(x, n)) printf("%s: %s\n", __func__, #x);
"#;

/// `SET` or `CHECK` on each scalar of a variable.
fn each(action: &str, kind: usize, variable: &str, number: usize) -> String {
    let statement = |(index, path): (usize, &&str)| {
        format!(" {action}({}, {})", path.replace('$', variable), 4 * number + index + 1)
    };
    KINDS[kind].scalars.iter().enumerate().map(statement).collect()
}

/// The kinds of a call's arguments, and how many of them have names.
fn arguments(random: &mut Rng, is_variadic: bool) -> (Vec<usize>, usize) {
    let filler = FILLERS[random.usize(..FILLERS.len())];
    let mut kinds = vec![filler; 1 + random.usize(..9)];
    kinds.extend((0..1 + random.usize(..8)).map(|_| random.usize(..KINDS.len())));
    if !is_variadic {
        let count = kinds.len();
        return (kinds, count);
    }
    let named = 1 + random.usize(..kinds.len());
    kinds[named - 1..]
        .iter_mut()
        .filter(|kind| **kind < PROMOTED)
        .for_each(|kind| *kind += PROMOTED);
    (kinds, named)
}

fn function(number: usize, random: &mut Rng) -> String {
    let is_variadic = number % 3 == 2;
    let ((kinds, named), result) = (arguments(random, is_variadic), number % KINDS.len());
    let names: Vec<String> = (0..kinds.len()).map(|index| format!("a{index}")).collect();
    let mut params: Vec<String> =
        (0..named).map(|index| format!("T{} a{index}", kinds[index])).collect();
    params.extend(is_variadic.then(|| "...".to_owned()));
    let head = |side: &str| format!("T{result} NAME({side}, {number})({})", params.join(", "));
    let mut callee = format!("{} {{\n", head("THIS"));
    let mut caller = format!("{};\nstatic void call{number}(void) {{\n", head("OTHER"));
    if is_variadic {
        let _ = writeln!(callee, " va_list list; va_start(list, a{});", named - 1);
    }
    for (index, (&kind, name)) in kinds.iter().zip(&names).enumerate() {
        if index >= named {
            let _ = write!(callee, " T{kind} {name} = va_arg(list, T{kind});");
        }
        let _ = writeln!(callee, "{}", each("CHECK", kind, name, index));
        let _ = writeln!(caller, " T{kind} {name};{}", each("SET", kind, name, index));
    }
    let _ = writeln!(callee, " T{result} r;{} return r;\n}}", each("SET", result, "r", number));
    let _ = writeln!(caller, " T{result} r = NAME(OTHER, {number})({});", names.join(", "));
    format!("{callee}{caller}{}\n}}\n", each("CHECK", result, "r", number))
}

/// A file to be compiled twice, with `THIS` and `OTHER` defined as the names of the two sides. Each
/// side prints its name, and whatever does not arrive as it was sent.
pub fn calls_program(seed: u64) -> String {
    let mut text = PRELUDE.to_owned();
    for (index, kind) in KINDS.iter().enumerate() {
        let _ = writeln!(text, "typedef {} T{index};", kind.name);
    }
    let mut random = Rng::with_seed(seed);
    text.extend((0..FUNCTIONS).map(|number| function(number, &mut random)));
    let calls: String = (0..FUNCTIONS).map(|number| format!(" call{number}();")).collect();
    text + &format!("void THIS(void) {{{calls} puts(__func__); }}\n")
}
