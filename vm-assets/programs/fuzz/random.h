/* The fuzzers' random numbers and assertions. The numbers are seeded, so that a failure can be reproduced. */
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static inline uint32_t below(uint32_t limit)
{
	return random() % limit;
}

/* Returns a number that is usually small, and sometimes at the edge of its type. */
static inline uint32_t awkward_number(void)
{
	static const uint32_t EDGES[] = { 0x7fffffff, 0x80000000, 0xffffffff, 0xfffffff0, 4096, 8192, 65536 };
	uint32_t choice = below(20);
	return choice < 9 ? 0 : choice < 17 ? below(24) : choice < 19 ? EDGES[below(7)] : (uint32_t)random();
}

#define EXPECT(condition) \
	((condition) ? (void)0 : (fprintf(stderr, "%s:%d: expected %s\n", __FILE__, __LINE__, #condition), abort()))
