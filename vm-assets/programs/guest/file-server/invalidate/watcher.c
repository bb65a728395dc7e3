#include "watcher.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/sysinfo.h>
#include <utlist.h>

#include "../base/caller.h"
#include "../base/mount-table.h"
#include "../inodes/timeouts.h"
#include "changes.h"
#include "control.h"
#include "invalidate.h"

/* Our own writes raise events too, so they are read in batches. */
enum { BATCH_MILLISECONDS = 10 };
enum { GUEST_BYTES_PER_NAME = 10 << 10, MAX_NAMES = 500000 };

struct doubt {
	uint64_t folder_id;
	struct doubt *next;
	/* Empty for all of the folder's names. */
	char name[];
};

static int wake_ups, changes, mount_changes, control;
static size_t limit;
static struct mount_table mounts;
static struct doubt *doubts;
static pthread_mutex_t doubts_lock = PTHREAD_MUTEX_INITIALIZER;

size_t name_limit(void)
{
	return limit;
}

void wake_watcher(void)
{
	eventfd_write(wake_ups, 1);
}

void doubt_name(uint64_t folder_id, const char *name)
{
	struct doubt *doubt = allocated(malloc(sizeof *doubt + strlen(name) + 1));
	doubt->folder_id = folder_id;
	strcpy(doubt->name, name);
	pthread_mutex_lock(&doubts_lock);
	LL_PREPEND(doubts, doubt);
	pthread_mutex_unlock(&doubts_lock);
	wake_watcher();
}

void doubt_node(uint64_t folder_id)
{
	doubt_name(folder_id, "");
}

static void mark_doubts(void)
{
	struct doubt *doubt, *following;
	pthread_mutex_lock(&doubts_lock);
	LL_FOREACH_SAFE(doubts, doubt, following) {
		const struct node *folder = node_by_id(doubt->folder_id);
		const struct name *name = name_find(doubt->folder_id, doubt->name);
		if (name)
			mark_name(name);
		else if (folder && !*doubt->name)
			mark_names_in(folder);
		free(doubt);
	}
	doubts = NULL;
	pthread_mutex_unlock(&doubts_lock);
}

static bool has_mount(const struct mount_table *table, const struct dataset_mount *wanted)
{
	for (size_t index = 0; index < table->count; index++)
		if (table->mounts[index].device == wanted->device && !strcmp(table->mounts[index].path, wanted->path))
			return true;
	return false;
}

static bool is_served(const char *path)
{
	size_t length = strlen(server.folder);
	return !strncmp(path, server.folder, length) && path[length] == '/';
}

/* Every folder of that name is checked again, which needs no look into a pool that may be suspended. */
static void mark_folders_named(const char *text)
{
	caching_note_change();
	pthread_mutex_lock(&tables);
	for (const struct name *name = next_name(NULL); name; name = next_name(name))
		if (S_ISDIR(name->node->type) && !strcmp(name->text, text))
			mark_name(name);
	pthread_mutex_unlock(&tables);
}

static void mark_mount_changes(void)
{
	struct mount_table now = mount_table_read();
	for (size_t index = 0; index < now.count; index++) {
		const struct dataset_mount *mount = &now.mounts[index];
		if (is_served(mount->path) && !has_mount(&mounts, mount))
			mark_folders_named(strrchr(mount->path, '/') + 1);
	}
	mount_table_free(&mounts);
	mounts = now;
	doubt_remounted();
}

/* A property can show or hide .zfs, without any event. */
static void mark_top_folders(void)
{
	pthread_mutex_lock(&tables);
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each)) {
		struct node *top = each->dataset ? NULL : node_by_handle(each, &each->root_handle);
		const struct name *name = top ? name_find(top->id, ".zfs") : NULL;
		if (top)
			mark_contents(top);
		if (name)
			mark_name(name);
	}
	pthread_mutex_unlock(&tables);
}

static void catch_up(bool mounts_changed)
{
	eventfd_t count;
	eventfd_read(wake_ups, &count);
	mark_changes();
	if (mounts_changed)
		mark_mount_changes();
	pthread_mutex_lock(&tables);
	mark_doubts();
	mark_doubted_filesystems();
	mark_surplus_names(limit);
	pthread_mutex_unlock(&tables);
	forget_marked();
}

static void obey(int client)
{
	struct command command;
	if (!read_command(client, &command))
		return;
	if (command.verb == REREAD)
		doubt_datasets(command.dataset);
	if (command.verb != RELEASE) {
		mark_top_folders();
		catch_up(true);
	}
	descriptors_close_idle();
	confirm_command(client);
}

static void *watch(void *unused)
{
	caller_begin_thread();
	bool is_pausing = false;
	for (;;) {
		struct pollfd sources[] = {
			{ is_pausing ? -1 : changes, POLLIN, 0 },
			{ mount_changes, POLLPRI, 0 },
			{ control, POLLIN, 0 },
			{ wake_ups, POLLIN, 0 },
		};
		int ready = poll(sources, 4, is_pausing ? BATCH_MILLISECONDS : -1);
		is_pausing = sources[0].revents;
		if (ready > 0)
			catch_up(sources[1].revents);
		int client = sources[2].revents ? accept4(control, NULL, NULL, SOCK_CLOEXEC) : -1;
		if (client >= 0) {
			obey(client);
			close(client);
		}
	}
	return NULL;
}

void watcher_prepare(int control_socket)
{
	struct sysinfo guest;
	control = control_socket;
	changes = changes_begin();
	mount_changes = mount_table_watch();
	mounts = mount_table_read();
	wake_ups = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (wake_ups < 0 || mount_changes < 0 || sysinfo(&guest))
		die("prepare the watcher");
	limit = guest.totalram * guest.mem_unit / GUEST_BYTES_PER_NAME;
	if (limit > MAX_NAMES)
		limit = MAX_NAMES;
}

void watcher_start(void)
{
	start_thread(watch);
}
