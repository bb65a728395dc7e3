/*
 * zfs-properties lists what `zfs get -Hp` would, in one pass. The zfs command computes every value twice, and for
 * "all" opens each dataset twenty times, which is slow for one that is not mounted.
 *
 * Usage: zfs-properties [-r] [-b] PROPERTY[,PROPERTY]... DATASET...
 *
 *   -r  Also lists the datasets inside each
 *   -b  Also lists their bookmarks
 *
 * The property "set" stands for all that are set on a dataset, received or inherited. A row is a name, a property, its
 * source and its value, each ended by a zero byte. A property without a value has no row. The exit status is 1 if a
 * dataset could not be read, and 2 for any other trouble.
 */
#include <err.h>
#include <errno.h>
#include <libzfs.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SOME_FAILED = 1, TROUBLE = 2, MAX_PROPERTIES = 100 };

static struct wanted {
	const char *name;
	zfs_prop_t native;
} wanted[MAX_PROPERTIES];
static size_t wanted_count;
static bool is_recursive, with_bookmarks, has_failures;

static void print_row(zfs_handle_t *handle, const char *property, const char *source, const char *value)
{
	const char *fields[] = { zfs_get_name(handle), property, source, value };
	for (size_t index = 0; index < sizeof fields / sizeof *fields; index++)
		fwrite(fields[index], strlen(fields[index]) + 1, 1, stdout);
}

static void print_native(zfs_handle_t *handle, zfs_prop_t property, bool only_if_set)
{
	char value[ZFS_MAXPROPLEN], ancestor[ZFS_MAX_DATASET_NAME_LEN];
	zprop_source_t kind;
	if (zfs_prop_get(handle, property, value, sizeof value, &kind, ancestor, sizeof ancestor, B_TRUE))
		return;
	const char *source = kind == ZPROP_SRC_LOCAL	 ? "local" :
			     kind == ZPROP_SRC_RECEIVED	 ? "received" :
			     kind == ZPROP_SRC_INHERITED ? "inherited" :
							   NULL;
	if (source || !only_if_set)
		print_row(handle, zfs_prop_to_name(property), source ?: "-", value);
}

static void print_user_property(zfs_handle_t *handle, const char *property)
{
	nvlist_t *entry;
	const char *value, *origin;
	if (nvlist_lookup_nvlist(zfs_get_user_props(handle), property, &entry) ||
	    nvlist_lookup_string(entry, ZPROP_VALUE, &value) || nvlist_lookup_string(entry, ZPROP_SOURCE, &origin))
		return;
	const char *source = !strcmp(origin, zfs_get_name(handle))	? "local" :
			     !strcmp(origin, ZPROP_SOURCE_VAL_RECVD) ? "received" :
									"inherited";
	print_row(handle, property, source, value);
}

/* The kernel's answer names every property that is set, among the statistics. */
static void print_all_set(zfs_handle_t *handle)
{
	for (nvpair_t *each = NULL; (each = nvlist_next_nvpair(zfs_get_all_props(handle), each));) {
		zfs_prop_t native = zfs_name_to_prop(nvpair_name(each));
		if (native == ZPROP_USERPROP)
			print_user_property(handle, nvpair_name(each));
		else if (zfs_prop_visible(native))
			print_native(handle, native, true);
	}
}

static int list_bookmark(zfs_handle_t *bookmark, void *unused)
{
	print_native(bookmark, ZFS_PROP_GUID, false);
	print_native(bookmark, ZFS_PROP_CREATETXG, false);
	zfs_close(bookmark);
	return 0;
}

static int list_dataset(zfs_handle_t *dataset, void *unused)
{
	for (const struct wanted *each = wanted; each < wanted + wanted_count; each++) {
		if (each->native != ZPROP_USERPROP)
			print_native(dataset, each->native, false);
		else if (!strcmp(each->name, "set"))
			print_all_set(dataset);
		else
			print_user_property(dataset, each->name);
	}
	int error = with_bookmarks ? zfs_iter_bookmarks(dataset, list_bookmark, NULL) : 0;
	if (error && error != ENOENT) {
		warnx("cannot list the bookmarks of '%s': %s", zfs_get_name(dataset), strerror(error));
		has_failures = true;
	}
	if (is_recursive && zfs_iter_filesystems(dataset, list_dataset, NULL))
		has_failures = true;
	zfs_close(dataset);
	return 0;
}

static void choose_properties(char *list)
{
	for (const char *name; (name = strsep(&list, ","));) {
		if (wanted_count == MAX_PROPERTIES)
			errx(TROUBLE, "too many properties");
		zfs_prop_t native = zfs_name_to_prop(name);
		if (native == ZPROP_USERPROP && strcmp(name, "set") && !zfs_prop_user(name))
			errx(TROUBLE, "invalid property '%s'", name);
		wanted[wanted_count++] = (struct wanted){ name, native };
	}
}

int main(int argc, char **argv)
{
	int option;
	while ((option = getopt(argc, argv, "+rb")) == 'r' || option == 'b')
		*(option == 'r' ? &is_recursive : &with_bookmarks) = true;
	if (option != -1 || argc - optind < 2) {
		fputs("Usage: zfs-properties [-r] [-b] PROPERTY[,PROPERTY]... DATASET...\n", stderr);
		return TROUBLE;
	}
	libzfs_handle_t *library = libzfs_init();
	if (!library)
		errx(TROUBLE, "%s", libzfs_error_init(errno));
	libzfs_print_on_error(library, B_TRUE);
	libzfs_mnttab_cache(library, B_TRUE);
	choose_properties(argv[optind]);

	for (char **name = argv + optind + 1; *name; name++) {
		zfs_handle_t *dataset = zfs_open(library, *name, ZFS_TYPE_FILESYSTEM | ZFS_TYPE_VOLUME);
		if (dataset)
			list_dataset(dataset, NULL);
		else
			has_failures = true;
	}
	if (fflush(stdout) || ferror(stdout))
		errx(TROUBLE, "cannot write the listing");
	return has_failures ? SOME_FAILED : 0;
}
