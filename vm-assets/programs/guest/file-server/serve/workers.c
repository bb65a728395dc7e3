#include "workers.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>

#include "../../../shared/clock.h"
#include "../base/caller.h"
#include "../base/port.h"
#include "dispatch.h"

/* A program's next request usually follows at once, so one worker spins this long before it sleeps. */
enum { WATCH_MICROSECONDS = 200 };
enum { QUICK_BYTES = 32 << 10 };

static pthread_mutex_t queues = PTHREAD_MUTEX_INITIALIZER;
/* Serializes reads of the port, since concurrent readers can see a false end of file. */
static pthread_mutex_t reading_port = PTHREAD_MUTEX_INITIALIZER;
static int wake_ups, more_work;
static _Atomic unsigned sleeping_workers, all_workers = 1;
static atomic_flag someone_watches = ATOMIC_FLAG_INIT;

static bool has_requests(void)
{
	return server.channel->taken != server.channel->submitted;
}

/* Takes the next submitted request. Returns its slot's number, or -1. */
static int take_slot(void)
{
	struct channel *channel = server.channel;
	int number = -1;
	pthread_mutex_lock(&queues);
	if (has_requests()) {
		number = channel->submissions[channel->taken % MAX_SLOTS] % MAX_SLOTS;
		channel->taken++;
	}
	pthread_mutex_unlock(&queues);
	return number;
}

static char *buffer_at(uint32_t at, uint32_t length)
{
	if (at < CHANNEL_HEADER_BYTES || at % 8 || (uint64_t)at + length > server.channel_bytes) {
		errno = EFAULT;
		die("find a request");
	}
	return (char *)server.channel + at;
}

static struct exchange exchange_in(const struct slot *slot)
{
	size_t room = slot->reply_room > MIN_REPLY_ROOM ? slot->reply_room : MIN_REPLY_ROOM;
	return (struct exchange){
		.request = buffer_at(slot->request_at, slot->request_length),
		.request_length = slot->request_length,
		.reply = buffer_at(slot->reply_at, room),
		.reply_room = room,
		.groups = slot->groups,
		.group_count = slot->group_count < MAX_GROUPS ? slot->group_count : MAX_GROUPS,
	};
}

static void complete(unsigned number, const struct exchange *exchange)
{
	struct channel *channel = server.channel;
	channel->facts[number] = exchange->facts;
	pthread_mutex_lock(&queues);
	channel->completions[channel->completed % MAX_SLOTS] = (struct completion){ number, exchange->reply_length };
	channel->completed++;
	pthread_mutex_unlock(&queues);
	if (channel->relay_sleeps)
		wake_relay();
}

static void *work(void *unused);

/* Starts a worker if none is idle, so that requests that wait on a slow or suspended pool never block the next. */
static void ensure_idle_worker(void)
{
	if (sleeping_workers || all_workers > MAX_SLOTS)
		return;
	all_workers++;
	sleeping_workers++;
	start_thread(work);
}

static void serve(unsigned number, bool was_woken)
{
	struct exchange exchange = exchange_in(&server.channel->slots[number]);
	bool is_quick = exchange.request_length + exchange.reply_room <= QUICK_BYTES;
	ensure_idle_worker();
	/* One wake-up can stand for several requests. */
	if (was_woken && has_requests())
		eventfd_write(more_work, 1);
	if (!is_quick)
		server.channel->alert_workers--;
	dispatch(&exchange);
	if (!is_quick)
		server.channel->alert_workers++;
	complete(number, &exchange);
}

static bool watch_for_request(void)
{
	if (atomic_flag_test_and_set(&someone_watches))
		return false;
	int64_t deadline = microseconds_now() + WATCH_MICROSECONDS;
	bool has_arrived;
	do
		has_arrived = has_requests();
	while (!has_arrived && microseconds_now() < deadline);
	atomic_flag_clear(&someone_watches);
	return has_arrived;
}

static void serve_until_quiet(void)
{
	bool was_woken = true;
	do {
		server.channel->alert_workers++;
		do {
			for (int number; (number = take_slot()) >= 0; was_woken = false)
				serve(number, was_woken);
		} while (watch_for_request());
		server.channel->alert_workers--;
		/* The relay may have skipped a wake-up because this worker was still alert. */
	} while (has_requests());
}

static void sleep_until_woken(void)
{
	struct epoll_event event;
	while (epoll_wait(wake_ups, &event, 1, -1) != 1) {
	}
	/* The relay has disconnected, so the mount is gone. */
	if (event.events & EPOLLHUP)
		exit(0);
	if (event.data.fd != server.port)
		return;
	char bytes[256];
	pthread_mutex_lock(&reading_port);
	/* A read returns one of the driver's buffers, however little is in it. */
	while (read(server.port, bytes, sizeof bytes) > 0) {
	}
	pthread_mutex_unlock(&reading_port);
}

static void *work(void *unused)
{
	caller_begin_thread();
	for (;;) {
		sleep_until_woken();
		sleeping_workers--;
		serve_until_quiet();
		sleeping_workers++;
	}
	return NULL;
}

static void wake_on(int fd)
{
	struct epoll_event event = { .events = EPOLLIN | EPOLLET, .data.fd = fd };
	if (epoll_ctl(wake_ups, EPOLL_CTL_ADD, fd, &event))
		die("watch for requests");
}

void work_for_ever(void)
{
	wake_ups = epoll_create1(EPOLL_CLOEXEC);
	more_work = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	wake_on(server.port);
	wake_on(more_work);
	sleeping_workers = 1;
	work(NULL);
	abort();
}
