#include "slots.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/device.h"
#include "kernel/groups.h"
#include "known/attributes.h"

enum { SLOT_BYTES = SMALL_REQUEST_BYTES + SMALL_REPLY_BYTES, MIN_SLOTS = 16, QUICK_BYTES = 32 << 10 };
/* A large buffer's first page ends with the headers, so that the data behind them starts on a page. */
enum { WRITE_HEADERS = sizeof(struct fuse_in_header) + sizeof(struct fuse_write_in) };

static size_t large_bytes(const struct relay *relay)
{
	return relay->max_transfer + 2 * PAGE;
}

static uint32_t slot_at(unsigned slot)
{
	return CHANNEL_HEADER_BYTES + slot * SLOT_BYTES;
}

static uint32_t large_data_at(const struct relay *relay, int buffer)
{
	return slot_at(relay->slot_count) + buffer * large_bytes(relay) + PAGE;
}

static char *shared(const struct relay *relay, uint32_t at)
{
	return (char *)relay->channel + at;
}

char *large_data(const struct relay *relay, int buffer)
{
	return shared(relay, large_data_at(relay, buffer));
}

bool relay_begin(struct relay *relay, int fuse, char *memory, size_t size, size_t max_transfer)
{
	*relay = (struct relay){ .fuse = fuse, .channel = (struct channel *)memory, .max_transfer = max_transfer };
	relay->slot_count = size > 4 * slot_at(MAX_SLOTS) ? MAX_SLOTS : MIN_SLOTS;
	if (size < slot_at(relay->slot_count) + large_bytes(relay))
		return false;
	size_t fitting = (size - slot_at(relay->slot_count)) / large_bytes(relay);
	relay->large_count = fitting < MAX_LARGE_BUFFERS ? fitting : MAX_LARGE_BUFFERS;
	relay->spare = malloc(large_bytes(relay));
	return relay->spare != NULL;
}

static int free_large_buffer(const struct relay *relay)
{
	for (unsigned buffer = 0; buffer < relay->large_count; buffer++)
		if (!relay->large_in_use[buffer])
			return buffer;
	return -1;
}

char *request_buffer(const struct relay *relay)
{
	/* Any request may be a large write, so it is read to where one would go. */
	int buffer = free_large_buffer(relay);
	return buffer < 0 ? relay->spare : shared(relay, large_data_at(relay, buffer) - WRITE_HEADERS);
}

bool may_change_data(uint32_t opcode)
{
	switch (opcode) {
	case FUSE_WRITE:
	case FUSE_SETATTR:
	case FUSE_OPEN:
	case FUSE_CREATE:
	case FUSE_RELEASE: /* The handle may be reused for another file. */
	case FUSE_FALLOCATE:
	case FUSE_COPY_FILE_RANGE:
		return true;
	default:
		return false;
	}
}

/* Reads a 32-bit field of a request's body. Returns 0 if the request is too short. */
static uint32_t field(const char *request, size_t length, size_t offset)
{
	uint32_t value = 0;
	size_t at = sizeof(struct fuse_in_header) + offset;
	if (at + sizeof value <= length)
		memcpy(&value, request + at, sizeof value);
	return value;
}

/* Returns how much data the reply may carry, for the requests that state it. */
static size_t data_wanted(uint32_t opcode, const char *request, size_t length)
{
	switch (opcode) {
	case FUSE_READ:
	case FUSE_READDIR:
	case FUSE_READDIRPLUS:
		return field(request, length, offsetof(struct fuse_read_in, size));
	case FUSE_GETXATTR:
	case FUSE_LISTXATTR:
		return field(request, length, offsetof(struct fuse_getxattr_in, size));
	default:
		return 0;
	}
}

static enum pace pace_of(const struct fuse_in_header *header, const char *request, size_t wanted)
{
	if (header->len + wanted <= QUICK_BYTES)
		return header->opcode == FUSE_FSYNC ? SLOW : QUICK;
	if (header->opcode != FUSE_READ)
		return SLOW;
	return field(request, header->len, offsetof(struct fuse_read_in, flags)) & O_DIRECT ? SLOW : STREAMING;
}

static void publish(struct relay *relay, unsigned number, const struct fuse_in_header *header, uint32_t at)
{
	const struct pending *pending = &relay->slots[number];
	struct slot *slot = &relay->channel->slots[number];
	slot->request_at = at;
	slot->request_length = header->len;
	slot->reply_at = pending->reply_at;
	slot->reply_room = pending->reply_room;
	slot->group_count = groups_of(header->pid, header->uid, slot->groups);
	relay->channel->submissions[relay->submitted % MAX_SLOTS] = number;
	if (header->opcode < COUNTED_OPCODES)
		relay->counts[header->opcode]++;
	relay->outstanding++;
	relay->submitted++;
	relay->channel->submitted = relay->submitted;
}

struct pending *submit(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	size_t wanted = data_wanted(header->opcode, request, header->len);
	if (wanted > relay->max_transfer)
		wanted = relay->max_transfer;
	bool large_request = header->len > SMALL_REQUEST_BYTES;
	bool large_reply = !large_request && sizeof(struct fuse_out_header) + wanted > SMALL_REPLY_BYTES;
	int buffer = large_request || large_reply ? free_large_buffer(relay) : -1;
	if ((large_request || large_reply) && buffer < 0)
		return NULL;

	unsigned number = 0;
	while (relay->slots[number].in_use)
		number++;
	struct pending *pending = &relay->slots[number];
	*pending = (struct pending){
		.in_use = true,
		.opcode = header->opcode,
		.unique = header->unique,
		.node = header->nodeid,
		.era = relay->absences.era,
		.uid = header->uid,
		.takes_reply = header->opcode != FUSE_FORGET && header->opcode != FUSE_BATCH_FORGET,
		.changes_data = may_change_data(header->opcode),
		.reply_at = slot_at(number) + SMALL_REQUEST_BYTES,
		.reply_room = SMALL_REPLY_BYTES,
		.large_buffer = buffer,
	};
	if (buffer >= 0)
		relay->large_in_use[buffer] = true;
	if (large_reply) {
		pending->reply_at = large_data_at(relay, buffer) - sizeof(struct fuse_out_header);
		pending->reply_room = sizeof(struct fuse_out_header) + wanted;
	}
	note_submitted(relay, pending, header, request);
	uint32_t request_at = large_request ? large_data_at(relay, buffer) - WRITE_HEADERS : slot_at(number);
	if (shared(relay, request_at) != request)
		memcpy(shared(relay, request_at), request, header->len);
	relay->pace = pace_of(header, request, wanted);
	publish(relay, number, header, request_at);
	return pending;
}

struct fuse_in_header header_of(const char *request, size_t length)
{
	struct fuse_in_header header;
	memcpy(&header, request, sizeof header);
	header.len = length;
	return header;
}

void submit_waiting(struct relay *relay)
{
	while (relay->waiting_count && relay->outstanding < relay->slot_count) {
		struct waiting oldest = relay->waiting[0];
		struct fuse_in_header header = header_of(oldest.request, oldest.length);
		if (!submit(relay, &header, oldest.request))
			return;
		free(oldest.request);
		relay->waiting_count--;
		memmove(relay->waiting, relay->waiting + 1, relay->waiting_count * sizeof oldest);
	}
}

void postpone(struct relay *relay, const struct fuse_in_header *header, const char *request)
{
	char *copy = malloc(header->len);
	if (!copy) {
		answer(relay->fuse, header->unique, ENOMEM, NULL, 0);
		return;
	}
	memcpy(copy, request, header->len);
	relay->waiting[relay->waiting_count++] = (struct waiting){ copy, header->len };
}
