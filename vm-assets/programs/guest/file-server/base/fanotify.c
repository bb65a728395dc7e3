#include "fanotify.h"

#include "caller.h"

static int events;

int fanotify_begin(void)
{
	unsigned flags = FAN_CLOEXEC | FAN_NONBLOCK | FAN_UNLIMITED_MARKS | FAN_REPORT_DFID_NAME_TARGET;
	events = fanotify_init(flags, O_RDONLY);
	if (events < 0)
		die("watch for changes");
	return events;
}

bool watch_changes_in(int folder)
{
	uint64_t mask = NAME_EVENTS | DATA_EVENTS | FAN_ATTRIB | FAN_ONDIR;
	enum privileges before = set_privileges(ALL_PRIVILEGES);
	int status = fanotify_mark(events, FAN_MARK_ADD | FAN_MARK_FILESYSTEM, mask, folder, ".");
	set_privileges(before);
	return status == 0;
}

ssize_t read_events(void *buffer, size_t size)
{
	return read(events, buffer, size);
}
