/* The relay's parts. Nothing that the guest wrote is used before it was copied and checked. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "../common/channel.h"

enum { SMALL_REQUEST_BYTES = 4 << 10, SMALL_REPLY_BYTES = 8 << 10, MAX_LARGE_BUFFERS = 16, MAX_WAITING = 64 };

/* Our own copy of what a slot holds. */
struct pending {
	bool in_use;
	uint64_t unique;
	bool takes_reply;
	uint32_t reply_at, reply_room;
	int large_buffer; /* -1 for none */
};

/* A request that was read while no large buffer was free. */
struct waiting {
	char *request;
	size_t length;
};

struct relay {
	int fuse;
	struct channel *channel;
	/* The most that one read or write carries. */
	size_t max_transfer;

	unsigned slot_count, large_count, outstanding;
	struct pending slots[MAX_SLOTS];
	bool large_in_use[MAX_LARGE_BUFFERS];
	struct waiting waiting[MAX_WAITING];
	unsigned waiting_count;
	/* Takes a request while no large buffer is free. */
	char *spare;

	uint32_t submitted, completed;
	/* Whether the latest request is of a kind that is answered within microseconds. */
	bool expects_quick_reply;
};

/* What the functions below return. */
enum progress { BROKEN = -2, UNMOUNTED = -1, IDLE, PROGRESSED };

/* requests.c */
bool relay_begin(struct relay *relay, int fuse, char *memory, size_t size, size_t max_transfer);
bool can_take_request(const struct relay *relay);
enum progress take_request(struct relay *relay);
void submit_waiting(struct relay *relay);

/* replies.c */
enum progress deliver_replies(struct relay *relay);
void refuse(int fuse, uint64_t unique, int error);

/* notices.c */
bool deliver_notices(int fuse, const struct channel *channel);

/* groups.c */
uint32_t groups_of(pid_t pid, uid_t uid, uint32_t groups[MAX_GROUPS]);

/* mounting.c */
int mount_with_fusermount(const char *program, const char *options, const char *folder);
