//! Having the solver find the constants of a replacement, where guessing them has failed.
//!
//! A sketch is the pattern less one operator, with its constants left open. The prover is given a wrong
//! rule whose guards say that the sketch agrees with some test vectors, so its counterexample is a choice
//! of constants that does. A vector on which that choice fails joins the others, as in
//! counterexample-guided synthesis (CEGIS).

use crate::cut::Cut;
use crate::prices::Prices;
use crate::samples::{LANES, Samples, Vector};
use crate::trees;
use rewright_ir::Diagnostic;
use rewright_ir::Operator::{self, Mul, SMulH, UMulH};
use rewright_learn::{Checked, Teacher, Tree};
use rewright_prove::Verdict;

/// How many choices of constants are tried for one sketch.
const ROUNDS: usize = 32;

/// A cheaper equal of `cut`, which must have a single leaf.
pub fn cheaper(
    cut: &Cut,
    prices: &Prices<'_>,
    teacher: &Teacher<'_>,
) -> Result<Option<Tree>, Diagnostic> {
    // The solver would spend all its steps on an unknown factor or divisor.
    let is_hard = |it: Operator| it.is_division() || matches!(it, Mul | SMulH | UMulH);
    let is_fit = cut.leaves.len() == 1
        && !cut.tree.walk().into_iter().filter_map(trees::operator).any(is_hard);
    let Some(mut samples) = is_fit.then(|| Samples::new(cut, &[])).flatten() else {
        return Ok(None);
    };
    samples.complete();
    let parts = trees::applications([&cut.tree]);
    for &part in &parts {
        let [operand, Tree::Constant(_)] = part.operands() else { continue };
        // In a longer chain, what it did is seldom made up for but by another of its kind.
        let kin = parts.iter().filter(|it| trees::operator(it) == trees::operator(part));
        if operand.ty(&cut.leaves) != part.ty(&cut.leaves) || parts.len() > 3 && kin.count() < 2 {
            continue;
        }
        let sketch = trees::rewrite(&cut.tree, &mut |it| (it == part).then(|| operand.clone()));
        // The search has solved for a single constant.
        if sketch.constants().len() > 1
            && let Some(tree) = fill(cut, &sketch, &samples, teacher)?
            && prices.saving(cut, [&cut.tree, &tree], &[]).is_some()
        {
            return Ok(Some(tree));
        }
    }
    Ok(None)
}

fn fill(
    cut: &Cut,
    sketch: &Tree,
    samples: &Samples<'_>,
    teacher: &Teacher<'_>,
) -> Result<Option<Tree>, Diagnostic> {
    let mut given: Vec<Vector> = samples.vectors[..LANES].to_vec();
    for _ in 0..ROUNDS {
        let equation = |vector: &Vector| {
            let result = trees::evaluate(&cut.tree, vector)?.unsigned();
            let leaf = format!("{}.{}", vector[0].unsigned(), vector[0].ty());
            Some(format!("eq({}, {result})", spell(sketch, &leaf, "", &mut 0)))
        };
        let guards: Vec<String> = given.iter().filter_map(equation).collect();
        let pattern = spell(sketch, &format!("x.{}", cut.leaves[0].ty), "#", &mut 0);
        let wrong = format!("eq({pattern}, y) => 0  if {}", guards.join(", "));
        let Some(rule) = teacher.load(&wrong) else { break };
        let Verdict::Refuted(found) = teacher.prove(&rule)? else { break };
        let mut holes = (0..).map(|hole| found.inputs.iter().find(|it| it.0 == format!("k{hole}")));
        let tree = trees::rewrite(sketch, &mut |part| {
            matches!(part, Tree::Constant(_)).then_some(())?;
            Some(Tree::Constant(holes.next()??.1))
        });
        let fails = |it: &&Vector| trees::evaluate(&tree, it) != trees::evaluate(&cut.tree, it);
        given.push(match samples.vectors.iter().find(fails) {
            Some(vector) => vector.clone(),
            None => match teacher.check(&cut.example(tree.clone()))? {
                Checked::Right => return Ok(Some(tree)),
                Checked::Wrong(vector) => vector.into(),
                Checked::Undecided => break,
            },
        });
    }
    Ok(None)
}

/// The sketch with `leaf` for its leaf, and for each constant a variable after `mark`.
fn spell(sketch: &Tree, leaf: &str, mark: &str, holes: &mut usize) -> String {
    match sketch {
        Tree::Apply(verb, ty, operands) => {
            let is_comparison = trees::operator(sketch).is_some_and(|it| it.is_comparison());
            let operands: Vec<String> =
                operands.iter().map(|it| spell(it, leaf, mark, holes)).collect();
            let suffix = if is_comparison { String::new() } else { format!(".{ty}") };
            format!("{}{suffix}({})", verb.name(), operands.join(", "))
        }
        Tree::Constant(value) => {
            *holes += 1;
            format!("{mark}k{}.{}", *holes - 1, value.ty())
        }
        _ => leaf.to_owned(),
    }
}
