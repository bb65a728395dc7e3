#include "descriptors.h"

#include <utlist.h>

enum { SWEEP_MICROSECONDS = 20000 };

static struct descriptor *idle;
static pthread_cond_t became_idle = PTHREAD_COND_INITIALIZER;
/* Serializes sweeps, so that no idle descriptor is still open when `descriptors_close_idle` returns. */
static pthread_mutex_t closing = PTHREAD_MUTEX_INITIALIZER;

struct descriptor *descriptor_share(struct descriptor *descriptor)
{
	if (descriptor && descriptor->users++ == 0)
		DL_DELETE(idle, descriptor);
	return descriptor;
}

struct descriptor *descriptor_adopt(struct descriptor **home, int fd)
{
	struct descriptor *descriptor = allocated(calloc(1, sizeof *descriptor));
	descriptor->fd = fd;
	descriptor->users = 1;
	if (home && !*home) {
		descriptor->home = home;
		*home = descriptor;
	}
	return descriptor;
}

void descriptor_release_locked(struct descriptor *descriptor)
{
	if (--descriptor->users)
		return;
	descriptor->used_lately = true;
	if (!idle)
		pthread_cond_signal(&became_idle);
	DL_APPEND(idle, descriptor);
}

void descriptor_release(struct descriptor *descriptor)
{
	pthread_mutex_lock(&tables);
	descriptor_release_locked(descriptor);
	pthread_mutex_unlock(&tables);
}

static void sweep(bool spare_recent)
{
	struct descriptor *expired = NULL, *descriptor, *following;
	pthread_mutex_lock(&closing);
	pthread_mutex_lock(&tables);
	DL_FOREACH_SAFE(idle, descriptor, following) {
		if (spare_recent && descriptor->used_lately) {
			descriptor->used_lately = false;
			continue;
		}
		DL_DELETE(idle, descriptor);
		if (descriptor->home)
			*descriptor->home = NULL;
		DL_APPEND(expired, descriptor);
	}
	pthread_mutex_unlock(&tables);
	DL_FOREACH_SAFE(expired, descriptor, following) {
		close(descriptor->fd);
		free(descriptor);
	}
	pthread_mutex_unlock(&closing);
}

void descriptors_close_idle(void)
{
	sweep(false);
}

static void *sweep_for_ever(void *unused)
{
	for (;;) {
		pthread_mutex_lock(&tables);
		while (!idle)
			pthread_cond_wait(&became_idle, &tables);
		pthread_mutex_unlock(&tables);
		usleep(SWEEP_MICROSECONDS);
		sweep(true);
	}
	return NULL;
}

void descriptors_begin(void)
{
	start_thread(sweep_for_ever);
}
