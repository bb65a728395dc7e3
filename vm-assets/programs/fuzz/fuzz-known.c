/*
 * fuzz-known tests what the relay answers itself, by playing both the kernel and a server that answers in any order.
 *
 * Usage: fuzz-known SEED STEPS
 *
 * No answer may be older than a change that had ended when it was asked for, and the server must keep a node for
 * exactly as long as the kernel does.
 */
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../host/relay/known/attributes.h"
#include "../host/relay/replies.h"
#include "../host/relay/requests.h"
#include "../host/relay/slots.h"
#include "random.h"

enum { MAX_TRANSFER = 64 << 10, MEMORY_BYTES = 2 << 20, MAX_RUNNING = 4, FOLDERS = 3 };
/* The first and the last share a place in the relay's table. A folder's name is its index, as a letter. */
static const uint64_t IDS[FOLDERS] = { 2, 3, 2 + RECENT_NODES };

static struct relay relay;
static int kernel;
static unsigned own_answers;

static struct folder {
	/* A folder's size counts its changes. `announced` is the least that the kernel may be told from now on. */
	uint64_t size, announced;
	uint64_t kernel_lookups, server_lookups;
	unsigned requests;
} folders[FOLDERS];

static struct request {
	bool is_running;
	uint32_t opcode;
	struct folder *folder;
	uint64_t least_size, size_after, forgotten;
	unsigned slot;
	bool is_served;
} requests[MAX_RUNNING];

static void end(struct request *request)
{
	request->is_running = false;
	request->folder->requests--;
	if (request->size_after > request->folder->announced)
		request->folder->announced = request->size_after;
}

static void ask(struct request *request)
{
	static const uint32_t OPCODES[] = { FUSE_LOOKUP, FUSE_LOOKUP, FUSE_LOOKUP, FUSE_GETATTR, FUSE_GETATTR,
					    FUSE_CREATE, FUSE_CREATE, FUSE_UNLINK, FUSE_FORGET, FUSE_BATCH_FORGET };
	unsigned index = below(FOLDERS);
	struct folder *folder = &folders[index];
	uint32_t opcode = folder->kernel_lookups ? OPCODES[below(sizeof OPCODES / sizeof *OPCODES)] : FUSE_LOOKUP;
	bool forgets = opcode == FUSE_FORGET || opcode == FUSE_BATCH_FORGET;
	if (forgets && folder->requests)
		return;
	*request = (struct request){ true, opcode, folder, folder->announced };
	folder->requests++;
	struct {
		struct fuse_in_header header;
		uint64_t body[3];
	} message = { { sizeof message, opcode, request - requests, IDS[index] }, { folder->kernel_lookups } };
	if (opcode == FUSE_BATCH_FORGET)
		memcpy(message.body, (uint64_t[]){ 1, IDS[index], folder->kernel_lookups }, sizeof message.body);
	if (opcode == FUSE_LOOKUP) {
		message.header.nodeid = FUSE_ROOT_ID;
		message.body[0] = 'a' + index;
	}
	if (forgets)
		folder->kernel_lookups = 0;
	uint32_t submitted = relay.submitted;
	EXPECT(write(kernel, &message, sizeof message) > 0 && take_request(&relay) == PROGRESSED);
	own_answers += relay.submitted == submitted;
	request->slot = relay.channel->submissions[submitted % MAX_SLOTS];
}

static char *reply_of(const struct request *request)
{
	return (char *)relay.channel + relay.channel->slots[request->slot].reply_at;
}

static void serve(struct request *request)
{
	struct folder *folder = request->folder;
	const uint64_t *body = (void *)((char *)relay.channel + relay.channel->slots[request->slot].request_at +
					sizeof(struct fuse_in_header));
	if (request->opcode == FUSE_CREATE || request->opcode == FUSE_UNLINK)
		request->size_after = ++folder->size;
	if (request->opcode == FUSE_LOOKUP)
		folder->server_lookups++;
	if (request->opcode == FUSE_FORGET || request->opcode == FUSE_BATCH_FORGET)
		request->forgotten = body[request->opcode == FUSE_FORGET ? 0 : 2];
	EXPECT(request->forgotten <= folder->server_lookups);
	folder->server_lookups -= request->forgotten;

	struct fuse_attr_out attributes = { .attr_valid = 1, .attr = { .size = folder->size, .mode = S_IFDIR } };
	struct fuse_entry_out entry = { IDS[folder - folders], .entry_valid = 1, .attr_valid = 1, .attr = attributes.attr };
	size_t length = request->opcode == FUSE_LOOKUP ? sizeof entry : sizeof attributes;
	struct fuse_out_header header = { .len = sizeof header + length, .unique = request - requests };
	memcpy(reply_of(request), &header, sizeof header);
	memcpy(reply_of(request) + sizeof header, request->opcode == FUSE_LOOKUP ? (void *)&entry : &attributes, length);
	memcpy(reply_of(request) + ATTRIBUTES_AT, &attributes, sizeof attributes);
	relay.channel->facts[request->slot] = request->opcode == FUSE_CREATE ? BRINGS_ATTRIBUTES : 0;
	request->is_served = true;
}

static void complete(struct request *request)
{
	uint32_t length = ((struct fuse_out_header *)reply_of(request))->len;
	relay.channel->completions[relay.channel->completed++ % MAX_SLOTS] = (struct completion){ request->slot, length };
	EXPECT(deliver_replies(&relay) == PROGRESSED);
	if (request->opcode == FUSE_FORGET || request->opcode == FUSE_BATCH_FORGET)
		end(request);
}

static void check_answers(void)
{
	struct {
		struct fuse_out_header header;
		union {
			struct fuse_entry_out entry;
			struct fuse_attr_out attributes;
		};
	} reply;
	while (recv(kernel, &reply, sizeof reply, MSG_DONTWAIT) > 0) {
		struct request *request = &requests[reply.header.unique];
		bool is_lookup = request->opcode == FUSE_LOOKUP;
		EXPECT((is_lookup ? reply.entry.attr : reply.attributes.attr).size >= request->least_size);
		EXPECT(!is_lookup || reply.entry.nodeid == IDS[request->folder - folders]);
		request->folder->kernel_lookups += is_lookup;
		end(request);
	}
	for (struct folder *folder = folders; folder < folders + FOLDERS; folder++)
		EXPECT(folder->requests || !folder->kernel_lookups == !folder->server_lookups);
}

static void change_in_the_guest(struct folder *folder)
{
	folder->announced = ++folder->size;
	forget_attributes(&relay);
}

int main(int argc, char **argv)
{
	static _Alignas(4096) char memory[MEMORY_BYTES];
	int sockets[2];
	EXPECT(argc == 3 && !socketpair(AF_UNIX, SOCK_SEQPACKET, 0, sockets));
	kernel = sockets[0];
	srandom(atoi(argv[1]));
	EXPECT(relay_begin(&relay, sockets[1], memory, MEMORY_BYTES, MAX_TRANSFER));
	for (int step = 0; step < atoi(argv[2]); step++) {
		struct request *request = &requests[below(MAX_RUNNING)];
		if (!below(50))
			change_in_the_guest(&folders[below(FOLDERS)]);
		else if (!request->is_running)
			ask(request);
		else if (!request->is_served)
			serve(request);
		else
			complete(request);
		check_answers();
	}
	printf("%u answers were the relay's own\n", own_answers);
	return 0;
}
