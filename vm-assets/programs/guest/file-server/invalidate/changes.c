#include "changes.h"

#include "../base/fanotify.h"
#include "../inodes/timeouts.h"
#include "invalidate.h"

/* These limits allow for a full queue, but stop a busy writer from keeping the watcher here for ever. */
enum { READ_BYTES = 64 << 10, MAX_READS = 128 };

/* Returns the node that a record names, if the host has cached it. `rest` receives what follows the handle. */
static struct node *node_in(const struct fanotify_event_info_fid *record, const char **rest)
{
	const struct file_handle *theirs = (const struct file_handle *)record->handle;
	struct handle handle = { .length = theirs->handle_bytes, .type = theirs->handle_type };
	uint64_t fsid;
	memcpy(&fsid, &record->fsid, sizeof fsid);
	struct filesystem *filesystem = filesystem_by_fsid(fsid);
	if (!filesystem || handle.length > sizeof handle.bytes)
		return NULL;
	memcpy(handle.bytes, theirs->f_handle, handle.length);
	*rest = (const char *)theirs->f_handle + handle.length;
	return node_by_handle(filesystem, &handle);
}

static void process_folder_event(struct node *folder, const char *text, uint64_t mask)
{
	/* An event on the folder itself may have changed who can search it. */
	if (!strcmp(text, ".")) {
		if (folder->search_access != SEARCH_RESTRICTED)
			invalidate_names_in(folder);
		invalidate_attributes(folder);
	} else if (mask & NAME_EVENTS) {
		const struct name *name = name_find(folder->id, text);
		if (name)
			invalidate_name(name);
		invalidate_contents(folder);
	}
}

static void process_event(const char *event, const struct fanotify_event_metadata *metadata)
{
	for (size_t at = metadata->metadata_len; at < metadata->event_len;) {
		const struct fanotify_event_info_fid *record = (const struct fanotify_event_info_fid *)(event + at);
		const char *name;
		struct node *node = node_in(record, &name);
		if (node && record->hdr.info_type == FAN_EVENT_INFO_TYPE_DFID_NAME)
			process_folder_event(node, name, metadata->mask);
		else if (node && metadata->mask & DATA_EVENTS)
			invalidate_contents(node);
		else if (node)
			invalidate_attributes(node);
		at += record->hdr.len;
	}
}

/* Queues invalidations for a buffer of events. Returns false if the kernel's queue has overflowed. */
static bool process_events(const char *buffer, size_t length)
{
	bool is_whole = true;
	pid_t ourselves = getpid();
	struct fanotify_event_metadata metadata;
	for (size_t at = 0; at < length; at += metadata.event_len) {
		memcpy(&metadata, buffer + at, sizeof metadata);
		is_whole &= !(metadata.mask & FAN_Q_OVERFLOW);
		if (metadata.pid == ourselves)
			continue;
		timeouts_note_change();
		pthread_mutex_lock(&tables);
		process_event(buffer + at, &metadata);
		pthread_mutex_unlock(&tables);
	}
	return is_whole;
}

void process_file_events(void)
{
	static _Alignas(8) char buffer[READ_BYTES];
	for (int reads = 0; reads < MAX_READS; reads++) {
		ssize_t length = read_events(buffer, sizeof buffer);
		if (length < 0 && errno == EAGAIN)
			return;
		if (length < 0 || !process_events(buffer, length))
			mark_datasets_stale("");
	}
}
