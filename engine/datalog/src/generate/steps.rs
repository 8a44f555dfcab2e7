//! The steps of a plan as Rust: nested blocks, or the clauses of an `ascent` rule.

use super::formula::{self, term, variable};
use crate::language::{Callee, Element, Output, Plan, Program, Relation, Step, Term};
use cranelift_entity::EntityRef;

/// One level of nesting.
pub enum Binder {
    If(String),
    /// A pattern and an `Option`.
    IfLet(String, String),
    /// A pattern and an iterator.
    For(String, String),
    /// A pattern, and a call that lacks its last argument: a closure to give each answer to.
    Each(String, String),
}

pub struct Writer<'a> {
    pub program: &'a Program,
    pub plan: &'a Plan,
}

/// The name of a relation's constant, in the module `id`.
pub fn id(program: &Program, relation: Relation) -> String {
    let share = program.relations[relation].share_of;
    let name =
        program[share.unwrap_or(relation)].name.to_uppercase().replace('-', "_").replace('/', "__");
    if share.is_some() { format!("{name}_SHARE") } else { name }
}

pub fn list(terms: &[Term]) -> String {
    terms.iter().map(|&it| term(it)).collect::<Vec<_>>().join(", ")
}

/// A pattern for each output, and the test of those that must equal something.
pub fn patterns(outputs: &[Output]) -> (Vec<String>, Option<Binder>) {
    let mut tests = Vec::new();
    let pattern = |(at, output): (usize, &Output)| match *output {
        Output::Bind(it) => variable(it),
        Output::Check(expected) => {
            tests.push(format!("c{at} == {}", term(expected)));
            format!("c{at}")
        }
        Output::Ignore => "_".to_owned(),
    };
    let patterns = outputs.iter().enumerate().map(pattern).collect();
    (patterns, (!tests.is_empty()).then(|| Binder::If(tests.join(" && "))))
}

/// `inner` within the binders. It may leave by `?` on a `Flow`.
pub fn nest(binders: &[Binder], inner: &str) -> String {
    binders.iter().rev().fold(inner.to_owned(), |inner, binder| match binder {
        Binder::If(test) => format!("if {test} {{\n{inner}}}"),
        Binder::IfLet(pattern, option) => {
            format!("if let Some({pattern}) = {option} {{\n{inner}}}")
        }
        Binder::For(pattern, items) => format!("for {pattern} in {items} {{\n{inner}}}"),
        Binder::Each(pattern, call) => {
            format!("{call} &mut |{pattern}| {{\n{inner} Continue(()) }})?;")
        }
    })
}

/// Runs statements that may leave by `?`, and gives their `Flow`.
pub fn flow(statements: &str) -> String {
    format!("now(#[inline(always)] || -> Flow {{ {statements} Continue(()) }})")
}

