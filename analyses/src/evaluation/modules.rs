//! Relations over the module. Each function derives its share of them, and the module the rest.

use super::facts::Facts;
use super::scope::{self, Exports};
use super::snapshot::{Edit, Snapshot, edits_of};
use super::state::{State, no_function};
use crate::primitives::StepInputs;
use rayon::prelude::*;
use rewright_datalog::store::{Collector, Layout, Rows, Sets, Table};
use rewright_datalog::{Database, Host, Pass, Program, Relation};
use rewright_ir::{Diagnostic, Function, Globals, Map, Module, Value};
use std::sync::Arc;

/// How often functions may be gone over for one recursion through the module.
const MOST_ROUNDS: usize = 1000;

pub struct ModuleFacts<'a> {
    /// With users' relations. None for the library that this thread has.
    program: Option<&'a Program>,
    globals: &'a Globals,
    whole: Snapshot<'a>,
    /// What the step is told, if the facts are for one.
    inputs: Option<StepInputs>,
    /// Each function's part of a share, as last gathered.
    parts: Map<Relation, Vec<Arc<Rows>>>,
}

/// The rows of them all.
fn united<'r>(parts: impl Iterator<Item = &'r Arc<Rows>>) -> Arc<Rows> {
    let sets = Sets::default();
    let mut all = Collector::new(Layout { merges: &[], limit: u32::MAX }, &sets, None);
    parts.flat_map(|rows| rows.iter()).for_each(|fact| all.add(fact));
    let Table::Rows(rows) = all.finish() else { unreachable!("it is not dense") };
    rows
}

fn rows(facts: &Facts<'_>, relation: Relation) -> Arc<Rows> {
    facts.store.table(relation).is_none().then(|| facts.derive(relation));
    let Some(Table::Rows(rows)) = facts.store.table(relation) else {
        unreachable!("no value or block is its key")
    };
    rows
}

impl<'a> ModuleFacts<'a> {
    /// Gathers what the `asked` relations need.
    pub fn new(
        program: &'a Program,
        asked: &[Relation],
        functions: &[Function],
        globals: &'a Globals,
    ) -> Result<ModuleFacts<'a>, Diagnostic> {
        ModuleFacts::told(program, asked, None, functions, globals)
    }

    /// The same, with what a step is told.
    pub fn told(
        program: &'a Program,
        asked: &[Relation],
        inputs: Option<StepInputs>,
        functions: &[Function],
        globals: &'a Globals,
    ) -> Result<ModuleFacts<'a>, Diagnostic> {
        let mut facts = ModuleFacts::empty(Some(program), globals, inputs);
        facts.gather_in_stages(program, asked.iter().copied(), functions).map(|()| facts)
    }

    fn empty(
        program: Option<&'a Program>,
        globals: &'a Globals,
        inputs: Option<StepInputs>,
    ) -> ModuleFacts<'a> {
        let mut whole = Snapshot::given(program, None, None);
        whole.state.indexes.step.clone_from(&inputs);
        ModuleFacts { program, globals, whole, inputs, parts: Map::default() }
    }

    /// The same for a step. With no program, it is one of the library that this thread has.
    pub fn for_step(
        program: Option<&'a Program>,
        pass: &Pass,
        inputs: StepInputs,
        functions: &[Function],
        globals: &'a Globals,
    ) -> Result<ModuleFacts<'a>, Diagnostic> {
        let (mut facts, first) =
            (ModuleFacts::empty(program, globals, Some(inputs)), State::new(None));
        match program.or(first.library()) {
            Some(program) => {
                facts.gather_in_stages(program, pass.shares.iter().copied(), functions)?
            }
            None => _ = facts.gather(&pass.shares, &[], functions)?,
        }
        Ok(facts)
    }

    /// What that step would do to the module.
    pub fn edits(&self, pass: &Pass) -> Result<Vec<Edit>, Diagnostic> {
        let edits = edits_of(&self.facts(), pass, true);
        self.whole.state.check().map(|()| edits)
    }

    /// The facts of the module itself.
    pub fn snapshot(&self) -> &Snapshot<'a> {
        &self.whole
    }

    pub(crate) fn step_inputs(&self) -> Option<&StepInputs> {
        self.inputs.as_ref()
    }

    /// What that step's functions are to read of the module.
    pub fn into_inputs<'p>(
        mut self,
        program: Option<&'p Program>,
        pass: &Pass,
    ) -> Result<ModuleInputs<'p>, Diagnostic> {
        let exports =
            self.exports(&pass.module_inputs.iter().map(|it| it.0).collect::<Vec<_>>())?;
        let plain = pass.module_inputs.iter().enumerate().filter_map(|(at, it)| Some((at, it.1?)));
        let plain =
            plain.map(|(at, share)| (at, share, self.parts.remove(&share).unwrap_or_default()));
        let plain = plain.collect();
        Ok(ModuleInputs { program, exports, plain })
    }

    fn facts(&self) -> Facts<'_> {
        self.whole.facts(no_function(), self.globals)
    }

    fn gather_in_stages(
        &mut self,
        program: &Program,
        asked: impl Iterator<Item = Relation>,
        functions: &[Function],
    ) -> Result<(), Diagnostic> {
        let stage = |relation: &Relation| program.stratum(*relation).stage;
        let mut shares = program.needed_by(asked);
        shares.retain(|&it| program.relations[it].share_of.is_some());
        shares.sort_by_key(stage);
        for shares in shares.chunk_by(|a, b| stage(a) == stage(b)) {
            let inputs = program.module_inputs(shares.iter().copied());
            let recursive = inputs.iter().find(|it| stage(it) == stage(&shares[0]));
            let mut rounds = 0..MOST_ROUNDS;
            while let (true, Some(&recursive)) =
                (self.gather(shares, &inputs, functions)?, recursive)
            {
                if rounds.next().is_none() {
                    let cause = format!(
                        "`{}` still grows after {MOST_ROUNDS} rounds",
                        program[recursive].name
                    );
                    return Err(self.facts().error(
                        recursive,
                        cause,
                        "bound the numbers that its clauses compute",
                    ));
                }
            }
        }
        Ok(())
    }

    fn exports(&self, relations: &[Relation]) -> Result<Exports, Diagnostic> {
        let exports = relations.iter().map(|&it| (it, rows(&self.facts(), it))).collect();
        self.whole.state.check().map(|()| exports)
    }

    /// Adds every function's `shares`, given the module's `inputs`, and says whether any has grown.
    fn gather(
        &mut self,
        shares: &[Relation],
        inputs: &[Relation],
        functions: &[Function],
    ) -> Result<bool, Diagnostic> {
        let (program, globals, exports) = (self.program, self.globals, self.exports(inputs)?);
        let step = &self.inputs;
        let of_function = |function: &Function| {
            let mut snapshot = Snapshot::given(program, Some(function), Some(Arc::clone(&exports)));
            snapshot.state.indexes.step.clone_from(step);
            let facts = snapshot.facts(function, globals);
            let tables: Vec<Arc<Rows>> = shares.iter().map(|&share| rows(&facts, share)).collect();
            snapshot.state.check().map(|()| tables)
        };
        let each: Vec<Vec<Arc<Rows>>> = functions
            .par_iter()
            .map(of_function)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<_, _>>()?;
        let (mut given, mut has_grown) =
            (self.whole.state.given.as_deref().unwrap_or_default().to_vec(), false);
        for (at, &share) in shares.iter().enumerate() {
            let old = given
                .iter()
                .position(|it| it.0 == share)
                .map(|place| given.swap_remove(place).1)
                .unwrap_or_default();
            let parts: Vec<Arc<Rows>> = each.iter().map(|tables| Arc::clone(&tables[at])).collect();
            let new = united(parts.iter().chain([&old]));
            self.parts.insert(share, parts);
            has_grown |= new.len() > old.len();
            given.push((share, new));
        }
        self.whole = Snapshot::given(program, None, Some(given.into()));
        self.whole.state.indexes.step.clone_from(&self.inputs);
        Ok(has_grown)
    }

    /// Lets `read` search the relations over the module.
    pub fn with<T>(&self, read: impl FnOnce(Database<'_>) -> T) -> Result<T, Diagnostic> {
        let facts = self.facts();
        let result =
            read(Database { program: facts.program.expect("it was made with one"), host: &facts });
        self.whole.state.check().map(|()| result)
    }

    /// From now on, the functions of this compilation read these facts of `relations`.
    pub fn publish(&self, relations: &[Relation]) -> Result<(), Diagnostic> {
        self.exports(relations).map(scope::publish)
    }

    /// The state for `asked` relations of one function. Outside a compilation, it is taken for the whole module.
    pub(crate) fn state_for(
        program: &Program,
        asked: &[Relation],
        function: &Function,
        globals: &Globals,
    ) -> Result<State, Diagnostic> {
        let inputs = program.module_inputs(
            asked
                .iter()
                .copied()
                .filter(|&it| program.reads(it).meets(rewright_datalog::Reads::MODULE)),
        );
        let has_all =
            |exports: &Exports| inputs.iter().all(|&input| exports.iter().any(|it| it.0 == input));
        let given = match scope::exports().filter(has_all) {
            None if !inputs.is_empty() => Some(
                ModuleFacts::new(program, &inputs, std::slice::from_ref(function), globals)?
                    .exports(&inputs)?,
            ),
            published => published,
        };
        Ok(Snapshot::given(Some(program), Some(function), given).state)
    }
}

