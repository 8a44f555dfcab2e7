//! Test vectors: values for the leaves of a cut, with what it then gives.

use crate::constants;
use crate::cut::Cut;
use crate::trees::{evaluate, support};
use fastrand::Rng;
use rewright_ir::{Scalar, Type};
use rewright_learn::{Tree, conform, notable};
use smallvec::SmallVec;

/// On how many vectors every term of a search is evaluated.
pub const LANES: usize = 16;

/// How many vectors the lanes are chosen from, and how many an equal must pass.
const FIRST: usize = 96;
const ALL: usize = 1200;

pub type Vector = SmallVec<[Scalar; 4]>;

pub struct Samples<'c> {
    cut: &'c Cut,
    landmarks: Vec<Scalar>,
    random: Rng,
    /// The lanes come first.
    pub vectors: Vec<Vector>,
    pub results: Vec<Scalar>,
    is_complete: bool,
}

impl<'c> Samples<'c> {
    /// `hints` have told the cut from some other term. There are none if it nearly always faults.
    pub fn new(cut: &'c Cut, hints: &[Vector]) -> Option<Samples<'c>> {
        let own = cut.tree.constants();
        let derived = constants::wide_pool(&own, Type::I64);
        let mut samples = Samples {
            cut,
            landmarks: own.iter().cycle().take(derived.len()).chain(&derived).copied().collect(),
            random: Rng::with_seed(0),
            vectors: Vec::new(),
            results: Vec::new(),
            is_complete: false,
        };
        hints.iter().for_each(|hint| samples.push(hint.clone()));
        samples.draw(FIRST);
        if samples.results.iter().all(|&result| result == samples.results[0]) {
            samples.complete();
        }
        (samples.vectors.len() >= LANES).then(|| samples.with_varied_lanes(hints.len()))
    }

    /// A comparison is mostly false, so the lanes take turns among the results.
    fn with_varied_lanes(mut self, hints: usize) -> Samples<'c> {
        for lane in hints.min(LANES)..LANES {
            let repeats = |&at: &usize| {
                self.results[..lane].iter().filter(|&&other| other == self.results[at]).count()
            };
            let unseen = (lane..self.results.len()).find(|at| repeats(at) == 0);
            let rarest = unseen.or_else(|| (lane..self.results.len()).min_by_key(repeats));
            self.results.swap(lane, rarest.unwrap_or(lane));
            self.vectors.swap(lane, rarest.unwrap_or(lane));
        }
        self
    }

    fn push(&mut self, vector: Vector) {
        if let Some(result) = evaluate(&self.cut.tree, &vector) {
            self.vectors.push(vector);
            self.results.push(result);
        }
    }

    fn draw(&mut self, count: usize) {
        for _ in 0..count {
            let mut vector = Vector::new();
            for &known in &self.cut.leaves {
                let mut value = notable(known.ty, &self.landmarks, &mut self.random);
                // Equations hold only where one leaf follows from the others.
                if !vector.is_empty() && self.random.u8(..3) == 0 {
                    let mut other = || vector[self.random.usize(..vector.len())].signed();
                    let (a, b, offset) = (other(), other(), value.signed());
                    let near = [a, a, -a, a + b, a - b, a + offset, offset - a, a ^ offset];
                    value = Scalar::from_signed(known.ty, near[self.random.usize(..near.len())]);
                }
                vector.push(conform(value, known));
            }
            self.push(vector);
        }
    }

    /// Draws the vectors that only a likely equal is worth.
    pub fn complete(&mut self) {
        if !std::mem::replace(&mut self.is_complete, true) {
            self.draw(ALL - FIRST);
        }
    }

    /// Whether `tree` gives what the cut does on every vector.
    pub fn accept(&mut self, tree: &Tree) -> bool {
        let agrees = |samples: &Samples<'_>, from: usize| {
            let mut cases = samples.vectors.iter().zip(&samples.results).skip(from);
            cases.all(|(vector, &result)| evaluate(tree, vector) == Some(result))
        };
        let drawn = self.vectors.len();
        agrees(self, 0) && {
            self.complete();
            agrees(self, drawn)
        }
    }

    /// A bit for each leaf on which the result is seen to depend.
    pub fn essential_leaves(&self) -> u8 {
        let matters = |&leaf: &usize| {
            (1..self.vectors.len().min(FIRST)).any(|at| {
                let mut vector = self.vectors[at - 1].clone();
                vector[leaf] = self.vectors[at][leaf];
                evaluate(&self.cut.tree, &vector).is_some_and(|it| it != self.results[at - 1])
            })
        };
        let all = (0..self.cut.leaves.len()).filter(matters).map(|leaf| 1 << leaf);
        all.sum::<u8>() & support(&self.cut.tree)
    }
}
