//! Running a compiler's pipeline on a module.

mod limits;
mod partial;
mod record;
mod referee;
mod stages;
mod stepwise;
mod strings;
mod watch;

pub use record::{Record, STEPS_GROUP};
pub use stages::Run;
pub use stepwise::Between;
pub use watch::Watch;

use crate::Compiler;
use crate::pipeline::Stage;
use rewright_analyses::{Environment, clock};
use rewright_ir::{Diagnostic, Function, Module};

/// Steps recurse over terms of bounded depth, but their frames are large.
const STACK_BYTES: usize = 16 << 20;

/// A thread with less to do than this spends much of its time starting and waiting.
const INSTS_PER_THREAD: usize = 10_000;

impl Compiler {
    fn threads_for(&self, module: &Module) -> usize {
        let size: usize = module.functions.iter().map(Function::inst_count).sum();
        let wanted = match self.options.threads {
            0 if size < INSTS_PER_THREAD => 1,
            0 => std::thread::available_parallelism()
                .map_or(1, usize::from)
                .min(size / INSTS_PER_THREAD),
            count => count,
        };
        wanted.min(module.functions.len()).max(1)
    }

    /// Optimizes `module` on the compiler's threads, and then does `finish` there.
    pub(crate) fn run<T: Send>(
        &self,
        module: &mut Module,
        finish: impl FnOnce(&Run<'_>, &mut Module) -> Result<T, Diagnostic> + Send,
    ) -> Result<(T, Record), Diagnostic> {
        self.run_watched(module, None, finish)
    }

    /// The same, but on one thread if there is a watcher.
    pub(crate) fn run_watched<T: Send>(
        &self,
        module: &mut Module,
        watch: Option<&dyn Watch>,
        finish: impl FnOnce(&Run<'_>, &mut Module) -> Result<T, Diagnostic> + Send,
    ) -> Result<(T, Record), Diagnostic> {
        self.on_threads(module, watch, |run, module| {
            run.optimize(module)?;
            finish(run, module)
        })
    }

    /// Takes `module` through the steps before `select`, one at a time. `visit` sees it before the
    /// first, and after each that changes it.
    pub(crate) fn run_stepwise(
        &self,
        module: &mut Module,
        mut visit: impl FnMut(&Module, Between) -> Result<(), Diagnostic> + Send,
    ) -> Result<(), Diagnostic> {
        let walk = |run: &Run<'_>, module: &mut Module| {
            stepwise::walk(run, &self.pipeline, module, &mut visit)
        };
        self.on_threads(module, None, walk).map(drop)
    }

    /// Runs one step on the IR, and nothing else.
    pub(crate) fn run_stage(
        &self,
        module: &mut Module,
        stage: &Stage,
        watch: &dyn Watch,
    ) -> Result<(), Diagnostic> {
        let stages = std::slice::from_ref(stage);
        self.on_threads(module, Some(watch), |run, module| run.on_module(stages, module)).map(drop)
    }

    pub(crate) fn on_threads<T: Send>(
        &self,
        module: &mut Module,
        watch: Option<&dyn Watch>,
        work: impl FnOnce(&Run<'_>, &mut Module) -> Result<T, Diagnostic> + Send,
    ) -> Result<(T, Record), Diagnostic> {
        let file = &module.globals.file;
        if module.globals.layout != self.machine.layout {
            let cause =
                format!("this program was laid out for a machine other than {}", self.machine.file);
            return Err(Diagnostic::in_file(
                file,
                cause,
                "read it with the compiler that is to compile it",
            ));
        }
        let threads = if watch.is_some() { 1 } else { self.threads_for(module) };
        let (environment, is_timed) = (Environment::new(&self.analyses), !self.options.is_untimed);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        let pool = pool.start_handler(move |_| {
            environment.enter();
            is_timed.then(clock::wind);
        });
        let pool = pool.build().map_err(|error| {
            Diagnostic::in_file(
                file,
                format!("cannot start threads: {error}"),
                "ask for fewer with -j",
            )
        })?;
        pool.install(|| {
            let mut run = Run::new(self, module)?;
            run.watch = watch;
            let result = work(&run, module)?;
            stages::failure_on_any_thread()?;
            Ok((result, run.into_record()))
        })
    }
}
