//! The library: the shipped text files, and those of a directory that take their place.

use rewright_ir::{Diagnostic, Source};
use rewright_rules::{MACHINE_PASSES, O0, O1, O2, OS, RULE_FOLDERS, RULES};
use rewright_ruleset::{Provenance, RuleSet};
use rewright_syntax::suggest;
use rewright_targets::{Catalog, FRAGMENTS, MACHINES, SUPPORT};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The analyses and steps on the IR.
const IR_FOLDERS: [&str; 3] = ["analyses/", "passes/shared/", "passes/"];
const MACHINE_STEP_FOLDER: &str = "passes/machine/";
const MACHINE_FOLDER: &str = "machines/";
const SCHEDULE_FOLDER: &str = "schedules/";

/// A file that ends so is meant for Rewright, so it is never passed over.
const EXTENSIONS: [&str; 3] = ["rules", "schedule", "machine"];

/// The default is the shipped library.
#[derive(Debug, Default)]
pub struct Library {
    /// By path within the library. A copy of a shipped file is left out, so it changes nothing, not
    /// even the names in messages.
    changed: BTreeMap<String, Source>,
}

/// The path within the library, and the text, of every shipped file.
pub fn shipped_files() -> BTreeMap<String, &'static str> {
    let folders: [(&str, &[(&str, &str)]); 6] = [
        ("", rewright_analyses::FILES),
        ("", MACHINE_PASSES),
        (SCHEDULE_FOLDER, &[O0, O1, O2, OS]),
        (MACHINE_FOLDER, MACHINES),
        (MACHINE_FOLDER, FRAGMENTS),
        (MACHINE_FOLDER, SUPPORT),
    ];
    let others = folders.into_iter().flat_map(|(at, files)| files.iter().map(move |f| (at, f)));
    let files = RULE_FOLDERS.iter().copied().zip(RULES).chain(others);
    files.map(|(folder, &(name, text))| (format!("{folder}{name}"), text)).collect()
}

impl Library {
    /// The shipped library, with the files of `directory` in place of its own.
    pub fn open(directory: Option<&Path>) -> Result<Library, Diagnostic> {
        let mut library = Library::default();
        let Some(directory) = directory else { return Ok(library) };
        let shipped = shipped_files();
        for (path, file) in list(directory)? {
            let original = shipped.get(&path).copied();
            if original.is_some() || is_addition(&path) {
                let source = Source::read(&file)?;
                if original != Some(&*source.text) {
                    library.changed.insert(path, source);
                }
            } else if is_meant_for_us(&file) {
                return Err(replaces_nothing(&path, &file, &shipped));
            }
        }
        Ok(library)
    }

    /// The analyses and passes that are new or differ from the shipped ones, in the order of their paths.
    pub fn analyses(&self) -> Vec<(String, Source)> {
        self.changed_in(&IR_FOLDERS)
    }

    /// The same for the steps and analyses on machine code.
    pub fn machine_steps(&self) -> Vec<(String, Source)> {
        self.changed_in(&[MACHINE_STEP_FOLDER])
    }

    fn changed_in(&self, folders: &[&str]) -> Vec<(String, Source)> {
        let files =
            self.changed.iter().filter(|file| folders.iter().any(|it| is_in(file.0, it, ".rules")));
        files.map(|(path, source)| (path.clone(), source.clone())).collect()
    }

    /// Loads the costs, and the rules that rewrite and legalize.
    pub fn load_rules(&self, set: &mut RuleSet) -> Result<(), Diagnostic> {
        for (folder, &(name, text)) in RULE_FOLDERS.iter().zip(RULES) {
            let Some(source) = self.find(folder, name) else {
                set.load(Source::new(name, text), Provenance::Shipped)?;
                continue;
            };
            // What was proved and tested is the shipped text, so this is a user's file.
            let (first, groups) = (set.rules.len(), shipped_groups());
            set.load(source.clone(), Provenance::User)?;
            for rule in set.rules.values_mut().skip(first) {
                rule.replaces_shipped = groups.contains(&set.groups[rule.group].as_str());
            }
        }
        Ok(())
    }

    /// Whether `file` is one that is loaded as a part of the library.
    pub fn has_changed(&self, file: &Path) -> bool {
        self.changed.values().any(|source| is_same_file(source.name.as_ref(), file))
    }

    /// What stands for the shipped schedule of this name and text.
    pub fn schedule(&self, (name, text): (&str, &'static str)) -> Source {
        self.find(SCHEDULE_FOLDER, name).cloned().unwrap_or_else(|| Source::new(name, text))
    }

    /// The descriptions that go by name.
    pub fn machines(&self) -> Catalog<'_> {
        let files = self.changed.iter().filter(|file| file.0.ends_with(".machine"));
        Catalog::with(files.filter_map(|(path, it)| Some((path.strip_prefix(MACHINE_FOLDER)?, it))))
    }

