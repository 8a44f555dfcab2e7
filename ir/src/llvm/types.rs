//! LLVM's types: how they lie in memory, and which scalars hold a value of each.

use super::data_layout::DataLayout;
use super::fault::{Fault, Result, deeper};
use crate::{Map, Type};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;
use std::rc::Rc;

/// How many scalars a first-class aggregate, or a list of results, may flatten to.
const MAX_PARTS: usize = 255;

/// Equal types have equal ids. All pointers are one type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct TypeId(u32);
entity_impl!(TypeId, "type");

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form<'a> {
    Void,
    Pointer,
    Int(u32),
    Float(Type),
    /// A type that Rewright can lay out in memory, but has no values of.
    Foreign {
        name: &'a str,
        bits: u32,
    },
    Array(u64, TypeId),
    Vector(u32, TypeId),
    Struct {
        fields: Rc<[TypeId]>,
        packed: bool,
    },
    Named(&'a str),
    Function {
        result: TypeId,
        params: Rc<[TypeId]>,
        variadic: bool,
    },
}

/// A scalar of `bits` bits, held in the low bits of a `ty` whose other bits are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Held {
    pub ty: Type,
    pub bits: u32,
}

/// One scalar of a flattened value.
#[derive(Clone, Copy)]
pub struct Part {
    pub offset: u64,
    pub ty: TypeId,
    pub held: Held,
}

pub type Parts = SmallVec<[Part; 2]>;

#[derive(Clone, Copy)]
pub struct Extent {
    /// In bytes, with the padding that an array would have.
    pub size: u64,
    pub align: u32,
    depth: u32,
}

pub struct Types<'a> {
    pub layout: DataLayout,
    forms: PrimaryMap<TypeId, Form<'a>>,
    ids: Map<Form<'a>, TypeId>,
    /// What each named type stands for; nothing if it is opaque.
    pub bodies: Map<TypeId, Option<TypeId>>,
    extents: SecondaryMap<TypeId, Option<Extent>>,
    field_offsets: SecondaryMap<TypeId, Vec<u64>>,
}

impl TypeId {
    pub const VOID: TypeId = TypeId(0);
    pub const POINTER: TypeId = TypeId(1);
    pub const I1: TypeId = TypeId(2);
    pub const I8: TypeId = TypeId(3);
    pub const I16: TypeId = TypeId(4);
    pub const I32: TypeId = TypeId(5);
    pub const I64: TypeId = TypeId(6);
}

impl Held {
    pub fn exact(ty: Type) -> Held {
        Held { ty, bits: ty.bits() }
    }

    pub fn int(bits: u32) -> Held {
        let ty = match bits {
            1 => Type::I1,
            ..=8 => Type::I8,
            9..=16 => Type::I16,
            17..=32 => Type::I32,
            33..=64 => Type::I64,
            _ => Type::I128,
        };
        Held { ty, bits }
    }

    /// How many bits of the holder are unused.
    pub fn spare(self) -> u32 {
        self.ty.bits() - self.bits
    }

    pub fn mask(self) -> u128 {
        self.ty.mask() >> self.spare()
    }

    /// How many bytes a load or store touches.
    pub fn bytes(self) -> u32 {
        self.bits.div_ceil(8)
    }
}

