// A rule from a user's file runs with no further step.
//> emit ir
//> case without
//> check return {{v\d+}}
//> case with
//> rules
//> | rule consecutive: and(mul(x, add(x, 1)), 1) => 0
//> check return 0
//> case endless
//> rules
//> | rule grow: mul(x, y) => sub(mul(x, add(y, 1)), x)
//> schedule
//> | greedy grow
//> warning rule `grow` kept applying
unsigned parity(unsigned x) { return x * (x + 1) & 1; }
