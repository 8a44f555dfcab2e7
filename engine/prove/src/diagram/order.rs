//! The order of the variables, on which the size of a diagram depends.
//!
//! Bits that meet in a sum or a comparison come together, from the highest down. Before all come
//! truth values, and the low bits of what the count of a shift rests on.

use crate::circuit::{Circuit, Kind, Wire};
use cranelift_entity::{EntityRef, SecondaryMap};
use rewright_ir::Operator::*;
use std::cmp::Reverse;

const COUNT_BITS: u32 = 7;

/// Each bit of `words`, as its word's index and its own, in order. A word is an input or just a width.
pub fn order(
    circuit: &Circuit,
    needed: &[bool],
    words: &[(Option<Wire>, u32)],
) -> Vec<(usize, u32)> {
    let (offsets, counts) = offsets_and_counts(circuit, needed);
    let is_in_count = circuit.cone(&counts);
    let bits =
        words.iter().enumerate().flat_map(|(word, it)| (0..it.1).map(move |bit| (word, bit)));
    let mut bits: Vec<(usize, u32)> = bits.collect();
    bits.sort_by_cached_key(|&(word, bit)| {
        let (input, width) = words[word];
        let leads =
            width == 1 || bit < COUNT_BITS && input.is_some_and(|it| is_in_count[it.index()]);
        let offset = input.and_then(|it| offsets[it]).unwrap_or(0);
        (!leads, Reverse(bit.wrapping_add_signed(offset) % width), word)
    });
    bits
}

/// How far up the bits of each wire lie among those that they meet, and the counts that are not constant.
fn offsets_and_counts(
    circuit: &Circuit,
    needed: &[bool],
) -> (SecondaryMap<Wire, Option<i32>>, Vec<Wire>) {
    let mut links: SecondaryMap<Wire, Vec<(Wire, i32)>> = SecondaryMap::new();
    let mut counts = Vec::new();
    for (wire, gate) in circuit.gates.iter().filter(|(wire, _)| needed[wire.index()]) {
        let (Kind::Apply(operator), operands) = (gate.kind, &gate.operands[..]) else { continue };
        let mut link = |a: Wire, b: Wire, distance: i32| {
            if circuit.as_constant(a).or(circuit.as_constant(b)).is_none()
                && circuit.ty(b).bits() > 1
            {
                links[a].push((b, distance));
                links[b].push((a, -distance));
            }
        };
        match operator {
            Shl | LShr | AShr | RotL | RotR => match circuit.as_constant(operands[1]) {
                Some(count) => {
                    let count = (count.unsigned() % u128::from(gate.ty.bits())) as i32;
                    link(
                        wire,
                        operands[0],
                        if matches!(operator, Shl | RotL) { count } else { -count },
                    );
                }
                None => counts.push(operands[1]),
            },
            _ if operator.is_comparison() => link(operands[0], operands[1], 0),
            _ => operands.iter().for_each(|&operand| link(wire, operand, 0)),
        }
    }
    let mut offsets: SecondaryMap<Wire, Option<i32>> = SecondaryMap::new();
    let mut pending: Vec<(Wire, i32)> = circuit.inputs.iter().rev().map(|&it| (it, 0)).collect();
    while let Some((wire, offset)) = pending.pop() {
        if offsets[wire].is_none() {
            offsets[wire] = Some(offset);
            pending.extend(links[wire].iter().map(|&(other, distance)| (other, offset + distance)));
        }
    }
    (offsets, counts)
}
