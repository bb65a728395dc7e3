#include "replies.h"

#include <string.h>

#include "kernel/device.h"
#include "known/absences.h"
#include "known/attributes.h"
#include "read-ahead.h"
#include "slots.h"

/* The kernel takes no larger error number. */
enum { MAX_ERRNO = 511 };

static void learn_from(struct relay *relay, const struct pending *pending, const char *reply, size_t data_length)
{
	uint32_t facts = *(const volatile uint32_t *)&relay->channel->facts[pending - relay->slots];
	struct fuse_attr_out attributes;
	memcpy(&attributes, reply + ATTRIBUTES_AT, sizeof attributes);
	note_answered(relay, pending, facts & BRINGS_ATTRIBUTES ? &attributes : NULL);
	if (data_length < sizeof(struct fuse_entry_out))
		return;
	struct fuse_entry_out entry;
	memcpy(&entry, reply + sizeof(struct fuse_out_header), sizeof entry);
	if (pending->opcode == FUSE_LOOKUP)
		note_looked_up(relay, pending, &entry);
	else if (facts)
		note_made(relay, pending, entry.nodeid, facts);
}

static bool deliver(struct relay *relay, const struct pending *pending, uint32_t length)
{
	struct fuse_out_header header;
	if (length < sizeof header || length > pending->reply_room)
		return false;
	char *reply = (char *)relay->channel + pending->reply_at;
	memcpy(&header, reply, sizeof header);
	if (header.len != length || header.unique != pending->unique || header.error > 0 || header.error < -MAX_ERRNO)
		return false;
	size_t data_length = length - sizeof header;
	learn_from(relay, pending, reply, header.error ? 0 : data_length);
	if (!pending->window)
		return answer(relay->fuse, header.unique, -header.error, reply + sizeof header, data_length);
	note_window_loaded(relay, pending->window, header.error ? 0 : data_length);
	return true;
}

static bool complete(struct relay *relay, struct completion completion)
{
	if (completion.slot >= relay->slot_count)
		return false;
	struct pending *pending = &relay->slots[completion.slot];
	if (!pending->in_use || (pending->takes_reply && !deliver(relay, pending, completion.reply_length)))
		return false;
	pending->in_use = false;
	if (pending->large_buffer >= 0 && !pending->window)
		relay->large_in_use[pending->large_buffer] = false;
	relay->outstanding--;
	return true;
}

enum progress deliver_replies(struct relay *relay)
{
	uint32_t finished = relay->channel->completed - relay->completed;
	if (finished > relay->outstanding)
		return BROKEN;
	for (uint32_t count = 0; count < finished; count++) {
		const volatile struct completion *theirs = &relay->channel->completions[relay->completed % MAX_SLOTS];
		if (!complete(relay, (struct completion){ theirs->slot, theirs->reply_length }))
			return BROKEN;
		relay->completed++;
	}
	submit_waiting(relay);
	return finished ? PROGRESSED : IDLE;
}
