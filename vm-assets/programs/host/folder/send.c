#include "send.h"

#include <limits.h>

#include "../../shared/folder/attributes.h"
#include "read/apple-double.h"
#include "read/source.h"
#include "steps.h"

enum { READ_TRIES = 3 };
/* About what ZFS needs for an entry, apart from its data. */
enum { ENTRY_BYTES = 1024 };

static const struct plan *plan;
static struct tree *folder, *copy;
/* The folders whose entries change in the copy, which moves their times. */
static bool *is_disturbed;
static struct buffer attributes;

static bool is_removed(const struct plan *plan, uint32_t earlier)
{
	return plan->to[earlier] == NONE && !(at(plan->copy, earlier)->flags & ABSENT);
}

static bool is_kept_half_written(const struct plan *plan, uint32_t index)
{
	const struct entry *entry = at(plan->folder, index);
	return entry->flags & KEPT && entry->leader == index && type_of(plan->folder, index) == S_IFREG &&
	       at(plan->copy, plan->from[index])->flags & TOUCHED;
}

bool report_plan(const struct plan *plan)
{
	uint64_t files = 0, bytes = 0, new_bytes = 0, read_bytes = 0, added = 0, changed = 0, moved = 0, removed = 0;
	for (uint32_t index = 0; index < size_of(plan->folder); index++) {
		const struct entry *entry = at(plan->folder, index);
		if (entry->flags & ABSENT)
			continue;
		bool is_new = plan->from[index] == NONE, is_read = needs_reading(plan, index);
		uint64_t room = entry->facts.room, earlier_room = is_new ? 0 : at(plan->copy, plan->from[index])->facts.size;
		files += type_of(plan->folder, index) != S_IFDIR && !(entry->flags & SIDECAR);
		bytes += entry->leader == index ? room : 0;
		read_bytes += is_read ? room : 0;
		new_bytes += (is_read && room > earlier_room ? room - earlier_room : 0) + (is_new ? ENTRY_BYTES : 0);
		added += is_new;
		changed += !is_new && (is_read || is_kept_half_written(plan, index));
		moved += is_moved(plan, index);
	}
	for (uint32_t earlier = 1; earlier < size_of(plan->copy); earlier++)
		removed += is_removed(plan, earlier);
	report_number("files", files);
	report_number("bytes", bytes);
	report_number("newBytes", new_bytes);
	report_number("readBytes", read_bytes);
	report_number("added", added);
	report_number("changed", changed);
	report_number("moved", moved);
	report_number("removed", removed);
	report_number("earlierFiles", plan->earlier_files);
	report_number("lostFiles", plan->lost_files);
	return added + changed + moved + removed > 0;
}

/* Children go before their folders, so each is still at its old path. */
static void remove_and_hold(void)
{
	for (uint32_t earlier = size_of(copy) - 1; earlier > TOP; earlier--) {
		uint32_t parent = at(copy, earlier)->parent, index = plan->to[earlier];
		if (index == NONE ? !is_removed(plan, earlier) : !is_moved(plan, index))
			continue;
		put_way_to(copy, parent);
		put_step(index == NONE ? REMOVE : HOLD, name_of(copy, earlier), index);
		if (plan->to[parent] != NONE)
			is_disturbed[plan->to[parent]] = true;
	}
	put_way_to(copy, TOP);
}

static void put_step_on(enum verb verb, uint32_t index, uint64_t number)
{
	put_way_to(folder, at(folder, index)->parent);
	put_step(verb, name_of(folder, index), number);
	is_disturbed[at(folder, index)->parent] |= verb != UPDATE;
}

/* Leaves an entry that can't be read as the last snapshot has it, or takes it out. `is_begun` says that it is open. */
static void give_up(uint32_t index, bool is_begun)
{
	uint32_t earlier = plan->from[index], flags = earlier == NONE ? 0 : at(copy, earlier)->flags;
	bool is_spoiled = type_of(folder, index) == S_IFREG && (is_begun || flags & TOUCHED);
	if (!has_earlier_copy(plan, index) || (is_spoiled && flags & NOT_IN_SNAPSHOT)) {
		if (earlier != NONE || is_begun)
			put_step_on(REMOVE, index, 0);
		at(folder, index)->flags = ABSENT;
		return;
	}
	if (is_spoiled) {
		put_step_on(UPDATE, index, 0);
		const char *path = path_of(copy, earlier, NULL);
		put_step_with(REVERT, "", 0, NULL, path, strlen(path) + 1);
	}
	keep_earlier_copy(plan, index);
	at(folder, index)->flags |= DOUBTFUL;
}

/* One that has gone or become another kind since the scan is no error. The next run sees what is there. */
static void fail_to_read(uint32_t index, bool is_begun)
{
	bool is_gone = errno == ENOENT || errno == ENOTDIR || errno == ELOOP || errno == ENXIO || errno == EINVAL;
	if (!is_gone)
		report_unreadable(path_of(folder, index, NULL));
	give_up(index, is_begun);
}

static bool read_own_attributes(int fd)
{
	attributes.length = 0;
	return source.has_sidecars || read_attributes(fd, &attributes);
}

static void put_finish(enum verb verb, uint32_t index, uint64_t number)
{
	put_step_with(verb, "", number, &at(folder, index)->facts.metadata, attributes.bytes, attributes.length);
}

static void begin_file(uint32_t index, bool is_begun)
{
	put_step_on(is_begun || plan->from[index] != NONE ? UPDATE : CREATE, index, at(folder, index)->facts.metadata.mode);
}

