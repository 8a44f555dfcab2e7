//! One rewrite that saturation made, as two trees, and how it is spelled as a rule.

use rewright_ir::{KnownBits, Scalar, Shape, Type};
use rewright_ruleset::RuleSet;
use rewright_terms::Verb;

pub const VALUE_NAMES: [&str; 6] = ["x", "y", "z", "u", "v", "w"];
pub const CONSTANT_NAMES: [&str; 5] = ["a", "b", "c", "d", "e"];
const LABEL_NAMES: [&str; 2] = ["t", "f"];
const TYPE_NAMES: [&str; 4] = ["T", "U", "V", "W"];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tree {
    /// An index into [`Example::values`].
    Value(usize),
    Label(usize),
    Constant(Scalar),
    Apply(Verb, Type, Vec<Tree>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Example {
    pub pattern: Tree,
    pub replacement: Tree,
    /// What was known of each value that the pattern does not look into.
    pub values: Vec<KnownBits>,
}

/// Whether integer types are spelled as variables, or as they were seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Widths {
    Any,
    Seen,
}

/// The text of a rule in the making.
#[derive(Clone, Debug)]
pub struct Draft<'e> {
    pub example: &'e Example,
    /// The types that are spelled as variables.
    variables: Vec<Type>,
    /// How each constant of the pattern is spelled.
    pub constants: Vec<String>,
    /// The same for the replacement.
    pub formulas: Vec<String>,
    pub guards: Vec<String>,
}

impl Tree {
    /// The tree and all inside it, in the order of writing.
    pub fn walk(&self) -> Vec<&Tree> {
        [self].into_iter().chain(self.operands().iter().flat_map(Tree::walk)).collect()
    }

    pub fn operands(&self) -> &[Tree] {
        if let Tree::Apply(_, _, operands) = self { operands } else { &[] }
    }

    pub fn ty(&self, values: &[KnownBits]) -> Type {
        match *self {
            Tree::Value(index) => values[index].ty,
            Tree::Label(_) => Type::Void,
            Tree::Constant(value) => value.ty(),
            Tree::Apply(_, ty, _) => ty,
        }
    }

    pub fn verbs(&self) -> impl Iterator<Item = Verb> {
        let verb = |tree: &Tree| if let Tree::Apply(verb, ..) = tree { Some(*verb) } else { None };
        self.walk().into_iter().filter_map(verb)
    }

    pub fn constants(&self) -> Vec<Scalar> {
        let value =
            |tree: &Tree| if let Tree::Constant(value) = tree { Some(*value) } else { None };
        self.walk().into_iter().filter_map(value).collect()
    }

    pub fn cost(&self, costs: &RuleSet) -> f32 {
        self.verbs().map(|verb| costs.cost(verb)).sum()
    }
}

impl Example {
    /// Whether there are names enough for its variables.
    pub fn is_small(&self) -> bool {
        self.values.len() <= VALUE_NAMES.len()
            && self.pattern.constants().len() <= CONSTANT_NAMES.len()
    }

    /// What examples have in common that differ only in their constants and in what is known.
    pub fn shape(&self, widths: Widths) -> String {
        let mut draft = Draft::new(self, widths);
        draft.formulas.fill("_".to_owned());
        draft.text()
    }

    /// The same for the pattern alone.
    pub fn pattern_shape(&self, widths: Widths) -> String {
        let draft = Draft::new(self, widths);
        draft.spell(&self.pattern, &mut draft.constants.iter())
    }

    fn ty(&self, tree: &Tree) -> Type {
        tree.ty(&self.values)
    }
}

pub fn value_name(index: usize) -> &'static str {
    VALUE_NAMES[index]
}

pub fn value_index(name: &str) -> Option<usize> {
    VALUE_NAMES.iter().position(|&other| other == name)
}

pub fn constant_name(index: usize) -> &'static str {
    CONSTANT_NAMES[index]
}

/// A constant as rules write it.
pub fn literal(value: Scalar) -> String {
    match value.float() {
        Ok(number) => format!("{number:?}"),
        _ if value.ty() == Type::I1 => value.unsigned().to_string(),
        _ => value.signed().to_string(),
    }
}

impl<'e> Draft<'e> {
    /// A variable for each constant of the pattern, and the replacement as it was seen.
    pub fn new(example: &'e Example, widths: Widths) -> Draft<'e> {
        let mut variables = Vec::new();
        for ty in example.pattern.walk().into_iter().map(|tree| example.ty(tree)) {
            let may_vary = widths == Widths::Any && (Type::I8..=Type::I64).contains(&ty);
            if may_vary && !variables.contains(&ty) {
                variables.push(ty);
            }
        }
        let names = &CONSTANT_NAMES[..example.pattern.constants().len()];
        Draft {
            example,
            variables,
            constants: names.iter().map(|name| format!("#{name}")).collect(),
            formulas: example.replacement.constants().into_iter().map(literal).collect(),
            guards: Vec::new(),
        }
    }

    /// What follows the rule's name.
    pub fn text(&self) -> String {
        let pattern = self.spell(&self.example.pattern, &mut self.constants.iter());
        let replacement = self.spell(&self.example.replacement, &mut self.formulas.iter());
        let condition = if self.guards.is_empty() { "" } else { "  if " };
        format!("{pattern} => {replacement}{condition}{}", self.guards.join(", "))
    }

    /// The names of the pattern's integer types.
    pub fn type_names(&self) -> Vec<&'static str> {
        let mut types: Vec<Type> =
            self.example.pattern.walk().into_iter().map(|tree| self.example.ty(tree)).collect();
        types.sort_unstable();
        types.dedup();
        types
            .into_iter()
            .filter(|&ty| ty.is_int() && ty != Type::I1)
            .map(|ty| self.type_name(ty))
            .collect()
    }

    pub fn type_name(&self, ty: Type) -> &'static str {
        let variable = self.variables.iter().position(|&other| other == ty);
        variable.map_or(ty.name(), |index| TYPE_NAMES[index])
    }

    fn spell(&self, tree: &Tree, constants: &mut std::slice::Iter<'_, String>) -> String {
        let (verb, ty, operands) = match tree {
            Tree::Value(index) => return value_name(*index).to_owned(),
            Tree::Label(edge) => return LABEL_NAMES[*edge].to_owned(),
            Tree::Constant(_) => return constants.next().cloned().unwrap_or_default(),
            Tree::Apply(verb, ty, operands) => (*verb, *ty, operands),
        };
        let suffix = |ty: Type| format!(".{}", self.type_name(ty));
        let last = &operands[operands.len() - 1];
        let mut inner: Vec<String> =
            operands.iter().map(|operand| self.spell(operand, constants)).collect();
        let own = match verb {
            Verb::Branch | Verb::Jump => String::new(),
            Verb::Store => suffix(self.example.ty(last)),
            Verb::Pure(operator) if operator.is_comparison() => suffix(self.example.ty(last)),
            _ => suffix(ty),
        };
        let converts = matches!(verb, Verb::Pure(operator) if operator.shape() == Shape::Convert);
        if converts && last.operands().is_empty() {
            inner[0] += &suffix(self.example.ty(last));
        }
        format!("{}{own}({})", verb.name(), inner.join(", "))
    }
}
