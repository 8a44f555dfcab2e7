//! Random programs that use every operator at every type, with many values live across branches,
//! loops and calls. No result depends on which NaN a machine gives.

use super::writer::{COMPARISONS, Writer};

/// The types that a program computes with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Numbers {
    All,
    /// Integers of at most 64 bits, for a machine that has nothing else.
    Integers,
    /// Integers of at most 32 bits. `@test` then takes and returns an `i32`.
    Narrow,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Int(u32),
    Float(u32),
}

use Type::{Float, Int};

const TRUTH: Type = Int(1);

/// Those that every machine has come first.
const TYPES: [Type; 10] =
    [TRUTH, Int(8), Int(16), Int(32), Int(32), Int(64), Int(64), Int(128), Float(32), Float(64)];

const COMMON: [&str; 9] = ["add", "add", "sub", "mul", "and", "or", "xor", "and", "xor"];
const SHIFTS: [&str; 8] = ["shl", "lshr", "ashr", "shl", "lshr", "ashr", "rotl", "rotr"];
const RARE: [&str; 6] = ["smin", "smax", "umin", "umax", "smulh", "umulh"];
const FLOAT_COMPARISONS: [&str; 14] = [
    "foeq", "fone", "folt", "fole", "fogt", "foge", "ford", "fueq", "fune", "fult", "fule", "fugt",
    "fuge", "funo",
];
const FLOATS: [&str; 10] = ["0.0", "-0.0", "1.0", "-1.0", "2.0", "0.5", "3.0", "0.1", "inf", "nan"];

impl std::fmt::Display for Type {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Int(bits) => write!(out, "i{bits}"),
            Float(bits) => write!(out, "f{bits}"),
        }
    }
}

struct Arithmetic {
    out: Writer,
    types: &'static [Type],
    /// What functions return.
    word: Type,
    /// The values that are defined on every path to here.
    values: Vec<(Type, String)>,
    /// The parameters of `@callee`, once it has been written.
    callee: Vec<Type>,
}

/// A program of two random functions, one of which calls the other.
pub fn arithmetic_program(seed: u64, numbers: Numbers) -> String {
    let (types, word) = match numbers {
        Numbers::All => (&TYPES[..], Int(64)),
        Numbers::Integers => (&TYPES[..7], Int(64)),
        Numbers::Narrow => (&TYPES[..5], Int(32)),
    };
    let mut program = Arithmetic {
        out: Writer::new(seed, ""),
        types,
        word,
        values: Vec::new(),
        callee: Vec::new(),
    };
    let mut params = vec![word];
    params.extend(program.some_types(14));
    let marks = program.out.pick(&["never_inline", "internal never_inline", "internal"]);
    program.function("callee", &params, marks);
    program.callee = params;
    program.function("test", &[word], "");
    program.out.text
}

impl Arithmetic {
    fn function(&mut self, name: &str, params: &[Type], marks: &str) {
        self.values.clear();
        let word = self.word;
        let params = self.parameters(params);
        self.out.line(format!("function @{name}({params}) -> {word} {marks} {{"));
        // Small arguments would leave most bits unexercised.
        let spread = if word == Int(64) { "0x61c8864680b583eb" } else { "0x61c88647" };
        self.define(word, format!("mul {}, {spread}", self.values[0].1));
        (0..2 + self.out.below(14)).for_each(|_| self.statement(2));
        let mut total = self.operand(self.word, 1);
        for _ in 0..1 + self.out.below(16) {
            let (ty, value) = self.out.pick(&self.values);
            let (bits, scaled) =
                (self.observe(ty, value), self.out.value(format!("mul.{word} {total}, 33")));
            total = self.out.value(format!("add {scaled}, {bits}"));
        }
        if !self.callee.is_empty() && self.out.below(3) == 0 {
            self.values.push((self.word, total));
            total = self.call();
        }
        self.out.line(format!("return {total}\n}}"));
    }

    fn counting_type(&mut self) -> Type {
        self.out.pick(&[Int(8), Int(16), Int(32), self.word])
    }

    fn some_types(&mut self, most: usize) -> Vec<Type> {
        (0..self.out.below(most + 1)).map(|_| self.out.pick(self.types)).collect()
    }

    fn parameters(&mut self, types: &[Type]) -> String {
        let declare = |&ty: &Type| {
            let name = self.out.name();
            self.values.push((ty, name.clone()));
            format!("{name}: {ty}")
        };
        types.iter().map(declare).collect::<Vec<_>>().join(", ")
    }

    fn arguments(&mut self, types: &[Type]) -> String {
        let argument = |&ty: &Type| {
            let depth = self.out.below(2);
            self.operand(ty, depth)
        };
        types.iter().map(argument).collect::<Vec<_>>().join(", ")
    }

    fn call(&mut self) -> String {
        let arguments = self.arguments(&self.callee.clone());
        self.define(self.word, format!("call @callee({arguments})"))
    }

