//! From text to plans: reading, typing, stratifying and planning.

mod clauses;
mod declarations;
mod planner;
mod reader;
mod sections;
mod strata;
mod typing;

pub use declarations::skip_declaration;
pub use planner::Planner;

use crate::language::Program;
use rewright_ir::{Diagnostic, Source};
use rewright_syntax::{Macros, Parser};
use std::sync::Arc;

impl Program {
    /// Loads files that hold nothing but Datalog, and that may read each other's relations.
    pub fn load_together(&mut self, sources: &[Arc<Source>]) -> Result<(), Diagnostic> {
        self.declare_together(sources)?;
        self.define_together(sources)
    }

    /// The first half of that.
    pub fn declare_together(&mut self, sources: &[Arc<Source>]) -> Result<(), Diagnostic> {
        sources.iter().try_for_each(|source| self.declare_types(source))?;
        sources.iter().try_for_each(|source| self.declare_relations(source))
    }

    /// The second half.
    pub fn define_together(&mut self, sources: &[Arc<Source>]) -> Result<(), Diagnostic> {
        let mut expansion = 0;
        for source in sources {
            let (mut parser, mut macros) = (Parser::new(source)?, Macros::after(expansion));
            while !parser.at_end() {
                if parser.text_ahead(1) == "(" {
                    self.read_clause(source, &mut parser, &macros)?;
                } else if !skip_declaration(&mut parser)? && !macros.declaration(&mut parser)? {
                    let remedy = "an analysis holds only clauses, and `relation`, `lattice`, `query`, `enum`, `table` and `define`";
                    return Err(parser.expected("a clause or a declaration", remedy));
                }
            }
            expansion = macros.expansion();
        }
        self.stratify()
    }
}
