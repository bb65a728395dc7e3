/*
 * A cache of reference-counted descriptors, which close shortly after their last use, because an open descriptor keeps
 * its dataset busy.
 */
#pragma once
#include "../base/server.h"

struct descriptor {
	int fd;
	unsigned users;
	bool used_lately;
	/* The pointer that caches this descriptor. Closing clears it. */
	struct descriptor **home;
	struct descriptor *prev, *next;
};

/* The next three functions need the `tables` lock. */
struct descriptor *descriptor_share(struct descriptor *descriptor);
/* Wraps `fd` with one reference, and caches it at `home` if that is free. */
struct descriptor *descriptor_adopt(struct descriptor **home, int fd);
void descriptor_release_locked(struct descriptor *descriptor);

void descriptor_release(struct descriptor *descriptor);
/* Closes every descriptor that has no references. */
void descriptors_close_idle(void);
void descriptors_begin(void);
