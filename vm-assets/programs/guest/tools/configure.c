/*
 * configure HOST_ID MOUNT_ROOT SECONDS makes a booted guest this install's own. Its input is 64 random bytes.
 *
 * It is one program and no script, because every start waits for it.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/random.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* Rekeys the kernel's generator, so that a resumed guest does not repeat its random numbers. */
static void reseed(void)
{
	struct {
		int bits, length;
		char bytes[64];
	} seed = { 512, 64, { 0 } };
	int generator = open("/dev/random", O_WRONLY);
	if (fread(seed.bytes, sizeof seed.bytes, 1, stdin) != 1 || ioctl(generator, RNDADDENTROPY, &seed) ||
	    ioctl(generator, RNDRESEEDCRNG))
		err(1, "reseeding");
}

static void write_file(const char *path, const void *data, ssize_t length)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
	if (fd < 0 || write(fd, data, length) != length || close(fd))
		err(1, "%s", path);
}

static void name_this_run(void)
{
	char id[64];
	ssize_t length = read(open("/proc/sys/kernel/random/uuid", O_RDONLY), id, sizeof id);
	if (length <= 0)
		err(1, "making an id");
	write_file("/run/run-id", id, length);
}

static void set_host_id(const char *text)
{
	uint32_t id = strtoul(text, NULL, 10);
	write_file("/sys/module/spl/parameters/spl_hostid", text, strlen(text));
	write_file("/etc/hostid", &id, sizeof id);
}

static void make_folders(const char *path)
{
	for (const char *end = path; *end;) {
		end = strchrnul(end + 1, '/');
		char *folder = strndup(path, end - path);
		if (mkdir(folder, 0755) && errno != EEXIST)
			err(1, "%s", folder);
		free(folder);
	}
}

/* The mount root is full on purpose: a write that misses its dataset must fail, not land in memory and be lost. */
static void mount_full_root(const char *path)
{
	make_folders(path);
	if (mount("mount-root", path, "tmpfs", 0, "size=4k,mode=755"))
		err(1, "%s", path);
	int filler = open(path, O_TMPFILE | O_WRONLY, 0600);
	pid_t holder = filler < 0 || write(filler, "\n", 1) != 1 ? -1 : fork();
	if (holder < 0)
		err(1, "filling %s", path);
	if (holder)
		return;
	/* The nameless file lasts as long as this process, which leaves the command's group before it lets its pipes go. */
	setsid();
	close_range(0, filler - 1, 0);
	for (;;)
		pause();
}

int main(int argc, char **argv)
{
	if (argc != 4)
		errx(2, "usage: configure HOST_ID MOUNT_ROOT SECONDS");
	reseed();
	name_this_run();
	if (clock_settime(CLOCK_REALTIME, &(struct timespec){ .tv_sec = atoll(argv[3]) }))
		err(1, "setting the clock");
	set_host_id(argv[1]);
	mount_full_root(argv[2]);
	return 0;
}
