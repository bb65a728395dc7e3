#include "apply.h"

#include <limits.h>
#include <sys/random.h>

#include "files.h"
#include "reader.h"

/* Entries wait in a folder of their own while they move. After a cut-off run, the next plans it away like any other. */
static struct {
	char name[32];
	int fd;
} holding = { .fd = -1 };

static int top;

static int holding_folder(void)
{
	uint32_t mark;
	if (holding.fd >= 0)
		return holding.fd;
	if (getrandom(&mark, sizeof mark, 0) < 0)
		fail("");
	snprintf(holding.name, sizeof holding.name, ".poolbar-moving-%08x", mark);
	if (mkdirat(top, holding.name, 0700) || (holding.fd = openat(top, holding.name, O_RDONLY | O_DIRECTORY)) < 0)
		fail(holding.name);
	return holding.fd;
}

static void move(enum verb verb, const char *name, uint64_t number)
{
	char held[24];
	snprintf(held, sizeof held, "%llu", (unsigned long long)number);
	if (verb == HOLD)
		must_change(renameat(present_folder(), name, holding_folder(), held), name);
	else if (verb == SHARE)
		must_change(linkat(present_folder(), name, holding_folder(), held, 0), name);
	else
		must_change(renameat(holding_folder(), held, present_folder(), name), name);
}

static void put_symlink(const char *name, const char *target)
{
	char present[PATH_MAX + 1] = "";
	int folder = present_folder();
	bool exists = readlinkat(folder, name, present, PATH_MAX) >= 0;
	if (!exists || strcmp(present, target))
		must_change((exists && unlinkat(folder, name, 0)) || symlinkat(target, folder, name), name);
}

static void put_pipe(const char *name)
{
	if (faccessat(present_folder(), name, F_OK, AT_SYMLINK_NOFOLLOW))
		must_change(mkfifoat(present_folder(), name, 0600), name);
}

static void take_step_with_metadata(struct step step, const char *name, const char *payload)
{
	struct metadata metadata;
	memcpy(&metadata, payload, sizeof metadata);
	const char *rest = payload + sizeof metadata;
	size_t rest_bytes = step.payload_bytes - sizeof metadata;
	if (step.verb == FINISH) {
		finish_file(step.number, &metadata, rest, rest_bytes);
	} else if (step.verb == FINISH_FOLDER) {
		if (is_at_top() && holding.fd >= 0)
			must_change(close(holding.fd) || unlinkat(top, holding.name, AT_REMOVEDIR), holding.name);
		set_metadata(present_folder(), "", &metadata, step.number ? rest : NULL, rest_bytes);
	} else {
		step.verb == SYMLINK ? put_symlink(name, rest) : put_pipe(name);
		set_metadata_of_name(name, &metadata);
	}
}

/*
 * Linux keeps each inode that was touched, and so pins ZFS's dnode. Past ZFS's limit for those, its threads spend a
 * third of the guest's time on prying them loose one batch at a time.
 */
static void release_inodes(void)
{
	int fd = open("/proc/sys/vm/drop_caches", O_WRONLY | O_CLOEXEC);
	if (write(fd, "2", 1) < 0)
		perror("drop_caches");
	close(fd);
}

void apply_stream(int given_top, bool is_dataset, int (*open_earlier)(const char *path))
{
	enum { STEPS_BETWEEN_RELEASES = 10000 };
	unsigned long steps = 0;
	umask(0);
	begin_reading(top = given_top);
	for (struct arrival next; (next = next_step()).step.verb != END;) {
		const char *name = next.name;
		int folder = present_folder(), earlier;
		if (is_dataset && next.step.verb != DATA && ++steps % STEPS_BETWEEN_RELEASES == 0)
			release_inodes();
		switch (next.step.verb) {
		case REMOVE:
			must_change(unlinkat(folder, name, 0) && (errno != EISDIR || unlinkat(folder, name, AT_REMOVEDIR)), name);
			break;
		case HOLD:
		case SHARE:
		case PLACE:
			move(next.step.verb, name, next.step.number);
			break;
		case MAKE_FOLDER:
			must_change(mkdirat(folder, name, next.step.number & ACCESSPERMS), name);
			break;
		case CREATE:
		case UPDATE:
			begin_file(name, next.step.verb == CREATE, next.step.number);
			break;
		case DATA:
			write_data(next.payload, next.step.payload_bytes, next.step.number);
			break;
		case REVERT:
			finish_file_as(earlier = open_earlier(next.payload));
			close(earlier);
			break;
		default:
			take_step_with_metadata(next.step, name, next.payload);
		}
	}
	report_number("changes", changes);
}

void compare_stream(int given_top)
{
	static char own[MAX_DATA_BYTES];
	struct buffer name = { 0 };
	struct stat status;
	bool differs = false;
	int fd = -1;
	begin_reading(given_top);
	for (struct arrival next; (next = next_step()).step.verb != END;) {
		size_t length = next.step.payload_bytes;
		if (next.step.verb == UPDATE) {
			close(fd);
			fd = openat(present_folder(), next.name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
			name.length = differs = 0;
			append(&name, next.name, next.step.name_bytes);
		} else if (next.step.verb == DATA) {
			differs |= read_at(fd, own, length, next.step.number) != (ssize_t)length || memcmp(own, next.payload, length);
		} else if (differs || fstat(fd, &status) || (uint64_t)status.st_size != next.step.number) {
			report("differs", "", path_here(name.bytes));
		}
	}
}
