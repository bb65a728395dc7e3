/* The guest's side of the memory that it shares with the host. */
#pragma once
#include <stddef.h>

/* Locks and maps a region for the life of the process. Fails with EAGAIN while another process has it. */
char *arena_claim(size_t first_unit, size_t units);

void arena_stamp(char *region, size_t units, const char *nonce);