/// The relations over the module that a step reads in each function.
pub struct ModuleInputs<'a> {
    program: Option<&'a Program>,
    exports: Exports,
    /// For each export that is only the functions' shares: its place, the share, and each one's part.
    plain: Vec<(usize, Relation, Vec<Arc<Rows>>)>,
}

impl<'a> ModuleInputs<'a> {
    /// As [`Snapshot::new`].
    pub fn snapshot(&self, function: &Function, distinct: Vec<(Value, Value)>) -> Snapshot<'a> {
        let mut snapshot =
            Snapshot::given(self.program, Some(function), Some(Arc::clone(&self.exports)));
        snapshot.state.indexes.trust(distinct);
        snapshot
    }

    /// Takes in what the functions at the `changed` places now say of themselves. What was derived
    /// from several functions stands.
    pub fn refresh(
        &mut self,
        changed: &[usize],
        module: &Module,
        inputs: &StepInputs,
    ) -> Result<(), Diagnostic> {
        let of_function = |&place: &usize| {
            let function = &module.functions[place];
            let mut snapshot = Snapshot::given(self.program, Some(function), None);
            snapshot.state.indexes.step = Some(inputs.clone());
            let facts = snapshot.facts(function, &module.globals);
            let tables: Vec<Arc<Rows>> = self.plain.iter().map(|it| rows(&facts, it.1)).collect();
            snapshot.state.check().map(|()| tables)
        };
        let each: Vec<Result<Vec<Arc<Rows>>, Diagnostic>> =
            changed.par_iter().map(of_function).collect();
        for (&place, tables) in changed.iter().zip(each) {
            self.plain.iter_mut().zip(tables?).for_each(|(it, table)| it.2[place] = table);
        }
        let mut exports = self.exports.to_vec();
        self.plain.iter().for_each(|(at, _, parts)| exports[*at].1 = united(parts.iter()));
        self.exports = exports.into();
        Ok(())
    }
}
