/*
 * The channel between the host's relay and the guest's file server: this header in shared memory, then buffers.
 *
 * The relay puts a FUSE request into a slot and adds the slot's number to `submissions`. The server writes
 * the reply and adds to `completions`. Each field has one writer. A byte on the serial port wakes a side
 * that sleeps.
 */
#pragma once
#include <stdatomic.h>
#include <stdint.h>

#include "stamp.h"

enum { CHANNEL_VERSION = 1 };
enum { MAX_SLOTS = 32, MAX_GROUPS = 64, NOTICE_BYTES = 12 << 10, CHANNEL_HEADER_BYTES = 24 << 10 };
/* The bytes that the serial port carries. */
enum { WAKE_UP = '!', SERVER_ENDED = 'X' };

/* One request in flight. Offsets count from the start of the header. */
struct slot {
	uint32_t request_at, request_length;
	uint32_t reply_at, reply_room;
	/* The caller's supplementary groups, which FUSE leaves out. */
	uint32_t group_count, groups[MAX_GROUPS];
};

struct completion {
	uint32_t slot;
	/* Zero for a request that takes no reply. */
	uint32_t reply_length;
};

/* What the server knows beyond its reply. It holds until the next notice. */
enum {
	/* These two are about a file or folder that was just made. */
	HAS_NO_SECURITY_ATTRIBUTES = 1,
	IS_EMPTY_FOLDER = 2,
	/* The reply's buffer has a `fuse_attr_out` at ATTRIBUTES_AT, for the node that the request has changed. */
	BRINGS_ATTRIBUTES = 4,
};
enum { ATTRIBUTES_AT = 256 };

struct channel {
	struct stamp stamp;
	uint32_t version;

	/* Written by the relay. */
	_Alignas(64) _Atomic uint32_t submitted;
	_Atomic uint32_t relay_sleeps;
	_Atomic uint32_t notice_batches_done;
	uint32_t submissions[MAX_SLOTS];
	struct slot slots[MAX_SLOTS];

	/* Written by the server. */
	_Alignas(64) _Atomic uint32_t taken;
	_Atomic uint32_t completed;
	/* How many threads will look for another request soon, without being woken. */
	_Atomic uint32_t alert_workers;
	struct completion completions[MAX_SLOTS];
	/* A batch of FUSE notifications, which invalidate the host kernel's cache. */
	_Atomic uint32_t notice_batches_sent;
	uint32_t notices_length;
	char notices[NOTICE_BYTES];
	/* The facts that go with each slot's reply. An earlier server leaves them zero. */
	uint32_t facts[MAX_SLOTS];
};

_Static_assert(sizeof(struct channel) <= CHANNEL_HEADER_BYTES, "The header has outgrown its room.");
