/*
 * The frames that the agent and the host exchange over the serial port. electron/vm/agent.ts is the other end.
 *
 * A frame is a 12-byte header (payload length, command id, type; little-endian) and its payload.
 */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { HELLO, SPAWN, STDIN, STDIN_END, STDOUT, STDERR, ACK, SIGNAL, EXIT };
enum { FIND_MEMORY = 12, USE_MEMORY, SHARED_STDIN, SHARED_STDOUT, FREED };
/* The most that an outgoing frame carries. */
enum { CHUNK = 128 << 10 };

struct header {
	uint32_t length, id, type;
};

/* Opens the serial port. Returns its descriptor, or -1. */
int open_port(const char *path);
/* Waits until the driver knows of a new host, whose first bytes can arrive before that. */
void await_host(void);

/* Whether a host is connected. The connection ends when the host hangs up or breaks the protocol. */
bool is_connected(void);
void disconnect(void);
/* Discards unread input, pauses, and accepts frames from the next host. */
void reconnect(void);

/* Reads from the port, to the end of a frame that has begun, and calls `handle` for each complete frame. */
void read_frames(void (*handle)(struct header header, char *payload));

/* The CHUNK bytes that `flush_frame` sends from. Filling them directly saves a copy. */
char *outgoing_payload(void);
void flush_frame(uint32_t id, uint32_t type, size_t length);
void send_frame(uint32_t id, uint32_t type, const void *payload, size_t length);
void send_number(uint32_t id, uint32_t type, uint32_t number);

/* Holds a small frame back until the next is sent, or the agent is about to wait, so that several share one write. */
void defer_frame(uint32_t id, uint32_t type, const void *payload, size_t length);
void send_deferred_frames(void);
