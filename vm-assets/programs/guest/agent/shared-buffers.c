#include "shared-buffers.h"

#include <string.h>

#include "../../shared/stamp.h"
#include "../lib/arena.h"

enum { BUFFERS = 8, SHARED_UNITS = 2 * BUFFERS * BUFFER_BYTES / UNIT_BYTES };
/* A smaller piece goes over the port. */
enum { WORTH_SHARING = 4 << 10 };

static char *memory;
/* The first half of the buffers is for input. The numbers count pieces. */
static struct {
	int is_on;
	uint32_t received, sent, freed;
} sharing;

void reset_sharing(void)
{
	memset(&sharing, 0, sizeof sharing);
}

/* Stamps the buffers with the nonce, and replies with 1 if the host can now search for it. */
static void offer_memory(const char *nonce)
{
	if (!memory)
		memory = arena_claim(0, SHARED_UNITS);
	if (memory)
		arena_stamp(memory, SHARED_UNITS, nonce);
	send_number(0, FIND_MEMORY, memory != NULL);
}

void handle_sharing(struct header header, const char *payload)
{
	if (header.type == FIND_MEMORY && header.length == NONCE_BYTES)
		offer_memory(payload);
	else if (header.type == USE_MEMORY)
		sharing.is_on = memory != NULL;
	else if (header.type == FREED)
		sharing.freed++;
}

const char *shared_input(uint32_t length)
{
	if (!sharing.is_on || length > BUFFER_BYTES)
		return NULL;
	return memory + sharing.received % BUFFERS * BUFFER_BYTES;
}

void free_shared_input(void)
{
	sharing.received++;
	defer_frame(0, FREED, "", 0);
}

static char *next_output_buffer(void)
{
	return memory + (BUFFERS + sharing.sent % BUFFERS) * BUFFER_BYTES;
}

char *shared_output(void)
{
	return sharing.is_on && sharing.sent - sharing.freed < BUFFERS ? next_output_buffer() : NULL;
}

void send_shared_output(uint32_t id, size_t length)
{
	if (length < WORTH_SHARING)
		return send_frame(id, STDOUT, next_output_buffer(), length);
	sharing.sent++;
	send_number(id, SHARED_STDOUT, length);
}