    fn statement(&mut self, depth: usize) {
        match self.out.below(if depth == 0 { 8 } else { 11 }) {
            0 if !self.callee.is_empty() => drop(self.call()),
            8 | 9 => self.choice(depth - 1),
            10 => self.repetition(depth - 1),
            _ => {
                let ty = self.out.pick(self.types);
                self.operand(ty, 3);
            }
        }
    }

    fn choice(&mut self, depth: usize) {
        let [first, second, third, join] = [(); 4].map(|()| self.out.name());
        let mut arms = vec![first.clone(), second.clone()];
        if self.out.below(4) == 0 {
            let ty = self.counting_type();
            let tested = self.operand(ty, 1);
            let tested = self.out.value(format!("srem.{ty} {tested}, 11"));
            arms.push(third);
            let kept: Vec<i32> = (-10..11).filter(|_| self.out.below(3) == 0).collect();
            let cases: Vec<String> =
                kept.iter().map(|case| format!("{case}: {}", self.out.pick(&arms))).collect();
            self.out.line(format!("switch {tested}, {first}, [{}]", cases.join(", ")));
        } else {
            let condition = self.operand(TRUTH, 2);
            self.out.line(format!("branch {condition}, {first}, {second}"));
        }
        let (types, known) = (self.some_types(4), self.values.len());
        for arm in arms {
            self.out.line(format!("{arm}:"));
            (0..self.out.below(3)).for_each(|_| self.statement(depth));
            let arguments = self.arguments(&types);
            self.out.line(format!("jump {join}({arguments})"));
            self.values.truncate(known);
        }
        let params = self.parameters(&types);
        self.out.line(format!("{join}({params}):"));
    }

    fn repetition(&mut self, depth: usize) {
        let [head, done] = [(); 2].map(|()| self.out.name());
        let mut types = vec![self.out.pick(self.types)];
        types.extend(self.some_types(8));
        let (counter, trips) = (self.counting_type(), 1 + self.out.below(6));
        let arguments = self.arguments(&types);
        self.out.line(format!("jump {head}(0, {arguments})"));
        let (count, params) = (self.parameters(&[counter]), self.parameters(&types));
        self.out.line(format!("{head}({count}, {params}):"));
        let count = self.values[self.values.len() - 1 - types.len()].1.clone();
        (0..self.out.below(4)).for_each(|_| self.statement(depth));
        let (next, arguments) = (self.out.value(format!("add {count}, 1")), self.arguments(&types));
        let more = self.out.value(format!("slt {next}, {trips}"));
        self.out.line(format!("branch {more}, {head}({next}, {arguments}), {done}\n{done}:"));
    }

    fn define(&mut self, ty: Type, definition: String) -> String {
        let name = self.out.value(definition);
        self.values.push((ty, name.clone()));
        name
    }

    fn constant(&mut self, ty: Type) -> String {
        let Int(bits) = ty else { return self.out.pick(&FLOATS).to_owned() };
        let spare = 64 - bits.min(64);
        let power = 1i64 << self.out.below(64 - spare as usize);
        let (small, any) = (self.out.below(20) as i64 - 3, self.out.below(usize::MAX) as i64);
        let (run, high) = (power.wrapping_sub(1), power.wrapping_neg());
        let choices = [small, small, 0, 1, -1, power, run, high, i64::MIN >> spare, any];
        let number = self.out.pick(&choices) << spare >> spare;
        match bits {
            1 => (number != 0).to_string(),
            128 => self.out.value(format!("sext.i128 i64 {number}")),
            _ => number.to_string(),
        }
    }

    /// A constant, a recent value, or a new expression of at most `depth` levels.
    fn operand(&mut self, ty: Type, depth: usize) -> String {
        if depth > 0 && self.out.below(5) > 0 {
            let definition = match ty {
                _ if self.out.below(12) == 0 => {
                    let (test, a) = (self.operand(TRUTH, depth), self.operand(ty, depth - 1));
                    format!("select.{ty} {test}, {a}, {}", self.second(ty, depth - 1))
                }
                TRUTH if self.out.below(4) > 0 => self.comparison(depth - 1),
                _ if self.out.below(5) == 0 => return self.conversion(ty, depth - 1),
                Int(bits) => self.integer(bits, depth - 1),
                Float(_) => self.float(ty, depth - 1),
            };
            return self.define(ty, definition);
        }
        let reach = self.out.pick(&[2, 4, usize::MAX]);
        let fitting = self.values.iter().rev().filter(|value| value.0 == ty).take(reach);
        match fitting.map(|value| value.1.clone()).collect::<Vec<_>>() {
            names if names.is_empty() => self.conversion(ty, 0),
            names => self.out.pick(&names),
        }
    }

    fn second(&mut self, ty: Type, depth: usize) -> String {
        if self.out.below(2) == 0 { self.constant(ty) } else { self.operand(ty, depth) }
    }

    fn comparison(&mut self, depth: usize) -> String {
        let ty = self.out.pick(self.types);
        let names = if let Float(_) = ty { &FLOAT_COMPARISONS[..] } else { &COMPARISONS };
        let (name, a) = (self.out.pick(names), self.operand(ty, depth));
        format!("{name}.{ty} {a}, {}", self.second(ty, depth))
    }

