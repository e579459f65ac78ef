// A portable build uses the processor's widest vector instructions by choosing among copies of a function.
#pragma once
#include <cstdlib>  // defines __GLIBC__

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define CHOOSES_VECTORS
#define WIDE_VECTORS __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define WIDE_VECTORS
#endif