impl<'a> Types<'a> {
    pub fn new(layout: DataLayout) -> Types<'a> {
        let (forms, ids, bodies, extents, field_offsets) = Default::default();
        let mut types = Types { layout, forms, ids, bodies, extents, field_offsets };
        for form in [Form::Void, Form::Pointer].into_iter().chain([1, 8, 16, 32, 64].map(Form::Int))
        {
            types.intern(form);
        }
        types
    }

    pub fn intern(&mut self, form: Form<'a>) -> TypeId {
        *self.ids.entry(form).or_insert_with_key(|form| self.forms.push(form.clone()))
    }

    pub fn find(&self, form: &Form<'a>) -> Option<TypeId> {
        self.ids.get(form).copied()
    }

    /// The form of `ty`, as written.
    #[inline]
    pub fn form(&self, ty: TypeId) -> &Form<'a> {
        &self.forms[ty]
    }

    /// The structure that a name stands for. Any other type is itself.
    pub fn resolve(&self, ty: TypeId) -> TypeId {
        match self.forms[ty] {
            Form::Named(_) => self.bodies.get(&ty).copied().flatten().unwrap_or(ty),
            _ => ty,
        }
    }

    pub fn is_int(&self, ty: TypeId) -> bool {
        matches!(self.forms[ty], Form::Int(_))
    }

    /// How many lanes a vector has, and their type. Any other type is its own single lane.
    #[inline]
    pub fn lanes(&self, ty: TypeId) -> (u32, TypeId) {
        match self.forms[ty] {
            Form::Vector(count, lane) => (count, lane),
            _ => (1, ty),
        }
    }

    /// How a scalar is held. A small vector is one scalar with its lanes side by side.
    #[inline]
    pub fn held(&self, ty: TypeId) -> Result<Held> {
        match self.forms[ty] {
            Form::Pointer => Ok(Held::exact(self.layout.pointer)),
            Form::Int(bits @ ..=128) => Ok(Held::int(bits)),
            Form::Float(float) => Ok(Held::exact(float)),
            Form::Vector(2, lane) => match self.forms[lane] {
                Form::Float(Type::F32) => Ok(Held::exact(Type::F64)),
                Form::Int(bits @ ..=32) => Ok(Held::int(2 * bits)),
                _ => Err(self.refusal(ty)),
            },
            _ => Err(self.refusal(ty)),
        }
    }

    /// Why there are no scalars of type `ty`.
    #[cold]
    pub fn refusal(&self, ty: TypeId) -> Fault {
        let (what, remedy) = match self.forms[ty] {
            Form::Int(_) => ("integer", "use integers of at most 128 bits"),
            Form::Foreign { .. } => ("floating-point", "use float, double or long double"),
            Form::Vector(..) => {
                ("vector", "use scalars, and turn off the front end's loop and SLP vectorizers")
            }
            _ => return Fault::malformed(format_args!("`{}` is not a scalar", self.name(ty))),
        };
        Fault::unsupported(format_args!("the {what} type `{}`", self.name(ty)), remedy)
    }

    pub fn is_aggregate(&self, ty: TypeId) -> bool {
        matches!(self.forms[ty], Form::Array(..) | Form::Struct { .. } | Form::Named(_))
    }

    /// The scalars of a value, in order.
    pub fn parts(&mut self, ty: TypeId) -> Result<Parts> {
        let mut parts = Parts::new();
        if ty != TypeId::VOID {
            self.flatten(ty, 0, &mut parts)?;
        }
        Ok(parts)
    }

    fn flatten(&mut self, ty: TypeId, offset: u64, parts: &mut Parts) -> Result<()> {
        if !self.is_aggregate(ty) {
            if parts.len() == MAX_PARTS {
                let what = format!("an aggregate value of more than {MAX_PARTS} scalars");
                return Err(Fault::unsupported(what, "keep it in memory"));
            }
            parts.push(Part { offset, ty, held: self.held(ty)? });
        } else if self.extent(ty)?.size != 0 {
            for index in 0..self.member_count(ty) {
                let (within, member) = self.member(ty, index)?;
                self.flatten(member, offset + within, parts)?;
            }
        }
        Ok(())
    }

    pub fn member_count(&self, ty: TypeId) -> u64 {
        match self.forms[self.resolve(ty)] {
            Form::Array(count, _) => count,
            Form::Vector(count, _) => count.into(),
            Form::Struct { ref fields, .. } => fields.len() as u64,
            _ => 0,
        }
    }

    /// The offset and type of a field, element or lane.
    pub fn member(&mut self, ty: TypeId, index: u64) -> Result<(u64, TypeId)> {
        self.extent(ty)?;
        let whole = self.resolve(ty);
        let exists = index < self.member_count(whole);
        match self.forms[whole] {
            Form::Array(_, element) | Form::Vector(_, element) if exists => {
                Ok((index.wrapping_mul(self.extent(element)?.size), element))
            }
            Form::Struct { ref fields, .. } if exists => {
                Ok((self.field_offsets[whole][index as usize], fields[index as usize]))
            }
            _ => Err(Fault::malformed(format_args!("`{}` has no member {index}", self.name(ty)))),
        }
    }

    #[inline]
    pub fn extent(&mut self, ty: TypeId) -> Result<Extent> {
        match self.extents[ty] {
            Some(extent) => Ok(extent),
            None => self.measure(ty, 0),
        }
    }

    fn measure(&mut self, ty: TypeId, depth: u32) -> Result<Extent> {
        if let Some(extent) = self.extents[ty] {
            return Ok(extent);
        }
        let depth = deeper(depth, "the type")?;
        let scalar = |bits: u64, align: u32| (u128::from(bits.div_ceil(8)), align, 0);
        let layout = &self.layout;
        let (size, align, inner_depth) = match self.forms[ty].clone() {
            Form::Pointer => scalar(layout.pointer.bits().into(), layout.pointer_align),
            Form::Int(bits) => scalar(bits.into(), layout.integer_align(bits.into())),
            Form::Float(_) | Form::Foreign { .. } => {
                scalar(self.bits(ty), layout.float_align(self.bits(ty)))
            }
            Form::Vector(count, lane) => {
                let bits = u64::from(count) * self.bits(lane);
                scalar(bits, layout.vector_align(bits))
            }
            Form::Array(count, element) => {
                let element = self.measure(element, depth)?;
                (u128::from(count) * u128::from(element.size), element.align, element.depth)
            }
            Form::Struct { fields, packed } => self.place_fields(ty, &fields, packed, depth)?,
            Form::Named(_) if self.resolve(ty) != ty => {
                let body = self.measure(self.resolve(ty), depth)?;
                (body.size.into(), body.align, body.depth)
            }
            _ => return Err(Fault::malformed(format_args!("`{}` has no size", self.name(ty)))),
        };
        let Ok(size) = i64::try_from(size.next_multiple_of(align.into())) else {
            let cause = format!("`{}` is larger than any address space", self.name(ty));
            return Err(Fault::new(cause, "make it smaller"));
        };
        let extent = Extent { size: size as u64, align, depth: deeper(inner_depth, "the type")? };
        self.extents[ty] = Some(extent);
        Ok(extent)
    }

    /// Records a structure's offsets, and gives its size, alignment and deepest field's depth.
    fn place_fields(
        &mut self,
        ty: TypeId,
        fields: &[TypeId],
        packed: bool,
        depth: u32,
    ) -> Result<(u128, u32, u32)> {
        let (mut size, mut deepest) = (0u128, 0);
        let mut align = if packed { 1 } else { self.layout.aggregate_align };
        let mut offsets = Vec::with_capacity(fields.len());
        for &field in fields {
            let field = self.measure(field, depth)?;
            if !packed {
                size = size.next_multiple_of(field.align.into());
                align = align.max(field.align);
            }
            offsets.push(size as u64);
            size += u128::from(field.size);
            deepest = deepest.max(field.depth);
        }
        self.field_offsets[ty] = offsets;
        Ok((size, align, deepest))
    }

    /// The width of a type that can be a lane, and else 0.
    pub fn bits(&self, ty: TypeId) -> u64 {
        u64::from(match self.forms[ty] {
            Form::Pointer => self.layout.pointer.bits(),
            Form::Int(bits) | Form::Foreign { bits, .. } => bits,
            Form::Float(float) => float.bits(),
            _ => 0,
        })
    }

    /// Fails unless `found` is the type that is `wanted`.
    #[inline]
    pub fn check(&self, found: TypeId, wanted: TypeId) -> Result<()> {
        if found == wanted {
            return Ok(());
        }
        let (found, wanted) = (self.name(found), self.name(wanted));
        Err(Fault::malformed(format_args!("expected type `{wanted}`, found `{found}`")))
    }
}
