//! Reading each edit, and dropping one that conflicts with an earlier one.

use super::editor::{Editor, Outcome, Pseudo, Rank, Side, Spot, fault};
use rewright_analyses::{Edit, EditKind};
use rewright_datalog::Datum;
use rewright_ir::{Block, Map, Op, Set, Type, Value};

/// An edge: its source, and its index there.
pub type Way = (Block, usize);

/// The changes to what the function has already.
#[derive(Default)]
pub struct Plan {
    /// Each with whether it leaves its block.
    pub moves: Vec<(Value, bool)>,
    pub keeps_flags: Set<Value>,
    pub operands: Map<(Value, usize), Value>,
    pub redirects: Map<Way, Block>,
    pub splits: Set<Way>,
    pub taken: Map<Block, usize>,
    pub dropped_cases: Set<Way>,
    pub joins: Set<Block>,
    pub calls: Vec<Value>,
}

/// Says whether the key was new.
fn claim<K: Eq + std::hash::Hash, V>(map: &mut Map<K, V>, key: K, value: V) -> bool {
    let count = map.len();
    map.entry(key).or_insert(value);
    map.len() > count
}

impl Plan {
    /// Takes in one edit, and says whether it is to be made.
    pub fn add(&mut self, editor: &mut Editor<'_>, edit: &Edit) -> Outcome<bool> {
        let [first, second, third, ..] = edit.columns;
        match edit.kind {
            EditKind::Pass => {
                let (spot, param) = (editor.spot(first)?, editor.parameter(second)?);
                if editor.passed.contains_key(&(spot, param)) {
                    return Ok(false);
                }
                let ty = editor.function[param].ty;
                let argument = editor.writer(spot, Rank::Computed).value(third, ty)?;
                editor.passed.insert((spot, param), argument);
            }
            EditKind::Delete => {
                let value = removable(editor, first)?;
                return Ok(editor.gone.insert(value));
            }
            EditKind::Replace => return replace(editor, first, second),
            EditKind::Move => {
                let (value, spot) = (editor.listed(first)?, editor.spot(second)?);
                if editor.function[value].op == Op::Param {
                    return fault("a parameter cannot move", "add the condition `instruction(v)`");
                } else if !editor.gone.insert(value) {
                    return Ok(false);
                }
                let stays =
                    !matches!(spot, Spot::Along(..)) && editor.block_of(spot) == editor.home(value);
                self.moves.push((value, !stays));
                editor.arrivals.push((spot, Rank::Moved(value), value));
            }
            EditKind::KeepFlags => _ = self.keeps_flags.insert(editor.listed(first)?),
            EditKind::SetOperand => {
                let (user, index) = (editor.listed(first)?, second as usize);
                let Some(&old) = editor.function[user].args.get(index) else {
                    return fault(
                        format!("{user} has no operand {second}"),
                        "take the index from `operand`",
                    );
                };
                let (spot, ty) = (Spot::Around(user, Side::Before), editor.function[old].ty);
                let new = editor.writer(spot, Rank::Computed).value(third, ty)?;
                return Ok(claim(&mut self.operands, (user, index), new));
            }
            EditKind::Assign => {
                let (spot, (variable, ty)) = (editor.spot(first)?, editor.variable(second)?);
                let value = editor.writer(spot, Rank::Computed).value(third, ty)?;
                editor.pseudo(
                    (spot, Rank::Assigned),
                    Pseudo::Assign(variable),
                    Type::Void,
                    &[value],
                );
            }
            EditKind::Insert => {
                let spot = editor.spot(first)?;
                editor.writer(spot, Rank::Inserted).term(second, Type::Void)?;
            }
            EditKind::Redirect => {
                let (way, target) = (editor.way(first, second)?, editor.block(third)?);
                let is_there = editor.function[way.0].terminator.edges[way.1].target == target;
                return Ok(!is_there && claim(&mut self.redirects, way, target));
            }
            EditKind::SplitEdge => return Ok(self.splits.insert(editor.way(first, second)?)),
            EditKind::TakeEdge => {
                let (block, index) = editor.way(first, second)?;
                let chooses = !editor.function[block].terminator.args.is_empty();
                return Ok(chooses && claim(&mut self.taken, block, index));
            }
            EditKind::DropCase => {
                let way = editor.way(first, second)?;
                if way.1 == 0
                    || !matches!(
                        editor.function[way.0].terminator.exit,
                        rewright_ir::Exit::Switch(_)
                    )
                {
                    return fault("this edge is no case of a switch", "take it from `case_edge`");
                }
                return Ok(!self.taken.contains_key(&way.0) && self.dropped_cases.insert(way));
            }
            EditKind::Join => return Ok(self.joins.insert(editor.block(first)?)),
            EditKind::Inline => {
                let call = editor.listed(first)?;
                self.calls.push(call);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn removable(editor: &Editor<'_>, value: Datum) -> Outcome<Value> {
    let value = editor.listed(value)?;
    match editor.function[editor.function.entry()].params.binary_search(&value) {
        Ok(_) => {
            fault("a function cannot lose a parameter", "add the condition `!parameter(v, _)`")
        }
        Err(_) => Ok(value),
    }
}

fn replace(editor: &mut Editor<'_>, old: Datum, term: Datum) -> Outcome<bool> {
    let value = removable(editor, old)?;
    if term == old || !editor.gone.insert(value) {
        return Ok(false);
    }
    let (spot, ty) = (editor.beside(value, Side::Before)?, editor.function[value].ty);
    let mut writer = editor.writer(spot, Rank::Computed);
    if ty == Type::Void {
        return writer.term(term, ty).map(|_| true);
    }
    let new = writer.value(term, ty)?;
    // Of two values that are to replace each other, the second stays.
    if editor.substitution.resolve(new) == value {
        editor.gone.remove(value);
        return Ok(false);
    }
    editor.substitution.replace(value, new);
    editor.replacements.push((value, new));
    Ok(true)
}
