/* Checks the server's replies, and hands them to the kernel. */
#include <errno.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "relay.h"

/* The kernel takes no larger error number. */
enum { MAX_ERRNO = 511 };

void refuse(int fuse, uint64_t unique, int error)
{
	struct fuse_out_header header = { .len = sizeof header, .error = -error, .unique = unique };
	if (write(fuse, &header, sizeof header) < 0 && errno != ENOENT)
		perror("relay: refuse a request");
}

static bool deliver(const struct relay *relay, const struct pending *pending, uint32_t length)
{
	struct fuse_out_header header;
	if (length < sizeof header || length > pending->reply_room)
		return false;
	char *reply = (char *)relay->channel + pending->reply_at;
	memcpy(&header, reply, sizeof header);
	if (header.len != length || header.unique != pending->unique || header.error > 0 || header.error < -MAX_ERRNO)
		return false;
	struct iovec parts[] = { { &header, sizeof header }, { reply + sizeof header, length - sizeof header } };
	/* ENOENT and ENODEV: nobody waits for it any more. */
	return writev(relay->fuse, parts, 2) >= 0 || errno == ENOENT || errno == ENODEV;
}

static bool complete(struct relay *relay, struct completion completion)
{
	if (completion.slot >= relay->slot_count)
		return false;
	struct pending *pending = &relay->slots[completion.slot];
	if (!pending->in_use || (pending->takes_reply && !deliver(relay, pending, completion.reply_length)))
		return false;
	pending->in_use = false;
	if (pending->large_buffer >= 0)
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
