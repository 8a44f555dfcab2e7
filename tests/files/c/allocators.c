// Each allocator gives right code, also with so few registers that most values are in memory.
//> run native
//> prints
//> | ok
//> case backtracking: --regalloc backtracking
//> case lru: --regalloc lru
//> case lru-O0: --regalloc lru -O0
//> case priority-4: --regalloc priority --registers 4
//> case lru-4: --regalloc lru --registers 4
//> case backtracking-6: --regalloc backtracking --registers 6
#include "../../programs/hazards.c"
