//! Copy propagation: block parameters that can only ever hold one other value.

use crate::lists::Lists;
use crate::{Cfg, Dominators};
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_ir::{Block, Function, Op, Value};

/// Each such parameter, with the value, which is not itself one. Only the reachable blocks of
/// `cfg` are read, so the function need not be compact.
///
/// Values flow along edges into parameters. In the graph of that flow, a parameter is a copy of
/// whatever dominates it, so cycles of parameters need no special case.
pub fn copies(function: &Function, cfg: &Cfg) -> Vec<(Value, Value)> {
    let _timer = crate::clock::start("copies");
    let root = Block::new(0);
    let mut values = vec![Value::new(0)];
    let mut nodes = SecondaryMap::with_default(root);
    let mut flows = Vec::new();
    let mut node = |value: Value, flows: &mut Vec<(Block, Block)>| {
        if nodes[value] == root {
            nodes[value] = Block::new(values.len());
            values.push(value);
            if function[value].op != Op::Param {
                flows.push((root, nodes[value]));
            }
        }
        nodes[value]
    };
    for edge in cfg.order().iter().flat_map(|&block| &function[block].terminator.edges) {
        for (&arg, &param) in edge.args.iter().zip(&function[edge.target].params) {
            let flow = (node(arg, &mut flows), node(param, &mut flows));
            flows.push(flow);
        }
    }
    if flows.is_empty() {
        return Vec::new();
    }
    let inputs = function[function.entry()].params.iter().map(|&param| nodes[param]);
    flows.extend(inputs.filter(|&input| input != root).map(|input| (root, input)));
    let flows = Lists::new(values.len(), &flows);
    let graph =
        Cfg::from_successors((0..values.len()).map(|node| flows[Block::new(node)].iter().copied()));
    let dominators = Dominators::new(&graph);
    let mut copies = Vec::new();
    for &node in graph.order() {
        if let Some(source) = dominators.immediate(node).filter(|&source| source != root) {
            copies.push((values[node.index()], values[source.index()]));
            values[node.index()] = values[source.index()];
        }
    }
    copies
}
