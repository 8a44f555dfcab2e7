// Davidson 5.2.4 and 5.2.5, and what becomes of the ends of blocks.
//> options --target x86_64
int a, b, c;
void use(int);

//> case O0: -O0
//> case O2: -O2
//> case Os: -Os

// A chain of jumps that is a cycle keeps one of them.
//> case O0, O2, Os
//> function cycle
//> count 1 jmp
void cycle(void) { one: goto three; two: goto one; three: goto two; }

// A chain that leads into a cycle.
//> function lasso
//> count 1..2 jmp
//> check ret
void lasso(int x) { if (x) goto one; return; one: goto two; two: goto three; three: goto two; }

// A branch over a jump is reversed, and what nothing reaches goes.
//> function over
//> not jmp
//> not $77
void over(int x) { if (x) goto on; goto out; a = 77; on: b = 1; out: c = 2; }

// For time, each handler has a dispatch of its own.
//> case O2
//> function threaded
//> count 3.. jmp *
//> case Os
//> function threaded
//> count 1 jmp *
void threaded(const unsigned char *code) {
  static void *const handlers[] = {&&first, &&second, &&third, &&stop};
  goto *handlers[*code++];
first: use(1); goto *handlers[*code++];
second: a++; goto *handlers[*code++];
third: b--; goto *handlers[*code++];
stop:;
}

// For size, equal tails are one.
//> case O2
//> function tails
//> count 2 $2222
//> case Os
//> function tails
//> count 1 $2222
void tails(int x) { if (x) { use(1); b = 1111; c = 2222; use(3); } else { a = 1; use(2); b = 1111; c = 2222; use(3); } }
