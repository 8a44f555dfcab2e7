/* Mm: the product of two real matrices. */
typedef double element;
#include "product.h"
