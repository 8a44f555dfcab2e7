//! What has been derived of one function, graph or module. It borrows nothing.

use super::facts::Facts;
use super::scope::{self, Exports, Shape};
use crate::cfg::Cfg;
use crate::library::{STORED, STORED_BY_ANALYSES};
use crate::primitives::{Indexes, Subject};
use cranelift_entity::EntityRef;
use rewright_datalog::store::Store;
use rewright_datalog::{Program, Progress};
use rewright_ir::{Block, Diagnostic, Function, Globals, Layout, Module, Signature, Symbol, Type};
use std::rc::Rc;
use std::sync::{Arc, LazyLock};

/// What a bare graph and the module have in the place of a function.
pub fn no_function() -> &'static Function {
    static EMPTY: LazyLock<Function> = LazyLock::new(|| {
        let mut function = Function::new(Symbol::new(0), Signature::default());
        function.blocks.clear();
        function
    });
    &EMPTY
}

pub fn no_globals() -> &'static Globals {
    let layout = || Layout { pointer: Type::I64, unaligned_access: true, va_list_bytes: 8 };
    static EMPTY: std::sync::OnceLock<Globals> = std::sync::OnceLock::new();
    EMPTY.get_or_init(|| Module::new("", layout()).globals)
}

pub struct State {
    pub store: Store,
    pub indexes: Indexes,
    /// What deriving a table is timed as, if the owner does not time it.
    pub analysis: Option<&'static str>,
    progress: Progress,
    shape: Rc<Shape>,
    blocks: usize,
    /// The library's, if any of it is interpreted.
    library: Option<Arc<Program>>,
    pub(super) given: Option<Exports>,
    /// Whether a failure is the thread's to report, and not the owner's.
    is_for_steps: bool,
}

impl State {
    /// For the library's analyses of a function with this graph. With none, of the module.
    pub fn new(cfg: Option<Cfg>) -> State {
        let (library, shape) = scope::library_and_shape(cfg);
        State::with(
            library.as_deref().map_or(STORED_BY_ANALYSES, |it| it.relations.len()),
            library,
            shape,
            true,
        )
    }

    /// The same, but sharing nothing with other steps, so that the graph may be in any order.
    pub fn apart(cfg: Cfg) -> State {
        let (library, _) = scope::library_and_shape(None);
        State::with(
            library.as_deref().map_or(STORED_BY_ANALYSES, |it| it.relations.len()),
            library,
            Some(Shape::new(cfg)),
            true,
        )
    }

    /// With room for the relations of the library's steps too.
    pub fn for_steps(function: Option<&Function>) -> State {
        let (library, shape) = scope::library_and_shape(function.map(Cfg::new));
        State::with(
            library.as_deref().map_or(STORED, |it| it.relations.len()),
            library,
            shape,
            true,
        )
    }

    pub fn of(function: &Function) -> State {
        State::new(Some(Cfg::new(function)))
    }

    /// For a program with users' relations, which must then be given to [`State::facts_by`].
    pub fn for_program(program: &Program, function: Option<&Function>) -> State {
        State::with(
            program.relations.len(),
            None,
            function.map(|it| Shape::new(Cfg::new(it))),
            false,
        )
    }

    fn with(
        relations: usize,
        library: Option<Arc<Program>>,
        shape: Option<Rc<Shape>>,
        is_for_steps: bool,
    ) -> State {
        let blocks = shape.as_ref().map_or(0, |shape| shape.cfg.block_count());
        let shape = shape.unwrap_or_else(|| Shape::new(Cfg::from_successors([[] as [Block; 0]])));
        let (store, (indexes, progress, given)) =
            (Store::new(relations, Rc::clone(&shape.sets)), Default::default());
        State {
            store,
            indexes,
            analysis: None,
            progress,
            shape,
            blocks,
            library,
            given,
            is_for_steps,
        }
    }

    #[inline(always)]
    pub fn facts<'a>(&'a self, function: &'a Function, globals: &'a Globals) -> Facts<'a> {
        self.facts_by(self.library.as_deref(), function, globals)
    }

    #[inline(always)]
    pub fn facts_by<'a>(
        &'a self,
        program: Option<&'a Program>,
        function: &'a Function,
        globals: &'a Globals,
    ) -> Facts<'a> {
        let State { store, indexes, progress, shape, blocks, .. } = self;
        let subject = Subject { function, globals, cfg: &shape.cfg, blocks: *blocks, indexes };
        Facts {
            subject,
            analysis: self.analysis,
            store,
            progress,
            shape,
            program,
            given: self.given.as_deref().unwrap_or_default(),
        }
    }

    pub(super) fn library(&self) -> Option<&Program> {
        self.library.as_deref()
    }

    /// The limit that some clause has reached.
    pub fn check(&self) -> Result<(), Diagnostic> {
        self.store.failure().cloned().map_or(Ok(()), Err)
    }
}

impl Drop for State {
    fn drop(&mut self) {
        if let Some(error) = self.store.failure().filter(|_| self.is_for_steps) {
            scope::fail(error.clone());
        }
    }
}

/// What `read` makes of the library's facts about `cfg`, and about a function if it has that graph.
/// If a changed library gives facts that cannot be, that is [noted](scope::take_failure), and the
/// shipped one answers.
pub fn consult<T>(
    cfg: &Cfg,
    function: &Function,
    globals: &Globals,
    read: impl Fn(&Facts<'_>) -> Result<T, Diagnostic>,
) -> T {
    let attempt = || {
        let state = State::new(Some(cfg.clone()));
        read(&state.facts(function, globals))
    };
    attempt()
        .or_else(|error| (scope::fail(error), attempt()).1)
        .expect("the shipped analyses give facts that can be")
}
