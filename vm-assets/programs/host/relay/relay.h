/* The state that the relay's modules share. Nothing that the guest wrote is used before it is copied and checked. */
#pragma once
#include <limits.h>
#include <linux/fuse.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "../../shared/channel.h"

enum { SMALL_REQUEST_BYTES = 4 << 10, SMALL_REPLY_BYTES = 8 << 10, MAX_LARGE_BUFFERS = 16, MAX_WAITING = 64 };

enum { WINDOWS = 3, MAX_PARKED = 8, COUNTED_OPCODES = 64 };

struct read_request {
	struct fuse_in_header header;
	struct fuse_read_in read;
};

/* A range of a file that the relay requested ahead of the kernel. */
struct window {
	enum { NO_WINDOW, LOADING, LOADED, UNWANTED } state;
	uint64_t handle, offset;
	size_t length;
	int large_buffer;
};

struct read_ahead {
	/* The open file that was read last, and how many of its reads were sequential. */
	uint64_t handle, next_offset, steps;
	uint64_t loaded_until;
	struct window windows[WINDOWS];
	/* The kernel's reads that wait for a window. */
	struct read_request parked[MAX_PARKED];
	unsigned parked_count;
};

enum { MADE_NODES = 1 << 13, NAME_FILTER_BITS = 1 << 20 };

struct made_node {
	uint64_t id, era;
	uid_t maker;
	uint32_t facts;
};

struct absences {
	/* Rises whenever all is forgotten. A fact of an earlier era no longer holds. */
	uint64_t era;
	/* The nodes that were made last. The server never uses an id twice. */
	struct made_node nodes[MADE_NODES];
	/* A Bloom filter of the names that were since put into those folders. */
	unsigned char names[NAME_FILTER_BITS / 8];
	unsigned name_count;
};

enum { RECENT_NODES = 64 };

/* What is known of one node. The counts of changes cover all the nodes whose ids share this place. */
struct recent_node {
	unsigned running_changes;
	/* The value of `recent.changes` when a change last ended. */
	uint64_t changed_at;
	uint64_t id;
	/* In microseconds. Zero if the attributes are not known. */
	int64_t attributes_until;
	struct fuse_attr_out attributes;
	/* A folder's parent and name, and the reply to their lookup. The parent is zero if they are not known. */
	uint64_t parent;
	char name[NAME_MAX + 1];
	struct fuse_entry_out entry;
};

struct recent {
	/* Counts the changes that have ended, to tell whether one overlapped a request. */
	uint64_t changes;
	struct recent_node nodes[RECENT_NODES];
};

/* The relay's private record of a slot, which the guest cannot change. */
struct pending {
	bool in_use;
	uint32_t opcode;
	uint64_t unique, node;
	/* `absences.era` and `recent.changes` when the request was submitted. */
	uint64_t era, changes_before;
	uid_t uid;
	/* The name that a lookup asks for. */
	char name[NAME_MAX + 1];
	bool takes_reply, changes_data;
	uint32_t reply_at, reply_room;
	int large_buffer; /* -1 for none */
	/* The window that the reply fills. Null if the reply is for the kernel. */
	struct window *window;
};

/* A request that was read while no large buffer was free. */
struct waiting {
	char *request;
	size_t length;
};

enum pace {
	/* A program waits for it, and it is answered within microseconds. */
	QUICK,
	/* A large read through the cache, which usually has others of its kind before and behind it. */
	STREAMING,
	SLOW,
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
	/* The buffer that a request is read into while no large buffer is free. */
	char *spare;
	struct read_ahead ahead;
	struct absences absences;
	struct recent recent;
	struct own_lookups *own_lookups;

	uint32_t submitted, completed;
	/* How many requests of each kind have gone to the server. */
	uint32_t counts[COUNTED_OPCODES];
	/* The kind of the latest request that went to the server. */
	enum pace pace;
};

/* The result of taking a request or of delivering replies. */
enum progress { BROKEN = -2, UNMOUNTED = -1, IDLE, PROGRESSED };
