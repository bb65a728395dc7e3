#include "frames.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum { MAX_PAYLOAD = 2 << 20 };
/* The driver sends at most this much per write. */
enum { PORT_WRITE = 32 << 10 };

static int port, connected = 1;
static char incoming[sizeof(struct header) + MAX_PAYLOAD];
static size_t incoming_length;
static struct {
	struct header header;
	char payload[CHUNK];
} outgoing;
static char deferred[512];
static size_t deferred_length;

int open_port(const char *path)
{
	port = open(path, O_RDWR | O_CLOEXEC);
	return port;
}

void await_host(void)
{
	struct pollfd state = { port, 0, 0 };
	for (int tries = 0; tries < 500 && poll(&state, 1, 0) > 0; tries++)
		usleep(2000);
}

bool is_connected(void)
{
	return connected;
}

void disconnect(void)
{
	connected = 0;
}

void reconnect(void)
{
	incoming_length = 0;
	/* A port with no host reads as end of file, and can't be waited on. */
	usleep(50000);
	connected = 1;
}

static bool lacks_payload(void)
{
	struct header header;
	memcpy(&header, incoming, sizeof header);
	return incoming_length >= sizeof header && header.length <= MAX_PAYLOAD &&
	       incoming_length < sizeof header + header.length;
}

void read_frames(void (*handle)(struct header header, char *payload))
{
	/* The driver gives 4 KiB at a time. The host writes a frame whole, so the rest of one needs no poll. */
	do {
		ssize_t got = read(port, incoming + incoming_length, sizeof incoming - incoming_length);
		if (got <= 0) {
			connected = 0;
			return;
		}
		incoming_length += got;
	} while (lacks_payload());
	size_t at = 0;
	for (struct header header; incoming_length - at >= sizeof header; at += sizeof header + header.length) {
		memcpy(&header, incoming + at, sizeof header);
		if (header.length > MAX_PAYLOAD) {
			connected = 0;
			return;
		}
		if (incoming_length - at < sizeof header + header.length)
			break;
		handle(header, incoming + at + sizeof header);
	}
	incoming_length -= at;
	if (at)
		memmove(incoming, incoming + at, incoming_length);
}

char *outgoing_payload(void)
{
	return outgoing.payload;
}

static void write_port(const char *next, size_t left)
{
	while (left && connected) {
		struct pollfd room = { port, POLLOUT, 0 };
		poll(&room, 1, -1);
		if (room.revents & POLLHUP) {
			connected = 0;
			return;
		}
		ssize_t written = write(port, next, left < PORT_WRITE ? left : PORT_WRITE);
		if (written > 0)
			next += written, left -= written;
	}
}

void send_deferred_frames(void)
{
	write_port(deferred, deferred_length);
	deferred_length = 0;
}

void defer_frame(uint32_t id, uint32_t type, const void *payload, size_t length)
{
	struct header header = { length, id, type };
	if (deferred_length + sizeof header + length > sizeof deferred)
		send_deferred_frames();
	memcpy(deferred + deferred_length, &header, sizeof header);
	memcpy(deferred + deferred_length + sizeof header, payload, length);
	deferred_length += sizeof header + length;
}

void flush_frame(uint32_t id, uint32_t type, size_t length)
{
	send_deferred_frames();
	outgoing.header = (struct header){ length, id, type };
	write_port((const char *)&outgoing, sizeof(struct header) + length);
}

void send_frame(uint32_t id, uint32_t type, const void *payload, size_t length)
{
	memcpy(outgoing.payload, payload, length);
	flush_frame(id, type, length);
}

void send_number(uint32_t id, uint32_t type, uint32_t number)
{
	send_frame(id, type, &number, sizeof number);
}