impl Writer<'_> {
    /// The whole plan, given the variables `i0`, `i1`, …. `conclude` gets the array of its outputs.
    pub fn clause(&self, conclude: impl Fn(String) -> String) -> String {
        let (names, test) = patterns(&self.plan.inputs);
        let bindings: String =
            names.iter().enumerate().map(|(at, name)| format!("let {name} = i{at}; ")).collect();
        let binders: Vec<Binder> = test.into_iter().chain(self.binders(&self.plan.steps)).collect();
        let (source, span) = (&self.plan.clause.source, self.plan.clause.span);
        let body = nest(&binders, &conclude(format!("[{}]", list(&self.plan.outputs))));
        format!("// {}:{}\n{{ {bindings}{body} }}\n", source.name, source.line(span))
    }

    pub fn binders(&self, steps: &[Step]) -> Vec<Binder> {
        steps.iter().flat_map(|step| self.step(step)).collect()
    }

    fn unsupported(&self, what: &str) -> ! {
        let clause = &self.plan.clause;
        panic!(
            "{}:{}: generated code cannot {what}",
            clause.source.name,
            clause.source.line(clause.span)
        )
    }

    pub fn step(&self, step: &Step) -> Vec<Binder> {
        vec![match step {
            Step::Test(test) => Binder::If(formula::holds(test)),
            Step::Bind(it, value) => Binder::IfLet(variable(*it), formula::datum(value)),
            Step::Search { callee, inputs, outputs, is_many } => {
                let (names, test) = patterns(outputs);
                let search = self.search(*callee, list(inputs), names, *is_many);
                return [search].into_iter().chain(test).collect();
            }
            Step::Each(it, element) => Binder::For(
                variable(*it),
                match element {
                    Element::Value => "0..Host::values(db) as Datum".to_owned(),
                    Element::Block => "0..Host::blocks(db) as Datum".to_owned(),
                    Element::Declared(ty) => {
                        format!("0..{}i64", self.program.types[*ty].members.len())
                    }
                    _ => "Host::symbols(db)".to_owned(),
                },
            ),
            Step::Member(it, set) => Binder::For(
                variable(*it),
                format!("db.store.sets.each({}.unwrap_or(0))", formula::datum(set)),
            ),
            Step::Contains(it, set) => Binder::If(format!(
                "{}.is_some_and(|set| db.store.sets.contains(set, {}))",
                formula::datum(set),
                variable(*it)
            )),
            Step::Whether(wanted, steps) => Binder::If(format!(
                "{}.is_break() == {wanted}",
                flow(&nest(&self.binders(steps), "Break(())?;"))
            )),
            Step::Aggregate { aggregator, result, terms, distinct, steps } => {
                let add = format!(
                    "total = Aggregator::{aggregator:?}.add(total, {});",
                    variable(terms[0])
                );
                let (seen, add) = match distinct {
                    None => ("", add),
                    Some(listed) => {
                        let key =
                            list(&listed.iter().map(|&it| Term::Variable(it)).collect::<Vec<_>>());
                        (
                            "let mut seen = Set::default();",
                            format!("if seen.insert([{key}]) {{ {add} }}"),
                        )
                    }
                };
                let search = flow(&nest(&self.binders(steps), &add));
                let total = format!(
                    "({{ let mut total = Aggregator::{aggregator:?}.start(); {seen} _ = {search}; total.and_then(|it| i64::try_from(it).ok()) }})"
                );
                let (mut names, test) = patterns(&[*result]);
                return [Binder::IfLet(names.remove(0), total)].into_iter().chain(test).collect();
            }
        }]
    }

    fn search(
        &self,
        callee: Callee,
        inputs: String,
        mut names: Vec<String>,
        is_many: bool,
    ) -> Binder {
        let (program, comma) = (self.program, if inputs.is_empty() { "" } else { "," });
        let found = match callee {
            Callee::Operator(operator) => {
                names.resize(3, "_".to_owned());
                let mirror = operator
                    .swapped()
                    .map_or("None".to_owned(), |it| format!("Some(Operator::{it:?})"));
                let both =
                    format!("db.subject.operands(Operator::{operator:?}, {mirror}, {inputs})");
                if is_many { format!("either_order({both})") } else { format!("{both}[0]") }
            }
            Callee::Primitive(entry) => format!("db.entry_{}({inputs})", entry.index()),
            Callee::Query(query) if is_many => {
                return Binder::Each(
                    format!("[{}]", names.join(", ")),
                    format!("db.ask_{}({inputs}{comma}", id(program, query).to_lowercase()),
                );
            }
            Callee::Query(query) => {
                format!("db.ask_{}({inputs})", id(program, query).to_lowercase())
            }
            Callee::Row(relation) => {
                let cells: Vec<String> =
                    (1..=names.len()).map(|at| format!("row[{at}].get()")).collect();
                let (width, table) =
                    (names.len() + 1, format!("db.dense(id::{})", id(program, relation)));
                format!(
                    "db.store.read::<{width}>({table}, {inputs}).map(|row| -> [Datum; {}] {{ [{}] }})",
                    names.len(),
                    cells.join(", ")
                )
            }
            Callee::Index(relation, known)
                if program[relation].is_dense() && known.count() == 0 =>
            {
                let cells: String =
                    (1..names.len()).map(|at| format!(", row[{}].get()", at - 1)).collect();
                format!(
                    "db.dense(id::{}).facts().map(|(key, row)| [key{cells}])",
                    id(program, relation)
                )
            }
            Callee::Index(relation, known) => {
                let declaration = &program[relation];
                if declaration.kind != crate::language::Kind::Stored || declaration.is_dense() {
                    self.unsupported(&format!(
                        "index `{}`: give its inputs first",
                        declaration.name
                    ));
                }
                let cells: Vec<String> = known
                    .rest(0..declaration.fields.len())
                    .map(|at| format!("row[{at}]"))
                    .collect();
                let rows = format!(
                    "db.rows(id::{}).search(Known({}), [{inputs}])",
                    id(program, relation),
                    known.0
                );
                let all = format!(
                    "{rows}.map(|row| -> [Datum; {}] {{ [{}] }})",
                    cells.len(),
                    cells.join(", ")
                );
                if is_many { all } else { format!("{all}.next()") }
            }
        };
        (if is_many { Binder::For } else { Binder::IfLet })(
            format!("[{}]", names.join(", ")),
            found,
        )
    }
}

/// All the clauses of a query or keyed relation. Those for particular opcodes share a `match`.
pub fn clauses(
    program: &Program,
    relation: Relation,
    conclude: &dyn Fn(String) -> String,
) -> String {
    let code = program.code(relation);
    let text = |plan: &Plan| Writer { program, plan }.clause(conclude);
    let is_particular = |plan: &Plan| plan.opcodes != crate::language::Opcodes::ALL;
    let mut out = String::new();
    for run in code.plans.chunk_by(|a, b| is_particular(a) && is_particular(b)) {
        let (Some(subject), [_, _, ..]) = (code.dispatch, run) else {
            out.extend(run.iter().map(text));
            continue;
        };
        let mut arms: Vec<(Vec<usize>, Vec<String>)> = Vec::new();
        for opcode in 0..127 {
            let chosen: Vec<usize> =
                (0..run.len()).filter(|&at| run[at].opcodes.has(opcode)).collect();
            match arms.iter_mut().find(|arm| arm.0 == chosen) {
                Some(arm) => arm.1.push(opcode.to_string()),
                None => arms.push((chosen, vec![opcode.to_string()])),
            }
        }
        out += &format!("match db.subject.code(i{subject}) {{\n");
        for (chosen, opcodes) in arms.iter().filter(|arm| !arm.0.is_empty()) {
            out += &format!(
                "{} => {{\n{}}}\n",
                opcodes.join(" | "),
                chosen.iter().map(|&at| text(&run[at])).collect::<String>()
            );
        }
        out += "_ => {}\n}\n";
    }
    out
}

/// An expression of type `Layout`.
pub fn layout(program: &Program, relation: Relation, limit: Option<u32>) -> String {
    let merges: Vec<String> =
        program[relation].merges().iter().map(|it| format!("Merge::{it:?}")).collect();
    format!("Layout {{ merges: &[{}], limit: {} }}", merges.join(", "), limit.unwrap_or(u32::MAX))
}
