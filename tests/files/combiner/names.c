// A merge is named by its mnemonics, and can be disabled by that name.
//> options --target aarch64
struct pair { long a, b; };

//> case enabled
//> count 1 ldp
//> count 1 stp

//> case flag: --disable ldr+ldr=>ldp
//> not ldp
//> count 1 stp

//> case schedule
//> schedule
//> | disable str+str=>stp, cmp+b.eq=>cbz
//> | promote
//> | select
//> | combine
//> count 1 ldp
//> not stp

//> case misspelled: --disable ldr+ldr=>lpd
//> error has no `lpd`
long loaded(struct pair *p) { return p->b - p->a; }
void stored(struct pair *p, long x, long y) { p->a = x; p->b = y; }
