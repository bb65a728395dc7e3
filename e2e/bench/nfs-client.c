/* Usage: nfs-client URL write|read|small AMOUNT. Does some work in the folder at URL, and prints its seconds. */
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <nfsc/libnfs.h>
#include <poll.h>

/* A kernel's client keeps several requests under way, too. */
enum { PIECE = 1 << 20, AT_ONCE = 4, SMALL = 2000 };

static struct nfs_context *nfs;
static char data[PIECE];
static int under_way;

static void check(int result)
{
	if (result >= 0)
		return;
	fprintf(stderr, "nfs-client: %s\n", nfs_get_error(nfs));
	exit(1);
}

static void on_piece(int result, struct nfs_context *context, void *reply, void *unused)
{
	check(result == PIECE ? 0 : -1);
	under_way--;
}

static void wait_for(int most)
{
	while (under_way > most) {
		struct pollfd socket = { nfs_get_fd(nfs), nfs_which_events(nfs), 0 };
		poll(&socket, 1, 100);
		check(nfs_service(nfs, socket.revents));
	}
}

static void large_file(int writes, long pieces)
{
	struct nfsfh *file;
	check(nfs_open2(nfs, "/large", writes ? O_WRONLY | O_CREAT : O_RDONLY, 0644, &file));
	for (long at = 0; at < pieces * PIECE; at += PIECE, wait_for(AT_ONCE - 1)) {
		under_way++;
		check(writes ? nfs_pwrite_async(nfs, file, data, PIECE, at, on_piece, NULL) :
			       nfs_pread_async(nfs, file, data, PIECE, at, on_piece, NULL));
	}
	wait_for(0);
	if (writes)
		check(nfs_fsync(nfs, file));
	check(nfs_close(nfs, file));
}

static void small_files(long amount)
{
	for (long number = 0; number < amount; number++) {
		char name[32];
		struct nfsfh *file;
		snprintf(name, sizeof name, "/%ld", number);
		check(nfs_open2(nfs, name, O_WRONLY | O_CREAT, 0644, &file));
		check(nfs_pwrite(nfs, file, data, SMALL, 0));
		check(nfs_close(nfs, file));
	}
}

int main(int argc, char **argv)
{
	nfs = nfs_init_context();
	struct nfs_url *url = argc == 4 ? nfs_parse_url_dir(nfs, argv[1]) : NULL;
	check(url ? nfs_mount(nfs, url->server, url->path) : -1);
	struct timeval began, ended;
	gettimeofday(&began, NULL);
	if (!strcmp(argv[2], "small"))
		small_files(atol(argv[3]));
	else
		large_file(!strcmp(argv[2], "write"), atol(argv[3]));
	gettimeofday(&ended, NULL);
	printf("%f\n", ended.tv_sec - began.tv_sec + (ended.tv_usec - began.tv_usec) / 1e6);
	return 0;
}
