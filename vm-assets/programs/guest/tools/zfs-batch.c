/*
 * zfs-batch applies one ZFS operation to many names in one process, and reports a result for each.
 *
 * Usage: zfs-batch VERB, with one item on each line of standard input.
 *
 *   bookmark    DATASET@SNAPSHOT, a tab, and DATASET#BOOKMARK. Creates the bookmarks, which are all in one pool
 *   destroy     DATASET@SNAPSHOT or DATASET#BOOKMARK, all in one pool. A name that does not exist is no failure
 *   split-keys  DATASET. Makes each an encryption root, with the key that it has stored
 *   join-keys   DATASET. Makes each inherit its parent's encryption root
 *
 * Each item that fails is printed as its name, a tab, and the error. The exit status is 0 if no item failed,
 * 1 if some did, and 2 for any other trouble.
 */
#include <err.h>
#include <errno.h>
#include <libzfs_core.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_BATCH = 1000 };
enum { SOME_FAILED = 1, TROUBLE = 2 };
/* DCP_CMD_FORCE_NEW_KEY and DCP_CMD_FORCE_INHERIT in <sys/dsl_crypt.h>. They need no key, and no zfs command sends them. */
enum { FORCE_NEW_KEY = 4, FORCE_INHERIT = 5 };

/* Names that go to ZFS in one call. ZFS does all of them or none, and lists in `errors` the ones that it refuses. */
struct batch {
	int (*call)(nvlist_t *items, nvlist_t **errors);
	nvlist_t *items;
	unsigned count;
};

static int destroy_snapshots(nvlist_t *names, nvlist_t **errors)
{
	return lzc_destroy_snaps(names, B_FALSE, errors);
}

static struct batch new_bookmarks = { lzc_bookmark };
static struct batch old_snapshots = { destroy_snapshots };
static struct batch old_bookmarks = { lzc_destroy_bookmarks };
static bool has_failures;

static void report_failure(const char *name, int error)
{
	printf("%s\t%s\n", name, strerror(error));
	has_failures = true;
}

static void check_nvlist(int error)
{
	if (error)
		errx(TROUBLE, "cannot build a request: %s", strerror(error));
}

/* Reports the items that `errors` names, and removes them. Returns whether there were any. */
static bool drop_refused(nvlist_t *items, nvlist_t *errors)
{
	bool has_dropped = false;
	for (nvpair_t *each = NULL; errors && (each = nvlist_next_nvpair(errors, each));) {
		int32_t error;
		if (nvpair_value_int32(each, &error) || nvlist_remove_all(items, nvpair_name(each)))
			continue;
		report_failure(nvpair_name(each), error);
		has_dropped = true;
	}
	return has_dropped;
}

/* Sends a batch to ZFS, again without the refused items until it succeeds, and leaves the batch empty. */
static void run_batch(struct batch *batch)
{
	for (bool should_try = batch->count > 0; should_try;) {
		nvlist_t *errors = NULL;
		int error = batch->call(batch->items, &errors);
		bool has_dropped = error && drop_refused(batch->items, errors);
		nvlist_free(errors);
		if (error && !has_dropped)
			for (nvpair_t *each = NULL; (each = nvlist_next_nvpair(batch->items, each));)
				report_failure(nvpair_name(each), error);
		should_try = has_dropped && !nvlist_empty(batch->items);
	}
	nvlist_free(batch->items);
	*batch = (struct batch){ batch->call };
}

/* Adds a name to a batch, and runs the batch once it is full. Only a new bookmark has a `source`. */
static void add_item(struct batch *batch, const char *name, const char *source)
{
	/* ZFS would refuse the whole batch for it, and name no item. */
	if (strlen(name) >= ZFS_MAX_DATASET_NAME_LEN) {
		report_failure(name, ENAMETOOLONG);
		return;
	}
	if (!batch->items)
		check_nvlist(nvlist_alloc(&batch->items, NV_UNIQUE_NAME, 0));
	check_nvlist(source ? nvlist_add_string(batch->items, name, source) : nvlist_add_boolean(batch->items, name));
	if (++batch->count == MAX_BATCH)
		run_batch(batch);
}

static void bookmark(char *line)
{
	char *name = line;
	const char *source = strsep(&name, "\t");
	if (!name || !strchr(source, '@') || !strchr(name, '#')) {
		report_failure(name ? name : source, EINVAL);
		return;
	}
	/* A batch holds a name once, so a repeated one would silently replace the first. */
	if (new_bookmarks.items && nvlist_exists(new_bookmarks.items, name))
		run_batch(&new_bookmarks);
	add_item(&new_bookmarks, name, source);
}

static void destroy(char *name)
{
	const char *separator = strpbrk(name, "@#");
	if (separator)
		add_item(*separator == '@' ? &old_snapshots : &old_bookmarks, name, NULL);
	else
		report_failure(name, EINVAL);
}

static void change_key(const char *dataset, uint64_t command)
{
	int error = lzc_change_key(dataset, command, NULL, NULL, 0);
	if (error)
		report_failure(dataset, error);
}

static void split_key(char *dataset)
{
	change_key(dataset, FORCE_NEW_KEY);
}

static void join_key(char *dataset)
{
	change_key(dataset, FORCE_INHERIT);
}

static const struct verb {
	const char *name;
	void (*take_line)(char *line);
} VERBS[] = { { "bookmark", bookmark }, { "destroy", destroy }, { "split-keys", split_key }, { "join-keys", join_key } };

static const struct verb *find_verb(const char *name)
{
	for (size_t index = 0; index < sizeof VERBS / sizeof *VERBS; index++)
		if (!strcmp(VERBS[index].name, name))
			return &VERBS[index];
	return NULL;
}

int main(int argc, char **argv)
{
	const struct verb *verb = argc == 2 ? find_verb(argv[1]) : NULL;
	if (!verb) {
		fputs("Usage: zfs-batch bookmark|destroy|split-keys|join-keys, with one item per input line\n", stderr);
		return TROUBLE;
	}
	int error = libzfs_core_init();
	if (error)
		errx(TROUBLE, "cannot open /dev/zfs: %s", strerror(error));

	char *line = NULL;
	for (size_t room = 0; getline(&line, &room, stdin) > 0;) {
		line[strcspn(line, "\n")] = '\0';
		verb->take_line(line);
	}
	if (!feof(stdin))
		err(TROUBLE, "cannot read the input");
	run_batch(&new_bookmarks);
	run_batch(&old_snapshots);
	run_batch(&old_bookmarks);
	if (fflush(stdout) || ferror(stdout))
		errx(TROUBLE, "cannot write the results");
	return has_failures ? SOME_FAILED : 0;
}
