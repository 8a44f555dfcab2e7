//! A loaded machine description: registers, instruction forms, the calling convention and the
//! assembler's syntax, with the indexes that selection and recognition search.

mod actions;
mod convention;
mod cost;
mod description;
mod directives;
mod form;
mod form_index;
mod native;
mod operator_costs;
mod patterns;
mod placement;
mod registers;
mod template;

pub(crate) use actions::{Action, Actions};
pub use convention::{Convention, EvenGroups, Groups, ListField, Variadic};
pub use cost::{Aim, Cost};
pub use description::{Machine, Toolchain};
pub use directives::{Directive, Directives};
pub use form::{Form, FormId, Mode, ModeData, Role, Traits, Transfer, Variable};
pub(crate) use form_index::{FormIndex, FormKey, Shape, verb_of};
pub use patterns::{MAX_LITERALS, Pattern, PatternId, Patterns};
pub use placement::{ArgumentLocation, Placement};
pub use registers::{Class, ClassData, Register, RegisterData, RegisterSet, Registers};
pub use template::{Piece, Template};