    fn integer(&mut self, bits: u32, depth: usize) -> String {
        let (ty, a) = (Int(bits), self.operand(Int(bits), depth));
        let (name, b) = match self.out.below(if bits == 1 { 10 } else { 18 }) {
            0 => return format!("sub.{ty} {}, {a}", self.constant(ty)),
            1..10 => (self.out.pick(&COMMON), self.second(ty, depth)),
            10..13 if bits <= 64 => {
                (self.out.pick(&SHIFTS), self.out.below(bits as usize).to_string())
            }
            10..14 => (self.out.pick(&SHIFTS), self.second(ty, depth)),
            14 => (self.out.pick(&RARE[..if bits < 128 { 6 } else { 4 }]), self.second(ty, depth)),
            15 => {
                let names = ["abs", "ctlz", "cttz", "ctpop", "bswap"];
                return format!("{}.{ty} {a}", self.out.pick(&names[..4 + usize::from(bits > 8)]));
            }
            _ => (self.out.pick(&["sdiv", "udiv", "srem", "urem"]), self.divisor(ty, depth)),
        };
        format!("{name}.{ty} {a}, {b}")
    }

    /// Neither 0 nor -1.
    fn divisor(&mut self, ty: Type, depth: usize) -> String {
        let wanted = self.second(ty, depth);
        let one = self.out.value(format!("zext.{ty} i1 true"));
        let above = self.out.value(format!("add.{ty} {wanted}, {one}"));
        let is_safe = self.out.value(format!("ugt {above}, {one}"));
        self.out.value(format!("select.{ty} {is_safe}, {wanted}, {one}"))
    }

    fn float(&mut self, ty: Type, depth: usize) -> String {
        let (a, b) = (self.operand(ty, depth), self.second(ty, depth));
        match self.out.below(8) {
            0 => format!("copysign.{ty} {a}, {}", self.without_nan(ty, &b)),
            1 | 2 => format!("{}.{ty} {a}", self.out.pick(&["fneg", "fabs", "sqrt"])),
            _ => format!("{}.{ty} {a}, {b}", self.out.pick(&["fadd", "fsub", "fmul", "fdiv"])),
        }
    }

    fn without_nan(&mut self, ty: Type, value: &str) -> String {
        let is_number = self.out.value(format!("ford.{ty} {value}, {value}"));
        self.out.value(format!("select.{ty} {is_number}, {value}, 7.0"))
    }

    fn conversion(&mut self, to: Type, depth: usize) -> String {
        let from = self.out.pick(&self.values).0;
        let mut value = self.operand(from, depth);
        let name = match (from, to) {
            _ if from == to => return value,
            (Int(a), Int(b)) if a > b => "trunc",
            (Int(_), Int(_)) => self.out.pick(&["zext", "sext"]),
            (Float(a), Float(b)) => ["fpext", "fptrunc"][usize::from(a > b)],
            (Int(a), Float(b)) if a == b && self.out.below(3) == 0 => "bitcast",
            // The interpreter's library has none of the routines for these.
            (Int(128), Float(_)) | (Float(_), Int(1 | 128)) => {
                let bits = self.observe(from, value);
                let name = match to {
                    Float(_) => "sitofp",
                    TRUTH => "trunc",
                    Int(_) => "sext",
                };
                return self.define(to, format!("{name}.{to} {bits}"));
            }
            (Int(_), Float(_)) => self.out.pick(&["sitofp", "uitofp"]),
            (Float(_), Int(bits)) => {
                let (name, low, high) = self
                    .out
                    .pick(&[("fptosi", -(1i128 << (bits - 1)), bits - 1), ("fptoui", 0, bits)]);
                let above = self.out.value(format!("foge {value}, {low}.0"));
                let below = self.out.value(format!("folt {value}, {}.0", 1i128 << high));
                let fits = self.out.value(format!("and {above}, {below}"));
                value = self.out.value(format!("select {fits}, {value}, 5.0"));
                name
            }
        };
        self.define(to, format!("{name}.{to} {value}"))
    }

    /// A word that depends on all of `value`.
    fn observe(&mut self, ty: Type, value: String) -> String {
        match ty {
            _ if ty == self.word => value,
            Int(128) => {
                let half = self.out.value("zext.i128 i8 64".to_owned());
                let high = self.out.value(format!("lshr {value}, {half}"));
                let both = self.out.value(format!("add {value}, {high}"));
                self.out.value(format!("trunc.i64 {both}"))
            }
            Int(_) => {
                let extension = self.out.pick(&["zext", "sext"]);
                self.out.value(format!("{extension}.{} {value}", self.word))
            }
            Float(bits) => {
                let number = self.without_nan(ty, &value);
                let pattern = self.out.value(format!("bitcast.i{bits} {number}"));
                self.observe(Int(bits), pattern)
            }
        }
    }
}
