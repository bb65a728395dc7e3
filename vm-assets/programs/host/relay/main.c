/*
 * The relay passes the FUSE requests of one mount on a Linux host to the guest's file server.
 *
 * Usage: poolbar-relay MAX_TRANSFER OFFSET,... [FUSERMOUNT OPTIONS FOLDER]
 *
 * Descriptor 3 is the serial port's socket, and 4 is the shared memory, in which the offsets locate this mount's units.
 * Without FUSERMOUNT, descriptor 5 is a FUSE device that is mounted already.
 *
 * On SIGUSR1 the relay logs how many requests of each FUSE opcode have reached the guest.
 *
 * The relay exits on any error. The kernel then fails every request, so no program hangs.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "../../shared/clock.h"
#include "kernel/mount.h"
#include "kernel/notices.h"
#include "known/absences.h"
#include "known/attributes.h"
#include "read-ahead.h"
#include "replies.h"
#include "requests.h"
#include "slots.h"

enum { PORT = 3, MEMORY = 4, MOUNTED_DEVICE = 5 };
enum { MAX_UNITS = 64 };
/*
 * A wake-up takes longer than most requests do, so the relay spins this long for a reply before it sleeps. An emulated
 * guest takes over a millisecond to make a file.
 */
enum { WATCH_MICROSECONDS = 3000 };
/* A stream's replies can wait, so the relay looks for them at this interval, and spares the guest the wake-ups. */
enum { NAP_MICROSECONDS = 200 };
/* The worker that should come for a request may be stuck in another, so the server is woken anyway after this long. */
enum { OVERDUE_MICROSECONDS = 500, STREAM_OVERDUE_MICROSECONDS = 2500 };
/* A stream's queue calls up to this many workers. */
enum { STREAM_WORKERS = 2 };
/* QEMU drops memory barriers when it emulates a single processor, so a wake-up can be missed. */
enum { RECHECK_MICROSECONDS = 100000 };

static struct relay relay;
static sem_t notices_arrived;
static bool has_several_processors;
static volatile sig_atomic_t are_counts_wanted;
/* How many submissions the server has been woken for, and how many it had taken at the last look. */
static uint32_t announced, taken;
/* Since when the others have waited for a worker. Zero if none waits. */
static int64_t unannounced_since;

static _Noreturn void die(const char *why)
{
	fprintf(stderr, "relay: %s\n", why);
	_exit(1);
}

