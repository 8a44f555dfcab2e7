//! Replacing values by others throughout a function.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use rewright_ir::{Function, Value};

/// Replacements, which may form chains.
#[derive(Default)]
pub struct Substitution {
    by: SecondaryMap<Value, PackedOption<Value>>,
    any: bool,
}

impl Substitution {
    /// It does nothing if that would close a cycle.
    pub fn replace(&mut self, value: Value, by: Value) {
        let by = self.resolve(by);
        if by != value {
            (self.by[value], self.any) = (by.into(), true);
        }
    }

    pub fn resolve(&mut self, mut value: Value) -> Value {
        while let Some(next) = self.by[value].expand() {
            // Halving the path keeps long chains cheap.
            let onward = self.by[next].expand().unwrap_or(next);
            self.by[value] = onward.into();
            value = onward;
        }
        value
    }

    /// Rewrites every use. Definitions stay where they are.
    pub fn apply(&mut self, function: &mut Function) {
        if self.any {
            function.map_uses(|value| self.resolve(value));
        }
    }
}

/// Drops the parameters that fail `keep`, with the arguments for them, and tells whether there
/// were any. The entry's all stay.
pub fn retain_params(function: &mut Function, keep: impl Fn(Value) -> bool) -> bool {
    let losing = function
        .blocks
        .iter()
        .skip(1)
        .filter(|(_, data)| !data.params.iter().all(|&param| keep(param)));
    let mut before = SecondaryMap::<_, Vec<Value>>::new();
    losing.for_each(|(block, data)| before[block] = data.params.clone());
    if before.iter().next().is_none() {
        return false;
    }
    for (block, data) in function.blocks.iter_mut() {
        if !before[block].is_empty() {
            data.params.retain(|&param| keep(param));
        }
        for edge in &mut data.terminator.edges {
            let mut params = before[edge.target].iter();
            edge.args.retain(|_| params.next().is_none_or(|&param| keep(param)));
        }
    }
    true
}
