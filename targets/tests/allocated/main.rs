//! The steps on allocated code, on the cases in the `.rtl` files here. The manual's page on testing
//! has their form.

mod assemble;

use assemble::Assembler;
use rewright_ir::{Module, Source};
use rewright_targets::{
    Aim, Allocator, Catalog, Machine, MachineLibrary, Target, list_function, run_step,
};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/allocated");

/// Starts each line of the assembly that a case expects.
const EXPECTED: &str = "  | ";

struct Tester {
    library: MachineLibrary,
    machines: BTreeMap<String, Machine>,
}

impl Tester {
    /// The case, with what the step makes of it in place of what it expects.
    fn run(&mut self, case: &str) -> String {
        let given: Vec<&str> = case.lines().filter(|line| !line.starts_with(EXPECTED)).collect();
        let mut lines = given.iter().map(|line| line.trim()).filter(|line| !line.starts_with("//"));
        let Some((step, name)) = lines.next().and_then(|line| line.split_once(" on ")) else {
            return case.to_owned();
        };
        let described = format!("{FOLDER}/{name}");
        let path = if name.ends_with(".machine") { &described } else { name };
        let open = || Machine::open(path, &Catalog::default()).unwrap().0;
        let machine = &*self.machines.entry(name.to_owned()).or_insert_with(open);
        let globals = &mut Module::new("case", machine.layout).globals;
        let mut code = Assembler { machine, globals }.code(&lines.collect::<Vec<_>>());
        let (aim, allocator) = (Aim::Time, Allocator::default());
        let target = Target {
            machine,
            library: &self.library,
            globals,
            aim,
            allocator,
            verify: true,
            referee: None,
        };
        let listing = run_step(step, &mut code, &target, &[])
            .and_then(|()| list_function(&code, &[], &target));
        let output = listing.map_or_else(
            |error| vec![error.to_string()],
            |all| all.into_iter().map(|it| it.text).collect(),
        );
        let output = output.iter().map(|line| format!("{EXPECTED}{}", line.trim()));
        given.iter().map(|&line| line.to_owned()).chain(output).collect::<Vec<_>>().join("\n")
    }

    /// The first case that does not come out as expected, as it does come out.
    fn first_failure(library: MachineLibrary, blesses: bool) -> Option<String> {
        let mut tester = Tester { library, machines: BTreeMap::new() };
        let folder = Path::new(FOLDER);
        let mut files: Vec<PathBuf> =
            folder.read_dir().unwrap().map(|it| it.unwrap().path()).collect();
        files.retain(|file| file.extension().is_some_and(|end| end == "rtl"));
        files.sort();
        assert!(!files.is_empty());
        files.iter().find_map(|file| {
            let text = std::fs::read_to_string(file).unwrap();
            let mut outcomes = text.trim_end().split("\n\n").map(|case| (tester.run(case), case));
            if blesses {
                std::fs::write(
                    file,
                    outcomes.map(|it| it.0).collect::<Vec<_>>().join("\n\n") + "\n",
                )
                .unwrap();
                return None;
            }
            outcomes
                .find(|(outcome, case)| outcome != case)
                .map(|it| format!("{}:\n{}", file.display(), it.0))
        })
    }
}

#[test]
fn generated_code_gives_the_expected_assembly() {
    let failure =
        Tester::first_failure(MachineLibrary::SHIPPED, std::env::var_os("BLESS").is_some());
    assert!(failure.is_none(), "{}", failure.unwrap_or_default());
}

#[test]
fn the_interpreter_gives_the_expected_assembly() {
    let failure = Tester::first_failure(MachineLibrary::new(Vec::new(), true).unwrap(), false);
    assert!(
        failure.is_none() || std::env::var_os("BLESS").is_some(),
        "{}",
        failure.unwrap_or_default()
    );
}

#[test]
#[ignore = "`cargo xtask mutate` runs it, on the file that MUTANT names"]
fn a_mutant_gives_the_expected_assembly() {
    let file = PathBuf::from(std::env::var_os("MUTANT").expect("MUTANT names a file"));
    let path = format!("passes/machine/{}", file.file_name().unwrap().display());
    let library = MachineLibrary::new(vec![(path, Source::read(&file).unwrap())], false).unwrap();
    if let Some(failure) = Tester::first_failure(library, false) {
        panic!("noticed by {failure}");
    }
}
