//! From the cuts of one topic to proved rules, and what those would save.

use crate::cut::{Cut, Placed, Usage, cuts};
use crate::harvest::{Site, Topic, shape};
use crate::prices::{Judge, LEAST_SAVING, Prices};
use crate::samples::Vector;
use crate::specimen::Optimizer;
use crate::{search, synthesize, trees};
use rewright_ir::{Diagnostic, Map, Set};
use rewright_learn::{Checked, Lesson, Teacher, Tree, Widths, value_name};
use rewright_prove::Options;

/// How many cuts of one topic are searched, by how many operators they have.
const SEARCHES: [usize; 6] = [2000, 400, 48, 12, 6, 6];

/// For how many of them the solver is asked for constants.
const SYNTHESES: usize = 1;

/// How many rules one topic may give, and how often making one may fail.
const MAX_LESSONS: usize = 10;
const MAX_FAILURES: usize = 3;

/// How often a search is repeated with a vector from the solver.
const REFUTATIONS: usize = 3;

/// How many times the effort the solver gets, where it cannot decide an equal for a machine. What an
/// instruction computes is often far in form from the pattern.
const PERSISTENCE: u32 = 10;

/// On how many cuts a rule is weighed, to see whether it does harm.
const MAX_WEIGHED: usize = 100;

/// How many times the parts of a cut are improved before the whole is.
const MAX_STEPS: usize = 6;

pub struct Explorer<'a> {
    pub prices: Prices<'a>,
    pub optimizer: Optimizer<'a>,
    pub teacher: Teacher<'a>,
    /// Those of all topics that are explored, here or elsewhere.
    pub shapes: Set<&'a str>,
}

/// A proved rule, to be written as `rule NAME: TEXT`.
#[derive(Clone, Debug)]
pub struct Discovery {
    /// A start for its name, which other rules may share.
    pub stem: String,
    pub text: String,
    /// The number of each value at which it saves anything, and the saving times the value's weight.
    pub savings: Vec<(u32, u64)>,
}

struct Found {
    lesson: Lesson,
    /// Whether it saves only by gathering what a loop does not change: the leaves that are so.
    invariants: u8,
    discovery: Discovery,
}

/// The work on one topic. It depends on nothing that is done for another.
struct Exploration<'a> {
    explorer: &'a Explorer<'a>,
    found: Vec<Found>,
    failures: usize,
    searched: Map<Cut, Option<Tree>>,
}

impl Explorer<'_> {
    /// It fails if the solver cannot be run, or a loaded rule is caught being wrong.
    pub fn explore(&self, topic: &Topic) -> Result<Vec<Discovery>, Diagnostic> {
        let (found, searched) = Default::default();
        let mut work = Exploration { explorer: self, found, failures: 0, searched };
        let mut searches = 0;
        for (cut, sites) in &topic.cuts {
            let size = trees::applications([&cut.tree]).len().min(SEARCHES.len());
            if work.credit(cut, sites, &cut.tree).is_none()
                && searches < SEARCHES[size - 1]
                && work.found.len() < MAX_LESSONS
                && work.failures < MAX_FAILURES
            {
                searches += 1;
                work.examine(cut, sites, searches <= SYNTHESES)?;
            }
        }
        work.found.retain(|found| !self.harms(found, topic));
        Ok(work.found.into_iter().map(|found| found.discovery).collect())
    }

    /// Whether the machine's code gets dearer on the whole. A rule that is found for a value may also
    /// match a condition, say, and `saturate` takes it wherever its operators cost no more.
    fn harms(&self, found: &Found, topic: &Topic) -> bool {
        let gain = |(cut, sites): &(Cut, Vec<Site>)| {
            let new = found.apply(&self.teacher, cut)?;
            let [old_cost, new_cost] =
                [&cut.tree, &new].map(|it| self.prices.of_operators(cut, it, &[]));
            let gain = self.prices.gain(cut, [&cut.tree, &new], &[])?;
            let weight: f64 = sites.iter().map(|site| f64::from(site.weight)).sum();
            (gain >= LEAST_SAVING || gain <= -LEAST_SAVING && new_cost <= old_cost)
                .then_some(f64::from(gain) * weight)
        };
        topic.cuts.iter().filter_map(gain).take(MAX_WEIGHED).sum::<f64>() < 0.0
    }
}

