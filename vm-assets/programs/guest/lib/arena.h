/* The guest's side of the memory that it shares with the host. */
#pragma once
#include <stddef.h>

/* Maps a region for as long as the process lives. Null with EAGAIN while another process has it. */
char *arena_claim(size_t first_unit, size_t units);

void arena_stamp(char *region, size_t units, const char *nonce);
