#include "recheck-queue.h"

#include <sys/eventfd.h>
#include <utlist.h>

#include "server.h"

struct entry {
	uint64_t folder_id;
	struct entry *next;
	char name[];
};

static int wake_ups;
static struct entry *queue;
static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;

int recheck_queue_begin(void)
{
	wake_ups = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	return wake_ups;
}

void wake_watcher(void)
{
	eventfd_write(wake_ups, 1);
}

void clear_wake_ups(void)
{
	eventfd_t count;
	eventfd_read(wake_ups, &count);
}

void queue_name_recheck(uint64_t folder_id, const char *name)
{
	struct entry *entry = allocated(malloc(sizeof *entry + strlen(name) + 1));
	entry->folder_id = folder_id;
	strcpy(entry->name, name);
	pthread_mutex_lock(&queue_lock);
	LL_PREPEND(queue, entry);
	pthread_mutex_unlock(&queue_lock);
	wake_watcher();
}

void queue_folder_recheck(uint64_t folder_id)
{
	queue_name_recheck(folder_id, "");
}

void drain_rechecks(void (*recheck)(uint64_t folder_id, const char *name))
{
	struct entry *entry, *following;
	pthread_mutex_lock(&queue_lock);
	LL_FOREACH_SAFE(queue, entry, following) {
		recheck(entry->folder_id, entry->name);
		free(entry);
	}
	queue = NULL;
	pthread_mutex_unlock(&queue_lock);
}
