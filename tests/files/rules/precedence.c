// The shipped `sign-of-difference` is directed, and must not take away what a user's rule matches.
//> rules
//> | rule three-way: slt(sub(zext(sgt(x, y)), zext(slt(x, y))), 0) => slt(x, y)
//> | rule outer: call("use", sext(nsw(add(x, 1)))) => call("use_next", x)
//> emit ir
static int compare(int a, int b) { return (a > b) - (a < b); }

//> function direct
//> count 1 {{slt|sgt|sge|sle}}
int direct(int a, int b) { return compare(a, b) < 0; }

// The rule matches only once the negation has been folded.
//> function negated
//> count 1 {{slt|sgt|sge|sle}}
int negated(int a, int b) { return !(compare(a, b) >= 0); }

// The shipped rule still applies to the rest.
//> function beside
//> not sub
int beside(int a, int b, int c) { return (compare(a, b) < 0) | (a - c < 0); }

// `sext-into-offset` would rewrite the operand before a directed rule reached the call.
//> function nested
//> check @use_next(
long use(long);
long nested(int a) { return use(a + 1); }
