/* Intmm: the product of two integer matrices. */
typedef int element;
#include "product.h"
