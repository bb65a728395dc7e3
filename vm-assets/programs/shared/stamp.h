/*
 * Stamps let the host find a region of the shared memory, whose place the guest's kernel chooses. The guest stamps the
 * start of each unit, and the host searches for the stamps (electron/vm/shared-memory.ts).
 */
#pragma once
#include <stdint.h>

enum { UNIT_BYTES = 512 << 10, NONCE_BYTES = 16 };

struct stamp {
	char nonce[NONCE_BYTES];
	uint32_t unit;
};
