/*
 * The guest's kernel chooses where in the shared memory a region lies. So the guest marks the start of each
 * of its units, and the host looks for the marks (electron/vm/shared-memory.ts).
 */
#pragma once
#include <stdint.h>

enum { UNIT_BYTES = 512 << 10, NONCE_BYTES = 16 };

struct stamp {
	char nonce[NONCE_BYTES];
	uint32_t unit;
};
