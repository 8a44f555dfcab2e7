//! Each analysis against its definition, stated naively.

mod graphs;
