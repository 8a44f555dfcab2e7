//! Making the edits of edges and terminators.

use super::editor::{Editor, Side, Spot};
use super::plan::{Plan, Way};
use rewright_ir::{Block, Edge, Exit, Function, Op, Operator, Scalar, Set, Terminator, Type};
use std::cmp::Reverse;

/// How many blocks an edge is followed through, in search of the arguments for its new target.
const MOST_PASSED: usize = 64;

impl Editor<'_> {
    pub fn change_edges(&mut self, plan: &Plan) {
        for &(block, param) in &self.new_params {
            self.function[block].params.push(param);
        }
        // Later blocks come first, so a chain of empty ones is short by the time that it is followed.
        let mut redirects: Vec<(Way, Block)> =
            plan.redirects.iter().map(|(&a, &b)| (a, b)).collect();
        redirects.sort_unstable_by_key(|it| Reverse(it.0));
        redirects.into_iter().for_each(|(way, target)| self.redirect(way, target));
        self.pass_arguments();
        self.split_edges(plan);
        let mut switches: Vec<Block> = plan.dropped_cases.iter().map(|way| way.0).collect();
        switches.sort_unstable();
        switches.dedup();
        switches.into_iter().for_each(|block| self.drop_cases(block, &plan.dropped_cases));
        plan.taken.iter().for_each(|(&block, &index)| take_edge(self.function, block, index));
    }

    /// The edge passes what would have arrived by way of its old target.
    fn redirect(&mut self, (block, index): Way, target: Block) {
        let (wanted, mut edge) =
            (self.original(target), self.function[block].terminator.edges[index].clone());
        let mut tries = 0..if self.function[target].params.is_empty() { 0 } else { MOST_PASSED };
        while self.original(edge.target) != wanted {
            let passed = &self.function[edge.target];
            let direct =
                passed.terminator.edges.iter().find(|it| self.original(it.target) == wanted);
            let only =
                passed.terminator.edges.first().filter(|_| passed.terminator.exit == Exit::Jump);
            let Some((onward, _)) = direct.or(only).zip(tries.next()) else {
                edge.args.clear();
                break;
            };
            let given = |arg| {
                passed.params.iter().position(|&it| it == arg).and_then(|at| edge.args.get(at))
            };
            edge.args = onward.args.iter().map(|&arg| *given(arg).unwrap_or(&arg)).collect();
            edge.target = onward.target;
        }
        self.function[block].terminator.edges[index] = Edge { target, ..edge };
    }

    fn pass_arguments(&mut self) {
        let sources = self.passed.keys().filter_map(|key| match key.0 {
            Spot::Within(block, Side::After) | Spot::Along(block, _) => Some(block),
            _ => None,
        });
        for block in sources.collect::<Set<Block>>() {
            let mut edges = std::mem::take(&mut self.function[block].terminator.edges);
            for (edge, index) in edges.iter_mut().zip(0..) {
                self.fill(edge, Spot::Within(block, Side::After));
                self.fill(edge, Spot::Along(block, index));
            }
            self.function[block].terminator.edges = edges;
        }
    }

    /// Gives an edge what is passed from a spot. An argument that nothing gives is left for the
    /// verifier to miss.
    pub fn fill(&self, edge: &mut Edge, from: Spot) {
        for (at, &param) in self.function[self.original(edge.target)].params.iter().enumerate() {
            match self.passed.get(&(from, param)) {
                Some(&argument) if at < edge.args.len() => edge.args[at] = argument,
                Some(&argument) if at == edge.args.len() => edge.args.push(argument),
                _ => {}
            }
        }
    }

    /// What is to run along an edge goes into a block of its own, unless the edge is a jump.
    fn split_edges(&mut self, plan: &Plan) {
        let along = |spot: Spot| {
            if let Spot::Along(block, at) = spot { Some((block, at as usize)) } else { None }
        };
        let chooses = |way: &Way| self.function[way.0].terminator.exit != Exit::Jump;
        let mut ways: Vec<Way> =
            self.arrivals.iter().filter_map(|it| along(it.0)).filter(chooses).collect();
        ways.extend(&plan.splits);
        ways.sort_unstable();
        ways.dedup();
        let middles: Vec<Block> =
            ways.iter().map(|way| self.function.split_edge(way.0, way.1)).collect();
        for (spot, ..) in &mut self.arrivals {
            if let Some(way) = along(*spot) {
                *spot = Spot::Along(ways.binary_search(&way).map_or(way.0, |at| middles[at]), 0);
            }
        }
    }

    /// With one case left, the switch becomes a branch.
    fn drop_cases(&mut self, block: Block, dropped: &Set<Way>) {
        let terminator = &mut self.function[block].terminator;
        let Exit::Switch(cases) = &mut terminator.exit else { return };
        let (mut for_edges, mut for_cases) = (0.., 1..);
        terminator
            .edges
            .retain(|_| for_edges.next().is_some_and(|at| !dropped.contains(&(block, at))));
        cases.retain(|_| for_cases.next().is_some_and(|at| !dropped.contains(&(block, at))));
        match cases[..] {
            [] => take_edge(self.function, block, 0),
            [only] => {
                terminator.exit = Exit::Branch;
                terminator.edges.swap(0, 1);
                let tested = terminator.args[0];
                let case =
                    self.function.constant(Scalar::new(self.function[tested].ty, only.into()));
                let at = (Spot::Within(block, Side::After), super::editor::Rank::Computed);
                self.function[block].terminator.args[0] = self.write(at, |builder| {
                    builder.emit(Op::Pure(Operator::Eq), Type::I1, &[tested, case])
                });
            }
            _ => {}
        }
    }
}

fn take_edge(function: &mut Function, block: Block, index: usize) {
    let terminator = &mut function[block].terminator;
    let edge = Edge { unlikely: false, ..terminator.edges.swap_remove(index) };
    *terminator = Terminator { location: terminator.location, ..Terminator::jump(edge) };
}