static char *map_units(char *offsets, size_t *size)
{
	char *memory = mmap(NULL, MAX_UNITS * UNIT_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (memory == MAP_FAILED)
		die(strerror(errno));
	*size = 0;
	for (char *offset; (offset = strsep(&offsets, ",")) && *size < MAX_UNITS * UNIT_BYTES; *size += UNIT_BYTES) {
		int access = PROT_READ | PROT_WRITE;
		if (mmap(memory + *size, UNIT_BYTES, access, MAP_SHARED | MAP_FIXED, MEMORY, atoll(offset)) == MAP_FAILED)
			die(strerror(errno));
	}
	close(MEMORY);
	return memory;
}

static void *deliver_notice_batches(void *unused)
{
	for (;;) {
		if (sem_wait(&notices_arrived))
			continue;
		uint32_t done = relay.channel->notice_batches_sent;
		if (!deliver_notices(relay.fuse, relay.channel))
			die("the file server sent a bad notice");
		relay.channel->notice_batches_done = done;
	}
	return NULL;
}

static void look_for_notices(void)
{
	static uint32_t seen;
	uint32_t sent = relay.channel->notice_batches_sent;
	if (sent == seen)
		return;
	seen = sent;
	/* What the relay knows goes first, or the kernel could get a stale answer right after the invalidation. */
	drop_read_ahead(&relay);
	forget_absences(&relay);
	forget_attributes(&relay);
	sem_post(&notices_arrived);
}

/* Whether a worker will come without being woken. Those that are busy with a stream take its next reads too. */
static bool is_worker_coming(int64_t waited)
{
	uint32_t busy = taken - relay.channel->completed, queued = relay.submitted - taken;
	if (relay.pace == STREAMING && (busy >= STREAM_WORKERS || busy >= queued))
		return waited < STREAM_OVERDUE_MICROSECONDS;
	return relay.channel->alert_workers && waited < OVERDUE_MICROSECONDS;
}

static void wake_server_if_needed(int64_t now)
{
	uint32_t taken_before = taken;
	taken = relay.channel->taken;
	if (announced == relay.submitted || taken == relay.submitted) {
		announced = relay.submitted;
		unannounced_since = 0;
		return;
	}
	if (!unannounced_since || (relay.pace == STREAMING && taken != taken_before))
		unannounced_since = now;
	if (is_worker_coming(now - unannounced_since))
		return;
	/* A full socket already holds a wake-up. */
	char byte = WAKE_UP;
	if (send(PORT, &byte, 1, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 && errno != EAGAIN)
		die("the virtual machine is gone");
	announced = relay.submitted;
	unannounced_since = 0;
}

static void drain_port(void)
{
	char bytes[256];
	ssize_t count = recv(PORT, bytes, sizeof bytes, MSG_DONTWAIT);
	if (count == 0 || (count < 0 && errno != EAGAIN))
		die("the virtual machine is gone");
	if (count > 0 && memchr(bytes, SERVER_ENDED, count))
		die("the file server has ended");
}

/* Waits for a request or a wake-up. The limit counts only while a reply is due. */
static void wait_at_most(long microseconds)
{
	struct pollfd watched[] = { { PORT, POLLIN, 0 }, { relay.fuse, can_take_request(&relay) ? POLLIN : 0, 0 } };
	struct timespec limit = { 0, 1000 * microseconds };
	if (relay.channel->completed == relay.completed)
		ppoll(watched, 2, relay.outstanding ? &limit : NULL, NULL);
	if (watched[1].revents & POLLERR)
		_exit(0);
	if (watched[0].revents)
		drain_port();
}

static void sleep_until_needed(void)
{
	relay.channel->relay_sleeps = 1;
	wait_at_most(unannounced_since ? OVERDUE_MICROSECONDS : RECHECK_MICROSECONDS);
	relay.channel->relay_sleeps = 0;
}

static void ask_for_counts(int signal_number)
{
	are_counts_wanted = true;
}

static void log_counts(void)
{
	are_counts_wanted = false;
	fputs("relay: requests by opcode:", stderr);
	for (unsigned opcode = 0; opcode < COUNTED_OPCODES; opcode++)
		if (relay.counts[opcode])
			fprintf(stderr, " %u=%u", opcode, relay.counts[opcode]);
	fputs(".\n", stderr);
}

static _Noreturn void relay_for_ever(void)
{
	int64_t watch_until = 0;
	for (;;) {
		enum progress replies = deliver_replies(&relay);
		if (replies == BROKEN)
			die("the file server sent a bad reply");
		enum progress requests = take_request(&relay);
		if (requests == UNMOUNTED)
			_exit(0);
		if (requests == BROKEN)
			die("the FUSE device can't be read");

		int64_t now = microseconds_now();
		wake_server_if_needed(now);
		look_for_notices();
		if (are_counts_wanted)
			log_counts();
		bool is_reply_near = relay.outstanding && now < watch_until;
		if (replies == PROGRESSED || requests == PROGRESSED)
			watch_until = now + WATCH_MICROSECONDS;
		else if (is_reply_near && relay.pace == STREAMING)
			wait_at_most(NAP_MICROSECONDS);
		else if (is_reply_near && relay.pace == QUICK && has_several_processors)
			sched_yield();
		else
			sleep_until_needed();
	}
}

int main(int argc, char **argv)
{
	if (argc != 3 && argc != 6)
		die("usage: poolbar-relay MAX_TRANSFER OFFSET,... [FUSERMOUNT OPTIONS FOLDER]");
	/* At logout, programs still save files after the signal. The relay ends only with its mount or with QEMU. */
	signal(SIGTERM, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	signal(SIGUSR1, ask_for_counts);
	size_t size;
	char *memory = map_units(argv[2], &size);
	if (((struct channel *)memory)->version != CHANNEL_VERSION)
		die("the guest is of another version; \"poolbar stop\" ends it");
	int fuse = argc == 6 ? mount_with_fusermount(argv[3], argv[4], argv[5]) : MOUNTED_DEVICE;
	if (fuse < 0)
		return 1;
	if (fcntl(fuse, F_SETFL, O_NONBLOCK) || !relay_begin(&relay, fuse, memory, size, atol(argv[1])))
		die("no room for a request");

	cpu_set_t processors;
	has_several_processors = !sched_getaffinity(0, sizeof processors, &processors) && CPU_COUNT(&processors) > 1;
	pthread_t notifier;
	sem_init(&notices_arrived, 0, 0);
	if (pthread_create(&notifier, NULL, deliver_notice_batches, NULL))
		die("no thread for notices");
	relay_for_ever();
}
