//! A step that is text, and what it reports.

use rewright_analyses::{EditKind, Library};
use rewright_datalog::{Pass, Program};
use rewright_ir::Diagnostic;
use rewright_syntax::suggest;
use std::ops::AddAssign;
use std::sync::Arc;

/// A `step`, with the steps that it needs.
#[derive(Debug)]
pub struct TextStep {
    pub pass: Pass,
    pub needs: Vec<Arc<TextStep>>,
    /// Whether it comes from a `--rules` file, and so is no part of the library.
    pub is_added: bool,
}

/// What a step has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Report {
    pub changed: bool,
    /// How many edits were derived, and how many of those were made.
    pub derived: u64,
    pub made: u64,
    /// Whether a limit kept it from doing all that it asked.
    pub is_capped: bool,
}

impl AddAssign for Report {
    fn add_assign(&mut self, other: Report) {
        self.changed |= other.changed;
        self.derived += other.derived;
        self.made += other.made;
        self.is_capped |= other.is_capped;
    }
}

impl TextStep {
    /// The steps of the library, and then of users' files, which hide those of the same name.
    pub fn all(
        library: &Library,
        users: Option<&Program>,
    ) -> Result<Vec<Arc<TextStep>>, Diagnostic> {
        let added = users.into_iter().flat_map(Program::added_steps).map(|it| (it.clone(), true));
        let passes: Vec<(Pass, bool)> =
            library.steps().into_iter().map(|it| (it, false)).chain(added).collect();
        let mut steps = vec![None; passes.len()];
        (0..passes.len()).map(|at| resolve(&passes, at, &mut steps, &mut Vec::new())).collect()
    }

    pub fn needs_module(&self) -> bool {
        let is_wide = |kind: EditKind| kind.is_of_module() || kind == EditKind::Inline;
        self.kinds().any(is_wide)
            || !self.pass.module_inputs.is_empty()
            || self.needs.iter().any(|it| it.needs_module())
    }

    pub(super) fn kinds(&self) -> impl Iterator<Item = EditKind> {
        self.pass.edits.iter().map(|edit| EditKind::ALL[edit.0])
    }
}

/// `path` has the steps that are waiting for this one.
fn resolve(
    passes: &[(Pass, bool)],
    at: usize,
    steps: &mut Vec<Option<Arc<TextStep>>>,
    path: &mut Vec<usize>,
) -> Result<Arc<TextStep>, Diagnostic> {
    if let Some(step) = &steps[at] {
        return Ok(Arc::clone(step));
    }
    let (pass, is_added) = passes[at].clone();
    let refuse =
        |cause: String, remedy: &str| Diagnostic::at_line(&pass.file, pass.line, cause, remedy);
    if path.contains(&at) {
        return Err(refuse(
            format!("step `{}` needs itself", pass.name),
            "order the steps in a schedule instead",
        ));
    }
    path.push(at);
    let mut needs = Vec::new();
    for name in &pass.needs {
        let found = passes
            .iter()
            .rposition(|it| it.0.name == *name && (is_added || !it.1))
            .ok_or_else(|| {
                let names = passes.iter().map(|it| it.0.name.as_str());
                let remedy = suggest(name, names, "name a step that is written as text");
                refuse(format!("there is no step `{name}` that this can need"), &remedy)
            })?;
        needs.push(resolve(passes, found, steps, path)?);
    }
    path.pop();
    Ok(Arc::clone(steps[at].insert(Arc::new(TextStep { pass, needs, is_added }))))
}