static bool describe_file(int fd, struct facts *facts)
{
	struct stat status;
	if (fstat(fd, &status))
		return false;
	*facts = facts_of(&status);
	errno = ENOENT;
	return S_ISREG(status.st_mode);
}

static void send_open_file(uint32_t index, int fd)
{
	struct entry *entry = at(folder, index);
	struct facts before, after;
	for (int tries = 0; tries < READ_TRIES; tries++) {
		int64_t now = nanoseconds_now();
		if (!describe_file(fd, &before) || !read_own_attributes(fd))
			return fail_to_read(index, tries > 0);
		begin_file(index, tries > 0);
		if (!put_data(fd, 0, before.size, before.room < before.size) || !describe_file(fd, &after))
			return fail_to_read(index, true);
		put_step_with(FINISH, "", before.size, &before.metadata, attributes.bytes, attributes.length);
		bool is_sure = is_untouched(&before, &after) && !is_recent(&before, now);
		entry->flags = (entry->flags & ~DOUBTFUL) | (is_sure ? 0 : DOUBTFUL);
		if (is_untouched(&before, &after))
			break;
	}
	entry->facts = before;
	/* A sync client moves the ctime by itself, so that alone is not told. */
	if (!has_same_size_and_time(&before, &after))
		report("changing", "", path_of(folder, index, NULL));
}

static void send_sidecar(uint32_t index, int owner)
{
	static struct buffer contents;
	if (!read_attributes(owner, &attributes) || !pack_apple_double(&attributes, &contents))
		return fail_to_read(index, false);
	begin_file(index, false);
	for (size_t offset = 0; offset < contents.length; offset += MAX_DATA_BYTES) {
		size_t left = contents.length - offset;
		put_step_with(DATA, "", offset, NULL, contents.bytes + offset, left < MAX_DATA_BYTES ? left : MAX_DATA_BYTES);
	}
	attributes.length = 0;
	put_finish(FINISH, index, contents.length);
}

static void send_file(uint32_t index)
{
	bool is_sidecar = at(folder, index)->flags & SIDECAR;
	int fd = open_entry(folder, at(folder, index)->parent, name_of(folder, index) + (is_sidecar ? strlen("._") : 0));
	if (fd < 0)
		return fail_to_read(index, false);
	(is_sidecar ? send_sidecar : send_open_file)(index, fd);
	close(fd);
}

static void send_symlink_or_pipe(uint32_t index)
{
	uint32_t parent = at(folder, index)->parent;
	bool is_pipe = type_of(folder, index) == S_IFIFO;
	char target[PATH_MAX + 1] = "";
	int fd = is_pipe ? -1 : reach_folder(folder, parent);
	if (!is_pipe && (fd < 0 || readlinkat(fd, name_of(folder, index), target, PATH_MAX) <= 0))
		return fail_to_read(index, false);
	put_way_to(folder, parent);
	put_step_with(is_pipe ? PIPE : SYMLINK, name_of(folder, index), 0, &at(folder, index)->facts.metadata, target,
		      strlen(target) + 1);
	is_disturbed[parent] = true;
}

static void send_link(uint32_t index)
{
	uint32_t leader = at(folder, index)->leader;
	if (at(folder, leader)->flags & ABSENT) {
		if (plan->from[index] != NONE)
			put_step_on(REMOVE, index, 0);
		at(folder, index)->flags = ABSENT;
		report("changing", "", path_of(folder, index, NULL));
	} else if (plan->from[index] == NONE) {
		put_step_on(SHARE, leader, index);
		put_step_on(PLACE, index, index);
	}
}

static void send_entry(uint32_t index)
{
	uint32_t type = type_of(folder, index);
	if (is_moved(plan, index))
		put_step_on(PLACE, index, index);
	if (at(folder, index)->leader != index)
		send_link(index);
	else if (type == S_IFDIR && plan->from[index] == NONE)
		put_step_on(MAKE_FOLDER, index, at(folder, index)->facts.metadata.mode);
	else if (is_kept_half_written(plan, index))
		give_up(index, false);
	else if (type != S_IFDIR && needs_reading(plan, index))
		(type == S_IFREG ? send_file : send_symlink_or_pipe)(index);
}

static void finish_folder(uint32_t index)
{
	bool has_attributes = false;
	if (needs_reading(plan, index)) {
		int fd = reach_folder(folder, index);
		has_attributes = fd >= 0 && read_own_attributes(fd);
		if (!has_attributes && fd >= 0)
			report_unreadable(path_of(folder, index, NULL));
		at(folder, index)->flags |= has_attributes ? 0 : DOUBTFUL;
	} else if (!is_disturbed[index]) {
		return;
	}
	attributes.length *= has_attributes;
	put_way_to(folder, index);
	put_finish(FINISH_FOLDER, index, has_attributes);
}

void send_plan(const struct plan *given)
{
	plan = given;
	folder = plan->folder;
	copy = plan->copy;
	is_disturbed = allocate(size_of(folder), sizeof *is_disturbed);
	remove_and_hold();
	for (uint32_t index = 1; index < size_of(folder); index++)
		if (!(at(folder, index)->flags & ABSENT))
			send_entry(index);
	/* The top comes last, once the folder of held entries has gone from it. */
	is_disturbed[TOP] = true;
	for (uint32_t index = size_of(folder); index-- > 0;)
		if (type_of(folder, index) == S_IFDIR && !(at(folder, index)->flags & ABSENT))
			finish_folder(index);
	put_end();
}
