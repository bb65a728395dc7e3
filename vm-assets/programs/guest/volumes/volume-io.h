/* Reads and writes a volume at any offset, with no cache between. Each function returns 0, or an errno. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

extern uint64_t volume_size;
extern bool volume_is_read_only;

int volume_open(const char *name);
/* These three need a range that lies inside the volume. */
int volume_read(char *data, uint64_t offset, uint64_t length);
int volume_write(const char *data, uint64_t offset, uint64_t length);
/* Makes a range read as zeros, and frees the whole blocks in it. */
int volume_clear(uint64_t offset, uint64_t length);
int volume_flush(void);