impl Found {
    fn apply(&self, teacher: &Teacher<'_>, cut: &Cut) -> Option<Tree> {
        (self.invariants == 0 || self.invariants == cut.invariants).then_some(())?;
        teacher.apply(&self.lesson, &cut.example(Tree::Value(0)))
    }
}

/// The cut that has all of `tree`, which has the leaves of `cut`.
fn whole<'c>(cut: &'c Cut, tree: &'c Tree) -> Option<Placed<&'c Tree>> {
    let mut interior = trees::applications([tree]);
    interior.reverse();
    crate::cut::place(&cut, interior.first().map(|_| &interior)?, cut.usage)
}

/// The parts of `cut` that stay, at a site, whatever replaces it.
fn kept(cut: &Cut, shared: u8) -> Vec<&Tree> {
    let parts = trees::applications([&cut.tree]).into_iter().enumerate();
    parts.filter(|part| shared >> part.0 & 1 != 0).map(|part| part.1).collect()
}

impl Exploration<'_> {
    fn search(&mut self, cut: &Cut) -> Option<Tree> {
        let prices = &self.explorer.prices;
        self.searched.entry_ref(cut).or_insert_with(|| search::cheaper(cut, prices, &[])).clone()
    }

    /// If a rule that has been found applies to `tree`, a form of `cut`, notes what it saves there.
    fn credit(&mut self, cut: &Cut, sites: &[Site], tree: &Tree) -> Option<()> {
        let Explorer { prices, teacher, .. } = self.explorer;
        let placed = self.found.first().and_then(|_| whole(cut, tree))?;
        let (found, new) = self.found.iter_mut().find_map(|found| {
            let new = trees::substitute(&found.apply(teacher, &placed.cut)?, &placed.leaves);
            prices.saving(cut, [tree, &new], &[]).map(|_| (found, new))
        })?;
        let mut savings: Map<u8, Option<f32>> = Map::default();
        for site in sites {
            let saving = || prices.saving(cut, [tree, &new], &kept(cut, site.shared));
            if let Some(saving) = *savings.entry(site.shared).or_insert_with(saving) {
                let weighted = (f64::from(saving) * f64::from(site.weight)).ceil() as u64;
                found.discovery.savings.push((site.value, weighted));
            }
        }
        Some(())
    }

    /// Makes a rule of `cut`, unless smaller rules and the loaded ones would do as well.
    fn examine(&mut self, cut: &Cut, sites: &[Site], may_ask: bool) -> Result<(), Diagnostic> {
        let Explorer { prices, optimizer, teacher, shapes } = self.explorer;
        let mut best = self.search(cut);
        if best.is_none() && may_ask {
            best = synthesize::cheaper(cut, prices, teacher)?;
            self.searched.insert(cut.clone(), best.clone());
        }
        let Some(best) = best else { return Ok(()) };
        let mut masks: Vec<u8> = sites.iter().map(|site| site.shared).collect();
        masks.sort_unstable();
        masks.dedup();
        let saves = |old: &Tree, new: &Tree| {
            masks.iter().any(|&mask| prices.saving(cut, [old, new], &kept(cut, mask)).is_some())
        };
        if !saves(&cut.tree, &best) {
            return Ok(());
        }
        let mut tree = cut.tree.clone();
        for _ in 0..MAX_STEPS {
            let simplified = optimizer.simplify(cut, &tree)?;
            if prices.saving(cut, [&simplified, &best], &[]).is_none() {
                break;
            }
            if tree != cut.tree {
                tree = simplified;
            }
            if let Some(better) = self.improve_part(cut, &tree) {
                tree = better;
                continue;
            }
            // Extraction in `saturate` would undo a step that only the machine favours.
            if prices.judge == Judge::Machine {
                tree.clone_from(&cut.tree);
            }
            let Some(Placed { cut: last, leaves, .. }) = whole(cut, &tree) else { break };
            // Another topic has the rules for its own shape.
            let is_own = tree == cut.tree || !shapes.contains(shape(&last).as_str());
            if is_own
                && self.credit(cut, sites, &tree).is_none()
                && let Some(new) = self.search(&last)
                && saves(&tree, &trees::substitute(&new, &leaves))
                && !optimizer.derives(&last, &new)?
            {
                let is_learned =
                    self.learn(&last, new)? && self.credit(cut, sites, &tree).is_some();
                self.failures += usize::from(!is_learned);
            }
            break;
        }
        Ok(())
    }

    /// `tree`, after the smallest cut within it that has a cheaper equal has been replaced.
    fn improve_part(&mut self, cut: &Cut, tree: &Tree) -> Option<Tree> {
        let all = trees::applications([tree]);
        let size = |part: &Placed<&Tree>| trees::applications([&part.cut.tree]).len();
        let usage = |root: &Tree| if root == tree { cut.usage } else { Usage::Value };
        let parts = all
            .iter()
            .flat_map(|&root| cuts(&cut, root, usage(root)).into_iter().map(move |it| (root, it)));
        let mut parts: Vec<_> = parts.filter(|part| size(&part.1) < all.len()).collect();
        parts.sort_by_key(|part| size(&part.1));
        parts.iter().find_map(|(root, part)| {
            let new = trees::substitute(&self.search(&part.cut)?, &part.leaves);
            let better = trees::rewrite(tree, &mut |it| (it == *root).then(|| new.clone()));
            self.explorer.prices.saving(cut, [tree, &better], &[]).map(|_| better)
        })
    }

    /// Adds a rule that makes `cut` cheaper, given a term that seems to, and says whether it could.
    fn learn(&mut self, cut: &Cut, mut new: Tree) -> Result<bool, Diagnostic> {
        let Explorer { prices, teacher, .. } = self.explorer;
        let effort = teacher.prover.effort.saturating_mul(PERSISTENCE);
        let persistent = Options { effort, ..teacher.prover.clone() };
        let (mut teacher, mut may_persist) =
            (Teacher { ..*teacher }, prices.judge == Judge::Machine);
        let mut hints: Vec<Vector> = Vec::new();
        loop {
            match teacher.check(&cut.example(new.clone()))? {
                Checked::Right => break,
                Checked::Wrong(vector) if hints.len() < REFUTATIONS => hints.push(vector.into()),
                Checked::Undecided if std::mem::take(&mut may_persist) => {
                    teacher.prover = &persistent;
                    continue;
                }
                _ => return Ok(false),
            }
            let Some(other) = search::cheaper(cut, prices, &hints) else { return Ok(false) };
            new = other;
        }
        let example = cut.example(new);
        let mut attempts =
            [Some(Widths::Any), Some(Widths::Seen), None].into_iter().map(|widths| match widths {
                Some(widths) => teacher.generalize(&example, &[], widths),
                None => teacher.memorize(&example),
            });
        let Some(lesson) = attempts.find_map(Result::transpose).transpose()? else {
            return Ok(false);
        };
        let outside_loops = Cut { invariants: 0, ..cut.clone() };
        let always_saves =
            prices.saving(&outside_loops, [&cut.tree, &example.replacement], &[]).is_some();
        let invariants = if always_saves { 0 } else { cut.invariants };
        let (stem, text) = (lesson.stem.clone(), with_depths(&lesson.text, cut, invariants));
        let discovery = Discovery { stem, text, savings: Vec::new() };
        self.found.push(Found { lesson, invariants, discovery });
        Ok(true)
    }
}

/// The rule, with guards that ask for `invariants` to vary in fewer loops than another leaf.
fn with_depths(text: &str, cut: &Cut, invariants: u8) -> String {
    let (fixed, varying): (Vec<usize>, Vec<usize>) =
        (0..cut.leaves.len()).partition(|leaf| invariants >> leaf & 1 != 0);
    fixed.into_iter().fold(text.to_owned(), |text, leaf| {
        let joint = if text.contains("  if ") { ", " } else { "  if " };
        format!("{text}{joint}depth({}) < depth({})", value_name(leaf), value_name(varying[0]))
    })
}
