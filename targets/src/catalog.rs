//! The descriptions that go by name: the shipped ones, and those that a library adds or replaces.

use crate::shipped::{FRAGMENTS, MACHINES};
use rewright_ir::Source;

/// The default has only the shipped descriptions.
#[derive(Debug, Default)]
pub struct Catalog<'a> {
    own: Vec<(&'a str, &'a Source)>,
    /// The user's files of rules, whose operators a description may use.
    pub(crate) rules: &'a [Source],
}

impl<'a> Catalog<'a> {
    /// The shipped descriptions and these, each with a name such as `vax.machine`.
    pub fn with(files: impl IntoIterator<Item = (&'a str, &'a Source)>) -> Catalog<'a> {
        Catalog { own: files.into_iter().collect(), rules: &[] }
    }

    /// The same, for a compiler that will load these `rules`.
    pub fn beside(self, rules: &'a [Source]) -> Catalog<'a> {
        Catalog { rules, ..self }
    }

    /// The name of each machine, the shipped ones first.
    pub fn targets(&self) -> impl Iterator<Item = &'a str> {
        let added = self.own.iter().map(|file| file.0).filter(|name| shipped(name).is_none());
        let files = MACHINES.iter().map(|file| file.0).chain(added);
        files.filter_map(|name| name.strip_suffix(".machine"))
    }

    pub(crate) fn target(&self, name: &str) -> Option<Source> {
        self.targets().find(|&target| target == name)?;
        self.file(&format!("{name}.machine"), None)
    }

    /// A file that includes its own name gets the shipped one, and so can extend it.
    pub(crate) fn file(&self, name: &str, includer: Option<&Source>) -> Option<Source> {
        let own = self.own.iter().find(|file| file.0 == name).map(|file| file.1);
        let own = own.filter(|own| includer.is_none_or(|includer| includer.name != own.name));
        own.cloned().or_else(|| shipped(name))
    }
}

fn shipped(name: &str) -> Option<Source> {
    let file = MACHINES.iter().chain(FRAGMENTS).find(|file| file.0 == name);
    file.map(|&(name, text)| Source::new(name, text))
}
