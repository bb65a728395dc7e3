/*
 * fuzz-relay tests the relay by playing both the kernel and the file server.
 *
 * Usage: fuzz-relay SEED ROUNDS
 *
 * In honest rounds the server answers in any order, and every read must get current data. In the others it corrupts the
 * channel, which the relay must survive or report as broken.
 */
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../host/relay/kernel/notices.h"
#include "../host/relay/replies.h"
#include "../host/relay/requests.h"
#include "../host/relay/slots.h"
#include "random.h"

enum { MAX_TRANSFER = 256 << 10, STEP = 64 << 10, MEMORY_BYTES = 2 << 20, STEPS_A_ROUND = 120 };

static struct relay relay;
static int kernel;
static unsigned asked, answered, from_windows;
/* Each finished write gives all of the file a new version, which a read shows in its first bytes. */
static uint64_t version, next_offset;
static struct {
	uint64_t offset, version;
	bool is_read;
} requests[STEPS_A_ROUND + 1];

static unsigned served_slots[MAX_SLOTS], served_count;

static void ask(void)
{
	static char bytes[sizeof(struct read_request) + 5000];
	uint32_t choice = below(24);
	struct read_request request = { .header = { .opcode = choice ? FUSE_READ : FUSE_WRITE, .unique = ++asked } };
	if (choice == 1)
		next_offset = below(64) * STEP;
	request.read = (struct fuse_read_in){ .fh = 1, .offset = next_offset, .size = STEP };
	request.header.len = choice ? sizeof request : sizeof bytes;
	requests[asked].offset = next_offset;
	requests[asked].version = version;
	requests[asked].is_read = choice;
	next_offset += choice ? STEP : 0;
	memcpy(bytes, &request, sizeof request);
	EXPECT(write(kernel, bytes, request.header.len) > 0);
	EXPECT(take_request(&relay) == PROGRESSED);
}

static void check_answers(bool is_honest)
{
	static struct {
		struct fuse_out_header header;
		uint64_t offset, version;
		char rest[MAX_TRANSFER];
	} reply;
	while (recv(kernel, &reply, sizeof reply, MSG_DONTWAIT) > 0) {
		if (!is_honest)
			continue;
		answered++;
		EXPECT(reply.header.unique <= asked && reply.header.error == 0);
		if (!requests[reply.header.unique].is_read)
			continue;
		EXPECT(reply.header.len == sizeof reply.header + STEP);
		EXPECT(reply.offset == requests[reply.header.unique].offset);
		EXPECT(reply.version >= requests[reply.header.unique].version);
	}
}

/* Writes the reply to a request now. `serve_one` reports its completion later. */
static void begin_serving(unsigned number)
{
	const struct slot *slot = &relay.channel->slots[number];
	struct read_request request;
	memcpy(&request, (char *)relay.channel + slot->request_at, sizeof request);
	char *reply = (char *)relay.channel + slot->reply_at;
	uint32_t size = request.header.opcode == FUSE_READ ? request.read.size : 0;
	struct fuse_out_header header = { .len = sizeof header + size, .unique = request.header.unique };
	memcpy(reply, &header, sizeof header);
	for (uint32_t at = 0; at < size; at += STEP)
		memcpy(reply + sizeof header + at, (uint64_t[]){ request.read.offset + at, version }, 2 * sizeof(uint64_t));
	from_windows += size > STEP;
	served_slots[served_count++] = number;
}

static void serve_one(void)
{
	struct channel *channel = relay.channel;
	while (channel->taken != channel->submitted)
		begin_serving(channel->submissions[channel->taken++ % MAX_SLOTS]);
	if (!served_count)
		return;
	unsigned *chosen = &served_slots[below(served_count)];
	const struct fuse_out_header *header = (void *)((char *)channel + channel->slots[*chosen].reply_at);
	version += header->len == sizeof *header;
	channel->completions[channel->completed++ % MAX_SLOTS] = (struct completion){ *chosen, header->len };
	*chosen = served_slots[--served_count];
}

static void scribble(void)
{
	struct channel *channel = relay.channel;
	uint32_t *reply = (uint32_t *)((char *)channel + relay.slots[below(relay.slot_count)].reply_at);
	uint32_t *targets[] = { &channel->completions[below(4)].slot, &channel->completions[below(MAX_SLOTS)].reply_length,
				(uint32_t *)&channel->completed, reply + below(4) };
	*targets[below(4)] = awkward_number();

	channel->notices_length = below(2) ? awkward_number() : 16 + below(64);
	uint32_t notice[] = { below(2) ? channel->notices_length : awkward_number(), below(8), awkward_number(), 0 };
	memcpy(channel->notices, notice, sizeof notice);
	bool only_invalidates = notice[1] == FUSE_NOTIFY_INVAL_INODE || notice[1] == FUSE_NOTIFY_INVAL_ENTRY;
	EXPECT(!deliver_notices(relay.fuse, channel) || only_invalidates || !channel->notices_length);
}

static void play_round(int fuse, bool is_honest)
{
	char *memory = aligned_alloc(4096, MEMORY_BYTES);
	memset(memory, 0, CHANNEL_HEADER_BYTES);
	EXPECT(relay_begin(&relay, fuse, memory, MEMORY_BYTES, MAX_TRANSFER));
	asked = answered = served_count = 0;
	bool is_broken = false;
	for (int step = 0; !is_broken && (step < STEPS_A_ROUND || (is_honest && relay.outstanding)); step++) {
		if (step < STEPS_A_ROUND && below(2) && can_take_request(&relay))
			ask();
		else
			serve_one();
		if (!is_honest && step > 20)
			scribble();
		is_broken = deliver_replies(&relay) == BROKEN;
		check_answers(is_honest);
	}
	EXPECT(!is_honest || (!is_broken && answered == asked));
	while (relay.waiting_count)
		free(relay.waiting[--relay.waiting_count].request);
	free(relay.spare);
	free(memory);
}

int main(int argc, char **argv)
{
	int sockets[2];
	int room = 4 << 20;
	EXPECT(argc == 3 && !socketpair(AF_UNIX, SOCK_SEQPACKET, 0, sockets));
	EXPECT(!setsockopt(sockets[1], SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room));
	kernel = sockets[0];
	srandom(atoi(argv[1]));
	for (int round = 0; round < atoi(argv[2]); round++)
		play_round(sockets[1], round % 4 == 0);
	printf("%u windows were read ahead\n", from_windows);
	return 0;
}
