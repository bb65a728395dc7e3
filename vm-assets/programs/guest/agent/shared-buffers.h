/*
 * The buffers in shared memory that carry large pieces of a command's streams, since the port is slow.
 *
 * Each direction has a ring of buffers, used in turn. A frame then carries only the piece's length, and FREED answers
 * it. electron/vm/stream-buffers.ts is the other end.
 */
#pragma once
#include "frames.h"

enum { BUFFER_BYTES = 256 << 10 };

/* Turns sharing off and empties both rings, for a new host. */
void reset_sharing(void);
/* Handles a frame that belongs to no command: FIND_MEMORY, USE_MEMORY or FREED. */
void handle_sharing(struct header header, const char *payload);

/* The buffer with the host's next piece of input. Null if sharing is off, or if no buffer holds `length` bytes. */
const char *shared_input(uint32_t length);
/* Returns that buffer to the host. */
void free_shared_input(void);

/* The buffer for the next piece of output. Null if sharing is off, or if the host still has them all. */
char *shared_output(void);
/* Sends what was put into that buffer as a command's standard output. */
void send_shared_output(uint32_t id, size_t length);
