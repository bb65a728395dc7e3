/* Descriptors that stay open for a moment after their last use. Any open one keeps its dataset busy. */
#pragma once
#include "../base/server.h"

struct descriptor {
	int fd;
	unsigned users;
	bool used_lately;
	/* Where it is cached. That place is cleared when it closes. */
	struct descriptor **home;
	struct descriptor *prev, *next;
};

/* These three need the `tables` lock. */
struct descriptor *descriptor_share(struct descriptor *descriptor);
/* Caches `fd` at `home` if that is free, and returns it in use. */
struct descriptor *descriptor_adopt(struct descriptor **home, int fd);
void descriptor_release_locked(struct descriptor *descriptor);

void descriptor_release(struct descriptor *descriptor);
/* Closes all that are not in use. */
void descriptors_close_idle(void);
void descriptors_begin(void);
