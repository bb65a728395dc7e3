/*
 * fuzz-server sends the file server random requests, some truncated or garbled, for a scratch dataset at FOLDER.
 *
 * Usage: fuzz-server SEED REQUESTS FOLDER
 *
 * Each request lies in memory of exactly its size, so that the sanitizers see a read beyond it.
 */
#include <linux/fuse.h>

#include "../guest/file-server/base/caller.h"
#include "../guest/file-server/base/mount-table.h"
#include "../guest/file-server/base/port.h"
#include "../guest/file-server/filesystems/roots.h"
#include "../guest/file-server/inodes/nodes.h"
#include "../guest/file-server/invalidate/control.h"
#include "../guest/file-server/invalidate/watcher.h"
#include "../guest/file-server/serve/dispatch.h"
#include "random.h"

enum { MAX_REQUEST = 1024, LAST_OPCODE = 54 };
static const char *const NAMES[] = { "a", "b", "c", "d", "user.a", ".zfs", "snapshot", "s", "..", "../x", "", "\xc3\xa9" };

static unsigned successes;

/* Stands in for the relay, which confirms each batch of notices. */
void wake_relay(void)
{
	server.channel->notice_batches_done = server.channel->notice_batches_sent;
}

static void send_request(struct fuse_in_header header, const void *body, size_t length)
{
	static const uint32_t NO_GROUPS[1];
	struct exchange exchange = { allocated(malloc(length)), length, allocated(malloc(MIN_REPLY_ROOM)), MIN_REPLY_ROOM, NO_GROUPS };
	memcpy(exchange.request, &header, length < sizeof header ? length : sizeof header);
	if (length > sizeof header)
		memcpy(exchange.request + sizeof header, body, length - sizeof header);
	dispatch(&exchange);
	const struct fuse_out_header *reply = (const struct fuse_out_header *)exchange.reply;
	if (exchange.reply_length) {
		EXPECT(reply->len == exchange.reply_length && reply->len <= MIN_REPLY_ROOM && reply->error <= 0);
		successes += reply->error == 0;
	} else {
		EXPECT(header.opcode == FUSE_FORGET || header.opcode == FUSE_BATCH_FORGET);
	}
	free(exchange.request);
	free(exchange.reply);
}

static void initialise(void)
{
	struct fuse_init_in init = { .major = 7, .minor = 39, .flags = ~FUSE_SETXATTR_EXT };
	size_t length = sizeof(struct fuse_in_header) + sizeof init;
	send_request((struct fuse_in_header){ .len = length, .opcode = FUSE_INIT, .unique = 1 }, &init, length);
}

/* Fills a request's body with numbers and then names, and returns its length. The counts match real requests. */
static size_t fill_body(uint32_t *body)
{
	static const size_t NUMBERS[] = { 0, 0, 2, 2, 4, 4, 6, 8, 10, 10, 14, 22 };
	size_t count = NUMBERS[below(12)];
	for (size_t index = 0; index < count; index++)
		body[index] = index % 2 && below(4) ? 0 : awkward_number();
	char *end = (char *)(body + count);
	for (int names = 0; names < 2; names++)
		end = stpcpy(end, NAMES[below(sizeof NAMES / sizeof *NAMES)]) + 1;
	return end - (char *)body;
}

static void send_random_request(void)
{
	uint32_t body[MAX_REQUEST / 4] = { 0 };
	size_t length = sizeof(struct fuse_in_header) + fill_body(body);
	if (!below(8))
		length = 1 + below(length);
	struct fuse_in_header header = {
		.len = below(30) ? length : awkward_number(),
		.opcode = below(LAST_OPCODE),
		.unique = 2,
		.nodeid = below(2) ? FUSE_ROOT_ID : below(40),
		.uid = below(3) ? 0 : server.owner,
	};
	send_request(header, body, length);
	if (header.opcode == FUSE_DESTROY)
		initialise();
}

static void parse_garbled_mount_table(void)
{
	char *text = allocated(strdup("36 25 0:41 / /mnt/my\\040pool rw shared:1 - zfs my\\040pool rw,caseinsensitive\n"));
	size_t length = strlen(text);
	for (int changes = below(4); changes > 0; changes--)
		text[below(length)] = " \\\n:-@7"[below(8)];
	struct mount_table table = mount_table_parse(text);
	for (size_t index = 0; index < table.count; index++)
		EXPECT(strlen(table.mounts[index].path) + strlen(table.mounts[index].dataset) < length);
	mount_table_free(&table);
}

int main(int argc, char **argv)
{
	static struct channel channel;
	EXPECT(argc == 4);
	srandom(atoi(argv[1]));
	server = (struct server){ .folder = argv[3], .owner = 1000, .is_shared = true, .max_transfer = 128 << 10, .channel = &channel };
	server.port = open("/dev/null", O_RDWR);
	caller_begin_process();
	watcher_prepare(listen_for_commands("fuzz"));
	nodes_begin(allocated(filesystems_begin()));
	dispatch_begin();
	EXPECT(!chdir("/proc/self/fd"));
	descriptors_begin();
	watcher_start();
	initialise();
	for (int count = atoi(argv[2]); count > 0; count--) {
		send_random_request();
		parse_garbled_mount_table();
	}
	printf("%u requests succeeded\n", successes);
	return 0;
}
