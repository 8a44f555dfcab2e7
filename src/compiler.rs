//! The compiler: a machine, rules and a schedule, loaded once for any number of programs.

use crate::library::Library;
use crate::options::Input;
use crate::pipeline::{Pipeline, Steps};
use crate::{Builder, Error};
use rewright_datalog::Relations;
use rewright_ir::{Diagnostic, Globals, Source};
use rewright_passes::TextStep;
use rewright_ruleset::{Provenance, RuleSet};
use rewright_targets::{Machine, MachineLibrary, Target};
use std::sync::Arc;

/// A loaded machine, rules and schedule.
#[derive(Debug)]
pub struct Compiler {
    pub(crate) options: Builder,
    pub(crate) library: Library,
    pub(crate) analyses: rewright_analyses::Library,
    pub(crate) machine_steps: MachineLibrary,
    pub(crate) machine: Machine,
    pub(crate) rules: RuleSet,
    pub(crate) steps: Vec<Arc<TextStep>>,
    pub(crate) schedule: Source,
    pub(crate) pipeline: Pipeline,
}

impl Compiler {
    /// Settings for the host at [`Level::O2`](crate::Level::O2), to be adjusted and built.
    pub fn builder() -> Builder {
        Builder::default()
    }

    pub(crate) fn new(options: Builder) -> Result<Compiler, Diagnostic> {
        let library = Library::open(options.library.as_deref())?;
        let target = options.target.as_deref().unwrap_or(std::env::consts::ARCH);
        let is_loaded =
            |file: &Input| matches!(file, Input::Path(path) if library.has_changed(path));
        let files = options.rules.iter().filter(|file| !is_loaded(file));
        let files: Vec<Source> = files.map(Input::source).collect::<Result<_, _>>()?;
        let (mut machine, mut rules) = Machine::open(target, &library.machines().beside(&files))?;
        options.registers.inspect(|&count| machine.limit_registers(count));
        let analyses = rewright_analyses::Library::new(library.analyses(), options.interpret)?;
        rules.relations = analyses.relations(rewright_terms::is_function);
        let machine_steps = MachineLibrary::new(library.machine_steps(), options.interpret)?;
        rules.machine_relations = Some(machine_steps.relations(rewright_terms::is_function));
        rules.hosts = options.checked_functions()?;
        library.load_rules(&mut rules)?;
        for file in files {
            rules.load(file, Provenance::User)?;
        }
        let machine_steps = machine_steps
            .with_added(rules.machine_relations.as_ref().and_then(Relations::loaded))?;
        let schedule = options.schedule_source(&library)?;
        let steps = TextStep::all(&analyses, rules.relations.loaded())?;
        let pipeline = Pipeline::resolve(
            &schedule,
            &rules,
            Steps { on_ir: &steps, on_code: &machine_steps },
            &machine,
            &options.disabled,
        )?;
        Ok(Compiler {
            options,
            library,
            analyses,
            machine_steps,
            machine,
            rules,
            steps,
            schedule,
            pipeline,
        })
    }

    pub(crate) fn text_steps(&self) -> Steps<'_> {
        Steps { on_ir: &self.steps, on_code: &self.machine_steps }
    }

    pub(crate) fn target<'a>(&'a self, globals: &'a Globals) -> Target<'a> {
        Target {
            machine: &self.machine,
            library: &self.machine_steps,
            globals,
            aim: self.pipeline.aim,
            allocator: self.options.allocator.into(),
            verify: self.options.verify,
            referee: None,
        }
    }
}

impl Builder {
    /// Loads the machine, the rules and the schedule.
    pub fn build(self) -> Result<Compiler, Error> {
        Ok(Compiler::new(self)?)
    }
}
