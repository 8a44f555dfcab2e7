//! Type variables: their inference while a rule is read, and their values when it is used.

use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use rewright_ir::{Operator, Type};
use smallvec::SmallVec;
use std::fmt;
use std::ops::{BitAnd, BitOr};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TypeVar(u32);
entity_impl!(TypeVar, "T");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeRef {
    Fixed(Type),
    Var(TypeVar),
}

impl TypeRef {
    /// The type, given one for each variable.
    pub fn resolve(self, types: &[Type]) -> Type {
        match self {
            TypeRef::Fixed(ty) => ty,
            TypeRef::Var(var) => types[var.index()],
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TypeSet(u16);

impl TypeSet {
    pub const VOID: TypeSet = TypeSet::of(&[Type::Void]);
    pub const VALUES: TypeSet = TypeSet::of(&Type::ALL);
    pub const ANY: TypeSet = TypeSet(TypeSet::VOID.0 | TypeSet::VALUES.0);
    pub const FLOATS: TypeSet = TypeSet::of(&[Type::F32, Type::F64, Type::F80, Type::F128]);
    pub const INTEGERS: TypeSet = TypeSet(TypeSet::VALUES.0 & !TypeSet::FLOATS.0);

    pub const fn of(types: &[Type]) -> TypeSet {
        match types {
            [] => TypeSet(0),
            [first, rest @ ..] => TypeSet(1 << *first as u16 | TypeSet::of(rest).0),
        }
    }

    pub fn contains(self, ty: Type) -> bool {
        self.0 >> ty as u16 & 1 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn without(self, other: TypeSet) -> TypeSet {
        TypeSet(self.0 & !other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Type> {
        [Type::Void].into_iter().chain(Type::ALL).filter(move |&ty| self.contains(ty))
    }

    fn single(self) -> Option<Type> {
        let index = self.0.is_power_of_two().then(|| self.0.trailing_zeros() as usize)?;
        Some(index.checked_sub(1).map_or(Type::Void, |index| Type::ALL[index]))
    }
}

impl BitAnd for TypeSet {
    type Output = TypeSet;

    fn bitand(self, other: TypeSet) -> TypeSet {
        TypeSet(self.0 & other.0)
    }
}

impl BitOr for TypeSet {
    type Output = TypeSet;

    fn bitor(self, other: TypeSet) -> TypeSet {
        TypeSet(self.0 | other.0)
    }
}

impl fmt::Display for TypeSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self.single() {
            Some(Type::Void) => "a label, memory or an effect",
            Some(ty) => ty.name(),
            None if self.without(TypeSet::INTEGERS).is_empty() => "an integer",
            None if self.without(TypeSet::FLOATS).is_empty() => "a float",
            None => "a value",
        })
    }
}

/// A relation between two types that the operators of a rule impose.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    /// A conversion, or `pair`.
    pub operator: Operator,
    pub from: TypeRef,
    pub to: TypeRef,
    /// A conversion in a replacement is left out where its two types turn out the same.
    pub may_vanish: bool,
}

impl Link {
    fn allows(&self, from: Type, to: Type) -> bool {
        self.may_vanish && from == to
            || self.operator.accepts(to, &[from; 2][..self.operator.arity()])
    }
}

/// The types at which a rule or an instruction applies.
#[derive(Clone, Debug, Default)]
pub struct Typing {
    /// The types that each variable ranges over.
    pub ranges: PrimaryMap<TypeVar, TypeSet>,
    pub(super) links: Vec<Link>,
}

impl Typing {
    /// Fills in each type, marked `void`, that is half or twice a known one, and says whether the
    /// rule applies at the result.
    pub fn complete(&self, types: &mut [Type]) -> bool {
        self.fill_pairs(types);
        self.ranges.values().zip(&*types).all(|(range, &ty)| range.contains(ty))
            && self
                .links
                .iter()
                .all(|link| link.allows(link.from.resolve(types), link.to.resolve(types)))
    }

    /// The same, where guards have yet to decide some types: those that stay `void` may be anything.
    pub fn complete_in_part(&self, types: &mut [Type]) -> bool {
        self.fill_pairs(types);
        let allows = |link: &Link| match (link.from.resolve(types), link.to.resolve(types)) {
            (Type::Void, Type::Void) => true,
            (Type::Void, _) | (_, Type::Void) => link.operator != Operator::Pair,
            (from, to) => link.allows(from, to),
        };
        self.ranges.values().zip(&*types).all(|(range, &ty)| ty == Type::Void || range.contains(ty))
            && self.links.iter().all(allows)
    }

    fn fill_pairs(&self, types: &mut [Type]) {
        for link in self.links.iter().filter(|link| link.operator == Operator::Pair) {
            let (half, whole) = (link.from.resolve(types), link.to.resolve(types));
            let (var, ty) = match (link.from, link.to) {
                (TypeRef::Var(var), _) if half == Type::Void => (var, whole.half()),
                (_, TypeRef::Var(var)) if whole == Type::Void => (var, Type::int(2 * half.bits())),
                _ => continue,
            };
            types[var.index()] = ty.unwrap_or_default();
        }
    }

    /// Whether each conversion, taken alone, is valid at some types.
    pub fn is_satisfiable(&self) -> bool {
        let range = |ty: TypeRef| match ty {
            TypeRef::Fixed(ty) => TypeSet::of(&[ty]),
            TypeRef::Var(var) => self.ranges[var],
        };
        self.links.iter().all(|link| {
            let allows = |from: Type, to: Type| {
                (link.from != link.to || from == to) && link.allows(from, to)
            };
            range(link.from).iter().any(|from| range(link.to).iter().any(|to| allows(from, to)))
        })
    }

    /// Every choice of types, among `allowed`, at which the rule applies.
    pub fn instances(&self, allowed: TypeSet) -> impl Iterator<Item = SmallVec<[Type; 8]>> {
        let ranges: Vec<Vec<Type>> =
            self.ranges.values().map(|&range| (range & allowed).iter().collect()).collect();
        let count = ranges.iter().map(Vec::len).fold(1, usize::saturating_mul);
        (0..count).filter_map(move |mut number| {
            let digit = |range: &Vec<Type>| {
                let ty = range[number % range.len()];
                number /= range.len();
                ty
            };
            let mut types: SmallVec<[Type; 8]> = ranges.iter().map(digit).collect();
            self.complete(&mut types).then_some(types)
        })
    }
}

/// Union-find over the types of a rule's terms.
#[derive(Default)]
pub(super) struct Unifier {
    cells: PrimaryMap<TypeVar, Cell>,
    pub links: Vec<Link>,
}

#[derive(Clone, Copy)]
struct Cell {
    parent: TypeVar,
    range: TypeSet,
    /// The types that the variable covers only if it can be nothing else.
    avoided: TypeSet,
}

impl Unifier {
    pub fn fresh(&mut self, range: TypeSet) -> TypeVar {
        let avoided = TypeSet::of(&[Type::Void, Type::F80, Type::F128]);
        self.cells.push(Cell { parent: self.cells.next_key(), range, avoided })
    }

    pub fn root(&self, mut var: TypeVar) -> TypeVar {
        while self.cells[var].parent != var {
            var = self.cells[var].parent;
        }
        var
    }

    pub fn range(&self, var: TypeVar) -> TypeSet {
        self.cells[self.root(var)].range
    }

    /// Narrows `var` to `range`, unless nothing would be left.
    pub fn restrict(&mut self, var: TypeVar, range: TypeSet) -> bool {
        let root = self.root(var);
        let both = self.cells[root].range & range;
        if !both.is_empty() {
            self.cells[root].range = both;
        }
        !both.is_empty()
    }

    pub fn avoid(&mut self, var: TypeVar, types: TypeSet) {
        let root = self.root(var);
        self.cells[root].avoided = self.cells[root].avoided | types;
    }

    /// Lets `var` cover `void`, if its range has that.
    pub fn admit_void(&mut self, var: TypeVar) {
        let root = self.root(var);
        self.cells[root].avoided = self.cells[root].avoided.without(TypeSet::VOID);
    }

    pub fn unify(&mut self, a: TypeVar, b: TypeVar) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        let (kept, merged) = if a.index() < b.index() { (a, b) } else { (b, a) };
        let Cell { range, avoided, .. } = self.cells[merged];
        let compatible = self.restrict(kept, range);
        if compatible {
            self.avoid(kept, avoided);
            self.cells[merged].parent = kept;
        }
        compatible
    }

    /// Numbers the variables that remain. `i128` is covered only by rules that speak of pairs.
    pub fn finish(&self) -> (Typing, impl Fn(TypeRef) -> TypeRef + use<>) {
        let has_pair = self.links.iter().any(|link| link.operator == Operator::Pair);
        let too_wide = if has_pair { TypeSet::default() } else { TypeSet::of(&[Type::I128]) };
        let mut typing = Typing::default();
        let mut resolved: Vec<TypeRef> = Vec::with_capacity(self.cells.len());
        for (var, cell) in self.cells.iter() {
            resolved.push(match cell.range.single() {
                _ if cell.parent != var => resolved[self.root(var).index()],
                Some(ty) => TypeRef::Fixed(ty),
                None => {
                    TypeRef::Var(typing.ranges.push(cell.range.without(cell.avoided | too_wide)))
                }
            });
        }
        let resolve = move |ty: TypeRef| match ty {
            TypeRef::Var(var) => resolved[var.index()],
            fixed => fixed,
        };
        let resolve_link =
            |link: &Link| Link { from: resolve(link.from), to: resolve(link.to), ..*link };
        typing.links = self.links.iter().map(resolve_link).collect();
        (typing, resolve)
    }
}
