/* The relay's parts. Nothing that the guest wrote is used before it was copied and checked. */
#pragma once
#include <linux/fuse.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "../../shared/channel.h"

enum { SMALL_REQUEST_BYTES = 4 << 10, SMALL_REPLY_BYTES = 8 << 10, MAX_LARGE_BUFFERS = 16, MAX_WAITING = 64 };

enum { WINDOWS = 3, MAX_PARKED = 8 };

struct read_request {
	struct fuse_in_header header;
	struct fuse_read_in read;
};

/* A stretch of a file that was asked for before the kernel did. */
struct window {
	enum { NO_WINDOW, LOADING, LOADED, UNWANTED } state;
	uint64_t handle, offset;
	size_t length;
	int large_buffer;
};

struct read_ahead {
	/* The open file that was read last, and for how many reads that has gone on in order. */
	uint64_t handle, next_offset, steps;
	uint64_t loaded_until;
	struct window windows[WINDOWS];
	/* The kernel's reads that wait for a window. */
	struct read_request parked[MAX_PARKED];
	unsigned parked_count;
};

/* Our own copy of what a slot holds. */
struct pending {
	bool in_use;
	uint64_t unique;
	bool takes_reply, changes_data;
	uint32_t reply_at, reply_room;
	int large_buffer; /* -1 for none */
	/* Set if the reply is for us, and not for the kernel. */
	struct window *window;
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
	struct read_ahead ahead;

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
/* Null if the request needs a large buffer and none is free. A slot must be. */
struct pending *submit(struct relay *relay, const struct fuse_in_header *header, const char *request);
void postpone(struct relay *relay, const struct fuse_in_header *header, const char *request);
void submit_waiting(struct relay *relay);
char *large_data(const struct relay *relay, int buffer);

/* read-ahead.c */
bool may_change_data(uint32_t opcode);
bool answer_from_read_ahead(struct relay *relay, const struct read_request *request);
void read_further_ahead(struct relay *relay, const struct read_request *latest);
void note_window_loaded(struct relay *relay, struct window *window, size_t length);
void drop_read_ahead(struct relay *relay);

/* replies.c */
enum progress deliver_replies(struct relay *relay);
/* Returns false if the kernel finds fault with it. */
bool answer(int fuse, uint64_t unique, int error, const char *data, size_t length);

/* notices.c */
bool deliver_notices(int fuse, const struct channel *channel);

/* groups.c */
uint32_t groups_of(pid_t pid, uid_t uid, uint32_t groups[MAX_GROUPS]);

/* mounting.c */
int mount_with_fusermount(const char *program, const char *options, const char *folder);