    /// The file that replaces the shipped driver or runtime called `name`, if one does.
    pub fn support(&self, name: &str) -> Option<&Path> {
        self.find(MACHINE_FOLDER, name).map(|source| source.name.as_ref())
    }

    fn find(&self, folder: &str, name: &str) -> Option<&Source> {
        let mut files = self.changed.iter();
        files.find(|file| file.0.strip_prefix(folder) == Some(name)).map(|file| file.1)
    }
}

/// Whether two paths lead to one file that exists.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

fn shipped_groups() -> Vec<&'static str> {
    let lines = RULES.iter().flat_map(|file| file.1.lines());
    lines.filter_map(|line| line.strip_prefix("group ")?.split_whitespace().next()).collect()
}

/// Each file in `directory`, by its path within the library and its real one. Hidden files belong to
/// editors and version control.
fn list(directory: &Path) -> Result<Vec<(String, PathBuf)>, Diagnostic> {
    if !directory.is_dir() {
        let name = directory.display().to_string();
        let (cause, remedy) = match directory.exists() {
            true => ("the library is not a directory", "to add one file, use --rules".to_owned()),
            false => (
                "there is no such directory",
                format!("check the path, or make a library with `rewright export {name}`"),
            ),
        };
        return Err(Diagnostic::in_file(&name, cause, remedy));
    }
    let is_hidden = |path: &Path| {
        path != directory
            && path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    };
    let walk = walkdir::WalkDir::new(directory).follow_links(true).sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(|entry| !is_hidden(entry.path())) {
        let file = match entry {
            Ok(entry) if entry.file_type().is_dir() => continue,
            Ok(entry) => entry.into_path(),
            // An editor's lock is a hidden link to nothing.
            Err(error) if error.path().is_some_and(is_hidden) => continue,
            Err(error) => {
                let name = error.path().unwrap_or(directory).display().to_string();
                let cause = error.io_error().map_or(error.to_string(), ToString::to_string);
                let remedy = "make it readable, or move it out of the library";
                return Err(Diagnostic::in_file(
                    &name,
                    format!("cannot read this: {cause}"),
                    remedy,
                ));
            }
        };
        let parts = file.strip_prefix(directory).unwrap_or(&file).iter();
        let parts: Vec<_> = parts.map(|part| part.to_string_lossy()).collect();
        files.push((parts.join("/"), file.clone()));
    }
    Ok(files)
}

/// Whether a file that replaces nothing has a meaning of its own.
fn is_addition(path: &str) -> bool {
    IR_FOLDERS.iter().chain([&MACHINE_STEP_FOLDER]).any(|folder| is_in(path, folder, ".rules"))
        || is_in(path, MACHINE_FOLDER, ".machine")
}

fn is_in(path: &str, folder: &str, extension: &str) -> bool {
    path.strip_prefix(folder).is_some_and(|name| name.ends_with(extension) && !name.contains('/'))
}

fn is_meant_for_us(file: &Path) -> bool {
    file.extension().is_some_and(|own| EXTENSIONS.iter().any(|end| own.eq_ignore_ascii_case(end)))
}

fn replaces_nothing(path: &str, file: &Path, shipped: &BTreeMap<String, &str>) -> Diagnostic {
    let known = || shipped.keys().map(String::as_str);
    let otherwise = match path.rsplit('.').next() {
        Some("schedule") => "move it out of the library, and pass it with --schedule",
        Some("machine") => "move it into `machines/`, or out of the library",
        _ => "move it out of the library, and pass it with --rules",
    };
    let remedy = match known().find(|known| Path::new(known).file_name() == file.file_name()) {
        Some(namesake) => format!("did you mean `{namesake}`?"),
        None => suggest(path, known(), otherwise),
    };
    let cause = format!("`{path}` replaces no shipped file");
    Diagnostic::in_file(&file.display().to_string(), cause, remedy)
}

#[test]
fn a_new_analysis_is_offered_and_other_files_are_not() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::create_dir(directory.path().join("analyses")).unwrap();
    for path in ["analyses/mine.rules", "analyses/notes.txt", "costs.rules"] {
        std::fs::write(directory.path().join(path), "// Mine.").unwrap();
    }
    let analyses = Library::open(Some(directory.path())).unwrap().analyses();
    let [(path, source)] = &analyses[..] else { panic!("{analyses:?}") };
    assert_eq!(path, "analyses/mine.rules");
    assert_eq!(Path::new(&source.name), directory.path().join(path));
}
