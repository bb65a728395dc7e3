#include "watcher.h"

#include <poll.h>
#include <sys/socket.h>

#include "../base/caller.h"
#include "../base/fanotify.h"
#include "../base/mount-table.h"
#include "../base/recheck-queue.h"
#include "../inodes/timeouts.h"
#include "changes.h"
#include "control.h"
#include "invalidate.h"

/* The server's own writes raise events too, so events are read in batches. */
enum { BATCH_MILLISECONDS = 10 };

static int wake_ups, changes, mount_changes, control;
static struct mount_table mounts;

static void recheck(uint64_t folder_id, const char *text)
{
	const struct node *folder = node_by_id(folder_id);
	const struct name *name = name_find(folder_id, text);
	if (name)
		invalidate_name(name);
	else if (folder && !*text)
		invalidate_names_in(folder);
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

/* Invalidates every folder with this name. Matching by name alone needs no I/O on a pool that may be suspended. */
static void invalidate_folders_named(const char *text)
{
	timeouts_note_change();
	pthread_mutex_lock(&tables);
	for (const struct name *name = next_name(NULL); name; name = next_name(name))
		if (S_ISDIR(name->node->type) && !strcmp(name->text, text))
			invalidate_name(name);
	pthread_mutex_unlock(&tables);
}

static void process_mount_changes(void)
{
	struct mount_table now = mount_table_read();
	for (size_t index = 0; index < now.count; index++) {
		const struct dataset_mount *mount = &now.mounts[index];
		if (is_served(mount->path) && !has_mount(&mounts, mount))
			invalidate_folders_named(strrchr(mount->path, '/') + 1);
	}
	mount_table_free(&mounts);
	mounts = now;
	mark_remounted_stale();
}

/* Invalidates each dataset's top folder and its .zfs, since a property can show or hide .zfs without an event. */
static void invalidate_top_folders(void)
{
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each)) {
		struct node *top = each->dataset ? NULL : node_by_handle(each, &each->root_handle);
		const struct name *name = top ? name_find(top->id, ".zfs") : NULL;
		if (top)
			invalidate_contents(top);
		if (name)
			invalidate_name(name);
	}
}

static void catch_up(bool mounts_changed)
{
	clear_wake_ups();
	process_file_events();
	if (mounts_changed)
		process_mount_changes();
	pthread_mutex_lock(&tables);
	drain_rechecks(recheck);
	invalidate_stale_filesystems();
	invalidate_surplus_names(name_limit());
	pthread_mutex_unlock(&tables);
	send_invalidations();
}

static void run_command(int client)
{
	struct command command;
	if (!read_command(client, &command))
		return;
	if (command.verb == REREAD)
		mark_datasets_stale(command.dataset);
	if (command.verb != RELEASE) {
		pthread_mutex_lock(&tables);
		invalidate_top_folders();
		invalidate_unsettled_files();
		pthread_mutex_unlock(&tables);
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
			run_command(client);
			close(client);
		}
	}
	return NULL;
}

void watcher_prepare(int control_socket)
{
	control = control_socket;
	changes = fanotify_begin();
	mount_changes = mount_table_watch();
	mounts = mount_table_read();
	wake_ups = recheck_queue_begin();
	if (wake_ups < 0 || mount_changes < 0)
		die("prepare the watcher");
}

void watcher_start(void)
{
	start_thread(watch);
}
