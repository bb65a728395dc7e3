/*
 * The file server serves a folder of the guest to one FUSE mount on the host, through shared memory.
 *
 * Usage: file-server NAME PORT FOLDER UID private|shared|task FIRST_UNIT UNITS MAX_TRANSFER NONCE
 *
 * The command returns once the host can find the memory, and the server runs in the background until the relay
 * disconnects. The exit status is 16 while an earlier server still has that memory.
 */
#include <malloc.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "../lib/arena.h"
#include "base/caller.h"
#include "base/port.h"
#include "filesystems/roots.h"
#include "inodes/nodes.h"
#include "invalidate/control.h"
#include "invalidate/watcher.h"
#include "serve/dispatch.h"
#include "serve/workers.h"

enum { MAX_OPEN_FILES = 1 << 20 };

static void open_channel(size_t first_unit, size_t units, const char *nonce)
{
	char *region = arena_claim(first_unit, units);
	if (!region && errno == EAGAIN)
		exit(EBUSY);
	if (!region)
		die("map the shared memory");
	memset(region, 0, CHANNEL_HEADER_BYTES);
	arena_stamp(region, units, nonce);
	server.channel = (struct channel *)region;
	server.channel->version = CHANNEL_VERSION;
	server.channel_bytes = units * UNIT_BYTES;
}

/*
 * Daemonizes, and returns in the server's process. The relay can't see the guest close a port, so a parent process, the
 * herald, waits for the server to exit and then tells the relay.
 */
static void move_to_background(int control)
{
	pid_t herald = fork();
	if (herald < 0)
		die("fork");
	if (herald > 0)
		_exit(0);
	setsid();
	int console = open("/dev/console", O_RDWR | O_NOCTTY | O_CLOEXEC);
	for (int fd = 0; fd < 3; fd++)
		dup2(console, fd);
	pid_t child = fork();
	if (child == 0)
		return;
	prctl(PR_SET_NAME, "folder-herald");
	close(control);
	waitpid(child, NULL, 0);
	char byte = SERVER_ENDED;
	if (write(server.port, &byte, 1) == 1)
		/* Closing the port discards what is still on its way, so we wait for the relay to leave. */
		poll(&(struct pollfd){ server.port, 0, 0 }, 1, -1);
	_exit(0);
}

static _Noreturn void serve(char **arguments)
{
	server.folder = arguments[2];
	server.owner = strtoul(arguments[3], NULL, 10);
	server.is_shared = !strcmp(arguments[4], "shared");
	server.is_for_task = !strcmp(arguments[4], "task");
	server.max_transfer = atol(arguments[7]);
	open_channel(atol(arguments[5]), atol(arguments[6]), arguments[8]);
	open_port(arguments[1]);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){ MAX_OPEN_FILES, MAX_OPEN_FILES });
	/* Workers take turns at filling the tables. With a heap each, every heap would grow to hold them all. */
	mallopt(M_ARENA_MAX, 1);

	caller_begin_process();
	int control = listen_for_commands(arguments[0]);
	watcher_prepare(control);
	struct filesystem *served = filesystems_begin();
	if (!served)
		die(server.folder);
	nodes_begin(served);
	dispatch_begin();

	move_to_background(control);
	if (chdir("/proc/self/fd"))
		die("/proc/self/fd");
	descriptors_begin();
	watcher_start();
	work_for_ever();
}

int main(int argc, char **argv)
{
	if (argc == 10 && strlen(argv[9]) == NONCE_BYTES)
		serve(argv + 1);
	fputs("See vm-assets/programs/guest/file-server/main.c for the usage.\n", stderr);
	return 2;
}
