// Instructions with several effects, which selection never picks.
//> options --target aarch64
struct pair { long a, b; };
void use(long, long);

//> function loaded
//> count 1 ldp
//> not ldr
long loaded(struct pair *p) { return p[1].b - p[1].a; }

//> function stored
//> count 1 stp
//> not str
void stored(struct pair *p, long x, long y) { p->b = x; p->a = y; }

// The second load may see the store.
//> function parted
//> not ldp
long parted(struct pair *p, long *q) { long a = p->a; *q = 0; return a - p->b; }

//> function unpaired
//> not ldp
long unpaired(volatile struct pair *p) { return p->a - p->b; }

//> loop skip
//> check {{^ldrb .*\], 1$}}
//> not add
const char *skip(const char *p) { while (*p++ != ' ') {} return p; }
