// Where peepholes run, and how they are turned off.
//> options --target x86_64 --rules ../../../examples/peepholes.rules

//> case unnamed
//> case unoptimized: -O0
//> case without-combine: --disable combine
//> case by-name
//> schedule
//> | promote
//> | select
//> | peephole times-43
//> case by-group
//> schedule
//> | promote
//> | select
//> | layout
//> | peephole examples
//> case unnamed, unoptimized, without-combine, by-name, by-group
//> not imul
//> count 3 leal

//> case rule-disabled: --disable times-43
//> case group-disabled: --disable examples
//> case step-disabled: --disable peephole
//> case rule-disabled, group-disabled, step-disabled
//> count 1 imul

//> case above-select
//> schedule
//> | peephole times-43
//> error `peephole` works on machine code

//> case saturated
//> schedule
//> | saturate times-43
//> error `times-43` names only peepholes

//> case of-the-ir
//> schedule
//> | select
//> | peephole fold
//> error `fold` names no peephole

//> case as-a-step
//> schedule
//> | select
//> | times-43
//> error `times-43` names peepholes, not a step
int scale(int x) { return (x ^ 5) * 43; }
