/* One request and its reply, and the helpers with which a handler replies. */
#pragma once
#include "../base/server.h"

struct exchange {
	char *request;
	size_t request_length;
	char *reply;
	size_t reply_room;
	const uint32_t *groups;
	size_t group_count;
	/* The length of the finished reply. Zero for a request that takes none. */
	size_t reply_length;
	/* What the relay may take for granted beyond the reply (channel.h). */
	uint32_t facts;
};

/* The least room that a reply must have. */
enum { MIN_REPLY_ROOM = 8 << 10 };

/* The exchange that this thread is answering, or null. */
extern __thread struct exchange *current_exchange;

/* Returns where the current reply's data goes, so that it needs no copy. Shrinks `size` to what fits. */
char *reply_space(size_t *size);

static inline void reply_status(fuse_req_t request, bool succeeded)
{
	fuse_reply_err(request, succeeded ? 0 : errno);
}
