/* Answers one request, through libfuse. */
#pragma once
#include "../base/server.h"

struct exchange {
	char *request;
	size_t request_length;
	char *reply;
	size_t reply_room;
	const uint32_t *groups;
	size_t group_count;
	/* The result. Zero for a request that takes no reply. */
	size_t reply_length;
};

/* The least room that a reply must have. */
enum { MIN_REPLY_ROOM = 8 << 10 };

void dispatch_begin(void);
void dispatch(struct exchange *exchange);
